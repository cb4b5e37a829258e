"""An additive fit for trees or a network to improve on."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pmit_core.arrays import Floats, standardise
from pmit_core.learners.base import Problem, Wrapper
from pmit_core.learners.curves import clip_to_seen
from pmit_core.learners.forward import Tier
from pmit_core.learners.terms import select_terms

_CLEAR_GAIN = 25
"""The n·log(RSS with lines / RSS with curves) that admits curves. One that is doubtful comes and goes between splits,
which lengthens the interval, and is better left to the learner."""
_LEAST_GAIN = 2
"""In watched rows' errors. The best of many rounds or epochs gains about this much by chance."""


@dataclass(frozen=True)
class AdditiveStart(Wrapper):
    """Forward selection of one-variable terms, and then the learner on what they leave.

    Early stopping shrinks a fit, so among many columns these learners lose a part of even a straight line, and the
    pGMC falls short by as much. ĝ gets no start, and so is the learner's own fit.
    """

    screen: bool = True

    @property
    def description(self) -> str:  # type: ignore[override]
        return f"{self.learner.description}, starting from an additive model chosen by forward selection"

    def fit_predict(self, problems: Sequence[Problem]) -> list[Floats]:
        if all(problem.is_residual for problem in problems):
            return self.learner.fit_predict(problems)
        starts = [np.split(self._start(problem), [len(problem.y)]) for problem in problems]
        leftovers = [problem.y - training for problem, (training, _) in zip(problems, starts, strict=True)]
        rests = [_with_watched_rows(problem, left) for problem, left in zip(problems, leftovers, strict=True)]
        fits = map(_if_it_helps, rests, self.learner.fit_predict(rests))
        return [new + left.std() * fit for (_, new), left, fit in zip(starts, leftovers, fits, strict=True)]

    def _start(self, problem: Problem) -> Floats:
        """The values at the training rows, and then at the new ones."""
        x, y = np.vstack([problem.x, clip_to_seen(problem.x_new, problem.x)]), problem.y.astype(np.float64)
        [lines], [curves] = (
            select_terms(x, y, np.ones((1, len(y)), dtype=bool), problem.clusters, tier, self.screen)[0]
            for tier in (Tier.LINES, Tier.CURVES)
        )
        with_lines, with_curves = (np.sum((y - fit[: len(y)]) ** 2) for fit in (lines, curves))
        return curves if with_lines > with_curves * np.exp(_CLEAR_GAIN / len(y)) else lines


def _with_watched_rows(problem: Problem, leftover: Floats) -> Problem:
    """The regression of the leftover, which also predicts the rows that its early stopping watches."""
    watched_x = problem.for_early_stopping()[2]
    return replace(problem, y=standardise(leftover, len(leftover)), x_new=np.vstack([problem.x_new, watched_x]))


def _if_it_helps(rest: Problem, fit: Floats) -> Floats:
    watched_y = rest.for_early_stopping()[3]
    new, watched = np.split(fit, [len(fit) - len(watched_y)])
    before, after = np.sum(watched_y**2), np.sum((watched_y - watched) ** 2)
    return new * (after < before * (1 - _LEAST_GAIN / len(watched_y)))

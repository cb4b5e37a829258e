"""The search of W for a pattern that predicts given residuals, with p-values that allow for the search.

A pattern that looks promising is tested again without whatever a flexible fit on Z reproduces of it, and must pass both
tests. An error in ĥ then matters only through its product with that fit's error, as in Shah and Peters' (2020)
generalised covariance measure.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pmit_core.arrays import Floats, standardise
from pmit_core.inference.design import Design
from pmit_core.inference.distributions import t_pvalue, t_with
from pmit_core.inference.fits.method import Method
from pmit_core.inference.fits.remembering import remembered
from pmit_core.inference.fits.rounds import ROUNDS
from pmit_core.inference.least_squares import linked_controls
from pmit_core.inference.score.control_fits import ControlFits
from pmit_core.inference.score.null_law import NullLaw
from pmit_core.inference.score.patterns import Pattern, bendable_columns, best_patterns, is_group
from pmit_core.inference.score.t_statistic import ScoreTests

_LEVEL_WEIGHTS = {
    "line": (24, 3),
    "many lines": (24, 2),
    "ranks": (1, 1),
    "bend": (4, 1),
    "step": (1, 2),
    "product": (1, 5),
    "many products": (0, 5),
    "smooth": (1, 1),
    "learner": (4, 5),
}
"""Each kind's part of α, for one variable and for a group. Any values keep the level, and these decide which effects
are found soonest. One variable mostly acts along a line or by its levels. In a group, interactions are the most
numerous patterns and the noisiest."""


@dataclass(frozen=True)
class Score:
    """The test of one kind's best pattern."""

    kind: str
    t: float
    law: NullLaw
    columns: tuple[int, ...] = ()
    """As in `Pattern`."""

    @property
    def pvalue(self) -> float:
        return self.law.pvalue(self.t)


@dataclass(frozen=True)
class Candidate:
    score: Score
    pattern: Pattern
    free: Floats
    """The pattern's values, less their flexible fit on Z if it was confirmed."""

    @property
    def pvalue(self) -> float:
        return self.score.pvalue


def _standardised_parts(design: Design) -> tuple[Floats, Floats, ScoreTests, bool]:
    """Z, W, the tests beyond the controls, and whether those project out all of Z."""
    sample, rows = design.sample, len(design.sample.y)
    z, w = (standardise(sample.x.take(columns, axis=1), rows) for columns in (design.controls, design.tested))
    linked = linked_controls(z, w)
    return z, w, ScoreTests.of(np.zeros(rows), linked, sample.dependence, sample.weights), linked is z


class Search:
    """The parts of the search that do not depend on Y, and so serve the pooled test and each of pMIT's splits alike."""

    def __init__(self, design: Design, method: Method, rounds: int = ROUNDS) -> None:
        columns = design.controls.tobytes(), design.tested.tobytes()
        parts = remembered(design.sample, columns, lambda: _standardised_parts(design))
        self.z, self.w, self.controls, self.projects_all_controls = parts
        self.fits = ControlFits(self.z, method, self.controls, rounds)
        self._lines_only = method.learner.traits.lines_only

    def best_patterns(self, searches: Sequence[Sequence[ScoreTests]]) -> list[list[Pattern]]:
        """For each search, the best of every kind."""
        return [list(found) for found in zip(*best_patterns(searches, self.z, self.w, self._lines_only), strict=True)]

    def tested(self, patterns: Sequence[Pattern], outcomes: Sequence[ScoreTests], below: float) -> list[Candidate]:
        """Test each kind at its share of the level. If the smallest p-value is below the limit, it is confirmed."""
        weights = [self._level_weights[pattern.kind] for pattern in patterns]
        candidates = []
        for pattern, weight in zip(patterns, weights, strict=True):
            law = NullLaw(self.controls.df, weight / sum(weights), pattern.searched, pattern.dimensions)
            score = Score(pattern.kind, pattern.t_statistic(outcomes, pattern.values), law, pattern.columns)
            candidates.append(Candidate(score, pattern, pattern.values))
        # Confirming costs a fit and never lowers a p-value, so it starts with the best and stops when none can win.
        for at in np.argsort([one.pvalue for one in candidates], kind="stable"):
            if candidates[at].pvalue < below:
                candidates[at] = self._confirmed(candidates[at], outcomes)
                below = min(below, candidates[at].pvalue)
        return candidates

    def _confirmed(self, candidate: Candidate, outcomes: Sequence[ScoreTests]) -> Candidate:
        """The weaker of the candidate's test, and the one-sided test of what is left of it after a fit on Z."""
        score, pattern = candidate.score, candidate.pattern
        free = pattern.values.astype(np.float64) - self.fits.reproduce(pattern.values)
        t = max(pattern.t_statistic(outcomes, free) * np.sign(score.t), 0.0)
        if t and len(outcomes) == 1 and pattern.dimensions is None:  # the others' laws are one-sided already
            t = t_with(t_pvalue(t, score.law.df) / 2, score.law.df)
        return Candidate(replace(score, t=float(np.sign(score.t) * min(abs(score.t), t))), pattern, free)

    @cached_property
    def _level_weights(self) -> dict[str, float]:
        """A line is useless where one row holds most of a column's variance, so that share goes to the ranks."""
        group, numbers = is_group(self.w), self.w[:, bendable_columns(self.w)]
        weights = {kind: float(pair[group]) for kind, pair in _LEVEL_WEIGHTS.items()}
        if numbers.size:
            moved = weights["line"] * float((numbers**2).max(axis=0).sum()) / self.w.size
            weights |= {"line": weights["line"] - moved, "ranks": weights["ranks"] + moved}
        return weights

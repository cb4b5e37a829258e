"""The search of W for a pattern that predicts given residuals, with p-values that allow for the search.

A pattern that looks promising is tested again without whatever a flexible fit on Z reproduces of it. An error in ĥ then
matters only through its product with that fit's error, as in Shah and Peters' (2020) generalised covariance measure.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pmit_core.arrays import Floats, random_stream, standardise
from pmit_core.inference.design import Design
from pmit_core.inference.distributions import t_pvalue, t_with
from pmit_core.inference.fits.method import Method
from pmit_core.inference.fits.remembering import remembered
from pmit_core.inference.fits.rounds import ROUNDS
from pmit_core.inference.least_squares import linked_controls
from pmit_core.inference.score import index
from pmit_core.inference.score.control_fits import ControlFits
from pmit_core.inference.score.curves import DEGREES, bendable_columns
from pmit_core.inference.score.null_law import NestedSpaces, NullLaw
from pmit_core.inference.score.patterns import (
    Outcomes,
    Pattern,
    curved_patterns,
    index_patterns,
    is_group,
    straight_patterns,
)
from pmit_core.inference.score.t_statistic import ScoreTests
from pmit_core.inference.score.variance import MeanVariance

_LEVEL_WEIGHTS = {
    "line": (24, 8),
    "many lines": (24, 5),
    "ranks": (1, 1),
    "curve": (15, 7),
    "many bends": (0, 2),
    "product": (1, 10),
    "index": (0, 8),
    "learner": (4, 10),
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

    @cached_property
    def pvalue(self) -> float:
        return self.law.pvalue(self.t)


@dataclass(frozen=True)
class Candidate:
    score: Score
    pattern: Pattern
    values: Floats
    """The values that were tested. They are the pattern's own until it is confirmed."""

    @property
    def pvalue(self) -> float:
        return self.score.pvalue


def _standardised_parts(design: Design) -> tuple[Floats, Floats, Floats, ScoreTests]:
    """Z, W, the controls to project out, and the tests beyond those."""
    sample, rows = design.sample, len(design.sample.y)
    z, w = (standardise(sample.x.take(columns, axis=1), rows) for columns in (design.controls, design.tested))
    linked = linked_controls(z, w)
    return z, w, linked, ScoreTests.of(np.zeros(rows), linked, sample.dependence, sample.weights)


def tested_fit(design: Design, method: Method, column: int) -> Floats:
    """One pair of `Design.tested_fits`."""
    search = Search(design, method)
    own = search.controls.project(search.w[:, column])
    return np.array([search.controls.unweighted(one) for one in (own, search.fits.reproduce(own))], dtype=np.float64)


class Search:
    """What the pooled test and each of pMIT's splits share: W, Z and the weights, but not the residuals."""

    def __init__(
        self, design: Design, method: Method, variance: MeanVariance | None = None, rounds: int = ROUNDS
    ) -> None:
        sample, columns = design.sample, (design.controls.tobytes(), design.tested.tobytes())
        self.z, self.w, linked, self.controls = remembered(sample, columns, lambda: _standardised_parts(design))
        self.projects_all_controls = linked is self.z
        self._slopes = variance.slopes if variance else np.ones(len(sample.y))
        if variance:
            weights = variance.weights * (1 if sample.weights is None else sample.weights)
            self.controls = ScoreTests.of(self.controls.residuals, linked, sample.dependence, weights)
        self.fits = ControlFits(self.z, method, self.controls, sample.weights, rounds).knowing(design.tested_fits)
        self._method = method

    def on_link_scale(self, values: Floats) -> Floats:
        """Residuals, or a fit of them, on the scale on which the patterns are tested."""
        return values / self._slopes

    def in_units_of_y(self, pattern: Floats) -> Floats:
        """The change in each row's mean that a pattern's values stand for."""
        return self.controls.unweighted(pattern) * self._slopes

    def best_patterns(self, residuals: Floats) -> list[tuple[Outcomes, list[Pattern]]]:
        """For each search, its tests and the best pattern of every kind. `residuals` are by search, outcome and row."""
        searches = [self.controls.with_each(own) for own in residuals]
        by_kind = list(straight_patterns(searches, self.w))
        if not self._method.learner.traits.lines_only:
            by_kind += curved_patterns(searches, self.z, self.w)
            # The curves and the product of two columns cover their index.
            if self.w.shape[1] > 2 and is_group(self.w) and self.controls.dependence.has_independent_units:
                folds = self.controls.dependence.folds(index.FOLDS, random_stream(self._method.seed, 13))
                by_kind.append(index_patterns(searches, residuals, self.w, folds))
        return [(outcomes, list(found)) for outcomes, *found in zip(searches, *by_kind, strict=True)]

    def tested(
        self, patterns: Sequence[Pattern], outcomes: Outcomes, below: float, is_screen: bool = False
    ) -> list[Candidate]:
        """Test each kind at its share of the level. If the smallest p-value is below the limit, it is confirmed."""
        shares = self._shares([pattern.kind for pattern in patterns])
        nested, candidates = self._nested_spaces(shares), []
        for pattern in patterns:
            law = replace(pattern.law, share=shares[pattern.kind], nested=nested)
            score = Score(pattern.kind, pattern.t_statistic(outcomes, pattern.values), law, pattern.columns)
            candidates.append(Candidate(score, pattern, pattern.values))
        # Confirming costs a fit, so it starts with the best and stops when no other looks as good. Outside a screen,
        # a lone line is always confirmed, since it can look weak merely because Z predicts most of it.
        is_lone = self.w.shape[1] == 1 and not is_screen
        for at in np.argsort([one.pvalue for one in candidates], kind="stable"):
            if candidates[at].pvalue < below or (patterns[at].kind == "line" and is_lone):
                candidates[at] = self._confirmed(candidates[at], outcomes)
                below = min(below, candidates[at].pvalue)
        return candidates

    def _confirmed(self, candidate: Candidate, outcomes: Outcomes) -> Candidate:
        """The weaker of two tests: of the pattern's free part, which Z does not predict, and of that plus the whole.

        The free part is safe from ĥ's errors. The whole shows more of an effect if ĥ has not absorbed the rest, and
        less if it has, so their sum, at equal lengths, serves either way.
        """
        score, pattern = candidate.score, candidate.pattern
        free = pattern.values.astype(np.float64) - self.fits.reproduce(pattern.values)
        both = pattern.values + free * np.linalg.norm(pattern.values) / (np.linalg.norm(free) + 1e-150)
        t_both = pattern.t_statistic(outcomes, both)
        t_free = max(pattern.t_statistic(outcomes, free) * np.sign(t_both), 0.0)
        if t_free and len(outcomes) == 1 and score.law.dimensions == 1 and not score.law.cross_fitted:
            t_free = t_with(t_pvalue(t_free, score.law.df) / 2, score.law.df)  # The other test has fixed the sign.
        return Candidate(replace(score, t=float(np.sign(t_both) * min(abs(t_both), t_free))), pattern, both)

    def _shares(self, kinds: Sequence[str]) -> dict[str, float]:
        total = sum(self._level_weights[kind] for kind in kinds)
        return {kind: self._level_weights[kind] / total for kind in kinds}

    def _nested_spaces(self, shares: dict[str, float]) -> NestedSpaces:
        """A number's line, in its values or its ranks, is taken as the first of the spaces of its curves."""
        if "curve" not in shares:
            return NestedSpaces()
        count = self._numbers.shape[1]
        line, curve = shares["line"] / self.w.shape[1] + shares["ranks"] / count, shares["curve"] / count
        return NestedSpaces(count, (1, *DEGREES), (line, *[curve / len(DEGREES)] * len(DEGREES)))

    @cached_property
    def _numbers(self) -> Floats:
        return self.w[:, bendable_columns(self.w)]

    @cached_property
    def _level_weights(self) -> dict[str, float]:
        """A line is useless where one row holds most of a column's variance, so that share goes to the ranks."""
        group = is_group(self.w)
        weights = {kind: float(pair[group]) for kind, pair in _LEVEL_WEIGHTS.items()}
        if self._numbers.size:
            moved = weights["line"] * float((self._numbers**2).max(axis=0).sum()) / self.w.size
            weights |= {"line": weights["line"] - moved, "ranks": weights["ranks"] + moved}
        return weights

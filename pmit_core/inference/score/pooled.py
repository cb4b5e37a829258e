"""The pooled score test of E(Y | Z, W) = E(Y | Z): does any pattern in W predict ĥ's held-out errors, over all rows?

For one pattern it is a relative of the generalised covariance measure (Shah and Peters 2020). Like the weighted one
(Scheidegger, Hörrmann and Bühlmann 2022), it tries several and pays for them.
"""

from dataclasses import dataclass, replace

import numpy as np

from pmit_core.arrays import Floats, standardise
from pmit_core.inference.design import Design
from pmit_core.inference.distributions import critical_value
from pmit_core.inference.fits.method import Method
from pmit_core.inference.fits.rounds import ROUNDS
from pmit_core.inference.score.patterns import cross_fitted_pattern, is_group
from pmit_core.inference.score.proxy import Overlap, overlap_of_columns, overlap_of_features
from pmit_core.inference.score.search import Candidate, Score, Search
from pmit_core.inference.score.t_statistic import ScoreTests
from pmit_core.inference.score.variance import MeanVariance

LARGEST_ALPHA = 0.2
"""This is the largest α that the app offers. Fits that could only matter to a rejection are skipped above it."""
_USUAL_ALPHA = 0.05
_SMALLEST_USUAL_ALPHA = 0.01
"""Below this p-value, other folds would seldom change anyone's verdict."""
_COMPARED_LINES = 500
"""So many of W's columns give a steady average of how far the imputations differ."""
_ROUNDING = 1e-4
"""Residuals this small, as a share of an outcome column's own spread, mean that the controls determine it."""
_OUTLYING_SHARE = 0.25
"""One row with a larger share of a sum of squares can move a t statistic by a half."""


@dataclass(frozen=True)
class PooledTest:
    scores: tuple[Score, ...]
    """There is one for each kind of pattern."""
    overlap: Overlap
    outlying_rows: tuple[int, ...]
    """The rows that each hold a large share of the residuals' sum of squares, or of the winning pattern's."""
    line_scores: np.ndarray
    """The z statistics of W's first lines, by which imputations are compared."""
    pattern: np.ndarray
    """The change in each row's mean that the winning pattern stands for, on any scale."""
    variance_power: float = 0.0
    """As in `MeanVariance`, or 0 where the scores were not weighted for the variance."""

    @property
    def pvalue(self) -> float:
        return min(score.pvalue for score in self.scores)

    @property
    def found_curve(self) -> bool:
        """Whether a curve is the clearest pattern, and passes at the usual level, whatever α is."""
        return self.pvalue < _USUAL_ALPHA and min(self.scores, key=lambda score: score.pvalue).kind in (
            "curve",
            "many bends",
        )

    def is_borderline(self, hypotheses: int) -> bool:
        """Whether the p-value, corrected for so many tests, lies among the α's in common use."""
        return _SMALLEST_USUAL_ALPHA < hypotheses * self.pvalue < LARGEST_ALPHA


def pooled_test(
    design: Design, method: Method, residuals: np.ndarray, learned: np.ndarray | None, is_screen: bool = False
) -> PooledTest:
    """`residuals` are ĥ's, by outcome column and round. `learned` is the learner's held-out fit of them, if any.

    In a screen of many columns, flexible fits on Z are made only for those that could be findings.
    """
    sample, rows, averaged = design.sample, len(design.sample.y), residuals.mean(axis=1)
    if len(averaged) > 1:
        averaged[averaged.std(axis=1) < _ROUNDING * sample.targets.std(axis=1)] = 0

    # Where the variance follows the mean, weight the rows as a generalised linear model would.
    variance = MeanVariance.of(design, averaged)
    search, below = (
        Search(design, method, variance, 1 if is_screen else ROUNDS),
        _USUAL_ALPHA if is_screen else LARGEST_ALPHA,
    )
    errors = search.on_link_scale(averaged)

    # Project the controls out, and find the best pattern of each kind.
    standardised = np.array([standardise(one, rows) for one in errors], dtype=np.float64)
    [(outcomes, patterns)] = search.best_patterns(standardised[None])
    if learned is not None and sample.dependence.has_independent_units:
        own = [search.controls.project(standardise(one, rows)) for one in search.on_link_scale(learned.mean(axis=1))]
        patterns.append(cross_fitted_pattern("learner", outcomes, own, float(rows)))

    # Correct each t statistic for the search, and confirm the best after a flexible fit on Z.
    candidates = search.tested(patterns, outcomes, below, is_screen)
    winner = min(candidates, key=lambda one: one.pvalue)

    # The checks look at the outcome column that the winning pattern predicts most clearly.
    leading = winner.pattern.outcome
    if leading is None:
        leading = int(np.argmax([abs(tests.t_statistic(winner.values)) for tests in outcomes]))
    means = (sample.targets - averaged + (0 if sample.offsets is None else sample.offsets))[leading]
    y = (variance.linked(means) if variance else means) + errors[leading]
    promising, overlap = [one for one in candidates if one.pvalue < below], Overlap()
    if len(design.controls) and (promising or not is_screen):
        overlap = _overlap(design, search, promising, outcomes[leading], y, errors[leading])
    lines = search.controls.project(search.w[:, :_COMPARED_LINES])
    return PooledTest(
        tuple(one.score for one in candidates),
        overlap,
        tuple(np.flatnonzero(_is_outlying(outcomes[leading].residuals) | _is_outlying(winner.values)).tolist()),
        np.concatenate([np.sign(one.residuals @ lines) * np.sqrt(one.squared_scores(lines)) for one in outcomes]),
        search.in_units_of_y(winner.values),
        variance.power if variance else 0.0,
    )


def _overlap(
    design: Design, search: Search, promising: list[Candidate], tests: ScoreTests, y: Floats, residuals: Floats
) -> Overlap:
    fits = replace(search.fits, tests=tests)
    if design.of_features:
        return overlap_of_features(fits, search.w, y, y - residuals) if promising else Overlap()
    # A flexible fit on Z takes more from ranks than from the values, which would make sound findings look suspect.
    # In a group, the other columns would dilute a single proxy and hide it.
    misleading = ("ranks", "many lines") if is_group(search.w) else ("ranks",)
    examined = min(promising, key=lambda one: (one.score.kind in misleading, one.pvalue), default=None)
    pattern = examined.pattern.values if examined else None
    return overlap_of_columns(fits, search.w, pattern, y, residuals, search.projects_all_controls)


def _is_outlying(values: Floats) -> np.ndarray:
    # The largest of N normal values passes the second limit only once in N² samples.
    least = max(_OUTLYING_SHARE, critical_value(1 / len(values) ** 3) / len(values))
    return values**2 > least * (values @ values)

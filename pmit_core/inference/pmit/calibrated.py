"""pMIT's splits under the calibrated protocol: the paper's test, with three repairs for finite samples.

The paper's χ²₁ needs ĥ's error and a null ĝ to be negligible, which at usual sample sizes they are not. So:

1. ĝ is screened on the training rows, as Fan, Liao and Yao (2015) screen the enhancement that the paper borrows.
2. The split noise is scaled for ĥ's error, and to leave ĝ a part of the level.
3. σ̂² comes from all held-out rows, and divides the enhancement too.
"""

from dataclasses import replace
from math import sqrt

import numpy as np

from pmit_core.arrays import Floats, Indices, standardise
from pmit_core.inference.dependence import Dependence
from pmit_core.inference.design import Design, Sample
from pmit_core.inference.distributions import critical_value
from pmit_core.inference.fits.method import Method
from pmit_core.inference.fits.rounds import HeldOut, held_out_splits
from pmit_core.inference.least_squares import weighted
from pmit_core.inference.pmit.statistic import PAPERS_TAU, Pmit, Split, Variances
from pmit_core.inference.score.search import Search
from pmit_core.inference.score.variance import MeanVariance

_SCREEN_LEVEL = 0.1
"""Above this p-value on the training rows, ĝ is zero. It could not decide a split, and would only add to the noise."""
_SIGNAL_SHARE = 0.6
"""Below it, ĝ may use this share of the level, and the split noise has the rest."""


def calibrated_pmit(design: Design, method: Method, residuals: np.ndarray, learned: np.ndarray | None) -> Pmit:
    """`residuals` are ĥ's, by outcome column and round. `learned` is the learner's own ĝ, likewise, if it has one."""
    variance = MeanVariance.of(design, residuals.mean(axis=1))
    search = Search(design, method, variance, rounds=1)  # One round is enough, since the splits average its noise.
    splits = held_out_splits(design.sample.dependence, method)
    return screened_splits(design.sample, search, splits, residuals[0], None if learned is None else learned[0])


def screened_splits(
    sample: Sample, search: Search, splits: list[HeldOut], errors: np.ndarray, learned: np.ndarray | None
) -> Pmit:
    """`errors` are ĥ's residuals, by round. Without a `learned` ĝ, each split's ĝ is its best pattern."""
    residuals = search.on_link_scale(errors.mean(axis=0))
    training = np.array([_without(residuals, split.rows) for split in splits])
    results = []
    for split, ([tests], patterns) in zip(splits, search.best_patterns(training[:, None]), strict=True):
        test = split.rows
        candidates = search.tested(patterns, [replace(tests, held_out=test)], _SCREEN_LEVEL)
        pvalue = min(one.pvalue for one in candidates)
        if learned is None:
            passed = [one.values for one in candidates if one.pvalue <= max(pvalue, _SCREEN_LEVEL)]
            fit = _best_fit(np.array(passed, dtype=np.float64), weighted(residuals, search.controls.weights), test)
            g = search.in_units_of_y(fit)[test]
        else:
            g = learned[split.round, test]
        held_out = errors[split.round]
        if not search.z.shape[1]:  # no learner was fitted, and ĥ must be the training rows' mean
            held_out = held_out - np.delete(held_out, test).mean()
        if sample.weights is not None:  # A rate's errors are put on one scale, as Pearson's residuals are.
            held_out, g = weighted(held_out, sample.weights), weighted(g, sample.weights[test])
        variances = _variances(held_out, test, sample.dependence)
        whole = Split.of(sample.y, held_out[test], g, variances)
        kept = _kept(pvalue, whole.learned + PAPERS_TAU * whole.enhancement)
        results.append(Split.of(sample.y, held_out[test], g, variances, kept))
    return Pmit(tuple(results))


def _without(residuals: Floats, test: Indices) -> Floats:
    """The training rows' residuals, standardised, and zero for the test rows, so that those enter no score."""
    train, padded = np.delete(np.arange(len(residuals)), test), np.zeros(len(residuals))
    padded[train] = standardise(residuals[train], len(train))
    return padded


def _best_fit(patterns: Floats, residuals: Floats, test: Indices) -> Floats:
    """For all rows, the least-squares fit of the pattern that explains most of the training rows' residuals."""
    seen = np.delete(patterns, test, axis=1)
    scores = seen @ np.delete(residuals, test)
    slopes = scores / np.maximum(np.sum(seen**2, axis=1), 1e-300)
    best = np.argmax(slopes * scores)
    return slopes[best] * patterns[best]


def _kept(pvalue: float, signal: float) -> float:
    """The factor for a ĝ that would add `signal` to V*.

    ĝ adds no more than a χ²₁ with the training rows' p-value would. So chance cannot make it large, whatever the
    learner, ξ and the number of patterns searched, and that holds far into the tail, where Holm's correction needs it.
    """
    if pvalue >= _SCREEN_LEVEL:
        return 0.0
    allowed = critical_value(pvalue / _SIGNAL_SHARE)
    return 1.0 if signal <= allowed else sqrt(allowed / signal)


def _variances(held_out: Floats, test: Indices, dependence: Dependence) -> Variances:
    """σ̂² comes from all rows, since a few test rows can lack every rare event.

    The split noise uses the test rows' own variance where that is larger, as it is if they hold the one outlier.
    """
    variance, xi = float(np.mean(held_out**2)), 1 - len(test) / len(held_out)
    of_test_rows = dependence.subset(test).variance(held_out[test]) / len(test)
    of_mean = max(of_test_rows, dependence.variance(held_out) / len(held_out))
    if dependence.fixed_effects:  # A cluster's errors can then add up to zero, which leaves only rounding.
        of_mean = max(of_mean, variance)
    # r̄ holds the error of ĥ's own mean, which makes its variance 1/ξ as large. The second ξ leaves room for ĝ.
    return Variances(of_mean / xi**2, variance, variance)

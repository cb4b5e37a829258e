"""pMIT's splits under the calibrated protocol: the paper's test, with three repairs for finite samples.

The paper's χ²₁ needs ĥ's error and a null ĝ to be negligible, which at usual sample sizes they are not. So:

1. ĝ is screened on the training rows, as Fan, Liao and Yao (2015) screen the enhancement that the paper borrows.
2. The split noise is scaled for ĥ's error, and to leave ĝ a part of the level.
3. σ̂² comes from all held-out rows, and divides the enhancement too.
"""

from math import sqrt

import numpy as np

from pmit_core.arrays import Floats, Indices, standardise, take
from pmit_core.inference.rounds import HeldOut
from pmit_core.inference.sample import Sample
from pmit_core.inference.search import Search
from pmit_core.inference.statistic import PAPERS_TAU, Pmit, Split, Variances, critical_value, variance_of_mean
from pmit_core.inference.tuning import CLEAR_LEVEL, SCREEN_LEVEL, SIGNAL_SHARE


def screened_splits(
    sample: Sample, search: Search, splits: list[HeldOut], errors: np.ndarray, learned: np.ndarray | None
) -> Pmit:
    """`errors` are ĥ's, by round. `learned` is the learner's own ĝ, likewise; without it, ĝ is the best pattern."""
    residuals = errors.mean(axis=0)
    training = np.array([_without(residuals, split.rows) for split in splits])
    searches = [[tests] for tests in search.controls.with_each(training)]
    results = []
    for split, tests, patterns in zip(splits, searches, search.best_patterns(searches), strict=True):
        candidates, test = search.tested(patterns, tests, SCREEN_LEVEL), split.rows
        pvalue = min(one.pvalue for one in candidates)
        if learned is None:
            passed = [one.pattern.values for one in candidates if one.pvalue <= max(pvalue, SCREEN_LEVEL)]
            g = _best_fit(np.array(passed, dtype=np.float64), residuals, test)
        else:
            g = learned[split.round, test]
        held_out = errors[split.round]
        if not search.z.shape[1]:  # no learner was fitted, and ĥ must be the training rows' mean
            held_out = held_out - np.delete(held_out, test).mean()
        variances = _variances(held_out, test, sample.clusters)
        whole = Split.of(sample.y, held_out[test], g, variances)
        kept = _kept(pvalue, whole.learned + PAPERS_TAU * whole.enhancement, len(splits))
        results.append(Split.of(sample.y, held_out[test], g, variances, kept))
    return Pmit(tuple(results))


def _without(residuals: Floats, test: Indices) -> Floats:
    """The training rows' residuals, standardised, and zero for the test rows, which so have no say in any score."""
    train, padded = np.delete(np.arange(len(residuals)), test), np.zeros(len(residuals))
    padded[train] = standardise(residuals[train], len(train))
    return padded


def _best_fit(patterns: Floats, residuals: Floats, test: Indices) -> Floats:
    """On the test rows, the least-squares fit of the pattern that explains most of the training rows' residuals."""
    seen = np.delete(patterns, test, axis=1)
    scores = seen @ np.delete(residuals, test)
    slopes = scores / np.maximum(np.sum(seen**2, axis=1), 1e-300)
    best = np.argmax(slopes * scores)
    return slopes[best] * patterns[best, test]


def _kept(pvalue: float, signal: float, splits: int) -> float:
    """The factor for a ĝ that would add `signal` to V*.

    Where the training rows leave doubt, ĝ adds no more than a χ²₁ with their p-value would. So chance cannot make it
    large, whatever the learner, ξ and the number of patterns searched.
    """
    if pvalue >= SCREEN_LEVEL:
        return 0.0
    if pvalue < CLEAR_LEVEL / splits:
        return 1.0
    allowed = critical_value(pvalue / SIGNAL_SHARE)
    return 1.0 if signal <= allowed else sqrt(allowed / signal)


def _variances(held_out: Floats, test: Indices, clusters: Indices | None) -> Variances:
    """A few test rows can lack every rare event, so σ̂² is that of all rows; for the noise, theirs if that is larger."""
    variance, xi = float(np.mean(held_out**2)), 1 - len(test) / len(held_out)
    of_mean = max(variance_of_mean(held_out[test], take(clusters, test)), variance_of_mean(held_out, clusters))
    # r̄ holds the error of ĥ's own mean, which makes its variance 1/ξ as large. The second ξ leaves room for ĝ.
    return Variances(of_mean / xi**2, variance, variance)

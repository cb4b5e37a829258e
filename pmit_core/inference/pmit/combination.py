"""Rules that turn the p-values of many splits into one."""

from collections.abc import Sequence

import numpy as np
from scipy.special import chdtri

from pmit_core.arrays import Floats


def cauchy(pvalues: Sequence[float]) -> float:
    """Liu and Xie's rule: the Cauchy tail of the mean of tan(π(½ − p)).

    Written with 1/tan(πp) and atan2 so that tiny p-values survive. One p of 1 would cancel all the others,
    hence the cap at 0.99.
    """
    if len(pvalues) == 1:
        return float(pvalues[0])
    capped = np.clip(pvalues, 1e-300, 0.99)
    return float(np.arctan2(1, np.mean(1 / np.tan(np.pi * capped))) / np.pi)


def quantile(pvalues: Sequence[float], gamma: float = 0.05) -> float:
    """Meinshausen, Meier and Bühlmann's rule: min{1, (1 − ln γ)·min over k > γB of (B/k)·p₍ₖ₎}."""
    if len(pvalues) == 1:
        return float(pvalues[0])
    count, ranks = len(pvalues), np.arange(1, len(pvalues) + 1)
    scaled = np.sort(pvalues) * count / ranks
    return float(min(1.0, (1 - np.log(gamma)) * scaled[ranks > gamma * count].min()))


def hommel(pvalues: Sequence[float]) -> float:
    """min{1, (1 + ½ + … + 1/U)·min (U/q)·p₍q₎}."""
    ranks = np.arange(1, len(pvalues) + 1)
    return float(min(1.0, np.sum(1 / ranks) * np.min(np.sort(pvalues) * len(pvalues) / ranks)))


def rank_transformed(statistics: Sequence[float], subsample_statistics: Floats) -> float:
    """Guo and Shah's rule. `subsample_statistics` has a row for each subsample and a column for each split.

    All of them are ranked together and replaced by the χ²₁ quantile at (rank − ½)/count. The p-value is the
    share of row means at or above the mean of `statistics`, counted as (1 + k)/(1 + subsamples).
    """
    flat = subsample_statistics.ravel()
    ordered = np.sort(flat)
    midranks = (np.searchsorted(ordered, flat, "left") + np.searchsorted(ordered, flat, "right")) / 2
    means = chdtri(1, 1 - midranks / flat.size).reshape(subsample_statistics.shape).mean(axis=1)
    return float((1 + np.sum(means >= np.mean(statistics))) / (1 + len(means)))

"""Tail probabilities and quantiles."""

from math import exp, log, sqrt

import numpy as np
from scipy.optimize import brentq
from scipy.special import chdtrc, ndtr, ndtri, stdtr, stdtrit

from pmit_core.arrays import Floats

SMALLEST_PVALUE = 1e-300
"""P-values stop here, so that their logarithms and normal scores stay finite."""


def t_pvalue(t: float, df: float) -> float:
    """The two-sided p-value."""
    return max(2 * float(stdtr(df, -abs(t))), SMALLEST_PVALUE)


def t_with(pvalue: float, df: int) -> float:
    """The size of a t statistic with this two-sided p-value."""
    return abs(float(stdtrit(df, max(pvalue, SMALLEST_PVALUE) / 2)))


def normal_with(pvalue: float) -> float:
    """The size of a z statistic with this two-sided p-value."""
    return abs(float(ndtri(pvalue / 2)))


def squares_pvalue(total: float, scales: Floats) -> float:
    """The chance that Σ scale·χ²₁ exceeds the total. Unequal scales get Kuonen's (1999) saddlepoint approximation."""
    if total < 1e-6 or scales.max() < 1e-6:
        return 1.0
    total, scales = total / scales.max(), np.maximum(scales, 0) / scales.max()
    if np.allclose(scales, scales.round(), atol=1e-6):
        return float(chdtrc(scales.round().sum(), total))
    if abs(total / scales.sum() - 1) < 1e-3:  # at the mean itself, the formula is 0/0
        total = 0.999 * scales.sum()
    point = brentq(
        lambda at: np.sum(scales / (1 - 2 * at * scales)) - total, -len(scales) / total, 0.5 - 0.25 / max(total, 1)
    )
    exponent = point * total + np.log1p(-2 * point * scales).sum() / 2
    return _saddlepoint_tail(point, exponent, 2 * np.sum((scales / (1 - 2 * point * scales)) ** 2))


def signs_pvalue(total: float, terms: Floats) -> float:
    """The chance that the terms, each with a random sign, add up to as much in either direction (Robinson 1982)."""
    scale = float(np.linalg.norm(terms)) + 1e-300
    sizes = np.abs(terms) / scale
    total = min(abs(total) / scale, (1 - 1e-6) * sizes.sum())
    if total < 1e-3:
        return 1.0
    point = brentq(lambda at: sizes @ np.tanh(at * sizes) - total, total / 2, 1e6 * len(sizes))
    exponent = point * total - np.sum(np.logaddexp(point * sizes, -point * sizes) - log(2))
    tail = _saddlepoint_tail(point, exponent, sizes**2 @ (1 - np.tanh(point * sizes) ** 2))
    # Where all signs agree the approximation fails, and Chernoff's bound is exact.
    return min(2 * tail, 2 * exp(-exponent), 1.0)


def _saddlepoint_tail(point: float, exponent: float, curvature: float) -> float:
    """Barndorff-Nielsen's r*. For the cumulant function K, K′(point) = x, exponent = point·x − K and curvature = K″."""
    root = np.sign(point) * sqrt(2 * exponent)
    return float(ndtr(-root - log(point * sqrt(curvature + 1e-300) / root) / root))


def critical_value(alpha: float) -> float:
    """The upper α quantile of χ²₁."""
    return normal_with(alpha) ** 2

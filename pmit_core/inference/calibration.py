"""The laws of the statistics when W is irrelevant. docs/methods.md derives or cites each."""

from dataclasses import dataclass
from math import exp, expm1, log, log1p, sqrt

import numpy as np
from scipy.optimize import brentq
from scipy.special import chdtrc, chdtri, ndtr, ndtri, stdtr, stdtrit

from pmit_core.arrays import Floats

SMALLEST_PVALUE = 1e-300


@dataclass(frozen=True)
class NullLaw:
    """Of the t statistic of one kind's best pattern."""

    freedom: int
    share: float = 1.0
    searched: int = 1
    dimensions: float | None = None
    """For a pattern fitted to the other rows, whose t is (X − d)/√X with X ~ χ² on d dimensions."""

    def pvalue(self, t: float) -> float:
        """Šidák's rule over the kind's patterns, at its share of the level."""
        alone = max(self._unadjusted(t), SMALLEST_PVALUE)
        return -expm1(log1p(-alone) * self.searched / self.share) if alone < 1 else 1.0

    def critical(self, alpha: float) -> float:
        """The t at which the p-value reaches α."""
        alone = -expm1(log1p(-alpha) * self.share / self.searched)
        if self.dimensions is None:
            return t_with(alone, self.freedom)
        square = float(chdtri(self.dimensions, alone))
        return max(-float(stdtrit(self.freedom, ndtr((self.dimensions - square) / sqrt(square)))), 0.0)

    def _unadjusted(self, t: float) -> float:
        if self.dimensions is None:
            return t_pvalue(t, self.freedom)
        if t <= 0:
            return 1.0
        z = normal_with(t_pvalue(t, self.freedom))
        return float(chdtrc(self.dimensions, (z + sqrt(z * z + 4 * self.dimensions)) ** 2 / 4))


def t_pvalue(t: float, freedom: float) -> float:
    return max(2 * float(stdtr(freedom, -abs(t))), SMALLEST_PVALUE)


def t_with(pvalue: float, freedom: int) -> float:
    """The size of a t statistic with this two-sided p-value."""
    return abs(float(stdtrit(freedom, max(pvalue, SMALLEST_PVALUE) / 2)))


def normal_with(pvalue: float) -> float:
    return abs(float(ndtri(pvalue / 2)))


def squares_pvalue(total: float, scales: Floats) -> float:
    """The chance that Σ scale·χ²₁ exceeds the total (Kuonen 1999)."""
    if total < 1e-6 or scales.max() < 1e-6:
        return 1.0
    total, scales = total / scales.max(), np.maximum(scales, 0) / scales.max()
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

"""pMIT's statistic V* on one split's test rows, and the p-value of many splits (the paper's Algorithms 1 and 3).

With r = Y − ĥ(Z) on the n test rows, V = Σ(ĝ − r̄)²/σ̂² = n(ḡ − r̄)²/σ̂² + Σ(ĝ − ḡ)²/σ̂². The first part is the split
noise and the second the learned signal. The power enhancement adds τΣĝ², and V* is referred to χ²₁.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc

from pmit_core.arrays import Floats, Indices, unit_sums
from pmit_core.inference import combine
from pmit_core.inference.calibration import SMALLEST_PVALUE, normal_with

PAPERS_TAU = 1.0


class Variances(NamedTuple):
    """What each part of V* is divided by."""

    noise: float
    learned: float
    enhancement: float


@dataclass(frozen=True)
class Split:
    noise: float
    learned: float
    enhancement: float
    """At τ = 1."""
    training_rows: int
    test_rows: int
    r2_controls: float
    r2_full: float
    kept: float = 1.0
    """The factor by which the screen multiplied ĝ."""

    @classmethod
    def of(cls, y: Floats, residuals: Floats, g: Floats, variances: Variances, kept: float = 1.0) -> "Split":
        """From r and ĝ on the test rows. `y` has all rows."""
        rows, g = len(residuals), kept * g
        sums = rows * (g.mean() - residuals.mean()) ** 2, rows * g.var(), g @ g
        noise, learned, enhancement = (
            float(total) / variance if variance else 0.0 for total, variance in zip(sums, variances, strict=True)
        )
        r2_controls, r2_full = (
            1 - float(np.mean(left**2) / max(y.var(), 1e-300)) for left in (residuals, residuals - g)
        )
        return cls(noise, learned, enhancement, len(y) - rows, rows, r2_controls, r2_full, kept)

    def statistic(self, tau: float) -> float:
        return self.noise + self.learned + tau * self.enhancement

    def pvalue(self, tau: float) -> float:
        return max(float(chdtrc(1, self.statistic(tau))), SMALLEST_PVALUE)


@dataclass(frozen=True)
class Pmit:
    """The splits of a test, before τ and the rule of combination are chosen."""

    splits: tuple[Split, ...]

    def pvalue(self, tau: float, rule: str = "cauchy", subsamples: Sequence["Pmit"] = ()) -> float:
        if rule == "rank":
            return combine.rank_transformed(self.statistics(tau), np.array([one.statistics(tau) for one in subsamples]))
        return (combine.quantile if rule == "quantile" else combine.cauchy)([one.pvalue(tau) for one in self.splits])

    def statistics(self, tau: float) -> list[float]:
        return [one.statistic(tau) for one in self.splits]


def critical_value(alpha: float) -> float:
    """The upper α quantile of χ²₁."""
    return normal_with(alpha) ** 2


def variance_of_mean(residuals: Floats, clusters: Indices | None) -> float:
    """n times the variance of r̄: the mean square of r, or with clusters, from its sums within them."""
    return float(np.sum(unit_sums(residuals, clusters) ** 2)) / len(residuals)

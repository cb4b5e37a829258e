"""pMIT's statistic V* on one split's test rows, and the p-value of many splits (the paper's Algorithms 1 and 3).

With r = Y − ĥ(Z) on the n test rows, V = Σ(ĝ − r̄)²/σ̂² = n(ḡ − r̄)²/σ̂² + Σ(ĝ − ḡ)²/σ̂². The first part is the split
noise and the second the learned signal. The power enhancement adds τΣĝ², and V* is referred to χ²₁.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc

from pmit_core.arrays import Floats
from pmit_core.inference.distributions import SMALLEST_PVALUE
from pmit_core.inference.pmit import combination

PAPERS_TAU = 1.0
"""The paper uses this weight for the enhancement, and the calibrated protocol's level holds up to it."""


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
    """Its value at τ = 1."""
    training_rows: int
    test_rows: int
    r2_controls: float
    r2_full: float
    kept: float = 1.0
    """The factor by which the screen multiplied ĝ."""

    @classmethod
    def of(cls, y: Floats, residuals: Floats, g: Floats, variances: Variances, kept: float = 1.0) -> "Split":
        """V*'s three parts, from r and ĝ on the test rows. `y` has all rows."""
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
            return combination.rank_transformed(
                self.statistics(tau), np.array([one.statistics(tau) for one in subsamples])
            )
        return (combination.quantile if rule == "quantile" else combination.cauchy)(
            [one.pvalue(tau) for one in self.splits]
        )

    def statistics(self, tau: float) -> list[float]:
        return [one.statistic(tau) for one in self.splits]

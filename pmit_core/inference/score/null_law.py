"""The law of a pattern's t statistic when W is irrelevant, with the correction for the search."""

from dataclasses import dataclass
from math import expm1, log1p, sqrt

from scipy.special import chdtrc, chdtri, ndtr, stdtrit

from pmit_core.inference.distributions import SMALLEST_PVALUE, normal_with, t_pvalue, t_with


@dataclass(frozen=True)
class NullLaw:
    """The law of the best t statistic among one kind's patterns."""

    df: int
    share: float = 1.0
    """The kind's share of the level."""
    searched: int = 1
    """How many patterns the kind has."""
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
            return t_with(alone, self.df)
        square = float(chdtri(self.dimensions, alone))
        return max(-float(stdtrit(self.df, ndtr((self.dimensions - square) / sqrt(square)))), 0.0)

    def _unadjusted(self, t: float) -> float:
        if self.dimensions is None:
            return t_pvalue(t, self.df)
        if t <= 0:
            return 1.0
        z = normal_with(t_pvalue(t, self.df))
        return float(chdtrc(self.dimensions, (z + sqrt(z * z + 4 * self.dimensions)) ** 2 / 4))

"""The law of a pattern's t statistic when W is irrelevant, allowing for the search that chose the pattern."""

from dataclasses import dataclass
from math import expm1, log1p, sqrt

from scipy.special import chdtrc, chdtri, ndtr, ndtri, stdtr, stdtrit

SMALLEST_PVALUE = 1e-300

# Each kind of pattern's share of the level, where W is one variable and where it is a group. One variable mostly acts
# along a line, or for a category by its levels. Shares are scaled to add up to 1 over the kinds that apply.
SHARES = {
    "line": (70, 15),
    "many lines": (70, 10),
    "bend": (12, 5),
    "step": (6, 12),
    "product": (6, 28),
    "many products": (0, 25),
    "smooth": (6, 5),
    "learner": (20, 30),
}


@dataclass(frozen=True)
class NullLaw:
    """Of the t statistic of one kind's best pattern."""

    freedom: int
    share: float = 1.0
    searched: int = 1
    dimensions: float | None = None
    """For a pattern fitted to the other rows, whose t is (X − d)/√X with X ~ χ² on d dimensions."""

    def unadjusted(self, t: float) -> float:
        """The p-value, had this pattern been the only one."""
        if self.dimensions is None:
            return max(2 * float(stdtr(self.freedom, -abs(t))), SMALLEST_PVALUE)
        if t <= 0:
            return 1.0
        z = -float(ndtri(max(stdtr(self.freedom, -t), SMALLEST_PVALUE)))
        return max(float(chdtrc(self.dimensions, (z + sqrt(z * z + 4 * self.dimensions)) ** 2 / 4)), SMALLEST_PVALUE)

    def pvalue(self, t: float) -> float:
        """Šidák's rule over the kind's patterns, at its share of the level."""
        alone = self.unadjusted(t)
        return -expm1(log1p(-alone) * self.searched / self.share) if alone < 1 else 1.0

    def critical(self, alpha: float) -> float:
        """The t at which the p-value reaches α."""
        alone = -expm1(log1p(-alpha) * self.share / self.searched)
        if self.dimensions is None:
            return -float(stdtrit(self.freedom, alone / 2))
        square = float(chdtri(self.dimensions, alone))
        return max(-float(stdtrit(self.freedom, ndtr((self.dimensions - square) / sqrt(square)))), 0.0)

"""The law of a pattern's t statistic when W is irrelevant, and the joint law that pays for the whole search."""

from dataclasses import dataclass
from functools import lru_cache
from math import expm1, log1p, sqrt

import numpy as np
from scipy.optimize import brentq
from scipy.special import chdtrc, chdtri, fdtrc, fdtri

from pmit_core.arrays import Floats
from pmit_core.inference.distributions import SMALLEST_PVALUE, normal_with, t_pvalue, t_with

_GRID = 100
"""With so many points, the chance that nested spaces reject is right to within 1% at the usual levels."""
_LARGEST_HAZARD = 0.4
"""Above this, where p is over a quarter, the overlap is not computed afresh. That saves time, and can only raise p."""


@dataclass(frozen=True)
class NestedSpaces:
    """Each of several columns is tested in the same nested spaces. They often reject together, which counts once.

    For a skewed column the line is only nearly inside the curves' spaces, but its robust test is then conservative too.
    """

    columns: int = 0
    dimensions: tuple[int, ...] = ()
    shares: tuple[float, ...] = ()
    """The share of the level that each space of one column has."""

    def joint_hazard(self, hazard: float) -> float:
        """−log P(no test rejects), where that would be `hazard` if all the tests were independent."""
        return hazard * (1 - _overlap(self, min(hazard, _LARGEST_HAZARD))) if self.columns else hazard


@dataclass(frozen=True)
class NullLaw:
    """The law of the best t statistic among one kind's patterns, as a part of the whole search."""

    df: int
    share: float = 1.0
    """The kind's share of the level."""
    searched: int = 1
    """How many patterns the kind has."""
    dimensions: float = 1.0
    """How many columns the pattern was fitted from, in effect."""
    cross_fitted: bool = False
    """Whether each row's value was fitted to the other rows only. Then only a positive t is evidence."""
    nested: NestedSpaces = NestedSpaces()

    def pvalue(self, t: float) -> float:
        """The chance that some pattern of the search looks as strong, for its share of the level."""
        alone = self.pvalue_alone(t)
        return -expm1(-self.nested.joint_hazard(-log1p(-alone) * self.searched / self.share)) if alone < 1 else 1.0

    def critical(self, alpha: float) -> float:
        """The t at which the p-value reaches α."""
        return self.t_with(-expm1(-_hazard_at(self.nested, alpha) * self.share / self.searched))

    def pvalue_alone(self, t: float) -> float:
        """The p-value if this pattern had been the only one. With one dimension it is Student's.

        A cross-fitted pattern is Kr less each row's own part, where K holds the features' inner products. If K projects
        on d features, the score is r′Kr − d, and the pattern's squared length is about S = r′Kr.
        """
        d, left = self.dimensions, self.df + 1 - self.dimensions
        if self.cross_fitted:  # t = (S − d)/√S, where S is χ² on d degrees of freedom
            z = normal_with(t_pvalue(t, self.df))
            tail = chdtrc(d, (z + sqrt(z * z + 4 * d)) ** 2 / 4) if t > 0 else 1.0
        else:  # the F test of the space in which the pattern is the best fit
            tail = fdtrc(d, left, t * t / d * left / self.df) if left > 0 else 1.0
        return max(float(tail), SMALLEST_PVALUE)

    def t_with(self, pvalue_alone: float) -> float:
        """The inverse of `pvalue_alone`."""
        d, left = self.dimensions, max(self.df + 1 - self.dimensions, 1)
        if self.cross_fitted:
            square = float(chdtri(d, pvalue_alone))
            return t_with(float(chdtrc(1, (square - d) ** 2 / square)), self.df) if square > d else 0.0
        return sqrt(self.df * d / left / float(fdtri(left, d, pvalue_alone)))


@lru_cache(maxsize=64)
def _hazard_at(nested: NestedSpaces, alpha: float) -> float:
    wanted = -log1p(-alpha)
    return brentq(lambda hazard: nested.joint_hazard(hazard) - wanted, wanted / 2, 10 * wanted, rtol=1e-10, xtol=1e-300)


@lru_cache(maxsize=64)
def _overlap(nested: NestedSpaces, hazard: float) -> float:
    """The share of the hazard that would be counted more than once."""
    own = hazard * np.array(nested.shares)
    together = -log1p(-_chance_of_any(nested.dimensions, -np.expm1(-own)))
    return nested.columns * float(own.sum() - np.clip(together, own.max(), own.sum())) / hazard


def _chance_of_any(dimensions: tuple[int, ...], levels: Floats) -> float:
    """The chance that at least one of the χ² tests of nested spaces rejects, each at its own level.

    Each statistic is the one before plus an independent χ². So the law of those that have not yet rejected is carried
    from one space to the next by a convolution.
    """
    limits = chdtri(dimensions, np.maximum(levels, SMALLEST_PVALUE))
    points, step = np.linspace(0, limits.max() + 1e-9, _GRID, retstep=True)
    edges, accepted, chance = np.append(0, points + step / 2), np.eye(1, _GRID)[0], 0.0
    for added, limit in zip(np.diff(dimensions, prepend=0), limits, strict=True):
        chance += accepted @ chdtrc(added, np.maximum(limit - points, 0))
        accepted = np.convolve(accepted, -np.diff(chdtrc(added, edges)))[:_GRID]
        accepted *= np.clip((limit - points) / step + 0.5, 0, 1)
    return float(chance)

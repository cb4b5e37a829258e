"""The pGMC, the share of the variance left by Z that W explains, and its interval.

The estimate is an adjusted partial R², and the limits invert its noncentral F (Steiger and Fouladi 1992). The estimate
and the lower limit come from the space with the highest lower limit. The upper limit must also hold for an effect that
is too thin to show, so it is the highest of theirs, up to the space with a line and a bend in every column of W.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq
from scipy.special import fdtri, ncfdtr, ndtr

from pmit_core.inference.distributions import normal_with
from pmit_core.inference.pgmc.spaces import Space, share

_USUAL_LEVEL = 0.95
"""The spaces are compared at this level, so that the estimate does not depend on the user's."""


@dataclass(frozen=True)
class Interval:
    """The estimate and its limits as computed: they may stray outside [0, 1]."""

    estimate: float
    low: float
    high: float
    standard_error: float


def pgmc_interval(spaces: Sequence[Space], pvalue: float, level: float) -> Interval:
    """`pvalue` is the pooled test's. The lower limit is above zero exactly where it is below 1 − level."""
    if not spaces:  # Z determines all of W
        return Interval(0.0, 0.0, 1.0, 1 / (2 * normal_with(1 - level)))
    effective_n = min(space.effective_n for space in spaces)
    estimate, low = _shown_by_test(pvalue, effective_n, 0), _shown_by_test(pvalue, effective_n, level)

    # Each further space that competes would bias the lower limit upwards, so the largest serve only the upper one.
    best = _best([space for space in spaces if space.kind not in ("curves", "all lines")] or spaces)
    if _lower(best, _USUAL_LEVEL) > max(_shown_by_test(pvalue, effective_n, _USUAL_LEVEL), 0):
        estimate = best.adjusted_r2
        if low > 0:
            low = max(low, _lower(best, level))

    # Spline terms widen the upper limit, so they are used only when the data show curvature.
    bent = _best(spaces).kind in ("bends", "curves")
    bounded = [space for space in spaces if space.kind != "leading lines" and (bent or space.kind != "curves")]
    found = spaces[0].adjusted_r2 if spaces[0].kind == "terms" else 0.0
    highs = [found + (_upper(space, level) - found) / max(space.captured, 1e-9) for space in bounded]
    high = min(max([*highs, _shown_by_test(pvalue, effective_n, level, upper=True), estimate]), 1.0)
    return Interval(estimate, min(low, estimate), high, (high - low) / (2 * normal_with(1 - level)))


def _best(spaces: Sequence[Space]) -> Space:
    """The space with the highest lower limit, and among equals the first."""
    return max(spaces, key=lambda space: _lower(space, _USUAL_LEVEL))


def _shown_by_test(pvalue: float, effective_n: float, level: float, upper: bool = False) -> float:
    """The limit that one prespecified pattern with this p-value would have. At level 0 it is the estimate."""
    z = normal_with(pvalue) + (1 if upper else -1) * normal_with(1 - level)
    return z * abs(z) / (effective_n + z * z)


def _lower(space: Space, level: float) -> float:
    return _inverted(space, space.f, (1 + level) / 2)


def _upper(space: Space, level: float) -> float:
    """An F that is small by chance would give a limit of zero, so F counts as no less than its 16% point under the null
    (Cowan and others 2011)."""
    return _inverted(space, max(space.f, float(fdtri(space.dimensions, space.df, ndtr(-1)))), (1 - level) / 2)


def _inverted(space: Space, f: float, chance: float) -> float:
    """The pGMC under which the statistic is below `f` with this chance, or zero if there is none."""

    def excess(noncentrality: float) -> float:
        return float(np.nan_to_num(ncfdtr(space.dimensions, space.df, noncentrality, f))) - chance

    if excess(0) <= 0:
        return 0.0
    most = space.dimensions * f + 1
    if most > 1e7:  # SciPy's law fails here, where the numerator is all but fixed
        return share(most / fdtri(1e7, space.df, chance) / space.effective_n)
    while excess(most) > 0:
        most *= 2
    return share(brentq(excess, 0, most) / space.effective_n)

"""The pGMC, the share of the variance left by Z that W explains, and its interval.

The estimate is an adjusted partial R², and the limits invert its noncentral F (Steiger and Fouladi 1992). The estimate
and the lower limit come from whichever space proves the largest effect. The upper limit has to hold for what no space
proves, so it is the highest of theirs, up to the space with a line and a bend in every column of W.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq
from scipy.special import fdtri, ncfdtr, ndtr

from pmit_core.inference.calibration import normal_with
from pmit_core.inference.spaces import Space, share

_USUAL_LEVEL = 0.95
"""The spaces are compared at this level, so that the estimate does not depend on the user's."""


@dataclass(frozen=True)
class Interval:
    """The estimate and its limits as computed: they may stray outside [0, 1]."""

    estimate: float
    low: float
    high: float
    standard_error: float


def measure(spaces: Sequence[Space], pvalue: float, level: float) -> Interval:
    """`pvalue` is the pooled test's. The lower limit is above zero exactly where it is below 1 − level."""
    if not spaces:  # Z determines all of W
        return Interval(0.0, 0.0, 1.0, 1 / (2 * normal_with(1 - level)))
    precision = min(space.precision for space in spaces)
    estimate, low = _shown_by_test(pvalue, precision, 0), _shown_by_test(pvalue, precision, level)

    # The richest space serves only the upper limit, since every further rival would flatter the lower one.
    best = _best([space for space in spaces if space.kind not in ("curves", "all lines")] or spaces)
    if _lower(best, _USUAL_LEVEL) > max(_shown_by_test(pvalue, precision, _USUAL_LEVEL), 0):
        estimate = best.adjusted_r2
        if low > 0:
            low = max(low, _lower(best, level))

    # Curves are too many to bound for nothing, so they count once the data show more than lines.
    bent = _best(spaces).kind in ("bends", "curves")
    bounded = [space for space in spaces if space.kind != "leading lines" and (bent or space.kind != "curves")]
    found = spaces[0].adjusted_r2 if spaces[0].kind == "terms" else 0.0
    highs = [found + (_upper(space, level) - found) / max(space.captured, 1e-9) for space in bounded]
    high = min(max([*highs, _shown_by_test(pvalue, precision, level, upper=True), estimate]), 1.0)
    return Interval(estimate, min(low, estimate), high, (high - low) / (2 * normal_with(1 - level)))


def _best(spaces: Sequence[Space]) -> Space:
    """The one that proves the largest effect, and of equals the first."""
    return max(spaces, key=lambda space: _lower(space, _USUAL_LEVEL))


def _shown_by_test(pvalue: float, precision: float, level: float, upper: bool = False) -> float:
    """A limit for one pattern, named in advance, with the pooled test's p-value. At level 0 it is the estimate."""
    z = normal_with(pvalue) + (1 if upper else -1) * normal_with(1 - level)
    return z * abs(z) / (precision + z * z)


def _lower(space: Space, level: float) -> float:
    return _inverted(space, space.f, (1 + level) / 2)


def _upper(space: Space, level: float) -> float:
    """An F far below its null mean is luck, and would give a limit of zero. So it counts as one standard deviation
    below at most (Cowan and others 2011)."""
    return _inverted(space, max(space.f, float(fdtri(space.dimensions, space.freedom, ndtr(-1)))), (1 - level) / 2)


def _inverted(space: Space, f: float, chance: float) -> float:
    """The pGMC under which the statistic is below `f` with this chance, or zero if there is none."""

    def excess(noncentrality: float) -> float:
        return float(np.nan_to_num(ncfdtr(space.dimensions, space.freedom, noncentrality, f))) - chance

    if excess(0) <= 0:
        return 0.0
    most = space.dimensions * f + 1
    if most > 1e7:  # SciPy's law fails here, where the numerator is all but fixed
        return share(most / fdtri(1e7, space.freedom, chance) / space.precision)
    while excess(most) > 0:
        most *= 2
    return share(brentq(excess, 0, most) / space.precision)

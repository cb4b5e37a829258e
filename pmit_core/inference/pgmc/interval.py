"""The pGMC, the share of the variance left by Z that W explains, and its interval.

The estimate is an adjusted partial R², and the limits invert its noncentral F (Steiger 2004). The estimate
and the lower limit come from the space with the highest lower limit. The upper limit must also hold for an effect that
is too thin to show, so it is the highest of theirs, up to the space with a line and a bend in every column of W.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from math import isnan

from scipy.optimize import brentq
from scipy.special import fdtri, ncfdtr, ndtr

from pmit_core.inference.distributions import normal_with
from pmit_core.inference.pgmc.spaces import Space, share

_USUAL_LEVEL = 0.95
"""The spaces are compared at this level, so that neither the estimate nor its standard error depends on the user's."""


@dataclass(frozen=True)
class Interval:
    """The estimate and its limits as computed: they may stray outside [0, 1]."""

    estimate: float
    low: float
    high: float
    standard_error: float


def pgmc_interval(spaces: Sequence[Space], pvalue: float, level: float) -> Interval:
    """`pvalue` is the pooled test's. The lower limit is above zero exactly where it is below 1 − level.

    The standard error is that of a normal law with the same width of the 95% interval.
    """
    estimate, low, high = _limits(spaces, normal_with(pvalue), level)
    usual_low, usual_high = (
        (low, high) if level == _USUAL_LEVEL else _limits(spaces, normal_with(pvalue), _USUAL_LEVEL)[1:]
    )
    return Interval(estimate, low, high, (usual_high - usual_low) / (2 * normal_with(1 - _USUAL_LEVEL)))


def _limits(spaces: Sequence[Space], z: float, level: float) -> tuple[float, float, float]:
    """The estimate and both limits, where `z` is the normal score of the pooled test's p-value."""
    nested = [space for space in spaces if space.kind != "pattern"]
    if not nested:  # Z determines all of W
        return 0.0, 0.0, 1.0
    critical = normal_with(1 - level)

    # The test shows as much as one prespecified pattern with its p-value would. Its weights can make it more sensitive
    # than least squares, so it is never taken to show more than its own pattern explains.
    explained = [space.signal_to_noise for space in spaces if space.kind == "pattern"]
    rows = max([*(space.effective_n for space in nested), *(z * z / max(one, 1e-12) for one in explained)])
    estimate, low = _shown(z, rows), _shown(z - critical, rows)

    best = _best([space for space in nested if space.kind != "all lines"] or nested)
    if _lower(best, _USUAL_LEVEL) > max(_shown(z - normal_with(1 - _USUAL_LEVEL), rows), 0):
        estimate = best.adjusted_r2
        if z > critical:
            # The best space was searched for, and only the test pays for that. So the limit rises from zero with the
            # test's margin, and is the space's own once that margin is wide.
            supported = share(estimate / (1 - estimate + 1e-300) * (1 - (critical / z) ** 2) ** 3)
            low = max(low, min(_lower(best, level), supported))

    # Spline terms widen the upper limit, so they are used only when the data show curvature.
    bent = _best(nested).kind in ("bends", "curves")
    bounded = [space for space in nested if space.kind != "leading lines" and (bent or space.kind != "curves")]
    found = nested[0].adjusted_r2 if nested[0].kind == "terms" else 0.0
    highs = [found + (_upper(space, level) - found) / max(space.captured, 1e-9) for space in bounded]
    return estimate, min(low, estimate), min(max([*highs, _shown(z + critical, rows), estimate]), 1.0)


def _best(spaces: Sequence[Space]) -> Space:
    """The space with the highest lower limit, and among equals the first."""
    return max(spaces, key=lambda space: _lower(space, _USUAL_LEVEL))


def _shown(z: float, rows: float) -> float:
    """The share that one pattern with this z explains. It is negative where z is."""
    return z * abs(z) / (rows + z * z)


def _lower(space: Space, level: float) -> float:
    return _inverted(space, space.f, (1 + level) / 2)


def _upper(space: Space, level: float) -> float:
    """An F that is small by chance would give a limit of zero, so F counts as no less than its 16% point under the null
    (Cowan and others 2011)."""
    return _inverted(space, max(space.f, float(fdtri(space.dimensions, space.df, ndtr(-1)))), (1 - level) / 2)


@lru_cache(maxsize=64)
def _inverted(space: Space, f: float, chance: float) -> float:
    """The pGMC under which the statistic is below `f` with this chance, or zero if there is none."""

    def excess(noncentrality: float) -> float:
        below = float(ncfdtr(space.dimensions, space.df, noncentrality, f))
        return (0 if isnan(below) else below) - chance

    if excess(0) <= 0:
        return 0.0
    most = space.dimensions * f + 1
    if most > 1e7:  # SciPy's law fails here, where the numerator is all but fixed
        return share(most / fdtri(1e7, space.df, chance) / space.effective_n)
    while excess(most) > 0:
        most *= 2
    return share(brentq(excess, 0, most) / space.effective_n)

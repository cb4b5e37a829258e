"""The mean of Y at one value or level of a variable against that at another, in the forms that papers report."""

from dataclasses import dataclass, field
from math import log, sqrt

import numpy as np

from pmit_core.arrays import Floats, standardise
from pmit_core.inference.contrasts.axes import Axis, Comparison
from pmit_core.inference.contrasts.partly_linear import PartlyLinear
from pmit_core.inference.least_squares import weighted

UNADJUSTED, PER_UNIT, LOG_RATIO, UNADJUSTED_LOG_RATIO = "unadjusted", "per unit", "log ratio", "unadjusted log ratio"
"""The keys of `Difference.others`."""
_CLEAR_OF_ZERO = 1.5
"""A chance within this many standard errors of zero gets no ratio, since its logarithm is far from normal."""


@dataclass(frozen=True)
class Difference:
    upper: str
    lower: str
    estimate: float
    standard_error: float
    quartiles: bool = False
    others: dict[str, tuple[float, float]] = field(default_factory=dict)
    """The same comparison in other forms, where they apply: each an estimate and its standard error."""
    sparse: bool = False
    """In a subgroup: whether hardly any of its rows reach one of the two points."""


def differences(fit: PartlyLinear, axis: Axis, y: Floats, crude: PartlyLinear | None = None) -> tuple[Difference, ...]:
    """`crude` is the fit without controls."""
    scale, is_chance, found = float(y.std()), bool(np.isin(y, (0, 1)).all()), []
    for one in axis.comparisons:
        if not (adjusted := _scaled(fit.combination(one.mix), scale)):
            continue
        others = {
            UNADJUSTED: crude and _scaled(crude.combination(one.mix), scale),
            PER_UNIT: _scaled(adjusted, 1 / one.distance) if one.distance and axis.basis.shape[1] == 1 else None,
            LOG_RATIO: _log_ratio(fit, axis, one, y) if is_chance else None,
            UNADJUSTED_LOG_RATIO: _log_ratio(crude, axis, one, y) if is_chance and crude else None,
        }
        known = {name: pair for name, pair in others.items() if pair}
        found.append(Difference(one.upper, one.lower, *adjusted, one.quartiles, known))
    return tuple(found)


def _scaled(pair: tuple[float, float] | None, factor: float) -> tuple[float, float] | None:
    return pair and (factor * pair[0], factor * pair[1])


def _log_ratio(fit: PartlyLinear, axis: Axis, comparison: Comparison, y: Floats) -> tuple[float, float] | None:
    """The log ratio of two chances, each averaged over the controls, and its standard error by the delta method."""
    rows, weights, scale = len(y), fit.tests.weights, float(y.std())
    start = comparison.start - np.average(axis.basis, axis=0, weights=weights)
    points = np.array([start + comparison.mix, start])
    chances = np.average(y, weights=weights) + scale * points @ fit.theta

    # Each row's part in the error of a chance: through the mean of Y less the variable's effect, and through θ.
    rest = standardise(y, rows) - axis.basis @ fit.theta
    through_mean = weighted(weighted(rest - np.average(rest, weights=weights), weights), weights) / rows
    dependence = fit.tests.dependence
    terms = scale * (through_mean + points @ fit.weights * fit.errors).T
    terms *= sqrt(rows / (rows - fit.tests.basis.shape[1] - len(fit.theta)))
    standard_errors = np.sqrt(dependence.covariance(terms).diagonal())
    if np.any(chances <= _CLEAR_OF_ZERO * standard_errors + 1e-6) or chances.max() > 1 + 1e-6:
        return None
    variance = dependence.variance(terms @ ([1, -1] / chances))
    if dependence.clusters is None:  # Sums over blocks of time already hold the autocorrelation.
        variance *= max(float(dependence.inflations(fit.errors, fit.weights.T @ comparison.mix[:, None])[0]), 1)
    return log(chances[0] / chances[1]), sqrt(variance)

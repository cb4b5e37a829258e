"""How the mean of Y moves with each variable of W, in Y's own units."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from pmit_core.arrays import Floats, standardise
from pmit_core.inference.axes import Axis, level_axis, number_axis
from pmit_core.inference.differences import Difference, differences
from pmit_core.inference.partly_linear import SURE_PVALUE, PartlyLinear, control_fits
from pmit_core.inference.sample import Method, Roles, Sample, Variable
from pmit_core.inference.scores import ScoreTests, linked_controls, weighted
from pmit_core.inference.sensitivity import Strengths, measure_sensitivity
from pmit_core.learners.screening import distance_correlations

SMALL_GROUP = 6
"""Up to this many variables are each described given the others. Of more, the leading few are, given Z alone."""
LEADING = 3
_MOST_LEVELS = 100
_CURVE_PVALUE = 0.05


@dataclass(frozen=True)
class Shape:
    variable: str
    levels: tuple[str, ...]
    """Empty for a number, whose grid is `values`."""
    values: np.ndarray
    means: np.ndarray
    errors: np.ndarray
    counts: np.ndarray
    """The rows nearest to each value."""
    differences: tuple[Difference, ...]
    freedom: int
    bends: bool
    depends_on: str
    """The variable that most clearly changes the effect, if any does."""
    within_group: bool
    """Whether the rest of W was held fixed too."""
    measure: int
    """Which of the sample's targets it is the mean of."""
    span: float
    """The range of Y."""
    straight: "Shape | None" = None
    """Where it is a spline: the line that was fitted first, which stands in for it if the test finds nothing."""
    strengths: Strengths | None = None
    """Where it has one slope."""


def trace_shapes(
    sample: Sample, roles: Roles, method: Method, tested: tuple[Variable, ...], controls: tuple[Variable, ...]
) -> list[Shape]:
    """For each of W's variables, the strongest first, and each target, where Z leaves room to estimate it."""
    small = len(tested) <= SMALL_GROUP
    shapes: list[Shape] = []
    for variable in _by_strength(sample, roles, tested)[: None if small else LEADING]:
        others = (*controls, *(other for other in tested if small and other != variable))
        if len(variable.levels) <= _MOST_LEVELS:
            shapes += _trace(sample, method, variable, others, small)
    return shapes


def _by_strength(sample: Sample, roles: Roles, variables: tuple[Variable, ...]) -> list[Variable]:
    """By distance correlation with what straight lines in Z leave of Y. All imputations get one order."""
    if len(variables) == 1:
        return list(variables)
    parts = sample.targets.T, sample.as_seen(roles.controls), sample.as_seen(roles.tested)
    y, z, w = (standardise(part, len(sample.y)) for part in parts)
    each = ScoreTests.of(y[:, 0], linked_controls(z, w), None).with_each(y.T.astype(np.float64))
    ties = np.max([distance_correlations(w, tests.residuals) for tests in each], axis=0)
    scores = dict(zip(roles.tested.tolist(), ties, strict=True))
    return sorted(variables, key=lambda variable: -max(scores[column] for column in variable.columns))


def axis_of(sample: Sample, variable: Variable, curved: bool = False) -> Axis:
    raw, seen = sample.x[:, variable.columns], ~np.isnan(sample.as_seen(np.array(variable.columns))[:, 0])
    if variable.levels:
        return level_axis(raw, variable.levels, seen)
    return number_axis(raw[:, 0], curved, seen, sample.weights)


def columns_of(sample: Sample, variables: Sequence[Variable]) -> Floats:
    return standardise(sample.x[:, [column for one in variables for column in one.columns]], len(sample.y))


def _trace(
    sample: Sample, method: Method, variable: Variable, others: tuple[Variable, ...], within_group: bool
) -> Iterator[Shape]:
    axis, z = axis_of(sample, variable), columns_of(sample, others)
    controls, no_controls = (control_fits(sample, method, part, axis.basis) for part in (z, z[:, :0]))
    fits = {at: PartlyLinear.of(axis.basis, one) for at, one in controls.items()}
    names = [other.name for other in others for _ in other.columns]

    def shape(at: int, fit: PartlyLinear, axis: Axis, bends: bool = False, line: Shape | None = None) -> Shape | None:
        y = sample.targets[at]
        if not (found := differences(fit, axis, y, PartlyLinear.of(axis.basis, no_controls[at]) if others else None)):
            return None
        partner = fit.partner(z, len(fits))
        has_one_slope = axis.basis.shape[1] == len(fits) == 1
        return Shape(
            variable.name,
            axis.levels,
            axis.values,
            *_curve(fit, axis, y),
            axis.counts,
            found,
            fit.tests.freedom,
            bends,
            "" if partner is None else names[partner],
            within_group,
            at,
            float(np.ptp(sample.y)),
            line,
            measure_sensitivity(fit, sample, y, axis.basis, others) if has_one_slope else None,
        )

    shapes = {at: shape(at, fit, axis) for at, fit in fits.items()}
    if fits and not axis.levels:
        curve = axis_of(sample, variable, curved=True)
        bends = {at: len(fits) * fit.bend_pvalue(curve.basis) for at, fit in fits.items()}
        if min(bends.values()) < _CURVE_PVALUE:  # all bend or none does, so that the chances of classes add up
            shapes = {
                at: shape(at, PartlyLinear.of(curve.basis, controls[at]), curve, bends[at] < SURE_PVALUE, line)
                for at, line in shapes.items()
            }
    yield from filter(None, shapes.values())


def _curve(fit: PartlyLinear, axis: Axis, y: Floats) -> tuple[Floats, Floats]:
    """The mean at each of the axis's values, and its standard error."""
    rows, scale, weights = len(y), float(y.std()), fit.tests.weights
    grid = axis.grid if weights is None else axis.grid - weights @ axis.basis / rows
    means, errors = np.array([fit.combination(mix) or (np.nan, np.nan) for mix in grid]).T
    of_mean = fit.tests.score_variance(weighted(np.full(rows, 1 / rows), weights), fit.errors)
    return np.average(y, weights=weights) + scale * means, scale * np.sqrt(errors**2 + of_mean)

"""How the mean of Y moves with each variable of W, in Y's own units."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pmit_core.arrays import Floats, standardise
from pmit_core.inference.contrasts.axes import Axis, level_axis, number_axis
from pmit_core.inference.contrasts.differences import Difference, differences
from pmit_core.inference.contrasts.partly_linear import SURE_PVALUE, PartlyLinear, control_fits
from pmit_core.inference.contrasts.sensitivity import Strengths, measure_sensitivity
from pmit_core.inference.design import Design, Sample, Variable
from pmit_core.inference.fits.method import Method
from pmit_core.inference.least_squares import linked_controls, weighted
from pmit_core.inference.score.t_statistic import ScoreTests
from pmit_core.learners.fixed_effects import NO_FIXED_EFFECTS
from pmit_core.learners.screening import distance_correlations

SMALL_GROUP = 6
"""Up to this many variables are each described given the others. Of more, the leading few are, given Z alone."""
_LEADING = 3
"""Of a larger group, this many are described. Each costs several fits, and more would not be read."""
_MOST_LEVELS = 100
"""A category with more levels has too many contrasts to read."""
_CURVE_PVALUE = 0.05
"""A spline takes the place of the line where it fits better at this usual level, whatever α and the verdict are."""


@dataclass(frozen=True)
class Shape:
    variable: str
    levels: tuple[str, ...]
    """Empty for a number, whose grid is `values`."""
    values: np.ndarray
    means: np.ndarray
    standard_errors: np.ndarray
    counts: np.ndarray
    """The rows nearest to each value."""
    differences: tuple[Difference, ...]
    df: int
    bends: bool
    depends_on: str
    """The variable that most clearly changes the effect, if any does."""
    within_group: bool
    """Whether the rest of W was held fixed too."""
    measure: int
    """Which of the sample's targets it is the mean of."""
    span: float
    """The range of Y."""
    curved: bool = False
    """Whether it is a spline."""
    strengths: Strengths | None = None
    """These are measured only where it has one slope."""


def trace_shapes(design: Design, method: Method) -> list[Shape]:
    """A shape for each of W's variables, the strongest first, and each target, unless Z leaves too little of it."""
    sample, tested, controls = design.sample, design.tested_variables, design.control_variables
    small = len(tested) <= SMALL_GROUP
    known = design.tested_fits if len(tested) == 1 else None
    shapes: list[Shape] = []
    for variable in _by_strength(design)[: None if small else _LEADING]:
        others = (*controls, *(other for other in tested if small and other != variable))
        if len(variable.levels) <= _MOST_LEVELS:
            shapes += filter(None, _trace(sample, method, variable, others, small, known))
    return shapes


def _by_strength(design: Design) -> list[Variable]:
    """Order W by distance correlation with Y's linear residuals on Z. Imputed values are ignored, so copies agree."""
    sample, variables = design.sample, design.tested_variables
    if len(variables) == 1:
        return list(variables)
    parts = sample.targets.T, sample.as_observed(design.controls), sample.as_observed(design.tested)
    y, z, w = (standardise(part, len(sample.y)) for part in parts)
    each = ScoreTests.of(y[:, 0], linked_controls(z, w), sample.dependence).with_each(y.T.astype(np.float64))
    correlations = np.max([distance_correlations(w, tests.residuals) for tests in each], axis=0)
    scores = dict(zip(design.tested.tolist(), correlations, strict=True))
    return sorted(variables, key=lambda variable: -max(scores[column] for column in variable.columns))


def axis_of(sample: Sample, variable: Variable, curved: bool = False) -> Axis:
    raw, seen = sample.x[:, variable.columns], ~np.isnan(sample.as_observed(np.array(variable.columns))[:, 0])
    if variable.levels:
        return level_axis(raw, variable.levels, seen)
    return number_axis(raw[:, 0], curved, seen, sample.weights)


def columns_of(sample: Sample, variables: Sequence[Variable]) -> Floats:
    return standardise(sample.x[:, [column for one in variables for column in one.columns]], len(sample.y))


def _trace(
    sample: Sample,
    method: Method,
    variable: Variable,
    others: tuple[Variable, ...],
    within_group: bool,
    known: Floats | None,
) -> list[Shape | None]:
    axis, z = axis_of(sample, variable), columns_of(sample, others)
    across = replace(sample, dependence=sample.dependence.with_fixed_effects(NO_FIXED_EFFECTS))
    controls, no_controls = (
        control_fits(sample, method, z, axis.basis, known),
        control_fits(across, method, z[:, :0], axis.basis),
    )
    fits = {at: PartlyLinear.of(axis.basis, one) for at, one in controls.items()}
    names = [other.name for other in others for _ in other.columns]

    def shape(at: int, fit: PartlyLinear, axis: Axis, bends: bool = False) -> Shape | None:
        y = sample.targets[at]
        crude = PartlyLinear.of(axis.basis, no_controls[at]) if others or sample.dependence.fixed_effects else None
        if not (found := differences(fit, axis, y, crude)):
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
            fit.tests.df,
            bends,
            "" if partner is None else names[partner],
            within_group,
            at,
            float(np.ptp(sample.y)),
            axis.basis.shape[1] > 1 and not axis.levels,
            measure_sensitivity(fit, sample, y, axis.basis, others) if has_one_slope else None,
        )

    if fits and not axis.levels:
        curve = axis_of(sample, variable, curved=True)
        bends = {at: len(fits) * fit.bend_pvalue(curve.basis) for at, fit in fits.items()}
        if min(bends.values()) < _CURVE_PVALUE:  # All targets bend or none does, so that chances add up.
            return [
                shape(at, PartlyLinear.of(curve.basis, controls[at]), curve, bends[at] < SURE_PVALUE) for at in fits
            ]
    return [shape(at, fit, axis) for at, fit in fits.items()]


def _curve(fit: PartlyLinear, axis: Axis, y: Floats) -> tuple[Floats, Floats]:
    """The mean at each of the axis's values, and its standard error."""
    rows, scale, weights = len(y), float(y.std()), fit.tests.weights
    grid = axis.grid if weights is None else axis.grid - weights @ axis.basis / rows
    means, errors = np.array([fit.combination(mix) or (np.nan, np.nan) for mix in grid]).T
    of_mean = fit.tests.score_variance(weighted(np.full(rows, 1 / rows), weights), fit.errors)
    return np.average(y, weights=weights) + scale * means, scale * np.sqrt(errors**2 + of_mean)

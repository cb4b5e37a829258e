"""How the mean of Y moves with one variable, in Y's own units.

The model is partly linear: Y = B(W)θ + g(Z) + ε, where B is a line, a spline or a category's indicators. θ solves
(B − Ê(B | Z))′(Y − Bθ − ĝ(Z)) = 0 (Robinson 1988; Chernozhukov and others 2018), which is right if either fit on Z is.
Where neither finds more than straight lines, it is the least-squares coefficient.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import chdtrc, ndtri

from pmit_core.arrays import Floats, standardise
from pmit_core.inference.axes import Axis, level_axis, number_axis
from pmit_core.inference.calibration import t_pvalue
from pmit_core.inference.proxy import ControlFits
from pmit_core.inference.sample import Method, Roles, Sample, Variable
from pmit_core.inference.scores import ScoreTests, linked_controls, weighted
from pmit_core.inference.tuning import BOUND
from pmit_core.learners.screening import distance_correlations

SMALL_GROUP = 6
"""Up to this many variables are each described given the others. Of more, the leading few are, given Z alone."""
LEADING = 3
_MOST_LEVELS = 100
_MOST_FLEXIBLE_COLUMNS = 6
"""Each costs a fit on Z. A category with more levels relies on straight lines and on ĝ."""
_SPARE_ROWS = 4
_LEAST_LENGTH = 1e-3
"""Below this, what is left of a standardised column is rounding."""
_CURVE_PVALUE = 0.05
_SURE_PVALUE = 0.01
"""A bend or an interaction that is put into words will be quoted, so it needs more than one that is only drawn."""


@dataclass(frozen=True)
class Difference:
    """The mean of Y at one value or level of a variable, less that at another."""

    upper: str
    lower: str
    estimate: float
    error: float
    quartiles: bool = False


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


@dataclass(frozen=True, eq=False)
class _Fit:
    """θ = weights·(Y − ĝ), in Y's standard units."""

    own: Floats
    """The basis, with the controls projected out."""
    weights: Floats
    theta: Floats
    tests: ScoreTests
    """Of what is left."""

    @classmethod
    def of(cls, basis: Floats, fits: ControlFits) -> "_Fit":
        y = fits.tests.residuals
        own = fits.tests.project(basis).astype(np.float64)
        # Fits to columns that are nearly alike would differ by more than the columns do, so they are made orthogonal.
        free, lengths = np.linalg.qr(own)
        free = free * (np.abs(lengths.diagonal()) > _LEAST_LENGTH)
        if basis.shape[1] <= _MOST_FLEXIBLE_COLUMNS:
            free = free - np.column_stack([fits.reproduce(column) for column in free.T])
        weights = np.linalg.pinv(free.T @ own, rcond=1e-6) @ free.T
        beyond_z = y - fits.reproduce(y - own @ (weights @ y))
        theta = weights @ beyond_z
        return cls(own, weights, theta, replace(fits.tests, residuals=beyond_z - own @ theta))

    @property
    def errors(self) -> Floats:
        return self.tests.residuals

    def combination(self, mix: Floats) -> tuple[float, float] | None:
        """mix·θ and its standard error, or None where the controls hide it."""
        weights = mix @ self.weights
        if not np.allclose(weights @ self.own, mix, atol=0.01 * np.abs(mix).max()):
            return None
        return float(mix @ self.theta), self.tests.score_variance(weights, self.errors) ** 0.5 if mix.any() else 0.0

    def bend_pvalue(self, curve: Floats) -> float:
        """Of the curve's columns after its first, which is the line."""
        directions, lengths = np.linalg.qr(self.tests.project(curve).astype(np.float64))
        bends = directions.T[1:][np.abs(lengths.diagonal()[1:]) > _LEAST_LENGTH]
        normals = [ndtri(self._pvalue(bend) / 2) for bend in bends]
        return float(chdtrc(len(normals), np.sum(np.square(normals)))) if normals else 1.0

    def partner(self, z: Floats, targets: int) -> int | None:
        """The column of z whose product with the variable clearly predicts what is left, if one does."""
        best, bounded = [], np.clip(z, -BOUND, BOUND)
        for column in self.own.T[: _MOST_FLEXIBLE_COLUMNS * bool(z.size)].astype(np.float32):
            products = self.tests.beyond_controls(column[:, None] * bounded)
            best += [(self._pvalue(products[:, at]), at) for at in np.argsort(-self.tests.squared_scores(products))[:2]]
        pvalue, at = min(best, default=(1.0, 0))
        return int(at) if best and pvalue * z.shape[1] * self.own.shape[1] * targets < _SURE_PVALUE else None

    def _pvalue(self, feature: Floats) -> float:
        return t_pvalue(self.tests.t_statistic(feature), self.tests.freedom)


def _trace(
    sample: Sample, method: Method, variable: Variable, others: tuple[Variable, ...], within_group: bool
) -> Iterator[Shape]:
    rows, raw, weights = len(sample.y), sample.x[:, variable.columns], sample.weights
    seen = ~np.isnan(sample.as_seen(np.array(variable.columns))[:, 0])
    axis = level_axis(raw, variable.levels, seen) if variable.levels else number_axis(raw[:, 0], False, seen, weights)
    targets = np.array([standardise(y, rows) for y in sample.targets], dtype=np.float64)
    z = standardise(sample.x[:, [column for other in others for column in other.columns]], rows)
    each = ScoreTests.on(sample, targets[0], linked_controls(z, axis.basis)).with_each(targets)
    if rows - each[0].basis.shape[1] <= axis.basis.shape[1] + _SPARE_ROWS:
        return

    shared = ControlFits(z, method, each[0], rounds=1)  # their noise is small beside a contrast's error
    controls = {at: replace(shared, tests=tests) for at, tests in enumerate(each) if targets[at].any()}
    fits = {at: _Fit.of(axis.basis, one) for at, one in controls.items()}
    names = [other.name for other in others for _ in other.columns]

    def shape(at: int, fit: _Fit, axis: Axis, bends: bool = False, straight: Shape | None = None) -> Shape | None:
        if not (differences := _differences(fit, axis, float(sample.targets[at].std()))):
            return None
        partner = fit.partner(z, len(fits))
        return Shape(
            variable.name,
            axis.levels,
            axis.values,
            *_curve(fit, axis, sample.targets[at]),
            axis.counts,
            differences,
            fit.tests.freedom,
            bends,
            "" if partner is None else names[partner],
            within_group,
            at,
            float(np.ptp(sample.y)),
            straight,
        )

    shapes = {at: shape(at, fit, axis) for at, fit in fits.items()}
    if fits and not axis.levels:
        curve = number_axis(raw[:, 0], True, seen, weights)
        bends = {at: len(fits) * fit.bend_pvalue(curve.basis) for at, fit in fits.items()}
        if min(bends.values()) < _CURVE_PVALUE:  # all bend or none does, so that the chances of classes add up
            shapes = {
                at: shape(at, _Fit.of(curve.basis, controls[at]), curve, bends[at] < _SURE_PVALUE, line)
                for at, line in shapes.items()
            }
    yield from filter(None, shapes.values())


def _differences(fit: _Fit, axis: Axis, scale: float) -> tuple[Difference, ...]:
    return tuple(
        Difference(one.upper, one.lower, scale * found[0], scale * found[1], one.quartiles)
        for one in axis.comparisons
        if (found := fit.combination(one.mix))
    )


def _curve(fit: _Fit, axis: Axis, y: Floats) -> tuple[Floats, Floats]:
    """The mean at each of the axis's values, and its standard error."""
    rows, scale, weights = len(y), float(y.std()), fit.tests.weights
    grid = axis.grid if weights is None else axis.grid - weights @ axis.basis / rows
    means, errors = np.array([fit.combination(mix) or (np.nan, np.nan) for mix in grid]).T
    of_mean = fit.tests.score_variance(weighted(np.full(rows, 1 / rows), weights), fit.errors)
    return np.average(y, weights=weights) + scale * means, scale * np.sqrt(errors**2 + of_mean)

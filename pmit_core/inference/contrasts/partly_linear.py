"""One variable's effect, with the controls held fixed.

The model is partly linear: Y = B(W)θ + g(Z) + ε, where B is a line, a spline or a category's indicators. θ solves
(B − Ê(B | Z))′(Y − Bθ − ĝ(Z)) = 0 (Robinson 1988; Chernozhukov and others 2018), which is right if either fit on Z is.
Where neither finds more than straight lines, it is the least-squares coefficient.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import chdtrc, ndtri

from pmit_core.arrays import Floats, standardise
from pmit_core.inference.design import Sample
from pmit_core.inference.distributions import t_pvalue
from pmit_core.inference.fits.method import Method
from pmit_core.inference.least_squares import WINSOR_LIMIT, linked_controls
from pmit_core.inference.score.control_fits import ControlFits
from pmit_core.inference.score.t_statistic import ScoreTests

SURE_PVALUE = 0.01
"""A bend or an interaction that is put into words will be quoted, so it needs more evidence than one that is drawn."""
_MOST_FLEXIBLE_COLUMNS = 6
"""Each column costs a fit on Z. A category with more levels relies on straight lines and on ĝ."""
_SPARE_ROWS = 4
"""With no more residual degrees of freedom than this, a standard error would mean little."""
_LEAST_LENGTH = 1e-3
"""Below this, what is left of a standardised column is rounding."""


def control_fits(
    sample: Sample, method: Method, z: Floats, basis: Floats, known: Floats | None = None
) -> dict[int, ControlFits]:
    """The fits for each of the sample's targets that varies. There are none if the controls leave too few rows."""
    rows = len(sample.y)
    targets = np.array([standardise(y, rows) for y in sample.targets], dtype=np.float64)
    each = ScoreTests.of(targets[0], linked_controls(z, basis), sample.dependence, sample.weights).with_each(targets)
    if sample.dependence.rows_left(each[0].basis.shape[1]) <= basis.shape[1] + _SPARE_ROWS:
        return {}
    # One round's noise is small beside a contrast's error.
    shared = ControlFits(z, method, each[0], sample.weights, rounds=1).knowing(known)
    return {at: replace(shared, tests=tests) for at, tests in enumerate(each) if targets[at].any()}


@dataclass(frozen=True, eq=False)
class PartlyLinear:
    """θ = weights·(Y − ĝ), in Y's standard units."""

    own: Floats
    """The basis, with the controls projected out."""
    weights: Floats
    theta: Floats
    tests: ScoreTests
    """The tests of what the model leaves."""

    @classmethod
    def of(cls, basis: Floats, fits: ControlFits) -> "PartlyLinear":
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
        """The joint p-value of the curve's columns after its first, which is the line."""
        directions, lengths = np.linalg.qr(self.tests.project(curve).astype(np.float64))
        bends = directions.T[1:][np.abs(lengths.diagonal()[1:]) > _LEAST_LENGTH]
        normals = [ndtri(self._pvalue(bend) / 2) for bend in bends]
        return float(chdtrc(len(normals), np.sum(np.square(normals)))) if normals else 1.0

    def partner(self, z: Floats, targets: int) -> int | None:
        """The column of z whose product with the variable clearly predicts what is left, if one does."""
        best, bounded = [], np.clip(z, -WINSOR_LIMIT, WINSOR_LIMIT)
        for column in self.own.T[: _MOST_FLEXIBLE_COLUMNS * bool(z.size)].astype(np.float32):
            products = self.tests.beyond_controls(column[:, None] * bounded)
            best += [(self._pvalue(products[:, at]), at) for at in np.argsort(-self.tests.squared_scores(products))[:2]]
        pvalue, at = min(best, default=(1.0, 0))
        return int(at) if best and pvalue * z.shape[1] * self.own.shape[1] * targets < SURE_PVALUE else None

    def _pvalue(self, feature: Floats) -> float:
        return t_pvalue(self.tests.t_statistic(feature), self.tests.df)

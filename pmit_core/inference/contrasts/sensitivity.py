"""How strong an unmeasured confounder would have to be to explain an effect away (Cinelli and Hazlett 2020).

A confounder's strength is two partial R²: with W given the controls, and with Y given both. The formulas are those of
least squares, applied to the residuals of the partly linear model.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from math import sqrt

import numpy as np

from pmit_core.arrays import Floats, standardise
from pmit_core.inference.contrasts.partly_linear import PartlyLinear
from pmit_core.inference.design import Sample, Variable
from pmit_core.inference.least_squares import weighted

_MOST_COLUMNS = 300
"""With more controls, none is used as a benchmark, since inverting their matrix is slow and unstable."""


@dataclass(frozen=True)
class Benchmark:
    """A measured control's partial R², by straight lines and given the other controls."""

    name: str
    with_w: float
    with_y: float


@dataclass(frozen=True)
class Strengths:
    of_w: float
    """Cohen's partial f of W with Y."""
    benchmark: Benchmark | None
    """The control that confounds most."""


def robustness_value(f: float) -> float:
    """The partial R² with both W and Y that would take away an effect of this partial f."""
    return (sqrt(f**4 + 4 * f**2) - f**2) / 2 if f > 0 else 0.0


def as_strong_as(benchmark: Benchmark) -> tuple[float, float] | None:
    """Bounds on the partial R² with W and with Y of a confounder like this control, or None if none can be."""
    with_w = benchmark.with_w / (1 - benchmark.with_w)
    if with_w >= 1:
        return None
    overlap = with_w**2
    with_y = (1 + sqrt(overlap)) ** 2 / (1 - overlap) * benchmark.with_y / (1 - benchmark.with_y)
    return with_w, min(with_y, 1.0)


def share_removed(f: float, with_w: float, with_y: float) -> float:
    """The share of the effect that a confounder of this strength could account for."""
    return sqrt(with_y * with_w / (1 - with_w)) / max(f, 1e-12)


def measure_sensitivity(
    fit: PartlyLinear, sample: Sample, y: Floats, w: Floats, controls: Sequence[Variable]
) -> Strengths:
    """The strengths of W and of the controls, for a fit with one slope."""
    f = abs(fit.theta[0]) / (np.linalg.norm(fit.weights[0]) * np.linalg.norm(fit.errors) + 1e-300)
    # A category's first level is the reference.
    blocks = [one.columns[1:] if len(one.levels) > 2 else one.columns for one in controls]
    width = sum(map(len, blocks))
    if not 0 < width <= min(len(y) / 2, _MOST_COLUMNS):
        return Strengths(float(f), None)
    z = standardise(sample.x[:, np.concatenate(blocks)], len(y))
    places = np.split(np.arange(width), np.cumsum([len(block) for block in blocks])[:-1])
    with_w = _partial_r2(w[:, 0], z, places, sample)
    with_y = _partial_r2(standardise(y, len(y)), np.hstack([z, w]), places, sample)
    at = int(np.argmax(with_w * with_y))
    return Strengths(float(f), Benchmark(controls[at].name, float(with_w[at]), float(with_y[at])))


def _partial_r2(y: Floats, x: Floats, places: Sequence[np.ndarray], sample: Sample) -> Floats:
    """The partial R² of each set of x's columns, given the rest."""
    within = sample.dependence.fixed_effects.weighted_by(sample.weights).remove
    x = np.column_stack([x, np.ones(len(y))])
    x, y = (within(weighted(part.astype(np.float64), sample.weights)) for part in (x, y))
    inverse = np.linalg.inv(x.T @ x + 1e-6 * np.eye(x.shape[1]))
    slopes = inverse @ (x.T @ y)
    explained = np.array([slopes[own] @ np.linalg.solve(inverse[np.ix_(own, own)], slopes[own]) for own in places])
    return np.minimum(explained / (explained + np.sum((y - x @ slopes) ** 2) + 1e-30), 1 - 1e-9)

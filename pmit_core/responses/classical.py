"""What each field's usual model reports: odds ratios from logistic regression, and hazard ratios from Cox's."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc, expit, fdtrc

from pmit_core.arrays import Floats, Indices, in_full, standardise, unit_sums
from pmit_core.inference.calibration import SMALLEST_PVALUE
from pmit_core.inference.sample import Roles, Sample, Variable
from pmit_core.inference.scores import beyond, orthonormal
from pmit_core.inference.shapes import SMALL_GROUP
from pmit_core.responses.hazards import cox_information, fit_cox

_FAINT = 1e-4
"""A penalty that keeps the slopes finite where a column separates the outcomes."""
_MOST_COLUMNS = 300
_MOST_STEPS = 50
_LARGEST_ERROR = 10
"""On a standardised column. Beyond it, the estimate is only that of the penalty."""


@dataclass(frozen=True)
class Coefficient:
    """The logarithm of a ratio, for one level against the first, or for one more unit of a number."""

    variable: str
    upper: str
    lower: str
    """Both are empty for a number."""
    estimate: float
    error: float


@dataclass(frozen=True)
class Classical:
    pvalue: float | None = None
    coefficients: tuple[Coefficient, ...] = ()


def logistic(sample: Sample, roles: Roles, variables: Sequence[Variable]) -> Classical:
    """The likelihood ratio test; with clusters or weights, Wald's with a robust variance."""
    y = 1.0 * (sample.y == sample.y.max())
    if len(roles.both) > min(y.sum(), (1 - y).sum(), _MOST_COLUMNS):
        return Classical()
    z, own = _bases(sample, roles)
    if not (count := own.shape[1]):
        return Classical()
    weights = np.ones(len(y)) if sample.weights is None else sample.weights / sample.weights.mean()
    without, x = np.column_stack([np.ones(len(y)), z]), np.column_stack([np.ones(len(y)), z, own])
    slopes, likelihood = _fit_logistic(x, y, weights)
    chances = expit(x @ slopes)
    covariance = np.linalg.inv((x.T * weights * chances * (1 - chances)) @ x + _FAINT * np.eye(x.shape[1]))
    if sample.clusters is None and sample.weights is None:
        pvalue = chdtrc(count, max(2 * (likelihood - _fit_logistic(without, y, weights)[1]), 0))
    else:
        sums = unit_sums(x * (weights * (y - chances))[:, None], sample.clusters) @ covariance
        covariance = sums.T @ sums * len(sums) / (len(sums) - 1)
        if count >= len(sums) - 1 or np.abs(x @ slopes).max() > 30:
            return Classical()
        wald = slopes[-count:] @ np.linalg.pinv(covariance[-count:, -count:]) @ slopes[-count:]
        pvalue = fdtrc(count, len(sums) - 1, wald / count)
    found = _coefficients(sample, variables, own, slopes[-count:], covariance[-count:, -count:])
    return Classical(max(float(pvalue), SMALLEST_PVALUE), found)


def cox(sample: Sample, roles: Roles, variables: Sequence[Variable], steps: Indices, happened: np.ndarray) -> Classical:
    """The likelihood ratio test. It takes rows to be independent, and needs more events than columns."""
    if sample.clusters is not None or len(roles.both) > happened.sum() / 2:
        return Classical()
    z, own = _bases(sample, roles)
    if not (count := own.shape[1]):
        return Classical()
    x = np.hstack([z, own])
    without, full = (fit_cox(columns, steps, happened, _FAINT) for columns in (z, x))
    pvalue = chdtrc(count, max(2 * (full.log_likelihood - without.log_likelihood), 0))
    slopes = np.linalg.lstsq(x, np.log(full.risks) - np.log(full.risks).mean())[0]
    covariance = np.linalg.inv(cox_information(x, full, steps, happened) + _FAINT * np.eye(x.shape[1]))
    found = _coefficients(sample, variables, own, slopes[-count:], covariance[-count:, -count:])
    return Classical(max(float(pvalue), SMALLEST_PVALUE), found)


def _bases(sample: Sample, roles: Roles) -> tuple[Floats, Floats]:
    """Uncorrelated standardised columns that span Z, and what W adds to it."""
    rows = len(sample.y)
    z, w = (standardise(sample.x[:, columns], rows).astype(np.float64) for columns in (roles.controls, roles.tested))
    basis = orthonormal(z)
    return basis * np.sqrt(rows), orthonormal(beyond(basis, w)) * np.sqrt(rows)


def _fit_logistic(x: Floats, y: Floats, weights: Floats) -> tuple[Floats, float]:
    """By Newton's method, with halved steps. Returns the slopes and the log likelihood."""

    def likelihood(slopes: Floats) -> float:
        return float(weights @ (y * (x @ slopes) - np.logaddexp(0, x @ slopes)) - _FAINT * slopes @ slopes / 2)

    slopes = np.zeros(x.shape[1])
    for _ in range(_MOST_STEPS):
        chances, before = expit(x @ slopes), likelihood(slopes)
        curvature = (x.T * weights * chances * (1 - chances)) @ x + _FAINT * np.eye(len(slopes))
        step = np.linalg.solve(curvature, x.T @ (weights * (y - chances)) - _FAINT * slopes)
        while likelihood(slopes + step) < before - 1e-9:
            step /= 2
        slopes = slopes + step
        if likelihood(slopes) - before < 1e-9:
            break
    return slopes, likelihood(slopes)


def _coefficients(
    sample: Sample, variables: Sequence[Variable], own: Floats, slopes: Floats, covariance: Floats
) -> tuple[Coefficient, ...]:
    """From the slopes of `own` back to the variables' columns, if those span it and none is a copy of others."""
    named = [
        (one, column, level)
        for one in variables
        for column, level in zip(one.columns[-max(len(one.levels) - 1, 1) :], one.levels[1:] or [""], strict=True)
    ]
    if len(variables) > SMALL_GROUP or len(named) != own.shape[1]:
        return ()
    raw = sample.x[:, [column for _, column, _ in named]]
    loadings = own.T @ standardise(raw, len(raw)) / len(raw)
    if np.linalg.cond(loadings) > 1e4:
        return ()
    back, found = np.linalg.inv(loadings), []
    for (variable, _, level), row, values in zip(named, back, raw.T, strict=True):
        if (error := float(np.sqrt(row @ covariance @ row))) < _LARGEST_ERROR:
            distinct = np.unique(values)
            ends = (level, variable.levels[0]) if level else ("", "")
            if not level and len(distinct) == 2:
                ends = in_full(distinct[1]), in_full(distinct[0])
            factor = float((np.ptp(distinct) if ends[0] else 1) / values.std())
            found.append(Coefficient(variable.name, *ends, factor * float(row @ slopes), factor * error))
    return tuple(found)

"""What each field's usual model reports: linear, logistic or Cox's regression, with odds or hazard ratios."""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc, expit, fdtrc

from pmit_core.arrays import Floats, Indices, in_full, standardise
from pmit_core.inference.contrasts.shapes import SMALL_GROUP
from pmit_core.inference.design import Design
from pmit_core.inference.distributions import SMALLEST_PVALUE
from pmit_core.inference.least_squares import orthonormal, residualise
from pmit_core.inference.score.t_statistic import ScoreTests
from pmit_core.learners.components import MOST_COMPONENTS
from pmit_core.responses.hazards import cox_information, fit_cox

_FAINT = 1e-4
"""A penalty that keeps the slopes finite where a column separates the outcomes."""
_MOST_COLUMNS = 300
"""Nobody reports a logistic regression with more, and its time grows with their cube."""
_MOST_STEPS = 50
"""Newton's method needs a handful of steps, unless a column separates the outcomes."""
_LARGEST_ERROR = 10
"""A standardised column with a larger standard error has an estimate that only the penalty keeps finite."""


@dataclass(frozen=True)
class Coefficient:
    """The logarithm of a ratio, for one level against the first, or for one more unit of a number."""

    variable: str
    upper: str
    lower: str
    """Both are empty for a number."""
    estimate: float
    standard_error: float


@dataclass(frozen=True)
class Classical:
    pvalue: float | None = None
    coefficients: tuple[Coefficient, ...] = ()


def linear_pvalue(design: Design) -> float | None:
    """The F-test of W's columns; with clusters or weights, the Wald test with the usual robust (CR1) variance.

    None where there are too many columns for it.
    """
    sample, rows = design.sample, len(design.sample.y)
    if len(design.predictors) > min(rows - 2, MOST_COMPONENTS):
        return None
    y, z, w = (standardise(part, rows) for part in (sample.y, sample.x[:, design.controls], sample.x[:, design.tested]))
    tests = ScoreTests.of(y.astype(np.float64), z, sample.dependence, sample.weights)
    own = orthonormal(tests.project(w))
    slopes, count = own.T @ tests.residuals, own.shape[1]
    errors, df = tests.residuals - own @ slopes, rows - tests.basis.shape[1] - count
    robust = sample.dependence.clusters is not None or sample.weights is not None
    if not robust:
        variance = np.eye(count) * max(float(errors @ errors), 1e-300) / df
    else:
        units = sample.dependence.unit_count
        variance = sample.dependence.covariance(own * errors[:, None]) * units / (units - 1) * (rows - 1) / df
        df = sample.dependence.df()
    if not count or np.linalg.matrix_rank(variance) < count or (robust and count >= df):
        return None
    return max(float(fdtrc(count, df, slopes @ np.linalg.solve(variance, slopes) / count)), SMALLEST_PVALUE)


def logistic(design: Design) -> Classical:
    """The likelihood ratio test; with clusters or weights, Wald's with a robust variance."""
    sample = design.sample
    y = 1.0 * (sample.y == sample.y.max())
    if len(design.predictors) > min(y.sum(), (1 - y).sum(), _MOST_COLUMNS):
        return Classical()
    z, own = _bases(design)
    if not (count := own.shape[1]):
        return Classical()
    weights = np.ones(len(y)) if sample.weights is None else sample.weights / sample.weights.mean()
    without, x = np.column_stack([np.ones(len(y)), z]), np.column_stack([np.ones(len(y)), z, own])
    slopes, likelihood = _fit_logistic(x, y, weights)
    chances = expit(x @ slopes)
    covariance = np.linalg.inv((x.T * weights * chances * (1 - chances)) @ x + _FAINT * np.eye(x.shape[1]))
    if sample.dependence.clusters is None and sample.weights is None:
        pvalue = chdtrc(count, max(2 * (likelihood - _fit_logistic(without, y, weights)[1]), 0))
    else:
        units, df = sample.dependence.unit_count, sample.dependence.df()
        influences = x * (weights * (y - chances))[:, None] @ covariance
        covariance = sample.dependence.covariance(influences) * units / (units - 1)
        if count >= df or np.abs(x @ slopes).max() > 30:
            return Classical()
        wald = slopes[-count:] @ np.linalg.pinv(covariance[-count:, -count:]) @ slopes[-count:]
        pvalue = fdtrc(count, df, wald / count)
    found = _coefficients(design, own, slopes[-count:], covariance[-count:, -count:])
    return Classical(max(float(pvalue), SMALLEST_PVALUE), found)


def cox(design: Design, steps: Indices, happened: np.ndarray) -> Classical:
    """The likelihood ratio test. It takes rows to be independent, and needs more events than columns."""
    if design.sample.dependence.clusters is not None or len(design.predictors) > happened.sum() / 2:
        return Classical()
    z, own = _bases(design)
    if not (count := own.shape[1]):
        return Classical()
    x = np.hstack([z, own])
    without, full = (fit_cox(columns, steps, happened, _FAINT) for columns in (z, x))
    pvalue = chdtrc(count, max(2 * (full.log_likelihood - without.log_likelihood), 0))
    slopes = np.linalg.lstsq(x, np.log(full.risks) - np.log(full.risks).mean())[0]
    covariance = np.linalg.inv(cox_information(x, full, steps, happened) + _FAINT * np.eye(x.shape[1]))
    found = _coefficients(design, own, slopes[-count:], covariance[-count:, -count:])
    return Classical(max(float(pvalue), SMALLEST_PVALUE), found)


def _bases(design: Design) -> tuple[Floats, Floats]:
    """Uncorrelated standardised columns that span Z, and what W adds to it."""
    sample, rows = design.sample, len(design.sample.y)
    z, w = (standardise(sample.x[:, columns], rows).astype(np.float64) for columns in (design.controls, design.tested))
    basis = orthonormal(z)
    return basis * np.sqrt(rows), orthonormal(residualise(basis, w)) * np.sqrt(rows)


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


def _coefficients(design: Design, own: Floats, slopes: Floats, covariance: Floats) -> tuple[Coefficient, ...]:
    """From the slopes of `own` back to the variables' columns, if those span it and none is a copy of others."""
    sample, variables = design.sample, design.tested_variables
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

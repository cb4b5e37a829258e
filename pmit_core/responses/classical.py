"""Linear, logistic and Cox's regression, which most runs give as a second opinion.

They are fitted here because loading statsmodels would add about a second to each of those runs.
"""

from dataclasses import replace

import numpy as np
from scipy.special import chdtrc, expit

from pmit_core.arrays import Floats, Indices, is_nested, standardise
from pmit_core.inference.design import Design
from pmit_core.inference.distributions import SMALLEST_PVALUE
from pmit_core.inference.score.t_statistic import ScoreTests
from pmit_core.learners.components import MOST_COMPONENTS
from pmit_core.responses.coefficients import MOST_COLUMNS, Classical, bases, coefficients, sandwich, wald
from pmit_core.responses.hazards import cox_information, fit_cox

_FAINT = 1e-4
"""A penalty that keeps the slopes finite where a column separates the outcomes."""
_MOST_STEPS = 50
"""Newton's method needs a handful of steps, unless a column separates the outcomes."""


def linear(design: Design) -> Classical:
    """The F-test of W's columns; with clusters or weights, Wald's test with the usual robust (CR1) variance."""
    sample, dependence, rows = design.sample, design.sample.dependence, len(design.sample.y)
    if len(design.predictors) > min(dependence.rows_left(2), MOST_COMPONENTS):
        return Classical()
    z, own = bases(design)
    if not own.size:
        return Classical()
    tests = ScoreTests.of(standardise(sample.y, rows).astype(np.float64), z, dependence, sample.weights)
    x = tests.project(own)
    inverse = np.linalg.inv(x.T @ x)
    slopes = inverse @ x.T @ tests.residuals
    errors, df = tests.residuals - x @ slopes, dependence.rows_left(tests.basis.shape[1] + own.shape[1])
    covariance = inverse * max(float(errors @ errors), 1e-300) / df
    if dependence.clusters is not None or sample.weights is not None:
        # Levels that lie within the clusters cost a cluster-robust variance nothing (Cameron and Miller 2015).
        free = sum(codes.max() for codes in dependence.fixed_effects.categories if is_nested(codes, dependence.units))
        covariance, df = sandwich(x * errors[:, None] @ inverse, dependence) * (rows - 1) / (df + free), dependence.df()
    found, scale = wald(design, own, slopes, covariance, df), float(sample.y.std())
    in_units_of_y = (
        replace(one, estimate=scale * one.estimate, standard_error=scale * one.standard_error)
        for one in found.coefficients
    )
    return Classical(found.pvalue, tuple(in_units_of_y), df)


def logistic(design: Design) -> Classical:
    """The likelihood ratio test; with clusters or weights, Wald's with a robust variance."""
    sample, dependence = design.sample, design.sample.dependence
    y = 1.0 * (sample.y == sample.y.max())
    if len(design.predictors) + dependence.fixed_effects.count > min(y.sum(), (1 - y).sum(), MOST_COLUMNS):
        return Classical()
    z, own = bases(design)
    if not (count := own.shape[1]):
        return Classical()
    weights = np.ones(len(y)) if sample.weights is None else sample.weights / sample.weights.mean()
    levels = [np.eye(codes.max() + 1)[codes] for codes in dependence.fixed_effects.categories]
    without = np.column_stack([np.ones(len(y)), *levels, z])
    x = np.hstack([without, own])
    slopes, likelihood = _fit_logistic(x, y, weights)
    chances = expit(x @ slopes)
    covariance = np.linalg.inv((x.T * weights * chances * (1 - chances)) @ x + _FAINT * np.eye(x.shape[1]))
    if dependence.clusters is None and sample.weights is None:
        pvalue = chdtrc(count, max(2 * (likelihood - _fit_logistic(without, y, weights)[1]), 0))
        found = coefficients(design, own, slopes[-count:], covariance[-count:, -count:])
        return Classical(max(float(pvalue), SMALLEST_PVALUE), found)
    if np.abs(x @ slopes).max() > 30:
        return Classical()
    influences = x * (weights * (y - chances))[:, None] @ covariance[:, -count:]
    return wald(design, own, slopes, sandwich(influences, dependence), dependence.df())


def cox(design: Design, steps: Indices, happened: np.ndarray) -> Classical:
    """The likelihood ratio test. It takes rows to be independent, and needs more events than columns."""
    if design.sample.dependence.clusters is not None or len(design.predictors) > happened.sum() / 2:
        return Classical()
    z, own = bases(design)
    if not (count := own.shape[1]):
        return Classical()
    x = np.hstack([z, own])
    without, full = (fit_cox(columns, steps, happened, _FAINT) for columns in (z, x))
    pvalue = chdtrc(count, max(2 * (full.log_likelihood - without.log_likelihood), 0))
    slopes = np.linalg.lstsq(x, np.log(full.risks) - np.log(full.risks).mean())[0]
    covariance = np.linalg.inv(cox_information(x, full, steps, happened) + _FAINT * np.eye(x.shape[1]))
    found = coefficients(design, own, slopes[-count:], covariance[-count:, -count:])
    return Classical(max(float(pvalue), SMALLEST_PVALUE), found)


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

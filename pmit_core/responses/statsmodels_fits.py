"""The usual models for rates, matched sets and ordered levels, as statsmodels fits them.

Each imports it only when it is called, since that takes about a second.
"""

import warnings
from collections.abc import Callable
from functools import wraps

import numpy as np

from pmit_core.arrays import Floats
from pmit_core.inference.design import Design
from pmit_core.inference.least_squares import weighted
from pmit_core.responses.coefficients import MOST_COLUMNS, Classical, bases, sandwich, wald

_MOST_SWEEPS = 50
"""Fixed effects and slopes are fitted in turn, which needs a handful of sweeps unless a column separates the zeros."""
_MOST_ORDINAL_WORK = 3e6
"""The rows times the square of the parameters. The model's derivatives are numerical, so more take many seconds."""


def _none_if_it_fails(fit: Callable[[Design, Floats, Floats], Classical]) -> Callable[[Design], Classical]:
    """A second opinion that cannot be fitted is left out, and does not stop the run.

    `fit` is also given the model's columns, and the last of those, which stand for W.
    """

    @wraps(fit)
    def guarded(design: Design) -> Classical:
        if len(design.predictors) > min(design.sample.dependence.rows_left(0) / 2, MOST_COLUMNS):
            return Classical()
        z, own = bases(design)
        with warnings.catch_warnings(record=True), np.errstate(all="ignore"):
            try:
                return fit(design, np.hstack([z, own]), own) if own.size else Classical()
            except (np.linalg.LinAlgError, ValueError, RecursionError):
                return Classical()

    return guarded


@_none_if_it_fails
def poisson(design: Design, x: Floats, own: Floats) -> Classical:
    """With the exposure as an offset, and robust errors, so that the counts may vary more than Poisson's do."""
    from statsmodels.genmod.families import Poisson
    from statsmodels.genmod.generalized_linear_model import GLM

    sample, dependence = design.sample, design.sample.dependence
    assert sample.weights is not None
    # With robust errors the counts' scale does not matter.
    counts, means, slopes = sample.y * sample.weights / np.mean(sample.y * sample.weights), sample.weights, 0.0
    x = x if dependence.fixed_effects else np.column_stack([np.ones(len(x)), x])
    for _ in range(_MOST_SWEEPS):
        for codes in dependence.fixed_effects.categories:  # Each level's fitted total is its observed one.
            means = means * ((np.bincount(codes, counts) + 1e-9) / np.bincount(codes, means))[codes]
        # Columns that are centred within the levels leave those totals nearly as they are.
        centred = weighted(dependence.fixed_effects.weighted_by(means).remove(weighted(x, means)), 1 / means)
        fit = GLM(counts, centred, Poisson(), offset=np.log(means)).fit(start_params=np.zeros(x.shape[1]))
        means, slopes = fit.mu, slopes + fit.params
        if np.abs(fit.params).max() < 1e-6:
            covariance = sandwich(centred * (counts - means)[:, None] @ fit.normalized_cov_params, dependence)
            return wald(design, own, np.asarray(slopes), covariance, dependence.df())
    return Classical()


@_none_if_it_fails
def conditional_logistic(design: Design, x: Floats, own: Floats) -> Classical:
    """Given the number of cases in each level of the fixed effects."""
    from statsmodels.discrete.conditional_models import ConditionalLogit

    y, [sets] = 1.0 * (design.sample.y == design.sample.y.max()), design.sample.dependence.fixed_effects.categories
    fit = ConditionalLogit(y, x, groups=sets).fit(maxiter=200)
    return wald(design, own, fit.params, fit.cov_params())


@_none_if_it_fails
def ordinal_logistic(design: Design, x: Floats, own: Floats) -> Classical:
    """The proportional odds model. Its ratios are those of the odds of a higher level."""
    sample, dependence = design.sample, design.sample.dependence
    too_slow = len(x) * (x.shape[1] + sample.y.max()) ** 2 > _MOST_ORDINAL_WORK
    if too_slow or sample.weights is not None or dependence.fixed_effects:
        return Classical()
    from statsmodels.miscmodels.ordinal_model import OrderedModel

    model = OrderedModel(sample.y, x, distr="logit")
    fit = model.fit(method="bfgs", maxiter=200, gtol=1e-6, disp=False)
    covariance, df, slopes = np.asarray(fit.cov_params()), None, slice(x.shape[1])
    if dependence.clusters is not None:
        covariance, df = sandwich(model.score_obs(fit.params) @ covariance, dependence), dependence.df()
    return wald(design, own, fit.params[slopes], covariance[slopes, slopes], df)

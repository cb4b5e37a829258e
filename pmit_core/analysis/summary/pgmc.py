"""The pGMC's interval at a given confidence level, and how well the models predict."""

import numpy as np

from pmit_core.analysis.fits import EffectFits
from pmit_core.analysis.records.pgmc import FEWEST_ROWS, EffectResult, GroupedFit, PredictionErrors, Predictions
from pmit_core.analysis.settings import Settings
from pmit_core.analysis.summary import warnings as notices
from pmit_core.arrays import Floats
from pmit_core.inference import effect, rubin
from pmit_core.inference.cross_fitted import from_errors
from pmit_core.inference.effect import Interval
from pmit_core.notices import Notice
from pmit_core.responses.base import About

_MOST_GROUPS = 25
"""In the plot of the predictions. More points would only add noise."""


def summarise_effect(fits: EffectFits, settings: Settings, rejected: bool | None) -> EffectResult:
    level, errors = settings.confidence_level, (fits.control_errors, fits.full_errors)
    paper = _papers_interval(fits, level)
    warnings: list[Notice] = []
    if fits.spaces is not None:
        raw = effect.measure(fits.spaces, fits.pooled_pvalue, level)
    else:
        assert paper and fits.full_errors is not None
        raw = paper
        warnings += notices.about_models(fits.response, fits.control_errors, fits.full_errors, fits.clusters)
        warnings += notices.about_papers_interval(raw, rejected)
    unclipped = raw.estimate, raw.low, raw.high
    estimate, low, high = (min(max(value, 0.0), 1.0) for value in unclipped)
    left = float(np.mean(fits.control_errors**2)) / fits.variance
    r2, predictions = (1 - left, 1 - left * (1 - raw.estimate)), Predictions(fits.response, *errors)
    both = () if fits.full_errors is None else (fits.control_errors, fits.full_errors)
    return EffectResult(
        estimate,
        low,
        high,
        raw.standard_error,
        *unclipped,
        *r2,
        tuple(warnings),
        predictions,
        fits.spaces is None,
        paper,
        grouped_fits=tuple(grouped_fit(fits.response, one) for one in both),
    )


def _papers_interval(fits: EffectFits, level: float) -> Interval | None:
    each = [
        from_errors(one.control_errors, one.full_errors, one.clusters, level)
        for one in fits.imputations or (fits,)
        if one.full_errors is not None
    ]
    return rubin.interval(each, level) if len(each) > 1 else next(iter(each), None)


def grouped_fit(response: Floats, errors: Floats) -> GroupedFit:
    predicted = response - errors
    count = int(np.clip(len(response) // FEWEST_ROWS, 1, _MOST_GROUPS))
    groups = np.array_split(np.argsort(predicted, kind="stable"), count)
    means = [np.array([values[rows].mean() for rows in groups]) for values in (predicted, response, errors**2)]
    return GroupedFit(means[0], means[1], np.sqrt(means[2]))


def prediction_errors(fits: EffectFits, about: About) -> PredictionErrors | None:
    """Only for a plain mean of complete rows. Other errors are weighted, or are not in the response's units."""
    if about.extends_paper or fits.imputations:
        return None

    def size(errors: np.ndarray) -> float:
        if not about.chances:
            return float(np.mean(np.abs(errors)))
        middle = fits.response.min() + 0.5
        return float(np.mean((fits.response - errors > middle) != (fits.response > middle)))

    return PredictionErrors(size(fits.control_errors), None if fits.full_errors is None else size(fits.full_errors))

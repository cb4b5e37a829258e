"""The pGMC's interval at a given confidence level, and how well the models predict."""

import numpy as np

from pmit_core.analysis.evidence.record import Evidence
from pmit_core.analysis.records.pgmc import FEWEST_ROWS, AddedValue, EffectResult, GroupedFit, PredictionErrors
from pmit_core.analysis.settings import Settings
from pmit_core.analysis.summary import warnings
from pmit_core.arrays import Floats
from pmit_core.inference.added_value import Gain
from pmit_core.inference.distributions import t_with
from pmit_core.notices import Notice
from pmit_core.responses.base import About

_MOST_GROUPS = 25
"""In the plot of the predictions. More points would only add noise."""


def summarise_effect(found: Evidence, settings: Settings, rejected: bool | None) -> EffectResult:
    """`rejected` is None where no test is reported."""
    pgmc, level = found.pgmc, settings.confidence_level
    assert pgmc is not None
    raw, predictions, notices = pgmc.interval(found.pooled.pvalue, level), pgmc.predictions, list[Notice]()
    if pgmc.spaces is None and pgmc.cross_fitted:
        notices += warnings.about_models(predictions, pgmc.cross_fitted)
        notices += warnings.about_papers_interval(raw, rejected)
    estimate, low, high = (min(max(value, 0.0), 1.0) for value in (raw.estimate, raw.low, raw.high))
    errors = () if predictions.full_errors is None else (predictions.control_errors, predictions.full_errors)
    return EffectResult(
        estimate,
        low,
        high,
        raw.standard_error,
        raw.estimate,
        raw.low,
        raw.high,
        r2_controls=1 - pgmc.unexplained,
        r2_full=1 - pgmc.unexplained * (1 - raw.estimate),
        warnings=tuple(notices),
        predictions=predictions,
        cross_fitted=pgmc.spaces is None,
        paper=pgmc.cross_fitted.interval(level) if pgmc.cross_fitted else None,
        grouped_fits=tuple(grouped_fit(predictions.response, own) for own in errors),
    )


def added_value(gain: Gain | None, level: float) -> AddedValue | None:
    if gain is None:
        return None
    size, margin = gain.with_w - gain.without, t_with(1 - level, gain.df) * gain.standard_error
    return AddedValue(gain.measure, gain.without, gain.with_w, size - margin, size + margin)


def grouped_fit(response: Floats, errors: Floats) -> GroupedFit:
    predicted = response - errors
    count = int(np.clip(len(response) // FEWEST_ROWS, 1, _MOST_GROUPS))
    groups = np.array_split(np.argsort(predicted, kind="stable"), count)
    means = [np.array([values[rows].mean() for rows in groups]) for values in (predicted, response, errors**2)]
    return GroupedFit(means[0], means[1], np.sqrt(means[2]))


def prediction_errors(found: Evidence, about: About) -> PredictionErrors | None:
    """Only for a plain mean of complete rows. Other errors are weighted, or are not in the response's units."""
    if (
        about.extends_paper
        or about.noun == "rate"
        or found.imputation_variance is not None
        or found.pgmc is None
        or found.is_screened
    ):
        return None
    fits = found.pgmc.predictions

    def size(errors: np.ndarray) -> float:
        if not about.chances:
            return float(np.mean(np.abs(errors)))
        middle = fits.response.min() + 0.5
        return float(np.mean((fits.response - errors > middle) != (fits.response > middle)))

    return PredictionErrors(size(fits.control_errors), None if fits.full_errors is None else size(fits.full_errors))

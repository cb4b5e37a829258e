"""From held-out predictions to the numbers that users read. Nothing here fits a model.

A `Result` holds everything that is shown of a hypothesis, so that a saved one needs no computing.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy.special import stdtrit

from pmit_core.analysis import notices
from pmit_core.analysis.fits import EffectFits, Fits
from pmit_core.analysis.notices import Notice
from pmit_core.analysis.reported_tests import TestResult, summarise_test
from pmit_core.analysis.settings import Settings
from pmit_core.arrays import Indices
from pmit_core.inference import combine, effect, rubin
from pmit_core.inference.cross_fitted import from_errors
from pmit_core.inference.effect import Interval
from pmit_core.inference.shapes import Shape
from pmit_core.responses.base import About


@dataclass(frozen=True)
class Predictions:
    """Each row's response, and the held-out errors of the models on Z and on Z and W, as `EffectFits` has them."""

    response: np.ndarray
    control_errors: np.ndarray
    full_errors: np.ndarray | None
    """None where the pooled test was so far from rejecting that the model with W was not fitted."""


@dataclass(frozen=True)
class EffectResult:
    """The pGMC and its interval, held inside [0, 1]. The `raw_` fields are as computed."""

    estimate: float
    low: float
    high: float
    standard_error: float
    raw_estimate: float
    raw_low: float
    raw_high: float
    r2_controls: float
    r2_full: float
    """What `r2_controls` and the estimate add up to."""
    warnings: tuple[Notice, ...]
    predictions: Predictions = field(repr=False, compare=False)
    cross_fitted: bool | None = None
    """Whether it is the paper's, as under the paper's protocol. Older versions, which mixed the two, have None."""
    paper: Interval | None = None
    """The paper's cross-fitted estimate with the user's learner, wherever the model with W was fitted."""
    notes: tuple[str, ...] = ()
    """From `pgmc`. An analysis has them in `data.notes`."""


@dataclass(frozen=True)
class Contrast:
    """The mean of Y, or another measure, where `variable` is `upper`, less that where it is `lower`."""

    label: str
    estimate: float
    low: float
    high: float
    variable: str
    upper: str
    lower: str
    quartiles: bool
    within_group: bool
    """Whether the rest of W was held fixed, as well as Z."""
    measure: int = 0
    """Its place among the analysis's measures, such as the chances of classes."""
    determined: bool = True
    """False where its interval is longer than the response's whole range, or lies beyond it."""


@dataclass(frozen=True)
class Profile:
    """The mean of Y along one variable. Analyses saved by older versions have only the first four fields."""

    variable: str
    levels: tuple[str, ...]
    """Empty for a number, whose grid is `values`."""
    values: np.ndarray
    means: np.ndarray
    margins: np.ndarray | None = None
    """Half of each mean's interval."""
    counts: np.ndarray | None = None
    bends: bool = False
    depends_on: str = ""
    measure: int = 0


@dataclass(frozen=True)
class Result:
    """One hypothesis of an analysis. The adjusted p-values allow for all of its hypotheses."""

    name: str
    test: TestResult
    effect: EffectResult
    pvalue_holm: float
    pvalue_bh: float
    significant: bool
    """Whether Holm's p-value is at most α."""
    warnings: tuple[Notice, ...]
    second_opinions: dict[str, float]
    profiles: tuple[Profile, ...] = field(repr=False, compare=False)
    contrasts: tuple[Contrast, ...] = ()
    regression_pvalue: float | None = None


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
    )


def _papers_interval(fits: EffectFits, level: float) -> Interval | None:
    each = [
        from_errors(one.control_errors, one.full_errors, one.clusters, level)
        for one in fits.imputations or (fits,)
        if one.full_errors is not None
    ]
    return rubin.interval(each, level) if len(each) > 1 else next(iter(each), None)


def summarise_all(
    all_fits: Sequence[Fits], settings: Settings, row_numbers: Indices, about_data: tuple[Notice, ...], about: About
) -> list[Result]:
    tests = [summarise_test(fits.test, settings, row_numbers) for fits in all_fits]
    pvalues = [test.pvalue for test in tests]
    results = []
    for fits, test, holm, bh in zip(
        all_fits, tests, combine.holm(pvalues), combine.benjamini_hochberg(pvalues), strict=True
    ):
        size = summarise_effect(fits.effect, settings, test.pvalue <= settings.alpha)
        warnings = (*about_data, *test.warnings, *size.warnings)
        significant, level = bool(holm <= settings.alpha), settings.confidence_level
        adjusted = float(holm), float(bh), significant
        # A spline was chosen at 5% with no allowance for the search, so without evidence its bends are likely chance.
        shapes = [one if significant else one.straight or one for one in fits.description.shapes]
        profiles, named = tuple(_profile(shape, level) for shape in shapes), len({one.variable for one in shapes}) > 1
        contrasts = tuple(one for shape in shapes for one in _contrasts(shape, level, named, about))
        described = profiles, contrasts, fits.description.regression_pvalue
        results.append(Result(fits.name, test, size, *adjusted, warnings, fits.second_opinions, *described))
    return results


def _t_quantile(shape: Shape, level: float) -> float:
    return float(stdtrit(shape.freedom, (1 + level) / 2))


def _profile(shape: Shape, level: float) -> Profile:
    curve = shape.values, shape.means, _t_quantile(shape, level) * shape.errors, shape.counts
    return Profile(shape.variable, shape.levels, *curve, shape.bends, shape.depends_on, shape.measure)


def _contrasts(shape: Shape, level: float, named: bool, about: About) -> Iterator[Contrast]:
    names = [*filter(None, [about.measures[shape.measure].label]), *([shape.variable] if named else [])]
    for one in shape.differences:
        label = f"{one.upper} vs {one.lower}"
        label = f"upper vs lower quartile ({label})" if one.quartiles else label
        margin = _t_quantile(shape, level) * one.error
        low, high = one.estimate - margin, one.estimate + margin
        compared = shape.variable, one.upper, one.lower, one.quartiles, shape.within_group, shape.measure
        span = 1.0 if about.chances else shape.span
        determined = high - low <= span and low <= span and high >= -span
        yield Contrast(": ".join([*names, label]), one.estimate, low, high, *compared, determined)

"""From held-out predictions to the numbers that users read. Nothing here fits a model.

A `Result` holds everything that is shown of a hypothesis, so that a saved one needs no computing.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from pmit_core.analysis import notices
from pmit_core.analysis.fits import Fits, TestFits
from pmit_core.analysis.notices import Notice
from pmit_core.analysis.settings import Settings
from pmit_core.arrays import Indices
from pmit_core.inference import combine, effect
from pmit_core.inference.effect import EffectFits
from pmit_core.inference.evidence import Evidence
from pmit_core.inference.shapes import Shape
from pmit_core.inference.statistic import SplitFit, decompose
from pmit_core.responses.base import About


@dataclass(frozen=True)
class SplitRow:
    split: int
    pvalue: float
    pvalue_without_enhancement: float
    statistic: float
    split_noise: float
    learned_signal: float
    enhancement: float
    training_rows: int
    test_rows: int
    r2_controls: float
    r2_full: float


@dataclass(frozen=True)
class PatternRow:
    """The statistic of all test rows together, with the best pattern of one kind as ĝ."""

    pattern: str
    pvalue: float
    statistic: float
    critical_value: float
    split_noise: float
    learned_signal: float
    enhancement: float
    share_of_level: float
    searched: int


@dataclass(frozen=True)
class XiRow:
    xi: float
    shuffles: int
    rejections: int
    pvalues: tuple[float, ...] = ()
    """The shuffles' own. Analyses saved by older versions lack them."""


@dataclass(frozen=True)
class TestResult:
    """The outcome of pMIT."""

    __test__ = False  # not a pytest class

    pvalue: float
    pvalue_without_enhancement: float
    xi: float
    warnings: tuple[Notice, ...]
    split_rows: tuple[SplitRow, ...] = field(repr=False)
    pattern_rows: tuple[PatternRow, ...] = field(repr=False)
    xi_rows: tuple[XiRow, ...] = field(repr=False)

    @cached_property
    def splits(self) -> pd.DataFrame:
        """One row a split. statistic = split_noise + learned_signal + enhancement."""
        return pd.DataFrame(map(vars, self.split_rows))

    @cached_property
    def patterns(self) -> pd.DataFrame:
        """One row for each kind of pattern; the smallest p-value is the pooled test's. Empty under `paper`."""
        return pd.DataFrame(map(vars, self.pattern_rows))


@dataclass(frozen=True)
class Predictions:
    """Each row's response, and the held-out errors of the two models behind the pGMC, as `EffectFits` has them."""

    response: np.ndarray
    control_errors: np.ndarray
    full_errors: np.ndarray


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
    warnings: tuple[Notice, ...]
    predictions: Predictions = field(repr=False, compare=False)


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


def summarise_test(fits: TestFits, settings: Settings, row_numbers: Indices) -> TestResult:
    tau, alpha, rule, outcome = settings.tau, settings.alpha, settings.rule, fits.outcome
    pvalue, plain = (outcome.pvalue(value, rule, fits.subsamples) for value in (tau, 0.0))
    xi_rows = tuple(
        XiRow(one.xi, len(one.shuffles), one.rejections(tau, alpha), one.pvalues(tau)) for one in fits.xi_trials
    )
    warnings: list[Notice] = []
    if rule != "pooled":
        warnings += notices.about_splits(outcome.splits, pvalue <= alpha, tau, alpha)
    if fits.evidence:
        warnings += notices.about_overlap(fits.evidence.overlap, pvalue <= alpha)
    if fits.without_outliers:
        rows, rerun = fits.without_outliers
        unit = "image" if fits.evidence and fits.evidence.overlap.retold is not None else "data row"
        warnings += notices.about_rows(row_numbers[rows], unit, pvalue, rerun.pvalue(tau, rule, fits.subsamples), alpha)
    xi_failed = bool(xi_rows) and xi_rows[-1].rejections > alpha * xi_rows[-1].shuffles
    warnings += notices.about_settings(settings.protocol, xi_failed)
    split_rows = tuple(_split_row(number, fit, tau) for number, fit in enumerate(fits.splits, start=1))
    pattern_rows = tuple(_pattern_rows(fits.evidence, tau, alpha)) if fits.evidence else ()
    return TestResult(pvalue, plain, fits.xi, tuple(warnings), split_rows, pattern_rows, xi_rows)


def summarise_effect(fits: EffectFits, settings: Settings, rejected: bool | None) -> EffectResult:
    raw, full_errors = effect.measure(fits, settings.confidence_level)
    errors = fits.weighted(fits.control_errors).mean(axis=0), full_errors
    warnings = (
        *(() if fits.evidence else notices.about_models(fits.response, *errors, fits.clusters)),
        *notices.about_interval(raw, rejected, effect.shortfall(fits, full_errors), settings.protocol),
    )
    unclipped = raw.estimate, raw.low, raw.high
    estimate, low, high = (min(max(value, 0.0), 1.0) for value in unclipped)
    r2_controls, r2_full = map(fits.explained, errors)
    predictions = Predictions(fits.response, *errors)
    return EffectResult(
        estimate, low, high, raw.standard_error, *unclipped, r2_controls, r2_full, warnings, predictions
    )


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
        adjusted = float(holm), float(bh), bool(holm <= settings.alpha)
        shapes, level = fits.description.shapes, settings.confidence_level
        profiles, named = tuple(_profile(shape, level) for shape in shapes), len({one.variable for one in shapes}) > 1
        contrasts = tuple(one for shape in shapes for one in _contrasts(shape, level, named, about))
        described = profiles, contrasts, fits.description.regression_pvalue
        results.append(Result(fits.name, test, size, *adjusted, warnings, fits.second_opinions, *described))
    return results


def _reach(shape: Shape, level: float) -> float:
    return float(stdtrit(shape.freedom, (1 + level) / 2))


def _profile(shape: Shape, level: float) -> Profile:
    curve = shape.values, shape.means, _reach(shape, level) * shape.errors, shape.counts
    return Profile(shape.variable, shape.levels, *curve, shape.bends, shape.depends_on, shape.measure)


def _contrasts(shape: Shape, level: float, named: bool, about: About) -> Iterator[Contrast]:
    names = [*filter(None, [about.measures[shape.measure].label]), *[shape.variable] * named]
    for one in shape.differences:
        label = f"{one.upper} vs {one.lower}"
        label = f"upper vs lower quartile ({label})" if one.quartiles else label
        margin = _reach(shape, level) * one.error
        low, high = one.estimate - margin, one.estimate + margin
        compared = shape.variable, one.upper, one.lower, one.quartiles, shape.within_group, shape.measure
        yield Contrast(": ".join([*names, label]), one.estimate, low, high, *compared)


def _split_row(number: int, fit: SplitFit, tau: float) -> SplitRow:
    parts, spread = decompose(fit), max(float(fit.response.var()), 1e-300)
    return SplitRow(
        number,
        parts.pvalue(tau),
        parts.pvalue(0),
        parts.statistic(tau),
        parts.noise,
        parts.learned,
        tau * parts.enhancement,
        fit.training_rows,
        len(fit.rows),
        1 - float(np.mean(fit.residuals**2)) / spread,
        1 - float(np.mean((fit.residuals - fit.signal) ** 2)) / spread,
    )


def _pattern_rows(evidence: Evidence, tau: float, alpha: float) -> Iterator[PatternRow]:
    """ĝ has mean zero over all rows, so its enhancement is τ times its learned signal."""
    for lead in evidence.leads:
        law, noise = lead.law, evidence.noise
        learned = lead.t**2 if lead.t > 0 or law.dimensions is None else 0.0
        statistic, critical = (noise + (1 + tau) * value for value in (learned, law.critical(alpha) ** 2))
        yield PatternRow(
            lead.kind, lead.pvalue, statistic, critical, noise, learned, tau * learned, law.share, law.searched
        )

"""From held-out predictions to the numbers that users read. Nothing here fits a model."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from pmit_core.arrays import Floats, Indices
from pmit_core.fitting import EffectFits, Fits, TestFits
from pmit_core.inference import combine, diagnostics, effect
from pmit_core.inference.diagnostics import Notice
from pmit_core.inference.statistic import combined_pvalue, decompose
from pmit_core.settings import Settings


@dataclass(frozen=True)
class TestResult:
    """The outcome of pMIT."""

    __test__ = False  # not a pytest class

    pvalue: float
    pvalue_without_enhancement: float
    xi: float
    warnings: tuple[Notice, ...]
    _fits: TestFits = field(repr=False, compare=False)
    _tau: float = field(repr=False)

    @cached_property
    def splits(self) -> pd.DataFrame:
        """One row a split. statistic = split_noise + learned_signal + enhancement."""
        rows = []
        for number, fit in enumerate(self._fits.splits, start=1):
            parts, spread = decompose(fit), max(float(fit.response.var()), 1e-300)
            rows.append(
                {
                    "split": number,
                    "pvalue": parts.pvalue(self._tau),
                    "pvalue_without_enhancement": parts.pvalue(0),
                    "statistic": parts.statistic(self._tau),
                    "split_noise": parts.noise,
                    "learned_signal": parts.learned,
                    "enhancement": self._tau * parts.enhancement,
                    "training_rows": fit.training_rows,
                    "test_rows": len(fit.rows),
                    "r2_controls": 1 - np.mean(fit.residuals**2) / spread,
                    "r2_full": 1 - np.mean((fit.residuals - fit.signal) ** 2) / spread,
                }
            )
        return pd.DataFrame(rows)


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


def summarise_test(fits: TestFits, settings: Settings) -> TestResult:
    tau, alpha, parts = settings.tau, settings.alpha, [decompose(split) for split in fits.splits]
    pvalue, plain = (combined_pvalue(parts, value, settings.combine, fits.subsamples) for value in (tau, 0.0))
    last = fits.xi_trials[-1] if fits.xi_trials else None
    xi_failed = last is not None and last.rejections(tau, alpha) > alpha * len(last.shuffles)
    warnings = (
        *diagnostics.about_splits(parts, pvalue <= alpha, tau, alpha),
        *diagnostics.about_proxy(fits.proxy, pvalue <= alpha),
        *diagnostics.about_settings(settings.protocol, tau, xi_failed),
    )
    return TestResult(pvalue, plain, fits.xi, warnings, fits, tau)


def summarise_effect(
    fits: EffectFits, settings: Settings, learner: str, row_numbers: Indices, rejected: bool | None
) -> EffectResult:
    errors = fits.control_errors, fits.full_errors
    raw = effect.interval(*errors, fits.clusters, settings.confidence_level)
    warnings = (
        *diagnostics.about_models(fits.response, *errors, fits.clusters),
        *diagnostics.about_rows(*errors, row_numbers, raw.low > 0 if rejected is None else rejected),
        *diagnostics.about_interval(raw, rejected, fits.estimate_from_half, learner, settings.protocol),
    )
    estimate, low, high = (min(max(value, 0.0), 1.0) for value in (raw.estimate, raw.low, raw.high))
    r2_controls, r2_full = (1 - float(np.mean(error**2) / fits.response.var()) for error in errors)
    return EffectResult(
        estimate, low, high, raw.standard_error, raw.estimate, raw.low, raw.high, r2_controls, r2_full, warnings
    )


def summarise_all(
    all_fits: tuple[Fits, ...], settings: Settings, learner: str, row_numbers: Indices, about_data: tuple[Notice, ...]
) -> list[Result]:
    tests = [summarise_test(fits.test, settings) for fits in all_fits]
    pvalues = [test.pvalue for test in tests]
    results = []
    for fits, test, holm, bh in zip(
        all_fits, tests, combine.holm(pvalues), combine.benjamini_hochberg(pvalues), strict=True
    ):
        size = summarise_effect(fits.effect, settings, learner, row_numbers, test.pvalue <= settings.alpha)
        warnings = (*about_data, *test.warnings, *size.warnings)
        significant = bool(holm <= settings.alpha)
        results.append(
            Result(fits.name, test, size, float(holm), float(bh), significant, warnings, fits.second_opinions)
        )
    return results


def model_notices(fits: TestFits, row_numbers: Indices, rejected: bool) -> tuple[Notice, ...]:
    """The checks of the models from the splits alone, for a test run without its pGMC."""
    rows, position = np.unique(np.concatenate([split.rows for split in fits.splits]), return_inverse=True)

    def by_row(values: list[np.ndarray]) -> Floats:
        return np.bincount(position, np.concatenate(values)) / np.bincount(position)

    response = by_row([split.response for split in fits.splits])
    control_errors = by_row([split.residuals for split in fits.splits])
    full_errors = control_errors - by_row([split.signal for split in fits.splits])
    return (
        *diagnostics.about_models(response, control_errors, full_errors, None),
        *diagnostics.about_rows(control_errors, full_errors, row_numbers[rows], rejected),
    )

"""The migration from version 1: the numbers that pMIT 0.1 reported. Its constants are history, and must not change.

Only published formulas are shared with today's method. The fixtures of version 1 hold those still.
"""

import numpy as np
from scipy.special import chdtrc

from pmit_core.analysis.records.analysis import Result
from pmit_core.analysis.records.pgmc import EffectResult, Predictions
from pmit_core.analysis.records.tests import EarlierResult, SplitRow, TestResult, XiRow
from pmit_core.analysis.settings import Settings
from pmit_core.arrays import unit_sums
from pmit_core.inference.dependence import clustered
from pmit_core.inference.distributions import critical_value
from pmit_core.inference.multiplicity import benjamini_hochberg, holm
from pmit_core.inference.pgmc.cross_fitted import CrossFitted
from pmit_core.inference.pmit import combination
from pmit_core.storage import layout, version1_words
from pmit_core.storage import version1_layout as old


def migrate(file: old.File) -> layout.File:
    was = file.analysis
    tests = [_test(fits.test, was.settings) for fits in was.fits]
    pvalues, results = [test.pvalue for test in tests], []
    for fits, test, by_holm, bh in zip(was.fits, tests, holm(pvalues), benjamini_hochberg(pvalues), strict=True):
        effect = _effect(fits.effect, was, test.pvalue <= was.settings.alpha)
        adjusted = float(by_holm), float(bh), bool(by_holm <= was.settings.alpha)
        warnings = (*was.data.notices, *test.warnings, *effect.warnings)
        results.append(Result(fits.name, test, effect, *adjusted, warnings, fits.second_opinions, fits.profiles))
    asked = was.data, was.question, was.settings, was.learner, was.wordings
    return layout.File(
        layout.ReportedAnalysis(*asked, results, was.finished, was.versions, methods=version1_words.methods(was)),
        file.runs,
    )


def _test(fits: old.Test, settings: Settings) -> TestResult:
    tau, alpha, parts = settings.tau, settings.alpha, [_parts(split) for split in fits.splits]

    def combined(tau: float) -> float:
        if settings.combine == "rank":
            table = np.array([[_statistic(one, tau) for one in subsample] for subsample in fits.subsamples])
            return combination.rank_transformed([_statistic(one, tau) for one in parts], table)
        return (combination.cauchy if settings.combine == "cauchy" else combination.quantile)(
            [_pvalue(one, tau) for one in parts]
        )

    splits = tuple(
        SplitRow(
            number,
            _pvalue(one, tau),
            _pvalue(one, 0),
            _statistic(one, tau),
            one.noise,
            one.learned,
            tau * one.enhancement,
            split.training_rows,
            len(split.response),
            _r2(split.response, split.residuals),
            _r2(split.response, split.residuals - split.signal),
        )
        for number, (split, one) in enumerate(zip(fits.splits, parts, strict=True), start=1)
    )
    trials = tuple(
        XiRow(trial.xi, len(trial.shuffles), sum(_pvalue(one, tau) <= alpha for one in trial.shuffles))
        for trial in fits.xi_trials
    )
    warnings = version1_words.about_test(splits, trials, fits.proxy, combined(tau) <= alpha, settings)
    earlier = EarlierResult(combined(0.0), splits, ())
    return TestResult(combined(tau), fits.xi, tuple(warnings), trials, earlier=earlier)


def _effect(fits: old.Effect, analysis: old.Analysis, rejected: bool) -> EffectResult:
    errors = fits.control_errors, fits.full_errors
    raw = CrossFitted.of(*errors, clustered(len(fits.response), fits.clusters)).interval(
        analysis.settings.confidence_level
    )
    unclipped = raw.estimate, raw.low, raw.high
    estimate, low, high = (min(max(value, 0.0), 1.0) for value in unclipped)
    r2 = _r2(fits.response, errors[0]), _r2(fits.response, errors[1])
    warnings = tuple(version1_words.about_effect(fits, raw, analysis, rejected))
    predictions = Predictions(fits.response, *errors)
    return EffectResult(estimate, low, high, raw.standard_error, *unclipped, *r2, warnings, predictions)


def _parts(fit: old.Split) -> old.Parts:
    """With evidence, the noise had weight 0.8, and ĝ was shrunk to the χ²₁ quantile of evidence / 0.3."""
    residuals, signal, rows = fit.residuals, fit.signal, len(fit.residuals)
    variance = fit.variance or float(residuals @ residuals) / rows
    if variance == 0:
        return old.Parts(0.0, 0.0, 0.0)
    noise_variance = variance if fit.clusters is None else float(np.sum(unit_sums(residuals, fit.clusters) ** 2)) / rows
    mean = float(signal.mean())
    learned, enhancement = float(np.sum((signal - mean) ** 2)) / variance, float(signal @ signal)
    if fit.evidence is not None:
        enhancement /= variance
        noise_variance *= (1 + rows / fit.training_rows) / 0.8
        allowance = critical_value(min(fit.evidence / 0.3, 1.0))
        if learned + enhancement > allowance:
            kept = allowance / (learned + enhancement)
            mean, learned, enhancement = mean * kept**0.5, learned * kept, enhancement * kept
    return old.Parts(rows * (mean - float(residuals.mean())) ** 2 / max(noise_variance, 1e-300), learned, enhancement)


def _statistic(parts: old.Parts, tau: float) -> float:
    return parts.noise + parts.learned + tau * parts.enhancement


def _pvalue(parts: old.Parts, tau: float) -> float:
    return max(float(chdtrc(1, _statistic(parts, tau))), 1e-300)


def _r2(response: np.ndarray, errors: np.ndarray) -> float:
    return 1 - float(np.mean(errors**2)) / max(float(response.var()), 1e-300)

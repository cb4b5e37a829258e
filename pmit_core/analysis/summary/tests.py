"""The two tests' p-values and warnings, for a given τ, α and rule of combination."""

from collections.abc import Iterator

import numpy as np

from pmit_core.analysis.fits import TestFits
from pmit_core.analysis.records.tests import PatternRow, PmitResult, PooledResult, ScreenedSplitRow, TestResult, XiRow
from pmit_core.analysis.settings import Settings
from pmit_core.analysis.summary import warnings
from pmit_core.arrays import Indices
from pmit_core.inference.rounds import splits_per_round
from pmit_core.inference.search import Score
from pmit_core.inference.statistic import Pmit, Split
from pmit_core.notices import Notice


def summarise_test(fits: TestFits, settings: Settings, row_numbers: Indices) -> TestResult:
    alpha, rounds = settings.alpha, fits.errors.shape[1]
    patterns = tuple(_pattern_row(score, alpha) for score in fits.pooled.scores)
    names = [*fits.names[0], *fits.names[1]]
    interaction = tuple(names[at] for score in fits.pooled.scores for at in score.columns if names)
    pooled = PooledResult(fits.pooled.pvalue, rounds, rounds * splits_per_round(fits.xi), patterns, interaction)
    pmit = None
    if fits.pmit:
        with_tau, without = (fits.pmit.pvalue(tau, settings.pmit_rule, fits.subsamples) for tau in (settings.tau, 0.0))
        rows = tuple(_split_row(number, split, settings.tau) for number, split in enumerate(fits.pmit.splits, start=1))
        pmit = PmitResult(with_tau, without, rows)
    xi_rows = tuple(XiRow(one.xi, len(one.pvalues), one.rejections(alpha), one.pvalues) for one in fits.xi_trials)
    pvalue = _deciding(fits.pooled.pvalue, fits.pmit, fits, settings)
    return TestResult(pvalue, fits.xi, tuple(_warnings(fits, settings, pvalue, row_numbers)), xi_rows, pooled, pmit)


def _deciding(pooled: float, pmit: Pmit | None, fits: TestFits, settings: Settings) -> float:
    if pmit is None or settings.rule == "pooled":
        return pooled
    return pmit.pvalue(settings.tau, settings.rule, fits.subsamples)


def _warnings(fits: TestFits, settings: Settings, pvalue: float, row_numbers: Indices) -> Iterator[Notice]:
    alpha, overlap = settings.alpha, fits.pooled.overlap
    if settings.rule != "pooled":
        yield from warnings.about_pmit(fits.pmit, pvalue <= alpha, settings.tau, alpha)
    yield from warnings.about_overlap(overlap, pvalue <= alpha, fits.names[1])
    if retest := fits.without_outliers:
        without = _deciding(retest.pooled.pvalue, retest.pmit, fits, settings)
        unit = "data row" if overlap.likeness is None else "image"
        yield from warnings.about_rows(np.sort(row_numbers[retest.rows]), unit, pvalue, without, alpha)
    last = fits.xi_trials[-1] if fits.xi_trials else None
    xi_failed = last is not None and last.rejections(alpha) > alpha * len(last.pvalues)
    yield from warnings.about_settings(settings.protocol, xi_failed)


def _pattern_row(score: Score, alpha: float) -> PatternRow:
    law = score.law
    square = score.t**2 if score.t > 0 or law.dimensions is None else 0.0  # a fitted pattern counts only if it helps
    return PatternRow(score.kind, score.pvalue, square, law.critical(alpha) ** 2, law.share, law.searched)


def _split_row(number: int, split: Split, tau: float) -> ScreenedSplitRow:
    return ScreenedSplitRow(
        number,
        split.pvalue(tau),
        split.pvalue(0),
        split.statistic(tau),
        split.noise,
        split.learned,
        tau * split.enhancement,
        split.training_rows,
        split.test_rows,
        split.r2_controls,
        split.r2_full,
        split.kept,
    )

"""The two tests' p-values and warnings, for a given τ, α and rule of combination."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pmit_core.analysis.evidence.record import Evidence
from pmit_core.analysis.records.tests import PatternRow, PmitResult, PooledResult, ScreenedSplitRow, TestResult, XiRow
from pmit_core.analysis.settings import Settings
from pmit_core.analysis.summary import warnings
from pmit_core.arrays import Indices
from pmit_core.inference.fits.rounds import splits_per_round
from pmit_core.inference.pmit.statistic import Split
from pmit_core.inference.score.search import Score
from pmit_core.notices import Notice


def summarise_test(found: Evidence, settings: Settings, row_numbers: Indices, unit: str = "data row") -> TestResult:
    """`row_numbers` and `unit` are for naming the sample's rows in a warning."""
    alpha, rounds = settings.alpha, found.residuals.shape[1]
    patterns = tuple(_pattern_row(score, alpha) for score in found.pooled.scores)
    splits, power = rounds * splits_per_round(found.xi), found.pooled.variance_power
    pooled = PooledResult(found.pooled.pvalue, rounds, splits, patterns, found.interaction, power)
    pmit = None
    if found.pmit:
        with_tau, without = (found.pmit.pvalue(tau, settings.pmit_rule, found.subsamples) for tau in (settings.tau, 0))
        rows = tuple(_split_row(number, split, settings.tau) for number, split in enumerate(found.pmit.splits, start=1))
        pmit = PmitResult(with_tau, without, rows)
    xi_rows = tuple(XiRow(one.xi, len(one.pvalues), one.rejections(alpha), one.pvalues) for one in found.xi_trials)
    pvalue = _deciding_pvalue(found, settings)
    notices = tuple(_warnings(found, pvalue, settings, row_numbers, unit))
    return TestResult(pvalue, found.xi, notices, xi_rows, pooled, pmit)


def _deciding_pvalue(found: Evidence, settings: Settings) -> float:
    if found.pmit is None or settings.rule == "pooled":
        return found.pooled.pvalue
    return found.pmit.pvalue(settings.tau, settings.rule, found.subsamples)


def _warnings(found: Evidence, pvalue: float, settings: Settings, row_numbers: Indices, unit: str) -> Iterator[Notice]:
    alpha = settings.alpha
    if settings.rule != "pooled":
        yield from warnings.about_pmit(found.pmit, pvalue <= alpha, settings.tau, alpha)
    yield from warnings.about_overlap(found.pooled.overlap, pvalue <= alpha, found.culprits)
    if found.without_outliers:
        without = _deciding_pvalue(replace(found.without_outliers, subsamples=found.subsamples), settings)
        outlying = np.sort(row_numbers[list(found.pooled.outlying_rows)])
        yield from warnings.about_rows(outlying, unit, pvalue, without, alpha)
    if settings.protocol == "paper":
        yield Notice("paper_protocol")
    if found.xi_trials and found.xi_trials[-1].rejections(alpha) > alpha * len(found.xi_trials[-1].pvalues):
        yield Notice("xi_search_failed")


def _pattern_row(score: Score, alpha: float) -> PatternRow:
    law = score.law
    square = score.t**2 if score.t > 0 or not law.cross_fitted else 0.0  # A cross-fitted pattern's test is one-sided.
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

"""The two tests as users read them, for a given τ, α and rule of combination. Nothing here fits a model."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from pmit_core.analysis import notices
from pmit_core.analysis.fits import TestFits
from pmit_core.analysis.notices import Notice
from pmit_core.analysis.settings import Settings
from pmit_core.arrays import Indices
from pmit_core.inference.rounds import splits_per_round
from pmit_core.inference.search import Score
from pmit_core.inference.statistic import Pmit, Split


@dataclass(frozen=True)
class PatternRow:
    """The best pattern of one kind. The statistic is the square of its t."""

    pattern: str
    pvalue: float
    statistic: float
    critical_value: float
    share_of_level: float
    searched: int


@dataclass(frozen=True)
class PooledResult:
    """The pooled score test."""

    pvalue: float
    rounds: int
    splits: int
    """In all of the rounds."""
    rows: tuple[PatternRow, ...] = field(repr=False)
    interaction: tuple[str, ...] = ()
    """The two variables of the best product."""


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
class ScreenedSplitRow(SplitRow):
    g_kept: float
    """The factor by which the screen multiplied ĝ."""


@dataclass(frozen=True)
class PmitResult:
    pvalue: float
    pvalue_without_enhancement: float
    rows: tuple[ScreenedSplitRow, ...] = field(repr=False)


@dataclass(frozen=True)
class EarlierPatternRow(PatternRow):
    split_noise: float
    learned_signal: float
    enhancement: float


@dataclass(frozen=True)
class EarlierResult:
    """The one test that versions before 0.3 reported. With patterns, it was the pooled test written in pMIT's parts."""

    pvalue_without_enhancement: float
    split_rows: tuple[SplitRow, ...] = field(repr=False)
    pattern_rows: tuple[EarlierPatternRow, ...] = field(repr=False)


@dataclass(frozen=True)
class XiRow:
    xi: float
    shuffles: int
    rejections: int
    pvalues: tuple[float, ...] = ()
    """The shuffles' own. Analyses saved by older versions lack them."""


@dataclass(frozen=True)
class TestResult:
    """Both tests of one hypothesis. `pvalue` is that of the one which decides."""

    __test__ = False  # not a pytest class

    pvalue: float
    xi: float
    warnings: tuple[Notice, ...]
    xi_rows: tuple[XiRow, ...] = field(repr=False)
    pooled: PooledResult | None = None
    pmit: PmitResult | None = None
    """None where it does not apply."""
    earlier: EarlierResult | None = None
    """In place of both, in an analysis that an older version saved."""
    notes: tuple[str, ...] = ()
    """From `pmit`. An analysis has them in `data.notes`."""

    @property
    def pvalue_pooled(self) -> float | None:
        if self.earlier:
            return min((row.pvalue for row in self.earlier.pattern_rows), default=None)
        return self.pooled.pvalue if self.pooled else None

    @property
    def pvalue_pmit(self) -> float | None:
        if self.earlier:
            return None if self.earlier.pattern_rows else self.pvalue
        return self.pmit.pvalue if self.pmit else None

    @property
    def pvalue_without_enhancement(self) -> float:
        """pMIT's, with τ = 0. Where pMIT does not apply nothing is enhanced, and this is `pvalue`."""
        enhanced = self.earlier or self.pmit
        return enhanced.pvalue_without_enhancement if enhanced else self.pvalue

    @cached_property
    def splits(self) -> pd.DataFrame:
        """pMIT's, one row each. statistic = split_noise + learned_signal + enhancement."""
        if self.earlier:
            return _frame(self.earlier.split_rows, SplitRow)
        return _frame(self.pmit.rows if self.pmit else (), ScreenedSplitRow)

    @cached_property
    def patterns(self) -> pd.DataFrame:
        """One row for each kind of pattern. The smallest p-value is the pooled test's."""
        if self.earlier:
            return _frame(self.earlier.pattern_rows, EarlierPatternRow)
        return _frame(self.pooled.rows if self.pooled else (), PatternRow)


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
        yield from notices.about_pmit(fits.pmit, pvalue <= alpha, settings.tau, alpha)
    yield from notices.about_overlap(overlap, pvalue <= alpha, fits.names[1])
    if retest := fits.without_outliers:
        without = _deciding(retest.pooled.pvalue, retest.pmit, fits, settings)
        unit = "data row" if overlap.likeness is None else "image"
        yield from notices.about_rows(np.sort(row_numbers[retest.rows]), unit, pvalue, without, alpha)
    last = fits.xi_trials[-1] if fits.xi_trials else None
    xi_failed = last is not None and last.rejections(alpha) > alpha * len(last.pvalues)
    yield from notices.about_settings(settings.protocol, xi_failed)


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


def _frame(rows: Iterable[Any], kind: Any) -> pd.DataFrame:
    """With its columns even where there is no row."""
    return pd.DataFrame(map(vars, rows), columns=[one.name for one in fields(kind)])

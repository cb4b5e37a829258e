"""The two tests of a hypothesis."""

from collections.abc import Iterable
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any

import pandas as pd

from pmit_core.notices import Notice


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
    variance_power: float = 0.0
    """The scores took the variance of Y to be this power of its mean. At 0 they were not weighted for it."""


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


def _frame(rows: Iterable[Any], kind: Any) -> pd.DataFrame:
    """With its columns even where there is no row."""
    return pd.DataFrame(map(vars, rows), columns=[one.name for one in fields(kind)])

"""The evidence for very many columns, each on its own: one fit of ĥ, and then the pooled test and a line's pGMC."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pmit_core.analysis.evidence.held_out import control_residuals
from pmit_core.analysis.evidence.hypothesis import with_outcomes
from pmit_core.analysis.evidence.record import Evidence, Pgmc
from pmit_core.analysis.stages import Stage
from pmit_core.inference.design import Design
from pmit_core.inference.fits.method import Method
from pmit_core.inference.pgmc.spaces import Space, line_spaces
from pmit_core.inference.score.pooled import PooledTest, pooled_test
from pmit_core.responses.base import Kind
from pmit_core.runtime.scheduler import Scheduler
from pmit_core.runtime.tasks import Task, batches

_COLUMNS_IN_A_TASK = 200
"""Each task then takes a second or two, which is long beside its overhead and short enough to show progress."""


@dataclass(frozen=True)
class _Screened:
    pooled: PooledTest
    spaces: tuple[Space, ...]
    correlation: float | None
    rows: int


def screen(designs: Sequence[Design], kind: Kind, method: Method, run: Scheduler) -> list[Evidence]:
    """The designs have one sample and the same controls. The kind's outcome columns must not depend on W."""
    [first] = with_outcomes(designs[:1], kind, method, run)
    residuals = control_residuals(first, method, run)
    tasks = []
    for numbers in batches(range(len(designs)), _COLUMNS_IN_A_TASK):
        tested = [designs[number].tested for number in numbers]
        together = replace(first, tested=np.concatenate(tested), tested_variables=()).narrowed()
        tasks.append(Task.of(_screen_each, together, tuple(map(len, tested)), method, residuals))
    screened = [one for part in run.run(Stage.SCREENING, tasks) for one in part]
    pgmc = Pgmc.of(first.sample, (), residuals)
    return [
        Evidence(
            method.xi,
            residuals,
            one.pooled,
            pgmc=replace(pgmc, spaces=one.spaces),
            is_screened=True,
            correlation=one.correlation,
            rows_used=one.rows if one.rows < len(first.sample.y) else None,
        ).named_after(design)
        for design, one in zip(designs, screened, strict=True)
    ]


def _screen_each(together: Design, widths: tuple[int, ...], method: Method, residuals: np.ndarray) -> list[_Screened]:
    """`together` has the columns of several hypotheses, and `widths` says how many belong to each."""
    found = []
    for columns in np.split(together.tested, np.cumsum(widths)[:-1]):
        whole = replace(together, tested=columns)
        design, own = whole.where_seen(), residuals[..., whole.seen_rows]
        pooled = pooled_test(design, method, own, None, is_screen=True)
        spaces, correlation = line_spaces(design, method, own.mean(axis=1), pooled.pattern)
        # Rows are kept for no column, since they would take as much memory as the table.
        brief = replace(pooled, pattern=np.zeros(0), outlying_rows=())
        found.append(_Screened(brief, spaces, correlation, len(design.sample.y)))
    return found

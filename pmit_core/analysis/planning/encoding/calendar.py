"""A column's values as moments, and the trend and the seasons as controls."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pmit_core.analysis.question import ROW_ORDER, leaving_out
from pmit_core.arrays import Floats, Indices
from pmit_core.data.tables import Table
from pmit_core.data.tables.dates import dated
from pmit_core.errors import InputError

DAYS_IN_A_YEAR = 365.2425
_MOST_PHASES = 24
"""A cycle with up to this many steps gets a level for each, and a longer one waves."""
_MOST_WAVES = 6
"""Six harmonics follow a year about as finely as its twelve months do."""
_YEARS = 1000, 2500
"""Numbers in this range are taken for years, so that 1969.25 is a spring."""


@dataclass(frozen=True, eq=False)
class Moments:
    values: Floats
    """Days since 1970 for dates, and otherwise the numbers as they are. A missing value is NaN."""
    local: Floats | None = None
    """For dates, the same by the local clock, which the seasons follow."""

    @classmethod
    def read(cls, table: Table, name: str) -> "Moments":
        if name == ROW_ORDER and name not in table.kinds:
            return cls(np.arange(len(table.frame), dtype=float))
        if table.frame[name].dtype != np.float64:
            days = dated(table, name)
            return cls(days.values if days.has_time else days.local, days.local)
        values = table.frame[name].to_numpy()
        if np.isinf(values).any():
            row = table.row_numbers[np.argmax(np.isinf(values))]
            message = f'"{name}" is infinite in data row {row}. Correct it, or empty the cell to mark it missing.'
            raise InputError(message).mended_by(leaving_out(name))
        return cls(values)

    def on(self, rows: Indices) -> "Moments":
        return Moments(self.values[rows], None if self.local is None else self.local[rows])

    @property
    def are_dates(self) -> bool:
        return self.local is not None

    @property
    def step(self) -> float:
        """The usual distance from one moment to the next."""
        return float(np.median(np.diff(np.unique(self.values))))

    def trend(self, waves: int) -> Floats:
        """A parabola, and the slowest cosines. Those follow the moments' ranks, so that gaps take up none."""
        distinct, ranks = np.unique(self.values, return_inverse=True)
        line = (self.values - distinct.mean()) / np.ptp(distinct)
        cosines = np.cos(np.pi * np.outer((ranks + 0.5) / len(distinct), np.arange(1, waves + 1)))
        return np.column_stack([line, line**2, cosines])

    def seasons(self) -> Iterator[tuple[str, Floats]]:
        """Those of the calendar that the span repeats and the steps are fine enough for, by name."""
        values, span, step = self.values, float(np.ptp(self.values)), self.step
        if self.local is None:
            if _YEARS[0] < values.min() and values.max() < _YEARS[1] and step < 0.6 and span + step > 1.9:
                yield "season", self.cycle(np.round(values / step) * step % 1, 1 / step)
            return
        values = self.local
        if step < 200 and span + step > 1.9 * DAYS_IN_A_YEAR:
            months = np.floor(values).astype("datetime64[D]").astype("datetime64[M]").astype(int) % 12
            phases = months / 12 if step > 27 else values / DAYS_IN_A_YEAR % 1
            yield "season", self.cycle(phases, DAYS_IN_A_YEAR / step)
        if step < 6 and span >= 20:
            yield "weekday", self.cycle(np.floor(values) % 7 / 7, 7)
        if step < 0.6 and span + step > 2.9:
            yield "time of day", self.cycle(values % 1, 1 / step)

    def cycle(self, phases: Floats, period: float) -> Floats:
        """From phases between 0 and 1, and the steps in a turn. It takes at most a third of the moments."""
        room, steps = len(np.unique(self.values)) // 3, max(round(period), 2)
        if steps <= min(_MOST_PHASES, room) and abs(period - steps) < 0.02 * steps:
            return indicators(np.floor(phases * steps + 0.25) % steps)
        return waves(phases, max(min(_MOST_WAVES, room // 4, steps // 2), 1))


def waves(phases: Floats, count: int) -> Floats:
    angles = 2 * np.pi * np.outer(phases, np.arange(1, count + 1))
    return np.hstack([np.cos(angles), np.sin(angles)])


def indicators(values: np.ndarray) -> Floats:
    """Of each value but the first."""
    return (values[:, None] == np.unique(values)[1:]).astype(float)

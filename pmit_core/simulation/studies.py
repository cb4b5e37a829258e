"""Questions that simulation answers: power curves, and the rows needed to detect an effect."""

from collections.abc import Callable
from dataclasses import dataclass
from math import ceil

import numpy as np

from pmit_core.analysis.settings import Settings
from pmit_core.errors import InputError
from pmit_core.runtime.runner import Runner
from pmit_core.simulation.designs import DESIGNS, effect_for
from pmit_core.simulation.replication import VERDICT, Cell, Mean, check_cells, simulate

_MOST_ROWS = 20_000


@dataclass(frozen=True)
class PowerStudy:
    design: str
    rows: int
    largest_pgmc: float
    procedures: tuple[str, ...]
    settings: Settings
    replications: int

    def __post_init__(self) -> None:
        if not self.procedures:
            raise InputError("Choose at least one method to simulate.")
        check_cells([Cell(self.design, self.rows)], self.settings)

    @property
    def pgmcs(self) -> list[float]:
        return [self.largest_pgmc * step / 3 for step in range(4 if DESIGNS[self.design].kind == "effect" else 1)]

    def run(self, runner: Runner) -> "Curves":
        cells = [Cell(self.design, self.rows, effect_for(self.design, pgmc) if pgmc else 0.0) for pgmc in self.pgmcs]
        return Curves(self, list(simulate(cells, self.procedures, self.settings, self.replications, runner).values()))


@dataclass(frozen=True)
class Curves:
    """A study's outcomes at each true pGMC. A point of a curve is a rate and its Monte Carlo error."""

    study: PowerStudy
    outcomes: list[dict[str, Mean]]

    def curve(self, name: str) -> list[tuple[float, float]]:
        return [(means[name].value, means[name].error) for means in self.outcomes if name in means]


@dataclass(frozen=True)
class RowsNeeded:
    rows: int | None
    """None where the largest size tried falls short."""
    power: float
    powers: dict[int, Mean]
    answer: str


def rows_needed(
    design: str, pgmc: float, power: float, settings: Settings, replications: int, runner: Runner
) -> RowsNeeded:
    def power_at(rows: int) -> Mean:
        cell = Cell(design, rows, effect_for(design, pgmc))
        return simulate([cell], ["tests"], settings, replications, runner)[cell][VERDICT]

    # Even a t-test of the right model needs about 8/pGMC rows, so the search starts below that.
    rows, powers = search_rows(power_at, power, start=int(np.clip(round(5 / pgmc, -1), 50, _MOST_ROWS)))
    amount = f"More than {_MOST_ROWS:,}" if rows is None else f"{'About' if len(powers) > 1 else 'At most'} {rows:,}"
    answer = (
        f"{amount} rows are needed to detect a pGMC of {pgmc:g} with power {power:g} in the design “{design}”, by "
        f"{'the pooled score test' if settings.rule == 'pooled' else 'pMIT'}."
    )
    return RowsNeeded(rows, power, powers, answer)


def search_rows(power_at: Callable[[int], Mean], power: float, start: int) -> tuple[int | None, dict[int, Mean]]:
    """Grow the sample by half until it has the power, then interpolate between the last two sizes."""
    powers = {start: power_at(start)}
    while powers[max(powers)].value < power:
        if max(powers) >= _MOST_ROWS:
            return None, powers
        rows = min(10 * ceil(0.15 * max(powers)), _MOST_ROWS)
        powers[rows] = power_at(rows)
    last = list(powers)[-2:]
    return 10 * ceil(np.interp(power, [powers[rows].value for rows in last], last) / 10), powers

"""What was done with a table's rows on their way to the tests. It is saved with an analysis."""

from collections.abc import Iterator
from dataclasses import dataclass

from pmit_core.data.tables import Table
from pmit_core.data.tables.steps import Keep, Stack


@dataclass(frozen=True)
class RowLoss:
    reason: str
    """As in "with no response"."""
    dropped: int
    """Zero only for the stage that stacks repeated measures, which leaves more rows than it found."""
    left: int


def lost_in_preparing(table: Table) -> Iterator[RowLoss]:
    for done in table.done:
        if isinstance(step := done.step, Stack):
            yield RowLoss("in stacking the repeated measures", 0, done.rows)
        elif isinstance(step, Keep):
            if failing := done.rows_before - done.rows - done.unknown:
                yield RowLoss(f"that did not meet the condition {step.condition}", failing, done.rows + done.unknown)
            if done.unknown:
                yield RowLoss(f"for which it is unknown whether {step.condition}", done.unknown, done.rows)


@dataclass(frozen=True)
class Imputation:
    values: int
    rows: int
    columns: tuple[str, ...]
    copies: int
    is_flexible: bool
    """False for a table so wide that only straight lines were fitted."""


@dataclass(frozen=True)
class TimeHandling:
    controls: tuple[str, ...]
    """What stands for time among them, such as "trend" and "weekday"."""
    blocks: int
    """Of consecutive moments. Zero where the independent units are the rows or the user's clusters."""
    is_series: bool
    """False for a panel whose clusters are the units, and for a few periods."""

"""What was done with a table's rows on their way to the tests. It is saved with an analysis."""

from dataclasses import dataclass


@dataclass(frozen=True)
class RowLoss:
    reason: str
    """As in "with no response"."""
    dropped: int
    left: int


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

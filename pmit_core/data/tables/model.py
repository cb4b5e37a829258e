"""What callers get back from the reader."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
import pandas as pd

from pmit_core.errors import InputError
from pmit_core.notices import Notice

from .captions import Caption
from .options import ReadOptions
from .steps import Order, Recode, Reference, Step

ColumnKind = Literal["number", "category", "mixed", "identifier", "text", "date", "constant"]

SKIPPED_BY_DEFAULT = 'Left out of "all the others"'

# A few accidental duplicates among unique identifiers are not repeated measures.
_REPEATED_BELOW_DISTINCT_SHARE = 0.95
_CELLS_SORTED_AT_ONCE = 2_000_000


class AmbiguousFile(InputError):
    """The file can be read in several ways. Setting the ReadOptions field `option` to one of `choices` settles it."""

    def __init__(self, message: str, option: str, choices: tuple[Any, ...]) -> None:
        super().__init__(message)
        self.option = option
        self.choices = choices

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (str(self), self.option, self.choices)


@dataclass(frozen=True)
class Done:
    """A step, and what it did."""

    step: Step
    note: str
    uses: tuple[str, ...]
    rows_before: int
    rows: int
    unknown: int  # rows dropped because a condition was neither true nor false
    undefined: int  # rows in which arithmetic failed


@dataclass(frozen=True, eq=False)
class Preparation:
    """How a recipe made a table from the one that was read."""

    as_read: "Table"
    rows: np.ndarray  # each row's place there
    done: tuple[Done, ...] = ()
    sources: dict[str, tuple[str, ...]] = field(default_factory=dict)  # what each new column was made from, in order
    subject: str | None = None  # once stacked, the column that says whose each row is


@dataclass(frozen=True, eq=False)
class Table:
    """A data set, with the kind of each column and an account of how it was read."""

    name: str
    frame: pd.DataFrame
    kinds: dict[str, ColumnKind]
    problems: dict[str, str]  # for each mixed column, the message to raise when it is used
    notes: tuple[str, ...]
    options: ReadOptions  # as resolved: the same file with these gives the same table
    sheets: tuple[str, ...]
    format: str
    fingerprint: str  # of the table as it was read, so that no recipe escapes its list of runs
    scales: dict[str, dict[str, float]] = field(default_factory=dict)  # each ordered category's scores, by level
    notices: tuple[Notice, ...] = ()  # those that only the file shows; checks.py finds the others
    preparation: Preparation | None = None
    column_labels: dict[str, str] = field(default_factory=dict)  # those that the file or the user gave
    column_units: dict[str, str] = field(default_factory=dict)
    codes: dict[str, dict[str, float]] = field(default_factory=dict)  # the file's number for each level, ordered or not

    @property
    def as_read(self) -> "Table":
        return self.preparation.as_read if self.preparation else self

    @property
    def done(self) -> tuple[Done, ...]:
        return self.preparation.done if self.preparation else ()

    @property
    def steps(self) -> tuple[Step, ...]:
        return tuple(done.step for done in self.done)

    @property
    def sources(self) -> dict[str, tuple[str, ...]]:
        return self.preparation.sources if self.preparation else {}

    @property
    def subject(self) -> str | None:
        return self.preparation.subject if self.preparation else None

    @property
    def row_numbers(self) -> np.ndarray:
        """Each row's data row in the file, counted from 1."""
        return 1 + (self.preparation.rows if self.preparation else np.arange(len(self.frame)))

    def caption(self, name: str) -> Caption:
        """A column's label and unit. Without a label it goes by its header, and either may end with the unit."""
        text = self.column_labels.get(name) or name
        if self.kinds.get(name) != "number":
            return Caption(text)
        written = Caption.of(text)
        return Caption(written.label, self.column_units.get(name, written.unit or Caption.of(name).unit))

    def captions(self, names: Iterable[str]) -> dict[str, Caption]:
        """Those that say more than the name. Columns that would share a label keep their names beside it."""
        found = {name: self.caption(name) for name in names}
        counts = Counter(caption.label for caption in found.values())
        for name, caption in found.items():
            if counts[caption.label] > 1 and caption.label != name:
                label = f"{caption.label} [{name}]" if self.column_labels.get(name) else name
                found[name] = Caption(label, caption.unit)
        return {name: caption for name, caption in found.items() if caption != Caption(name)}

    def has_changed_levels(self, name: str) -> bool:
        return any(isinstance(done.step, Recode | Reference | Order) and name in done.uses for done in self.done)

    @property
    def is_file(self) -> bool:
        """Whether it can be read again with other options."""
        return self.format != "data frame"

    @property
    def reading_notes(self) -> tuple[str, ...]:
        """Without those on what "all the others" skips, which a question may well use."""
        return tuple(note for note in self.notes if not note.startswith(SKIPPED_BY_DEFAULT))

    def usable(self) -> list[str]:
        """The number and category columns, in order: what "all the others" means."""
        return [name for name, kind in self.kinds.items() if kind in ("number", "category")]

    def repeated_identifiers(self) -> list[str]:
        """The identifier columns whose values repeat, as a subject's does over its measurements."""
        identifiers = (name for name, kind in self.kinds.items() if kind == "identifier")
        return [
            name
            for name in identifiers
            if 1 < self.frame[name].nunique() <= _REPEATED_BELOW_DISTINCT_SHARE * self.frame[name].count()
        ]

    def overview(self) -> pd.DataFrame:
        """One row a column: its name, kind, label and unit, and how many of its values are missing and distinct."""
        is_float = (self.frame.dtypes == np.float64).to_numpy()
        distinct = np.zeros(len(self.kinds), dtype=np.int64)
        for position in np.flatnonzero(~is_float):
            distinct[position] = self.frame.iloc[:, position].nunique()
        floats = np.flatnonzero(is_float)
        step = max(1, _CELLS_SORTED_AT_ONCE // len(self.frame))
        for start in range(0, len(floats), step):
            block = floats[start : start + step]
            ordered = np.sort(self.frame.iloc[:, block].to_numpy(), axis=0)  # NaN sorts last and compares false
            distinct[block] = (ordered[1:] > ordered[:-1]).sum(axis=0) + ~np.isnan(ordered[0])
        return pd.DataFrame(
            {
                "Column": list(self.kinds),
                "Type": list(self.kinds.values()),
                "Label": [self.column_labels.get(name, "") for name in self.kinds],
                "Unit": [self.caption(name).unit for name in self.kinds],
                "Missing": self.frame.isna().sum().to_numpy(),
                "Distinct": distinct,
            }
        )

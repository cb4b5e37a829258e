"""What callers give to the reader and get back from it."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd

from pmit_core.errors import InputError

if TYPE_CHECKING:
    from .cures import Doubt

ColumnKind = Literal["number", "category", "mixed", "identifier", "text", "date", "constant"]

# A few accidental duplicates among unique identifiers are not repeated measures.
_REPEATED_BELOW_DISTINCT_SHARE = 0.95
_CELLS_SORTED_AT_ONCE = 2_000_000


@dataclass(frozen=True)
class ReadOptions:
    """How `read_table` reads a file. What is left as None is detected.

    Parameters
    ----------
    separator : str, optional
        One sign, "tab" or "space".
    decimal : {".", ","}, optional
    encoding : str, optional
        A Python codec's name.
    header_row : int, optional
        Counted from 1; 0 for no header.
    sheet : str, optional
        A workbook's sheet, or the data frame in an R workspace.
    transpose : bool
        For variables in rows, with their names in the first column.
    column_types : dict
        From a column's name to "number", "category" or "identifier".
    missing_codes : dict
        From a column's name to the values that stand for missing in it, such as ``{"dose": (999,)}``. With no values,
        a category keeps words such as "NA" as levels.
    date_order : {"dmy", "mdy", "ymd"}, optional
        For dates such as 01/02/03.
    hidden_rows : {"skip", "use"}, optional
        For rows that a sheet hides or filters out. Unless it is set, they are used with a warning.
    keep_totals : bool
        Take rows of sums or means for data.
    blanks : dict
        From a column's name to what its empty cells mean: "zero", as for a box that is not ticked, or "missing".
    carry : dict
        From a column whose values are given once for several rows, to the column that names each row's record; or to
        "", for the value above.

    Examples
    --------
    >>> from pmit_core import ReadOptions, read_table
    >>> read_table(b"arm,y\\n1,0.5\\n2,0.7\\n1,0.2\\n", ReadOptions(column_types={"arm": "category"})).kinds
    {'arm': 'category', 'y': 'number'}
    """

    # Plain values only: they are saved, and pasted into scripts.
    separator: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    header_row: int | None = None
    sheet: str | None = None
    transpose: bool = False
    column_types: dict[str, str] = field(default_factory=dict)
    missing_codes: dict[str, tuple[str, ...]] = field(default_factory=dict)
    date_order: str | None = None
    hidden_rows: str | None = None
    keep_totals: bool = False
    blanks: dict[str, str] = field(default_factory=dict)
    carry: dict[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for option in ("column_types", "blanks", "carry"):
            object.__setattr__(self, option, dict(getattr(self, option)))
        given = dict(self.missing_codes).items()
        codes = {name: tuple(map(str, [some] if np.isscalar(some) else some)) for name, some in given}
        object.__setattr__(self, "missing_codes", codes)


class AmbiguousFile(InputError):
    """The file can be read in several ways. Setting the ReadOptions field `option` to one of `choices` settles it."""

    def __init__(self, message: str, option: str, choices: tuple[Any, ...]) -> None:
        super().__init__(message)
        self.option = option
        self.choices = choices

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (str(self), self.option, self.choices)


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
    fingerprint: str
    scales: dict[str, dict[str, float]] = field(default_factory=dict)  # each ordered category's scores, by level
    doubts: tuple["Doubt", ...] = ()  # those that only the file shows; doubts.py finds the others

    @property
    def is_file(self) -> bool:
        """Whether it can be read again with other options."""
        return self.format != "data frame"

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
        """One row a column: its name, its kind, and how many of its values are missing and distinct."""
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
                "Missing": self.frame.isna().sum().to_numpy(),
                "Distinct": distinct,
            }
        )

"""How a file is to be read."""

from dataclasses import dataclass, field

import numpy as np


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
    latest_year : int, optional
        The latest year that a year of two digits may mean. With 2006, 21 is 1921.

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
    latest_year: int | None = None

    def __post_init__(self) -> None:
        for option in ("column_types", "blanks", "carry"):
            object.__setattr__(self, option, dict(getattr(self, option)))
        given = dict(self.missing_codes).items()
        codes = {name: tuple(map(str, [some] if np.isscalar(some) else some)) for name, some in given}
        object.__setattr__(self, "missing_codes", codes)

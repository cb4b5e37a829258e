"""The way in: check the options, find the format, and hand the file to its reader."""

from dataclasses import replace
from pathlib import Path

from pmit_core.errors import InputError
from pmit_core.phrases import quoted

from . import labelled
from .assemble import assemble
from .containers import load, refusing_damage
from .dates import ORDERS
from .delimited import read_delimited
from .model import Table
from .options import ReadOptions
from .parquet import read_parquet
from .raw import RawTable
from .rds import read_rds, read_workspace
from .spreadsheets import read_spreadsheet
from .transpose import transposed

EXTENSIONS: tuple[str, ...] = (
    *("csv", "tsv", "tab", "txt", "dat", "gz", "bz2", "xz"),
    *("xlsx", "xlsm", "xls", "ods"),
    *("parquet", "sav", "zsav", "por", "dta", "sas7bdat", "xpt", "rds", "rdata", "rda"),
)
_SEPARATOR_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}
_YEARS = range(1000, 10_000)
_COLUMN_TYPES = ("number", "category", "identifier")


def read_table(source: str | Path | bytes, options: ReadOptions | None = None, *, name: str | None = None) -> Table:
    """Read a table from text, a spreadsheet, Parquet, or a file of SPSS, Stata, SAS or R.

    Parameters
    ----------
    source : str, Path or bytes
        The file's path, or its content.
    options : ReadOptions, optional
        For what should not be detected.
    name : str, optional
        What reports call the data; by default the file's name.

    Returns
    -------
    Table
        With the attributes:

        frame : DataFrame
        kinds : dict
            Each column's type, such as "number", "category" or "identifier".
        notes : tuple of str
            Whatever was skipped or assumed.

    Raises
    ------
    InputError
        If the file is no table, or can be read in two ways. The message names the cure.

    Examples
    --------
    >>> from pmit_core import read_table
    >>> table = read_table(b"arm;dose\\nlow;0,5\\nhigh;1,25\\nlow;0,75\\n")
    >>> table.frame["dose"].tolist(), table.kinds["arm"]
    ([0.5, 1.25, 0.75], 'category')
    """
    options = _checked(options or ReadOptions())
    path = Path(source) if isinstance(source, str | Path) else None
    raw, resolved, format, sheets = _read_raw(source, path, options)
    if options.transpose:
        raw = transposed(raw)
    detected = ("separator", "decimal", "encoding", "header_row", "sheet")
    resolved = replace(options, **{option: getattr(resolved, option) for option in detected})
    return assemble(raw, name or (path.name if path else "data"), format, resolved, sheets)


def _read_raw(
    source: str | Path | bytes, path: Path | None, options: ReadOptions
) -> tuple[RawTable, ReadOptions, str, tuple[str, ...]]:
    data, format = load(source)
    sheets: tuple[str, ...] = ()
    with refusing_damage(format):
        if format == "text":
            raw, resolved = read_delimited(data, options)
        elif format in labelled.FORMATS:
            raw, resolved = labelled.read_labelled(data, format, options, path)
        elif format == "Parquet":
            raw, resolved = read_parquet(data), ReadOptions()
        elif format == "R":
            raw, resolved = read_rds(data, options), ReadOptions(encoding=options.encoding)
        elif format == "R workspace":
            raw, resolved, sheets = read_workspace(data, options)
        else:
            raw, resolved, sheets = read_spreadsheet(data, format, options)
    if resolved.decimal is None and options.decimal:  # numbers that a typed format holds as text
        raw.decimal, resolved = options.decimal, replace(resolved, decimal=options.decimal)
    return raw, resolved, format, sheets


def _checked(options: ReadOptions) -> ReadOptions:
    separator = options.separator
    if separator is not None:
        separator = _SEPARATOR_NAMES.get(separator.lower(), separator)
        if len(separator) != 1 or not separator.isascii() or separator in '"\r\n\0' or separator.isalnum():
            raise InputError(f'The separator must be one sign such as "," or ";", or "tab"; got {quoted(separator)}.')
    if options.decimal not in (None, ".", ","):
        raise InputError(f'The decimal mark must be "." or ","; got {quoted(str(options.decimal))}.')
    for what, given, allowed in (
        ("The order of dates", [options.date_order], list(ORDERS)),
        ("The choice for hidden rows", [options.hidden_rows], ["skip", "use"]),
        ("The meaning of empty cells", list(options.blanks.values()), ["zero", "missing"]),
    ):
        if wrong := [value for value in given if value not in (None, *allowed)]:
            raise InputError(f"{what} must be {' or '.join(allowed)}; got {quoted(str(wrong[0]))}.")
    if options.header_row is not None and (not isinstance(options.header_row, int) or options.header_row < 0):
        raise InputError(f"The header row must be a row number, or 0 for none; got {options.header_row}.")
    if options.latest_year is not None and (
        not isinstance(options.latest_year, int) or options.latest_year not in _YEARS
    ):
        raise InputError(f"The latest year must be a year of four digits, such as 2006; got {options.latest_year!r}.")
    if options.encoding is not None:
        try:
            "a".encode(options.encoding)
        except (LookupError, ValueError):
            raise InputError(
                f"The encoding {quoted(options.encoding)} is unknown. Choose one such as utf-8, utf-16 or cp1252."
            ) from None
    for column, kind in options.column_types.items():
        if kind not in _COLUMN_TYPES:
            raise InputError(
                f"The type of {quoted(column)} must be number, category or identifier; got {quoted(kind)}."
            )
    return replace(options, separator=separator)

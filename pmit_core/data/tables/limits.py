"""How large a table may be. Each check runs before the memory that it guards is taken."""

from pmit_core.errors import InputError

MAX_BYTES = 1_500_000_000
MAX_ROWS = 5_000_000
MAX_COLUMNS = 100_000
MAX_CELLS = 100_000_000
MAX_LINE_BYTES = 16_000_000
# Spreadsheet cells pass through Python objects, which take several times the memory.
MAX_SHEET_CELLS = 20_000_000
# Small files may compress at any rate; no large table of real measurements compresses this well.
MAX_COMPRESSION_RATIO = 500
RATIO_APPLIES_FROM_BYTES = 100_000_000

_CURE = "Save only the rows and columns that the analysis needs."


def check_bytes(size: int) -> None:
    if size > MAX_BYTES:
        raise InputError(f"The file holds more than the limit of {MAX_BYTES / 1e6:,.0f} MB of data. {_CURE}")


def check_unpacked(size: int, packed_size: int) -> None:
    check_bytes(size)
    if size > max(RATIO_APPLIES_FROM_BYTES, MAX_COMPRESSION_RATIO * packed_size):
        raise InputError(
            f"The file unpacks to more than the limit of {MAX_COMPRESSION_RATIO} times its size. "
            "If it is a real table, save it as uncompressed CSV."
        )


def check_line(length: int) -> None:
    if length > MAX_LINE_BYTES:
        raise InputError(
            f"A line is longer than the limit of {MAX_LINE_BYTES / 1e6:,.0f} MB. Save the table with one row a line."
        )


def check_shape(rows: int, columns: int) -> None:
    _check_count(rows, MAX_ROWS, "rows")
    _check_count(columns, MAX_COLUMNS, "columns")
    check_cells(rows * columns)


def check_cells(cells: int) -> None:
    _check_count(cells, MAX_CELLS, "cells")


def check_sheet(cells: int) -> None:
    if cells > MAX_SHEET_CELLS:
        raise InputError(
            f"A sheet spans more than the limit of {MAX_SHEET_CELLS:,} cells. "
            "Delete any stray cells far from the table, or save the sheet as CSV."
        )


def _check_count(count: int, limit: int, noun: str) -> None:
    if count > limit:
        raise InputError(f"The table has more than the limit of {limit:,} {noun}. {_CURE}")

"""The rows of a text file below its header, as columns. Arrow reads regular rows; Python mends or refuses the rest."""

import csv
import io
import re
from collections.abc import Iterator
from dataclasses import dataclass

import pyarrow as pa
import pyarrow.csv as arrow_csv

from pmit_core.errors import InputError
from pmit_core.phrases import counted, listed

from . import limits
from .layout import is_remark
from .numerals import arrow_missing_spellings
from .raw import Cells, cut_into_columns
from .separator import records

_BLOCK_BYTES = 1 << 24
_RETRIES = 3
_END_MARK = "\0"  # decoding has removed every NUL
# Arrow takes tens of kilobytes a column however short it is, so a short, wide table is cheaper row by row.
_SHORT_ROWS = 1000
_WIDE_COLUMNS = 2000


@dataclass(frozen=True)
class Body:
    data: bytes
    offset: int
    first_row: int  # its number, for messages
    width: int
    separator: str


def read_body(body: Body, decimal: str, numeric: set[int], notes: list[str]) -> list[Cells]:
    """The columns. Those in `numeric` come as floats if that is quicker and all their cells allow it."""
    data = body.data
    lines = data.count(b"\n", body.offset, -1) + 1
    limits.check_shape(lines, body.width)
    has_quotes = data.find(b'"', body.offset) >= 0
    columns = None
    if lines < _SHORT_ROWS and body.width > _WIDE_COLUMNS:
        rows = [pa.array(row, pa.string()) for row in _regular_rows(body, notes)]
        columns = cut_into_columns(rows)
    elif body.separator != " " and not (has_quotes and _has_loose_quotes(body)):
        columns = _parse(pa.py_buffer(data).slice(body.offset), body, decimal, numeric, has_quotes)
    if columns is None:
        output = io.TextIOWrapper(io.BytesIO(), encoding="utf-8", newline="")
        csv.writer(output, delimiter=body.separator, lineterminator="\n").writerows(_regular_rows(body, notes))
        output.seek(0)
        columns = _parse(pa.py_buffer(output.buffer.read()), body, decimal, numeric, has_quotes=True)
    if columns is None:
        raise InputError("The rows cannot be split into columns. Choose the separator, or save the file again as CSV.")
    if (joined := lines - len(columns[0])) > 0:
        notes.append(
            f"Quoted cells hold {counted(joined, 'line break')}. If rows are missing, look for a stray quotation mark."
        )
    return columns


def _has_loose_quotes(body: Body) -> bool:
    """Arrow lets an open quote swallow the rest of the file, and does not see a quote after a space."""
    is_odd = body.data.count(b'"', body.offset) % 2 == 1
    return is_odd or re.search(f' "(?<=[{re.escape(body.separator)} ] ")'.encode(), body.data) is not None


def _parse(text: pa.Buffer, body: Body, decimal: str, numeric: set[int], has_quotes: bool) -> list[Cells] | None:
    """The columns, or None if the rows differ in length. A column that fails as numbers is read again as text."""
    labels = [str(index) for index in range(body.width)]
    for retries_left in range(_RETRIES, -1, -1):
        types = {label: pa.float64() if index in numeric else pa.string() for index, label in enumerate(labels)}
        try:
            columns = arrow_csv.read_csv(
                pa.BufferReader(text),
                arrow_csv.ReadOptions(column_names=labels, block_size=_BLOCK_BYTES),
                arrow_csv.ParseOptions(
                    delimiter=body.separator, newlines_in_values=has_quotes, ignore_empty_lines=False
                ),
                arrow_csv.ConvertOptions(
                    column_types=types, decimal_point=decimal, null_values=arrow_missing_spellings()
                ),
            ).columns
        except pa.ArrowInvalid as error:
            failed = re.match(r"In CSV column #(\d+)", str(error))
            if failed is None:
                return None
            numeric = numeric - {int(failed[1])} if retries_left > 1 else set()
        else:
            for index, column in enumerate(columns):  # one at a time, so that two copies of all never coexist
                columns[index] = column.to_numpy() if index in numeric else column.combine_chunks()
            return columns
    return None


def _regular_rows(body: Body, notes: list[str]) -> Iterator[list[str]]:
    """The rows with `body.width` fields each, or an error where making them so would hide a fault."""
    is_finished = body.data.endswith(b"\n")
    ending = ("" if is_finished else "\n") + _END_MARK
    stream = io.BytesIO(b"".join((memoryview(body.data)[body.offset :], ending.encode())))
    short = []
    for number, row in enumerate(records(stream, body.separator), body.first_row):
        if row == [_END_MARK]:
            break
        if row and _END_MARK in row[-1]:
            raise InputError(f"A quotation mark in row {number} is never closed. Close it or remove it.")
        # A lone cell of several words is a footnote, not a row that was cut.
        too_short = len(row) < body.width and any(map(str.strip, row)) and not (len(row) == 1 and is_remark(row[0]))
        if any(cell.strip() for cell in row[body.width :]) or (too_short and body.separator == " "):
            raise InputError(
                f"Row {number} has {len(row)} fields but the table has {counted(body.width, 'column')}. Put quotes "
                "around cells that hold the separator, or choose another separator or header row."
            )
        if too_short:
            short.append(number)
        yield row[: body.width] + [""] * (body.width - len(row))
    if short == [number - 1] and not is_finished:
        raise InputError(f"The file ends in the middle of row {short[0]}. Copy it again, or complete that row.")
    if short:
        where = listed([f"row {number}" for number in short[:10]], 6, len(short))
        notes.append(f"Some rows have fewer fields than the header, and their last cells count as missing: {where}.")

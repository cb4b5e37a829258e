"""CSV, TSV and other delimited text. Python looks at the first rows; Arrow reads the rest."""

import csv
import io
import re
from dataclasses import replace
from itertools import zip_longest

import numpy as np
import pyarrow as pa
import pyarrow.csv as arrow_csv

from pmit_core.errors import InputError

from . import limits
from .decimal_mark import detect_mark, evident_mark
from .encoding import to_utf8
from .identifiers import EXACT_INTEGERS_BELOW
from .layout import HEAD_ROWS, Layout, drop_footer, find_layout
from .model import ReadOptions
from .numerals import arrow_missing_spellings, parse_numbers
from .raw import Cells, RawTable
from .separator import detect_separator, records
from .wording import counted, listing

_SEPARATOR_LINE = re.compile(rb'"?sep=([\t -~])"?[,;\t]*\r?\n', re.IGNORECASE)
_HEAD_BYTES = 1_000_000
_BLOCK_BYTES = 1 << 24
_RETRIES = 3
_END_MARK = "\0"  # decoding has removed every NUL


def read_delimited(data: bytes, options: ReadOptions) -> tuple[RawTable, ReadOptions]:
    notes: list[str] = []
    data, encoding = to_utf8(data, options.encoding, notes)
    _check_lines(data)
    separator = options.separator
    if declared := _SEPARATOR_LINE.match(data):
        separator = separator or declared[1].decode()
        data = data[declared.end() - 1 :]  # the line stays, empty, so that rows keep their numbers
    separator = separator or detect_separator(data)

    try:
        head, offsets = _read_head(data, separator, options.header_row or 0)
        layout = find_layout(head, options, notes)
        sample = [row for row in head[layout.first_data :] if any(row)]
        if not sample:
            raise InputError("The file has no rows of data below its header. Check the file and the header row.")
        names = _names(layout, sample, notes)
        limits.check_shape(data.count(b"\n", offsets[layout.first_data]), len(names))
        by_column = list(zip_longest(*(row[: len(names)] for row in sample), fillvalue=""))
        cells = pa.array([cell for column in by_column for cell in column], pa.string())
        decimal = options.decimal or evident_mark(cells, separator)
        numeric = _numeric_columns(cells, len(sample), decimal) if decimal else set()
        columns = _read_body(data, offsets[layout.first_data], layout, len(names), separator, decimal, numeric, notes)
    except csv.Error as error:
        raise InputError(
            f"A cell is longer than {csv.field_size_limit():,} characters. "
            "Look for a quotation mark that is never closed, or choose another separator."
        ) from error

    positions = np.arange(len(columns[0])) + layout.first_data + 1
    decimal = decimal or detect_mark(columns, positions, separator, notes)
    table = RawTable(names, columns, positions, decimal, notes)
    if not options.transpose:
        drop_footer(table)
    resolved = replace(
        options, separator=separator, decimal=decimal, encoding=encoding, header_row=layout.header_row, sheet=None
    )
    return table, resolved


def _check_lines(data: bytes) -> None:
    start = 0
    while len(data) - start > limits.MAX_LINE_BYTES:
        end = data.rfind(b"\n", start, start + limits.MAX_LINE_BYTES + 1)
        if end < 0:
            limits.check_line(len(data) - start)
        start = end + 1


def _read_head(data: bytes, separator: str, header_row: int) -> tuple[list[list[str]], list[int]]:
    """The first rows, and the offset at which each starts."""
    stream = io.BytesIO(data)
    rows, offsets = [], [0]
    for row in records(stream, separator):
        limits.check_shape(len(rows), len(row))
        rows.append(row)
        offsets.append(stream.tell())
        below = len(rows) - header_row
        if below >= HEAD_ROWS or (below >= 6 and offsets[-1] - offsets[header_row] > _HEAD_BYTES):
            break
    return rows, offsets


def _names(layout: Layout, sample: list[list[str]], notes: list[str]) -> list[str]:
    """The header, with a blank for each column that the rows have beyond it."""
    widths = sorted(map(len, sample))
    width, names = widths[len(widths) // 2], layout.names
    if not layout.header_row:
        return [""] * width
    if width <= len(names):
        return names
    full = [row for row in sample if len(row) == width]
    if not any(cell.strip() for row in full for cell in row[len(names) :]):
        return names + [""] * (width - len(names))
    if width == len(names) + 1 and len({row[0] for row in full}) == len(full) and widths[-1] == width:
        notes.append("The header is one name short, as R writes it, so the first column was read as row names.")
        return ["", *names]
    return names


def _numeric_columns(cells: pa.Array, rows: int, decimal: str) -> set[int]:
    """The columns that Arrow can be asked to convert as it reads, which spares holding their text."""
    parsed = parse_numbers(cells, decimal)
    too_long = np.abs(parsed.values) >= EXACT_INTEGERS_BELOW  # an identifier must keep all its digits
    return set(np.flatnonzero(~(parsed.stray | parsed.percent | too_long).reshape(-1, rows).any(axis=1)).tolist())


def _read_body(
    data: bytes,
    offset: int,
    layout: Layout,
    width: int,
    separator: str,
    decimal: str | None,
    numeric: set[int],
    notes: list[str],
) -> list[Cells]:
    quotes = data.count(b'"', offset) if data.find(b'"', offset) >= 0 else 0
    # Arrow takes neither runs of spaces nor a space before a quote, and lets an open quote swallow the rest.
    if separator != " " and not (quotes and (quotes % 2 or f'{separator} "'.encode() in data)):
        columns = _parse(pa.py_buffer(data).slice(offset), width, separator, decimal, numeric, quotes > 0)
    else:
        columns = None
    if columns is None:
        regular = _regular_rows(data, offset, layout.first_data + 1, width, separator, notes)
        columns = _parse(pa.py_buffer(regular), width, separator, decimal, numeric, quotes > 0)
    if columns is None:
        raise InputError("The rows cannot be split into columns. Choose the separator, or save the file again as CSV.")
    if quotes and (joined := data.count(b"\n", offset, -1) + 1 - len(columns[0])) > 0:
        notes.append(
            f"Quoted cells hold {counted(joined, 'line break')}. If rows are missing, look for a stray quotation mark."
        )
    return columns


def _parse(
    body: pa.Buffer, width: int, separator: str, decimal: str | None, numeric: set[int], has_quotes: bool
) -> list[Cells] | None:
    """The columns, or None if the rows differ in length. A column that fails as numbers is read again as text."""
    labels = [str(index) for index in range(width)]
    for retries_left in range(_RETRIES, -1, -1):
        types = {label: pa.float64() if index in numeric else pa.string() for index, label in enumerate(labels)}
        try:
            table = arrow_csv.read_csv(
                pa.BufferReader(body),
                arrow_csv.ReadOptions(column_names=labels, block_size=_BLOCK_BYTES),
                arrow_csv.ParseOptions(delimiter=separator, newlines_in_values=has_quotes, ignore_empty_lines=False),
                arrow_csv.ConvertOptions(
                    column_types=types, decimal_point=decimal or ".", null_values=arrow_missing_spellings()
                ),
            )
        except pa.ArrowInvalid as error:
            failed = re.match(r"In CSV column #(\d+)", str(error))
            if failed is None:
                return None
            numeric = numeric - {int(failed[1])} if retries_left > 1 else set()
        else:
            columns = table.columns
            del table
            for index, column in enumerate(columns):  # one at a time, so that two copies of all never coexist
                whole = column.chunk(0) if column.num_chunks == 1 else column.combine_chunks()
                columns[index] = whole.to_numpy(zero_copy_only=False) if index in numeric else whole
            return columns
    return None


def _regular_rows(data: bytes, offset: int, first_row: int, width: int, separator: str, notes: list[str]) -> bytes:
    """The rows written again with `width` fields each, or an error where that would hide a fault."""
    stream = io.BytesIO(b"".join((memoryview(data)[offset:], b"\n" * (not data.endswith(b"\n")), _END_MARK.encode())))
    output = io.TextIOWrapper(io.BytesIO(), encoding="utf-8", newline="")
    writer = csv.writer(output, delimiter=separator, lineterminator="\n")
    short = []
    for number, row in enumerate(records(stream, separator), first_row):
        if row == [_END_MARK]:
            break
        if row and _END_MARK in row[-1]:
            raise InputError(f"A quotation mark in row {number} is never closed. Close it or remove it.")
        too_short = 1 < len(row) < width and any(row)
        if any(cell.strip() for cell in row[width:]) or (too_short and separator == " "):
            raise InputError(
                f"Row {number} has {len(row)} fields but the table has {counted(width, 'column')}. Put quotes around "
                "cells that hold the separator, or choose another separator or header row."
            )
        if too_short:
            short.append(number)
        writer.writerow(row[:width] + [""] * (width - len(row)))
    if short == [number - 1] and not data.endswith(b"\n"):
        raise InputError(f"The file ends in the middle of row {short[0]}. Copy it again, or complete that row.")
    if short:
        where = listing([f"row {number}" for number in short[:10]], len(short))
        notes.append(f"Some rows have fewer fields than the header, and their last cells count as missing: {where}.")
    return output.detach().getvalue()

"""CSV, TSV and other delimited text. The first rows decide how the rest is read."""

import csv
import io
import re
from dataclasses import replace
from itertools import zip_longest

import numpy as np
import pyarrow as pa

from pmit_core.errors import InputError

from . import limits
from .decimal_mark import detect_mark, evident_mark
from .decimals import EXACT_INTEGERS_BELOW
from .delimited_body import Body, read_body
from .encoding import to_utf8
from .layout import HEAD_ROWS, Layout, drop_footer, find_layout
from .numerals import looks_numeric, parse_numbers
from .options import ReadOptions
from .raw import RawTable
from .separator import detect_separator, records

_SEPARATOR_LINE = re.compile(rb'"?sep=([\t -~])"?[,;\t]*\r?\n', re.IGNORECASE)
_HEAD_BYTES = 1_000_000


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
        body = Body(data, offsets[layout.first_data], layout.first_data + 1, len(names), separator)
        by_column = list(zip_longest(*(row[: len(names)] for row in sample), fillvalue=""))
        cells = pa.array([cell for column in by_column for cell in column], pa.string())
        evident = evident_mark(cells, separator)
        decimal = options.decimal or evident
        numeric = _numeric_columns(cells, len(sample), evident) if evident and evident == decimal else set()
        if options.transpose:
            numeric.discard(0)  # names, which keep their spelling
        columns = read_body(body, decimal or ".", numeric, notes)
    except csv.Error as error:
        raise InputError(
            f"A cell is longer than {csv.field_size_limit():,} characters. "
            "Look for a quotation mark that is never closed, or choose another separator."
        ) from error

    positions = np.arange(len(columns[0])) + layout.first_data + 1
    decimal = decimal or detect_mark(columns, positions, separator, notes)
    table = RawTable(names, columns, positions, decimal, notes, units=layout.units)
    if not options.transpose:
        drop_footer(table, options.keep_totals)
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
    rows: list[list[str]] = []
    offsets, above = [0], header_row
    for row in records(stream, separator):
        limits.check_shape(len(rows) - 1, len(row))
        rows.append(row)
        offsets.append(stream.tell())
        above += above == len(rows) - 1 and not any(row)  # the table may start far down
        below = len(rows) - above
        if below >= HEAD_ROWS or (below >= 6 and offsets[-1] - offsets[above] > _HEAD_BYTES):
            break
    return rows, offsets


def _names(layout: Layout, sample: list[list[str]], notes: list[str]) -> list[str]:
    """The header, with a blank for each column that the rows have beyond it."""
    widths = sorted(map(len, sample))
    width, names = widths[len(widths) // 2], layout.names
    if not layout.header_row:
        return [""] * width
    if names[0] == "#" and len(names) == widths[-1] + 1:  # a header written as a comment
        return names[1:]
    if width <= len(names):
        return names
    full = [row for row in sample if len(row) == width]
    if not any(cell.strip() for row in full for cell in row[len(names) :]):
        return names + [""] * (width - len(names))
    row_names = {row[0] for row in full if row[0].isdigit() or not looks_numeric(row[0])}
    if width == len(names) + 1 and len(row_names) == len(full) and widths[-1] == width:
        notes.append("The header is one name short, as R writes it, so the first column was read as row names.")
        return ["", *names]
    return names


def _numeric_columns(cells: pa.Array, rows: int, decimal: str) -> set[int]:
    """The columns that Arrow can be asked to convert as it reads, which spares holding their text."""
    parsed = parse_numbers(cells, decimal)
    too_long = np.abs(parsed.values) >= EXACT_INTEGERS_BELOW  # an identifier must keep all its digits
    return set(np.flatnonzero(~(parsed.stray | (parsed.signs > 0) | too_long).reshape(-1, rows).any(axis=1)).tolist())

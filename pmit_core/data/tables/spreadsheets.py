"""Excel and OpenDocument workbooks."""

import io
import zipfile
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from pmit_core.errors import InputError
from pmit_core.phrases import listed_in_quotes, quoted

from . import limits
from .decimal_mark import detect_mark
from .frames import cell_text
from .layout import HEAD_ROWS, drop_footer, find_layout
from .merged_cells import fill_merged
from .numerals import parse_numbers
from .options import ReadOptions
from .raw import Cells, RawTable
from .sheet_extent import check_extent
from .sheet_marks import Marks, marks_of


def read_spreadsheet(data: bytes, format: str, options: ReadOptions) -> tuple[RawTable, ReadOptions, tuple[str, ...]]:
    notes: list[str] = []
    rows, marks, sheet, sheets = _read_sheet(data, format, options.sheet)
    if options.sheet is None and len(sheets) > 1:
        others = listed_in_quotes([name for name in sheets if name != sheet])
        notes.append(f"Read the sheet {quoted(sheet)}. The workbook also has {others}.")

    top = next((index for index, row in enumerate(rows) if any(cell != "" for cell in row)), 0)
    below = rows[top : HEAD_ROWS + max(top, options.header_row or 0)]
    layout = find_layout([[]] * top + [[cell_text(cell) for cell in row] for row in below], options, notes)
    _show_formulas(rows, marks, layout.first_data)
    fill_merged(rows, marks.merges, layout.first_data, notes)
    columns = list(zip(*rows[layout.first_data :], strict=True))
    if not columns:
        raise InputError(f"The sheet {quoted(sheet)} has no rows below its header. Choose another sheet or header row.")
    limits.check_shape(len(columns[0]), len(columns))
    positions = np.arange(layout.first_data, len(rows)) + 1

    # Only numbers typed as text depend on the decimal mark.
    numeric = [all(type(cell) in (int, float) or cell == "" for cell in column) for column in columns]
    typed = [
        pa.array([cell if isinstance(cell, str) else None for cell in column], pa.string())
        for column, is_numeric in zip(columns, numeric, strict=True)
        if not is_numeric
    ]
    decimal = options.decimal or detect_mark(typed, positions, None, notes)
    columns = [
        column if plain else _on_one_scale(column, decimal, notes)
        for column, plain in zip(columns, numeric, strict=True)
    ]
    cells = [_cells(column, is_numeric, decimal) for column, is_numeric in zip(columns, numeric, strict=True)]
    table = RawTable(layout.names or [""] * len(cells), cells, positions, decimal, notes, units=layout.units)
    table.hidden = [row + 1 for span in marks.hidden for row in range(span.start, min(span.stop, len(rows)))]
    if not options.transpose:
        drop_footer(table, options.keep_totals)
    resolved = replace(
        options, separator=None, encoding=None, decimal=decimal, header_row=layout.header_row, sheet=sheet
    )
    return table, resolved, sheets


def _read_sheet(data: bytes, format: str, wanted: str | None) -> tuple[list[list[Any]], Marks, str, tuple[str, ...]]:
    """The rows, marks and name of the wanted sheet, or else of the first table; and all sheets' names."""
    from python_calamine import SheetTypeEnum, SheetVisibleEnum

    check_extent(data)
    parser_gives_merges = format != "OpenDocument"
    with _open(data) as workbook:
        found = [sheet for sheet in workbook.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        names = tuple(sheet.name for sheet in found)
        if wanted is not None and wanted not in names:
            raise InputError(f"The workbook has no sheet {quoted(wanted)}. Choose one of {listed_in_quotes(names)}.")
        visible_first = [sheet.name for sheet in sorted(found, key=lambda s: s.visible != SheetVisibleEnum.Visible)]
        chosen = None
        for name in visible_first if wanted is None else [wanted]:
            sheet = workbook.get_sheet_by_name(name, load_merged_cells=parser_gives_merges)
            is_table = sheet.height > 1 and sheet.width > 1  # and not a cover page
            if sheet.end is not None and (is_table or chosen is None):
                chosen = sheet
            if is_table:
                break
        if chosen is None or chosen.end is None:
            what = "The workbook" if wanted is None else f"The sheet {quoted(wanted)}"
            raise InputError(f"{what} is empty. Choose one that holds a table.")
        limits.check_sheet((chosen.end[0] + 1) * (chosen.end[1] + 1))
        marks = marks_of(data, chosen.name, workbook.sheet_names.index(chosen.name))
        if parser_gives_merges:
            marks.merges += chosen.merged_cell_ranges
        return chosen.to_python(skip_empty_area=False), marks, chosen.name, names


def _open(data: bytes) -> Any:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        return CalamineWorkbook.from_filelike(io.BytesIO(data))
    except CalamineError:
        if not data.startswith(b"PK"):
            raise
    # The parser is stricter about a zip's headers than Excel is. Packing it anew still checks every member's CRC.
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(packed := io.BytesIO(), "w") as new:
        for name in dict.fromkeys(old.namelist()):
            new.writestr(name, old.read(name))
    return CalamineWorkbook.from_filelike(io.BytesIO(packed.getvalue()))


def _show_formulas(rows: list[list[Any]], marks: Marks, first_data: int) -> None:
    """A formula with no value becomes its text, as in a text file. A row that alone has no other number is a total."""
    if not marks.formulas:
        return
    cells = {(row, column): text for (row, column), text in marks.formulas.items() if first_data <= row < len(rows)}
    cells = {(row, column): text for (row, column), text in cells.items() if column < len(rows[row])}
    for row, column in cells:
        rows[row][column] = ""
    has_number = [any(type(cell) in (int, float) for cell in row) for row in rows]
    most_have = 2 * sum(has_number) > len(rows) - first_data
    for (row, column), text in cells.items():
        rows[row][column] = text if has_number[row] or not most_have else ""


def _on_one_scale(column: tuple[Any, ...], decimal: str, notes: list[str]) -> tuple[Any, ...]:
    """A sheet stores 61% as 0.61, unless it was typed as text."""
    stored = [abs(cell) for cell in column if type(cell) in (int, float)]
    typed = {cell for cell in column if isinstance(cell, str) and cell.strip().endswith("%")}
    if not (stored and typed):
        return column
    numbers = dict(zip(typed, parse_numbers(pa.array(list(typed)), decimal).values.tolist(), strict=True))
    percents = {cell: number for cell, number in numbers.items() if number == number}
    if not percents or np.mean(stored) > np.mean(np.abs(list(percents.values()))) / 10:
        return column
    notes.append(
        f"Percentages typed as text, such as {quoted(min(percents))}, were made shares like the numbers beside them."
    )
    return tuple(percents[cell] / 100 if cell in percents else cell for cell in column)


def _cells(column: tuple[Any, ...], is_numeric: bool, decimal: str) -> Cells:
    if is_numeric:
        return np.array([np.nan if cell == "" else cell for cell in column], dtype=np.float64)
    return pa.array([cell_text(cell, decimal) for cell in column], pa.string())

"""From raw cells to a Table: numbers parsed, empty rows and columns dropped, every column named and given a kind."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from pmit_core.data.phrases import counted, listed, listed_in_quotes, quoted
from pmit_core.errors import InputError

from .dates import are_dates, read_days
from .fingerprint import fingerprint
from .identifiers import EXACT_INTEGERS_BELOW, has_identifier_name, integers_are_dates, is_row_name_header
from .kinds import Column, numeric_kinds, text_column
from .levels import levels_of, merged
from .merged_cells import filled_down
from .missing_codes import suspected_codes
from .model import ColumnKind, ReadOptions, Table
from .names import distinct_names, tidy_name
from .numerals import parse_numbers
from .raw import RawTable, as_text, is_numeric, mask, text_blocks
from .totals import summary_rows

_LEFT_OUT = {
    "identifier": "identifiers",
    "text": "free text",
    "date": "dates",
    "constant": "constant or empty",
    "mixed": "numbers mixed with other entries",
}
_MAX_NOTES = 40


@dataclass
class _Parsed:
    """What one column's cells give when read as numbers."""

    values: np.ndarray
    text: pa.Array | None = None  # kept only where the numbers do not tell all
    strays: int = 0
    has_percent: bool = False

    def count_strays(self, decimal: str) -> None:
        """Again, after cells have gone. With the last word, a column becomes numbers."""
        if self.strays and self.text is not None:
            self.strays = int(parse_numbers(as_text(self.text), decimal).stray.sum())
            if not self.strays and not pa.types.is_dictionary(self.text.type):
                self.text = None

    def missing(self) -> np.ndarray:
        return np.isnan(self.values) if self.text is None else levels_of(as_text(self.text)).codes < 0


def assemble(
    raw: RawTable,
    name: str,
    format: str,
    options: ReadOptions,
    sheets: tuple[str, ...] = (),
    from_file: bool = True,
) -> Table:
    """Build the table. `raw` gives up its columns, so that a large one is not held twice."""
    if not raw.columns or not len(raw.positions):
        raise InputError("The table is empty. It needs columns, and rows of data in them.")
    written, parsed = _without_empty_columns([tidy_name(name) for name in raw.names], _parse(raw))
    if from_file:  # a data frame keeps all its rows
        _drop_empty_rows(parsed, raw)
        _drop_summaries(parsed, raw)
    has_row_names = any(written) and is_row_name_header(written[0])
    names = distinct_names(written, raw.notes)
    chosen = options.column_types
    for what, named in (("A type", chosen), ("A missing-value code", options.missing_codes)):
        if unknown := sorted(set(named) - set(names)):
            raise InputError(
                f"{what} was set for {listed_in_quotes(unknown)}, but the table has no such column. "
                f"Its columns are {listed_in_quotes(names)}."
            )
    level_codes = {tidy_name(name): codes for name, codes in raw.codes.items()}
    for label, column in zip(names, parsed, strict=True):
        if declared := options.missing_codes.get(label):
            _mark_missing(label, column, declared, raw)
        if column.strays and chosen.get(label) == "number" and label in level_codes:
            column.values = (
                as_text(column.text).to_pandas().map(level_codes[label]).to_numpy(np.float64, na_value=np.nan)
            )
            column.strays = 0
        elif column.strays and from_file:
            column.text = filled_down(label, column.text, raw.notes)
    _count_days(dict(zip(names, parsed, strict=True)), options, raw, from_file)
    _note_numbers(names, parsed, chosen, raw.notes)

    others: dict[str, Column] = {}
    for index, (label, column) in enumerate(zip(names, parsed, strict=True)):
        if column.text is not None and options.missing_codes.get(label) == () and chosen.get(label) != "number":
            others[label] = Column(
                "category", merged(label, levels_of(as_text(column.text), literally=True), raw.notes)
            )
        elif other := _non_numeric(label, column, chosen.get(label), raw, has_row_names and index == 0):
            others[label] = other
    numeric = [label for label in names if label not in others]
    values = _stack([column for label, column in zip(names, parsed, strict=True) if label not in others], raw)

    found = dict(zip(numeric, numeric_kinds(numeric, values, has_row_names and names[0] not in others), strict=True))
    for index, label in enumerate(numeric):
        if label in chosen:
            found[label] = "number" if chosen[label] == "number" else "identifier"
        elif found[label] == "date":
            others[label] = Column("date", levels_of(as_text(values[index])))
    kinds: dict[str, ColumnKind] = {label: others[label].kind if label in others else found[label] for label in names}
    _note_kinds(kinds, numeric, values, raw.notes)

    cells = dict(zip(numeric, values, strict=True)) | {label: other.levels.text() for label, other in others.items()}
    for label, column in zip(numeric, values, strict=True):  # dates told by their digits alone are hashed as numbers
        if label in others and not integers_are_dates(label, np.nanmin(column), np.nanmax(column)):
            cells[label] = column
    frame = _frame(names, numeric, values, others)
    # Row names come and go with the program that saved the file.
    skip_first = has_row_names and kinds[names[0]] == "identifier" and frame[names[0]].is_unique
    notes = raw.notes[:_MAX_NOTES]
    if len(raw.notes) > _MAX_NOTES:
        notes.append(f"{counted(len(raw.notes) - _MAX_NOTES, 'further note')} of these kinds left out.")
    return Table(
        name=name,
        frame=frame,
        kinds=kinds,
        problems={label: other.problem for label, other in others.items() if other.problem},
        notes=tuple(notes),
        options=options,
        sheets=sheets,
        format=format,
        fingerprint=fingerprint((label, cells[label]) for label in names[skip_first:]),
        scales={name: level_codes[name] for name in map(tidy_name, raw.ordered) if kinds.get(name) == "category"},
    )


def _parse(raw: RawTable) -> list[_Parsed]:
    parsed = {index: _Parsed(cells) for index, cells in enumerate(raw.columns) if is_numeric(cells)}
    for indices, cells in text_blocks(raw.columns):
        numbers = parse_numbers(cells, raw.decimal)
        values = numbers.values.reshape(len(indices), -1)
        strays = numbers.stray.reshape(values.shape).sum(axis=1).tolist()
        percents = numbers.percent.reshape(values.shape).sum(axis=1).tolist()
        largest = np.fmax.reduce(np.abs(values), axis=1).tolist()
        for at, index in enumerate(indices):
            text, raw.columns[index] = raw.columns[index], values[at]
            is_long_id = largest[at] >= EXACT_INTEGERS_BELOW and has_identifier_name(raw.names[index])
            keep = strays[at] or is_long_id or pa.types.is_dictionary(text.type)
            parsed[index] = _Parsed(values[at], text if keep else None, strays[at], percents[at] > 0)
    raw.columns = []
    return [parsed[index] for index in range(len(parsed))]


def _without_empty_columns(names: list[str], parsed: list[_Parsed]) -> tuple[list[str], list[_Parsed]]:
    kept = [index for index, name in enumerate(names) if name or not parsed[index].missing().all()]
    if not kept:
        raise InputError("The table is empty. It needs columns, and rows of data in them.")
    return [names[index] for index in kept], [parsed[index] for index in kept]


def _drop_empty_rows(parsed: list[_Parsed], raw: RawTable) -> None:
    empty = np.ones(len(raw.positions), dtype=bool)
    for column in parsed:
        empty &= column.missing()
        if not empty.any():
            return
    if empty.all():
        raise InputError("The table has no values below its header. Check the file and the header row.")
    last = np.flatnonzero(~empty)[-1]
    if inside := int(empty[:last].sum()):
        raw.notes.append(f"Skipped {counted(inside, 'empty ' + raw.axis)}.")
    _keep_rows(parsed, raw, ~empty)


def _drop_summaries(parsed: list[_Parsed], raw: RawTable) -> None:
    if rows := summary_rows([column.values for column in parsed]):
        where = listed([f"{raw.axis} {raw.positions[row]}" for row in rows], 6)
        raw.notes.append(f"Skipped what holds the sums, means or the like of the rest: {where}.")
        _keep_rows(parsed, raw, ~np.isin(np.arange(len(raw.positions)), rows))
        for column in parsed:
            column.count_strays(raw.decimal)


def _keep_rows(parsed: list[_Parsed], raw: RawTable, kept: np.ndarray) -> None:
    raw.positions = raw.positions[kept]
    for column in parsed:
        column.values = column.values[kept]
        column.text = None if column.text is None else column.text.filter(kept)


def _mark_missing(name: str, column: _Parsed, codes: tuple[str, ...], raw: RawTable) -> None:
    numbers = [parse_numbers(pa.array(codes), mark).values for mark in (".", raw.decimal)]
    coded = np.isin(column.values, np.where(np.isnan(numbers[0]), numbers[1], numbers[0]))
    if column.text is not None:
        text = as_text(column.text)
        coded |= mask(pc.is_in(pc.utf8_lower(pc.utf8_trim_whitespace(text)), pa.array([one.lower() for one in codes])))
        emptied = pc.if_else(coded, None, text)
        column.text = emptied.dictionary_encode() if pa.types.is_dictionary(column.text.type) else emptied
    column.values = np.where(coded, np.nan, column.values)
    column.count_strays(raw.decimal)
    raw.notes.append(f"In {quoted(name)}, {listed(codes)} marked {counted(int(coded.sum()), 'value')} as missing.")


def _count_days(columns: dict[str, _Parsed], options: ReadOptions, raw: RawTable, from_file: bool) -> None:
    """Dates whose type is set to number become days."""
    texts = {name: column.text for name, column in columns.items() if column.strays}
    for name, text in texts.items():
        if options.column_types.get(name) == "number" and are_dates(levels := levels_of(as_text(text))):
            others = filter(are_dates, (levels_of(as_text(texts[other])) for other in texts if other != name))
            days = read_days(name, levels, others, options, from_file)
            columns[name].values = days.values
            columns[name].strays = int((np.isnan(days.values) & (levels.codes >= 0)).sum())
            raw.notes += [f"The dates in {quoted(name)} became days since 1970-01-01.", *days.assumed]


def _non_numeric(name: str, column: _Parsed, chosen: str | None, raw: RawTable, is_row_names: bool) -> Column | None:
    if chosen == "category":
        cells = column.values if column.text is None else column.text
        return Column("category", merged(name, levels_of(as_text(cells)), raw.notes))
    if column.text is None or chosen == "number":
        return None
    if chosen == "identifier":
        return Column("identifier", levels_of(as_text(column.text)))
    return text_column(name, column.text, raw, is_row_names)


def _stack(columns: list[_Parsed], raw: RawTable) -> np.ndarray:
    values = np.empty((len(columns), len(raw.positions)))
    for index, column in enumerate(columns):
        values[index] = column.values
        column.values = values[index]
    return values


def _frame(names: list[str], numeric: list[str], values: np.ndarray, others: dict[str, Column]) -> pd.DataFrame:
    frame = pd.DataFrame(values.T, columns=numeric, copy=False)
    if not others:
        return frame
    text = {
        name: column.levels.categorical() if column.kind == "category" else column.levels.text().to_pandas()
        for name, column in others.items()
    }
    floats = frame.drop(columns=dates) if (dates := [name for name in numeric if name in others]) else frame
    return pd.concat([floats, pd.DataFrame(text)], axis=1)[names]


def _note_numbers(names: list[str], parsed: list[_Parsed], chosen: dict[str, str], notes: list[str]) -> None:
    percent = []
    for name, column in zip(names, parsed, strict=True):
        if column.strays and chosen.get(name) == "number":
            notes.append(f"In {quoted(name)}, {counted(column.strays, 'cell')} held no number and became missing.")
        if column.has_percent and (column.text is None or chosen.get(name) == "number"):
            percent.append(name)
    if percent:
        notes.append(f"Percent signs were dropped, so that 12% is 12, in {listed_in_quotes(percent)}.")


def _note_kinds(kinds: dict[str, ColumnKind], numeric: list[str], values: np.ndarray, notes: list[str]) -> None:
    found = []
    for kind, description in _LEFT_OUT.items():
        if names := [name for name in kinds if kinds[name] == kind]:
            found.append(f'Left out of "all the others" as {description}: {listed_in_quotes(names)}.')
    found += filter(None, [suspected_codes(numeric, values)])
    notes[:0] = found  # first, so that a flood of notes on single columns cannot push them out

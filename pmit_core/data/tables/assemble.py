"""From raw cells to a Table: numbers parsed, empty rows and columns dropped, every column named and given a kind."""

import numpy as np
import pandas as pd

from pmit_core.errors import InputError
from pmit_core.notices import Notice
from pmit_core.phrases import counted, listed_in_quotes

from .chosen import apply_choices
from .dates import dates_as_text
from .fingerprint import fingerprint
from .identifiers import integers_are_dates, is_row_name_header
from .kinds import Column, numeric_kinds, text_column
from .levels import levels_of, merged
from .missing_codes import suspected_codes
from .model import SKIPPED_BY_DEFAULT, ColumnKind, Table
from .names import distinct_names, tidy_name
from .options import ReadOptions
from .parsed import Parsed, drop_other_rows, parse, settle_hidden_rows
from .raw import RawTable, as_text, is_numeric
from .remedies import as_type

_LEFT_OUT = {
    "identifier": "identifiers",
    "text": "free text",
    "date": "dates",
    "constant": "constant or empty",
    "mixed": "numbers mixed with other entries",
}
_MAX_NOTES = 40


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
    written, parsed = _without_empty_columns([tidy_name(name) for name in raw.names], parse(raw, format == "text"))
    if from_file:  # a data frame keeps all its rows
        drop_other_rows(parsed, raw, options)
    has_row_names = any(written) and is_row_name_header(written[0])
    names = distinct_names(written, raw.notes)
    chosen = options.column_types
    apply_choices(dict(zip(names, parsed, strict=True)), raw, options, from_file)
    settle_hidden_rows(parsed, raw, options)  # only now, since one may hold the value for its block
    _note_signs(names, parsed, chosen, raw)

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
            others[label] = Column("date", levels_of(dates_as_text(values[index])))
    kinds: dict[str, ColumnKind] = {label: others[label].kind if label in others else found[label] for label in names}
    _note_kinds(kinds, numeric, values, raw.notes)

    cells = dict(zip(numeric, values, strict=True)) | {label: other.levels.text() for label, other in others.items()}
    for label, column in zip(numeric, values, strict=True):  # dates told by their digits alone are hashed as numbers
        if label in others and not integers_are_dates(label, np.nanmin(column), np.nanmax(column)):
            cells[label] = column
    for label, column in zip(names, parsed, strict=True):  # saved analyses know their data by the stored numbers
        if column.is_single and is_numeric(cells[label]):
            cells[label] = cells[label].astype(np.float32)
    frame = _frame(names, numeric, values, others)
    # Row names come and go with the program that saved the file.
    skip_first = has_row_names and kinds[names[0]] == "identifier" and frame[names[0]].is_unique
    level_codes = {tidy_name(name): codes for name, codes in raw.codes.items()}
    level_codes = {name: codes for name, codes in level_codes.items() if kinds.get(name) in ("category", "constant")}
    problems = {label: other.problem for label, other in others.items() if other.problem}
    notes = raw.notes[:_MAX_NOTES]
    if len(raw.notes) > _MAX_NOTES:
        notes.append(f"{counted(len(raw.notes) - _MAX_NOTES, 'further note')} of these kinds left out.")
    return Table(
        name=name,
        frame=frame,
        kinds=kinds,
        problems={label: problem.finding for label, problem in problems.items()},
        notes=tuple(notes),
        options=options,
        sheets=sheets,
        format=format,
        fingerprint=fingerprint((label, cells[label]) for label in names[skip_first:]),
        scales={name: level_codes[name] for name in map(tidy_name, raw.ordered) if name in level_codes},
        codes=level_codes,
        notices=(*problems.values(), *raw.notices),
        column_labels=_by_column(raw.labels, names),
        column_units=_by_column(raw.units, names),
    )


def _by_column(texts: dict[str, str], names: list[str]) -> dict[str, str]:
    known, tidy = set(names), {tidy_name(name): tidy_name(text or "") for name, text in texts.items()}
    return {name: text for name, text in tidy.items() if text and name in known}


def _without_empty_columns(names: list[str], parsed: list[Parsed]) -> tuple[list[str], list[Parsed]]:
    kept = [index for index, name in enumerate(names) if name or not parsed[index].missing().all()]
    if not kept:
        raise InputError("The table is empty. It needs columns, and rows of data in them.")
    return [names[index] for index in kept], [parsed[index] for index in kept]


def _non_numeric(name: str, column: Parsed, chosen: str | None, raw: RawTable, is_row_names: bool) -> Column | None:
    if chosen == "category":
        cells = column.values if column.text is None else column.text
        return Column("category", merged(name, levels_of(as_text(cells)), raw.notes))
    if column.text is None or chosen == "number":
        return None
    if chosen == "identifier":
        return Column("identifier", levels_of(as_text(column.text)))
    return text_column(name, column.text, raw, is_row_names)


def _stack(columns: list[Parsed], raw: RawTable) -> np.ndarray:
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


def _note_signs(names: list[str], parsed: list[Parsed], chosen: dict[str, str], raw: RawTable) -> None:
    percent = []
    for name, column in zip(names, parsed, strict=True):
        if "%" in column.signs and (column.text is None or chosen.get(name) == "number"):
            percent.append(name)
        if len(column.signs) > 1 and column.text is None and name not in chosen:
            remedy = as_type("Ignore the signs", "number", name)
            raw.notices.append(Notice("unreadable", "signs", remedies=[remedy], column=name, signs=column.signs))
    if percent:
        raw.notes.append(f"Percent signs were dropped, so that 12% is 12, in {listed_in_quotes(percent)}.")


def _note_kinds(kinds: dict[str, ColumnKind], numeric: list[str], values: np.ndarray, notes: list[str]) -> None:
    found = []
    for kind, description in _LEFT_OUT.items():
        if names := [name for name in kinds if kinds[name] == kind]:
            found.append(f"{SKIPPED_BY_DEFAULT} as {description}: {listed_in_quotes(names)}.")
    if suspects := suspected_codes(numeric, values):
        found.append(suspects.finding)
    notes[:0] = found  # first, so that a flood of notes on single columns cannot push them out

"""Labels from a sheet with a column of file names."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import pandas as pd

from pmit_core.data.images.matching import FileKey, file_key, match_rows
from pmit_core.data.images.sources import SourceFile
from pmit_core.data.tables import AmbiguousFile, Table, read_table, table_from_frame
from pmit_core.errors import InputError
from pmit_core.phrases import counted, listed

_FILE_WORDS = ("file", "image", "img", "photo", "pic", "name", "path", "id")
_MAX_SHEETS_TRIED = 20  # some sets have an annotation file for every image
# A label sheet has no reading options, so what the table reader would ask must be settled in the file.
_CURES = {
    "header_row": "Start it with a row of column names, such as file and age.",
    "decimal": "Its numbers could have decimal marks or thousands marks: save it as an Excel file.",
}


@dataclass(frozen=True)
class Labels:
    frame: pd.DataFrame  # indexed by the names of the images that have a label, in their order
    notes: list[str]
    left_out: dict[str, str] = field(default_factory=dict)
    problems: dict[str, str] = field(default_factory=dict)  # as in Table


@dataclass(frozen=True)
class _Sheet:
    name: str
    table: Table
    column: str  # of file names
    images_named: int


def read_sheet(file: SourceFile) -> Table:
    name = file.path.rpartition("/")[2]
    try:
        return read_table(file.read(), name=name)
    except AmbiguousFile as error:
        cure = _CURES.get(error.option, "Save it as an Excel file with one sheet.")
        raise InputError(f"The label sheet {name} can be read in several ways. {cure}") from error
    except InputError as error:
        raise InputError(f"The label sheet {name} could not be read. {error}") from error


def reading_notes(table: Table) -> list[str]:
    """The notes on how the file was read. Those on its columns are made anew, for the rows and columns in use."""
    on_columns = table_from_frame(table.frame, table.name).notes
    return [note for note in table.notes if note not in on_columns]


def labels_from_sheets(files: Sequence[SourceFile], paths: Sequence[str], names: Sequence[str]) -> Labels:
    """Use the sheet that names the most images, with any of the same columns (train.csv and test.csv)."""
    keys = [file_key(path) for path in paths]
    sheets, errors = [], []
    for file in sorted(files, key=lambda file: (file.extension == "txt", file.path.count("/")))[:_MAX_SHEETS_TRIED]:
        try:
            sheets.append(_with_file_column(file, keys, names))
        except InputError as error:
            errors.append((file, error))
    if not sheets:
        raise errors[0][1]
    best = max(sheets, key=lambda sheet: sheet.images_named)
    used = [sheet for sheet in sheets if set(sheet.table.frame) == set(best.table.frame)]
    notes = [
        f'The labels come from {listed([sheet.name for sheet in used])}, matched by the column "{best.column}".',
        *(note for sheet in used for note in reading_notes(sheet.table)),
    ]
    unused = [sheet.name for sheet in sheets if set(sheet.table.frame) != set(best.table.frame)]
    if unused := unused + [file.path.rpartition("/")[2] for file, _ in errors if file.extension != "txt"]:
        notes.append(f"Not used for labels: {listed(unused)}.")
    frame = pd.concat([sheet.table.frame for sheet in used], ignore_index=True)
    labels = _joined(frame.drop(columns=best.column), _as_names(frame[best.column]), keys, names, notes)
    return replace(labels, problems={name: text for sheet in used for name, text in sheet.table.problems.items()})


def _as_names(column: pd.Series) -> list[str]:
    def as_name(value: object) -> str:
        return str(int(value)) if isinstance(value, float) and value.is_integer() else str(value)

    return ["" if pd.isna(value) else as_name(value) for value in column.tolist()]


def _with_file_column(file: SourceFile, images: Sequence[FileKey], names: Sequence[str]) -> _Sheet:
    table, sheet_name = read_sheet(file), file.path.rpartition("/")[2]
    stems = {key.stem for key in images}
    scores = {}
    for name, column in table.frame.items():
        numeric = pd.api.types.is_numeric_dtype(column)
        if numeric and (column.nunique() < 0.9 * column.count() or (column % 1 > 0).any()):
            continue  # ages would match 25.jpg and 31.jpg by chance
        found = [key for key in map(file_key, _as_names(column.drop_duplicates())) if key.stem in stems]
        count = len({key.stem for key in found})
        if count and (not numeric or 2 * count >= min(len(stems), column.count())):
            # Written-out file names beat a row number that happens to match; so does anything but a row counter,
            # and then a telling header.
            telling = any(word in str(name).lower() for word in _FILE_WORDS)
            counts_rows = numeric and bool((column.diff().iloc[1:] == 1).all())
            written_out = any(key.extension for key in found)
            scores[str(name)] = (written_out, count, not numeric, not counts_rows, telling, len(found))
    if not scores:
        raise InputError(
            f"No column of {sheet_name} holds the images' file names, such as {names[0]}. Add a column that does."
        )
    if len(table.frame.columns) == 1:
        raise InputError(f"{sheet_name} has file names but no labels. Add a column with a value for each image.")
    best = max(scores, key=scores.__getitem__)
    names_in = {name: [file_key(text).stem for text in _as_names(table.frame[name])] for name in scores}
    if rivals := [name for name in scores if scores[name] == scores[best] and names_in[name] != names_in[best]]:
        raise InputError(
            f'In {sheet_name}, both "{best}" and "{rivals[0]}" could name the images. Call the right one "file", or '
            "write the names out with their extension."
        )
    return _Sheet(sheet_name, table, best, scores[best][-1])


def _joined(
    frame: pd.DataFrame, row_names: Sequence[str], images: Sequence[FileKey], names: Sequence[str], notes: list[str]
) -> Labels:
    matches = match_rows(images, [file_key(name) for name in row_names])
    blank = frame.isna().all(axis=1).to_numpy()
    row_of, left_out = {}, {}
    for image, name in enumerate(names):
        rows = [row for row in matches.rows.get(image, []) if not blank[row]]
        if image in matches.ambiguous:
            left_out[name] = "Its row in the label sheet fits several images. Add the folder to the name there."
        elif image not in matches.rows:
            left_out[name] = "No label: the sheet has no row for it."
        elif not rows:
            left_out[name] = "No label: its row in the sheet is empty."
        elif len(rows) > 1 and len(frame.iloc[rows].drop_duplicates()) > 1:
            left_out[name] = f"The label sheet has {len(rows)} rows for it, and they disagree."
        else:
            row_of[name] = rows[0]
    if not row_of:
        raise InputError(f"The sheet gives no image a label. For example, {names[0]}: {left_out[names[0]]}")

    claimed = {row for rows in (*matches.rows.values(), *matches.ambiguous.values()) for row in rows}
    taken = set(names)
    for row, name in enumerate(row_names):
        if row not in claimed:
            shown = name if name and name not in taken else f"sheet row {row + 1}"
            left_out[shown] = "It is in the label sheet, but there is no such image."
    if matches.across_folders:
        notes.append(
            f"Matched {counted(matches.across_folders, 'image')} by name alone: the sheet gives another folder."
        )
    return Labels(frame.iloc[list(row_of.values())].set_axis(list(row_of)), notes, left_out)

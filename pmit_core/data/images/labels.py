"""Choose where the labels come from, and read those held in folder and file names."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from pmit_core.data.images.image_set import LabelSource
from pmit_core.data.images.sheets import Labels, labels_from_sheets
from pmit_core.data.images.sources import SourceFile
from pmit_core.errors import InputError

_NUMBER = r"-?[0-9]{1,15}(?:\.[0-9]+)?"  # a longer run of digits is a time stamp, and too long for a float
_NAME_FIELD = re.compile(rf"({_NUMBER})(?:[_ -]|$)")
_SPLIT_FOLDERS = {"train", "training", "test", "testing", "val", "valid", "validation", "dev"}
_HOW_TO_LABEL = (
    "Add a CSV or Excel sheet with a column of file names and a column of labels, put the images in folders named "
    "by the label (25/x.jpg), or start each file name with it (25_x.jpg)."
)


def find_labels(
    source: LabelSource, sheets: Sequence[SourceFile], paths: Sequence[str], names: Sequence[str]
) -> Labels:
    """`paths` are the images' full names, and `names` the short ones under which they are reported."""
    if source == "sheet":
        if not sheets:
            raise InputError(f"There is no label sheet among the files. {_HOW_TO_LABEL}")
        return labels_from_sheets(sheets, paths, names)
    if source == "auto":
        return _best_guess(sheets, paths, names)
    labels = _from_folders(names) if source == "folders" else _from_names(names)
    if labels.frame.empty:
        lack = "The images are not in separate folders" if source == "folders" else "No file name starts with a number"
        raise InputError(f"{lack}, so there are no labels. {_HOW_TO_LABEL}")
    return labels


def _best_guess(sheets: Sequence[SourceFile], paths: Sequence[str], names: Sequence[str]) -> Labels:
    sheet_problem = None
    if sheets:
        try:
            return labels_from_sheets(sheets, paths, names)
        except InputError as error:
            if any(sheet.extension != "txt" for sheet in sheets):  # a .txt is more often a read-me
                sheet_problem = error

    guesses = [labels for labels in (_from_folders(names), _from_names(names)) if _is_plausible(labels, len(names))]
    if not guesses:
        raise sheet_problem or InputError(f"No labels were found for images such as {names[0]}. {_HOW_TO_LABEL}")
    best = max(guesses, key=_is_measurement)
    if len(guesses) > 1:
        other = "file names" if best is guesses[0] else "folders"
        best = replace(
            best, notes=[*best.notes, f"The {other} could be labels too. To use them, set the label source."]
        )
    return replace(best, notes=[*best.notes, str(sheet_problem)]) if sheet_problem else best


def _is_measurement(labels: Labels) -> bool:
    """Numbers win over named folders, unless they look like dates, or like identifiers: dense, and none twice."""
    values = labels.frame["label"]
    if not pd.api.types.is_numeric_dtype(values) or values.between(1900_01_01, 1e15).all():
        return False
    return not (
        values.is_unique and (values % 1 == 0).all() and (values.min() >= 100 or np.ptp(values) < 1.5 * len(values))
    )


def _is_plausible(labels: Labels, image_count: int) -> bool:
    """Whether these look like labels, rather than serial numbers or a split into train and test."""
    if 2 * len(labels.frame) < image_count:
        return False
    values = labels.frame["label"]
    if values.nunique() < 2:
        return False
    if not pd.api.types.is_numeric_dtype(values):
        return not set(values.str.lower()) <= _SPLIT_FOLDERS
    bare_numbers = all(re.fullmatch(r"[0-9]+\.\w+", name) for name in values.index)
    counts_up = values.is_unique and (values % 1 == 0).all() and values.min() in (0, 1)
    return not bare_numbers and not (counts_up and values.max() <= 1.1 * len(values))


def _from_folders(names: Sequence[str]) -> Labels:
    """The innermost folder named by a number, if most images have one; else the image's own folder, as a category."""
    folders = {name: name.split("/")[:-1] for name in names if "/" in name}
    numbers = {
        name: [float(folder)] for name, each in folders.items() for folder in each if re.fullmatch(_NUMBER, folder)
    }
    note = "The labels are the names of the images' folders."
    if 2 * len(numbers) > len(folders):
        return _labels(numbers, names, note, "No label: its folder is not named by a number.")
    categories = {name: each[-1:] for name, each in folders.items()}
    return _labels(categories, names, note, "No label: it is outside the folders.")


def _from_names(names: Sequence[str]) -> Labels:
    fields: dict[str, list[float]] = {}
    for name in names:
        stem, position = name.rpartition("/")[2].rpartition(".")[0], 0
        while field := _NAME_FIELD.match(stem, position):
            fields.setdefault(name, []).append(float(field[1]))
            position = field.end()
    note = "The labels are the numbers that start the file names."
    return _labels(fields, names, note, "No label: its name does not start with a number.")


def _labels(values: Mapping[str, Sequence[object]], names: Sequence[str], note: str, reason: str) -> Labels:
    frame = pd.DataFrame(list(values.values()), index=list(values))
    frame = frame.rename(columns=lambda position: f"field {position + 1}" if position else "label")
    return Labels(frame, [note], {name: reason for name in names if name not in values})

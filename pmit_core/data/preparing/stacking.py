"""Repeated measures from wide to long: a row for each subject and occasion."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import count, takewhile

import numpy as np
import pandas as pd

from pmit_core.data.tables import ColumnKind, Table
from pmit_core.data.tables.dates import days_of
from pmit_core.data.tables.limits import check_shape
from pmit_core.data.tables.steps import Stack
from pmit_core.errors import InputError
from pmit_core.phrases import counted, listed, listed_in_quotes, quoted

from .changes import Change, with_column
from .columns import as_category, as_dates, existing, holds_numbers, level_codes, refuse_if_unread, unused

_PIECE = re.compile(r"[^\W\d_]+|\d+|.")
_SEPARATORS = " ._-"
_FEWEST_SUBJECTS = 10
_MOST_NAMED = 20


def stack(table: Table, step: Stack) -> Change:
    if table.subject:
        raise InputError("The table is stacked already. Remove that step, and stack all the measures in one.")
    occasion, *names = (unused(table, name) for name in (step.occasion, *step.measures))
    if len({occasion, *names}) <= len(names):
        raise InputError("Two of the new columns have one name. Give each its own.")
    parts = [tuple(existing(table, name) for name in columns) for columns in step.measures.values()]
    labels = _occasions(parts)
    stacked = {name for columns in parts for name in columns}
    others = {name: kind for name, kind in table.kinds.items() if name not in stacked}
    check_shape(len(table.frame) * len(labels), len(others) + len(names) + 2)

    rows = np.repeat(np.arange(len(table.frame)), len(labels))
    long = replace(table, frame=table.frame[list(others)].take(rows).reset_index(drop=True), kinds=others)
    if (subject := _subject(table, others)) is None:
        spare = (f"subject {number}" if number > 1 else "subject" for number in count(1))
        subject = next(name for name in spare if name not in {*table.kinds, occasion, *names})
        long = with_column(long, subject, pd.Series(1.0 * table.row_numbers[rows]), "identifier")
    long = with_column(long, occasion, as_category(np.arange(len(rows)) % len(labels), labels), "category")
    for name, columns in zip(names, parts, strict=True):
        scales = [table.scales.get(column) for column in columns]
        long = with_column(long, name, *_joined(table, columns), scales[0] if len(set(map(str, scales))) == 1 else None)
        if len(units := {table.caption(column).unit for column in columns}) == 1 and (unit := units.pop()):
            long = replace(long, column_units=long.column_units | {name: unit})

    measures = dict(zip(names, parts, strict=True))
    what = "; ".join(f"{listed(columns, _MOST_NAMED)} as {quoted(name)}" for name, columns in measures.items())
    note = (
        f"Repeated measures were stacked ({what}), which gave {counted(len(rows), 'row')}: one for each "
        f"{quoted(subject)} and {quoted(occasion)}."
    )
    return Change(long, note, tuple(sorted(stacked)), rows, measures, subject=subject)


def stem_and_endings(columns: Sequence[str]) -> tuple[str, list[str]]:
    """Of bdi.2m and bdi.3m: bdi, and 2m and 3m. Where the names share no opening, the endings are all of them."""
    pieces = [_PIECE.findall(name) for name in columns]
    shared = "".join(some[0] for some in takewhile(lambda some: len(set(some)) == 1, zip(*pieces, strict=False)))
    endings = [name[len(shared) :].strip(_SEPARATORS) for name in columns]
    are_distinct = all(endings) and len(set(endings)) == len(columns)
    return shared.strip(_SEPARATORS), endings if are_distinct else list(columns)


def _occasions(parts: list[tuple[str, ...]]) -> list[str]:
    if not parts or min(map(len, parts)) < 2:
        raise InputError("Stacking needs at least two columns for a measure: one for each occasion.")
    every = [name for columns in parts for name in columns]
    if len(set(every)) < len(every):
        raise InputError(f"{quoted(max(every, key=every.count))} is listed twice. Stack each column once.")
    if len(set(map(len, parts))) > 1:
        raise InputError("The measures have different numbers of columns. Give each one column for each occasion.")
    labels, *others = (stem_and_endings(columns)[1] for columns in parts)
    for columns, endings in zip(parts[1:], others, strict=True):
        if endings != labels and set(endings) == set(labels):
            raise InputError(f"{listed_in_quotes(columns)} are in another order than {listed(labels)}. Reorder them.")
    return labels


def _subject(table: Table, kinds: dict[str, ColumnKind]) -> str | None:
    """An identifier with no gaps. One that repeats already comes first, since its rows belong together too."""
    columns = (table.frame[name] for name, kind in kinds.items() if kind == "identifier")
    sizes = {str(column.name): column.nunique() for column in columns if column.notna().all()}
    enough = [name for name, size in sizes.items() if size >= min(_FEWEST_SUBJECTS, len(table.frame))]
    return min(enough, key=sizes.__getitem__, default=None)


def _joined(table: Table, columns: tuple[str, ...]) -> tuple[pd.Series, ColumnKind]:
    held = {}
    for name in columns:
        refuse_if_unread(table, name)
        if table.frame[name].notna().any():  # an empty column goes with any other
            is_number = holds_numbers(table, name)
            held["dates" if table.kinds[name] == "date" else "numbers" if is_number else "levels"] = name
    if len(held) > 1:
        found = " and ".join(f"{quoted(name)} holds {what}" for what, name in held.items())
        raise InputError(f"{found}, so they cannot be one measure. Give them one type first.")
    if "levels" in held:
        coded = [level_codes(table, name) for name in columns]
        places = {level: at for at, level in enumerate(dict.fromkeys(one for _, levels in coded for one in levels))}
        codes = [np.array([*map(places.get, levels), -1])[some] for some, levels in coded]
        return as_category(np.column_stack(codes).ravel(), list(places)), "category"
    if "dates" in held:
        return as_dates(np.column_stack([days_of(table, name) for name in columns]).ravel()), "date"
    return pd.Series(table.frame[list(columns)].to_numpy(dtype=np.float64, na_value=np.nan).ravel()), "number"

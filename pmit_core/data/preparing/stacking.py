"""Repeated measures from wide to long: a row for each subject and occasion."""

from dataclasses import replace
from itertools import count

import numpy as np
import pandas as pd
import pyarrow as pa

from pmit_core.data.tables import Table
from pmit_core.data.tables.dates import Days, dated, holds_dates
from pmit_core.data.tables.identifiers import has_person_name, has_place_name
from pmit_core.data.tables.levels import Levels, merged, respelled
from pmit_core.data.tables.limits import check_shape
from pmit_core.data.tables.rating_scales import one_scale
from pmit_core.data.tables.steps import Stack
from pmit_core.errors import InputError
from pmit_core.phrases import counted, listed, listed_in_quotes, quoted

from .changes import Change, with_column, with_levels
from .columns import as_category, as_dates, existing, holds_numbers, level_codes, refuse_if_unread, unused
from .occasions import paired, stem_and_endings, times

_FEWEST_SUBJECTS = 10
_MOST_NAMED = 20


def stack(table: Table, step: Stack) -> Change:
    if table.subject:
        raise InputError("The table is stacked already. Remove that step, and stack all the measures in one.")
    occasion, *names = (unused(table, name) for name in (step.occasion, *step.measures))
    if len({occasion, *names}) <= len(names):
        raise InputError("Two of the new columns have one name. Give each its own.")
    parts = [tuple(existing(table, name) for name in columns) for columns in step.measures.values()]
    _check(parts)
    labels, parts = stem_and_endings(parts[0])[1], [parts[0], *(paired(parts[0], columns) for columns in parts[1:])]
    stacked = {name for columns in parts for name in columns}
    others = {name: kind for name, kind in table.kinds.items() if name not in stacked}
    check_shape(len(table.frame) * len(labels), len(others) + len(names) + 2)

    rows = np.repeat(np.arange(len(table.frame)), len(labels))
    long = replace(table, frame=table.frame[list(others)].take(rows).reset_index(drop=True), kinds=others)
    notes: list[str] = []
    keys = _subject(table, list(others)) if step.subject is None else _chosen(table, step.subject, stacked)
    if len(keys) == 1:
        subject = keys[0]
    else:
        spare = (f"subject {number}" if number > 1 else "subject" for number in count(1))
        subject = next(name for name in spare if name not in {*table.kinds, occasion, *names})
        numbers = pd.Series(1.0 * table.row_numbers)
        if keys:
            numbers = numbers.groupby([level_codes(table, name)[0] for name in keys]).transform("min")
            notes.append(f"{quoted(keys[0])} was taken to number the subjects within each {quoted(keys[1])}.")
        long = with_column(long, subject, numbers[rows].reset_index(drop=True), "identifier")
    if (subjects := long.frame[subject].nunique()) < len(table.frame):
        notes.append(f"The {len(table.frame):,} rows were taken to belong to {counted(subjects, 'subject')}.")
    long = with_column(
        long, occasion, as_category(np.arange(len(rows)) % len(labels), labels), "category", times(labels)
    )
    for name, columns in zip(names, parts, strict=True):
        long = _with_measure(long, name, table, columns, notes)

    measures = dict(zip(names, parts, strict=True))
    what = "; ".join(f"{listed(columns, _MOST_NAMED)} as {quoted(name)}" for name, columns in measures.items())
    note = (
        f"Repeated measures were stacked ({what}), which gave {counted(len(rows), 'row')}: one for each "
        f"{quoted(subject)} and {quoted(occasion)}."
    )
    return Change(long, " ".join([note, *notes]), tuple(sorted(stacked)), rows, measures, subject=subject)


def _check(parts: list[tuple[str, ...]]) -> None:
    if not parts or min(map(len, parts)) < 2:
        raise InputError("Stacking needs at least two columns for a measure: one for each occasion.")
    every = [name for columns in parts for name in columns]
    if len(set(every)) < len(every):
        raise InputError(f"{quoted(max(every, key=every.count))} is listed twice. Stack each column once.")
    if len(set(map(len, parts))) > 1:
        raise InputError("The measures have different numbers of columns. Give each one column for each occasion.")


def _chosen(table: Table, typed: str, stacked: set[str]) -> list[str]:
    if not typed:
        return []
    if (name := existing(table, typed)) in stacked:
        raise InputError(f"{quoted(name)} is stacked, so it cannot say whose each row is. Choose another subject.")
    if len(gaps := table.row_numbers[table.frame[name].isna().to_numpy()]):
        raise InputError(
            f"{quoted(name)} is empty in data row {gaps[0]}, so it cannot say whose each row is. Keep only the rows "
            "that have it, or choose another subject."
        )
    return [name]


def _subject(table: Table, names: list[str]) -> list[str]:
    """An identifier with no gaps, and the place within which it counts, if any. A site or a family is no subject."""
    places = [name for name in names if has_place_name(name) and not table.frame[name].is_unique]
    identifiers = (table.frame[name] for name in names if table.kinds[name] == "identifier" and name not in places)
    sizes = {str(column.name): column.nunique() for column in identifiers if column.notna().all()}
    enough = [name for name, size in sizes.items() if size >= min(_FEWEST_SUBJECTS, len(table.frame))]
    if not enough:
        return []
    # One that repeats already comes first, since its rows belong together too.
    subject = min(enough, key=lambda name: (not has_person_name(name), sizes[name]))
    people = table.frame[names].groupby(subject, observed=True)
    pairs = {place: int(people[place].nunique().sum()) for place in places}
    if (place := max(pairs, key=pairs.__getitem__, default=None)) is None or pairs[place] <= sizes[subject]:
        return [subject]
    # A few subjects may move, but not many, and the first would hardly be seen everywhere.
    starts_anew = people[place].nunique().iloc[0] == table.frame[place].nunique() > 2
    # An age that goes with the number shows one person, measured at several sites of the body.
    traits = (name for name in names[:_MOST_NAMED] if table.kinds[name] == "number")
    is_one_person = any(people[name].nunique().max() == 1 and table.frame[name].nunique() > 5 for name in traits)
    is_within = (starts_anew or pairs[place] > 1.25 * sizes[subject]) and not is_one_person
    return [subject, place] if is_within else [subject]


def _with_measure(long: Table, name: str, table: Table, columns: tuple[str, ...], notes: list[str]) -> Table:
    held = {}
    for one in columns:
        refuse_if_unread(table, one)
        if table.frame[one].notna().any():  # an empty column goes with any other
            held["dates" if holds_dates(table, one) else "numbers" if holds_numbers(table, one) else "levels"] = one
    if len(held) > 1:
        found = " and ".join(f"{quoted(one)} holds {what}" for what, one in held.items())
        raise InputError(f"{found}, so they cannot be one measure. Give them one type first.")
    if "levels" in held:
        return _with_category(long, name, table, columns, notes)
    if "dates" in held:
        dates = [dated(table, one) for one in columns]
        local, ahead = (np.column_stack([getattr(one, part) for one in dates]).ravel() for part in ("local", "ahead"))
        return with_column(long, name, as_dates(Days(local, ahead, any(one.has_time for one in dates))), "date")
    values = table.frame[list(columns)].to_numpy(dtype=np.float64, na_value=np.nan).ravel()
    long = with_column(long, name, pd.Series(values), "number")
    if len(units := {table.caption(one).unit for one in columns}) == 1 and (unit := units.pop()):
        long = replace(long, column_units=long.column_units | {name: unit})
    return long


def _with_category(long: Table, name: str, table: Table, columns: tuple[str, ...], notes: list[str]) -> Table:
    """The levels are those that the reader would find in one long column, unless a step has ordered them."""
    coded = [level_codes(table, one) for one in columns]
    written = pd.Index([level for _, levels in coded for level in levels]).unique()
    codes = np.column_stack([np.append(written.get_indexer(levels), -1)[some] for some, levels in coded]).ravel()
    counts = np.bincount(codes[codes >= 0], minlength=len(written))
    tidy = merged(name, Levels(pa.array(written.tolist()), codes, counts), notes)
    found = tidy.labels.to_pylist()

    order = sorted(found) if all(levels == sorted(levels) for _, levels in coded) else respelled(written, found)
    column = as_category(tidy.codes, found).cat.reorder_categories(list(dict.fromkeys(order)))
    scale, numbers = (
        one_scale([by_name[one] for one in columns if one in by_name], found) for by_name in (table.scales, table.codes)
    )
    if not scale and any(one in table.scales for one in columns):
        notes.append(f"The orders of {listed_in_quotes(columns)} do not make one scale, so they were dropped.")
    return with_levels(long, name, column, scale, numbers)

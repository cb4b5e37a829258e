"""Columns that may mean something other than what was read. Only the user can say, so each notice has remedies."""

import re
from collections.abc import Collection, Iterator
from contextlib import suppress
from itertools import combinations

import numpy as np
import pandas as pd

from pmit_core.errors import InputError, Remedy
from pmit_core.notices import Notice
from pmit_core.phrases import quoted

from .dates import dated, written_dates
from .identifiers import has_category_name
from .merged_cells import heads_blocks, once_a_record
from .missing_codes import suspected_codes, suspected_dates
from .model import Table
from .multiple_choice import are_pairs_of_choices
from .rating_scales import in_order, is_no_answer, number_in, scale_of
from .remedies import as_missing, as_type

_TICK = re.compile(r"1|x|y|yes|true|on|checked|ticked|selected|ja|oui|s[ií]|[✓✔☑☒√×*+]")
_TOTAL = re.compile(
    r"\b(?:sub-?)?total[et]?s?\b|summ[ae]\b|\bsum\b|gesamt|totaal|razem|celkem|итого|всего|[小合总][计計]", re.I
)
_MOST_CODES = 30
_MOST_COLUMNS, _MOST_CELLS = 1000, 2_000_000
_MOST_RECORD_COLUMNS = 8
_FEWEST_GAPS = 0.3


def read_as_numbers(table: Table, names: Collection[str]) -> Iterator[Notice]:
    """Numbers that may be choices ticked together, or stand for missing values."""
    numeric, values = _numbers(table, names)
    if not numeric:
        return
    # A spreadsheet with a decimal comma makes 1.4 of "1,4" as it is typed.
    if table.options.decimal == "," or table.options.sheet:
        for at in np.flatnonzero((np.fmin.reduce(values, axis=1) >= 1) & (np.fmax.reduce(values, axis=1) < 10)):
            if (name := numeric[at]) not in table.options.column_types and are_pairs_of_choices(values[at]):
                example = f"{values[at][values[at] % 1 > 0][0]:g}".replace(".", ",")
                remedies = as_type("Make it a category", "category", name), as_type("Keep the decimals", "number", name)
                yield Notice("unreadable", "two_choices", remedies=remedies, column=name, example=example)
    if notice := suspected_codes(numeric, values):
        yield notice.with_remedies(as_missing(table.options, notice.facts["codes"]))


def codes_for_categories(table: Table, names: Collection[str]) -> Iterator[Notice]:
    named = [name for name in names if table.kinds[name] == "number" and has_category_name(name)]
    columns = {name: table.frame[name].dropna().unique() for name in named if name not in table.options.column_types}
    if found := [
        name
        for name, codes in columns.items()
        if 2 < len(codes) <= _MOST_CODES and (codes == codes.round()).all() and not _looks_counted(table.frame[name])
    ]:
        yield Notice("may_be_codes", remedies=[as_type("Read them as categories", "category", *found)], columns=found)


def _looks_counted(column: pd.Series) -> bool:
    """As a number of hospital stays does: it starts at zero, and its first few values grow ever rarer."""
    counts = column.value_counts().sort_index()
    return bool(counts.index[0] == 0 and len(counts) > 3 and (counts.iloc[:4].diff().dropna() < 0).all())


def ticks(table: Table, names: Collection[str], any_value: bool = False) -> Iterator[Notice]:
    """Columns with one value and empty cells, as a form's checkboxes have."""
    found = []
    for name in (name for name in names if table.kinds[name] == "constant" and name not in table.options.blanks):
        column = table.frame[name]
        if 0 < column.count() < len(column):
            mark = str(column.dropna().iloc[0]).casefold().removesuffix(".0")
            if mark != "0" and (any_value or _TICK.fullmatch(mark) or (len(mark) > 2 and mark in name.casefold())):
                found.append(name)
    if found:
        remedy = Remedy("Read an empty cell as not ticked", reading={"blanks": dict.fromkeys(found, "zero")})
        yield Notice("misread", "ticks", remedies=[remedy], columns=found)


def given_once(table: Table, names: Collection[str], clusters: str | None = None) -> Iterator[Notice]:
    """Columns with a value on one row of each record or block, and gaps on its other rows."""
    settled = {*table.options.blanks, *table.options.carry}
    open_names = [name for name in names if name not in settled and table.kinds[name] != "constant"]
    present = table.frame[open_names].notna().to_numpy().T
    if not len(sparse := np.flatnonzero(present.mean(axis=1) <= 1 - _FEWEST_GAPS)):
        return
    labels = [name for name, kind in table.kinds.items() if kind == "category"]
    candidates = list(dict.fromkeys([*filter(None, [clusters]), *table.repeated_identifiers(), *labels]))
    records = {name: pd.factorize(table.frame[name])[0] for name in candidates[:_MOST_RECORD_COLUMNS]}
    found, chance = {}, 1e-4 / len(sparse)
    for at in sparse:
        odds, record = min(
            ((once_a_record(present[at], codes), name) for name, codes in records.items()), default=(1, "")
        )
        if min(odds, heads_blocks(present[at])) < chance:
            found[open_names[at]] = record if odds < 1 else ""
    if found:
        record = next(iter(found.values()))
        remedies = (
            Remedy("Carry each value through its rows", reading={"carry": found}),
            Remedy("Confirm that it is missing there", reading={"blanks": dict.fromkeys(found, "missing")}),
        )
        yield Notice(
            "given_once", remedies=remedies, columns=list(found), record=quoted(record) if record else "block of rows"
        )


def lost_order(table: Table, name: str) -> Iterator[Notice]:
    """For a response whose levels are a rating scale, but not quite."""
    if table.kinds[name] != "category" or name in table.options.column_types:
        return
    written = table.frame[name].cat.categories.tolist()
    levels = [level for level in written if not is_no_answer(level)]
    if not 2 < len(levels) <= _MOST_CODES:
        return
    if scale_of(levels, table.scales.get(name, {})):
        if off := [level for level in written if level not in levels]:
            remedy = as_type("Keep every level", "category", name)
            yield Notice("read_as", "off_scale", remedies=[remedy], column=name, levels=off)
        return
    if not np.isnan([number_in(level) for level in levels]).any():
        remedy = as_type("Use their numbers, if they are a scale", "number", name)
        yield Notice("read_as", "no_order", remedies=[remedy], column=name)
        return
    for strays in (*combinations(levels, 1), *combinations(levels, 2)):
        if len(rest := [level for level in levels if level not in strays]) > 2 and in_order(rest):
            remedy = as_missing(table.options, {name: list(strays)})
            yield Notice("misread", "nearly_a_scale", remedies=[remedy], column=name, levels=strays)
            return


def totals_left(table: Table) -> Iterator[Notice]:
    """Rows that are called a total and are as large as one, where arithmetic could not prove it."""
    if table.options.keep_totals:
        return
    for name in [name for name, kind in table.kinds.items() if kind == "category"][:_MOST_RECORD_COLUMNS]:
        if labels := [label for label in table.frame[name].cat.categories if _TOTAL.search(label)]:
            rows, values = table.frame[name].isin(labels).to_numpy(), np.abs(_numbers(table, table.usable()[:40])[1])
            inside, outside = (pd.DataFrame(values[:, some]).median(axis=1) for some in (rows, ~rows))
            if rows.mean() < 0.5 and (inside > 1.8 * outside).sum() >= max(1, len(values) / 3):
                remedies = (
                    (Remedy("Confirm that they are data", reading={"keep_totals": True}),) if table.is_file else ()
                )
                yield Notice(
                    "misread", "totals", remedies=remedies, label_column=name, label=labels[0], count=int(rows.sum())
                )


def read_as_dates(table: Table, names: Collection[str], rows: np.ndarray | None = None) -> Iterator[Notice]:
    """Dates that may stand for missing ones, in these rows, or lie in the wrong century."""
    for name in (name for name in names if table.kinds[name] == "date"):
        with suppress(InputError):  # raised where the days are needed
            days = dated(table, name)
            local = (
                days.local if rows is None else np.where(np.isin(np.arange(len(days.local)), rows), days.local, np.nan)
            )
            yield from filter(
                None, [days.doubt, suspected_dates(name, written_dates(table, name), local, table.options)]
            )


def assumed_of_dates(table: Table, names: Collection[str]) -> Iterator[Notice]:
    for name in (name for name in names if table.kinds[name] == "date"):
        with suppress(InputError):  # raised where the days are needed
            if assumed := dated(table, name).assumed:
                yield Notice.verbatim("read_as", " ".join(assumed), column=name)


def check_table(table: Table) -> list[Notice]:
    """Before there is a question, at a glance: a large table's later columns wait until they are used.

    The doubts are about the table as it was read, except for columns that a step has since made into another kind.
    """
    prepared, table = table, table.as_read
    names = [name for name, kind in table.kinds.items() if prepared.kinds.get(name, kind) == kind]
    names = names[: max(1, min(_MOST_COLUMNS, _MOST_CELLS // len(table.frame)))]
    checks = read_as_numbers, read_as_dates, ticks, given_once, codes_for_categories
    return [*table.notices, *totals_left(table), *(notice for check in checks for notice in check(table, names))]


def _numbers(table: Table, names: Collection[str]) -> tuple[list[str], np.ndarray]:
    """The columns of floats among them, and their values, one a row."""
    is_float = dict(zip(table.kinds, (table.frame.dtypes == np.float64).tolist(), strict=True))
    numeric = [name for name in names if is_float[name]]
    return numeric, table.frame[numeric].to_numpy().T

"""Columns that may mean something other than what was read. Only the user can say, so each doubt comes with cures."""

import re
from collections.abc import Collection, Iterator
from contextlib import suppress
from itertools import combinations

import numpy as np
import pandas as pd

from pmit_core.data.phrases import counted, listed_in_quotes, quoted
from pmit_core.errors import InputError

from .cures import Cure, Doubt, as_missing, as_type
from .dates import dated
from .identifiers import has_category_name
from .ladders import in_order, is_no_answer, number_in, scale_of
from .merged_cells import heads_blocks, once_a_record
from .missing_codes import suspected_codes
from .model import Table
from .multiple_choice import are_pairs_of_choices

_TICK = re.compile(r"1|x|y|yes|true|on|checked|ticked|selected|ja|oui|s[ií]|[✓✔☑☒√×*+]")
_TOTAL = re.compile(
    r"\b(?:sub-?)?total[et]?s?\b|summ[ae]\b|\bsum\b|gesamt|totaal|razem|celkem|итого|всего|[小合总][计計]", re.I
)
_MOST_CODES = 30
_MOST_COLUMNS, _MOST_CELLS = 1000, 2_000_000
_MOST_RECORD_COLUMNS = 8
_FEWEST_GAPS = 0.3


def read_as_numbers(table: Table, names: Collection[str]) -> Iterator[Doubt]:
    """Numbers that may be choices ticked together, or stand for missing values."""
    numeric, values = _numbers(table, names)
    if not numeric:
        return
    # A spreadsheet with a decimal comma makes 1.4 of "1,4" as it is typed.
    if table.options.decimal == "," or table.options.sheet:
        for at in np.flatnonzero((np.fmin.reduce(values, axis=1) >= 1) & (np.fmax.reduce(values, axis=1) < 10)):
            if (name := numeric[at]) not in table.options.column_types and are_pairs_of_choices(values[at]):
                example = f"{values[at][values[at] % 1 > 0][0]:g}".replace(".", ",")
                cures = as_type("make it a category", "category", name), as_type("keep the decimals", "number", name)
                finding = f'In {quoted(name)}, a cell such as "{example}" may be two choices, and not a decimal number.'
                yield Doubt(finding, cures, None, (name,))
    if codes := suspected_codes(numeric, values):
        yield Doubt(codes.finding, (as_missing(table.options, codes.by_column),), "missing_code", (*codes.by_column,))


def codes_for_categories(table: Table, names: Collection[str]) -> Iterator[Doubt]:
    named = [name for name in names if table.kinds[name] == "number" and has_category_name(name)]
    columns = {name: table.frame[name].dropna().unique() for name in named if name not in table.options.column_types}
    if found := [
        name for name, codes in columns.items() if 2 < len(codes) <= _MOST_CODES and (codes == codes.round()).all()
    ]:
        finding = f"The numbers in {listed_in_quotes(found)} were used as amounts, but may be codes with no order."
        yield Doubt(finding, (as_type("read them as categories", "category", *found),), "may_be_codes", (*found,))


def ticks(table: Table, names: Collection[str], any_value: bool = False) -> Iterator[Doubt]:
    """Columns with one value and empty cells, as a form's checkboxes have."""
    found = []
    for name in (name for name in names if table.kinds[name] == "constant" and name not in table.options.blanks):
        column = table.frame[name]
        if 0 < column.count() < len(column):
            mark = str(column.dropna().iloc[0]).casefold().removesuffix(".0")
            if mark != "0" and (any_value or _TICK.fullmatch(mark) or (len(mark) > 2 and mark in name.casefold())):
                found.append(name)
    if found:
        cure = Cure("read an empty cell as not ticked", {"blanks": dict.fromkeys(found, "zero")})
        finding = f"In {listed_in_quotes(found)}, each cell is empty or has one same value, so nothing varies."
        yield Doubt(finding, (cure,), "misread", (*found,))


def given_once(table: Table, names: Collection[str], clusters: str | None = None) -> Iterator[Doubt]:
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
        block = f"each {quoted(record)}" if (record := next(iter(found.values()))) else "each block of rows"
        finding = f"{listed_in_quotes(list(found))}: a value is given once for {block}, and the other rows lack it."
        cures = (
            Cure("carry each value through its rows", {"carry": found}),
            Cure("confirm that it is missing there", {"blanks": dict.fromkeys(found, "missing")}),
        )
        yield Doubt(finding, cures, "given_once", (*found,))


def lost_order(table: Table, name: str) -> Iterator[Doubt]:
    """For a response whose levels are a rating scale, but not quite."""
    if table.kinds[name] != "category" or name in table.options.column_types:
        return
    written = table.frame[name].cat.categories.tolist()
    levels = [level for level in written if not is_no_answer(level)]
    if not 2 < len(levels) <= _MOST_CODES:
        return
    if scale_of(levels, table.scales.get(name, {})):
        if off := [level for level in written if level not in levels]:
            finding = f"In {quoted(name)}, {listed_in_quotes(off)} counted as missing, since it is off the scale."
            yield Doubt(finding, (as_type("keep every level", "category", name),), "read_as", (name,))
        return
    if not np.isnan([number_in(level) for level in levels]).any():
        cure = as_type("use their numbers, if they are a scale", "number", name)
        yield Doubt(f"The numbered answers in {quoted(name)} were taken to have no order.", (cure,), "read_as", (name,))
        return
    for strays in (*combinations(levels, 1), *combinations(levels, 2)):
        if len(rest := [level for level in levels if level not in strays]) > 2 and in_order(rest):
            finding = f"{quoted(name)} would be a rating scale but for {listed_in_quotes(strays)}, so it has no order."
            yield Doubt(finding, (as_missing(table.options, {name: list(strays)}),), "misread", (name,))
            return


def totals_left(table: Table) -> Iterator[Doubt]:
    """Rows that are called a total and are as large as one, where arithmetic could not prove it."""
    if table.options.keep_totals:
        return
    for name in [name for name, kind in table.kinds.items() if kind == "category"][:_MOST_RECORD_COLUMNS]:
        if labels := [label for label in table.frame[name].cat.categories if _TOTAL.search(label)]:
            rows, values = table.frame[name].isin(labels).to_numpy(), np.abs(_numbers(table, table.usable()[:40])[1])
            inside, outside = (pd.DataFrame(values[:, some]).median(axis=1) for some in (rows, ~rows))
            if rows.mean() < 0.5 and (inside > 1.8 * outside).sum() >= max(1, len(values) / 3):
                finding = (
                    f"{quoted(name)} is {quoted(labels[0])} or the like in {counted(int(rows.sum()), 'row')}. Such "
                    "rows were used as data: if they are sums of others, delete them."
                )
                cures = (Cure("confirm that they are data", {"keep_totals": True}),) if table.is_file else ()
                yield Doubt(finding, cures, "misread")


def assumed_of_dates(table: Table, names: Collection[str]) -> Iterator[Doubt]:
    for name in (name for name in names if table.kinds[name] == "date"):
        with suppress(InputError):  # raised where the days are needed
            if assumed := dated(table, name).assumed:
                yield Doubt(" ".join(assumed), (), "read_as", (name,))


def all_doubts(table: Table) -> list[Doubt]:
    """Before there is a question, at a glance: a large table's later columns wait until they are used."""
    names = list(table.kinds)[: max(1, min(_MOST_COLUMNS, _MOST_CELLS // len(table.frame)))]
    checks = read_as_numbers, ticks, given_once, codes_for_categories
    return [*table.doubts, *totals_left(table), *(doubt for check in checks for doubt in check(table, names))]


def _numbers(table: Table, names: Collection[str]) -> tuple[list[str], np.ndarray]:
    """The columns of floats among them, and their values, one a row."""
    is_float = dict(zip(table.kinds, (table.frame.dtypes == np.float64).tolist(), strict=True))
    numeric = [name for name in names if is_float[name]]
    return numeric, table.frame[numeric].to_numpy().T

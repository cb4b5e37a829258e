"""What keeping rows, deriving or describing a column and changing levels each do to a table."""

import re
from collections import defaultdict
from dataclasses import dataclass, field, replace
from itertools import groupby

import numpy as np
import pandas as pd

from pmit_core.data.tables import ColumnKind, Table
from pmit_core.data.tables.decimals import without_twins
from pmit_core.data.tables.limits import check_shape
from pmit_core.data.tables.rating_scales import is_no_answer, positions
from pmit_core.data.tables.steps import Derive, Describe, Keep, Order, Recode, Reference
from pmit_core.errors import InputError
from pmit_core.phrases import counted, listed, quoted

from .columns import (
    as_category,
    as_dates,
    existing,
    holds_numbers,
    level_codes,
    no_level,
    order_of,
    refuse_if_unread,
    scores_of,
    unused,
)
from .comparisons import days
from .formulas import evaluate
from .values import TRUTHS

MOST_CODES = 100
"""A column with more different values has no levels to name, unless it is a category already."""
_UNDEFINED = "as a logarithm of zero or a division by zero is"


@dataclass(frozen=True)
class Change:
    table: Table
    """Its `preparation` does not know of the step yet."""
    note: str
    uses: tuple[str, ...]
    rows: np.ndarray | None = None
    """Each row's place before the step, if the rows changed."""
    sources: dict[str, tuple[str, ...]] = field(default_factory=dict)
    unknown: int = 0
    undefined: int = 0
    subject: str | None = None


def keep(table: Table, step: Keep) -> Change:
    value, uses = evaluate(table, step.condition, as_condition=True)
    rows, unknown = np.flatnonzero(value.cells == 1), int(np.isnan(value.cells).sum())
    if not len(rows):
        raise InputError(f"No row meets the condition {step.condition}. Check its values, and its use of and and or.")
    note = f"Of {counted(len(table.frame), 'row')}, the {len(rows):,} with {step.condition} were kept."
    undefined = int(np.sum(value.undefined))
    if unknown:
        note += f" The others include {unknown:,} for which that is unknown, since a value is missing"
        note += f" or, in {undefined:,}, undefined, {_UNDEFINED}." if undefined else "."
    note = " ".join([note, *value.notes])
    return Change(on_rows(table, rows), note, uses, rows, unknown=unknown, undefined=undefined)


def on_rows(table: Table, rows: np.ndarray) -> Table:
    """Levels that no longer occur are gone, and a column that no longer varies is a constant."""
    frame = table.frame.take(rows).reset_index(drop=True)
    numbers = [name for name, kind in table.kinds.items() if kind == "number"]
    values = frame[numbers].to_numpy(dtype=np.float64)
    constant = [numbers[at] for at in np.flatnonzero(~(np.fmin.reduce(values) < np.fmax.reduce(values)))]
    for name in (name for name, kind in table.kinds.items() if kind == "category"):
        column = frame[name].array
        if (present := len(np.unique(column.codes[column.codes >= 0]))) < len(column.categories):
            frame[name] = column.remove_unused_categories()
        if present < 2:
            constant.append(name)
    return replace(table, frame=frame, kinds=table.kinds | dict.fromkeys(constant, "constant"))


def derive(table: Table, step: Derive) -> Change:
    name = unused(table, step.name)
    check_shape(len(table.frame), len(table.kinds) + 1)
    value, uses = evaluate(table, step.formula)
    undefined = int(np.sum(value.undefined))
    if np.isnan(value.cells).all():
        why = f"it is undefined, {_UNDEFINED}" if undefined else "a value that it needs is always missing"
        raise InputError(f"{step.formula} has no value in any row: {why}. Change the formula.")
    if value.kind == "number":
        changed = with_column(table, name, pd.Series(without_twins(value.cells + 0.0, value.error)), "number")
    elif value.kind == "date":
        changed = with_column(table, name, as_dates(days(value)), "date")
    else:
        column = as_category(np.nan_to_num(value.cells, nan=-1).astype(np.int64), value.levels or TRUTHS)
        changed = with_column(table, name, column, "category", value.scores)
    natural = ", with natural logarithms" if re.search(r"\blog\s*\(", step.formula, re.IGNORECASE) else ""
    note = f"{quoted(name)} was computed as {step.formula}{natural}."
    if undefined:
        note += f" In {counted(undefined, 'row')} that is undefined, {_UNDEFINED}, and counts as missing."
    return Change(changed, " ".join([note, *value.notes]), uses, sources={name: uses}, undefined=undefined)


def recode(table: Table, step: Recode) -> Change:
    name = existing(table, step.column)
    codes, levels = levels_to_change(table, name)
    renamed = {_level(name, old, levels): new.strip() for old, new in step.levels.items()}
    if blank := [old for old, new in renamed.items() if not new]:
        raise InputError(f"The new name for {quoted(blank[0])} is empty. Give it one.")
    names = [renamed.get(level, level) for level in levels]
    places = {level: place for place, level in enumerate(dict.fromkeys(names))}
    column = as_category(np.array([*map(places.get, names), -1])[codes], list(places))

    merged = defaultdict(list)
    for old, new in zip(levels, names, strict=True):
        merged[new].append(old)
    changes = [
        f"{listed([quoted(old) for old in olds], MOST_CODES)} became {quoted(new)}"
        for new, olds in merged.items()
        if olds != [new]
    ]
    note = f"In {quoted(name)}, {'; '.join(changes)}." if changes else f"{quoted(name)} was taken as a category."
    scores, order = scores_of(table, name), order_of(table, name)
    if not order or [level for level in scores if level in order] != order:
        scores = positions(order)
    scale = [level for level, _ in groupby(renamed.get(level, level) for level in scores)]
    if len(set(scale)) < len(scale):  # a level that nobody chose does not part its neighbours
        scale = [level for level, _ in groupby(renamed.get(level, level) for level in order)]
    if len(set(scale)) < len(scale):
        scale = []
        note += " Levels that are not neighbours were merged, so their order was dropped."
    scores = dict(zip(scale, scores.values(), strict=True)) if len(scale) == len(scores) else positions(scale)
    return Change(with_levels(table, name, column, scores, {}), note, (name,))


def reference(table: Table, step: Reference) -> Change:
    """Only the contrasts' order changes. A scale's order is in its scores or its words, and stays."""
    name = existing(table, step.column)
    codes, levels = levels_to_change(table, name)
    first = _level(name, step.level, levels)
    column = as_category(codes, levels).cat.reorder_categories(sorted(levels, key=lambda level: level != first))
    note = reference_note(name, first, holds_numbers(table, name))
    return Change(with_column(table, name, column, "category", table.scales.get(name)), note, (name,))


def reference_note(name: str, level: str, held_numbers: bool) -> str:
    made = " was taken as a category, and" if held_numbers else ""
    return f"{quoted(name)}{made} has {quoted(level)} as its reference level."


def order(table: Table, step: Order) -> Change:
    name = existing(table, step.column)
    codes, levels = levels_to_change(table, name)
    # The order may have levels that nobody chose, and need not have "don't know".
    ordered = [_spelling(level, levels) or level.strip() for level in step.levels]
    left_out = [level for level in levels if level not in ordered]
    if len(set(ordered)) < len(ordered) or not all(ordered) or not all(map(is_no_answer, left_out)):
        unknown = [level for level in ordered if level and level not in levels]
        if unknown and left_out:
            raise InputError(no_level(name, unknown[0], levels))
        raise InputError(f"An order must name each level of {quoted(name)} once. They are {listed(levels, 20)}.")
    column = as_category(codes, levels).cat.reorder_categories([one for one in ordered + left_out if one in levels])
    note = f"The levels of {quoted(name)} were put in the order {listed(ordered, MOST_CODES)}."
    return Change(with_column(table, name, column, "category", positions(ordered)), note, (name,))


def describe(table: Table, step: Describe) -> Change:
    name, labels, units, said = existing(table, step.column), dict(table.column_labels), dict(table.column_units), []
    if step.unit and table.kinds[name] != "number":
        raise InputError(f"{quoted(name)} does not hold numbers, so it has no unit. Give it only a label.")
    for what, text, by_column in (("label", step.label, labels), ("unit", step.unit, units)):
        if text is not None:
            by_column[name] = text
            said.append(f"the {what} {quoted(text)}" if text else f"no {what}")
    note = f"{quoted(name)} has {' and '.join(said) or 'no new label or unit'}."
    return Change(replace(table, column_labels=labels, column_units=units), note, ())


def levels_to_change(table: Table, name: str) -> tuple[np.ndarray, list[str]]:
    refuse_if_unread(table, name)
    codes, levels = level_codes(table, name)
    if table.kinds[name] == "date":
        raise InputError(f"{quoted(name)} holds dates, and no levels. Derive a column such as its year first.")
    if table.kinds[name] != "category" and len(levels) > MOST_CODES:
        raise InputError(
            f"{quoted(name)} has {len(levels):,} different values, too many to be levels. Derive bands from it first."
        )
    return codes, levels


def with_column(
    table: Table, name: str, column: pd.Series, kind: ColumnKind, scale: dict[str, float] | None = None
) -> Table:
    frame = table.frame.copy(deep=False)
    if name in table.kinds:
        frame[name] = column
    else:
        frame = pd.concat([frame, column.rename(name)], axis=1)
    scales = {other: one for other, one in table.scales.items() if other != name} | ({name: scale} if scale else {})
    kinds = table.kinds | {name: kind if column.nunique() > 1 or kind == "date" else "constant"}
    return replace(table, frame=frame, kinds=kinds, scales=scales)


def with_levels(table: Table, name: str, column: pd.Series, scale: dict[str, float], codes: dict[str, float]) -> Table:
    """A rating's scores are settled here, since a later step may drop all the rows of a level."""
    table = replace(with_column(table, name, column, "category", scale), codes=table.codes | {name: codes})
    return replace(table, codes=table.codes | {name: scores_of(table, name)})


def _level(name: str, typed: str, levels: list[str]) -> str:
    if (level := _spelling(typed, levels)) is None:
        raise InputError(no_level(name, typed, levels))
    return level


def _spelling(typed: str, levels: list[str]) -> str | None:
    return next((level for level in (typed, typed.strip(), typed.strip().removesuffix(".0")) if level in levels), None)

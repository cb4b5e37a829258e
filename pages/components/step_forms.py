"""The menus for each kind of step. A form gives its step once enough is chosen, and None until then."""

from dataclasses import replace
from datetime import date
from typing import Any

import streamlit as st

from pages.components.column_menus import pick_column, pick_columns
from pages.components.widgets import choose, in_dict, kept, plain, type_number
from pmit_core.data.preparing import writing
from pmit_core.data.preparing.changes import MOST_CODES, levels_to_change
from pmit_core.data.preparing.columns import holds_numbers, level_codes, span_of
from pmit_core.data.preparing.occasions import stem_and_endings
from pmit_core.data.preparing.recipe import OCCASION
from pmit_core.data.tables import Table
from pmit_core.data.tables.steps import Derive, Keep, Order, Recode, Reference, Stack, Step
from pmit_core.errors import InputError

Form = dict[str, Any]
"""What has been entered so far."""
_MOST_OFFERED = 1000
_GAPS = {"not missing({})": "is not missing", "missing({})": "is missing"}
_OF_NUMBERS = {"==": "is", "!=": "is not", ">=": "is at least", ">": "is above", "<=": "is at most", "<": "is below"}
_OF_DATES = {">=": "is on or after", ">": "is after", "<=": "is on or before", "<": "is before", "==": "is on"}
_OF_LEVELS = {"==": "is one of", "!=": "is none of"}
_RECIPES = {
    "log": "Logarithm",
    "ratio": "Ratio",
    "difference": "Difference",
    "mean": "Mean of items",
    "bands": "Bands",
    "formula": "Formula",
}
_LOGARITHMS = {"log": "Natural", "log10": "Base 10", "log2": "Base 2"}
_PAIRS = {"ratio": ("Divided by", "{} / {}", "per"), "difference": ("Minus", "{} - {}", "minus")}
_LANGUAGE = (
    "Use `+ - * / ^`, `== != < <= > >=`, `and`, `or`, `not`, `in (…)`, and functions such as `log`, `sqrt`, `round`, "
    "`mean`, `missing` and `if(condition, then, otherwise)`. Levels and dates go in quotes: `'female'`, "
    "`'2024-01-31'`. A name with spaces or signs goes between backticks: `` `weight (kg)` ``."
)


def keep_rows(form: Form, table: Table) -> Step | None:
    ways = {"menus": "From menus", "typed": "Type a condition"}
    how = choose(st.radio, "How", in_dict(form, "how", None), ways, horizontal=True, label_visibility="collapsed")
    if how == "typed":
        condition = _typed(form, "Condition", "condition", "sex == 'female' and age >= 40")
        st.caption(_LANGUAGE)
    else:
        condition = _picked_condition(form, table) or ""
    return Keep(condition) if condition else None


def _picked_condition(form: Form, table: Table) -> str | None:
    column_cell, sign_cell, value_cell = st.columns(3)
    with column_cell:
        column = _column(form, "Keep the rows where", "column", list(table.kinds))
    if column is None:
        return None
    is_date, is_number = table.kinds[column] == "date", holds_numbers(table, column)
    signs = _OF_DATES if is_date else _OF_NUMBERS if is_number else _OF_LEVELS
    sign = choose(sign_cell.selectbox, "Comparison", in_dict(form, "sign", None), signs | _GAPS)
    if sign in _GAPS:
        return writing.of_columns(sign, column)
    key = f"value.{table.kinds[column]}.{column}"
    value: Any
    if is_date:
        value = value_cell.date_input("Date", None, date(1800, 1, 1), date(2200, 1, 1), **_entry(form, key, None))
    elif is_number:
        with value_cell:
            value = type_number("Value", in_dict(form, key, None), placeholder=span_of(table, column))
    elif len(levels := level_codes(table, column)[1]) > _MOST_OFFERED:
        value = value_cell.text_input("Value", **_entry(form, f"{key}.typed", "")).strip() or None
    else:
        picked = value_cell.multiselect("Levels", levels, placeholder="Choose levels", **_levels(form, key, levels))
        return writing.among(column, picked, sign == "!=") if picked else None
    return None if value is None else writing.comparison(column, sign, value)


def new_column(form: Form, table: Table) -> Step | None:
    how = choose(st.radio, "Kind", in_dict(form, "kind", None), _RECIPES, horizontal=True, label_visibility="collapsed")
    inputs, name_cell = st.columns([2, 1])
    if how == "formula":
        with inputs:
            formula, usual = _typed(form, "Formula", "formula", "weight / (height / 100)^2"), ""
        st.caption(_LANGUAGE)
    else:
        with inputs:
            try:
                formula, usual = _picked_formula(form, table, how)
            except InputError as error:  # shown here, so that the name stays in view
                formula, usual = "", ""
                st.error(plain(str(error)))
    name = name_cell.text_input("Name of the new column", placeholder=usual, **_entry(form, "name", ""))
    return Derive(name.strip() or usual or "new column", formula) if formula else None


def _picked_formula(form: Form, table: Table, how: str) -> tuple[str, str]:
    """With a name to suggest for it."""
    kinds = ("number", "date") if how == "difference" else ("number",)
    columns, (left, right) = [name for name, kind in table.kinds.items() if kind in kinds], st.columns(2)
    if how == "mean":
        with left:
            items = pick_columns("Items", in_dict(form, "items", ()), columns)
        if len(items) < 2:
            return "", ""
        needs = {0: "All of them"} | {count: f"At least {count}" for count in range(len(items) - 1, 0, -1)}
        fewest = choose(right.selectbox, "Items that a row needs", in_dict(form, "fewest", None), needs)
        return writing.mean_of(items, fewest or len(items)), f"{stem_and_endings(items)[0] or 'items'}_mean"
    with left:
        column = _column(form, "Of the column", "first", columns)
    if column is None:
        return "", ""
    if how == "log":
        function = choose(right.selectbox, "Base", in_dict(form, "base", None), _LOGARITHMS)
        return writing.of_columns(function + "({})", column), f"{function}_{column}"
    if how == "bands":
        hint = plain(f"Separate the cuts with spaces. Each begins a band. The column runs {span_of(table, column)}.")
        cuts = right.text_input("Cut at", placeholder="40 60", help=hint, **_entry(form, "cuts", ""))
        return writing.bands(column, cuts) if cuts.strip() else "", f"{column}_band"
    label, pattern, word = _PAIRS[how]
    with right:
        other = _column(form, label, "second", columns)
    return (writing.of_columns(pattern, column, other), f"{column}_{word}_{other}") if other else ("", "")


def name_levels(form: Form, table: Table) -> Step | None:
    column = _column(form, "Column with levels", "coded", _with_levels(table), width=380)
    if column is None:
        return None
    levels = levels_to_change(table, column)[1]
    if len(levels) > MOST_CODES:
        raise InputError(f"That is over {MOST_CODES} levels. Keep fewer rows, or group them with a formula, by if(…).")
    st.caption("Type a new name for any level. Levels that get the same name are merged.")
    names = {}
    for number, level in enumerate(levels):
        if number % 4 == 0:
            cells = st.columns(4)
        state = _entry(form, _new_name_key(column, level), "")
        names[level] = cells[number % 4].text_input(plain(f"{level} becomes"), placeholder=level, **state).strip()
    changed = {old: new for old, new in names.items() if new not in ("", old)}
    return Recode(column, changed) if changed else None


def reference_level(form: Form, table: Table) -> Step | None:
    column_cell, level_cell, _ = st.columns(3)
    with column_cell:
        column = _column(form, "Column with levels", "coded", _with_levels(table))
    st.caption("The other levels are compared with it. Of a response with two levels, it is the one that counts as 0.")
    if column is None:
        return None
    with level_cell:
        levels = levels_to_change(table, column)[1]
        level = pick_column("Reference level", in_dict(form, "reference", None), levels, placeholder="Choose a level")
    return None if level is None else Reference(column, level)


def order_levels(form: Form, table: Table) -> Step | None:
    column_cell, levels_cell = st.columns([1, 2])
    with column_cell:
        column = _column(form, "Column with levels", "coded", _with_levels(table))
    st.caption("Tables and plots follow this order, and a response with three or more levels is analysed as a scale.")
    if column is None:
        return None
    levels = levels_to_change(table, column)[1]
    state = _levels(form, "order", levels)
    picked = levels_cell.multiselect(
        "Its levels, from the lowest up", levels, placeholder="Choose each in turn", **state
    )
    return Order(column, tuple(picked)) if len(picked) == len(levels) else None


def stack_columns(form: Form, table: Table) -> Step | None:
    st.caption("For a measure with a column for each occasion. Each occasion gets a row, and the rest is repeated.")
    listing, (count_cell, occasion_cell, subject_cell) = st.container(), st.columns(3)
    count = count_cell.number_input("Measures", 1, 20, **_entry(form, "measures", 1))
    state = _entry(form, "occasion", "")
    occasion = occasion_cell.text_input("Name of the column of occasions", placeholder=OCCASION, **state)
    subjects = {None: "Detect", "": "Each row is another subject"}
    subjects |= {
        name: name for name in sorted(table.kinds, key=lambda name: table.kinds[name] != "identifier")[:_MOST_OFFERED]
    }
    hint = "The column that says whose each row is. It becomes the cluster column."
    subject = choose(
        subject_cell.selectbox, "Subject", in_dict(form, "subject", None), subjects, placeholder="Detect", help=hint
    )
    measures = []
    for number in range(1, count + 1):
        columns_cell, name_cell = listing.columns([2, 1])
        with columns_cell:
            label = f"Columns of measure {number}, in order of time"
            columns = pick_columns(label, in_dict(form, f"stacked.{number}", ()), list(table.kinds))
        stem = stem_and_endings(columns)[0]
        usual = stem if stem and stem not in table.kinds else f"measure {number}"
        state = _entry(form, f"measure.{number}", "")
        name = name_cell.text_input(f"Name of measure {number}", placeholder=usual, **state)
        measures.append((name.strip() or usual, tuple(columns)))
    if any(len(columns) < 2 for _, columns in measures):
        return None
    if len(dict(measures)) < count:
        raise InputError("Two measures have one name. Give each its own.")
    return Stack(dict(measures), occasion.strip() or OCCASION, subject)


def entries(step: Step) -> Form:
    """What its form must hold to give this step."""
    match step:
        case Keep():
            return {"how": "typed", "condition": step.condition}
        case Derive():
            return {"kind": "formula", "formula": step.formula, "name": step.name}
        case Recode():
            return {"coded": step.column} | {_new_name_key(step.column, old): new for old, new in step.levels.items()}
        case Reference():
            return {"coded": step.column, "reference": step.level}
        case Order():
            return {"coded": step.column, "order": step.levels}
        case Stack():
            form: Form = {"measures": len(step.measures), "occasion": step.occasion, "subject": step.subject}
            for number, (name, columns) in enumerate(step.measures.items(), start=1):
                form |= {f"measure.{number}": name, f"stacked.{number}": columns}
            return form
    return {}


def _new_name_key(column: str, level: str) -> str:
    return f"level.{(column, level)!r}"


def _entry(form: Form, key: str, default: Any) -> dict[str, Any]:
    return kept(in_dict(form, key, default))


def _levels(form: Form, key: str, levels: list[str]) -> dict[str, Any]:
    slot = in_dict(form, key, ())
    return kept(replace(slot, value=tuple(level for level in slot.value if level in levels)))


def _with_levels(table: Table) -> list[str]:
    """Categories first, then the numbers, which may be codes."""
    return sorted(table.usable(), key=lambda name: table.kinds[name] != "category")


def _column(form: Form, label: str, key: str, columns: list[str], **details: Any) -> str | None:
    return pick_column(label, in_dict(form, key, None), columns, placeholder="Choose a column", **details)


def _typed(form: Form, label: str, key: str, example: str) -> str:
    return st.text_input(label, placeholder=example, **_entry(form, key, "")).strip()

"""The menus for each kind of step. A form gives its step once enough is chosen, and None until then."""

from datetime import date
from typing import Any

import streamlit as st

from pages.components.column_menus import pick_column, pick_columns
from pages.components.widgets import choose, kept, plain
from pages.components.workspace import Workspace
from pmit_core.data.preparing import writing
from pmit_core.data.preparing.changes import MOST_CODES, levels_to_change
from pmit_core.data.preparing.columns import holds_numbers, level_codes, span_of
from pmit_core.data.preparing.recipe import OCCASION
from pmit_core.data.preparing.stacking import stem_and_endings
from pmit_core.data.tables import Table
from pmit_core.data.tables.steps import Derive, Keep, Order, Recode, Reference, Stack, Step
from pmit_core.errors import InputError

DRAFT = "prepare.draft."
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


def keep_rows(workspace: Workspace, table: Table) -> Step | None:
    ways = {"menus": "From menus", "typed": "Type a condition"}
    how = choose(workspace, st.radio, "How", f"{DRAFT}how", ways, horizontal=True, label_visibility="collapsed")
    if how == "typed":
        condition = _typed(workspace, "Condition", "condition", "sex == 'female' and age >= 40")
        st.caption(_LANGUAGE)
    else:
        condition = _picked_condition(workspace, table) or ""
    return Keep(condition) if condition else None


def _picked_condition(workspace: Workspace, table: Table) -> str | None:
    column_cell, sign_cell, value_cell = st.columns(3)
    with column_cell:
        column = _column(workspace, "Keep the rows where", "column", list(table.kinds))
    if column is None:
        return None
    is_date, is_number = table.kinds[column] == "date", holds_numbers(table, column)
    signs = _OF_DATES if is_date else _OF_NUMBERS if is_number else _OF_LEVELS
    sign = choose(workspace, sign_cell.selectbox, "Comparison", f"{DRAFT}sign", signs | _GAPS)
    if sign in _GAPS:
        return writing.of_columns(sign, column)
    key = f"{DRAFT}value.{table.kinds[column]}.{column}"
    value: Any
    if is_date:
        value = value_cell.date_input("Date", None, date(1800, 1, 1), date(2200, 1, 1), **kept(workspace, key, None))
    elif is_number:
        state = kept(workspace, key, None)
        value = value_cell.number_input("Value", value=None, format="%g", placeholder=span_of(table, column), **state)
    elif len(levels := level_codes(table, column)[1]) > _MOST_OFFERED:
        value = value_cell.text_input("Value", **kept(workspace, f"{key}.typed", "")).strip() or None
    else:
        key = f"{key}.levels"
        workspace.choices[key] = [level for level in workspace.choices.get(key, []) if level in levels]
        picked = value_cell.multiselect("Levels", levels, placeholder="Choose levels", **kept(workspace, key, []))
        return writing.among(column, picked, sign == "!=") if picked else None
    return None if value is None else writing.comparison(column, sign, value)


def new_column(workspace: Workspace, table: Table) -> Step | None:
    how = choose(workspace, st.radio, "Kind", f"{DRAFT}kind", _RECIPES, horizontal=True, label_visibility="collapsed")
    inputs, name_cell = st.columns([2, 1])
    if how == "formula":
        with inputs:
            formula, usual = _typed(workspace, "Formula", "formula", "weight / (height / 100)^2"), ""
        st.caption(_LANGUAGE)
    else:
        with inputs:
            try:
                formula, usual = _picked_formula(workspace, table, how)
            except InputError as error:  # shown here, so that the name stays in view
                formula, usual = "", ""
                st.error(plain(str(error)))
    name = name_cell.text_input("Name of the new column", placeholder=usual, **kept(workspace, f"{DRAFT}name", ""))
    return Derive(name.strip() or usual or "new column", formula) if formula else None


def _picked_formula(workspace: Workspace, table: Table, how: str) -> tuple[str, str]:
    """With a name to suggest for it."""
    kinds = ("number", "date") if how == "difference" else ("number",)
    columns, (left, right) = [name for name, kind in table.kinds.items() if kind in kinds], st.columns(2)
    if how == "mean":
        with left:
            items = pick_columns(workspace, "Items", f"{DRAFT}items", columns)
        if len(items) < 2:
            return "", ""
        needs = {0: "All of them"} | {count: f"At least {count}" for count in range(len(items) - 1, 0, -1)}
        fewest = choose(workspace, right.selectbox, "Items that a row needs", f"{DRAFT}fewest", needs)
        return writing.mean_of(items, fewest or len(items)), f"{stem_and_endings(items)[0] or 'items'}_mean"
    with left:
        column = _column(workspace, "Of the column", "first", columns)
    if column is None:
        return "", ""
    if how == "log":
        function = choose(workspace, right.selectbox, "Base", f"{DRAFT}base", _LOGARITHMS)
        return writing.of_columns(function + "({})", column), f"{function}_{column}"
    if how == "bands":
        hint = plain(f"Separate the cuts with spaces. Each begins a band. The column runs {span_of(table, column)}.")
        cuts = right.text_input("Cut at", placeholder="40 60", help=hint, **kept(workspace, f"{DRAFT}cuts", ""))
        return writing.bands(column, cuts) if cuts.strip() else "", f"{column}_band"
    label, pattern, word = _PAIRS[how]
    with right:
        other = _column(workspace, label, "second", columns)
    return (writing.of_columns(pattern, column, other), f"{column}_{word}_{other}") if other else ("", "")


def name_levels(workspace: Workspace, table: Table) -> Step | None:
    column = _column(workspace, "Column with levels", "coded", _with_levels(table), width=380)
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
        state = kept(workspace, f"{DRAFT}level.{(column, level)!r}", "")
        names[level] = cells[number % 4].text_input(plain(f"{level} becomes"), placeholder=level, **state).strip()
    changed = {old: new for old, new in names.items() if new not in ("", old)}
    return Recode(column, changed) if changed else None


def reference_level(workspace: Workspace, table: Table) -> Step | None:
    column_cell, level_cell, _ = st.columns(3)
    with column_cell:
        column = _column(workspace, "Column with levels", "coded", _with_levels(table))
    st.caption("The other levels are compared with it. Of a response with two levels, it is the one that counts as 0.")
    if column is None:
        return None
    with level_cell:
        levels = levels_to_change(table, column)[1]
        level = pick_column(workspace, "Reference level", f"{DRAFT}reference", levels, placeholder="Choose a level")
    return None if level is None else Reference(column, level)


def order_levels(workspace: Workspace, table: Table) -> Step | None:
    column_cell, levels_cell = st.columns([1, 2])
    with column_cell:
        column = _column(workspace, "Column with levels", "coded", _with_levels(table))
    st.caption("Tables and plots follow this order, and a response with three or more levels is analysed as a scale.")
    if column is None:
        return None
    levels, key = levels_to_change(table, column)[1], f"{DRAFT}order"
    workspace.choices[key] = [level for level in workspace.choices.get(key, []) if level in levels]
    state = kept(workspace, key, [])
    picked = levels_cell.multiselect(
        "Its levels, from the lowest up", levels, placeholder="Choose each in turn", **state
    )
    return Order(column, tuple(picked)) if len(picked) == len(levels) else None


def stack_columns(workspace: Workspace, table: Table) -> Step | None:
    st.caption("For a measure with a column for each occasion. Each occasion gets a row, and the rest is repeated.")
    listing, (count_cell, occasion_cell, _) = st.container(), st.columns(3)
    count = count_cell.number_input("Measures", 1, 20, **kept(workspace, f"{DRAFT}measures", 1))
    state = kept(workspace, f"{DRAFT}occasion", "")
    occasion = occasion_cell.text_input("Name of the column of occasions", placeholder=OCCASION, **state)
    measures = []
    for number in range(1, count + 1):
        columns_cell, name_cell = listing.columns([2, 1])
        with columns_cell:
            label = f"Columns of measure {number}, in order of time"
            columns = pick_columns(workspace, label, f"{DRAFT}stacked.{number}", list(table.kinds))
        stem = stem_and_endings(columns)[0]
        usual = stem if stem and stem not in table.kinds else f"measure {number}"
        state = kept(workspace, f"{DRAFT}measure.{number}", "")
        name = name_cell.text_input(f"Name of measure {number}", placeholder=usual, **state)
        measures.append((name.strip() or usual, tuple(columns)))
    if any(len(columns) < 2 for _, columns in measures):
        return None
    if len(dict(measures)) < count:
        raise InputError("Two measures have one name. Give each its own.")
    return Stack(dict(measures), occasion.strip() or OCCASION)


def _with_levels(table: Table) -> list[str]:
    """Categories first, then the numbers, which may be codes."""
    return sorted(table.usable(), key=lambda name: table.kinds[name] != "category")


def _column(workspace: Workspace, label: str, key: str, columns: list[str], **details: Any) -> str | None:
    return pick_column(workspace, label, DRAFT + key, columns, placeholder="Choose a column", **details)


def _typed(workspace: Workspace, label: str, key: str, example: str) -> str:
    return st.text_input(label, placeholder=example, **kept(workspace, DRAFT + key, "")).strip()

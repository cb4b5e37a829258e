"""Menus of a table's columns. Those of a very wide table list a few at a time, since the browser crawls otherwise."""

from collections.abc import Sequence
from typing import Any

import streamlit as st

from pages.components.widgets import Slot, in_work, kept, plain, refusing, show_refusal
from pages.components.workspace import Workspace
from pmit_core.data.tables.ranges import spelled_out
from pmit_core.phrases import counted

MOST_LISTED_WHOLE = 4000
SEARCH_HINT = "The menus list only some of so many columns. Type any name, or a part of one, and press Enter."
_LISTED_AT_EACH_END = 100
_COLUMNS_FOR_RANGES = 8
"""Fewer are quicker to click."""


def pick_column(label: str, slot: Slot, columns: Sequence[str], **details: Any) -> str | None:
    def store(typed: str | None) -> None:
        if typed is None or typed in columns or (typed := _search(slot.key, typed, columns)):
            slot.store(typed)

    shown, is_wide = slot.value if slot.value in columns else None, len(columns) > MOST_LISTED_WHOLE
    menu, state = _menu(slot.key, columns, [] if shown is None else [shown]), kept(Slot(slot.key, shown, store))
    picked = st.selectbox(label, menu, index=None, accept_new_options=is_wide, **state, **details)
    _show_remarks(slot.key)
    return picked


def pick_columns(label: str, slot: Slot, columns: Sequence[str], **details: Any) -> list[str]:
    """A range, such as x_001:x_020, can be typed in."""
    known = set(columns)

    def store(typed: tuple[str, ...]) -> None:
        with refusing(slot.key):
            names = spelled_out(typed, columns)
            found = (name if name in known else _search(slot.key, name, columns) for name in names)
            slot.store(tuple(dict.fromkeys(name for name in found if name is not None)))

    shown, has_ranges = tuple(name for name in slot.value if name in known), len(columns) >= _COLUMNS_FOR_RANGES
    hint = "Choose columns, or type a range as FIRST:LAST" if has_ranges else "Choose columns"
    menu, state = _menu(slot.key, columns, shown), kept(Slot(slot.key, shown, store))
    picked = st.multiselect(label, menu, placeholder=hint, accept_new_options=has_ranges, **state, **details)
    _show_remarks(slot.key)
    return picked


def pick_role(workspace: Workspace, label: str, role: str, columns: Sequence[str], **details: Any) -> str | None:
    """For the field of the question that has this name."""
    return pick_column(label, in_work(workspace, f"question.{role}"), columns, **details)


def _search(key: str, text: str, columns: Sequence[str]) -> str | None:
    """The column that has this name in another case. Otherwise those that hold the text go to the top of the menu."""
    wanted = text.strip().casefold()
    matches = [name for name in columns if wanted in name.casefold()]
    if len(same := [name for name in matches if name.casefold() == wanted]) == 1:
        return same[0]
    if matches and len(columns) > MOST_LISTED_WHOLE:
        st.session_state[f"{key}.matches"] = matches[: 2 * _LISTED_AT_EACH_END]
        found = f'Found {counted(len(matches), "column")} with "{text}"'
        st.session_state[f"{key}.found"] = f"{found}. The menu now starts with the first of them."
    else:
        st.session_state[f"{key}.refusal"] = (
            f'There is no column "{text}". Check the spelling, or choose from the menu.'
        )
    return None


def _menu(key: str, columns: Sequence[str], chosen: Sequence[str]) -> Sequence[str]:
    if len(columns) <= MOST_LISTED_WHOLE:
        return columns
    known, ends = set(columns), [*columns[:_LISTED_AT_EACH_END], *columns[-_LISTED_AT_EACH_END:]]
    matches = [name for name in st.session_state.get(f"{key}.matches", ()) if name in known]
    return list(dict.fromkeys([*matches, *ends, *chosen]))


def _show_remarks(key: str) -> None:
    """Once, after the typing that they answer."""
    show_refusal(key)
    if found := st.session_state.pop(f"{key}.found", ""):
        st.caption(plain(found))

"""Menus of a table's columns. Those of a very wide table list a few at a time, since the browser crawls otherwise."""

from collections.abc import Callable, Sequence
from typing import Any

import streamlit as st

from pages.components.widgets import kept, plain
from pages.components.workspace import Workspace
from pmit_core.data.tables.ranges import spelled_out
from pmit_core.errors import InputError
from pmit_core.phrases import counted

MOST_LISTED_WHOLE = 4000
SEARCH_HINT = "The menus list only some of so many columns. Type any name, or a part of one, and press Enter."
_LISTED_AT_EACH_END = 100
_COLUMNS_FOR_RANGES = 8
"""Fewer are quicker to click."""


def pick_column(
    workspace: Workspace,
    label: str,
    key: str,
    columns: Sequence[str],
    then: Callable[[], None] | None = None,
    **details: Any,
) -> str | None:
    if workspace.choices.get(key) not in columns:
        workspace.choices[key] = None
    before, is_wide = workspace.choices[key], len(columns) > MOST_LISTED_WHOLE

    def take() -> None:
        if (typed := workspace.choices[key]) is not None and typed not in columns:
            workspace.choices[key] = _search(key, typed, columns) or before
        if then and workspace.choices[key] != before:
            then()

    menu = _menu(key, columns, [] if before is None else [before])
    state = kept(workspace, key, None, take)
    picked = st.selectbox(label, menu, index=None, accept_new_options=is_wide, **state, **details)
    _show_remarks(key)
    return picked


def pick_columns(workspace: Workspace, label: str, key: str, columns: Sequence[str], **details: Any) -> list[str]:
    """A range, such as x_001:x_020, can be typed in."""
    known = set(columns)

    def take() -> None:
        try:
            names = spelled_out(workspace.choices[key], columns)
        except InputError as error:
            st.session_state[f"{key}.refusal"] = str(error)
        else:
            found = (name if name in known else _search(key, name, columns) for name in names)
            workspace.choices[key] = list(dict.fromkeys(name for name in found if name is not None))

    workspace.choices[key] = [name for name in workspace.choices.get(key, []) if name in known]
    has_ranges = len(columns) >= _COLUMNS_FOR_RANGES
    hint = "Choose columns, or type a range as FIRST:LAST" if has_ranges else "Choose columns"
    menu, state = _menu(key, columns, workspace.choices[key]), kept(workspace, key, [], take)
    picked = st.multiselect(label, menu, placeholder=hint, accept_new_options=has_ranges, **state, **details)
    _show_remarks(key)
    return picked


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
    if refusal := st.session_state.pop(f"{key}.refusal", ""):
        st.error(plain(refusal))
    if found := st.session_state.pop(f"{key}.found", ""):
        st.caption(plain(found))

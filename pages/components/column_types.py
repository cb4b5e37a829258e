"""The overview of the columns, in which a type, a label and a unit can be set."""

from weakref import WeakKeyDictionary

import pandas as pd
import streamlit as st
from msgspec import structs

from pages.components import steps
from pages.components.loading import read_with
from pages.components.widgets import fresh_key, refusing, show_refusal
from pages.components.workspace import Workspace
from pmit_core.data.preparing.recipe import apply_step
from pmit_core.data.tables import Table
from pmit_core.data.tables.steps import Describe, Recode
from pmit_core.errors import InputError

_AS_DETECTED = "as detected"
_CHOICES = "number", "category", "identifier", _AS_DETECTED
_overviews: WeakKeyDictionary[Table, pd.DataFrame] = WeakKeyDictionary()  # each click would count them all again


def show_overview(workspace: Workspace, table: Table) -> None:
    if table not in _overviews:
        _overviews[table] = table.overview()
    # An edit stays on show until the key changes, but a new key scrolls back to the top.
    is_stale = bool(_edits(fresh_key(workspace.view, "overview"), table))
    key = fresh_key(workspace.view, "overview", renew=is_stale)

    def take_edits() -> None:
        for name, heading, text in _edits(key, table):
            if name and isinstance(workspace.data, Table):
                with refusing("overview"):
                    if heading == "Type":
                        set_type(workspace, workspace.data, name, text)
                    else:
                        describe(workspace, workspace.data, name, heading, text)

    # A cell shows only what is among the options.
    options = list(dict.fromkeys([*_CHOICES, *table.kinds.values()]))

    st.data_editor(
        _overviews[table],
        key=key,
        on_change=take_edits,
        hide_index=True,
        height=300,
        disabled=("Column", "Missing", "Distinct"),
        column_config={"Type": st.column_config.SelectboxColumn(options=options, required=True)},
    )
    show_refusal("overview")


def _edits(key: str, table: Table) -> list[tuple[str, str, str]]:
    """The edited cells that differ from the table: each one's column, heading and text.

    A row that the table no longer has goes without a name.
    """
    edited, shown = st.session_state.get(key, {}).get("edited_rows", {}), _overviews[table]
    cells = (
        (int(row), heading, " ".join((text or "").split()))
        for row, edit in edited.items()
        for heading, text in edit.items()
    )
    return [
        (shown["Column"][row] if row < len(shown) else "", heading, text)
        for row, heading, text in cells
        if row >= len(shown) or text != shown[heading][row]
    ]


def describe(workspace: Workspace, table: Table, name: str, heading: str, text: str) -> None:
    """One step holds a column's label and unit, however often they are changed."""
    recipe = workspace.work.steps
    earlier = [step for step in recipe if isinstance(step, Describe) and step.column == name]
    step = structs.replace(earlier[-1] if earlier else Describe(name, None, None), **{heading.lower(): text})
    apply_step(table, step)
    steps.set_steps(workspace, (*(one for one in recipe if one not in earlier), step))


def set_type(workspace: Workspace, table: Table, name: str, kind: str) -> None:
    """A file's column is read again. Any other can still become a category, by a step."""
    is_from_a_step = name not in table.as_read.kinds or table.has_changed_levels(name)
    if kind not in _CHOICES:
        raise InputError(f"The type {kind} can only be detected. Choose number, category or identifier.")
    if workspace.files and not is_from_a_step:
        types = table.options.column_types | {name: kind}
        workspace.refused = None
        read_with(workspace, {"column_types": {column: one for column, one in types.items() if one != _AS_DETECTED}})
    elif kind == "category":
        apply_step(table, step := Recode(name, {}))
        steps.put_step(workspace, step)
    elif is_from_a_step:
        raise InputError(f'The type of "{name}" comes from a step. To change it, remove that step.')
    else:
        raise InputError("A column of an example can only be made a category.")

"""Preparing the table: a row of tools, the chosen tool's form with what it would do, and the list of steps."""

import streamlit as st

from pages.components import step_forms, steps
from pages.components.column_menus import MOST_LISTED_WHOLE, SEARCH_HINT
from pages.components.widgets import kept, plain
from pages.components.workspace import Workspace
from pmit_core.data.preparing.recipe import apply_step
from pmit_core.data.preparing.writing import in_words
from pmit_core.data.tables import Table
from pmit_core.data.tables.steps import Derive, Step
from pmit_core.errors import InputError

_TOOLS = {
    "Keep rows": step_forms.keep_rows,
    "New column": step_forms.new_column,
    "Name or merge levels": step_forms.name_levels,
    "Reference level": step_forms.reference_level,
    "Order levels": step_forms.order_levels,
    "Stack repeated measures": step_forms.stack_columns,
}
_SHOWN_ROWS, _SHOWN_SOURCES = 3, 6


def prepare_panel(workspace: Workspace, table: Table) -> None:
    with st.container(horizontal=True, vertical_alignment="center"):
        st.markdown("Prepare the table:", width="content")
        state = kept(workspace, "prepare.tool", None)
        tool = st.pills("Prepare", list(_TOOLS), label_visibility="collapsed", **state)
        if workspace.earlier_steps:
            st.button("Undo", icon=":material/undo:", type="tertiary", on_click=steps.undo, args=(workspace,))
    form_cell, list_cell = st.container(), st.container()  # fixed places, so that the tables below are not redrawn
    if tool and workspace.step_error:
        form_cell.info("First settle the step below that cannot be taken.")
    elif tool:
        with form_cell.container(border=True):
            _form(workspace, table, tool)
    if workspace.steps:
        with list_cell.container(border=True, gap=None, key="steps"):
            _list(workspace, table)


def _form(workspace: Workspace, table: Table, tool: str) -> None:
    if len(table.kinds) > MOST_LISTED_WHOLE:
        st.caption(SEARCH_HINT)
    step, fields, outcome = None, st.container(), st.container()
    try:
        with fields:
            step = _TOOLS[tool](workspace, table)
        if step:
            with outcome:
                _show_outcome(apply_step(table, step), step)
    except InputError as error:
        step = None
        outcome.error(plain(str(error)))
    # Never disabled, and with no callback: the click that leaves a text box must count what was typed in it.
    if st.button("Add this step", type="primary"):
        if step is None:
            st.caption("Nothing was added. Complete or correct the step first.")
            return
        steps.set_steps(workspace, (*workspace.steps, step))
        workspace.forget(step_forms.DRAFT)
        workspace.choices["prepare.tool"] = None
        st.rerun()


def _show_outcome(after: Table, step: Step) -> None:
    done = after.done[-1]
    (st.warning if done.undefined or done.unknown else st.info)(plain(f"Preview: {done.note}"))
    if isinstance(step, Derive):
        columns = [*done.uses[:_SHOWN_SOURCES], after.frame.columns[-1]]
        st.dataframe(after.frame.head(_SHOWN_ROWS)[columns], hide_index=True, width="content")


def _list(workspace: Workspace, table: Table) -> None:
    for number, step in enumerate(workspace.steps):
        text, button = st.columns([9, 1], vertical_alignment="center")
        if number < len(table.done):
            done = table.done[number]
            sign = ":orange[:material/warning:] " if done.undefined or done.unknown else ""
            text.markdown(f"**{number + 1}.** {sign}{plain(done.note)}")
        else:
            text.markdown(f"**{number + 1}.** Not taken: {plain(in_words(step))}")
        button.button(
            "Remove", f"remove_{number}", type="tertiary", on_click=steps.remove_step, args=(workspace, number)
        )
        if number == len(table.done):
            cure = "Remove this step, or undo the change that it no longer fits."
            st.error(plain(f"Step {number + 1} cannot be taken. {cure}") + "\n\n" + plain(str(workspace.step_error)))
    if table.subject and workspace.choices.get("question.clusters") == table.subject:
        st.caption(plain(f'"{table.subject}" is now the cluster column, so the rows of each stay together.'))

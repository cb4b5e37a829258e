"""Preparing the table: a row of tools, the chosen tool's form with what it would do, and the list of steps."""

import streamlit as st

from pages.components import step_forms, steps
from pages.components.column_menus import MOST_LISTED_WHOLE, SEARCH_HINT
from pages.components.widgets import Slot, is_second_click, kept, plain, refusing, show_refusal
from pages.components.workspace import Workspace
from pmit_core.data.preparing.recipe import apply_as_far_as_possible, apply_step
from pmit_core.data.preparing.writing import in_words
from pmit_core.data.tables import Table
from pmit_core.data.tables.steps import Derive, Keep, Order, Recode, Reference, Stack, Step
from pmit_core.errors import InputError

_TOOLS = {
    "Keep rows": (Keep, step_forms.keep_rows),
    "New column": (Derive, step_forms.new_column),
    "Name or merge levels": (Recode, step_forms.name_levels),
    "Reference level": (Reference, step_forms.reference_level),
    "Order levels": (Order, step_forms.order_levels),
    "Stack repeated measures": (Stack, step_forms.stack_columns),
}
_SHOWN_ROWS, _SHOWN_SOURCES = 3, 6


def prepare_panel(workspace: Workspace, table: Table) -> None:
    def take_tool(tool: str | None) -> None:
        workspace.form = ({} if "number" in workspace.form else workspace.form) | {"tool": tool}

    with st.container(horizontal=True, vertical_alignment="center"):
        st.markdown("Prepare the table:", width="content")
        slot = Slot("prepare.tool", workspace.form.get("tool"), take_tool)
        tool = st.pills("Prepare", list(_TOOLS), label_visibility="collapsed", **kept(slot))
    form_cell, list_cell = st.container(), st.container()  # fixed places, so that the tables below are not redrawn
    number = workspace.form.get("number")
    if tool and number is None and workspace.step_error:
        form_cell.info("First settle the step below that cannot be taken.")
    elif tool:
        with form_cell.container(border=True):
            _form(workspace, table if number is None else workspace.form["before"], tool, number)
    if workspace.work.steps:
        with list_cell.container(border=True, gap=None, key="steps"):
            _list(workspace, table)


def _form(workspace: Workspace, table: Table, tool: str, number: int | None) -> None:
    """For a new step, or for the one with this number. `table` is what the step would start from."""
    if number is not None:
        st.markdown(f"**Editing step {number + 1}**")
    if len(table.kinds) > MOST_LISTED_WHOLE:
        st.caption(SEARCH_HINT)
    step, fields, outcome = None, st.container(), st.container()
    try:
        with fields:
            step = _TOOLS[tool][1](workspace.form, table)
        if step:
            with outcome:
                _show_outcome(apply_step(table, step), step)
    except InputError as error:
        step = None
        outcome.error(plain(str(error)))
    with st.container(horizontal=True):
        # Never disabled, and with no callback: the click that leaves a text box must count what was typed in it.
        clicked = st.button("Add this step" if number is None else "Save this step", type="primary")
        if number is not None:
            st.button("Leave it as it was", on_click=workspace.form.clear)
    if clicked and step:
        steps.put_step(workspace, step, number)
        workspace.form = {}
        st.rerun()
    elif clicked:
        st.caption("Nothing was changed. Complete or correct the step first.")


def _show_outcome(after: Table, step: Step) -> None:
    done = after.done[-1]
    (st.warning if done.undefined or done.unknown else st.info)(plain(f"Preview: {done.note}"))
    if isinstance(step, Derive):
        columns = [*done.uses[:_SHOWN_SOURCES], after.frame.columns[-1]]
        st.dataframe(after.frame.head(_SHOWN_ROWS)[columns], hide_index=True, width="content")


def _list(workspace: Workspace, table: Table) -> None:
    for number, step in enumerate(workspace.work.steps):
        with st.container(horizontal=True, vertical_alignment="center"):
            if number < len(table.done):
                done = table.done[number]
                sign = ":orange[:material/warning:] " if done.undefined or done.unknown else ""
                st.markdown(f"**{number + 1}.** {sign}{plain(done.note)}", width="stretch")
            else:
                st.markdown(f"**{number + 1}.** Not taken: {plain(in_words(step))}", width="stretch")
            _buttons(workspace, table, number)
        if number == len(table.done):
            cure = "Edit or remove this step, or undo the change that it no longer fits."
            st.error(plain(f"Step {number + 1} cannot be taken. {cure}") + "\n\n" + plain(str(workspace.step_error)))
    show_refusal("steps")
    if table.subject and workspace.work.question.clusters == table.subject:
        st.caption(plain(f'"{table.subject}" is now the cluster column, so the rows of each stay together.'))


def _buttons(workspace: Workspace, table: Table, number: int) -> None:
    drawn = workspace.work.steps
    tool = next((name for name, (kind, _) in _TOOLS.items() if isinstance(drawn[number], kind)), None)

    def act(label: str) -> None:
        if workspace.work.steps != drawn or is_second_click(workspace, f"{label} {number}"):
            return
        with refusing("steps"):
            if label == "Edit":
                before = apply_as_far_as_possible(table.as_read, drawn[:number])[0]
                workspace.form = {"tool": tool, "number": number, "before": before} | step_forms.entries(drawn[number])
            elif label == "Remove":
                steps.put_step(workspace, None, number)
            else:
                steps.swap_with_next(workspace, table, number - (label == "Up"))

    can_edit = tool is not None and number <= len(table.done)  # A label or a unit is edited in the list of columns.
    for label, is_on in (("Edit", can_edit), ("Up", number > 0), ("Down", number < len(drawn) - 1), ("Remove", True)):
        st.button(label, f"{label.lower()}_{number}", type="tertiary", disabled=not is_on, on_click=act, args=(label,))

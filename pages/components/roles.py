"""Choosing W and Z among a table's columns."""

import streamlit as st

from pages.components import band_editor
from pages.components.choices import CHANNELS, current_question
from pages.components.column_menus import pick_columns
from pages.components.widgets import choose, kept, plain
from pages.components.workspace import Workspace
from pmit_core.analysis.planning.roles import other_columns
from pmit_core.analysis.question import Question
from pmit_core.data.tables import Table
from pmit_core.data.tables.channels import ordered_runs
from pmit_core.errors import InputError
from pmit_core.phrases import counted, listed

_MOST_LISTED = 40
_MODES = {
    "together": "Together",
    "separately": "Each one on its own",
    "each": "Each one, given the others",
    "groups": "In named groups",
}
_MEANINGS = {
    "separately": "Each is tested given Z alone, as in a screen of genes, so columns that are alike can all be found.",
    "each": "Each is also tested given the rest of W, so a column is found only if no other can stand in for it.",
    "groups": "Each is also tested given the rest of W.",
    "bands": "Each is also tested given the other channels.",
}
_BANDS = {"bands": "In bands along the curve"}
_WAYS = {"pick": "Pick columns", "pattern": "By name", "others": "All the others"}
_PATTERN_HELP = (
    "An asterisk stands for any text and ? for one character. x_001:x_020 is those two columns and all between them. "
    "Separate several with commas."
)


def choose_roles(workspace: Workspace, table: Table) -> None:
    columns = list(table.kinds)

    def widen_if_empty() -> None:
        if workspace.choices["question.mode"] in ("each", "separately") and not any(
            workspace.choices.get(f"question.w.{part}") for part in ("columns", "pattern")
        ):
            workspace.choices["question.w.how"] = "others"

    tested, controls = st.columns(2, border=True)
    with tested:
        st.subheader("What to test (W)", anchor=False, help="All the levels of a category are tested together.")
        runs = ordered_runs(table)
        modes = _MODES | _BANDS if runs or workspace.choices.get(CHANNELS) else _MODES
        mode = choose(workspace, st.radio, "Test the columns", "question.mode", modes, widen_if_empty, horizontal=True)
        if mode == "groups":
            _groups(workspace, columns)
        elif mode == "bands":
            band_editor.choose_channels(workspace, runs[0] if runs else ())
        takes_the_rest = (
            mode not in ("groups", "bands") and _role(workspace, "w", "Columns to test", _WAYS, columns) == "others"
        )
        if takes_the_rest:
            _the_others(workspace, table)
        hint = "As in a trial. The results then leave out what they would say of confounders. No number changes."
        st.checkbox("It was assigned at random", help=hint, **kept(workspace, "question.randomised", False))
    with controls:
        st.subheader("Controls (Z)", anchor=False, help="What you already know. W must add to it to count.")
        ways = {"others": "All the others", "none": "None", "pick": "Pick columns", "pattern": "By name"}
        how = _role(workspace, "z", "Control columns", ways, columns)
        if not takes_the_rest and (how == "others" or workspace.choices.get("question.without")):
            _the_others(workspace, table, listing=how == "others")
        if mode != "together":
            st.caption(_MEANINGS[mode])
        elif how == "none" or (how == "others" and takes_the_rest):
            st.caption("With no controls this is the overall test: does W predict the mean at all?")
    if mode == "bands":
        band_editor.show_curve(workspace, table)


def _the_others(workspace: Workspace, table: Table, listing: bool = True) -> None:
    if listing:
        try:
            question = current_question(workspace)
        except InputError:
            choices = workspace.choices
            question = Question(choices.get("question.response") or "", without=choices.get("question.without", ()))
        others = other_columns(table, question)[0]
        st.caption(
            plain(f"{counted(len(others), 'column')}: {listed(others, _MOST_LISTED)}" if others else "None is left.")
        )
    pick_columns(workspace, "Leave out", "question.without", list(table.kinds))


def _role(workspace: Workspace, role: str, label: str, ways: dict[str, str], columns: list[str]) -> str:
    how = choose(workspace, st.radio, f"Choose {role.upper()}", f"question.{role}.how", ways, horizontal=True)
    if how == "pick":
        pick_columns(workspace, label, f"question.{role}.columns", columns)
    elif how == "pattern":
        state = kept(workspace, f"question.{role}.pattern", "")
        st.text_input(f"{label}, by name", placeholder="gene*, age, x_001:x_020", help=_PATTERN_HELP, **state)
    return str(how)


def _groups(workspace: Workspace, columns: list[str]) -> None:
    for number in range(st.number_input("Groups", 1, 50, **kept(workspace, "question.groups", 2))):
        key, (name, pattern) = f"question.group.{number}", st.columns(2)
        name.text_input(f"Name of group {number + 1}", **kept(workspace, f"{key}.name", f"Group {number + 1}"))
        pattern.text_input(
            "Columns by name",
            placeholder="gene*, x_001:x_020",
            help=_PATTERN_HELP,
            **kept(workspace, f"{key}.pattern", ""),
        )
        pick_columns(
            workspace, f"Columns of group {number + 1}", f"{key}.columns", columns, label_visibility="collapsed"
        )

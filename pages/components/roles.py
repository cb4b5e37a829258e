"""Choosing W and Z among a table's columns."""

from dataclasses import replace

import streamlit as st

from pages.components import band_editor
from pages.components.column_menus import pick_columns
from pages.components.current import current_question
from pages.components.widgets import Slot, choose, in_work, kept, plain
from pages.components.workspace import Workspace
from pmit_core.analysis.bands import as_range
from pmit_core.analysis.planning.roles import other_columns
from pmit_core.analysis.question import Question
from pmit_core.data.tables import Table
from pmit_core.data.tables.channels import ordered_runs
from pmit_core.errors import InputError
from pmit_core.phrases import counted, listed
from pmit_core.storage.work import Columns, GroupDraft, Work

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
    columns, draft, runs = list(table.kinds), workspace.work.question, ordered_runs(table)

    def with_a_start(work: Work) -> Work:
        """So that the new mode has something to test."""
        new = work.question
        if new.mode in ("each", "separately") and not (new.tested.picked or new.tested.pattern):
            new = replace(new, tested=Columns("others"))
        if new.mode == "bands" and runs and not new.channels:
            new = replace(new, channels=as_range(runs[0], 0, len(runs[0])))
        return replace(work, question=new)

    tested, controls = st.columns(2, border=True)
    with tested:
        st.subheader("What to test (W)", anchor=False, help="All the levels of a category are tested together.")
        modes = _MODES | _BANDS if runs or draft.channels or draft.mode == "bands" else _MODES
        slot = in_work(workspace, "question.mode", with_a_start)
        mode = choose(st.radio, "Test the columns", slot, modes, horizontal=True)
        if mode == "groups":
            _groups(workspace, columns)
        elif mode == "bands":
            band_editor.choose_channels(workspace)
        takes_the_rest = (
            mode not in ("groups", "bands")
            and _role(workspace, "tested", "Columns to test", _WAYS, columns) == "others"
        )
        if takes_the_rest:
            _the_others(workspace, table)
        hint = "As in a trial. The results then leave out what they would say of confounders. No number changes."
        st.checkbox("It was assigned at random", help=hint, **kept(in_work(workspace, "question.randomised")))
    with controls:
        st.subheader("Controls (Z)", anchor=False, help="What you already know. W must add to it to count.")
        ways = {"others": "All the others", "none": "None", "pick": "Pick columns", "pattern": "By name"}
        how = _role(workspace, "given", "Control columns", ways, columns)
        if not takes_the_rest and (how == "others" or draft.without):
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
            draft = workspace.work.question
            question = Question(draft.response or "", without=draft.without)
        others = other_columns(table, question)[0]
        st.caption(
            plain(f"{counted(len(others), 'column')}: {listed(others, _MOST_LISTED)}" if others else "None is left.")
        )
    pick_columns("Leave out", in_work(workspace, "question.without"), list(table.kinds))


def _role(workspace: Workspace, role: str, label: str, ways: dict[str, str], columns: list[str]) -> str:
    title = "Choose W" if role == "tested" else "Choose Z"
    how = choose(st.radio, title, in_work(workspace, f"question.{role}.how"), ways, horizontal=True)
    if how == "pick":
        pick_columns(label, in_work(workspace, f"question.{role}.picked"), columns)
    elif how == "pattern":
        state = kept(in_work(workspace, f"question.{role}.pattern"))
        st.text_input(f"{label}, by name", placeholder="gene*, age, x_001:x_020", help=_PATTERN_HELP, **state)
    return str(how)


def _groups(workspace: Workspace, columns: list[str]) -> None:
    groups = in_work(workspace, "question.groups")

    def resize(count: int) -> None:
        old = workspace.work.question.groups
        groups.store((*old[:count], *(GroupDraft(f"Group {number + 1}") for number in range(len(old), count))))

    count = len(groups.value)
    st.number_input("Groups", 1, max(50, count), **kept(Slot(groups.key, count, resize)))
    for number in range(count):
        name, pattern, picked = (
            in_work(workspace, f"{groups.key}.{number}.{part}") for part in ("name", "pattern", "picked")
        )
        left, right = st.columns(2)
        left.text_input(f"Name of group {number + 1}", **kept(name))
        right.text_input("Columns by name", placeholder="gene*, x_001:x_020", help=_PATTERN_HELP, **kept(pattern))
        pick_columns(f"Columns of group {number + 1}", picked, columns, label_visibility="collapsed")

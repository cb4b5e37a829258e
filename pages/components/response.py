"""Choosing what to test of the response, and the columns that make it a censored time, a rate or a weighted sample."""

from dataclasses import replace

import streamlit as st

from pages.components.column_menus import pick_column, pick_columns, pick_role
from pages.components.widgets import choose, in_work, kept, type_number
from pages.components.workspace import Workspace
from pmit_core.analysis.planning.encoding.events import MOST_VALUES, usual_event, value_names
from pmit_core.analysis.planning.encoding.response import has_classes
from pmit_core.data.tables import Table
from pmit_core.storage.work import Work

_TARGETS = {
    "mean": "the mean",
    "quantile": "a quantile, such as the median",
    "spread": "the spread",
    "distribution": "the whole distribution",
}


def choose_target(workspace: Workspace, table: Table) -> None:
    hint = "W can leave the mean alone and still move a tail or widen the scatter."
    targets = {**_TARGETS, "mean": _usual_target(workspace, table)}
    if choose(st.selectbox, "Test", in_work(workspace, "question.target"), targets, help=hint) == "quantile":
        state = kept(in_work(workspace, "question.quantile"))
        st.number_input("Quantile (0.9 is the 90th percentile)", 0.0, 1.0, step=0.05, format="%g", **state)


def _usual_target(workspace: Workspace, table: Table) -> str:
    if workspace.work.question.event in table.kinds:
        return "survival"
    if workspace.work.question.exposure in table.kinds:
        return "the rate"
    name = workspace.work.question.response
    return "the chance of each class" if name in table.kinds and has_classes(table, name) else _TARGETS["mean"]


def choose_more(workspace: Workspace, table: Table) -> None:
    columns, draft = list(table.kinds), workspace.work.question
    in_use = bool(draft.more_responses or draft.by)
    with st.expander("More responses, and whether the effect differs between groups", expanded=in_use):
        responses, groups = st.columns(2)
        with responses:
            hint = "Each is analysed on its own, with a correction for their number. None is a control for another."
            pick_columns("Further outcomes", in_work(workspace, "question.more_responses"), columns, help=hint)
        with groups:
            hint = "You get the effect in each of this column's groups, and one test of whether they differ."
            pick_role(workspace, "Does it differ by…?", "by", columns, placeholder="No groups", help=hint)


def choose_event_and_weights(workspace: Workspace, table: Table) -> None:
    columns, draft = list(table.kinds), workspace.work.question
    in_use = bool(draft.event or draft.start or draft.exposure or draft.weights)
    with st.expander("Survival times, rates and survey weights", expanded=in_use):
        event_cell, start_cell, exposure_cell, weights_cell = st.columns(4)
        with event_cell:
            hint = "If Y is a time until an event that not everyone had, name the column that says who did."
            slot = in_work(workspace, "question.event", _without_event_value)
            event = pick_column("Event column", slot, columns, placeholder="Not censored", help=hint)
        if event is not None:
            values = value_names(table, event)[1][: MOST_VALUES + 1]
            usual = usual_event(event, values)
            with event_cell:
                prompt = "Choose a value" if usual is None else f"{usual} (assumed)"
                pick_role(workspace, "Value that means the event", "event_value", values, placeholder=prompt)
            hint = (
                "Survival is tested and averaged up to this time, in the units of Y. Without one, all follow-up is "
                "tested, and the average runs until a tenth of the rows are left."
            )
            with event_cell:
                type_number("Horizon (optional)", in_work(workspace, "question.horizon"), help=hint)
        with start_cell:
            hint = "If Y is the date on which follow-up ended, name the column of the date on which it began."
            pick_role(workspace, "Start date", "start", columns, placeholder="Y is a duration", help=hint)
        with exposure_cell:
            hint = (
                "If Y is a count, name the time or the number at risk, such as person-years. Its rate is then tested."
            )
            pick_role(workspace, "Exposure column", "exposure", columns, placeholder="Not a rate", help=hint)
        with weights_cell:
            hint = "Sampling weights: how many in the population each row stands for. They are not counts of rows."
            pick_role(workspace, "Weight column", "weights", columns, placeholder="Unweighted", help=hint)


def _without_event_value(work: Work) -> Work:
    return replace(work, question=replace(work.question, event_value=None))

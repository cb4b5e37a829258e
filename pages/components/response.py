"""Choosing what to test of the response, and the columns that make it a censored time, a rate or a weighted sample."""

import streamlit as st

from pages.components.column_menus import pick_column, pick_columns
from pages.components.widgets import choose, kept
from pages.components.workspace import Workspace
from pmit_core.analysis.planning.encoding.events import MOST_VALUES, usual_event, value_names
from pmit_core.analysis.planning.encoding.response import has_classes
from pmit_core.data.tables import Table

_TARGETS = {
    "mean": "the mean",
    "quantile": "a quantile, such as the median",
    "spread": "the spread",
    "distribution": "the whole distribution",
}


def choose_target(workspace: Workspace, table: Table) -> None:
    hint = "W can leave the mean alone and still move a tail or widen the scatter."
    targets = {**_TARGETS, "mean": _usual_target(workspace, table)}
    if choose(workspace, st.selectbox, "Test", "question.target", targets, help=hint) == "quantile":
        state = kept(workspace, "question.quantile", 0.5)
        st.number_input("Quantile (0.9 is the 90th percentile)", 0.0, 1.0, step=0.05, format="%g", **state)


def _usual_target(workspace: Workspace, table: Table) -> str:
    if workspace.choices.get("question.event") in table.kinds:
        return "survival"
    if workspace.choices.get("question.exposure") in table.kinds:
        return "the rate"
    name = workspace.choices.get("question.response")
    return "the chance of each class" if name in table.kinds and has_classes(table, name) else _TARGETS["mean"]


def choose_more(workspace: Workspace, table: Table) -> None:
    columns, choices = list(table.kinds), workspace.choices
    in_use = bool(choices.get("question.more_responses") or choices.get("question.by"))
    with st.expander("More responses, and whether the effect differs between groups", expanded=in_use):
        responses, groups = st.columns(2)
        with responses:
            hint = "Each is analysed on its own, with a correction for their number. None is a control for another."
            pick_columns(workspace, "Further outcomes", "question.more_responses", columns, help=hint)
        with groups:
            hint = "You get the effect in each of this column's groups, and one test of whether they differ."
            pick_column(workspace, "Does it differ by…?", "question.by", columns, placeholder="No groups", help=hint)


def choose_event_and_weights(workspace: Workspace, table: Table) -> None:
    columns, choices = list(table.kinds), workspace.choices
    in_use = any(choices.get(f"question.{role}") in table.kinds for role in ("event", "start", "exposure", "weights"))
    with st.expander("Survival times, rates and survey weights", expanded=in_use):
        event_cell, start_cell, exposure_cell, weights_cell = st.columns(4)
        with event_cell:
            hint = "If Y is a time until an event that not everyone had, name the column that says who did."
            event = pick_column(
                workspace,
                "Event column",
                "question.event",
                columns,
                lambda: workspace.forget("question.event_value"),
                placeholder="Not censored",
                help=hint,
            )
        if event is not None:
            values = value_names(table, event)[1][: MOST_VALUES + 1]
            usual = usual_event(event, values)
            with event_cell:
                prompt = "Choose a value" if usual is None else f"{usual} (assumed)"
                pick_column(workspace, "Value that means the event", "question.event_value", values, placeholder=prompt)
            hint = (
                "Survival is tested and averaged up to this time, in the units of Y. Without one, all follow-up is "
                "tested, and the average runs until a tenth of the rows are left."
            )
            state = kept(workspace, "question.horizon", None)
            event_cell.number_input("Horizon (optional)", value=None, step=1.0, format="%g", help=hint, **state)
        with start_cell:
            hint = "If Y is the date on which follow-up ended, name the column of the date on which it began."
            pick_column(workspace, "Start date", "question.start", columns, placeholder="Y is a duration", help=hint)
        with exposure_cell:
            hint = (
                "If Y is a count, name the time or the number at risk, such as person-years. Its rate is then tested."
            )
            pick_column(workspace, "Exposure column", "question.exposure", columns, placeholder="Not a rate", help=hint)
        with weights_cell:
            hint = "Sampling weights: how many in the population each row stands for. They are not counts of rows."
            pick_column(workspace, "Weight column", "question.weights", columns, placeholder="Unweighted", help=hint)

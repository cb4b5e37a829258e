"""Saying how the rows are related: in clusters, in two crossed sets of them, or in time."""

import streamlit as st

from pages.components.column_menus import pick_role
from pages.components.widgets import in_work, kept, plain
from pages.components.workspace import Workspace
from pmit_core.analysis.question import ROW_ORDER
from pmit_core.data.tables import Table


def choose_clusters(workspace: Workspace, columns: list[str]) -> str | None:
    hint = "If a subject, site, litter or matched set has several rows, name the column that says which."
    return pick_role(workspace, "Cluster column", "clusters", columns, placeholder="Rows are independent", help=hint)


def choose_design(workspace: Workspace, table: Table) -> None:
    """Each further choice appears only once a cluster column calls for it."""
    columns = list(table.kinds)
    in_use = bool(workspace.work.question.clusters or workspace.work.question.time)
    with st.expander("Are the rows related? Subjects, sites, matched sets or time", expanded=in_use):
        first_cell, time_cell, second_cell = st.columns(3)
        with first_cell:
            if (first := choose_clusters(workspace, columns)) is not None:
                _choose_within(workspace, first, "within")
        with time_cell:
            hint = (
                "If the rows follow one another in time, name the column of dates, years or numbers. Trend and seasons "
                "then join the controls, and the test allows for neighbours being alike."
            )
            clocks = list(
                dict.fromkeys([*(name for name in columns if table.kinds[name] == "date"), *columns, ROW_ORDER])
            )
            pick_role(workspace, "Time column", "time", clocks, placeholder="No order", help=hint)
        if first is not None:
            with second_cell:
                hint = "Where two sets cross, as when every reader sees every word, name the other set here."
                others = [name for name in columns if name != first]
                second = pick_role(
                    workspace, "Second cluster column", "second_clusters", others, placeholder="None", help=hint
                )
                if second is not None:
                    _choose_within(workspace, second, "second_within")


def _choose_within(workspace: Workspace, name: str, field: str) -> None:
    hint = (
        "Whatever differs between the clusters is then held fixed, even if it was not measured. This is the usual "
        "analysis of a panel (fixed effects), a crossover trial or matched sets. W has to vary within the clusters."
    )
    st.checkbox(plain(f"Compare only within each {name}"), help=hint, **kept(in_work(workspace, f"question.{field}")))

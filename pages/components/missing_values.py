"""Before the run: what the missing values cost, and the ways to get those rows back."""

from collections.abc import Callable

import pandas as pd
import streamlit as st

from pages.components.widgets import choose, in_work, plain
from pages.components.workspace import Workspace
from pmit_core.analysis.planning.encoding.missing import MissingValues
from pmit_core.analysis.question import leaving_out
from pmit_core.errors import Remedy
from pmit_core.phrases import counted

_WAYS = {"auto": "Automatic", "drop": "Complete rows only", "fill": "Multiple imputation"}
_HINT = (
    "Complete rows need no model, so Automatic uses them unless too few are left. Imputation keeps the other rows and "
    "often finds more, but relies on a model of the missing values and takes about seven times as long."
)
_COSTLY = 0.05
"""The share of the rows from which a loss is shown unasked."""
_MOST_BUTTONS = 4


def show_costs(workspace: Workspace, missing: MissingValues, apply: Callable[[Remedy], None]) -> None:
    if not missing.costs:
        return
    eligible = int(missing.eligible.sum())
    label = f"Missing values: {missing.complete:,} of {counted(eligible, missing.unit)} are complete"
    with st.expander(label, expanded=missing.complete <= (1 - _COSTLY) * eligible):
        table, ways = st.columns(2)
        rows = [(cost.name, cost.missing, cost.regained) for cost in missing.costs]
        columns = ["Column", "Rows without it", "Rows that lack only it"]
        table.dataframe(pd.DataFrame(rows, columns=columns), hide_index=True, height=38 + 35 * min(len(rows), 5))
        with ways:
            if missing.unit == "row":
                choose(st.radio, "Use", in_work(workspace, "settings.missing"), _WAYS, help=_HINT, horizontal=True)
            controls = [cost for cost in missing.costs if cost.is_control and not missing.imputes][:_MOST_BUTTONS]
            with st.container(horizontal=True):
                for cost in controls:
                    label = f"Leave out {cost.name} (+{counted(cost.regained, missing.unit)})"
                    st.button(plain(label), f"costly_{cost.name}", on_click=apply, args=(leaving_out(cost.name),))
            if controls:
                st.caption("A control that is left out is no longer held fixed, which changes the question.")

"""Question: the response, what to test, and the controls."""

import streamlit as st

from pages.components import related_rows, response, running, shell
from pages.components.column_menus import MOST_LISTED_WHOLE, SEARCH_HINT, pick_columns, pick_role
from pages.components.region_editor import RegionEditor
from pages.components.roles import choose_roles
from pages.components.widgets import in_work, plain
from pmit_core.data.images import ImageSet

workspace, _ = shell.enter("Question")
data = workspace.data
if data is None:
    shell.send_back("First load a table or some images, or pick an example.", "data")
if workspace.step_error:
    shell.send_back("A step that prepares the table cannot be taken. Mend or remove it first.", "data")

columns = list((data.labels if isinstance(data, ImageSet) else data).kinds)
st.caption(plain(f"{data.name}. {SEARCH_HINT}" if len(columns) > MOST_LISTED_WHOLE else data.name))
outcome, beside = st.columns(2)
with outcome:
    hint = "The outcome: a number, a count, a time until an event, or a column of classes or ordered levels."
    pick_role(workspace, "Response (Y)", "response", columns, placeholder="Choose a column", help=hint)

if isinstance(data, ImageSet):
    with beside:
        related_rows.choose_clusters(workspace, columns)
    run_cell = RegionEditor(workspace, data).show()
    if len(columns) > 1:
        pick_columns("Other labels to control for (they join Z)", in_work(workspace, "question.labels"), columns)
else:
    with beside:
        response.choose_target(workspace, data)
    related_rows.choose_design(workspace, data)
    response.choose_more(workspace, data)
    response.choose_event_and_weights(workspace, data)
    choose_roles(workspace, data)
    run_cell = st.container()

with run_cell:
    running.run_panel(workspace)
shell.link("method", "Optional: change the method")

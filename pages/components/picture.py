"""The picture that leads an image analysis's results."""

import streamlit as st

from pages.components import choices, running
from pages.components.widgets import choose, plain, plot
from pages.components.workspace import Workspace
from pmit_core.analysis.finished import Analysis
from pmit_core.data.images import ImageSet
from pmit_core.report.panels import picture_panel

_MOST_OFFERED = 500


def choose_background(workspace: Workspace, images: ImageSet, label: str, key: str) -> int | None:
    """The number of a photograph, or None for the mean image."""
    shown = {-1: "The mean image", **dict(enumerate(images.files[:_MOST_OFFERED]))}
    number = choose(workspace, st.selectbox, label, key, shown)
    return None if number < 0 else int(number)


def show_picture(
    workspace: Workspace, analysis: Analysis, cell: st.delta_generator.DeltaGenerator, can_run: bool
) -> None:
    """The picture goes in the cell, and its controls where this is called."""
    images, pixels = workspace.data, None
    if isinstance(images, ImageSet) and analysis.data.describes(images):
        number = choose_background(workspace, images, "Show it on", "background")
        pixels = None if number is None else images.pixels[number]
    several = len(analysis.results) > 1
    panel = picture_panel(analysis, pixels, workspace.choices["detail"] if several else None)

    def open_clicked() -> None:
        for point in st.session_state["plot_regions"].selection.points[:1]:
            workspace.choices["detail"] = int(point["customdata"])

    with cell:
        plot(workspace, panel.figure, panel.key, on_select=open_clicked, selection_mode="points")
    st.caption(plain(panel.caption + (" Click a region for its detail." if several else "")))
    if can_run and not analysis.is_map and st.button("Map the whole image", icon=":material/grid_on:"):
        workspace.choices["question.scan"] = True
        running.start_analysis(workspace, choices.current_plan(workspace))
        st.rerun()

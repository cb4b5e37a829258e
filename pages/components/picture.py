"""The picture that leads an image analysis's results."""

import streamlit as st

from pages.components import current, running
from pages.components.widgets import choose, in_dict, in_work, plain, plot
from pages.components.workspace import Workspace
from pmit_core.analysis.records.analysis import Analysis
from pmit_core.data.images import ImageSet
from pmit_core.report.bands import MEANING
from pmit_core.report.covered import spread_out
from pmit_core.report.panels import covered_panels, picture_panel

_MOST_OFFERED = 500
_PHOTOGRAPHS = 4


def choose_background(workspace: Workspace, images: ImageSet, label: str) -> int | None:
    """The number of a photograph, or None for the mean image."""
    shown = {-1: "The mean image", **dict(enumerate(images.files[:_MOST_OFFERED]))}
    number = choose(st.selectbox, label, in_dict(workspace.view, "background", -1), shown)
    return None if number < 0 else int(number)


def show_picture(
    workspace: Workspace, analysis: Analysis, cell: st.delta_generator.DeltaGenerator, can_run: bool
) -> None:
    """The picture goes in the cell. The chosen region's errors and the controls go where this is called."""
    data, chosen = workspace.data, workspace.view["detail"]
    images = data if isinstance(data, ImageSet) and analysis.data.describes(data) else None
    for panel in covered_panels(analysis, chosen, spread_out(images.pixels, _PHOTOGRAPHS) if images else None):
        plot(workspace, panel.figure, panel.key)
        st.caption(plain(panel.caption))
    if analysis.question.is_of_bands:
        st.markdown(plain(MEANING))
    with st.container(horizontal=True, vertical_alignment="bottom"):
        number = choose_background(workspace, images, "Show it on") if images else None
        if can_run and images and not analysis.is_map and st.button("Map the whole image", icon=":material/grid_on:"):
            in_work(workspace, "question.scans_images").store(True)
            running.start_analysis(workspace, current.current_plan(workspace))
            st.rerun()

    def open_clicked() -> None:
        for point in st.session_state["plot_regions"].selection.points[:1]:
            workspace.view["detail"] = int(point["customdata"])

    panel = picture_panel(analysis, images.pixels[number] if images and number is not None else None, chosen)
    with cell:
        plot(workspace, panel.figure, panel.key, on_select=open_clicked, selection_mode="points")
        st.caption(plain(panel.caption + (" Click a region for its detail." if len(analysis.results) > 1 else "")))

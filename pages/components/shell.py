"""The frame around every page: the running jobs, the title and Undo."""

from typing import NoReturn

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from pages.components.navigation import navigation, page
from pages.components.session import current_workspace
from pages.components.widgets import plain, start_drawing
from pages.components.workspace import Workspace

# A plot's lettering does not shrink, so in a narrow window its column moves to a row of its own.
_STYLE = """<style>
.stMainBlockContainer { max-width: 76rem; padding-top: 4.5rem; }
.stColumn:has(.stPlotlyChart) { min-width: min(100%, 25rem); }
.stColumn:has(.st-key-plot_regions, .st-key-so_far) { min-width: min(100%, 36rem); }
[data-testid="stMetricValue"] { font-size: clamp(1.5rem, 3vw, 2.25rem); }
div:has(> div > div > .st-key-progress) { position: sticky; top: 4rem; z-index: 100; background: Canvas; }
</style>"""


def enter(title: str, can_undo: bool = True) -> tuple[Workspace, DeltaGenerator]:
    """Every page starts here. It also gets the row of its title."""
    if "has_navigation" not in st.session_state:
        # On a cold server a deep link runs its page without app.py. Declaring the navigation ends that.
        navigation()
        st.rerun()
    workspace = current_workspace()
    start_drawing()
    st.html(_STYLE)
    _show_jobs(workspace, with_picture=title == "Results")
    heading, notes = st.container(horizontal=True, vertical_alignment="center"), st.container()
    heading.title(title, anchor=False, width="stretch")
    if workspace.is_on_disk_only:
        with notes, st.spinner("Opening your work"):
            from pages.components import keeping

            keeping.resume(workspace)
    keep(workspace)
    if can_undo and workspace.earlier:
        from pages.components.changes import last_change, undo

        hint = f"Take back {last_change(workspace)}."
        heading.button("Undo", icon=":material/undo:", type="tertiary", help=hint, on_click=undo, args=(workspace,))
    if workspace.keeping_error:
        notes.warning(plain(workspace.keeping_error))
    if workspace.message:
        notes.info(plain(workspace.message))
    if workspace.jobs:
        from pages.components import running

        with notes:
            running.show_failure(workspace, "analysis")
    return workspace, heading


def keep(workspace: Workspace) -> None:
    """Before a page, so that what it shows is safe already, and after it, for what the page itself has changed."""
    if workspace.shelf and workspace.name:
        from pages.components import keeping

        keeping.keep(workspace)


def link(name: str, label: str) -> None:
    st.page_link(page(name), label=label)


def send_back(message: str, name: str) -> NoReturn:
    """For a page that is opened too early."""
    st.info(message)
    link(name, f"Go to {name.title()}")
    st.stop()


def _show_jobs(workspace: Workspace, with_picture: bool) -> None:
    """First on every page. A poll can arrive after the page has changed, and its place must then still exist."""
    if workspace.jobs:
        from pages.components import running

        if running.watch(workspace, with_picture):
            return
    st.container()

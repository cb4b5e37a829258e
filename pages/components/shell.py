"""The frame around every page: navigation, the title, the workspace and the running job."""

from pathlib import Path
from typing import TYPE_CHECKING, NoReturn

import streamlit as st

from pages.components.workspace import Workspace, current_workspace

if TYPE_CHECKING:
    from streamlit.navigation.page import StreamlitPage

_ICONS = {
    "data": "table_view",
    "question": "help",
    "method": "tune",
    "results": "insights",
    "simulate": "casino",
    "guide": "menu_book",
}


def page(name: str) -> "StreamlitPage":
    script = Path(__file__).parents[1] / f"{name}.py"
    return st.Page(script, title=name.title(), icon=f":material/{_ICONS[name]}:", url_path=name)


def navigation() -> "StreamlitPage":
    st.session_state["has_navigation"] = True
    st.set_page_config(page_title="pMIT", page_icon="📈", layout="wide")
    st.logo(str(Path(__file__).with_name("logo.svg")), size="large")
    # A default page has no address of its own, so a stand-in takes that place and /data stays a valid link.
    home = st.Page(
        lambda: st.switch_page(page("data"), query_params=st.query_params.to_dict()),
        title="pMIT",
        default=True,
        visibility="hidden",
    )
    return st.navigation([home, *map(page, _ICONS)], position="top")


def enter(title: str, shows_job: bool = False) -> Workspace:
    """Every page starts here."""
    if "has_navigation" not in st.session_state:
        # On a cold server a deep link runs its page without app.py. Declaring the navigation ends that.
        navigation()
        st.rerun()
    workspace = current_workspace()
    st.html("<style>.stMainBlockContainer { max-width: 76rem; padding-top: 4.5rem; }</style>")
    st.title(title, anchor=False)
    if workspace.jobs:
        from pages.components import running

        running.collect(workspace)
        if not shows_job:
            running.progress_panel(workspace, "analysis")
    return workspace


def link(name: str, label: str) -> None:
    st.page_link(page(name), label=label)


def send_back(message: str, name: str) -> NoReturn:
    """For a page that is opened too early."""
    st.info(message)
    link(name, f"Go to {name.title()}")
    st.stop()

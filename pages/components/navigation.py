"""The pages and their addresses."""

from pathlib import Path
from typing import TYPE_CHECKING

import streamlit as st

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

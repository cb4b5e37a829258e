"""Which workspace a browser window shows, and whether that browser may see the kept work."""

from collections.abc import Mapping
from urllib.parse import urlsplit

import streamlit as st

from pages.components.workspace import Workspace, visit
from pmit_core.storage.shelf import Shelf

_LOOPBACK = {"localhost", "127.0.0.1", "::1"}
_OF_A_PROXY = "Forwarded", "X-Forwarded-For", "X-Forwarded-Host", "X-Real-Ip"


def current_workspace() -> Workspace:
    shown = st.session_state.get("workspace")
    workspace = st.session_state["workspace"] = visit(shown, st.query_params.get("w", ""), _shelf())
    if st.query_params.get("w") != workspace.token:
        st.query_params["w"] = workspace.token
    if shown and shown is not workspace and shown.name:
        from pages.components import keeping

        keeping.leave(shown)
    return workspace


def is_on_this_computer(headers: Mapping[str, str]) -> bool:
    """A proxy may add no header, and name this computer as the host. The page's origin still gives it away."""
    if any(name in headers for name in _OF_A_PROXY):
        return False
    try:
        return not headers or urlsplit(headers.get("Origin", "")).hostname in _LOOPBACK
    except ValueError:
        return False


def _shelf() -> Shelf | None:
    """The first page offers kept work to whoever comes, so a server that other computers can reach keeps none."""
    hosts = {st.get_option("server.address"), *(st.get_option("server.allowedHosts") or ())}
    return Shelf.from_environment() if hosts <= _LOOPBACK and is_on_this_computer(st.context.headers) else None

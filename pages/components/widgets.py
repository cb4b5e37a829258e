"""Widgets whose values live in the workspace, and text that stays text."""

import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import streamlit as st

from pages.components.workspace import Workspace
from pmit_core.phrases import file_stem

if TYPE_CHECKING:
    import plotly.graph_objects as go

_MARKDOWN_SIGNS = re.compile(r"([\\`*_{}\[\]<>#+\-!|~$&=:]|(?<=^\d)\.)")
# Links, emoji and arrows are made after escapes are read, so an invisible joiner has to break them up.
_READ_AFTER_ESCAPES = re.compile(r"(:(?=\S)|www(?=\.)|@|-(?=[->])|<(?=[-=])|>(?==))", re.IGNORECASE)


def plain(text: str) -> str:
    """Text for a place that renders Markdown."""
    return _MARKDOWN_SIGNS.sub(r"\\\1", _READ_AFTER_ESCAPES.sub("\\1\u2060", " ".join(text.split())))


def start_drawing() -> None:
    """Once in each run of a page, before its widgets."""
    st.session_state["drawn"] = st.session_state.get("drawn", (set(), set()))[1], set()


def kept(
    workspace: Workspace, key: str, default: Any, then: Callable[[], None] | None = None, labels: tuple[str, ...] = ()
) -> dict[str, Any]:
    """Keyword arguments that make a widget show, and store, the workspace's value for `key`."""
    value = workspace.choices.setdefault(key, default)
    # A widget that was off the screen comes back at its own default, whatever Streamlit remembers, unless it is set.
    # One whose options were renamed keeps showing the old name.
    drawn_before, drawn = st.session_state["drawn"]
    if (key, labels) not in drawn_before or key not in st.session_state or st.session_state[key] != value:
        st.session_state[key] = value
    drawn.add((key, labels))

    def store() -> None:
        workspace.choices[key] = st.session_state[key]
        if then:
            then()

    return {"key": key, "on_change": store}


def choose(
    workspace: Workspace,
    widget: Callable[..., Any],
    label: str,
    key: str,
    options: Mapping[Any, str],
    then: Callable[[], None] | None = None,
    **details: Any,
) -> Any:
    """One of the labelled options; the first is the default."""
    if workspace.choices.get(key) not in options:
        workspace.choices.pop(key, None)
    state = kept(workspace, key, next(iter(options)), then, tuple(options.values()))
    return widget(label, list(options), format_func=options.__getitem__, **state, **details)


def release_upload(file_id: str) -> None:
    """Streamlit holds an upload until the browser leaves, even once its widget is gone, and has no public way out."""
    with suppress(ImportError, AttributeError):
        from streamlit.runtime.scriptrunner import get_script_run_ctx

        context: Any = get_script_run_ctx()
        context.uploaded_file_mgr.remove_file(context.session_id, file_id)


def plot(workspace: Workspace, figure: "go.Figure", key: str, **details: Any) -> None:
    stem = file_stem(workspace.analysis.data.name if workspace.analysis else "")
    saving = {"format": workspace.choices.get("plot_format", "png"), "filename": f"{stem}-{key}", "scale": 2}
    config = {"displaylogo": False, "modeBarButtons": [["toImage", "resetScale2d"]], "toImageButtonOptions": saving}
    st.plotly_chart(figure.update_layout(template="streamlit"), key=f"plot_{key}", config=config, **details)

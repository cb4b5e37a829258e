"""Widgets whose values live in the workspace, and text that stays text."""

import re
import secrets
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from functools import partial, reduce
from typing import TYPE_CHECKING, Any

import streamlit as st

from pages.components.workspace import Workspace
from pmit_core.errors import InputError
from pmit_core.phrases import file_stem

if TYPE_CHECKING:
    import plotly.graph_objects as go

    from pmit_core.storage.work import Work

_MARKDOWN_SIGNS = re.compile(r"([\\`*_{}\[\]<>#+\-!|~$&=:]|(?<=^\d)\.)")
# Links, emoji and arrows are made after escapes are read, so an invisible joiner has to break them up.
_READ_AFTER_ESCAPES = re.compile(r"(:(?=\S)|www(?=\.)|@|-(?=[->])|<(?=[-=])|>(?==))", re.IGNORECASE)
_TYPED_NUMBER = re.compile(r"[-+]?(?:[0-9]{1,30}[.,]?[0-9]*|[.,][0-9]+)(?:[eE][-+]?[0-9]{1,2})?")
_THOUSANDS_OR_DECIMALS = re.compile(r"[-+]?[1-9][0-9]{0,2},[0-9]{3}")
_DOUBLE_CLICK_SECONDS = 0.7


def plain(text: str) -> str:
    """Text for a place that renders Markdown."""
    return _MARKDOWN_SIGNS.sub(r"\\\1", _READ_AFTER_ESCAPES.sub("\\1\u2060", " ".join(text.split())))


def start_drawing() -> None:
    """Once in each run of a page, before its widgets."""
    st.session_state["drawn"] = st.session_state.get("drawn", (set(), set()))[1], set()


@dataclass(frozen=True)
class Slot:
    """The value that a widget shows, and where the user's new one goes. Drawing a widget changes nothing."""

    key: str
    value: Any
    store: Callable[[Any], None]


def in_work(workspace: Workspace, path: str, then: Callable[["Work"], "Work"] = lambda work: work) -> Slot:
    """A part of the work, such as "question.tested.how". `then` makes what must change with it, in the same step."""

    def store(value: Any) -> None:
        from pages.components.changes import change

        change(workspace, then(_with(workspace.work, path.split("."), value)))

    return Slot(path, reduce(_part, path.split("."), workspace.work), store)


def in_dict(values: dict[str, Any], key: str, default: Any) -> Slot:
    return Slot(key, values.get(key, default), partial(values.__setitem__, key))


def kept(slot: Slot, labels: tuple[str, ...] = ()) -> dict[str, Any]:
    """Keyword arguments that make a widget show, and store, the slot's value."""
    key, value = slot.key, list(slot.value) if isinstance(slot.value, tuple) else slot.value
    # A widget that was off the screen comes back at its own default, whatever Streamlit remembers, unless it is set.
    # One whose options were renamed keeps showing the old name.
    drawn_before, drawn = st.session_state["drawn"]
    if (key, labels) not in drawn_before or key not in st.session_state or st.session_state[key] != value:
        st.session_state[key] = value
    drawn.add((key, labels))

    def store() -> None:
        entered = st.session_state[key]
        slot.store(tuple(entered) if isinstance(entered, list) else entered)

    return {"key": key, "on_change": store}


def choose(widget: Callable[..., Any], label: str, slot: Slot, options: Mapping[Any, str], **details: Any) -> Any:
    """One of the labelled options, by default the first."""
    shown = slot if slot.value in options else replace(slot, value=next(iter(options)))
    state = kept(shown, tuple(options.values()))
    return widget(label, list(options), format_func=options.__getitem__, **state, **details)


def type_number(label: str, slot: Slot, **details: Any) -> float | None:
    """A number of any size. A browser's own box for numbers drops a comma, which makes 205 of 20,5."""

    def store(text: str) -> None:
        text = text.strip().replace("−", "-")
        if _TYPED_NUMBER.fullmatch(text) and not _THOUSANDS_OR_DECIMALS.fullmatch(text):
            slot.store(float(text.replace(",", ".")))
        else:
            slot.store(None)
            if text:
                st.session_state[f"{slot.key}.refusal"] = (
                    f'"{text}" cannot be read as one number. Write it like 1500 or 1.5, with no mark for thousands.'
                )

    shown = "" if slot.value is None else f"{slot.value:.15g}"
    st.text_input(label, **kept(Slot(slot.key, shown, store)), **details)
    show_refusal(slot.key)
    return slot.value


@contextmanager
def refusing(key: str) -> Iterator[None]:
    """In a callback: an InputError is held for `show_refusal`, which puts it beside the control."""
    try:
        yield
    except InputError as error:
        st.session_state[f"{key}.refusal"] = str(error)


def show_refusal(key: str) -> None:
    """Once, after the entry that it answers."""
    if refusal := st.session_state.pop(f"{key}.refusal", ""):
        st.error(plain(refusal))


def is_second_click(workspace: Workspace, place: str) -> bool:
    """Of a double click. By then the list has moved up, and another row's button lies under the pointer."""
    (last_place, when), now = workspace.view.get("last_click", ("", 0)), time.monotonic()
    workspace.view["last_click"] = place, now
    return place == last_place and now - when < _DOUBLE_CLICK_SECONDS


def fresh_key(values: dict[str, Any], name: str, renew: bool = False) -> str:
    """A widget key that changes when renewed, which is the only way to empty an uploader or a selection."""
    if renew or f"{name}.key" not in values:
        values[f"{name}.key"] = f"{name}_{secrets.token_hex(4)}"
    return str(values[f"{name}.key"])


def _part(whole: Any, name: str) -> Any:
    return whole[int(name)] if isinstance(whole, tuple) else getattr(whole, name)


def _with(whole: Any, path: list[str], value: Any) -> Any:
    if not path:
        return value
    name, part = path[0], _with(_part(whole, path[0]), path[1:], value)
    if isinstance(whole, tuple):
        return (*whole[: int(name)], part, *whole[int(name) + 1 :])
    return replace(whole, **{name: part})


def release_upload(file_id: str) -> None:
    """Streamlit holds an upload until the browser leaves, even once its widget is gone, and has no public way out."""
    with suppress(ImportError, AttributeError):
        from streamlit.runtime.scriptrunner import get_script_run_ctx

        context: Any = get_script_run_ctx()
        context.uploaded_file_mgr.remove_file(context.session_id, file_id)


def plot(workspace: Workspace, figure: "go.Figure", key: str, **details: Any) -> None:
    stem = file_stem(workspace.analysis.data.name if workspace.analysis else "")
    saving = {"format": workspace.preferences.get("plot_format", "png"), "filename": f"{stem}-{key}", "scale": 2}
    config = {"displaylogo": False, "modeBarButtons": [["toImage", "resetScale2d"]], "toImageButtonOptions": saving}
    st.plotly_chart(figure.update_layout(template="streamlit"), key=f"plot_{key}", config=config, **details)

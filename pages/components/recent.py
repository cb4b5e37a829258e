"""The list of kept work on the first page, and the control over keeping it."""

from contextlib import suppress
from datetime import datetime

import streamlit as st

from pages.components import navigation
from pages.components.widgets import plain, refusing, show_refusal
from pages.components.workspace import Workspace, workspace_of
from pmit_core.errors import InputError
from pmit_core.storage.shelf import Shelf, WorkFolder

_IN_VIEW, _MOST_LISTED = 3, 30
_DELETING = (
    "This cannot be undone. Work that is open closes, and its list of runs and all cached fits go too. Your own files "
    "stay as they are."
)


def show_recent(workspace: Workspace) -> None:
    """The latest few, unless there is data on the page already."""
    if (shelf := workspace.shelf) and not workspace.data:
        others = [folder for folder in shelf.recent() if folder != workspace.folder][:_IN_VIEW]
        if others:
            st.subheader("Recent work", anchor=False)
        for folder in others:
            _show_work(workspace, shelf, folder, can_delete=False)


def show_keeping(workspace: Workspace) -> None:
    shelf = workspace.shelf
    if shelf is None:
        st.caption("Nothing is kept once the app stops: the cache is off, or other computers can reach this server.")
        return
    show_refusal("shelf")
    works, is_on = shelf.recent(), shelf.is_on
    with st.expander("Your work is kept on this computer" if is_on else "Your work is not being kept", key="keeping"):
        st.write("A copy of your data, with your steps, choices and results, stays in this folder until you delete it:")
        st.code(str(shelf.folder), language=None, wrap_lines=True)
        st.caption("Anyone who can open this app on this computer can open that work.")
        with st.container(horizontal=True):
            st.button("Stop keeping work" if is_on else "Keep my work", on_click=_turn, args=(shelf, not is_on))
            with st.popover("Delete all"):
                st.write(_DELETING)
                st.button("Delete all kept work", type="primary", on_click=_delete, args=(shelf, None))
        if is_on and workspace.name and not workspace.is_keeping:
            st.caption("The work that is open now was deleted from the folder, and is no longer kept.")
        for folder in works[:_MOST_LISTED]:
            _show_work(workspace, shelf, folder, can_delete=True)
        if len(works) > _MOST_LISTED:
            st.caption(f"The latest {_MOST_LISTED} of {len(works):,}. Older ones move up as you delete these.")


def _show_work(workspace: Workspace, shelf: Shelf, folder: WorkFolder, can_delete: bool) -> None:
    key, facts = f"{'all' if can_delete else 'latest'}_{folder.path.name}", []
    with suppress(OSError):  # another window may be writing or deleting it
        facts = [_when(folder.changed()), f"{max(folder.size() / 1e6, 0.1):,.1f} MB"]
    try:
        summary = folder.summary()
        name, about = summary.name, summary.question or "No result yet"
    except InputError as error:
        summary, name, about = None, folder.path.name, str(error)
    with st.container(horizontal=True, vertical_alignment="center", border=True):
        st.markdown(f"**{plain(name)}** :gray[{' · '.join(['', *facts])}]  \n{plain(about)}", width="stretch")
        if summary and st.button("Open", key=f"open_{key}"):
            workspace.hand_over(workspace_of(folder, shelf))
            st.switch_page(navigation.page("results" if summary.result else "data"))
        if can_delete:
            with st.popover("Delete", key=f"ask_{key}"):
                st.write(_DELETING)
                st.button("Delete it for good", key=f"delete_{key}", on_click=_delete, args=(shelf, folder))


def _when(moment: datetime) -> str:
    is_today = moment.date() == datetime.now().astimezone().date()
    return f"today at {moment:%H:%M}" if is_today else f"{moment.day} {moment:%B %Y}"


def _turn(shelf: Shelf, on: bool) -> None:
    from pages.components import keeping

    with refusing("shelf"):
        keeping.turn(shelf, on)


def _delete(shelf: Shelf, folder: WorkFolder | None) -> None:
    from pages.components import keeping

    with refusing("shelf"):
        keeping.delete(shelf, folder)

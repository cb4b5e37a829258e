"""The uploader, and a step behind it the examples and images in many files.

The numerical libraries load only once there is something to read, so that the first page appears at once.
"""

import secrets

import streamlit as st
from streamlit.runtime.uploaded_file_manager import UploadedFile

from pages.components import navigation
from pages.components.widgets import choose, fresh_key, in_dict, release_upload
from pages.components.workspace import Workspace
from pmit_core.simulation.examples import EXAMPLES

_DEMOS = {"drawn faces": "Run the demo", "real faces": "Run it on real photographs"}
# Streamlit rounds the limit on an upload up to "2GB", so the captions state it.
_STYLE = """<style>
[data-testid="stFileUploaderDropzoneInstructions"] { display: none; }
.st-key-way_in [data-testid="stFileUploaderDropzone"] { justify-content: center; padding: 2rem; border: 2px dashed; }
.st-key-way_in [data-testid="stFileUploaderDropzone"] button { background: #0b6aa2; color: #fff; padding: .7rem 3rem; }
</style>"""
# The comment differs each time, since the browser runs a script only when it has changed.
_TO_THE_TOP = "<script>document.querySelector('[data-testid=stMain]').scrollTo(0, 0)  // {}</script>"


def show_uploader(workspace: Workspace, stands_out: bool) -> None:
    key = fresh_key(workspace.preferences, "upload")
    st.html(_STYLE)
    with st.container(key="way_in" if stands_out else None):
        label = "**Upload your table, or drop it here.** It needs one row for each observation."
        st.file_uploader(label, key=key, on_change=_receive, args=(workspace, key, False))
    st.caption(
        "CSV, Excel, OpenDocument, Parquet, SPSS, Stata, SAS or R. Also a ZIP of images, or a saved analysis. "
        f"Up to {st.get_option('server.maxUploadSize'):,} MB."
    )


def show_image_uploader(workspace: Workspace) -> None:
    is_stuck = bool(workspace.refused and workspace.refused.work.image_options)
    with st.expander("Images in a folder, or with a separate sheet of labels", expanded=is_stuck):
        ways = {"files": "A ZIP, an .npz or many files", "folder": "A folder"}
        way = choose(
            st.radio, "How the images come", in_dict(workspace.preferences, "way", None), ways, horizontal=True
        )
        key = f"{fresh_key(workspace.preferences, 'images')}_{way}"
        st.file_uploader(
            "Labels can be in a sheet among the images, in folder names (train/025/x.jpg) or in file names (25_x.jpg)",
            accept_multiple_files="directory" if way == "folder" else True,
            key=key,
            on_change=_receive,
            args=(workspace, key, True),
        )


def show_examples(workspace: Workspace) -> None:
    with st.expander("Try an example"):
        with st.container(horizontal=True, vertical_alignment="center"):
            st.markdown("**Which parts of a face show age?**", width="content")
            for name, label in _DEMOS.items():
                if st.button(label, icon=":material/play_arrow:"):
                    _start_demo(workspace, name)
        for real, kind in ((True, "Real data"), (False, "Made-up data, where the truth is known")):
            st.markdown(f"**{kind}**")
            for number, name in enumerate(name for name, example in EXAMPLES.items() if example.real == real):
                if number % 4 == 0:
                    cells = st.columns(4)
                cell, example = cells[number % 4], EXAMPLES[name]
                cell.button(example.title, on_click=_open_example, args=(workspace, name), width="stretch")
                cell.caption(example.description)


def scroll_to_news(workspace: Workspace) -> None:
    """The ways in are at the foot of the page, and new data or a refusal shows at its top."""
    shown = workspace.token, workspace.name and workspace.work.upload, workspace.refused and id(workspace.refused)
    before = st.session_state.get("in_view", shown)
    st.session_state["in_view"] = shown
    if shown[:2] != before[:2] or (workspace.refused and shown != before):
        st.html(_TO_THE_TOP.format(secrets.token_hex(4)), unsafe_allow_javascript=True)


def _receive(workspace: Workspace, key: str, images: bool) -> None:
    # A click elsewhere stops this run at its next use of the session's state, and the callback is not called again.
    # So the state is read before the import, which takes seconds on a new server, and never afterwards.
    listed = st.session_state[key] if images else [st.session_state[key]]
    # Until the page is whole the browser keeps the old uploader, and a click sends the file that was released again.
    uploads = [file for file in listed or () if isinstance(file, UploadedFile)]
    if not uploads:
        return
    from pages.components.loading import take_upload

    take_upload(workspace, tuple((file.name, file.getvalue()) for file in uploads), images)
    if not images:  # images stay listed, so that more of them, or a label sheet, can be added
        fresh_key(workspace.preferences, "upload", renew=True)
        release_upload(uploads[0].file_id)
        if workspace.successor:
            fresh_key(workspace.preferences, "images", renew=True)


def _open_example(workspace: Workspace, name: str) -> None:
    from pages.components.loading import take_example

    fresh_key(workspace.preferences, "images", renew=True)
    with st.spinner("Loading the example"):
        take_example(workspace, name)


def _start_demo(workspace: Workspace, name: str) -> None:
    from pages.components import current, running

    _open_example(workspace, name)
    if workspace.refused:
        st.rerun()
    demo = workspace.successor or workspace
    running.start_analysis(demo, current.current_plan(demo))
    st.switch_page(navigation.page("results"))

"""Data: upload a table or images, take an example, or reopen a saved analysis.

The numerical libraries load only once there is something to read, so that the first page appears at once.
"""

import streamlit as st

from pages.components import navigation, shell
from pages.components.widgets import choose, plain, release_upload
from pmit_core.simulation.examples import EXAMPLES

workspace = shell.enter("Data")


def receive(key: str, images: bool) -> None:
    from pages.components.loading import take_upload

    if uploaded := st.session_state[key]:
        files = [(file.name, file.getvalue()) for file in (uploaded if images else [uploaded])]
        take_upload(workspace, files, images)
        if not images:  # images stay listed, so that a label sheet can be added to them
            workspace.fresh_key("upload", renew=True)
            release_upload(uploaded.file_id)


def open_example(name: str) -> None:
    from pages.components.loading import take_example

    with st.spinner("Loading the example"):
        take_example(workspace, name)


def start_demo(name: str) -> bool:
    from pages.components import choices, running

    open_example(name)
    if workspace.data_error:
        return False
    workspace.forget("method.")
    workspace.forget("background")
    running.start_analysis(workspace, choices.current_plan(workspace))
    return True


if workspace.choices.pop("just_reopened", False):
    st.switch_page(navigation.page("results"))

st.write(
    "**Does the thing that you study matter, once you allow for everything else that you measured, and by how much?** "
    "It may be a treatment, a set of genes or a part of an image, and its effect need not be a straight line. You get "
    "a p-value, the size of the effect in your own units, and a paragraph for your methods. Your data stays on this "
    "computer."
)
with st.container(horizontal=True, vertical_alignment="center"):
    st.markdown("See it work: which parts of a face show age?", width="content")
    for name, label in (("drawn faces", "Run the demo"), ("real faces", "Run it on real photographs")):
        if st.button(label, icon=":material/play_arrow:") and start_demo(name):
            st.switch_page(navigation.page("results"))
table_tab, images_tab, saved_tab = st.tabs(["A table", "Images", "A saved analysis"])
key = workspace.fresh_key("upload")
with table_tab:
    label = "One row for each observation: CSV, Excel, OpenDocument, Parquet, SPSS, Stata, SAS or R; up to 1,500 MB"
    st.file_uploader(label, key=f"table_{key}", on_change=receive, args=(f"table_{key}", False))
with images_tab:
    ways = {"files": "A ZIP, an .npz or many files", "folder": "A folder"}
    way = choose(
        workspace, st.radio, "How the images come", "image_route", ways, horizontal=True, label_visibility="collapsed"
    )
    st.file_uploader(
        "Aligned images. Labels can be in a sheet among them, in folder names (train/025/x.jpg) or in "
        "file names (25_x.jpg). Up to 1,500 MB a file; the pmit command reads larger sets from a folder",
        accept_multiple_files="directory" if way == "folder" else True,
        key=f"images_{way}",
        on_change=receive,
        args=(f"images_{way}", True),
    )
with saved_tab:
    st.file_uploader(
        "A .pmit file from the Results page", key=f"saved_{key}", on_change=receive, args=(f"saved_{key}", False)
    )

problem_cell = st.container()
with st.expander("Or try an example", expanded=workspace.data is None and not workspace.files):
    for real, kind in ((True, "Real data"), (False, "Made-up data, where the truth is known")):
        st.markdown(f"**{kind}**")
        for number, name in enumerate(name for name, example in EXAMPLES.items() if example.real == real):
            if number % 4 == 0:
                cells = st.columns(4)
            cells[number % 4].button(EXAMPLES[name].title, on_click=open_example, args=(name,), width="stretch")
            cells[number % 4].caption(EXAMPLES[name].description)

if workspace.data or workspace.data_error:
    from pages.components import preview, reading_controls
    from pmit_core.data.tables import Table

    if workspace.data_error:
        with problem_cell:
            preview.show_problem(workspace)
    if workspace.data:
        heading, onward = st.columns([3, 1], vertical_alignment="bottom")
        heading.subheader(plain(workspace.data.name), anchor=False)
        if onward.button("Next: ask a question", type="primary", width="stretch"):
            st.switch_page(navigation.page("question"))
    reading_controls.sheet_control(workspace)
    if workspace.files and workspace.files_are_images:
        preview.label_names_control(workspace)
    if isinstance(workspace.data, Table):
        preview.show_table(workspace, workspace.data)
    elif workspace.data:
        preview.show_images(workspace.data)
    if workspace.files:
        reading_controls.reading_controls(workspace)

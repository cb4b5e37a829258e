"""Data: one way in, and then the user's own data before anything else."""

import streamlit as st

from pages.components import navigation, recent, shell, ways_in
from pages.components.widgets import plain

workspace, _ = shell.enter("Data")
if workspace.view.pop("opens_on_results", False):
    st.switch_page(navigation.page("results"))

# One container for every state, so that the uploaders below keep their place and their files.
with st.container():
    if workspace.refused or workspace.data:
        from pages.components import preview, reading_controls
        from pmit_core.data.tables import Table

        with st.container():
            reading_controls.show_refused(workspace)
    if not workspace.data:
        st.write(
            "**Does the thing that you study matter, once you allow for everything else that you measured, and by how "
            "much?** It may be a treatment, a set of genes or a part of an image, and its effect need not be a "
            "straight line. You get a p-value, the size of the effect in your own units, and a document for your "
            "manuscript. Your data stays on this computer."
        )
    else:
        with st.container(horizontal=True, vertical_alignment="center"):
            st.subheader(plain(workspace.data.name), anchor=False, width="stretch")
            st.markdown("[Load other data](#other-data)", width="content")
            if st.button("Next: ask a question", type="primary", width=260):
                st.switch_page(navigation.page("question"))
        if isinstance(workspace.data, Table):
            reading_controls.sheet_control(workspace, workspace.data)
            preview.show_table(workspace, workspace.data)
        else:
            preview.show_images(workspace, workspace.data)
        if workspace.files and not (workspace.refused and workspace.refused.files):
            reading_controls.reading_controls(workspace, workspace.data)
        st.divider()
        st.subheader("Other data", anchor="other-data")

ways_in.show_uploader(workspace, stands_out=not workspace.data)
with st.container():
    recent.show_recent(workspace)
ways_in.show_examples(workspace)
ways_in.show_image_uploader(workspace)
recent.show_keeping(workspace)
ways_in.scroll_to_news(workspace)

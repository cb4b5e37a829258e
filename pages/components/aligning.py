"""Aligning the images: the warning, the button, and what it did."""

import pandas as pd
import streamlit as st

from pages.components.loading import read_with
from pages.components.widgets import plain
from pages.components.workspace import Workspace
from pmit_core.analysis.planning.checks.framing import ALIGN, about_positions
from pmit_core.data.images import ImageSet
from pmit_core.data.images.aligning import AS_THEY_ARE, TO_MEAN
from pmit_core.data.images.image_set import AlignBy, Alignment
from pmit_core.phrases import counted
from pmit_core.report.wording import pvalue_text

_MEAN_WIDTH = 190


def read_aligned(workspace: Workspace, how: bool | AlignBy) -> None:
    with st.spinner("Aligning the images" if how else "Reading the images", show_time=True):
        workspace.refused = None
        read_with(workspace, {"align": how})


def alignment_panel(workspace: Workspace, images: ImageSet) -> None:
    """For uploaded images. The examples are aligned as they come."""
    alignment, notices = images.alignment, list(about_positions(images))
    noun = "face" if images.options.align == "faces" else "image"
    with st.container(border=True):
        with st.container(horizontal=True, gap="medium"):
            if alignment:
                st.image(alignment.mean_before, "The mean before", _MEAN_WIDTH)
            st.image(images.mean_image(), f"The mean {noun} after" if alignment else "The mean image", _MEAN_WIDTH)
            with st.container():
                if alignment:
                    _show_outcome(alignment, len(images.files), noun)
                elif not notices:
                    st.write("A region must show the same thing in every image. The sharper their mean, the better.")
                if workspace.work.question.regions_need_check:
                    st.warning("The frame has changed, so check your regions on the Question page.")
                _buttons(workspace, alignment, is_needed=bool(notices))
                for notice in notices:
                    st.warning(f"**{notice.topic.title}.** {plain(notice.finding)}")
        if alignment and alignment.left_out:
            reasons = pd.Series(alignment.left_out, name="Why it was left out")
            listing = pd.concat([alignment.left_out_labels, reasons], axis=1)
            st.dataframe(listing.rename_axis("File"), height=min(38 + 35 * len(listing), 180))


def _show_outcome(alignment: Alignment, kept: int, noun: str) -> None:
    lost = len(alignment.left_out)
    st.markdown(f"**Aligned {counted(kept, noun)}**, and left out {f'the {lost:,} below' if lost else 'none'}.")
    for one in sorted(alignment.comparisons, key=lambda one: one.pvalue)[:4]:
        verdict = "differ from" if one.differs else "do not clearly differ from"
        numbers = f"{one.some}, against {one.rest} ({pvalue_text(one.pvalue)})"
        (st.warning if one.differs else st.write)(plain(f"In {one.label}, those {verdict} the rest: {numbers}."))


def _buttons(workspace: Workspace, alignment: Alignment | None, is_needed: bool) -> None:
    offers: dict[str, bool | AlignBy] = {ALIGN.label: True}
    if alignment and alignment.by == "faces":
        offers = {AS_THEY_ARE.label: False, TO_MEAN.label: "mean"}
    elif alignment:
        offers = {AS_THEY_ARE.label: False, "They are faces: align the eyes and mouth": "faces"}
    with st.container(horizontal=True):
        is_primary = is_needed and not alignment
        clicked = [
            how for label, how in offers.items() if st.button(label, type="primary" if is_primary else "secondary")
        ]
    if clicked:  # not a callback, whose spinner would be at the top of the page
        read_aligned(workspace, clicked[0])
        st.rerun()

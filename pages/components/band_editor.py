"""Choosing bands along ordered columns: a scan, or bands that are drawn on the mean curve."""

from contextlib import suppress

import streamlit as st

from pages.components.board import Edit, Grid, Shape, show_board
from pages.components.drafts import channels_of
from pages.components.widgets import choose, in_work, kept, plain
from pages.components.workspace import Workspace
from pmit_core.analysis.bands import as_range, band_name, span_of
from pmit_core.data.tables import Table
from pmit_core.data.tables.channels import mean_curve
from pmit_core.errors import InputError
from pmit_core.report.band_figures import curve_picture, ticks
from pmit_core.report.figures import SERIES

_ASPECT = 6
_WAYS = {True: "Scan the whole curve", False: "Draw bands"}


def choose_channels(workspace: Workspace) -> None:
    state = kept(in_work(workspace, "question.channels"))
    st.text_input("Channels, from the first to the last", placeholder="x_001:x_100", **state)
    slot = in_work(workspace, "question.scans_channels")
    choose(st.radio, "Bands", slot, _WAYS, horizontal=True, label_visibility="collapsed")


def show_curve(workspace: Workspace, table: Table) -> None:
    try:
        channels = channels_of(workspace.work.question, table)
    except InputError:  # the run panel says why
        return
    if workspace.work.question.scans_channels:
        _show_board(workspace, table, channels, can_draw=False)
        st.caption(
            "The mean curve. A scan tests overlapping bands of an eighth, a quarter and a half of it, and then all of "
            "it. Each band must add to the other channels to count."
        )
        return
    _show_board(workspace, table, channels, can_draw=True)
    st.multiselect(
        "Drag along the mean curve to add a band; drag a band or its edge to change it. Take in the whole of a peak.",
        workspace.work.question.bands,
        placeholder=f"Or type a range, such as {as_range(channels, 0, len(channels) // 4 + 1)}",
        accept_new_options=True,
        **kept(in_work(workspace, "question.bands")),
    )


def _show_board(workspace: Workspace, table: Table, channels: tuple[str, ...], can_draw: bool) -> None:
    height, shapes = len(channels) / _ASPECT, {}
    for number, text in enumerate(workspace.work.question.bands if can_draw else ()):
        with suppress(InputError):
            span = span_of(text, channels, list(table.kinds))
            shapes[number] = Shape(band_name(channels, *span), SERIES[1:][number % len(SERIES[1:])], (0, height, *span))

    def take(edit: Edit) -> None:
        bands, band = list(workspace.work.question.bands), as_range(channels, *map(round, edit.bounds[2:]))
        if edit.number is None:
            bands.append(band)
        else:
            bands[list(shapes)[edit.number]] = band
        in_work(workspace, "question.bands").store(tuple(dict.fromkeys(bands)))

    picture, grid = curve_picture(mean_curve(table, channels)), Grid((0, height), list(range(len(channels) + 1)))
    with st.container(gap=None):
        show_board(
            "band_board", picture, (height, len(channels)), list(shapes.values()), grid, take if can_draw else None
        )
        with st.container(horizontal=True, horizontal_alignment="distribute"):
            for at in ticks(len(channels)):
                st.caption(plain(channels[at]), width="content")

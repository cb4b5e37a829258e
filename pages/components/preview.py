"""What was loaded, how it was read, and what is in doubt."""

import pandas as pd
import streamlit as st

from pages.components.aligning import alignment_panel
from pages.components.column_types import show_overview
from pages.components.loading import proposed
from pages.components.preparing import prepare_panel
from pages.components.reading_controls import SEPARATORS, label_names_control, offer_readings
from pages.components.widgets import plain
from pages.components.workspace import Workspace
from pmit_core.data.images import ImageSet
from pmit_core.data.images.image_set import is_unnamed
from pmit_core.data.tables import Table
from pmit_core.data.tables.checks import check_table
from pmit_core.notices.topic import Weight
from pmit_core.phrases import counted

_SHOWN_ROWS, _SHOWN_COLUMNS, _SHOWN_IMAGES = 100, 60, 16
_SHOWN_NOTICES = 8


def show_table(workspace: Workspace, table: Table) -> None:
    prepared = f", prepared from {_size(table.as_read)}" if _size(table.as_read) != _size(table) else ""
    st.caption(plain(f"{_size(table)}{prepared}. {_how_read(table)}"))
    with st.container():  # however many there are, the tables below keep their place and their scrolling
        for number, notice in enumerate(check_table(table)[:_SHOWN_NOTICES]):
            (st.info if notice.topic.weight is Weight.NOTE else st.warning)(plain(notice.finding))
            if workspace.files and not workspace.refused:  # whose own remedies come first
                with st.container(horizontal=True):
                    offer_readings(workspace, notice.remedies, f"notice_{number}")
        _show_notes(table.notes)
    prepare_panel(workspace, table)
    values, kinds = st.columns(2)
    in_view = sorted(table.kinds, key=lambda name: name in table.as_read.kinds)[:_SHOWN_COLUMNS]
    # The captions stand above the tables, whose toolbars would otherwise cover the tools for preparing.
    values.caption(_part_in_view(table))
    values.dataframe(table.frame.head(_SHOWN_ROWS)[in_view], hide_index=True, height=300)
    with kinds:
        st.caption("Double-click a type, label or unit to change it.")
        show_overview(workspace, table)


def show_images(workspace: Workspace, images: ImageSet) -> None:
    height, width = images.original_size
    st.caption(
        plain(
            f"{len(images.files):,} {'synthetic ' if images.synthetic else ''}images of {height} × {width} pixels. "
            f"{images.credit}"
        )
    )
    can_be_named = images.options.label_names or any(map(is_unnamed, images.labels.kinds))
    if workspace.files and can_be_named and proposed(workspace).files is workspace.files:
        label_names_control(workspace)
    if workspace.files:
        alignment_panel(workspace, images)
    _show_notes(images.notes)
    shown = list(range(0, len(images.files), max(1, len(images.files) // _SHOWN_IMAGES)))[:_SHOWN_IMAGES]
    labels = images.labels.frame.iloc[:, 0]
    captions = [
        plain(f"{labels.name}: {value:g}" if isinstance(value, float) else str(value)) for value in labels.iloc[shown]
    ]
    st.image(list(images.pixels[shown]), caption=captions, width=120)
    listed_above = images.alignment.left_out if images.alignment else {}
    if left_out := [(file, why) for file, why in images.left_out.items() if file not in listed_above]:
        with st.expander(f"Left out: {len(left_out):,}", expanded=True):
            st.dataframe(pd.DataFrame(left_out, columns=["File", "Why"]), hide_index=True)
    if images.duplicates:
        with st.expander(f"Groups of identical images: {len(images.duplicates):,}"):
            st.dataframe(pd.DataFrame({"Files": [", ".join(group) for group in images.duplicates]}), hide_index=True)
    with st.expander("Labels"):
        st.dataframe(images.labels.frame.set_axis(images.files).head(1000))


def _size(table: Table) -> str:
    return f"{counted(len(table.frame), 'row')} and {counted(len(table.kinds), 'column')}"


def _part_in_view(table: Table) -> str:
    rows, columns = table.frame.shape
    limits = [f"{_SHOWN_ROWS} rows"] * (rows > _SHOWN_ROWS) + [f"{_SHOWN_COLUMNS} columns"] * (columns > _SHOWN_COLUMNS)
    part = f"The first {' and '.join(limits)}" if limits else "The whole table"
    return f"{part}, with new columns in front." if table.sources else f"{part}."


def _how_read(table: Table) -> str:
    options = table.options
    parts = [
        options.separator and f"{SEPARATORS.get(options.separator, options.separator).lower()} as the separator",
        options.decimal and f"decimal {'point' if options.decimal == '.' else 'comma'}",
        options.encoding and f"encoding {options.encoding}",
        options.header_row and f"header in row {options.header_row}",
    ]
    return (
        ""
        if table.format == "data frame"
        else f"Read as {', '.join([table.format, *(part for part in parts if part)])}."
    )


def _show_notes(notes: tuple[str, ...]) -> None:
    if notes:
        st.info("\n".join(f"- {plain(note)}" for note in notes))

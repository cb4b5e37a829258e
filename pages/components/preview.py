"""What was loaded, how it was read, and the controls that change the reading."""

from typing import Any

import pandas as pd
import streamlit as st

from pages.components.loading import read_again
from pages.components.widgets import choose, kept, plain
from pages.components.workspace import Workspace
from pmit_core.data.images import ImageSet
from pmit_core.data.images.image_set import is_unnamed
from pmit_core.data.phrases import counted
from pmit_core.data.tables import AmbiguousFile, Table

_SHOWN_ROWS, _SHOWN_COLUMNS, _SHOWN_IMAGES = 100, 60, 16
_SEPARATORS = {",": "Comma", ";": "Semicolon", "\t": "Tab", "|": "Vertical bar", " ": "Spaces"}
_DECIMALS = {".": "Point (1.5)", ",": "Comma (1,5)"}
_ENCODINGS = ("utf-8", "utf-16", "cp1252", "cp1250", "cp1251", "mac_roman", "shift_jis", "gb18030")
_TYPES = {
    None: "As detected",
    "number": "Number (other entries become missing)",
    "category": "Category",
    "identifier": "Identifier",
}
_LABEL_SOURCES = {"auto": "Detect", "sheet": "A sheet, by file name", "folders": "Folder names", "names": "File names"}


def show_problem(workspace: Workspace) -> None:
    error = workspace.data_error
    st.error(plain(str(error)))
    if isinstance(error, AmbiguousFile):
        with st.container(horizontal=True):
            for choice in error.choices:
                label = _DECIMALS.get(choice) or (f"Header in row {choice}" if choice else "No header")
                st.button(label, on_click=_set_and_read, args=(workspace, error.option, choice))


def show_table(table: Table) -> None:
    rows, columns = table.frame.shape
    st.caption(plain(f"{counted(rows, 'row')} and {counted(columns, 'column')}. {_how_read(table)}"))
    for problem in list(table.problems.values())[:5]:
        st.warning(plain(problem))
    _show_notes(table.notes)
    values, kinds = st.columns([3, 2])
    values.dataframe(table.frame.iloc[:_SHOWN_ROWS, :_SHOWN_COLUMNS], hide_index=True, height=300)
    kinds.dataframe(table.overview(), hide_index=True, height=300)
    if rows > _SHOWN_ROWS or columns > _SHOWN_COLUMNS:
        shown = counted(min(rows, _SHOWN_ROWS), "row"), counted(min(columns, _SHOWN_COLUMNS), "column")
        values.caption(f"The first {shown[0]} and {shown[1]}.")


def show_images(images: ImageSet) -> None:
    height, width = images.original_size
    st.caption(
        plain(
            f"{len(images.files):,} {'synthetic ' if images.synthetic else ''}images of {height} × {width} pixels. "
            f"{images.credit}"
        )
    )
    _show_notes(images.notes)
    shown = list(range(0, len(images.files), max(1, len(images.files) // _SHOWN_IMAGES)))[:_SHOWN_IMAGES]
    labels = images.labels.frame.iloc[:, 0]
    captions = [
        plain(f"{labels.name}: {value:g}" if isinstance(value, float) else str(value)) for value in labels.iloc[shown]
    ]
    st.image(list(images.pixels[shown]), caption=captions, width=120)
    if images.left_out:
        with st.expander(f"Left out: {len(images.left_out):,}", expanded=True):
            st.dataframe(pd.DataFrame(images.left_out.items(), columns=["File", "Why"]), hide_index=True)
    if images.duplicates:
        with st.expander(f"Groups of identical images: {len(images.duplicates):,}"):
            st.dataframe(pd.DataFrame({"Files": [", ".join(group) for group in images.duplicates]}), hide_index=True)
    with st.expander("Labels"):
        st.dataframe(images.labels.frame.set_axis(images.files).head(1000))


def label_names_control(workspace: Workspace) -> None:
    """For labels that come from folders or file names. It stays in view when its own value is refused."""
    data, names = workspace.data, workspace.choices.get("read.label_names", "")
    if names or (isinstance(data, ImageSet) and any(map(is_unnamed, data.labels.kinds))):
        workspace.choices["read.label_names"] = names if isinstance(names, str) else ", ".join(names)
        st.text_input(
            "What do the labels measure? Name them in order, with commas between",
            placeholder="age",
            width=480,
            **kept(workspace, "read.label_names", "", lambda: read_again(workspace)),
        )


def reading_controls(workspace: Workspace) -> None:
    def again() -> None:
        read_again(workspace)

    table = workspace.data if isinstance(workspace.data, Table) else None
    with st.expander("Change how the file is read", expanded=workspace.data is None or bool(table and table.problems)):
        if workspace.files_are_images:
            source, count, seed = st.columns(3)
            choose(workspace, source.selectbox, "Labels come from", "read.label_source", _LABEL_SOURCES, again)
            count.number_input(
                "Use a random sample of",
                20,
                value=None,
                placeholder="All images",
                **kept(workspace, "read.sample", None, again),
            )
            seed.number_input("Seed of the sample", 0, **kept(workspace, "read.seed", 0, again))
            return
        cells = st.columns(4)
        menus = (
            ("Separator", "separator", _SEPARATORS),
            ("Decimal mark", "decimal", _DECIMALS),
            ("Encoding", "encoding", {name: name for name in _ENCODINGS}),
        )
        for cell, (label, option, values) in zip(cells, menus, strict=False):
            choose(
                workspace,
                cell.selectbox,
                label,
                f"read.{option}",
                {None: "Detect", **values},
                again,
                placeholder="Detect",
            )
        header = kept(workspace, "read.header_row", None, again)
        cells[3].number_input(
            "Header row", 0, value=None, placeholder="Detect", help="0 if there is no header.", **header
        )
        st.toggle(
            "Transpose: the variables, such as genes, are in rows", **kept(workspace, "read.transpose", False, again)
        )
        if table:
            _type_control(workspace, table)
            _missing_code_control(workspace, table)
        if workspace.choices.get("read.missing_codes"):
            st.button("Forget my missing-value codes", on_click=_set_and_read, args=(workspace, "missing_codes", {}))
        if workspace.choices.get("read.column_types"):
            st.button("Forget the types that I set", on_click=_set_and_read, args=(workspace, "column_types", {}))


def sheet_control(workspace: Workspace) -> None:
    if isinstance(workspace.data, Table):  # remembered, so that a sheet which cannot be read can be left again
        workspace.choices["read.sheets"] = workspace.data.sheets
        workspace.choices["read.sheet"] = workspace.data.options.sheet if len(workspace.data.sheets) > 1 else None
    if len(sheets := workspace.choices.get("read.sheets", ())) > 1:
        choose(
            workspace,
            st.selectbox,
            "Sheet or data frame",
            "read.sheet",
            {name: name for name in sheets},
            lambda: _new_sheet(workspace),
            width=320,
        )


def _new_sheet(workspace: Workspace) -> None:
    workspace.forget("read.header_row")
    workspace.forget("read.missing_codes")
    _set_and_read(workspace, "column_types", {})


def _type_control(workspace: Workspace, table: Table) -> None:
    types, names = (
        workspace.choices.get("read.column_types", {}),
        [*table.problems, *(name for name in table.kinds if name not in table.problems)],
    )
    column_cell, type_cell, button_cell = st.columns([3, 3, 2], vertical_alignment="bottom")
    column = column_cell.selectbox("Column", names)
    kind = type_cell.selectbox("Treat it as", list(_TYPES), index=1, format_func=_TYPES.__getitem__)
    changed = {name: chosen for name, chosen in (types | {column: kind}).items() if chosen}
    button_cell.button(
        "Set the type", on_click=_set_and_read, args=(workspace, "column_types", changed), width="stretch"
    )


def _missing_code_control(workspace: Workspace, table: Table) -> None:
    def declare() -> None:
        codes = tuple(filter(None, (code.strip() for code in st.session_state["missing_values"].split(";"))))
        declared = dict.fromkeys(st.session_state["missing_columns"], codes)
        _set_and_read(workspace, "missing_codes", workspace.choices.get("read.missing_codes", {}) | declared)

    with st.form("missing_codes", border=False):
        columns, values, button = st.columns([3, 3, 2], vertical_alignment="bottom")
        columns.multiselect("In the columns", list(table.kinds), key="missing_columns", placeholder="Choose columns")
        hint = "Separate several with semicolons. With none, a category keeps words such as NA as levels."
        values.text_input("These values mean missing", key="missing_values", placeholder="999; -99", help=hint)
        button.form_submit_button("Declare the codes", on_click=declare, width="stretch")


def _set_and_read(workspace: Workspace, option: str, value: Any) -> None:
    workspace.choices[f"read.{option}"] = value
    read_again(workspace)


def _how_read(table: Table) -> str:
    options = table.options
    parts = [
        options.separator and f"{_SEPARATORS.get(options.separator, options.separator).lower()} as the separator",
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

"""The controls that change how a file is read, and what stands in the way of one that was refused."""

from typing import Any

import streamlit as st

from pages.components.loading import BY_COLUMN, proposed, read_with, read_with_remedy, reading_options
from pages.components.widgets import Slot, choose, in_dict, kept, plain
from pages.components.workspace import Workspace
from pmit_core.data.images import ImageOptions, ImageSet
from pmit_core.data.tables import AmbiguousFile, ReadOptions, Table
from pmit_core.data.tables.dates import ORDERS
from pmit_core.errors import Remedy

SEPARATORS = {",": "Comma", ";": "Semicolon", "\t": "Tab", "|": "Vertical bar", " ": "Spaces"}
_DECIMALS = {".": "Point (1.5)", ",": "Comma (1,5)"}
_ENCODINGS = ("utf-8", "utf-16", "cp1252", "cp1250", "cp1251", "mac_roman", "shift_jis", "gb18030")
_TYPES = {
    None: "As detected",
    "number": "Number (other entries become missing)",
    "category": "Category",
    "identifier": "Identifier",
}
_LABEL_SOURCES = {"auto": "Detect", "sheet": "A sheet, by file name", "folders": "Folder names", "names": "File names"}
_BLANKS = {
    "zero": "Are 0, or not ticked",
    "record": "Take their record's value",
    "above": "Take the value above",
    "missing": "Are missing",
    None: "As detected",
}
_MANY_COLUMNS = 1000
_FORGETTING = {
    "Forget the types that I set": ("column_types",),
    "Forget my missing-value codes": ("missing_codes",),
    "Forget my rules for empty cells": ("blanks", "carry"),
}


def show_refused(workspace: Workspace, with_controls: bool = True) -> None:
    if not (refused := workspace.refused) or not (error := refused.error):
        return
    is_upload = refused.is_other_data or refused.work.upload != workspace.work.upload
    if is_upload and not with_controls:
        return
    what = f"{refused.files[0][0]} was not loaded" if is_upload and refused.files else "That could not be done"
    with st.container(border=True):
        st.error(plain(str(error)))
        with st.container(horizontal=True, vertical_alignment="center"):
            for choice in error.choices if isinstance(error, AmbiguousFile) else ():
                label = _DECIMALS.get(choice) or (f"Header in row {choice}" if choice else "No header")
                st.button(label, on_click=read_with, args=(workspace, {getattr(error, "option", ""): choice}))
            offer_readings(workspace, error.remedies if refused.files else (), "problem")
            if workspace.name:
                st.button("Dismiss", on_click=setattr, args=(workspace, "refused", None))
                st.caption(plain(f"{what}, so your work is as it was."))
        if refused.files and with_controls:
            reading_controls(workspace, None)


def offer_readings(workspace: Workspace, remedies: tuple[Remedy, ...], key: str) -> None:
    for remedy in remedies:
        st.button(plain(remedy.label), f"{key}_{remedy.label}", on_click=read_with_remedy, args=(workspace, remedy))


def reading_controls(workspace: Workspace, data: Table | ImageSet | None) -> None:
    """`data` is None for a file that was refused."""
    options, table = reading_options(workspace), data.as_read if isinstance(data, Table) else None
    with st.expander("Change how the file is read", expanded=data is None or bool(table and table.problems)):
        if isinstance(options, ImageOptions):
            _image_controls(workspace)
            return
        _file_controls(workspace)
        if table and _wants_column_menus(workspace, table):
            _type_control(workspace, table)
            _missing_code_control(workspace, table)
            _blank_control(workspace, table)
        with st.container(horizontal=True):
            for label, names in _FORGETTING.items():
                if any(getattr(options, name) for name in names):
                    st.button(label, on_click=read_with, args=(workspace, {name: {} for name in names}))


def sheet_control(workspace: Workspace, table: Table) -> None:
    def store(sheet: str) -> None:
        of_one_sheet = "header_row", "date_order", "latest_year", "hidden_rows", *BY_COLUMN
        workspace.refused = None
        read_with(workspace, {"sheet": sheet} | {name: getattr(ReadOptions(), name) for name in of_one_sheet})

    if len(table.sheets) > 1:
        slot = Slot("read.sheet", table.options.sheet, store)
        choose(st.selectbox, "Sheet or data frame", slot, {name: name for name in table.sheets}, width=320)


def label_names_control(workspace: Workspace) -> None:
    """For labels that come from folders or file names."""
    options = proposed(workspace).work.image_options

    def store(text: str) -> None:
        read_with(workspace, {"label_names": tuple(filter(str.strip, text.split(",")))})

    slot = Slot("read.label_names", ", ".join(options.label_names if options else ()), store)
    label = "What do the labels measure? Name them in order, with commas between"
    st.text_input(label, placeholder="age", width=480, **kept(slot))


def _option(workspace: Workspace, name: str) -> Slot:
    value = getattr(reading_options(workspace), name)
    return Slot(f"read.{name}", value, lambda new: read_with(workspace, {name: new}))


def _menu(workspace: Workspace, cell: Any, label: str, name: str, values: dict[Any, str], unset: str) -> None:
    slot = _option(workspace, name)
    unusual = {} if slot.value in (None, *values) else {slot.value: str(slot.value)}  # as a saved analysis may have
    choose(cell.selectbox, label, slot, {None: unset, **values, **unusual}, placeholder=unset)


def _image_controls(workspace: Workspace) -> None:
    source, count, seed = st.columns(3)
    choose(source.selectbox, "Labels come from", _option(workspace, "label_source"), _LABEL_SOURCES)
    sample = _option(workspace, "sample")
    fewest = min(20, sample.value or 20)
    count.number_input("Use a random sample of", fewest, value=None, placeholder="All images", **kept(sample))
    seed.number_input("Seed of the sample", 0, **kept(_option(workspace, "seed")))


def _file_controls(workspace: Workspace) -> None:
    cells = st.columns(4)
    _menu(workspace, cells[0], "Separator", "separator", SEPARATORS, "Detect")
    _menu(workspace, cells[1], "Decimal mark", "decimal", _DECIMALS, "Detect")
    _menu(workspace, cells[2], "Encoding", "encoding", {name: name for name in _ENCODINGS}, "Detect")
    header = kept(_option(workspace, "header_row"))
    cells[3].number_input("Header row", 0, value=None, placeholder="Detect", help="0 if there is no header.", **header)
    dates, years, hidden, _ = st.columns(4)
    orders = {order: words.capitalize() for order, words in ORDERS.items()}
    _menu(workspace, dates, "Order in dates", "date_order", orders, "Detect")
    hint, latest = "With 2010, the year 09 is 2009 and 11 is 1911.", kept(_option(workspace, "latest_year"))
    years.number_input("Two-digit years run up to", value=None, step=1, placeholder="Detect", help=hint, **latest)
    _menu(workspace, hidden, "Hidden rows", "hidden_rows", {"skip": "Skip", "use": "Use"}, "Use, with a warning")
    switches = st.container(horizontal=True, gap="medium")
    switches.toggle("Transpose: the variables, such as genes, are in rows", **kept(_option(workspace, "transpose")))
    switches.toggle("Keep rows of sums or means as data", **kept(_option(workspace, "keep_totals")))


def _wants_column_menus(workspace: Workspace, table: Table) -> bool:
    """Menus of thousands of columns slow every click on the page, even while they are folded away."""
    if len(table.kinds) <= _MANY_COLUMNS:
        return True
    return st.toggle(
        "Set types, missing-value codes and empty cells", **kept(in_dict(workspace.view, "column_menus", False))
    )


def _type_control(workspace: Workspace, table: Table) -> None:
    types, names = (
        table.options.column_types,
        [*table.problems, *(name for name in table.kinds if name not in table.problems)],
    )
    column_cell, type_cell, button_cell = st.columns([3, 3, 2], vertical_alignment="bottom")
    column = column_cell.selectbox("Column", names)
    kind = type_cell.selectbox("Treat it as", list(_TYPES), index=1, format_func=_TYPES.__getitem__)
    changed = {name: chosen for name, chosen in (types | {column: kind}).items() if chosen}
    button_cell.button("Set the type", on_click=read_with, args=(workspace, {"column_types": changed}), width="stretch")


def _missing_code_control(workspace: Workspace, table: Table) -> None:
    def declare() -> None:
        codes = tuple(filter(None, (code.strip() for code in st.session_state["missing_values"].split(";"))))
        declared = dict.fromkeys(st.session_state["missing_columns"], codes)
        read_with(workspace, {"missing_codes": table.options.missing_codes | declared})

    with st.form("missing_codes", border=False):
        columns, values, button = st.columns([3, 3, 2], vertical_alignment="bottom")
        columns.multiselect("In the columns", list(table.kinds), key="missing_columns", placeholder="Choose columns")
        hint = "Separate several with semicolons. With none, a category keeps words such as NA as levels."
        values.text_input("These values mean missing", key="missing_values", placeholder="999; -99", help=hint)
        button.form_submit_button("Declare the codes", on_click=declare, width="stretch")


def _blank_control(workspace: Workspace, table: Table) -> None:
    columns, meaning, button = st.columns([3, 3, 2], vertical_alignment="bottom")
    names = columns.multiselect("The empty cells of", list(table.kinds), placeholder="Choose columns")
    rule = meaning.selectbox("What they mean", list(_BLANKS), format_func=_BLANKS.__getitem__)
    record = ""
    if rule == "record":
        candidates = dict.fromkeys([*table.repeated_identifiers(), *table.kinds])
        record = st.columns([3, 3, 2])[1].selectbox("The column that names each record", list(candidates))
    blanks, carry = (
        {name: value for name, value in rules.items() if name not in names}
        for rules in (table.options.blanks, table.options.carry)
    )
    if rule in ("record", "above"):
        carry |= dict.fromkeys(names, record)
    elif rule:
        blanks |= dict.fromkeys(names, rule)
    changes = {"blanks": blanks, "carry": carry}
    button.button("Set the rule", on_click=read_with, args=(workspace, changes), disabled=not names, width="stretch")

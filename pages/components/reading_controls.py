"""The controls that change how a file is read."""

import streamlit as st

from pages.components.loading import read_again, read_with
from pages.components.widgets import choose, kept
from pages.components.workspace import Workspace
from pmit_core.data.tables import Table
from pmit_core.data.tables.dates import ORDERS

SEPARATORS = {",": "Comma", ";": "Semicolon", "\t": "Tab", "|": "Vertical bar", " ": "Spaces"}
DECIMALS = {".": "Point (1.5)", ",": "Comma (1,5)"}
_ENCODINGS = ("utf-8", "utf-16", "cp1252", "cp1250", "cp1251", "mac_roman", "shift_jis", "gb18030")
_TYPES = {
    None: "As detected",
    "number": "Number (other entries become missing)",
    "category": "Category",
    "identifier": "Identifier",
}
_LABEL_SOURCES = {"auto": "Detect", "sheet": "A sheet, by file name", "folders": "Folder names", "names": "File names"}
_HIDDEN = {None: "Use, with a warning", "skip": "Skip", "use": "Use"}
_BLANKS = {
    "zero": "Are 0, or not ticked",
    "record": "Take their record's value",
    "above": "Take the value above",
    "missing": "Are missing",
    None: "As detected",
}
_MANY_COLUMNS = 1000
_BY_COLUMN = {
    "Forget the types that I set": ("column_types",),
    "Forget my missing-value codes": ("missing_codes",),
    "Forget my rules for empty cells": ("blanks", "carry"),
}


def reading_controls(workspace: Workspace) -> None:
    def again() -> None:
        read_again(workspace)

    table = workspace.data.as_read if isinstance(workspace.data, Table) else None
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
            ("Separator", "separator", SEPARATORS),
            ("Decimal mark", "decimal", DECIMALS),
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
        dates, hidden, switches = st.columns([1, 1, 2], vertical_alignment="bottom")
        orders = {None: "Detect"} | {order: words.capitalize() for order, words in ORDERS.items()}
        choose(workspace, dates.selectbox, "Order in dates", "read.date_order", orders, again, placeholder="Detect")
        choose(
            workspace, hidden.selectbox, "Hidden rows", "read.hidden_rows", _HIDDEN, again, placeholder=_HIDDEN[None]
        )
        switches.toggle(
            "Transpose: the variables, such as genes, are in rows", **kept(workspace, "read.transpose", False, again)
        )
        switches.toggle("Keep rows of sums or means as data", **kept(workspace, "read.keep_totals", False, again))
        if table and _wants_column_menus(workspace, table):
            _type_control(workspace, table)
            _missing_code_control(workspace, table)
            _blank_control(workspace, table)
        with st.container(horizontal=True):
            for label, options in _BY_COLUMN.items():
                if any(workspace.choices.get(f"read.{option}") for option in options):
                    st.button(label, on_click=read_with, args=(workspace, {option: {} for option in options}))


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
    forgotten: dict[str, dict[str, str]] = {option: {} for options in _BY_COLUMN.values() for option in options}
    read_with(workspace, {"header_row": None, "date_order": None, "hidden_rows": None, **forgotten})


def _wants_column_menus(workspace: Workspace, table: Table) -> bool:
    """Menus of thousands of columns slow every click on the page, even while they are folded away."""
    if len(table.kinds) <= _MANY_COLUMNS:
        return True
    return st.toggle("Set types, missing-value codes and empty cells", **kept(workspace, "column_menus", False))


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

"""What a sheet says of its cells beyond their values, which is all that the parser gives."""

import html
import io
import re
import struct
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from xml.etree import ElementTree

from .merged_cells import Corner
from .sheet_extent import ODS_TAG, column_number, ods_repeats

_XLSX_ROW = re.compile(rb"<(?:\w+:)?row(\s[^>]*)?>")
_XLSX_HIDDEN = re.compile(rb"""\s(?:hidden=["'](?:1|true)|ht=["']0(?:\.0*)?)["']""")
_XLSX_PLACE = re.compile(rb"""\sr=["']([A-Z]*)(\d+)""")
_XLSX_FORMULA = re.compile(
    rb"<(?:\w+:)?c(\s[^>]*)>\s*<(?:\w+:)?f\b[^>]*(?:/>|>([^<]*)</[\w:]+>)\s*(?:<(?:\w+:)?v\b[^>]*>([^<]*))?"
)
_XLS_END, _XLS_FORMULA, _XLS_SHEET, _XLS_ROW = 0x0A, 0x06, 0x85, 0x208


@dataclass
class Marks:
    """Rows and columns count from 0."""

    hidden: list[range] = field(default_factory=list)  # by hand, by a filter or in a closed group
    merges: list[tuple[Corner, Corner]] = field(default_factory=list)  # those that the parser does not give
    formulas: dict[Corner, str] = field(default_factory=dict)  # those that were never calculated


def marks_of(data: bytes, sheet: str, number: int) -> Marks:
    """`number` is the sheet's place among all, from 0."""
    if not data.startswith(b"PK"):
        return _of_xls(data, number)
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if "content.xml" in archive.namelist():
            return _of_ods(archive.read("content.xml"), sheet)
        return _of_xlsx(archive, sheet)


def _of_xlsx(archive: zipfile.ZipFile, sheet: str) -> Marks:
    def member(path: str) -> bytes:
        ending = "/" + path.lower().lstrip("./")
        names = (name for name in archive.namelist() if f"/{name}".lower().replace("\\", "/").endswith(ending))
        return archive.read(min(names, key=len))

    workbook, marks = member("workbook.xml"), Marks()
    entry = next(one for one in ElementTree.fromstring(workbook).iterfind(".//{*}sheet") if one.get("name") == sheet)
    link = next(value for key, value in entry.items() if key.endswith("}id"))
    links = ElementTree.fromstring(member("workbook.xml.rels"))
    xml = member(next(one.attrib["Target"] for one in links if one.get("Id") == link))

    row = 0
    for attributes in _XLSX_ROW.findall(xml):
        row = int(place[2]) if (place := _XLSX_PLACE.search(attributes)) else row + 1
        if _XLSX_HIDDEN.search(attributes):
            marks.hidden.append(range(row - 1, row))
    found = _XLSX_FORMULA.findall(xml) if re.search(rb"</(?:\w+:)?f>", xml) else []
    # Some programs store 0 for every result, and ask Excel to calculate when it opens the file.
    are_stand_ins = b"fullCalcOnLoad" in workbook and all(value in (b"", b"0") for _, _, value in found)
    for attributes, formula, value in found:
        is_absent = not value.strip() and b't="str"' not in attributes  # a result may be empty text
        if (is_absent or (are_stand_ins and value)) and (place := _XLSX_PLACE.search(attributes)):
            text = html.unescape(formula.decode(errors="replace")) or "…"
            marks.formulas[int(place[2]) - 1, column_number(place[1]) - 1] = f"={text}"
    return marks


def _of_ods(xml: bytes, sheet: str) -> Marks:
    marks, is_wanted = Marks(), False
    row = next_row = column = 0
    for tag, attributes in (found.groups(b"") for found in ODS_TAG.finditer(xml)):
        if tag == b"table":
            if is_wanted:
                break
            is_wanted = _attribute(attributes, b"name") == sheet
        elif is_wanted and tag == b"table-row":
            row, next_row, column = next_row, next_row + ods_repeats(attributes), 0
            if _attribute(attributes, b"visibility") in ("collapse", "filter"):
                marks.hidden.append(range(row, next_row))
        elif is_wanted:
            if b"spanned" in attributes:
                down, across = (
                    int(_attribute(attributes, b"number-%b-spanned" % way) or 1) for way in (b"rows", b"columns")
                )
                marks.merges.append(((row, column), (row + down - 1, column + across - 1)))
            if b":formula" in attributes and not re.search(rb"value(?:-type)?=", attributes):
                marks.formulas[row, column] = "=" + re.sub(
                    r"^[\w:]*=|\[\.|(?<=:)\.|]", "", _attribute(attributes, b"formula")
                )
            column += ods_repeats(attributes)
    return marks


def _attribute(attributes: bytes, name: bytes) -> str:
    found = re.search(rb"""table:%b\s*=\s*(["'])(.*?)\1""" % name, attributes)
    return html.unescape(found[2].decode(errors="replace")) if found else ""


def _of_xls(data: bytes, number: int) -> Marks:
    import olefile

    with olefile.OleFileIO(io.BytesIO(data)) as file:
        stream = file.openstream("Workbook" if file.exists("Workbook") else "Book").read()
    starts = [int.from_bytes(body[:4], "little") for kind, body in _records(stream, 0) if kind == _XLS_SHEET]
    marks, is_calculated = Marks(), False
    for kind, body in _records(stream, starts[number]):
        if kind == _XLS_ROW:
            row, height, flags = struct.unpack_from("<H4xH4xB", body)
            if flags & 0x20 or not height:
                marks.hidden.append(range(row, row + 1))
        elif kind == _XLS_FORMULA:
            row, column, result, ending = struct.unpack_from("<HH2xB5xH", body)
            marks.formulas[row, column] = "=…"
            is_calculated |= (result, ending) != (3, 0xFFFF)  # programs that cannot calculate store empty text
    return Marks(marks.hidden) if is_calculated else marks


def _records(stream: bytes, at: int) -> Iterator[tuple[int, bytes]]:
    while at + 4 <= len(stream):
        kind, size = struct.unpack_from("<HH", stream, at)
        if kind == _XLS_END:
            return
        yield kind, stream[at + 4 : (at := at + 4 + size)]

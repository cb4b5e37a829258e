"""The size of a workbook's sheets, measured before it is parsed.

The parser allocates the whole rectangle around a sheet's cells, and running out of memory there ends the process. Two
cells far apart, or one row marked as repeated, make a tiny file that large.
"""

import io
import re
import zipfile
from collections.abc import Iterator

from . import limits

_CHUNK_BYTES = 4_000_000
_XLSX_REFERENCE = re.compile(rb"""\sr\s*=\s*["']([A-Za-z]+)(\d+)["']""")
_XLSX_CELL = re.compile(rb"<(?:\w+:)?c\s([^>]*[^/>])>")  # one that is not empty
ODS_TAG = re.compile(rb"<table:(table|table-row|table-cell|covered-table-cell)(\s[^>]*)?>")
_ODS_REPEATS = re.compile(rb"""number-(?:rows|columns)-repeated\s*=\s*["'](\d+)""")


def check_extent(data: bytes) -> None:
    if not data.startswith(b"PK"):
        return  # the old Excel format cannot address more cells than the limit
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        for name in archive.namelist():
            if name == "content.xml":
                _check_ods(_pieces(archive, name))
            elif name.lower().endswith(".xml"):
                _check_xlsx(_pieces(archive, name), is_sheet="worksheets" in name.lower())


def _pieces(archive: zipfile.ZipFile, name: str) -> Iterator[bytes]:
    """A member's XML in pieces that end between tags."""
    rest = b""
    with archive.open(name) as stream:
        while chunk := stream.read(_CHUNK_BYTES):
            piece, bracket, after = (rest + chunk).rpartition(b">")
            rest = after
            limits.check_line(len(rest))
            yield piece + bracket


def _check_xlsx(pieces: Iterator[bytes], is_sheet: bool) -> None:
    rows = columns = cells = 0
    for piece in pieces:
        if not is_sheet:
            continue  # reading it through still proves the size that the archive declares
        cells += piece.count(b"</c>")
        if references := _XLSX_REFERENCE.findall(b" " + b" ".join(_XLSX_CELL.findall(piece))):
            letters, numbers = map(set, zip(*references, strict=True))
            rows = max(rows, *map(int, numbers))
            columns = max(columns, *map(column_number, letters))
        limits.check_sheet(max(rows * columns, cells))  # cells need not state their address


def column_number(letters: bytes) -> int:
    number = 0
    for letter in letters.upper()[:8]:
        number = 26 * number + letter - ord("A") + 1
    return number


def ods_repeats(attributes: bytes) -> int:
    return int(found[1]) if (found := _ODS_REPEATS.search(attributes)) else 1


def _check_ods(pieces: Iterator[bytes]) -> None:
    row = column = rows = columns = earlier_cells = 0
    for piece in pieces:
        for tag, attributes in ODS_TAG.findall(piece):
            repeats = ods_repeats(attributes)
            if tag == b"table":
                earlier_cells += rows * columns  # all sheets of this format are parsed at once
                row = rows = columns = 0
            elif tag == b"table-row":
                row, column = row + repeats, 0
            else:
                column += repeats
                if b"value" in attributes:
                    rows, columns = row, max(columns, column)
                    limits.check_sheet(earlier_cells + rows * columns)

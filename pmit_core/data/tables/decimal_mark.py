"""Whether a file writes one and a half as 1.5 or as 1,5."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pmit_core.phrases import quoted

from .model import AmbiguousFile
from .numerals import grouped_pattern, plain_pattern, undecorated
from .raw import Cells, mask, matches, text_blocks

_EITHER_WAY = r"[-+]?[1-9]\d{0,2}[.,]\d{3}"
_MONTH = r"\d\d?\.(?:1[89]|20)\d\d|(?:1[89]|20)\d\d\.(?:0\d|1[0-2])"
_CELLS_EXAMINED = 50_000


def evident_mark(cells: pa.Array, separator: str | None) -> str | None:
    """The mark that most cells demand, or None if none does."""
    marked = _marked_cells(cells)
    point, comma = (matches(marked, f"{plain_pattern(mark)}|{grouped_pattern(mark)}") for mark in ".,")
    for_point, for_comma = (point & ~comma).sum(), (comma & ~point).sum()
    if for_comma:  # 01.2005 may be a month
        for_point -= matches(marked, _MONTH).sum()
    if separator == ",":
        for_point += (point & comma & mask(pc.match_substring(marked, "."))).sum()
    if not for_point and not for_comma:
        return None
    return "." if for_point >= for_comma else ","


def detect_mark(columns: Sequence[Cells], positions: np.ndarray, separator: str | None, notes: list[str]) -> str:
    """The decimal mark of the text columns. Raises AmbiguousFile if only cells such as 1,234 could tell."""
    doubtful = None
    for indices, cells in text_blocks(columns):
        if mark := evident_mark(cells, separator):
            return mark
        if doubtful is None and matches(_marked_cells(cells), _EITHER_WAY).any():
            found = np.flatnonzero(matches(undecorated(pc.utf8_trim_whitespace(cells)), _EITHER_WAY))
            doubtful = indices[found[0] // len(positions)], found[0] % len(positions)
    if doubtful is None:
        return "."

    column, row = doubtful
    example = columns[column][row].as_py().strip()
    written = "." if "." in example else ","
    # Thousands marks leave the numbers below 1,000 bare, whereas three fixed decimals leave none.
    beside_bare = matches(pc.utf8_trim_whitespace(columns[column].cast(pa.string())), r"-?[1-9]\d{1,2}").any()
    usual = "," if separator == ";" else "."
    as_decimals = written == usual and not beside_bare and separator is not None
    as_thousands = written != usual and beside_bare and separator in (",", ";")
    if as_decimals or as_thousands:
        role = "the decimal mark" if as_decimals else "a thousands separator"
        notes.append(f'In {quoted(example)}, "{written}" was read as {role}. If it is not, choose the decimal mark.')
        return usual
    raise AmbiguousFile(
        f'In {quoted(example)} (row {positions[row]}), "{written}" could mark decimals or thousands, and nothing '
        'else in the file settles it. Choose the decimal mark: "." or ",".',
        "decimal",
        (".", ","),
    )


def _marked_cells(cells: pa.Array) -> pa.Array:
    marked = cells.filter(pc.or_(pc.match_substring(cells, "."), pc.match_substring(cells, ",")))
    step = 1 + len(marked) // _CELLS_EXAMINED
    return undecorated(pc.utf8_trim_whitespace(marked[::step] if step > 1 else marked))

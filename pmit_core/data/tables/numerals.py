"""Numbers and missing values as people write them. Arrow converts every number, so all paths round alike."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from .raw import mask, matches

MISSING = frozenset(
    {"", "na", "n/a", "n.a.", "n.a", "<na>", "#na", "nan", "-nan", "+nan", "nat", "null", "\\n", ".", "..", "?"}
    | {"missing", "(missing)", "#n/a", "#nv", "#div/0!", "#value!", "#ref!", "#num!", "#name?", "#null!"}
)
DASHES = frozenset({"-", "--", "---", "–", "—"})
# Among words these can be levels: no treatment, a negative test.
MISSING_AMONG_NUMBERS = MISSING | DASHES | {"none"}

# Sodium and first names, unless they stand among numbers.
LOOKALIKES = ("Na", "Nan", "Nat")

# A measurement that has no exact value.
CENSORED = (
    r"[<>≤≥~]=? ?(?:[-+]?[\d.,]+(?:e[-+]?\d+)?|[a-z]{2,4}) ?%?|n\.? ?[dq]\.?|b\.?[dq]\.?l\.?|[lu]?lo[dq]|blq|trace"
)
SIGNS = "%$€£¥"
_CURRENCY = f"[{SIGNS[1:]}]"
_GROUP_SPACE = "[ '’\u00a0\u202f\u2009]"
_FOLDED = {"−": "-", "–": "-", "．": ".", "，": ",", "％": "%", "－": "-", "∞": "inf"} | {
    chr(0xFF10 + digit): str(digit) for digit in range(10)
}
_MISSING_SET = pa.array(sorted(MISSING_AMONG_NUMBERS))
_ROUGH_NUMBER = re.compile(
    rf"{_CURRENCY}\s*-|[-+−(]?{_CURRENCY}?\s*[-(]?[.,]?\d(?:[\d.,]|{_GROUP_SPACE}\d)*(?:e[-+]?\d+)?\s?(?:%|{_CURRENCY})?[-)]?"
    rf"|[-+]?inf|{CENSORED}",
    re.IGNORECASE,
)


@dataclass
class ParsedNumbers:
    values: np.ndarray  # NaN where the cell is missing or not a number
    stray: np.ndarray  # the cell is neither a number nor missing
    signs: np.ndarray  # a bit for each of SIGNS that was dropped


def other_mark(decimal: str) -> str:
    return "," if decimal == "." else "."


def looks_numeric(cell: str) -> bool:
    """A loose test of one trimmed cell, under either decimal mark, for finding the layout."""
    return _ROUGH_NUMBER.fullmatch(cell) is not None


def is_word(cell: str) -> bool:
    return cell in LOOKALIKES or (cell.lower() not in MISSING_AMONG_NUMBERS and not looks_numeric(cell))


def plain_pattern(decimal: str) -> str:
    return rf"[-+]?(?:(?:\d+[{decimal}]?\d*|[{decimal}]\d+)(?:e[-+]?\d+)?|inf|infinity)"


def grouped_pattern(decimal: str) -> str:
    mark = f"[{other_mark(decimal)}]"
    western = rf"[1-9]\d{{0,2}}(?:(?:{mark}\d{{3}})+|(?:{_GROUP_SPACE}\d{{3}})+)"
    indian = r"|[1-9]\d?(?:,\d\d)+,\d{3}" if decimal == "." else ""
    return rf"[-+]?(?:{western}{indian})(?:[{decimal}]\d*)?"


def undecorated(cells: pa.Array) -> pa.Array:
    """Trimmed cells without percent and currency signs, with any way of writing a minus made a leading hyphen."""
    if not pc.all(pc.string_is_ascii(cells)).as_py():
        for written, plain in _FOLDED.items():
            cells = pc.replace_substring(cells, written, plain)
    space = "[ \u00a0\u202f]?"
    # The accounting format: the sign stands apart, a loss is in brackets, and zero is a dash.
    cells = pc.replace_substring_regex(cells, rf"^{_CURRENCY}\s*-+$|^-+\s*{_CURRENCY}$", "0")
    cells = pc.replace_substring_regex(cells, rf"^{_CURRENCY}\s*\(", "(")
    cells = pc.replace_substring_regex(cells, r"^\((.*\d.*)\)$|^(.*\d)-$", r"-\1\2")
    cells = pc.replace_substring_regex(cells, rf"^(-?){_CURRENCY}{space}|{space}(?:%|{_CURRENCY})$", r"\1")
    return pc.utf8_trim_whitespace(cells)


def parse_numbers(cells: pa.Array, decimal: str) -> ParsedNumbers:
    """Each step handles only the cells that the cheaper one before it could not."""
    stray, signs = np.zeros(len(cells), dtype=bool), np.zeros(len(cells), dtype=np.uint8)
    if decimal == "." or not pc.any(pc.match_substring(cells, ".")).as_py():
        with suppress(pa.ArrowInvalid):
            _to_float(cells[:100], decimal)  # a failing cast is slow, so words should fail early
            return ParsedNumbers(_to_float(cells, decimal), stray, signs)

    cells = pc.utf8_trim_whitespace(cells).fill_null("")
    values = np.full(len(cells), np.nan)
    plain = matches(cells, plain_pattern(decimal))
    values[plain] = _to_float(cells.filter(plain), decimal)

    rest = np.flatnonzero(~plain)
    rest = rest[~mask(pc.is_in(pc.utf8_lower(cells.take(rest)), _MISSING_SET))]
    stray[rest] = True
    rest = rest[~matches(cells.take(rest), r"(?s:[a-z].*)")]
    if len(rest):
        written = cells.take(rest)
        bare = undecorated(written)
        readable = matches(bare, f"{plain_pattern(decimal)}|{grouped_pattern(decimal)}")
        digits = pc.replace_substring_regex(bare.filter(readable), f"[{other_mark(decimal)}]|{_GROUP_SPACE}", "")
        values[rest[readable]] = _to_float(digits, decimal)
        stray[rest[readable]] = False
        for bit, sign in enumerate(SIGNS):
            signs[rest[readable & mask(pc.match_substring(written, sign))]] |= 1 << bit
    return ParsedNumbers(values, stray, signs)


def arrow_missing_spellings() -> Sequence[str]:
    """Missing values for Arrow's CSV parser, which matches letter case exactly."""
    return sorted({form for word in MISSING_AMONG_NUMBERS for form in (word, word.upper(), word.title())})


def _to_float(cells: pa.Array, decimal: str) -> np.ndarray:
    if decimal != ".":
        cells = pc.replace_substring(cells, decimal, ".")
    return cells.cast(pa.float64()).to_numpy(zero_copy_only=False)

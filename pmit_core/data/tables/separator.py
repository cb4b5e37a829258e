"""Which character separates the fields of a text file."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice

from .numerals import looks_numeric

# In order of preference: a comma or a space is the likeliest to stand inside a field.
_CANDIDATES = ("\t", ";", "|", ",", " ")
_SPACE_PENALTY = 0.3
_SAMPLE_ROWS = 300
_SAMPLE_BYTES = 500_000
_FIELDS_EXAMINED = 30


def records(stream: io.BytesIO, separator: str) -> Iterator[list[str]]:
    """The rows from the stream's position on. After each row, the stream stands at the start of the next."""
    lines = (line.decode() for line in stream)
    if separator == " ":
        lines = (line.strip() + "\n" for line in lines)
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def detect_separator(data: bytes) -> str:
    """The candidate that splits the rows most evenly and leaves the most numbers whole."""
    scores = {separator: _score(data, separator) for separator in _CANDIDATES}
    if scores[" "] and _commas_name_the_columns(data):  # "3,120,1.5 kg" only looks like a number and a word
        scores[" "] = 0
    best = max(scores, key=scores.__getitem__)
    return best if scores[best] > 0 else "\t"  # one column, in which a comma may be a decimal mark


def _commas_name_the_columns(data: bytes) -> bool:
    lines = [line for line in data[:_SAMPLE_BYTES].split(b"\n")[:-1][:_SAMPLE_ROWS] if line.strip()]
    has_names = bool(lines) and re.search(rb",[A-Za-z]", lines[0]) is not None
    return has_names and len({line.count(b",") for line in lines}) == 1


def _score(data: bytes, separator: str) -> float:
    if data.find(separator.encode(), 0, _SAMPLE_BYTES) < 0:
        return 0
    stream = io.BytesIO(data)
    rows = []
    try:
        for row in islice(filter(None, records(stream, separator)), _SAMPLE_ROWS):
            rows.append(row)
            if stream.tell() > _SAMPLE_BYTES:
                break
    except csv.Error:
        pass  # the rows so far still tell; reading the file reports the fault
    rows = [row for row in rows if not row or not row[0].startswith("#")] or rows
    widths = Counter(len(row) for row in rows if len(row) > 1)
    if not widths or (len(rows[-1]) == 1 and widths.total() < len(rows) / 3):
        return 0
    width, regular = widths.most_common(1)[0]
    split = [row for row in rows if len(row) > 1]
    if separator in ", " and len(rows[0]) == 1 and all(looks_numeric(separator.join(row).strip()) for row in split):
        return 0  # one name over numbers such as 1,5
    if separator == " " and regular < len(rows) / 2:
        return 0
    fields = [field.strip() for row in rows if len(row) == width for field in row[:_FIELDS_EXAMINED]]
    numeric_share = sum(len(field) for field in fields if looks_numeric(field)) / max(1, sum(map(len, fields)))
    if separator == " " and not numeric_share and (regular < len(rows) or len(rows) < 4):
        return 0
    evenness = (regular + widths.total()) / (2 * len(rows))
    return evenness + numeric_share - _SPACE_PENALTY * (separator == " ")

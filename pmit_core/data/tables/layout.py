"""Where the table lies in a text file or a sheet: below any titles, and above any totals and footnotes."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import accumulate, takewhile, zip_longest

import numpy as np

from pmit_core.errors import InputError
from pmit_core.phrases import counted, listed, quoted

from .model import AmbiguousFile
from .numerals import is_word, looks_numeric
from .options import ReadOptions
from .raw import Cells, RawTable, is_numeric

HEAD_ROWS = 200
_COLUMNS_EXAMINED = 200
_FOOTER_ROWS = 30
_MOST_SUBHEADERS = 2
_UNIT = re.compile(
    r"[(\[].*[)\]]|%|°[CF]|[kcdmµμunp]?(?:g|m|l|s|mol|Pa|Hz|V)[²³23]?(?:/\w+)?|units?|years?|days?|min|h|mmHg|EUR|USD"
    r"|[$€£¥°‰#]|\S{1,6}/\S{1,6}|ppm|ha|lbs?",
    re.IGNORECASE,
)
_KINDS_OF_ANSWER = {"Response", "Open-Ended Response"}  # as SurveyMonkey writes below each question
_SUMMARY = re.compile(r"(?:(?:grand )?totals?|sum|summe|gesamt|totaal|totale|mean|average|overall|合计|合計|итого):?")
_REMARK_START = re.compile(r"[#*`†]|(?:notes?|sources?)\s?:", re.IGNORECASE)
_FURTHER_SUMMARY = re.compile(r"(?:median|sd|sem?|std|std? ?dev|standard deviation|min|max|n|count):?")


@dataclass(frozen=True)
class Layout:
    header_row: int  # counted from 1; 0 for none
    names: list[str]
    first_data: int  # index of the first row of data
    units: dict[str, str] = field(default_factory=dict)  # by name, from a row of them


class _Head:
    """The first rows, and what they show of the columns."""

    def __init__(self, rows: Sequence[Sequence[str]]) -> None:
        self.rows = [[cell.strip() for cell in row[:_COLUMNS_EXAMINED]] for row in rows]
        self.filled = [index for index, row in enumerate(rows) if any(cell.strip() for cell in row)]
        self.body = [self.rows[index] for index in self.filled[len(self.filled) // 2 :]]
        cells: dict[int, list[str]] = {}
        for row in self.body:
            for column, cell in enumerate(row):
                if cell:
                    cells.setdefault(column, []).append(cell)
        self.used = {column: set(found) for column, found in cells.items()}
        self.numeric = [c for c, found in cells.items() if sum(map(looks_numeric, found)) > sum(map(is_word, found))]
        self.typical_width = sorted(sum(map(bool, row)) for row in self.body)[len(self.body) // 2] if self.body else 0

    def numeric_cells(self, index: int) -> list[str]:
        row = self.rows[index]
        return [row[column] for column in self.numeric if column < len(row) and row[column]]

    def is_wide(self, index: int) -> bool:
        row = self.rows[index]
        blank_corner = not row[0] and 0 in self.used  # as over row names
        return 2 * (sum(map(bool, row)) + blank_corner) > self.typical_width

    def is_data(self, index: int) -> bool:
        cells = self.numeric_cells(index)
        return sum(map(looks_numeric, cells)) > sum(map(is_word, cells))

    def is_remark(self, index: int) -> bool:
        """Whether the row may be a sentence that its commas cut into cells."""
        row = self.rows[index]
        return row[0].startswith("# ") or any(row[max(map(len, self.body)) :])

    def distinct_words(self, index: int) -> int:
        return len({cell for cell in self.rows[index] if is_word(cell)})

    def has_level(self, index: int) -> bool:
        """Whether a word of this row comes back lower in its column, as a level does and a name does not."""
        row = self.rows[index]
        recurring = (cell for column, cell in enumerate(row) if cell in self.used.get(column, ()))
        return row not in self.body and any(map(is_word, recurring))

    def names_boxes(self, index: int) -> bool:
        """Whether words stand over numbers, and over columns that hold nothing but that word, as checkboxes do."""
        row, cells = self.rows[index], self.numeric_cells(index)
        found = [self.used[column] for column, cell in enumerate(row) if cell in self.used.get(column, ())]
        return bool(cells) and all(map(is_word, cells)) and all(len(values) == 1 for values in found)

    def is_subheader(self, index: int) -> bool:
        cells = self.numeric_cells(index)
        words = [cell for cell in cells if is_word(cell)]
        if not words or any(map(looks_numeric, cells)) or self.has_level(index):
            return False
        if set(words) <= _KINDS_OF_ANSWER:
            return True
        return self.is_units(index) or (len(set(words)) > 1 and len(words) == len(self.numeric)) or self.is_bare(index)

    def is_bare(self, index: int) -> bool:
        """Whether the row is empty in all the columns of words, such as identifiers and labels, and there are some."""
        row, others = self.rows[index], set(self.used) - set(self.numeric)
        return bool(others) and not any(is_word(row[column]) for column in others if column < len(row))

    def is_units(self, index: int) -> bool:
        words = [cell for cell in self.numeric_cells(index) if is_word(cell)]
        return bool(words) and 2 * sum(bool(_UNIT.fullmatch(word)) for word in words) >= len(words)


def find_layout(rows: Sequence[Sequence[str]], options: ReadOptions, notes: list[str]) -> Layout:
    head = _Head(rows)
    if not head.filled:
        raise InputError("The file is empty. Choose a file with a row of column names and rows of data.")
    wide = [index for index in head.filled if head.is_wide(index)] or head.filled
    header_row = options.header_row
    if header_row is None:
        header_row = wide[0] + 1 if options.transpose else _detect_header_row(head, wide)
    elif header_row and header_row - 1 not in head.filled:
        raise InputError(f"Row {header_row} is empty or past the end of the file. Choose another header row.")

    first = header_row - 1 if header_row else wide[0]
    if skipped := [index for index in head.filled if index < first]:
        title = next(cell.strip() for cell in rows[skipped[0]] if cell.strip())
        notes.append(f"Skipped {counted(len(skipped), 'row')} above the table, starting with {quoted(title)}.")
    if not header_row:
        notes.append("The table was read with no header row, so its columns are numbered.")
        return Layout(0, [], first)

    if options.header_row is None and head.is_data(header_row - 1):
        notes.append(f"The numbers in row {header_row} were read as names. If they are data, choose header row 0.")
    if not options.transpose and (joined := _two_tier_names(head, rows, first, options.header_row is None)):
        top, names = joined
        notes.append(f"Rows {top + 1} and {top + 2} together name the columns.")
        return Layout(top + 1, names, top + 2)
    first_data, names, units = header_row, list(rows[header_row - 1]), {}
    below = [index for index in head.filled if index >= header_row]
    described = list(takewhile(head.is_subheader, below[:_MOST_SUBHEADERS]))
    if described and len(below) > len(described) + 1 and not options.transpose and head.is_data(below[len(described)]):
        first_data = described[-1] + 1
        for index in described:
            example = quoted(head.numeric_cells(index)[0])
            if head.is_units(index):
                cells = (cell.strip().strip("()[]") for cell in rows[index])
                units = {name: cell for name, cell in zip(names, cells, strict=False) if cell.strip("-–#")}
                notes.append(f"Row {index + 1} was read as the columns' units, such as {example}.")
            else:
                notes.append(f"Skipped row {index + 1}, which holds descriptions such as {example}.")
    return Layout(header_row, names, first_data, units)


def _two_tier_names(
    head: _Head, rows: Sequence[Sequence[str]], header: int, may_be_lower: bool
) -> tuple[int, list[str]] | None:
    """Where a heading spans columns that are named in the row below it: the upper row, and a name for each column."""
    for top in (header, header - 1)[: 1 + may_be_lower]:
        if (
            top < 0
            or top + 2 >= len(rows)
            or head.is_data(top + 1)
            or not head.is_data(top + 2)
            or (head.has_level(top + 1) and not head.names_boxes(top + 1))
        ):
            continue
        upper, lower = zip(
            *((a.strip(), b.strip()) for a, b in zip_longest(*rows[top : top + 2], fillvalue="")), strict=True
        )
        spanned = [at for at in range(1, len(upper)) if lower[at] and not upper[at] and any(upper[:at])]
        # If the lower row names every column, the upper one is a title or a mere grouping.
        if not spanned or not any(a and not b for a, b in zip(upper, lower, strict=True)) or head.is_units(top + 1):
            continue
        headings: list[str] = list(accumulate(upper, lambda left, cell: cell or left))
        return top, [
            upper[at]
            if at not in spanned and at + 1 not in spanned
            else lower[at]
            if lower.count(lower[at]) == 1 and lower[at]
            else f"{headings[at]} {lower[at]}".strip()
            for at in range(len(upper))
        ]
    return None


def _detect_header_row(head: _Head, wide: list[int]) -> int:
    # One numeric row proves nothing: export details have them too.
    is_data = [head.is_data(index) for index in wide]
    start = next((at for at in range(len(wide)) if all(is_data[at : at + 5])), 0)
    above = [index for index, data in zip(wide[:start], is_data, strict=False) if not data]
    first = head.rows[wide[0]]
    if above and (above[0] == wide[0] or max(map(head.distinct_words, above)) > head.distinct_words(wide[0])):
        candidates = above[:1]
        for index in above[1:]:
            adds_names = head.distinct_words(index) > max(map(head.distinct_words, candidates))
            if (adds_names or not head.is_units(index)) and not head.has_level(index):
                candidates.append(index)
        plain = [i for i in candidates if not head.is_remark(i)]
        if any(head.distinct_words(i) >= head.typical_width for i in plain):
            candidates = plain
        return 1 + max(candidates, key=lambda i: (head.distinct_words(i), i - 1 not in head.filled and i > 0))
    if not is_data[0] or len(wide) == 1:
        return wide[0] + 1

    cells = head.numeric_cells(wide[0])
    if any(map(is_word, cells)) or (not first[0] and 0 in head.used) or _is_scale(cells):
        return wide[0] + 1
    is_like_data = head.has_level(wide[0]) or not head.distinct_words(wide[0])
    if is_like_data and wide[0] - 1 not in head.filled:
        return 0
    likeliest = wide[0] if is_like_data else wide[0] + 1  # the row above may be a header with most names left out
    raise AmbiguousFile(
        f"Row {wide[0] + 1} holds numbers such as {quoted(cells[0])}, and no full row of names stands above it. "
        f"Choose the header row: {likeliest}, or 0 for none.",
        "header_row",
        (likeliest, 0),
    )


def _is_scale(cells: list[str]) -> bool:
    """Whether numbers step evenly, as years, wavelengths or positions do when they name columns."""
    if len(cells) < 3 or not all(re.fullmatch(r"[0-9]{1,9}(?:[.,][0-9]+)?", cell) for cell in cells):
        return False
    steps = np.diff([float(cell.replace(",", ".")) for cell in cells])
    return bool(steps[0] != 0 and np.allclose(steps, steps[0], rtol=1e-3, atol=0))


def drop_footer(table: RawTable, keep_totals: bool) -> None:
    """Remove totals and footnotes from the end of the table."""
    if all(map(is_numeric, table.columns)):
        return
    count = len(table.positions)
    start = max(0, count - _FOOTER_ROWS)
    tail = list(zip(*(_tail(cells, start) for cells in table.columns[:_COLUMNS_EXAMINED]), strict=True))
    filled = [[cell for cell in row if cell] for row in tail]
    end, dropped = len(tail), list[str]()
    pending: list[str] = []
    for index in range(len(tail) - 1, 0, -1):
        if not filled[index]:
            continue
        label = next(filter(is_word, filled[index]), "")
        column = tail[index].index(label) if label else 0
        above = [row[column] for row in tail[:index] if row[column]]
        if not label or label in above:
            break
        pending.insert(0, f"row {table.positions[start + index]} ({quoted(label)})")
        only_word = sum(map(is_word, filled[index])) == 1 and not keep_totals
        alone = len(filled[index]) == 1 and max(map(len, filled[:index])) > 1
        words_in_data = min((len(cell.split()) for cell in above), default=1)
        if (only_word and _SUMMARY.fullmatch(_bare(label))) or (alone and is_remark(label, words_in_data)):
            end, dropped, pending = index, pending + dropped, []
        elif not (only_word and _FURTHER_SUMMARY.fullmatch(_bare(label))):  # alone, "Max" may be a person
            break
    if dropped:
        table.notes.append(f"Skipped totals or notes below the table: {listed(dropped, 6)}.")
        table.columns = [cells[: start + end] for cells in table.columns]
        table.positions = table.positions[: start + end]


def _bare(label: str) -> str:
    """As in "Total (n = 120)" and "St. Dev."."""
    return re.sub(r"\s*\(.*\)|\.", "", label.lower())


def _tail(cells: Cells, start: int) -> list[str]:
    if is_numeric(cells):
        return ["" if np.isnan(value) else str(value) for value in cells[start:]]
    return [(cell or "").strip() for cell in cells[start:].to_pylist()]


def is_remark(text: str, words_in_data: int = 1) -> bool:
    """Whether a cell alone in its row is a footnote, given how many words the column's shortest cell has."""
    return _REMARK_START.match(text) is not None or len(text.split()) > words_in_data + 1

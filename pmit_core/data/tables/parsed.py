"""Columns as numbers, with their text where they have more to say; and the rows among them that are no data."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from pmit_core.errors import InputError, Remedy
from pmit_core.notices import Notice
from pmit_core.phrases import counted, listed

from .decimals import EXACT_INTEGERS_BELOW, from_single_precision
from .identifiers import has_identifier_name
from .levels import levels_of
from .numerals import SIGNS, parse_numbers
from .options import ReadOptions
from .raw import RawTable, as_text, is_numeric, text_blocks
from .subtotals import subtotal_rows
from .totals import summary_rows

_DEEPEST_NESTING = 3


@dataclass
class Parsed:
    """What one column's cells give when read as numbers."""

    values: np.ndarray
    text: pa.Array | None = None  # kept only where the numbers do not tell all
    strays: int = 0
    signs: tuple[str, ...] = ()  # of percent and currency, which were dropped
    is_single: bool = False  # stored in single precision

    def count_strays(self, decimal: str) -> None:
        """Again, after cells have gone. With the last word, a column becomes numbers."""
        if self.strays and self.text is not None:
            self.strays = int(parse_numbers(as_text(self.text), decimal).stray.sum())
            if not self.strays and not pa.types.is_dictionary(self.text.type):
                self.text = None

    def missing(self) -> np.ndarray:
        return np.isnan(self.values) if self.text is None else levels_of(as_text(self.text)).codes < 0

    def take(self, rows: np.ndarray, decimal: str) -> None:
        self.values, self.text = self.values[rows], None if self.text is None else self.text.take(rows)
        self.count_strays(decimal)


def parse(raw: RawTable, is_text: bool) -> list[Parsed]:
    """`raw` gives up its columns, so that a large table is not held twice. A text file shows all its digits."""
    parsed = {index: Parsed(cells) for index, cells in enumerate(raw.columns) if is_numeric(cells)}
    for index, shown in from_single_precision({} if is_text else {at: one.values for at, one in parsed.items()}):
        raw.columns[index], parsed[index] = shown, Parsed(shown, is_single=True)
    for indices, cells in text_blocks(raw.columns):
        numbers = parse_numbers(cells, raw.decimal)
        values = numbers.values.reshape(len(indices), -1)
        strays = numbers.stray.reshape(values.shape).sum(axis=1).tolist()
        bits = np.bitwise_or.reduce(numbers.signs.reshape(values.shape), axis=1).tolist()
        largest = np.fmax.reduce(np.abs(values), axis=1).tolist()
        for at, index in enumerate(indices):
            text, raw.columns[index] = raw.columns[index], values[at]
            is_long_id = largest[at] >= EXACT_INTEGERS_BELOW and has_identifier_name(raw.names[index])
            keep = strays[at] or is_long_id or pa.types.is_dictionary(text.type)
            signs = tuple(sign for bit, sign in enumerate(SIGNS) if bits[at] >> bit & 1)
            if "%" in signs:
                bare = numbers.signs.reshape(values.shape)[at] == 0
                share = np.fmax.reduce(np.abs(values[at][bare]), initial=0)
                signs += (f"shares such as {share:g}",) * bool(
                    0 < share < 1 and np.median(np.abs(values[at][~bare])) > 5
                )
            parsed[index] = Parsed(values[at], text if keep else None, strays[at], signs)
    raw.columns = []
    return [parsed[index] for index in range(len(parsed))]


def drop_other_rows(parsed: list[Parsed], raw: RawTable, options: ReadOptions) -> None:
    """Those that are empty, or that sum others up."""
    _drop_empty_rows(parsed, raw)
    _drop_summaries(parsed, raw, options)


def settle_hidden_rows(parsed: list[Parsed], raw: RawTable, options: ReadOptions) -> None:
    if not (hidden := np.isin(raw.positions, raw.hidden)).any():
        return
    count, where = int(hidden.sum()), _where(raw, hidden)
    rows = f"{counted(count, 'row')} that the sheet hides or filters out ({where})"
    if options.hidden_rows == "skip":
        if hidden.all():
            use = Remedy("Use the hidden rows", reading={"hidden_rows": "use"})
            raise Notice("unreadable", "all_hidden", remedies=[use]).error()
        raw.notes.append(f"Skipped {rows}.")
        _drop(parsed, raw, hidden)
        _drop_summaries(parsed, raw, options)  # under a filter, a total is that of the rows in view
    elif options.hidden_rows == "use":
        raw.notes.append(f"Used {rows}.")
    else:
        skip = [] if hidden.all() else [Remedy("Skip the hidden rows", reading={"hidden_rows": "skip"})]
        remedies = *skip, Remedy("Confirm that they belong", reading={"hidden_rows": "use"})
        raw.notices.append(Notice("hidden_rows", remedies=remedies, count=count, where=where))


def _drop_empty_rows(parsed: list[Parsed], raw: RawTable) -> None:
    empty = np.ones(len(raw.positions), dtype=bool)
    for column in parsed:
        empty &= column.missing()
        if not empty.any():
            return
    if empty.all():
        raise InputError("The table has no values below its header. Check the file and the header row.")
    last = np.flatnonzero(~empty)[-1]
    if inside := int(empty[:last].sum()):
        raw.notes.append(f"Skipped {counted(inside, 'empty ' + raw.axis)}.")
    _drop(parsed, raw, empty)


def _drop_summaries(parsed: list[Parsed], raw: RawTable, options: ReadOptions) -> None:
    if options.keep_totals:
        return
    for _ in range(_DEEPEST_NESTING):
        texts = [column.text for column in parsed if column.text is not None]
        if (found := subtotal_rows([column.values for column in parsed], texts)) is None:
            break
        keep = Remedy("Keep them as data", reading={"keep_totals": True})
        facts = {"count": int(found.sum()), "axis": raw.axis, "where": _where(raw, found)}
        raw.notices.append(Notice("read_as", "subtotals", remedies=[keep], **facts))
        _drop(parsed, raw, found)
    if rows := summary_rows([column.values for column in parsed]):
        found = np.isin(np.arange(len(raw.positions)), rows)
        raw.notes.append(f"Skipped what holds the sums, means or the like of the rest: {_where(raw, found)}.")
        _drop(parsed, raw, found)


def _where(raw: RawTable, rows: np.ndarray) -> str:
    return listed([f"{raw.axis} {position}" for position in raw.positions[rows][:6]], 6, int(rows.sum()))


def _drop(parsed: list[Parsed], raw: RawTable, rows: np.ndarray) -> None:
    kept = np.flatnonzero(~rows)
    raw.positions = raw.positions[kept]
    for column in parsed:
        column.take(kept, raw.decimal)

"""A column of dates as days. What one cell leaves open, the column or the table settles, or else the user."""

import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np
import pyarrow as pa

from pmit_core.errors import InputError, Remedy
from pmit_core.notices import Notice
from pmit_core.phrases import listed, quoted

from .date_spellings import Spelled, spelled
from .levels import Levels, levels_of
from .model import Table
from .options import ReadOptions
from .raw import as_text
from .remedies import as_missing, for_source

ORDERS = {"dmy": "day, month, year", "mdy": "month, day, year", "ymd": "year, month, day"}
SERIALS = 10_000, 80_000
"""A spreadsheet's day numbers, from 1927 to 2119."""
_LATEST_SHORT_YEAR = 39
_CELLS_EXAMINED = 200
_FEWEST_FOR_A_PATTERN = 6
_MOST_LISTED = 10
_NO_DATE = Spelled(1970, 1, 1, np.nan)


@dataclass(frozen=True)
class Days:
    values: np.ndarray  # since 1970-01-01; NaN for a gap, or for a cell that is no date
    assumed: tuple[str, ...] = ()  # in sentences


_known: WeakKeyDictionary[Table, dict[str, Days]] = WeakKeyDictionary()  # each new question would parse them again


def days_of(table: Table, name: str) -> np.ndarray:
    """Days since 1970-01-01, with fractions for times of day and NaN for a gap."""
    return dated(table, name).values.copy()


def dated(table: Table, name: str) -> Days:
    known = _known.setdefault(table, {})
    if name not in known:
        known[name] = _dated(table, name)
    return known[name]


def _dated(table: Table, name: str) -> Days:
    if table.preparation and table.as_read.kinds.get(name) == "date":  # dropped rows may settle the order of dates
        whole = dated(table.as_read, name)
        return Days(whole.values[table.preparation.rows], whole.assumed)
    levels = _levels(table, name)
    others = (_levels(table, other) for other, kind in table.kinds.items() if kind == "date" and other != name)
    days = read_days(name, levels, others, table.options, table.is_file)
    if len(rows := np.flatnonzero(np.isnan(days.values) & (levels.codes >= 0))):
        numbers = table.row_numbers
        cells = [f"data row {numbers[row]} ({quoted(levels.labels[levels.codes[row]].as_py())})" for row in rows[:10]]
        where, wrong = listed(cells, 6, len(rows)), levels.labels.take(np.unique(levels.codes[rows])).to_pylist()
        if len(wrong) == len(levels.labels):
            raise InputError(
                f"{quoted(name)} holds no dates: {where}. Write them as 2024-01-31, or use another column."
            )
        remedies = (as_missing(table.options, {name: wrong}),) if len(wrong) <= _MOST_LISTED else ()
        notice = Notice("unreadable", "stray_dates", remedies=remedies, column=name, count=len(rows), cells=where)
        raise for_source(notice, table.is_file).error()
    return days


def are_dates(levels: Levels) -> bool:
    """Whether most cells have a date's shape. Bare numbers do not count."""
    codes = levels.codes[levels.codes >= 0]
    sampled, counts = np.unique(codes[:: 1 + len(codes) // _CELLS_EXAMINED], return_counts=True)
    labels, allowed = levels.labels.take(sampled).to_pylist(), 0.2 * counts.sum()
    for label, count in zip(labels, counts.tolist(), strict=True):
        allowed -= count * (label.isdigit() or spelled(label) is None)
        if allowed < 0:
            return False
    return bool(labels) and not _are_seasons(labels)


def are_packed_dates(values: np.ndarray) -> bool:
    """Whether whole numbers are dates such as 20240131, or months such as 202401, by more than chance."""
    low, high = values.min(), values.max()
    are_days = low >= 1800_01_01 and high <= 2100_12_31
    if not (are_days or (low >= 1800_01 and high <= 2100_12)):
        return False
    packed = np.unique(values if are_days else 100 * values + 1)
    are_real = not np.isnan(_civil(packed // 10_000, packed // 100 % 100, packed % 100)).any()
    return are_real and len(packed) > (12 if not are_days else 5) and len(np.unique(packed // 100)) > 1


def read_days(name: str, levels: Levels, others: Iterable[Levels], options: ReadOptions, is_file: bool) -> Days:
    """`others` are the table's other dates. Raises InputError if the order of day and month stays open."""
    with suppress(pa.ArrowInvalid):  # many times faster, for the commonest spelling
        micros = levels.labels.cast(pa.timestamp("us")).cast(pa.int64()).to_numpy()
        return Days(np.append(micros / 86_400e6, np.nan)[levels.codes])
    cells = _Cells(levels)
    cells.refuse_if_mangled(name)
    cells.refuse_if_yearless(name)
    orders, assumed = [options.date_order] if options.date_order else cells.orders(), []
    if len(orders) > 1:
        order, reason = _settled(cells, orders, others)
        if order is None:
            example = cells.example({one: cells.days(one) for one in orders})
            remedies = [Remedy(f"Read dates as {ORDERS[one]}", reading={"date_order": one}) for one in orders]
            notice = Notice("unreadable", "date_order", remedies=remedies, column=name, example=example)
            if not is_file:
                raise InputError(
                    f"{notice.finding} Convert the column with pandas.to_datetime, and give it the format."
                )
            raise notice.error()
        orders = [order]
        assumed.append(f"The dates in {quoted(name)} were read as {ORDERS[order]}, since {reason}.")
    days = cells.days(orders[0])
    if cells.short_year.any() and not np.isnan(days).all():
        first, last = (np.datetime64(int(end(days)), "D").astype("datetime64[Y]") for end in (np.nanmin, np.nanmax))
        span = f"lie from {first} to {last}" if first < last else f"be {first}"
        assumed.append(f"The years of two digits in {quoted(name)} were taken to {span}.")
    if cells.is_serial.any():
        assumed.append(
            f"The numbers in {quoted(name)} were taken for a spreadsheet's days, counted from 1900. If they count "
            "from another day, write them as 2024-01-31."
        )
    return Days(np.append(days, np.nan)[levels.codes], tuple(assumed))


class _Cells:
    """The numbers of a column's distinct cells."""

    def __init__(self, levels: Levels) -> None:
        self.labels: list[str] = levels.labels.to_pylist()
        self.codes = levels.codes[levels.codes >= 0]
        texts = [label[:4] for label in self.labels] if _are_seasons(self.labels) else self.labels
        found = [spelled(text) or _serial(text) for text in texts] or [_NO_DATE]
        self.year, self.month, self.day, self.seconds, self.short_year, self.marks = map(
            np.array, zip(*found, strict=True)
        )
        self.is_open, self.is_serial = self.marks != "", self.seconds > 2 * 86_400

    def days(self, order: str) -> np.ndarray:
        year, month, day = self.year, self.month, self.day
        if order == "mdy":
            month, day = np.where(self.is_open, day, month), np.where(self.is_open, month, day)
        elif order == "ymd":
            year, day = np.where(self.is_open, day, year), np.where(self.is_open, year, day)
        year = np.where(self.short_year, _with_century(year, np.unique(year[self.short_year])), year)
        return _civil(year, month, day) + self.seconds / 86_400

    def orders(self) -> list[str]:
        """Those that make the most cells real days, and differ."""
        if not self.is_open.any():
            return ["dmy"]
        days = {order: self.days(order) for order in ORDERS}
        faults = {order: np.isnan(values).sum() for order, values in days.items()}
        # 31/01/24 always fits the year first too. That is in earnest only if the last number varies as days do.
        firsts, lasts = (len(np.unique(part[self.is_open])) for part in (self.day, self.year))
        if lasts <= firsts and faults["ymd"] >= min(faults["dmy"], faults["mdy"]):
            del faults["ymd"]
        if np.array_equal(days["dmy"], days["mdy"], equal_nan=True):
            del faults["mdy"]
        return [order for order, count in faults.items() if count == min(faults.values())]

    def example(self, readings: dict[str, np.ndarray]) -> str:
        return self.labels[int(np.nanargmax(np.ptp(list(readings.values()), axis=0) > 0))]

    def refuse_if_yearless(self, name: str) -> None:
        """Jan-15 is a month, unless the rows run on to Jan-16 and only later to Feb-01."""
        are_months = self.short_year.all() and not self.is_open.any() and (self.day == 1).all()
        if are_months and self.year.min() >= 1 and self.year.max() <= 31 and len(set(self.month)) > 1:
            months, years = (np.diff(part[self.codes]) != 0 for part in (self.month, self.year))
            if 2 * months.sum() < years.sum():
                raise InputError(
                    f"{quoted(name)} seems to hold days with no year, such as {quoted(self.labels[0])}. Write them as "
                    "2024-01-31, or if they are months, as 2024-01."
                )

    def refuse_if_mangled(self, name: str) -> None:
        """A spreadsheet set to the other order swaps day and month where it can, and leaves the rest as text."""
        left, made = np.maximum(self.day, self.month)[self.is_open], self.day[~self.is_open & ~np.isnan(self.seconds)]
        if min(len(left), len(made)) >= _FEWEST_FOR_A_PATTERN and left.min() > 12 and 1 < made.max() <= 12:
            raise InputError(
                f"In {quoted(name)}, only the days after the 12th are written like "
                f"{quoted(self.labels[np.argmax(self.is_open)])}, so a spreadsheet has probably swapped day and month "
                "in the others. Take the dates from their source again."
            )


def _settled(cells: _Cells, orders: list[str], others: Iterable[Levels]) -> tuple[str | None, str]:
    """The one order that the evidence leaves, and why."""
    beside = [other.orders() for other in map(_Cells, others) if (other.is_open & (other.day != other.month)).any()]
    evident = {found[0] for found in beside if len(found) == 1}
    if len(evident) == 1 and evident <= set(orders):
        return evident.pop(), "the table's other dates are"
    if orders == ["dmy", "mdy"] and set(cells.marks[cells.is_open]) == {"."}:
        return "dmy", "they are written with dots"
    rows = {order: (days := cells.days(order)[cells.codes])[~np.isnan(days)] for order in orders}
    steps = {order: np.diff(np.unique(np.floor(days))) for order, days in rows.items()}
    if min(map(len, steps.values())) >= _FEWEST_FOR_A_PATTERN:
        uneven = {order: some.max() / some.min() for order, some in steps.items()}
        best, second = sorted(orders, key=uneven.__getitem__)[:2]
        if uneven[best] < 7 and uneven[second] > 10 * uneven[best]:  # a few periods may be absent
            return best, "only that spaces them evenly"
        in_order = [order for order, days in rows.items() if (np.diff(days) >= 0).all() or (np.diff(days) <= 0).all()]
        if len(in_order) == 1:
            return in_order[0], "only that puts the rows in order"
    return None, ""


def _civil(year: np.ndarray, month: np.ndarray, day: np.ndarray) -> np.ndarray:
    """Days since 1970-01-01, and NaN where the calendar has no such day."""
    months = (12 * (year - 1970) + month - 1).astype(np.int64).astype("datetime64[M]")
    start, end = (first.astype("datetime64[D]").astype(np.int64) for first in (months, months + 1))
    return np.where((month >= 1) & (month <= 12) & (day >= 1) & (day <= end - start), start + day - 1, np.nan)


def _with_century(years: np.ndarray, distinct: np.ndarray) -> np.ndarray:
    """Up to 2039, unless the column runs on through that year, as births from 1925 to 1960 do."""
    latest = _LATEST_SHORT_YEAR
    early, late = distinct[distinct <= latest], distinct[distinct > latest]
    if len(early) and len(late) and late[0] - early[-1] <= 10:
        gaps = np.diff(np.concatenate([[distinct[-1] - 100], early]))
        if gaps.max() > late[0] - early[-1]:
            latest = early[gaps.argmax()] - 1
    return years + np.where(years <= latest, 2000, 1900)


def _serial(text: str) -> Spelled:
    if re.fullmatch(r"[0-9]{5}(?:\.[0-9]+)?", text) and SERIALS[0] <= float(text) <= SERIALS[1]:
        return Spelled(1899, 12, 30, float(text) * 86_400)
    return _NO_DATE


def _are_seasons(labels: list[str]) -> bool:
    """2001/02 and 2002/03 are years of school or sport, and no months."""
    pairs = (re.fullmatch(r"([0-9]{4})[-/]([0-9]{2}|[0-9]{4})", label) for label in labels)
    return all(pair and (int(pair[1]) + 1 - int(pair[2])) % 100 == 0 for pair in pairs)


def _levels(table: Table, name: str) -> Levels:
    column = table.frame[name]
    if column.dtype == np.float64:
        return levels_of(as_text(column.to_numpy()))
    return levels_of(pa.array(column.to_numpy(dtype=object, na_value=None), pa.string()))

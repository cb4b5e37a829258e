"""A column of dates as days. What one cell leaves open, the column or the table settles, or else the user."""

import datetime
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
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
_LATEST_SHORT_YEAR = 2039
_BIRTH = re.compile(
    r"birth|born|(?<![a-z])(?:dob|bday|bdate|ddn)|dob$|brth|geb(?:urt|oor|dat)|nai?ss|nacim|nasci", re.I
)
_YEARS_TO_A_LATER_BIRTH = 10
"""A study may wait for births, but hardly for longer than this after its last other date."""
_WITH_DOT = re.compile(r"[0-9]+\.[0-9]+")
_CELLS_EXAMINED = 200
_FEWEST_FOR_A_PATTERN = 6
_MOST_LISTED = 10
_NO_DATE = Spelled(1970, 1, 1, np.nan)


@dataclass(frozen=True)
class Days:
    local: np.ndarray  # since 1970-01-01, by the clock and calendar of the place; NaN for a gap, or for no date
    ahead: np.ndarray  # the days by which that clock is ahead of UTC; NaN where no zone is named
    has_time: bool  # whether any of the column's cells is not at midnight
    assumed: tuple[str, ...] = ()  # in sentences
    doubt: Notice | None = None

    @property
    def values(self) -> np.ndarray:
        """The instants, in UTC where the zone is known."""
        return self.local - np.nan_to_num(self.ahead)

    def on(self, rows: np.ndarray) -> "Days":
        return replace(self, local=self.local[rows], ahead=self.ahead[rows])


def side_by_side(dates: Sequence[Days]) -> list[np.ndarray]:
    """As days that can be compared: whole ones if any has no time, and instants where all name their zone."""
    are_zoned = ~np.isnan(sum(one.ahead for one in dates))
    are_timed = all(one.has_time or not np.isnan(one.ahead).all() for one in dates)
    return [np.where(are_zoned, one.values, one.local if are_timed else np.floor(one.local)) for one in dates]


def elapsed(last: np.ndarray, first: np.ndarray) -> np.ndarray:
    """In days. Their fractions are not exact, so equal times are made to give equal numbers."""
    return np.round((last - first) * 86_400, 5) / 86_400


_known: WeakKeyDictionary[Table, dict[str, Days]] = WeakKeyDictionary()  # each new question would parse them again


def days_of(table: Table, name: str) -> np.ndarray:
    """Days since 1970-01-01, with fractions for times of day and NaN for a gap."""
    return dated(table, name).values


def holds_dates(table: Table, name: str) -> bool:
    """One date alone, such as a study's first day, makes a constant column."""
    is_text = table.kinds[name] == "constant" and table.frame[name].dtype.name not in ("float64", "category")
    return table.kinds[name] == "date" or (is_text and are_dates(written_dates(table, name)))


def dated(table: Table, name: str) -> Days:
    known = _known.setdefault(table, {})
    if name not in known:
        known[name] = _dated(table, name)
    return known[name]


def _dated(table: Table, name: str) -> Days:
    if table.preparation and table.as_read.kinds.get(name) == "date":  # dropped rows may settle the order of dates
        return dated(table.as_read, name).on(table.preparation.rows)
    levels = written_dates(table, name)
    others = ((one, written_dates(table, one)) for one, kind in table.kinds.items() if kind == "date" and one != name)
    days = read_days(name, levels, others, table.options, table.is_file)
    if len(rows := np.flatnonzero(np.isnan(days.local) & (levels.codes >= 0))):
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
    dotted = {label: float(label) for label in labels if _WITH_DOT.fullmatch(label)}
    numbers = () if are_dotted_months(np.array([*dotted.values()])) else dotted
    for label, count in zip(labels, counts.tolist(), strict=True):
        allowed -= count * (label.isdigit() or label in numbers or spelled(label) is None)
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


def are_dotted_months(values: np.ndarray) -> bool:
    """Whether numbers are months such as 01.2005 or 2005.01, by more than chance."""
    distinct = np.unique(values[np.isfinite(values)])
    if len(distinct) < 3:
        return False
    is_year_first = distinct[0] > 13
    whole, rest = np.divmod(np.round(distinct * (scale := 100 if is_year_first else 10_000)), scale)
    years, months = (whole, rest) if is_year_first else (rest, whole)
    fit = (
        (years >= 1800)
        & (years <= 2100)
        & (months >= 1)
        & (months <= 12)
        & ((whole * scale + rest) / scale == distinct)
    )
    return bool(fit.all() and np.ptp(months) and (is_year_first or (years % 100).any()))  # 1.2 and 2.2 are no months


def dates_as_text(values: np.ndarray) -> pa.Array:
    """Dates that were read as numbers, with the zeros that 01.2010 and 2005.10 lost."""
    if not are_dotted_months(values):
        return as_text(values)
    return pa.array(np.char.mod("%07.4f" if np.nanmin(values) < 13 else "%.2f", values), mask=np.isnan(values))


def read_days(
    name: str, levels: Levels, others: Iterable[tuple[str, Levels]], options: ReadOptions, is_file: bool
) -> Days:
    """`others` are the table's other dates, by name. Raises InputError if the order of day and month stays open."""
    with suppress(pa.ArrowInvalid):  # many times faster, for the commonest spelling
        days = levels.labels.cast(pa.timestamp("us")).cast(pa.int64()).to_numpy() / 86_400e6
        return Days(np.append(days, np.nan), np.full(len(days) + 1, np.nan), bool((days % 1).any())).on(levels.codes)
    cells, others = _Cells(levels, options.latest_year), list(others)
    if options.latest_year is None and cells.short_year.any() and _BIRTH.search(name):
        cells.latest_year = _latest_birth(some for other, some in others if not _BIRTH.search(other))
    cells.refuse_if_mangled(name)
    cells.refuse_if_yearless(name)
    orders, assumed = [options.date_order] if options.date_order else cells.orders(), []
    if len(orders) > 1:
        order, reason = _settled(cells, orders, (some for _, some in others))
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
    days, doubt = cells.days(orders[0]), None
    if len(short := days[cells.short_year & ~np.isnan(days)]):
        first, last, now = _year(short.min()), _year(short.max()), _this_year()
        span = f"lie from {first} to {last}" if first < last else f"be {first}"
        assumed.append(f"The years of two digits in {quoted(name)} were taken to {span}.")
        if last > now and options.latest_year is None:
            remedies = [
                Remedy("Put them in the past", reading={"latest_year": now}),
                Remedy("Confirm that they lie ahead", reading={"latest_year": _LATEST_SHORT_YEAR}),
            ]
            doubt = Notice("misread", "future_years", remedies=remedies, column=name, year=last)
    if _WITH_DOT.fullmatch(cells.labels[0]) and not cells.is_serial.any():
        assumed.append(f"The numbers in {quoted(name)}, such as {cells.labels[0]}, were read as months.")
    if cells.is_serial.any():
        assumed.append(
            f"The numbers in {quoted(name)} were taken for a spreadsheet's days, counted from 1900. If they count "
            "from another day, write them as 2024-01-31."
        )
    local, ahead = (np.append(part, np.nan) for part in (days, cells.ahead / 86_400))
    return Days(local, ahead, bool((days % 1 > 0).any()), tuple(assumed), doubt).on(levels.codes)


class _Cells:
    """The numbers of a column's distinct cells."""

    def __init__(self, levels: Levels, latest_year: int | None = None) -> None:
        self.latest_year, self.is_told = latest_year or _LATEST_SHORT_YEAR, latest_year is not None
        self.labels: list[str] = levels.labels.to_pylist()
        self.codes = levels.codes[levels.codes >= 0]
        texts = [label[:4] for label in self.labels] if _are_seasons(self.labels) else self.labels
        found = [spelled(text) or _serial(text) for text in texts] or [_NO_DATE]
        self.year, self.month, self.day, self.seconds, self.short_year, self.marks, self.ahead = map(
            np.array, zip(*found, strict=True)
        )
        self.is_open, self.is_serial = self.marks != "", self.seconds > 2 * 86_400

    def days(self, order: str) -> np.ndarray:
        year, month, day = self.year, self.month, self.day
        if order == "mdy":
            month, day = np.where(self.is_open, day, month), np.where(self.is_open, month, day)
        elif order == "ymd":
            year, day = np.where(self.is_open, day, year), np.where(self.is_open, year, day)
        return _civil(np.where(self.short_year, self._with_century(year), year), month, day) + self.seconds / 86_400

    def _with_century(self, years: np.ndarray) -> np.ndarray:
        """Up to the latest year. A column that runs on through it, as births from 1925 to 1960 do, stays together."""
        years = self.latest_year - (self.latest_year - years) % 100
        distinct = np.unique(years[self.short_year])
        if len(distinct) < 2 or (seam := distinct[0] + 100 - distinct[-1]) > 10:
            return years
        gaps = np.diff(distinct) * (distinct[1:] >= 2000)
        # The user's own limit may well part the youngest from the oldest, so only a vast gap counts against it.
        is_torn = gaps.max() > (50 if self.is_told else seam)
        return years - 100 * (is_torn & (years > distinct[gaps.argmax()]))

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


def _year(day: float) -> int:
    return 1970 + int(np.datetime64(int(day // 1), "D").astype("datetime64[Y]").astype(int))


def _this_year() -> int:
    return datetime.date.today().year


def _latest_birth(others: Iterable[Levels]) -> int:
    """Nobody is born in the future, or long after the table's other dates. Times alone tell nothing."""
    lasts = [np.fmax.reduce(cells.days(cells.orders()[0])) for cells in map(_Cells, others)]
    last = max((_year(day) for day in lasts if day >= 1), default=_LATEST_SHORT_YEAR)
    return min(_this_year(), max(last + _YEARS_TO_A_LATER_BIRTH, 1999))


def _serial(text: str) -> Spelled:
    if re.fullmatch(r"[0-9]{5}(?:\.[0-9]+)?", text) and SERIALS[0] <= float(text) <= SERIALS[1]:
        return Spelled(1899, 12, 30, float(text) * 86_400)
    return _NO_DATE


def _are_seasons(labels: list[str]) -> bool:
    """2001/02 and 2002/03 are years of school or sport, and no months."""
    pairs = (re.fullmatch(r"([0-9]{4})[-/]([0-9]{2}|[0-9]{4})", label) for label in labels)
    return all(pair and (int(pair[1]) + 1 - int(pair[2])) % 100 == 0 for pair in pairs)


def written_dates(table: Table, name: str) -> Levels:
    column = table.frame[name]
    if column.dtype == np.float64:
        return levels_of(dates_as_text(column.to_numpy()))
    return levels_of(pa.array(column.to_numpy(dtype=object, na_value=None), pa.string()))

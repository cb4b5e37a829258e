"""One cell as a date, in the ways that people and programs write them."""

import datetime
import re
import unicodedata
from contextlib import suppress
from functools import cache
from math import nan
from typing import NamedTuple

_LANGUAGES = "en en_GB de de_AT fr es ca pt it nl sv da nb fi pl cs sk hu ro tr el ru uk"
_PARTS = {
    "Y": r"(?P<year>\d{4})",
    "C": r"(?P<year>(?:1[5-9]|2[01])\d\d)",  # where the shape alone might be a code's
    "X": r"'?(?P<year>\d{4}|\d\d)",
    "M": r"(?P<month>0[1-9]|1[0-2])",
    "N": r"(?P<name>[^\W\d_]{3,})\.?",
    "E": r"(?P<day>\d\d?)(?:st|nd|rd|th|er|o)?\.?",
    "_": r"(?:[-/, ]*| de | of )",
}
_FORMS = (
    r"{Y}[-/.年] ?(?P<month>\d\d?)[-/.月] ?(?P<day>\d\d?)(?:[.日]|/\d\d\d\d-\d\d-\d\d)?",  # of a span, its start
    r"(?P<day>\d\d?)(?P<mark>[-/.]) ?(?P<month>\d\d?)[-/.] ?{X}\.?",
    r"{E}{_}{N}{_}{X}(?: ?[rг]\.?)?",
    r"{N}{_}{E}[-/, ]+{X}",
    r"{Y}\.?{_}{N}(?:{_}{E})?",
    r"{N}{_}{Y}",
    r"{N}(?:[-/]| ?'| (?=3[2-9]|[4-9]\d))(?P<year>\d\d)",  # "Jan 15" is a day with no year
    r"{C}[-/.]{M}",
    r"{C}(?:[- ]?m|年)(?P<month>\d\d?)月?",
    r"(?P<month>0?[1-9]|1[0-2])[-/.]{C}",
    r"{C}[-/:. ]?(?:q|qtr ?)(?P<quarter>[1-4])",
    r"q(?P<quarter>[1-4])[-/ ]?{C}",
    r"(?P<quarter>[1-4]) ?q[- ]?{C}",
    r"{C}[- ]?h(?P<half>[12])",
    r"{C}[- ]?w(?P<week>\d\d?)(?:-(?P<weekday>[1-7]))?",
    r"{C}{M}(?P<day>\d\d)?",
    r"(?P<year>9999){M}(?P<day>\d\d)",
    r"{C}",
)
_DAYS = [re.compile(form.format(**_PARTS)) for form in _FORMS]
_ZONES = {"z": 0, "utc": 0, "gmt": 0, "bst": 1, "cet": 1, "cest": 2, "eet": 2, "eest": 3, "jst": 9}
_ZONES |= {"edt": -4, "est": -5, "cdt": -5, "cst": -6, "mdt": -6, "mst": -7, "pdt": -7, "pst": -8}
_ZONE = rf" ?(?P<zone>{'|'.join(_ZONES)})? ?(?:(?P<sign>[-+])(?P<hours>\d\d?):?(?P<minutes>\d\d)?)?(?= |$)"
_SECOND = r"(?P<second>\d\d(?:[.,]\d+)?)"
_CLOCKS = [
    re.compile(clock + r" ?(?:(?P<noon>[ap])\.?m\.?)?" + _ZONE)
    for clock in (
        rf"(?:^|(?<=\d)[t:_]|,? (?:at )?)(?P<hour>\d\d?):(?P<minute>\d\d)(?::{_SECOND})?",
        rf"(?<=\d)t(?P<hour>\d\d)(?P<minute>\d\d)?{_SECOND}?",
        rf"(?<=\d\d\d\d) (?P<hour>\d\d?)[.h](?P<minute>\d\d)(?:\.{_SECOND})?",
    )
]
_WEEKDAY = re.compile(r"^(?:(?:mon|tue|wed|thu|fri|sat|sun)(?:[a-z]{0,3}day|s|rs?)?\.?,?|[a-z-]+\.?,(?= \d\d?\D)) ")
_LONGEST = 60


class Spelled(NamedTuple):
    """A date's numbers as written, which need not make a real day."""

    year: int
    month: int
    day: int
    seconds: float = 0.0  # after the local midnight
    short_year: bool = False
    mark: str = ""  # between the numbers of 1/2/2020, which are given as if the day came first
    ahead: float = nan  # the seconds by which the cell's zone is ahead of UTC, if it names one


def spelled(cell: str) -> Spelled | None:
    """None if the cell has no date's shape. A period stands for its first day, and a time alone for 1970-01-01."""
    if len(cell) > _LONGEST or not any(map(str.isdigit, cell)):
        return None
    text, seconds, ahead = _WEEKDAY.sub("", " ".join(_folded(cell).split())), 0.0, nan
    if clock := next(filter(None, (form.search(text) for form in _CLOCKS)), None):
        text, seconds, ahead = text[: clock.start()] + text[clock.end() :], _seconds(clock), _ahead(clock)
        if not text:
            return Spelled(1970, 1, 1, seconds, ahead=ahead)
    for form in _DAYS:
        if found := form.fullmatch(text):
            with suppress(KeyError, ValueError):  # no month's name, or no week of that year
                parts = {part: value for part, value in found.groupdict().items() if value}
                return _day(parts, seconds)._replace(ahead=ahead)
    return None


def _day(parts: dict[str, str], seconds: float) -> Spelled:
    year = int(parts["year"])
    if "week" in parts:
        start = datetime.date.fromisocalendar(year, int(parts["week"]), int(parts.get("weekday", 1)))
        return Spelled(start.year, start.month, start.day, seconds)
    if name := parts.get("name"):
        month = _months("en").get(name) or _months(_LANGUAGES)[name]
    else:
        month = int(parts.get("month", 1)) + 3 * (int(parts.get("quarter", 1)) - 1) + 6 * (parts.get("half") == "2")
    return Spelled(year, month, int(parts.get("day", 1)), seconds, len(parts["year"]) == 2, parts.get("mark", ""))


def _seconds(clock: re.Match[str]) -> float:
    """NaN for what no clock shows."""
    hour, minute, second = (
        int(clock["hour"]),
        int(clock["minute"] or 0),
        float((clock["second"] or "0").replace(",", ".")),
    )
    if hour > (12 if clock["noon"] else 24) or minute > 59 or second >= 61:
        return nan
    if clock["noon"]:
        hour = hour % 12 + 12 * (clock["noon"] == "p")
    return 60 * (60 * hour + minute) + second


def _ahead(clock: re.Match[str]) -> float:
    if not (clock["zone"] or clock["sign"]):
        return nan
    minutes = 60 * int(clock["hours"] or 0) + int(clock["minutes"] or 0)
    return 60 * (60 * _ZONES.get(clock["zone"], 0) + (-minutes if clock["sign"] == "-" else minutes))


def _folded(text: str) -> str:
    """In lower case and without accents."""
    if text.isascii():
        return text.lower()
    return "".join(sign for sign in unicodedata.normalize("NFKD", text.casefold()) if not unicodedata.combining(sign))


@cache
def _months(languages: str) -> dict[str, int]:
    from babel.dates import get_month_names

    names = {"mrz": 3}  # as German Excel writes it
    for language in languages.split():
        for width in ("wide", "abbreviated"):
            for context in ("format", "stand-alone"):
                for month, name in get_month_names(width, context, language).items():
                    names.setdefault(_folded(name).rstrip("."), month)
    return names

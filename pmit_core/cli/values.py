"""The flags' values, as the core takes them.

A name or a level may hold the commas and equals signs that also separate them. So typed text is read against the names
that the table has, and backticks or double quotes around a name settle what still fits in two ways.
"""

import argparse
import re
import shlex
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import fields
from typing import Any, NamedTuple

from pmit_core.errors import InputError
from pmit_core.phrases import quoted

_QUOTED = re.compile(r'\s*(`(?:[^`]|``)*`|"(?:[^"]|"")*")\s*')


class Reading(NamedTuple):
    unknown: int
    """How many of the names the table lacks."""
    names: tuple[str, ...]


class Names:
    """A table's columns, or a column's levels. A name that is not among them stays as typed, for the core to refuse."""

    def __init__(self, names: Iterable[str], are_columns: bool = False) -> None:
        self.names, self.are_columns = dict.fromkeys(names), are_columns
        self._alike = defaultdict(list)
        for name in self.names:
            self._alike[_folded(name)].append(name)

    def find(self, typed: str) -> str | None:
        for name in (typed, typed.strip(), unquoted(typed)):
            if name in self.names:
                return name
            if len(alike := self._alike.get(_folded(name), [])) == 1:
                return alike[0]
        return None

    def spelled(self, typed: str) -> str:
        return self.find(typed) or typed

    def readings(self, text: str) -> list[Reading]:
        """The two ways to cut a list at its commas that leave the fewest unknown names."""
        pieces = text.split(",")
        longest = 1 + 2 * max((name.count(",") for name in self.names), default=0)  # a range has two names
        best = [[Reading(0, ())]]  # for each number of leading pieces
        for stop in range(1, len(pieces) + 1):
            ways = []
            for start in range(max(0, stop - longest), stop):
                typed = ",".join(pieces[start:stop])
                name = self.find(typed) or (typed if self._is_range(typed) else None)
                if name or start == stop - 1:
                    ways += [Reading(one.unknown + (not name), (*one.names, name or typed)) for one in best[start]]
            best.append(sorted(ways)[:2])
        return best[-1]

    def _is_range(self, typed: str) -> bool:
        from pmit_core.data.tables.ranges import spelled_out

        try:
            return self.are_columns and ":" in typed and bool(spelled_out([typed], list(self.names)))
        except InputError:
            return False


def given_fields(options: argparse.Namespace, kind: Any) -> dict[str, Any]:
    """The options that were set and are fields of a dataclass."""
    values = {field.name: getattr(options, field.name, None) for field in fields(kind)}
    return {name: value for name, value in values.items() if value is not None}


def unquoted(typed: str) -> str:
    if not (match := _QUOTED.fullmatch(typed)):
        return typed
    mark = match[1][0]
    return match[1][1:-1].replace(2 * mark, mark)


def cuts(text: str, flag: str, form: str, may_end: bool = False) -> list[tuple[str, str]]:
    """The two sides of each equals sign that could be the one of the flag's `form`."""
    found = [(text[:at], text[at + 1 :]) for at, sign in enumerate(text) if sign == "=" and at]
    if not (found := [(left, right) for left, right in found if right or may_end]):
        raise InputError(f'Write {flag} as {form}; got "{text}".')
    return found


def new_name_cuts(text: str, flag: str, form: str) -> list[tuple[str, str]]:
    """For a name that the table does not have yet. Quotes around it say where it ends."""
    found = cuts(text, flag, form)
    return [(unquoted(name), rest) for name, rest in found if _QUOTED.fullmatch(name)] or found


def named_list(text: str, flag: str, form: str, among: Names) -> tuple[str, tuple[str, ...]]:
    """NAME=A,B, where A and B are `among` the table's columns or levels."""
    ways = [(name, reading) for name, rest in new_name_cuts(text, flag, form) for reading in among.readings(rest)]
    fewest = min(reading.unknown for _, reading in ways)
    best = [(name, reading.names) for name, reading in ways if reading.unknown == fewest]
    if fewest:
        return best[-1]
    if among.are_columns:  # a group's or a measure's name ends at the first sign that leaves a list of columns
        best = [way for way in best if way[0] == best[0][0]]
    if len(best) > 1:
        raise _ambiguous(text, flag, best)
    return best[0]


def column_and_value(
    text: str, flag: str, form: str, columns: Names, values: Callable[[str], Names] | None = None, may_end: bool = False
) -> tuple[str, str]:
    """COL=VALUE, with the value among that column's `values`. Where it is free, the longest column that fits counts."""
    ways = cuts(text, flag, form, may_end)
    known = [(column, value) for name, value in ways if (column := columns.find(name))]
    if values is None or not known:
        return (known or ways)[-1]
    whole = [(column, (found,)) for column, value in known if (found := values(column).find(value))]
    if len(whole) > 1:
        raise _ambiguous(text, flag, whole)
    return (whole[0][0], whole[0][1][0]) if whole else known[-1]


def _ambiguous(text: str, flag: str, ways: Sequence[tuple[str, tuple[str, ...]]]) -> InputError:
    def marked(name: str) -> str:
        return f"`{name.replace('`', '``')}`"

    first, second = (shlex.quote(f"{marked(name)}={','.join(map(marked, names))}") for name, names in ways[:2])
    return InputError(
        f"{flag} {quoted(text)} fits the table in more than one way. Put the names between backticks: write either "
        f"{first} or {second}."
    )


def _folded(name: str) -> str:
    from pmit_core.data.tables.names import tidy_name

    return tidy_name(name).casefold()

"""Finding a table's columns and levels by what the user typed, and making new ones."""

import re
from collections.abc import Sequence
from difflib import get_close_matches

import numpy as np
import pandas as pd

from pmit_core.data.tables import Table
from pmit_core.data.tables.dates import Days
from pmit_core.data.tables.names import tidy_name
from pmit_core.data.tables.rating_scales import is_no_answer, number_in, scale_of, scores_by_words
from pmit_core.data.tables.remedies import for_source
from pmit_core.errors import InputError
from pmit_core.phrases import listed, listed_in_quotes, quoted

_LONGEST_NAME = 200
_MOST_POINTS = 1000
_NUMERAL = re.compile(r"[-+]?[0-9]+(?:\.[0-9]+)?")


def find(table: Table, name: str) -> str | None:
    """The table's own spelling, where only one column fits."""
    if name in table.kinds:
        return name
    wanted = tidy_name(name).casefold()
    found = [column for column in table.kinds if column.casefold() == wanted]
    return found[0] if len(found) == 1 else None


def no_column(table: Table, name: str) -> str:
    close = get_close_matches(name, list(table.kinds), n=1)
    hint = f"Did you mean {quoted(close[0])}?" if close else f"The columns are {listed(list(table.kinds), 8)}."
    return f"There is no column {quoted(name)}. {hint}"


def existing(table: Table, name: str) -> str:
    if (column := find(table, name)) is None:
        raise InputError(no_column(table, name))
    return column


def refuse_if_unread(table: Table, name: str) -> None:
    """For numbers mixed with other entries, which the reader's remedies have to settle first."""
    if name in table.problems:
        notice = next(notice for notice in table.notices if notice.finding == table.problems[name])
        raise for_source(notice, table.is_file).error()


def unused(table: Table, name: str) -> str:
    """A name for a new column. Those of stacked columns stay taken, since other columns may stem from them."""
    name = tidy_name(name)
    if not name or len(name) > _LONGEST_NAME or not name.isprintable():
        raise InputError(f"Give the new column a name, of at most {_LONGEST_NAME} letters, digits and signs.")
    if name in table.kinds or name in table.as_read.kinds or name in table.sources:
        raise InputError(f"The name {quoted(name)} is taken. Give the new column another.")
    return name


def number_text(value: float) -> str:
    short = f"{value + 0.0:.15g}"
    return short if float(short) == value else repr(float(value))


def holds_numbers(table: Table, name: str) -> bool:
    return bool(table.frame[name].dtype == np.float64)


def span_of(table: Table, name: str) -> str:
    column = table.frame[name]
    return f"from {column.min():g} to {column.max():g}" if column.count() else "empty"


def level_codes(table: Table, name: str) -> tuple[np.ndarray, list[str]]:
    """Each row's code, or −1 for a gap, and the levels in the order that contrasts take them."""
    codes, values = pd.factorize(table.frame[name], sort=True)
    return codes, [number_text(value) if isinstance(value, float) else str(value) for value in values]


def order_of(table: Table, name: str) -> list[str]:
    """A scale's levels from the lowest up, or none for a column with no order."""
    if not isinstance(dtype := table.frame[name].dtype, pd.CategoricalDtype):
        return []
    return scale_of(dtype.categories.tolist(), table.scales.get(name, {})) or []


def scores_of(table: Table, name: str) -> dict[str, float]:
    """A scale's declared levels, chosen or not, from the lowest up. An answer such as "don't know" has no score."""
    levels = _categories(table, name)
    if are_numerals(levels):
        return dict(sorted(table.scales.get(name, {}).items(), key=lambda pair: pair[1]))
    answers = [level for level in levels if not is_no_answer(level)]
    if name in table.as_read.kinds:  # dropping rows must not change a score
        whole = [level for level in _categories(table.as_read, name) if not is_no_answer(level)]
        answers = whole if set(answers) <= set(whole) and scale_of(whole, {}) else answers
    written = {level: number_in(level) for level in answers}
    declared = table.scales.get(name) or table.codes.get(name, {})
    if not np.isnan([*written.values()]).any():
        scores = written
    elif not scale_of(answers, table.scales.get(name, {})):
        return {}
    elif set(answers) <= set(declared):
        scores = {level: score for level, score in declared.items() if not is_no_answer(level)}
    else:
        types = (one for one in table.as_read.frame.dtypes if isinstance(one, pd.CategoricalDtype))
        scores = scores_by_words(answers, (one.categories.tolist() for one in types))
    return dict(sorted(scores.items(), key=lambda pair: pair[1]))


def are_numerals(levels: Sequence[str]) -> bool:
    return bool(levels) and all(map(_NUMERAL.fullmatch, levels))


def _categories(table: Table, name: str) -> list[str]:
    """Numbers have none here, and nor have so many labels that they cannot be a scale."""
    if holds_numbers(table, name) or table.frame[name].nunique() > _MOST_POINTS:
        return []
    return level_codes(table, name)[1]


def no_level(name: str, level: str, levels: Sequence[str]) -> str:
    folded = {one.casefold(): one for one in levels}
    close = get_close_matches(level.casefold(), list(folded), n=1)
    hint = f"Did you mean {quoted(folded[close[0]])}? " if close else ""
    return f"{quoted(name)} is never {quoted(level)}. {hint}It holds {listed_in_quotes(levels) or 'nothing'}."


def as_category(codes: np.ndarray, levels: Sequence[str]) -> pd.Series:
    return pd.Series(pd.Categorical.from_codes(codes, list(levels)).remove_unused_categories())


def as_dates(days: Days) -> pd.Series:
    """As text, which is how a table holds them."""
    gaps = np.isnan(days.local)
    moments = np.round(np.where(gaps, 0, days.local) * 86_400).astype(np.int64).astype("datetime64[s]")
    codes, zones = pd.factorize(np.round(np.broadcast_to(days.ahead, gaps.shape) * 24 * 60))
    text = np.datetime_as_string(moments, unit="s" if len(zones) or (days.local[~gaps] % 1).any() else "D")
    offsets = [f"{'-' if ahead < 0 else '+'}{abs(ahead) // 60:02.0f}:{abs(ahead) % 60:02.0f}" for ahead in zones]
    return pd.Series(np.char.add(text, np.array([*offsets, ""])[codes])).mask(gaps)

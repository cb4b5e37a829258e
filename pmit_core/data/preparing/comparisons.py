"""Comparing numbers, dates and levels. Where either side is missing, the answer is unknown."""

import operator
import re
from contextlib import suppress
from dataclasses import replace

import numpy as np

from pmit_core.data.tables.dates import Days, side_by_side
from pmit_core.data.tables.levels import keys_of
from pmit_core.phrases import quoted

from .columns import NUMERAL, no_level, number_text
from .syntax import Mistake, Node
from .values import Value, worked_out

_TESTS = {
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}
_SAME_MOMENT = 1e-4 / 86_400
_DATE = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}(?:[ T][0-9]{2}:[0-9]{2}(?::[0-9]{2})?)?")


def compare(node: Node, sign: str, left: Value, right: Value) -> Value:
    sides = [left, right]
    if left.node.kind == right.node.kind == "text":
        raise Mistake("Quotes make both sides text. Put a column's name between backticks: `name`.", left.node)
    error = left.bound + right.bound
    if "date" in (left.kind, right.kind):
        first, second = side_by_side([days(left), days(right)])  # an afternoon on the 31st is "on or before the 31st"
        error = _SAME_MOMENT
    elif left.is_yes_or_no and right.is_yes_or_no:
        first, second = left.truths(), right.truths()
    elif "text" in (left.kind, right.kind):
        first, second = _levels(sign, left, right)
    else:
        first, second = left.cells, right.cells
    first = np.where(np.abs(first - second) <= error, second, first)
    answer = worked_out(node, "truth", 1.0 * _TESTS[sign](first, second), sides)
    off_scale = np.isnan(first) | np.isnan(second)  # as "don't know" is
    return Value(node, "truth", np.where(off_scale, np.nan, answer.cells), undefined=answer.undefined)


def days(value: Value) -> Days:
    if value.kind == "date":
        return Days(value.cells, np.asarray(value.ahead), value.has_time)
    if value.node.kind == "text" and _DATE.fullmatch(value.node.word):
        with suppress(ValueError):
            local = np.array(np.datetime64(value.node.word, "s").astype(np.int64) / 86_400)
            return Days(local, np.array(np.nan), ":" in value.node.word)
    raise Mistake(f"{value.name} is not a date. Write one in quotes, year first, as in '2024-01-31'.", value.node)


def _levels(sign: str, left: Value, right: Value) -> tuple[np.ndarray, np.ndarray]:
    """Numbers that compare as the two sides do, of which at least one is text."""
    if left.kind != "text" or (left.node.kind == "text" and right.kind == "text"):
        return _levels(sign, right, left)[::-1]
    if right.kind != "text":
        return _as_codes(sign, left, right), right.cells
    is_typed = right.node.kind == "text"
    known = [*left.levels, *left.scores, *right.levels, *right.scores]
    key = dict(zip(known, keys_of(known), strict=True))  # two columns may spell one level in two ways
    if is_typed and right.node.word not in left.levels:
        unchosen = [key[level] for level in left.scores if level not in left.levels]
        if key[right.node.word] not in unchosen:
            raise Mistake(no_level(left.node.word, right.node.word, left.levels), right.node)
    if sign in ("==", "!="):
        if is_typed or any(len({key[level] for level in side.levels}) < len(side.levels) for side in (left, right)):
            key = {level: level for level in known}  # identifiers may differ by case alone
        places = {same: float(place) for place, same in enumerate(key.values())}
    else:
        wider, other = sorted((left, right), key=lambda side: -len(side.scores))
        places = {key[level]: score for level, score in wider.scores.items()}
        if not places or not all(key[level] in places for level in other.scores or other.levels):
            problem = f"These levels have no order, so {sign} cannot compare them. Use ==, or list them: in ('a', 'b')."
            raise Mistake(problem, other.node if places else left.node)
    first, second = (side.through([places.get(key[one], np.nan) for one in side.levels]) for side in (left, right))
    return first, second


def _as_codes(sign: str, text: Value, number: Value) -> np.ndarray:
    """Codes that were made a category can still be written without quotes."""
    if text.node.kind == "text" and number.node.kind == "column":
        found = ", ".join(map(number_text, np.unique(number.cells[~np.isnan(number.cells)])[:4]))
        problem = f"{number.name} holds numbers such as {found}, and not {quoted(text.node.word)}."
        raise Mistake(f"{problem} Compare it with a number, without quotes.", text.node)
    if text.node.kind != "text" and not text.scores and all(map(NUMERAL.fullmatch, text.levels)):
        text = replace(text, scores={level: float(level) for level in text.levels})
    if (
        sign in ("==", "!=")
        and text.scores
        and number.cells.ndim == 0
        and float(number.cells) not in text.scores.values()
    ):
        raise Mistake(no_level(text.node.word, number_text(float(number.cells)), text.levels), number.node)
    return text.numbers()

"""Comparing numbers, dates and levels. Where either side is missing, the answer is unknown."""

import operator
import re
from contextlib import suppress

import numpy as np

from pmit_core.data.tables.dates import Days, side_by_side
from pmit_core.data.tables.levels import respelled
from pmit_core.data.tables.rating_scales import one_scale
from pmit_core.phrases import quoted

from .columns import no_level, number_text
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
    spelled = respelled(right.levels, [*left.scores, *left.levels])  # two columns may spell one level in two ways
    is_unchosen = set(spelled) <= set(left.scores).difference(left.levels)
    if right.node.kind == "text" and right.node.word not in left.levels and not is_unchosen:
        raise Mistake(no_level(left.node.word, right.node.word, left.levels), right.node)
    places = {level: float(place) for place, level in enumerate([*left.levels, *spelled])}
    if sign not in ("==", "!="):
        places = one_scale([left.scores, right.scores], [*left.levels, *spelled]) if right.scores else left.scores
        if not (left.scores and places) or not (right.scores or set(spelled) <= set(places)):
            problem = f"These levels have no order, so {sign} cannot compare them. Use ==, or list them: in ('a', 'b')."
            raise Mistake(problem, right.node if left.scores else left.node)
    first, second = ([places.get(level, np.nan) for level in levels] for levels in (left.levels, spelled))
    return left.through(first), right.through(second)


def _as_codes(sign: str, text: Value, number: Value) -> np.ndarray:
    """Codes that were made a category, and the scores of a rating, are written without quotes."""
    if text.node.kind == "text" and number.node.kind == "column":
        found = ", ".join(map(number_text, np.unique(number.cells[~np.isnan(number.cells)])[:4]))
        problem = f"{number.name} holds numbers such as {found}, and not {quoted(text.node.word)}."
        raise Mistake(f"{problem} Compare it with a number, without quotes.", text.node)
    points = text.points.values()
    if sign in ("==", "!=") and points and number.cells.ndim == 0 and float(number.cells) not in points:
        raise Mistake(no_level(text.node.word, number_text(float(number.cells)), text.levels), number.node)
    return text.numbers()

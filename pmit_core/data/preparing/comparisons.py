"""Comparing numbers, dates and levels. Where either side is missing, the answer is unknown."""

import operator
import re
from contextlib import suppress

import numpy as np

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
_CODE = re.compile(r"-?[0-9]+(?:\.[0-9]+)?")
_DATE = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}(?:[ T][0-9]{2}:[0-9]{2}(?::[0-9]{2})?)?")


def compare(node: Node, sign: str, left: Value, right: Value) -> Value:
    sides = [left, right]
    if left.node.kind == right.node.kind == "text":
        raise Mistake("Quotes make both sides text. Put a column's name between backticks: `name`.", left.node)
    if "date" in (left.kind, right.kind):
        is_whole_day = any(side.node.kind == "text" and ":" not in side.node.word for side in sides)
        # An afternoon on the 31st is "on or before the 31st".
        first, second = (np.floor(days(side)) if is_whole_day else days(side) for side in sides)
    elif left.is_yes_or_no and right.is_yes_or_no:
        first, second = left.truths(), right.truths()
    elif "text" in (left.kind, right.kind):
        first, second = _levels(sign, left, right)
    else:
        first, second = left.cells, right.cells
    answer = worked_out(node, "truth", 1.0 * _TESTS[sign](first, second), sides)
    off_scale = np.isnan(first) | np.isnan(second)  # as "don't know" is
    return Value(node, "truth", np.where(off_scale, np.nan, answer.cells), undefined=answer.undefined)


def days(value: Value) -> np.ndarray:
    if value.kind == "date":
        return value.cells
    if value.node.kind == "text" and _DATE.fullmatch(value.node.word):
        with suppress(ValueError):
            return np.array(np.datetime64(value.node.word, "s").astype(np.int64) / 86_400)
    raise Mistake(f"{value.name} is not a date. Write one in quotes, year first, as in '2024-01-31'.", value.node)


def _levels(sign: str, left: Value, right: Value) -> tuple[np.ndarray, np.ndarray]:
    """Numbers that compare as the two sides do, of which at least one is text."""
    if left.kind != "text" or (left.node.kind == "text" and right.kind == "text"):
        return _levels(sign, right, left)[::-1]
    if right.kind != "text":
        return _as_codes(sign, left, right), right.cells
    if right.node.kind == "text" and right.node.word not in left.levels:
        raise Mistake(no_level(left.node.word, right.node.word, left.levels), right.node)
    order = tuple(dict.fromkeys(left.levels + right.levels))
    if sign not in ("==", "!="):
        order = left.order
        if not order or not (right.order == order or set(right.levels) <= set(order)):
            problem = f"These levels have no order, so {sign} cannot compare them. Use ==, or list them: in ('a', 'b')."
            raise Mistake(problem, right.node if order else left.node)
    places = {level: float(place) for place, level in enumerate(order)}
    first, second = (side.through([places.get(level, np.nan) for level in side.levels]) for side in (left, right))
    return first, second


def _as_codes(sign: str, text: Value, number: Value) -> np.ndarray:
    """Codes that were made a category can still be written without quotes."""
    if text.node.kind == "text" and number.node.kind == "column":
        found = ", ".join(map(number_text, np.unique(number.cells[~np.isnan(number.cells)])[:4]))
        problem = f"{number.name} holds numbers such as {found}, and not {quoted(text.node.word)}."
        raise Mistake(f"{problem} Compare it with a number, without quotes.", text.node)
    if text.node.kind == "text" or not all(map(_CODE.fullmatch, text.levels)):
        return text.numbers()
    codes = [float(level) for level in text.levels]
    if sign in ("==", "!=") and number.cells.ndim == 0 and float(number.cells) not in codes:
        raise Mistake(no_level(text.node.word, number_text(float(number.cells)), text.levels), number.node)
    return text.through(codes)

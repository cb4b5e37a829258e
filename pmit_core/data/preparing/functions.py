"""The functions that a formula can call. Each works within a row, so that dropping other rows changes no value."""

from collections.abc import Callable
from dataclasses import replace
from difflib import get_close_matches
from functools import reduce
from itertools import pairwise
from math import inf

import numpy as np

from pmit_core.data.tables.dates import side_by_side
from pmit_core.data.tables.decimals import error_of, floored
from pmit_core.data.tables.rating_scales import is_no_answer, one_scale, positions
from pmit_core.phrases import quoted

from .columns import number_text
from .comparisons import days
from .syntax import Mistake, Node
from .values import Value, arithmetic, number, undefined_in, worked_out

_Function = Callable[[Node, list[Value]], Value]


def call(node: Node, parts: list[Value]) -> Value:
    if node.word not in _FUNCTIONS:
        close = get_close_matches(node.word, list(_FUNCTIONS), n=1)
        hint = f"Did you mean {close[0]}?" if close else f"The functions are {', '.join(_FUNCTIONS)}."
        place = replace(node, end=node.start + len(node.word))
        raise Mistake(f"There is no function {quoted(node.word)}. {hint} A name with brackets needs backticks.", place)
    function, fewest, most, example = _FUNCTIONS[node.word]
    if not fewest <= len(parts) <= most:
        raise Mistake(f"Write {node.word} as in {node.word}({example}).", node)
    return function(node, parts)


def _of_numbers(function: Callable[..., np.ndarray]) -> _Function:
    return lambda node, parts: arithmetic(node, function, *parts)


def _exact(function: np.ufunc) -> _Function:
    """For abs, min and max, which pick a number and round nothing."""

    def of(node: Node, parts: list[Value]) -> Value:
        numbers = [part.numbers() for part in parts]
        cells = function(*numbers) if len(parts) == 1 else reduce(function, numbers)
        errors = (
            np.where(np.abs(some) == np.abs(cells), part.bound, 0) for some, part in zip(numbers, parts, strict=True)
        )
        return replace(worked_out(node, "number", cells, parts), error=reduce(np.maximum, errors))

    return of


def _extreme(function: np.ufunc) -> _Function:
    def of(node: Node, parts: list[Value]) -> Value:
        if not any(part.kind == "date" for part in parts):
            return _exact(function)(node, parts)
        sides = side_by_side([days(part) for part in parts])
        extreme = reduce(function, sides)
        chosen = _chosen_date(node, [side == extreme for side in sides], parts)
        return replace(chosen, undefined=undefined_in(parts))

    return of


def _chosen_date(node: Node, chosen: list[np.ndarray], parts: list[Value]) -> Value:
    """A column with no times makes whole days of the rest."""
    dates = [days(part) for part in parts]
    has_time = all(one.has_time for one in dates if one.local.ndim)
    local, ahead = (np.select(chosen, [getattr(one, part) for one in dates], np.nan) for part in ("local", "ahead"))
    return Value(node, "date", local, ahead=ahead, has_time=True) if has_time else Value(node, "date", np.floor(local))


def _sum(node: Node, parts: list[Value]) -> Value:
    return reduce(lambda total, part: arithmetic(node, np.add, total, part), parts)


def _mean(node: Node, parts: list[Value]) -> Value:
    return arithmetic(node, np.divide, _sum(node, parts), number(node, np.array(1.0 * len(parts))))


def _floor(node: Node, parts: list[Value]) -> Value:
    return worked_out(node, "number", floored(parts[0].numbers(), parts[0].bound), parts)


def _round(node: Node, parts: list[Value]) -> Value:
    """Halves go away from zero, as in a spreadsheet."""
    digits = np.trunc(parts[1].numbers()) if len(parts) > 1 else np.array(0.0)
    up, down = 10.0 ** np.maximum(digits, 0), 10.0 ** np.maximum(-digits, 0)
    size = arithmetic(node, lambda values: np.abs(values) * up / down, parts[0])
    whole = np.floor(size.cells)
    whole = whole + (size.cells - whole >= 0.5 - np.where(size.error < 0.25, size.error, 0))
    rounded = worked_out(node, "number", np.sign(parts[0].numbers()) * whole / up * down, parts)
    return replace(rounded, error=error_of(rounded.cells))


def _constant(value: Value) -> float:
    if value.kind != "number" or value.cells.ndim or np.isnan(value.cells):
        raise Mistake("Write a plain number here.", value.node)
    return float(value.cells)


def _mean_of_some(node: Node, parts: list[Value]) -> Value:
    fewest, items = _constant(parts[0]), [part.numbers() for part in parts[1:]]
    if not 1 <= fewest <= len(items):
        raise Mistake(f"First say how many of the {len(items)} items a row needs, from 1 up.", parts[0].node)
    count = reduce(np.add, (1.0 * ~np.isnan(item) for item in items))
    given = [
        Value(node, "number", np.where(np.isnan(item), 0, item), error=np.where(np.isnan(item), 0, part.bound))
        for item, part in zip(items, parts[1:], strict=True)
    ]
    enough = Value(
        node, "number", np.where(count >= fewest, count, np.nan), undefined=undefined_in(parts) & (count < fewest)
    )
    return arithmetic(node, np.divide, _sum(node, given), enough)


def _bands(node: Node, parts: list[Value]) -> Value:
    values, cuts = parts[0].numbers(), [_constant(part) for part in parts[1:]]
    for (low, high), part in zip(pairwise(cuts), parts[2:], strict=True):
        if high <= low:
            raise Mistake("The cuts must rise from each to the next. Put them in order.", part.node)
    names = [number_text(cut) for cut in cuts]
    levels = (f"under {names[0]}", *(f"{low} to under {high}" for low, high in pairwise(names)), f"{names[-1]} or more")
    reached = (values - cut.cells >= -(parts[0].bound + cut.error) for cut in parts[1:])
    cells = np.where(np.isnan(values), np.nan, sum(reached))
    return Value(node, "text", cells, levels, positions(levels), parts[0].undefined)


def _choice(node: Node, parts: list[Value]) -> Value:
    condition, *branches = parts
    truths, kinds = condition.truths(), {branch.kind for branch in branches}
    chosen = [truths == 1, truths == 0]
    undefined = np.select(chosen, [one.undefined for one in branches], condition.undefined)
    if "date" in kinds:
        return replace(_chosen_date(node, chosen, branches), undefined=undefined)
    if kinds != {"text"}:
        cells = np.select(chosen, [one.numbers() for one in branches], np.nan)
        error = np.select(chosen, [one.bound for one in branches], 0.0)
        return Value(node, "truth" if kinds == {"truth"} else "number", cells, undefined=undefined, error=error)
    levels = tuple(dict.fromkeys(level for branch in branches[::-1] for level in branch.levels))  # "otherwise" first
    places = {level: float(place) for place, level in enumerate(levels)}
    cells = np.select(chosen, [one.through([places[level] for level in one.levels]) for one in branches], np.nan)
    scores = one_scale([one.scores for one in branches], levels)
    scores = scores if all(level in scores or is_no_answer(level) for level in levels) else {}
    return Value(node, "text", cells, levels, scores, undefined)


def _missing(node: Node, parts: list[Value]) -> Value:
    return Value(node, "truth", np.asarray(1.0 * np.isnan(parts[0].cells)))


def _of_date(function: Callable[[np.ndarray], np.ndarray]) -> _Function:
    """`function` takes the months since 1970."""

    def of(node: Node, parts: list[Value]) -> Value:
        whole = np.floor(np.nan_to_num(days(parts[0]).local)).astype(np.int64)
        months = whole.astype("datetime64[D]").astype("datetime64[M]").astype(np.int64)
        return worked_out(node, "number", 1.0 * function(months), parts)

    return of


# Each with the fewest and the most arguments that it takes, and an example of them.
_FUNCTIONS: dict[str, tuple[_Function, int, float, str]] = {
    "log": (_of_numbers(np.log), 1, 1, "wage"),
    "ln": (_of_numbers(np.log), 1, 1, "wage"),
    "log10": (_of_numbers(np.log10), 1, 1, "dose"),
    "log2": (_of_numbers(np.log2), 1, 1, "dose"),
    "exp": (_of_numbers(np.exp), 1, 1, "score"),
    "sqrt": (_of_numbers(np.sqrt), 1, 1, "area"),
    "abs": (_exact(np.abs), 1, 1, "change"),
    "floor": (_floor, 1, 1, "age"),
    "round": (_round, 1, 2, "weight, 1"),
    # With one argument, these would look like summaries of a column.
    "min": (_extreme(np.minimum), 2, inf, "left, right"),
    "max": (_extreme(np.maximum), 2, inf, "left, right"),
    "sum": (_sum, 2, inf, "q1, q2, q3"),
    "mean": (_mean, 2, inf, "q1, q2, q3"),
    "mean_of_at_least": (_mean_of_some, 3, inf, "2, q1, q2, q3"),
    "bands": (_bands, 2, inf, "age, 40, 60"),
    "if": (_choice, 3, 3, "age >= 65, 'older', 'younger'"),
    "missing": (_missing, 1, 1, "dose"),
    "year": (_of_date(lambda months: 1970 + months // 12), 1, 1, "visit"),
    "month": (_of_date(lambda months: 1 + months % 12), 1, 1, "visit"),
}

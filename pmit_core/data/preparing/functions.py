"""The functions that a formula can call. Each works within a row, so that dropping other rows changes no value."""

from collections.abc import Callable
from dataclasses import replace
from difflib import get_close_matches
from functools import reduce
from itertools import pairwise
from math import inf

import numpy as np

from pmit_core.phrases import quoted

from .columns import number_text
from .comparisons import days
from .syntax import Mistake, Node
from .values import Value, undefined_in, worked_out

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
    return lambda node, parts: worked_out(node, "number", function(*(part.numbers() for part in parts)), parts)


def _extreme(function: np.ufunc) -> _Function:
    def of(node: Node, parts: list[Value]) -> Value:
        if any(part.kind == "date" for part in parts):
            return worked_out(node, "date", reduce(function, map(days, parts)), parts)
        return worked_out(node, "number", reduce(function, (part.numbers() for part in parts)), parts)

    return of


def _rounded(values: np.ndarray, digits: np.ndarray | float = 0.0) -> np.ndarray:
    """Halves go away from zero, as in a spreadsheet."""
    scale = 10.0 ** np.trunc(digits)
    return np.sign(values) * np.floor(np.round(np.abs(values) * scale, 9) + 0.5) / scale


def _constant(value: Value) -> float:
    if value.kind != "number" or value.cells.ndim or np.isnan(value.cells):
        raise Mistake("Write a plain number here.", value.node)
    return float(value.cells)


def _mean_of_some(node: Node, parts: list[Value]) -> Value:
    fewest, items = _constant(parts[0]), [part.numbers() for part in parts[1:]]
    if not 1 <= fewest <= len(items):
        raise Mistake(f"First say how many of the {len(items)} items a row needs, from 1 up.", parts[0].node)
    count = reduce(np.add, (1.0 * ~np.isnan(item) for item in items))
    mean = reduce(np.add, (np.where(np.isnan(item), 0, item) for item in items)) / count
    enough = Value(node, "number", np.where(count >= fewest, count, np.nan))
    return worked_out(node, "number", mean, [replace(enough, undefined=undefined_in(parts) & (count < fewest))])


def _bands(node: Node, parts: list[Value]) -> Value:
    values, cuts = parts[0].numbers(), [_constant(part) for part in parts[1:]]
    for (low, high), part in zip(pairwise(cuts), parts[2:], strict=True):
        if high <= low:
            raise Mistake("The cuts must rise from each to the next. Put them in order.", part.node)
    names = [number_text(cut) for cut in cuts]
    levels = (f"under {names[0]}", *(f"{low} to under {high}" for low, high in pairwise(names)), f"{names[-1]} or more")
    cells = np.where(np.isnan(values), np.nan, np.searchsorted(cuts, values, side="right"))
    return Value(node, "text", cells, levels, levels, parts[0].undefined)


def _choice(node: Node, parts: list[Value]) -> Value:
    condition, *branches = parts
    truths, kinds = condition.truths(), {branch.kind for branch in branches}
    levels = tuple(dict.fromkeys(level for branch in branches[::-1] for level in branch.levels))  # "otherwise" first
    if kinds == {"text"}:
        places = {level: float(place) for place, level in enumerate(levels)}
        kind, cells = branches[0].kind, [one.through([places[level] for level in one.levels]) for one in branches]
    elif "date" in kinds:
        kind, cells, levels = "date", [days(one) for one in branches], ()
    else:
        kind, cells, levels = "truth" if kinds == {"truth"} else "number", [one.numbers() for one in branches], ()
    chosen = [truths == 1, truths == 0]
    undefined = np.select(chosen, [one.undefined for one in branches], condition.undefined)
    return Value(node, kind, np.select(chosen, cells, np.nan), levels, undefined=undefined)


def _missing(node: Node, parts: list[Value]) -> Value:
    return Value(node, "truth", np.asarray(1.0 * np.isnan(parts[0].cells)))


def _of_date(function: Callable[[np.ndarray], np.ndarray]) -> _Function:
    """`function` takes the months since 1970."""

    def of(node: Node, parts: list[Value]) -> Value:
        whole = np.floor(np.nan_to_num(days(parts[0]))).astype(np.int64)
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
    "abs": (_of_numbers(np.abs), 1, 1, "change"),
    "floor": (_of_numbers(np.floor), 1, 1, "age"),
    "round": (_of_numbers(_rounded), 1, 2, "weight, 1"),
    # With one argument, these would look like summaries of a column.
    "min": (_extreme(np.minimum), 2, inf, "left, right"),
    "max": (_extreme(np.maximum), 2, inf, "left, right"),
    "sum": (_of_numbers(lambda *items: reduce(np.add, items)), 2, inf, "q1, q2, q3"),
    "mean": (_of_numbers(lambda *items: reduce(np.add, items) / len(items)), 2, inf, "q1, q2, q3"),
    "mean_of_at_least": (_mean_of_some, 3, inf, "2, q1, q2, q3"),
    "bands": (_bands, 2, inf, "age, 40, 60"),
    "if": (_choice, 3, 3, "age >= 65, 'older', 'younger'"),
    "missing": (_missing, 1, 1, "dose"),
    "year": (_of_date(lambda months: 1970 + months // 12), 1, 1, "visit"),
    "month": (_of_date(lambda months: 1 + months % 12), 1, 1, "visit"),
}

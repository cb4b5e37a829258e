"""A formula worked out on every row of a table."""

from dataclasses import replace
from functools import reduce

import numpy as np
import pandas as pd

from pmit_core.data.tables import Table
from pmit_core.data.tables.dates import dated, elapsed, holds_dates, side_by_side
from pmit_core.data.tables.decimals import error_of
from pmit_core.data.tables.rating_scales import scoring_note
from pmit_core.phrases import quoted

from .columns import are_numerals, find, holds_numbers, level_codes, no_column, refuse_if_unread, scores_of
from .comparisons import compare, days
from .functions import call
from .syntax import COMPARISONS, Mistake, Node, as_level, as_name, names_in, parse
from .values import Value, arithmetic, number, undefined_in, worked_out

_ARITHMETIC = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "^": np.power}
_FIRST_DAY, _LAST_DAY = -719_162, 2_932_896  # of the years 1 and 9999


def evaluate(table: Table, formula: str, as_condition: bool = False) -> tuple[Value, tuple[str, ...]]:
    """Its value in each row, and the columns that it uses."""
    tree, evaluator = parse(formula), _Evaluator(table)
    try:
        with np.errstate(all="ignore"):
            value = evaluator.value(tree)
        if as_condition:
            value = replace(value, kind="truth", cells=value.truths())
        if value.cells.ndim == 0:
            raise Mistake("This uses no column. Write a column's name without quotes, or between backticks.", tree)
    except Mistake as mistake:
        raise mistake.in_formula(formula) from None
    notes = tuple(scoring_note(list(names), dict(scores)) for scores, names in evaluator.scored.items())
    return replace(value, notes=notes), tuple(dict.fromkeys(str(find(table, name)) for name in names_in(tree)))


class _Evaluator:
    def __init__(self, table: Table) -> None:
        self.table = table
        self.columns: dict[str, Value] = {}
        self.scored: dict[tuple[tuple[str, float], ...], dict[str, None]] = {}  # the ratings used as numbers, by scale

    def value(self, node: Node) -> Value:
        if node.kind == "number":
            if np.isinf(float(node.word)):
                raise Mistake("This number is too large. Write a smaller one.", node)
            return number(node, np.array(float(node.word)))
        if node.kind == "truth":
            return Value(node, "truth", np.array(float(node.word == "true")))
        if node.kind == "text":
            if not node.word.strip():
                raise Mistake("A level cannot be empty. To find empty cells, write missing(column).", node)
            return Value(node, "text", np.array(0.0), (node.word,))
        if node.kind == "column":
            if node.word not in self.columns:
                self.columns[node.word] = self._column(node)
            return replace(self.columns[node.word], node=node)
        parts = [self.value(part) for part in node.parts]
        value = call(node, parts) if node.kind == "call" else _operation(node, parts)
        if any(one.kind == "number" for one in (value, *parts)):
            for part in (part for part in parts if part.scores and not are_numerals(part.levels)):
                names = (quoted(str(find(self.table, name))) for name in names_in(part.node))
                self.scored.setdefault(tuple(part.scores.items()), {}).update(dict.fromkeys(names))
        return value

    def _column(self, node: Node) -> Value:
        table = self.table
        if (name := find(table, node.word)) is None:
            raise Mistake(self._unknown(node.word), node)
        refuse_if_unread(table, name)
        if holds_dates(table, name):
            found = dated(table, name)
            return Value(node, "date", found.local, ahead=found.ahead, has_time=found.has_time)
        if holds_numbers(table, name):
            return number(node, table.frame[name].to_numpy())
        codes, levels = level_codes(table, name)
        return Value(node, "text", np.where(codes < 0, np.nan, codes), tuple(levels), scores_of(table, name))

    def _unknown(self, word: str) -> str:
        for name, dtype in self.table.frame.dtypes.items():
            if isinstance(dtype, pd.CategoricalDtype) and word in dtype.categories:
                return f"There is no column {quoted(word)}. For that level of {quoted(name)}, write {as_level(word)}."
        longer = [name for name in self.table.kinds if name.startswith(word) and as_name(name) != name]
        if longer:
            return f"There is no column {quoted(word)}. For {quoted(longer[0])}, write {as_name(longer[0])}."
        if word.lower() in ("na", "nan", "null", "none"):
            return f"There is no column {quoted(word)}. To find empty cells, write missing(column)."
        return no_column(self.table, word)


def _operation(node: Node, parts: list[Value]) -> Value:
    sign = node.word
    if sign in COMPARISONS:
        return compare(node, sign, *parts)
    if sign == "in":
        return reduce(
            lambda *two: _logic(node, 1, list(two)), (compare(node, "==", parts[0], one) for one in parts[1:])
        )
    if sign in ("and", "or"):
        return _logic(node, int(sign == "or"), parts)
    if sign == "not":
        return worked_out(node, "truth", 1 - parts[0].truths(), parts)
    if len(parts) == 1:
        return replace(
            worked_out(node, "number", _ARITHMETIC[sign](0, parts[0].numbers()), parts), error=parts[0].bound
        )
    if sign in "+-" and any(part.kind == "date" for part in parts):
        return _with_dates(node, *parts)
    return arithmetic(node, _ARITHMETIC[sign], *parts)


def _logic(node: Node, deciding: int, parts: list[Value]) -> Value:
    """One true side settles "or", and one false side "and", even where the other is unknown."""
    first, second = (part.truths() for part in parts)
    unsettled = np.where(np.isnan(first + second), np.nan, 1 - deciding)
    cells = np.where((first == deciding) | (second == deciding), deciding, unsettled)
    return Value(node, "truth", cells, undefined=undefined_in(parts) & np.isnan(cells))


def _with_dates(node: Node, left: Value, right: Value) -> Value:
    if node.word == "-" and right.kind in ("date", "text"):
        # A typed day is an origin, from whose midnight a time is counted.
        sides = side_by_side([replace(days(one), has_time=one.has_time or one.kind == "text") for one in (left, right)])
        span = worked_out(node, "number", elapsed(*sides), [left, right])
        return replace(span, error=error_of(span.cells))
    date, span = (left, right) if left.kind == "date" else (right, left)
    cells = _ARITHMETIC[node.word](date.cells, span.numbers())
    cells = np.where((cells < _FIRST_DAY) | (cells > _LAST_DAY), np.nan, cells)
    moved = worked_out(node, "date", cells, [left, right])
    return replace(moved, ahead=date.ahead, has_time=date.has_time or bool((cells % 1 > 0).any()))

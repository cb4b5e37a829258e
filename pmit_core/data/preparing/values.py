"""What a part of a formula comes to in every row, and how one kind of value stands for another."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from pmit_core.data.tables.decimals import computed, error_of
from pmit_core.phrases import listed_in_quotes, quoted

from .columns import are_numerals
from .syntax import Mistake, Node

Kind = Literal["number", "date", "truth", "text"]
TRUTHS = "false", "true"


@dataclass(frozen=True)
class Value:
    node: Node
    kind: Kind
    cells: np.ndarray
    """Numbers, days since 1970, 0 and 1, or places among `levels`. NaN is missing, or for a truth unknown."""
    levels: tuple[str, ...] = ()
    scores: dict[str, float] = field(default_factory=dict)
    """The levels of a scale, from the lowest up. Some may be in no row."""
    undefined: np.ndarray | bool = False
    """The rows that are missing because arithmetic failed there, as for the logarithm of zero."""
    error: np.ndarray | float = 0.0
    """How far binary rounding may have moved each number."""
    ahead: np.ndarray | float = np.nan
    has_time: bool = False
    """For dates, as in `Days`. Their cells are the local ones."""
    notes: tuple[str, ...] = ()
    """For a whole formula, how its ratings were scored."""

    @property
    def name(self) -> str:
        return quoted(self.node.word) if self.node.kind == "column" else "This"

    @property
    def is_yes_or_no(self) -> bool:
        return self.kind == "truth" or (self.kind == "text" and set(self.levels) <= set(TRUTHS))

    @property
    def points(self) -> dict[str, float]:
        """Each level as a number. Codes that were made a category stay what they say, whatever their order."""
        levels = [*self.levels, *(level for level in self.scores if are_numerals([level]))]
        are_codes = self.node.kind != "text" and are_numerals(self.levels)
        return {level: float(level) for level in levels} if are_codes else self.scores

    def through(self, by_level: list[float]) -> np.ndarray:
        """For text: each row's entry in a list that has one for each level."""
        return np.array([*by_level, np.nan])[np.nan_to_num(self.cells, nan=-1).astype(np.int64)]

    def truths(self) -> np.ndarray:
        if not self.is_yes_or_no:
            example = "sex == 'female'" if self.kind == "text" else "age >= 40"
            raise Mistake(f"{self.name} is not a condition. Compare it with something, as in {example}.", self.node)
        return self.cells if self.kind == "truth" else self.through([level == "true" for level in self.levels])

    def numbers(self) -> np.ndarray:
        if self.kind == "number":
            return self.cells
        if self.is_yes_or_no:
            return self.truths()
        if points := self.points:
            return self.through([points.get(level, np.nan) for level in self.levels])
        if self.kind == "date":
            problem = f"{self.name} is a date, and a number is needed. Subtract another date from it, or use year(…)."
        elif self.node.kind == "text":
            problem = "Quotes make this text, and a number is needed. Put a column's name between backticks: `name`."
        else:
            problem = (
                f"{self.name} holds levels ({listed_in_quotes(self.levels)}), and a number is needed. Compare it with "
                "a level in quotes, rename the levels as numbers, or put them in order to score them 1, 2, 3 and so on."
            )
        raise Mistake(problem, self.node)

    @property
    def bound(self) -> np.ndarray | float:
        """The error of its `numbers`."""
        return error_of(self.numbers()) if self.points else self.error


def worked_out(node: Node, kind: Kind, cells: np.ndarray, parts: list[Value]) -> Value:
    """Missing wherever a part is, and undefined where the parts are all there but give no finite number."""
    gaps = np.zeros((), dtype=bool)
    for part in parts:
        is_scored = kind == "number" and part.scores  # "don't know" is missing, and not undefined
        gaps = gaps | np.isnan(part.numbers() if is_scored else part.cells)
    failed = ~gaps & ~np.isfinite(cells)
    return Value(node, kind, np.where(gaps | failed, np.nan, cells), undefined=failed | undefined_in(parts))


def arithmetic(node: Node, function: Callable[..., np.ndarray], *parts: Value) -> Value:
    cells, error = computed(function, [part.numbers() for part in parts], [part.bound for part in parts])
    return replace(worked_out(node, "number", cells, list(parts)), error=error)


def number(node: Node, cells: np.ndarray) -> Value:
    return Value(node, "number", cells, error=error_of(cells))


def undefined_in(parts: list[Value]) -> np.ndarray:
    found = np.zeros((), dtype=bool)
    for part in parts:
        found = found | part.undefined
    return found

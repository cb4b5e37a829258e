"""What a part of a formula comes to in every row, and how one kind of value stands for another."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from pmit_core.phrases import listed_in_quotes, quoted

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
    order: tuple[str, ...] = ()
    """The levels of a scale, from the lowest up."""
    undefined: np.ndarray | bool = False
    """The rows that are missing because arithmetic failed there, as for the logarithm of zero."""

    @property
    def name(self) -> str:
        return quoted(self.node.word) if self.node.kind == "column" else "This"

    @property
    def is_yes_or_no(self) -> bool:
        return self.kind == "truth" or (self.kind == "text" and set(self.levels) <= set(TRUTHS))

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
        if self.kind == "date":
            problem = f"{self.name} is a date, and a number is needed. Subtract another date from it, or use year(…)."
        elif self.node.kind == "text":
            problem = "Quotes make this text, and a number is needed. Put a column's name between backticks: `name`."
        else:
            problem = (
                f"{self.name} holds levels ({listed_in_quotes(self.levels)}), and a number is needed. Compare it with "
                "a level in quotes, or set its type to number."
            )
        raise Mistake(problem, self.node)


def worked_out(node: Node, kind: Kind, cells: np.ndarray, parts: list[Value]) -> Value:
    """Missing wherever a part is, and undefined where the parts are all there but give no finite number."""
    gaps = np.zeros((), dtype=bool)
    for part in parts:
        gaps = gaps | np.isnan(part.cells)
    failed = ~gaps & ~np.isfinite(cells)
    return Value(node, kind, np.where(gaps | failed, np.nan, cells), undefined=failed | undefined_in(parts))


def undefined_in(parts: list[Value]) -> np.ndarray:
    found = np.zeros((), dtype=bool)
    for part in parts:
        found = found | part.undefined
    return found

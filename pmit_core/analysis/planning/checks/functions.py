"""Variables that can be worked out from one another, as a square, a logarithm or a cut can."""

from collections.abc import Sequence

import numpy as np

from pmit_core.analysis.planning.encoding.encoded import Encoded
from pmit_core.arrays import Floats, Indices, midranks, random_stream

_CELLS_LOOKED_AT = 2_000_000
"""This and the next keep the check quick, since it runs after every change to a question."""
_MOST_PAIRS = 40_000
_MOST_SWEEPS = 2
"""A square crosses its range twice."""
# Rows in a random order must travel this many times as far, and across the range this many times.
_CHANCE_MULTIPLE = 4
_LEAST_BY_CHANCE = 10
_FIRST_LOOK = 30
"""Most pairs are ruled out by so many rows."""


class FunctionsOfColumns:
    """In the order of a number, a function of it moves smoothly; within a category's level, it does not move at all."""

    def __init__(self, encoded: Encoded) -> None:
        sample, variables = encoded.sample, list(encoded.variables.values())
        # Shuffled, so that the order of the file does not break ties.
        rows = random_stream(0, 70).permutation(len(sample.y))[
            : np.clip(_CELLS_LOOKED_AT // (1 + sample.x.shape[1]), 100, 1000)
        ]
        x = sample.x[rows]
        values = np.column_stack([x[:, [variable.columns[0] for variable in variables]], sample.y[rows]])
        self.names = [variable.name for variable in variables]
        self.places = {name: at for at, name in enumerate(self.names)}
        self.levels = np.array([*(len(one.levels) * (len(one.columns) > 1) for one in variables), 0])
        for at in np.flatnonzero(self.levels):
            values[:, at] = x[:, variables[at].columns].argmax(axis=1)
        ranks = midranks(np.nan_to_num(values, nan=np.finfo(float).min))
        self.ranks = (ranks - ranks.min(axis=0)) / np.maximum(np.ptp(ranks, axis=0), 1e-9)
        self.orders = np.argsort(self.ranks, axis=0, kind="stable")
        self.by_chance = self._steps(self.ranks, self.levels).mean(axis=0)

    def of_response(self) -> list[str]:
        """The variables that are functions of Y."""
        return [self.names[at] for at in self._functions_of(-1, np.arange(len(self.names)))]

    def pairs(self, some: Sequence[str], others: Sequence[str]) -> list[tuple[str, str]]:
        """Each variable and a function of it, one from either list. None are sought among very many."""
        others = [name for name in others if name in self.places]  # the controls for time come later
        if len(some) * len(others) > _MOST_PAIRS:
            return []
        first, second = (np.array([self.places[name] for name in names], dtype=int) for names in (some, others))
        found = self._related(first, second) | self._related(second, first)
        # Of two that are functions of each other, the one further left in the table is taken for the original.
        return [(self.names[a], self.names[b]) for a, b in sorted(found) if a < b or (b, a) not in found]

    def _related(self, arguments: Indices, functions: Indices) -> set[tuple[int, int]]:
        """Skipping rows can only shorten the way that a column travels, so a few rows show which pairs are possible."""
        rows = self.orders[:: 1 + len(self.orders) // _FIRST_LOOK, arguments]
        travelled = self._steps(self.ranks[:, functions][rows], self.levels[functions]).sum(axis=0)
        possible = (travelled <= self._allowed(functions)) | (self.levels[arguments, None] > 0)
        possible &= arguments[:, None] != functions
        return {
            (arguments[at], function)
            for at in np.flatnonzero(possible.any(axis=1))
            for function in self._functions_of(arguments[at], functions[possible[at]])
        }

    def _functions_of(self, argument: int, candidates: Indices) -> Indices:
        order, chance = self.orders[:, argument], self.by_chance[candidates]
        steps = self._steps(self.ranks[np.ix_(order, candidates)], self.levels[candidates])
        if self.levels[argument]:
            tied = np.diff(self.ranks[order, argument]) == 0
            return candidates[~steps[tied].any(axis=0) & (chance * tied.sum() >= _LEAST_BY_CHANCE)]
        travelled = steps.sum(axis=0)
        beats_chance = chance * len(steps) >= np.maximum(_CHANCE_MULTIPLE * travelled, _LEAST_BY_CHANCE)
        return candidates[(travelled <= self._allowed(candidates)) & beats_chance]

    def _allowed(self, functions: Indices) -> Floats:
        """How far each may travel, in multiples of its range."""
        return np.maximum(self.levels[functions] - 1, _MOST_SWEEPS) + 1e-3

    @staticmethod
    def _steps(values: Floats, levels: np.ndarray) -> Floats:
        """From each row to the next, as a share of the range. A change of level is a whole step."""
        steps = np.abs(np.diff(values, axis=0))
        return np.where(levels > 0, steps > 0, steps)

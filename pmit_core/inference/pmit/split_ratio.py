"""Choosing ξ, the share of rows that trains."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import ceil, log

from scipy.optimize import brentq

CANDIDATES = tuple((k - 1) / k for k in range(2, 11))
"""The paper's Algorithm 2 tries 1/2, 2/3, …, 9/10."""
FEWEST_UNITS = 10, 4
"""A learner's inner folds need ten units to train on, and a variance needs a few to test on."""
_SHUFFLES_AT_ONCE = 20
"""This many keep the workers busy, and still let a failing candidate be dropped early."""


@dataclass(frozen=True)
class XiTrial:
    """A candidate's p-values on shuffled data. There are fewer than planned where it failed early."""

    xi: float
    pvalues: tuple[float, ...]

    def rejections(self, alpha: float) -> int:
        return sum(pvalue <= alpha for pvalue in self.pvalues)


def fewest_units(count: int) -> tuple[int, int]:
    """The fewest to train on and to test on. Under 20 units are clusters, which hold several rows each."""
    return FEWEST_UNITS if count >= 20 else (5, 2)


def is_feasible(xi: float, count: int, fewest: tuple[int, int] | None = None) -> bool:
    training, test = fewest or fewest_units(count)
    return training <= round(xi * count) <= count - test


def formula_xi(count: int) -> float:
    """Dai, Shen and Pan's n₁/N: n₁ = ⌈x⌉, where x + N₀·ln x / (2·ln(N₀/2)) = N and N₀ = N/10.

    Below N = 60, ln(N₀/2) nears zero and the formula runs wild, so N₀ is held at 6.
    """
    base = max(0.1 * count, 6)
    root = brentq(lambda x: x + base * log(x) / (2 * log(base / 2)) - count, 1, count)
    training, test = fewest_units(count)
    return min(max(ceil(root), training), count - test) / count


def search_xi(
    shuffle: Callable[[float, range], Sequence[float]], count: int, permutations: int, alpha: float
) -> tuple[XiTrial, ...]:
    """Algorithm 2: try the candidates in turn until one keeps the level. The last trial is the choice.

    `shuffle(xi, numbers)` gives the p-values of the numbered permutations.
    """
    trials = []
    for xi in (xi for xi in CANDIDATES if is_feasible(xi, count)):
        trial = XiTrial(xi, ())
        for start in range(0, permutations, _SHUFFLES_AT_ONCE):
            numbers = range(start, min(start + _SHUFFLES_AT_ONCE, permutations))
            trial = XiTrial(xi, (*trial.pvalues, *shuffle(xi, numbers)))
            if trial.rejections(alpha) > alpha * permutations:
                break
        trials.append(trial)
        if trial.rejections(alpha) <= alpha * permutations:
            break
    return tuple(trials)

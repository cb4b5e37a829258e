"""Choosing ξ, the share of rows that trains, and the reruns on altered data that calibration needs."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import ceil, log

import numpy as np
from scipy.optimize import brentq

from pmit_core.arrays import random_stream, units
from pmit_core.inference.sample import Roles, Sample
from pmit_core.inference.splits import Method, Split, fit_together
from pmit_core.inference.statistic import Parts, decompose

CANDIDATES = tuple((k - 1) / k for k in range(2, 11))
FEWEST_TEST_UNITS = 4
FEWEST_TRAINING_UNITS = 10
_ROUND = 20


@dataclass(frozen=True)
class XiTrial:
    """A candidate's statistics on shuffled data. There are fewer than planned where it failed early."""

    xi: float
    shuffles: tuple[Parts, ...]

    def rejections(self, tau: float, alpha: float) -> int:
        return sum(parts.pvalue(tau) <= alpha for parts in self.shuffles)


def is_feasible(xi: float, count: int) -> bool:
    return FEWEST_TRAINING_UNITS <= round(xi * count) <= count - FEWEST_TEST_UNITS


def formula_xi(count: int) -> float:
    """Dai, Shen and Pan's n₁/N: n₁ = ⌈x⌉, where x + N₀·ln x / (2·ln(N₀/2)) = N and N₀ = N/10.

    Below N = 60, ln(N₀/2) nears zero and the formula runs wild, so N₀ is held at 6.
    """
    base = max(0.1 * count, 6)
    root = brentq(lambda x: x + base * log(x) / (2 * log(base / 2)) - count, 1, count)
    return min(max(ceil(root), FEWEST_TRAINING_UNITS), count - FEWEST_TEST_UNITS) / count


def search_xi(
    shuffle: Callable[[float, range], Sequence[Parts]], count: int, permutations: int, tau: float, alpha: float
) -> tuple[XiTrial, ...]:
    """Algorithm 2: try the candidates in turn until one keeps the level. The last trial is the choice.

    `shuffle(xi, numbers)` gives the statistics of the numbered permutations.
    """
    trials = []
    for xi in (xi for xi in CANDIDATES if is_feasible(xi, count)):
        trial = XiTrial(xi, ())
        for start in range(0, permutations, _ROUND):
            trial = XiTrial(xi, (*trial.shuffles, *shuffle(xi, range(start, min(start + _ROUND, permutations)))))
            if trial.rejections(tau, alpha) > alpha * permutations:
                break
        trials.append(trial)
        if trial.rejections(tau, alpha) <= alpha * permutations:
            break
    return tuple(trials)


def shuffled_splits(sample: Sample, roles: Roles, method: Method, xi: float, numbers: tuple[int, ...]) -> list[Parts]:
    """One split of each numbered permutation of W. Each needs its own, since split noise dominates the null."""
    streams = [random_stream(method.seed, 30, number) for number in numbers]
    return _statistics([Split(sample.shuffled(roles.tested, rng), roles, method, xi, rng) for rng in streams])


def shuffled_test(sample: Sample, roles: Roles, method: Method, xi: float, splits: int, number: int) -> list[Parts]:
    """A whole multi-split test on one permutation of W."""
    rng = random_stream(method.seed, 31, number)
    return _all_splits(sample.shuffled(roles.tested, rng), roles, method, xi, splits, rng)


def subsample_plan(count: int) -> tuple[int, int]:
    """The size, N / ln N, and the number of subsamples: the disjoint blocks of enough permutations for 5N / ln N."""
    size = int(count / log(count))
    blocks = count // size
    return size, blocks * ceil(5 * count / log(count) / blocks)


def subsample_test(sample: Sample, roles: Roles, method: Method, xi: float, splits: int, number: int) -> list[Parts]:
    """A whole multi-split test on one subsample, for the rank-transformed rule."""
    codes, count = units(len(sample.y), sample.clusters)
    size, _ = subsample_plan(count)
    permutation, block = divmod(number, count // size)
    chosen = random_stream(method.seed, 32, permutation).permutation(count)[block * size : (block + 1) * size]
    subsample = sample.subset(np.flatnonzero(np.isin(codes, chosen)))
    return _all_splits(subsample, roles, method, xi, splits, random_stream(method.seed, 33, number))


def _all_splits(
    sample: Sample, roles: Roles, method: Method, xi: float, splits: int, rng: np.random.Generator
) -> list[Parts]:
    batch = method.learner.batch
    sizes = [min(batch, splits - start) for start in range(0, splits, batch)]
    return [
        parts for size in sizes for parts in _statistics([Split(sample, roles, method, xi, rng) for _ in range(size)])
    ]


def _statistics(splits: list[Split]) -> list[Parts]:
    return [decompose(fit) for fit in fit_together(splits)]

"""The tests on altered data: with W shuffled, on a subsample, or without a few rows. Each function is one task."""

from dataclasses import dataclass, replace

import numpy as np

from pmit_core.analysis.testing import Case, Tester
from pmit_core.arrays import draw_seed, random_stream
from pmit_core.inference import paper, subsets
from pmit_core.inference.pooled import PooledTest
from pmit_core.inference.sample import Method, Roles, Sample
from pmit_core.inference.statistic import Pmit
from pmit_core.runtime.runner import NestedRunner


@dataclass(frozen=True)
class Retest:
    """Both tests without the outlying rows."""

    rows: np.ndarray
    pooled: PooledTest
    pmit: Pmit | None


def retest_without(sample: Sample, roles: Roles, method: Method, xi: float, splits: int, rows: np.ndarray) -> Retest:
    rest = sample.subset(np.delete(np.arange(len(sample.y)), rows))
    [tests] = Tester(method, splits, NestedRunner()).run([Case(rest, roles, xi)])
    assert tests.pooled is not None
    return Retest(rows, tests.pooled, tests.pmit)


def shuffled_pooled(
    sample: Sample, roles: Roles, method: Method, xi: float, splits: int, errors: np.ndarray, number: int
) -> float:
    """The pooled test's p-value on a numbered permutation of W. ĥ never sees W, so all share its `errors`."""
    case = Case(sample.shuffled(roles.tested, random_stream(method.seed, 30, number)), roles, xi)
    [tests] = Tester(method, splits, NestedRunner()).search([case], [errors], "pooled")
    assert tests.pooled is not None
    return tests.pooled.pvalue


def shuffled_pmit(
    sample: Sample, roles: Roles, method: Method, xi: float, splits: int, numbers: tuple[int, ...]
) -> list[Pmit]:
    """pMIT on each numbered permutation of W. Each has splits of its own, since their noise is part of its null law."""
    streams = [random_stream(method.seed, 30, number) for number in numbers]
    draws = [(sample.shuffled(roles.tested, rng), rng) for rng in streams]
    if method.protocol == "paper":  # split by split, so that networks are trained as one batch
        fits = zip(*(paper.fit_together(draws, roles, method, xi) for _ in range(splits)), strict=True)
        return [Pmit(one) for one in fits]
    return [_pmit(Case(shuffled, roles, xi), method, splits, rng) for shuffled, rng in draws]


def subsample_pmit(sample: Sample, roles: Roles, method: Method, xi: float, splits: int, number: int) -> Pmit:
    """For the rank-transformed rule."""
    case = Case(subsets.subsample(sample, method.seed, number), roles, xi)
    return _pmit(case, method, splits, random_stream(method.seed, 33, number))


def _pmit(case: Case, method: Method, splits: int, rng: np.random.Generator) -> Pmit:
    [tests] = Tester(replace(method, seed=draw_seed(rng)), splits, NestedRunner()).run([case], "pmit")
    assert tests.pmit is not None
    return tests.pmit

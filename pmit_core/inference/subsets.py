"""The rows on which a test is run again: subsamples for the rank rule, and all but the outlying ones."""

from math import ceil, log

import numpy as np

from pmit_core.arrays import Floats, Indices, random_stream, units
from pmit_core.inference.pooled import PooledTest
from pmit_core.inference.sample import Sample
from pmit_core.inference.statistic import critical_value
from pmit_core.inference.tuning import OUTLYING_SHARE


def subsample_plan(count: int) -> tuple[int, int]:
    """The size, N / ln N, and the number of subsamples: the disjoint blocks of enough permutations for 5N / ln N."""
    size = int(count / log(count))
    blocks = count // size
    return size, blocks * ceil(5 * count / log(count) / blocks)


def subsample(sample: Sample, seed: int, number: int) -> Sample:
    codes, count = units(len(sample.y), sample.clusters)
    size, _ = subsample_plan(count)
    permutation, block = divmod(number, count // size)
    chosen = random_stream(seed, 32, permutation).permutation(count)[block * size : (block + 1) * size]
    return sample.subset(np.flatnonzero(np.isin(codes, chosen)))


def outlying_rows(test: PooledTest) -> Indices:
    """Rows that each hold a large share of the residuals' or the pattern's sum of squares."""
    rows = len(test.pattern)
    least = max(OUTLYING_SHARE, critical_value(1 / rows**3) / rows)  # N normal rows pass the second once in N² samples

    def outlying(values: Floats) -> np.ndarray:
        return values**2 > least * (values @ values)

    return np.flatnonzero(outlying(test.residuals) | outlying(test.pattern))

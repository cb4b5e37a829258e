"""The rows on which a test is run again: subsamples for the rank rule, and all but the outlying ones."""

from math import ceil, log

import numpy as np

from pmit_core.arrays import Floats, Indices, random_stream, units
from pmit_core.inference.pooled import PooledTest
from pmit_core.inference.sample import Sample

_OUTLYING_SHARE = 0.25
_CHANCE_SQUARE = 20
"""In a small sample, a row must also be this many times the mean square, which normal errors all but never are."""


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
    least = max(_OUTLYING_SHARE, _CHANCE_SQUARE / len(test.pattern))

    def outlying(values: Floats) -> np.ndarray:
        return values**2 > least * (values @ values)

    return np.flatnonzero(outlying(test.residuals[test.aspect]) | outlying(test.pattern))

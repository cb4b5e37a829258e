"""The subsamples on which the rank-transformed rule repeats pMIT."""

from math import ceil, log

import numpy as np

from pmit_core.arrays import random_stream
from pmit_core.inference.design import Sample


def subsample_plan(count: int) -> tuple[int, int]:
    """The size, N / ln N, and the number of subsamples: the disjoint blocks of enough permutations for 5N / ln N."""
    size = int(count / log(count))
    blocks = count // size
    return size, blocks * ceil(5 * count / log(count) / blocks)


def subsample(sample: Sample, seed: int, number: int) -> Sample:
    codes, count = sample.dependence.units, sample.dependence.unit_count
    size, _ = subsample_plan(count)
    permutation, block = divmod(number, count // size)
    chosen = random_stream(seed, 32, permutation).permutation(count)[block * size : (block + 1) * size]
    return sample.subset(np.flatnonzero(np.isin(codes, chosen)))

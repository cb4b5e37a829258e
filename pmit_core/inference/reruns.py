"""The whole test on altered data: with W shuffled, on a subsample, or without a few rows."""

from dataclasses import replace
from math import ceil, log

import numpy as np

from pmit_core.arrays import Floats, Indices, draw_seed, random_stream, units
from pmit_core.inference import paper
from pmit_core.inference.evidence import Evidence, weigh_evidence
from pmit_core.inference.rounds import predict_rounds, round_count
from pmit_core.inference.sample import Method, Protocol, Roles, Sample
from pmit_core.inference.statistic import Outcome, decompose
from pmit_core.learners.base import Learner

_OUTLYING_SHARE = 0.25
_CHANCE_SQUARE = 20
"""In a small sample, a row must also be this many times the mean square, which normal errors all but never are."""


def whole_test(
    sample: Sample, roles: Roles, method: Method, xi: float, splits: int, errors: np.ndarray | None = None
) -> Outcome:
    """Every stage, in this process. `errors` are ĥ's, where they are known already."""
    if method.protocol == "paper":
        numbers, batch = range(splits), method.learner.traits.batch
        fits = (paper.fit_splits(sample, roles, method, xi, tuple(numbers[at : at + batch])) for at in numbers[::batch])
        return Outcome(tuple(decompose(fit) for part in fits for fit in part))
    rounds, learned = (method, xi, tuple(range(round_count(method.learner, xi, splits)))), None
    if errors is None:
        errors = np.array(
            [y - predict_rounds(sample, roles.controls, 0, None, *rounds, at) for at, y in enumerate(sample.targets)]
        )
    if not method.learner.traits.within_search:
        signals = [predict_rounds(sample, roles.both, len(roles.tested), one, *rounds) for one in errors.mean(axis=1)]
        learned = np.mean(signals, axis=1)
    return weigh_evidence(sample, roles, method, xi, splits, errors, learned).outcome


def shuffled_tests(
    sample: Sample,
    roles: Roles,
    method: Method,
    xi: float,
    splits: int,
    errors: np.ndarray | None,
    numbers: tuple[int, ...],
) -> list[Outcome]:
    """A test on each numbered permutation of W. ĥ never sees W, so under `calibrated` they share its `errors`."""
    streams = [random_stream(method.seed, 30, number) for number in numbers]
    draws = [(sample.shuffled(roles.tested, rng), rng) for rng in streams]
    if errors is not None:
        return [whole_test(shuffled, roles, method, xi, splits, errors) for shuffled, _ in draws]
    # Each needs splits of its own, since split noise dominates the published statistic's null law.
    fits = zip(*(paper.fit_together(draws, roles, method, xi) for _ in range(splits)), strict=True)
    return [Outcome(tuple(map(decompose, one))) for one in fits]


def shuffles_at_once(learner: Learner, protocol: Protocol) -> int:
    """Enough to fill a batch of networks, and few enough to go round the workers."""
    return 10 if protocol == "paper" and learner.traits.batch > 1 else 1


def subsample_plan(count: int) -> tuple[int, int]:
    """The size, N / ln N, and the number of subsamples: the disjoint blocks of enough permutations for 5N / ln N."""
    size = int(count / log(count))
    blocks = count // size
    return size, blocks * ceil(5 * count / log(count) / blocks)


def subsample_test(sample: Sample, roles: Roles, method: Method, xi: float, splits: int, number: int) -> Outcome:
    """The test on one subsample, for the rank-transformed rule."""
    codes, count = units(len(sample.y), sample.clusters)
    size, _ = subsample_plan(count)
    permutation, block = divmod(number, count // size)
    chosen = random_stream(method.seed, 32, permutation).permutation(count)[block * size : (block + 1) * size]
    reseeded = replace(method, seed=draw_seed(random_stream(method.seed, 33, number)))
    return whole_test(sample.subset(np.flatnonzero(np.isin(codes, chosen))), roles, reseeded, xi, splits)


def outlying_rows(evidence: Evidence) -> Indices:
    """Rows that each hold a large share of the residuals' or the pattern's sum of squares."""
    least = max(_OUTLYING_SHARE, _CHANCE_SQUARE / len(evidence.pattern))

    def outlying(values: Floats) -> np.ndarray:
        return values**2 > least * (values @ values)

    return np.flatnonzero(outlying(evidence.residuals[evidence.aspect]) | outlying(evidence.pattern))


def retest_without(sample: Sample, roles: Roles, method: Method, xi: float, splits: int, rows: np.ndarray) -> Outcome:
    return whole_test(sample.subset(np.delete(np.arange(len(sample.y)), rows)), roles, method, xi, splits)

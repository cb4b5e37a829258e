"""The held-out fits of the calibrated protocol. Splits come in rounds, each of which holds out every row once."""

from collections.abc import Sequence
from math import ceil
from typing import NamedTuple

import numpy as np

from pmit_core.arrays import Floats, Indices, draw_seed, random_stream
from pmit_core.inference.dependence import Dependence
from pmit_core.inference.design import Sample
from pmit_core.inference.fits.method import Method, cross_fit
from pmit_core.inference.fits.remembering import remembered
from pmit_core.learners.base import INNER_FOLDS, Learner

ROUNDS = 4
"""The rounds of a learner for which they are cheap. Averaging four halves the noise that the folds bring."""
_MOST_SPLITS = 20
"""The most splits in a round. Without a limit, a ξ near 1 would cost a fit for every few rows."""
_TOLERANCE = 1e-9
"""This keeps 1/(1 − 0.8), which is just under 5 in floating point, from being rounded down to 4."""


class HeldOut(NamedTuple):
    """A split: the round that it belongs to, and its test rows."""

    round: int
    rows: Indices


def splits_per_round(xi: float) -> int:
    return min(int(1 / (1 - xi) + _TOLERANCE), _MOST_SPLITS)


def rounds_at_once(learner: Learner) -> int:
    return ROUNDS if learner.traits.shares_rounds else 1


def round_count(method: Method, dependence: Dependence) -> int:
    """Enough rounds for pMIT's splits. There are at least two, so that no single draw of folds decides the result."""
    cheap = 1 if dependence.is_large else rounds_at_once(method.learner)
    return max(ceil(method.splits / splits_per_round(method.xi)), cheap, 2)


def draw_round(dependence: Dependence, method: Method, number: int) -> Indices:
    """A fold for each row. Each split's fold holds a share 1 − ξ of the units, and further folds hold the rest."""
    count = dependence.unit_count
    places = random_stream(method.seed, 10, number).permutation(count)
    in_splits = places / (count * (1 - method.xi)) + _TOLERANCE
    folds = np.where(in_splits < _MOST_SPLITS, in_splits, _MOST_SPLITS * (1 + places / count)).astype(int)
    return np.unique(folds, return_inverse=True)[1][dependence.units]


def held_out_splits(dependence: Dependence, method: Method) -> list[HeldOut]:
    """pMIT's splits, which are the first of those that the rounds make."""
    each = splits_per_round(method.xi)
    rounds = [draw_round(dependence, method, number) for number in range(ceil(method.splits / each))]
    places = (divmod(split, each) for split in range(method.splits))
    return [HeldOut(number, np.flatnonzero(rounds[number] == fold)) for number, fold in places]


def predict_rounds(
    sample: Sample,
    columns: Indices,
    tested_columns: int,
    residuals: np.ndarray | None,
    method: Method,
    numbers: Sequence[int],
    outcome: int = 0,
) -> np.ndarray:
    """For each numbered round, every row's prediction of Y, or of the residuals, by the split that held it out."""
    folds = np.array([draw_round(sample.dependence, method, number) for number in numbers])
    learner, key = method.learner, (method.learner.scaled, columns.tobytes())
    return cross_fit(
        learner,
        remembered(sample, key, lambda: learner.scaled(sample.x.take(columns, axis=1), len(sample.y), columns)),
        sample.targets[outcome] if residuals is None else residuals,
        sample.weights if residuals is None else None,  # ĝ must not be tuned to the rows that test it
        sample.dependence.fixed_effects,
        seed=draw_seed(random_stream(method.seed, 11, numbers[0])),
        clusters=sample.dependence.clusters,
        tested_columns=tested_columns,
        is_residual=residuals is not None,
        rounds=_numbered_across_rounds(folds),
    )


def cross_validated(
    method: Method,
    x: Floats,
    y: Floats,
    dependence: Dependence,
    weights: Floats | None = None,
    rounds: int = ROUNDS,
    is_residual: bool = False,
) -> Floats:
    """Each row's prediction by fits without it, averaged over rounds of folds. It serves fits that need no ξ."""
    rng, rounds = random_stream(method.seed, 12), 1 if dependence.is_large else rounds
    folds = _numbered_across_rounds(np.array([dependence.folds(INNER_FOLDS, rng) for _ in range(rounds)]))
    details = {"seed": draw_seed(rng), "clusters": dependence.clusters, "rounds": folds, "is_residual": is_residual}
    return cross_fit(method.learner, x, y, weights, dependence.fixed_effects, **details).mean(axis=0)


def _numbered_across_rounds(folds: Indices) -> Indices:
    return folds + (folds.max() + 1) * np.arange(len(folds))[:, None]

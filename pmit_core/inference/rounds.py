"""The held-out fits of the calibrated protocol. Splits come in rounds, each of which holds out every row once."""

from math import ceil
from typing import NamedTuple

import numpy as np

from pmit_core.arrays import Floats, Indices, draw_seed, random_stream, units
from pmit_core.inference.sample import Method, Sample, columns_for, cross_fit
from pmit_core.learners.base import Learner

_FEWEST_ROUNDS = 2
"""How far two rounds disagree is what shows how much of a model's error is its own noise."""
_CHEAP_ROUNDS = 4
"""A learner that cross-fits by itself shares its work among rounds, and with four the seed seldom moves a verdict."""
_MOST_SPLITS = 20
"""In a round. Without a limit, a ξ near 1 would cost a fit for every few rows."""
_TOLERANCE = 1e-9


class HeldOut(NamedTuple):
    """A split: the round that it belongs to, and its test rows."""

    round: int
    rows: Indices


def splits_per_round(xi: float) -> int:
    return min(int(1 / (1 - xi) + _TOLERANCE), _MOST_SPLITS)


def rounds_at_once(learner: Learner) -> int:
    return _CHEAP_ROUNDS if learner.traits.shares_rounds else 1


def round_count(learner: Learner, xi: float, splits: int) -> int:
    return max(ceil(splits / splits_per_round(xi)), rounds_at_once(learner), _FEWEST_ROUNDS)


def draw_round(sample: Sample, xi: float, seed: int, number: int) -> Indices:
    """A fold for each row. The splits each hold a share 1 − ξ of the units, and further folds any that are left."""
    codes, count = units(len(sample.y), sample.clusters)
    places = random_stream(seed, 10, number).permutation(count)
    in_splits = places / (count * (1 - xi)) + _TOLERANCE
    folds = np.where(in_splits < _MOST_SPLITS, in_splits, _MOST_SPLITS * (1 + places / count)).astype(int)
    return np.unique(folds, return_inverse=True)[1][codes]


def held_out_splits(sample: Sample, xi: float, seed: int, splits: int) -> list[HeldOut]:
    """The first so many."""
    each = splits_per_round(xi)
    rounds = [draw_round(sample, xi, seed, number) for number in range(ceil(splits / each))]
    places = (divmod(split, each) for split in range(splits))
    return [HeldOut(number, np.flatnonzero(rounds[number] == fold)) for number, fold in places]


def predict_rounds(
    sample: Sample,
    columns: Indices,
    tested_columns: int,
    residuals: np.ndarray | None,
    method: Method,
    xi: float,
    numbers: tuple[int, ...],
    aspect: int = 0,
) -> np.ndarray:
    """For each numbered round, every row's prediction of Y, or of the residuals, by the split that held it out."""
    folds = np.array([draw_round(sample, xi, method.seed, number) for number in numbers])
    rows = np.arange(len(sample.y))
    return cross_fit(
        method.learner,
        columns_for(method.learner, sample, rows, rows[:0], columns),
        sample.targets[aspect] if residuals is None else residuals,
        sample.weights if residuals is None else None,  # ĝ must not be tuned to the rows that test it
        seed=draw_seed(random_stream(method.seed, 11, numbers[0])),
        clusters=sample.clusters,
        tested_columns=tested_columns,
        is_residual=residuals is not None,
        rounds=folds + (folds.max() + 1) * np.arange(len(numbers))[:, None],
    )


def model_noise(errors: Floats, xi: float) -> float:
    """The jackknife's estimate of the mean squared error that is due to the model's own noise."""
    return float(errors.var(axis=0, ddof=1).mean()) / max(1 - xi, 1 / _MOST_SPLITS)

"""The numbers that an analysis works on, and the regressions that can be posed on them."""

import hashlib
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np

from pmit_core.arrays import Floats, Indices, standardise, take, units
from pmit_core.errors import InputError
from pmit_core.learners.base import Learner, Prediction, Problem
from pmit_core.learners.catalogue import default_beside

Protocol = Literal["calibrated", "paper"]
Order = Literal["none", "series", "panel"]
"""Whether the rows are in the order of time, as one series or as one for each cluster."""
_STRETCHES = 5


@dataclass(frozen=True)
class Method:
    """What decides a fit, apart from the data and the rows."""

    learner: Learner
    protocol: Protocol = "calibrated"
    seed: int = 0

    @property
    def with_default_learner(self) -> "Method":
        return replace(self, learner=default_beside(self.learner))


@dataclass(frozen=True, eq=False)
class Sample:
    """The response and every predictor column of a run. Gaps in x are NaN until they are imputed."""

    y: Floats
    x: np.ndarray
    clusters: Indices | None = None
    weights: Floats | None = None
    events: np.ndarray | None = None
    """Where y is a time: whether it ended in the event, and was not censored."""
    outcomes: Floats | None = None
    """What is tested in y's place, one to a row, such as each class's indicator."""
    taken: Floats | None = None
    """Where the outcome columns are residuals already: the part, predicted from Z, that they are without."""
    order: Order = "none"
    imputed: np.ndarray | None = None
    """Which cells of x were drawn, and not seen."""

    @property
    def targets(self) -> Floats:
        """A row for each mean that is tested."""
        return self.y[None] if self.outcomes is None else self.outcomes

    @property
    def is_plain_mean(self) -> bool:
        """Whether the question is the paper's, the only one to which pMIT applies."""
        return self.outcomes is None and self.weights is None

    @cached_property
    def fingerprint(self) -> str:
        digest = hashlib.sha256(self.order.encode())
        optional = (np.zeros(0) if part is None else part for part in (*self._optional, self.imputed))
        for array in (self.y, self.x, *optional):
            digest.update(f"{array.shape}{array.dtype}".encode())
            digest.update(np.ascontiguousarray(array).data)
        return digest.hexdigest()

    @cached_property
    def unit_count(self) -> int:
        return units(len(self.y), self.clusters)[1]

    def subset(self, rows: Indices) -> "Sample":
        parts: list[Any] = [take(part, rows) for part in self._optional]
        whole = Sample(self.y[rows], self.x[rows], *parts)
        return replace(whole, order=self.order, imputed=None if self.imputed is None else self.imputed[rows])

    def as_seen(self, columns: Indices) -> Floats:
        """These columns, with NaN for what was imputed."""
        x = self.x[:, columns]
        return x if self.imputed is None else np.where(self.imputed[:, columns], np.nan, x)

    def shuffled(self, columns: Indices, rng: np.random.Generator) -> "Sample":
        """A copy in which the given columns move, as a block, to other rows."""
        x = self.x.copy()
        x[:, columns] = self.x[np.ix_(shuffled_rows(len(self.y), self.clusters, rng, self.order), columns)]
        return replace(self, x=x)

    @property
    def _optional(self) -> tuple[np.ndarray | None, ...]:
        return self.clusters, self.weights, self.events, self.outcomes, self.taken


def shuffled_rows(rows: int, clusters: Indices | None, rng: np.random.Generator, order: Order = "none") -> Indices:
    """A donor for each row. Clusters swap with clusters, so that a W constant within a subject stays so.

    A series is cut into a few long stretches that change places, which keeps most of its dependence.
    """
    if order == "series":
        stretches = np.array_split(np.roll(np.arange(rows), rng.integers(rows)), _STRETCHES)
        return np.concatenate([stretches[at] for at in rng.permutation(_STRETCHES)])
    if clusters is None:
        return rng.permutation(rows)
    codes, count = units(rows, clusters)
    members = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])
    donors = np.empty(rows, dtype=int)
    for receiver, donor in zip(members, rng.permutation(count), strict=True):
        donors[receiver] = np.resize(
            members[donor] if order == "panel" else rng.permutation(members[donor]), len(receiver)
        )
    return donors


@dataclass(frozen=True, eq=False)
class Roles:
    """Which columns of a sample are the controls Z and which the tested group W."""

    controls: Indices
    tested: Indices

    @property
    def both(self) -> Indices:
        return np.concatenate([self.controls, self.tested])


@dataclass(frozen=True)
class Variable:
    """A table column's place in a sample: one column for a number or two levels, and otherwise one a level."""

    name: str
    columns: tuple[int, ...]
    levels: tuple[str, ...] = ()


@dataclass(frozen=True)
class Regression:
    """A problem in standard units, and the way back to the target's own."""

    problem: Problem
    centre: float
    spread: float


def columns_for(learner: Learner, sample: Sample, train: Indices, new: Indices, columns: Indices) -> Floats:
    """The training rows and then the new rows, scaled and filled by the training rows alone."""
    x = sample.x.take(np.concatenate([train, new]), axis=0).take(columns, axis=1)
    return learner.scaled(x, len(train), columns)


def pose(x: Floats, y: Floats, y_new: Floats | None = None, *, centred: bool = True, **details: Any) -> Regression:
    """The regression of y on the first rows of x, predicting the remaining rows. Uncentred, y's zero stays zero."""
    centre, spread = float(y.mean()), float(y.std())
    scaled = standardise(y if y_new is None else np.concatenate([y, y_new]), len(y))
    if not centred and scaled.any():
        centre, scaled = 0.0, scaled + np.float32(centre / spread)
    watched = None if y_new is None else scaled[len(y) :]
    return Regression(Problem(x[: len(y)], scaled[: len(y)], x[len(y) :], y_new=watched, **details), centre, spread)


def solve(learner: Learner, regressions: list[Regression]) -> list[Prediction]:
    """Predictions in the targets' own units. With no columns, or nothing to explain, they are the mean."""
    problems = [regression.problem for regression in regressions]
    learnable = [problem.x.shape[1] > 0 and bool(problem.y.any()) for problem in problems]
    answers = iter(learner.predict([problem for problem, wanted in zip(problems, learnable, strict=True) if wanted]))
    predictions = []
    for regression, problem, wanted in zip(regressions, problems, learnable, strict=True):
        shape = problem.folds().shape if problem.training_predictions == "out_of_fold" else problem.y.shape
        answer = next(answers) if wanted else Prediction(np.zeros(len(problem.x_new)), np.zeros(shape))
        new, training = (regression.centre + regression.spread * part for part in (answer.new, answer.training))
        if not (np.isfinite(new).all() and np.isfinite(training).all()):
            raise InputError("The learner predicted missing or infinite values. Change its settings, or use auto.")
        predictions.append(Prediction(new, training))
    return predictions


def cross_fit(learner: Learner, x: Floats, y: Floats, weights: Floats | None = None, **details: Any) -> Floats:
    """In each round, every row's prediction by a fit without it.

    Learners take no weights. So a second fit, to the weighted errors of the first, finds where the weighted mean
    differs, and least squares sets how far to follow it.
    """

    def fit(target: Floats) -> Floats:
        return solve(learner, [pose(x, target, training_predictions="out_of_fold", **details)])[0].training

    first = fit(y)
    if weights is None:
        return first
    weights, errors = weights / weights.mean(), y - first.mean(axis=0)
    shift = np.mean(weights * errors)
    second = fit(weights * (errors - shift))
    second = second - np.mean(weights * second)
    direction = second.mean(axis=0)
    step = (weights * direction) @ errors / max((weights * direction) @ direction, 1e-300)
    return first + shift + np.clip(step, 0, 1) * second

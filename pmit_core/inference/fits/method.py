"""Regressions for a learner: they are posed in standard units, and their predictions return to the target's own."""

from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from pmit_core.arrays import Floats, Indices, standardise
from pmit_core.errors import InputError
from pmit_core.inference.design import Sample
from pmit_core.learners.base import Learner, Prediction, Problem
from pmit_core.learners.catalogue import default_beside
from pmit_core.learners.fixed_effects import NO_FIXED_EFFECTS, FixedEffects

Protocol = Literal["calibrated", "paper"]


@dataclass(frozen=True)
class Method:
    """Everything that decides the fits, apart from the design. τ, α and the confidence level do not."""

    learner: Learner
    protocol: Protocol = "calibrated"
    seed: int = 0
    xi: float = 0.8
    """The share of the units that trains in each split."""
    splits: int = 10

    @property
    def runtime(self) -> str:
        """The library that a task with this method may load."""
        return self.learner.traits.runtime

    @property
    def with_default_learner(self) -> "Method":
        return replace(self, learner=default_beside(self.learner))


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
    """The regression of y on the first rows of x, predicting the remaining rows.

    Without centring, a prediction of zero means zero in y's own units.
    """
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


def cross_fit(
    learner: Learner,
    x: Floats,
    y: Floats,
    weights: Floats | None = None,
    fixed_effects: FixedEffects = NO_FIXED_EFFECTS,
    **details: Any,
) -> Floats:
    """In each round, every row's prediction by a fit without it.

    Fixed effects are the exception. A held-out cluster's level cannot be learned from the others, so the learner fits
    what varies within the levels, and each level is then the mean of what that leaves.

    Learners take no weights. So a second fit, to the weighted errors of the first, finds where the weighted mean
    differs, and least squares sets how far to follow it.
    """
    plain, levels = fixed_effects.weighted_by(None), fixed_effects.weighted_by(weights)

    def fit(target: Floats) -> Floats:
        posed = pose(x, plain.remove(target), training_predictions="out_of_fold", fixed_effects=plain, **details)
        return np.array([one - levels.fit(one) for one in solve(learner, [posed])[0].training])

    first = fit(y) + levels.fit(y)
    if weights is None:
        return first
    weights, errors = weights / weights.mean(), y - first.mean(axis=0)
    shift = np.mean(weights * errors)
    second = fit(weights * (errors - shift))
    second = second - np.mean(weights * second)
    direction = second.mean(axis=0)
    step = (weights * direction) @ errors / max((weights * direction) @ direction, 1e-300)
    return first + shift + np.clip(step, 0, 1) * second

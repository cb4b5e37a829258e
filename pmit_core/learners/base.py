"""The protocol that every learner follows."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import ClassVar, Literal

import numpy as np

from pmit_core.arrays import Floats, Indices, fold_labels, random_stream, rows_used, split_rows, take

INNER_FOLDS = 5
STOPPING_SHARE = 0.15

# xgboost and torch each bring an OpenMP library, and the two must not meet in one process.
Runtime = Literal["numpy", "xgboost", "torch"]


@dataclass(frozen=True)
class Problem:
    """One regression: learn y from x, then predict at x_new. All three arrive standardised."""

    x: Floats
    y: Floats
    x_new: Floats
    seed: int
    clusters: Indices | None = None
    tested_columns: int = 0
    """How many of the last columns are W."""
    is_residual: bool = False
    training_predictions: Literal["none", "out_of_fold", "in_sample"] = "none"
    y_new: Floats | None = None
    """Given only by the `paper` protocol, whose early stopping watches the test rows."""
    rounds: Indices | None = None
    """The folds to hold out, where the caller chooses them: a row for each round, numbered on from round to round."""

    def folds(self) -> Indices:
        if self.rounds is not None:
            return self.rounds
        return fold_labels(len(self.y), INNER_FOLDS, random_stream(self.seed, 1), self.clusters)[None]

    def for_early_stopping(self) -> tuple[Floats, Floats, Floats, Floats]:
        """The x and y to train on, then the x and y to watch."""
        if self.y_new is not None:
            return self.x, self.y, self.x_new[: len(self.y_new)], self.y_new
        kept, watched = split_rows(len(self.y), 1 - STOPPING_SHARE, random_stream(self.seed, 2), self.clusters)
        return self.x[kept], self.y[kept], self.x[watched], self.y[watched]


@dataclass(frozen=True)
class Prediction:
    new: Floats
    training: Floats
    """Empty unless the problem asked for it. Out of fold, it has a row for each round."""


class Learner(ABC):
    """Solves regression problems. Instances are immutable settings; no fitted state is kept."""

    name: ClassVar[str]
    runtime: ClassVar[Runtime] = "numpy"
    batch: ClassVar[int] = 1
    """How many splits or folds to hand over at once. It is fixed, so results do not depend on the workers."""
    within_search: ClassVar[bool] = False
    """Whether the test's search of patterns covers what it could find, so that it need not fit a ĝ of its own."""
    lines_only: ClassVar[bool] = False
    """Whether it, and so the search, looks for straight lines alone."""
    for_images: ClassVar[bool] = False
    takes_pixels: ClassVar[bool] = False

    @abstractmethod
    def predict(self, problems: Sequence[Problem]) -> list[Prediction]: ...

    def seconds(self, rows: int, columns: int) -> float:
        """A rough time for one fit on one core."""
        return 0.02 + 2e-6 * rows * columns

    def slowdown(self, x: Floats, y: Floats) -> float:
        """How many times longer than `seconds` a fit to data like this takes."""
        return 1.0

    def cache_key(self) -> str | None:
        """Text that identifies the settings, or None where they cannot be pinned down."""
        return repr(self)


class PlainLearner(Learner):
    """A learner that only fits and predicts. Predictions for the training rows are derived here."""

    @abstractmethod
    def fit_predict(self, problems: Sequence[Problem]) -> list[Floats]:
        """The predictions at each problem's x_new."""

    def predict(self, problems: Sequence[Problem]) -> list[Prediction]:
        plans = [_plain_problems(problem) for problem in problems]
        answers = iter(self.fit_predict([plain for plan in plans for plain, _ in plan]))
        predictions = []
        for problem, plan in zip(problems, plans, strict=True):
            new = np.zeros(len(problem.x_new))
            training = np.zeros(plan[0][1].shape)
            for _, filled in plan:
                answer = next(answers)
                new += answer[: len(new)] / len(plan)
                training[filled] = answer[len(new) :]
            predictions.append(Prediction(new, training))
        return predictions


@dataclass(frozen=True)
class Wrapper(PlainLearner):
    """A learner that prepares the problems of another, and otherwise passes for it."""

    learner: PlainLearner

    @property
    def name(self) -> str:  # type: ignore[override]
        return self.learner.name

    @property
    def runtime(self) -> Runtime:  # type: ignore[override]
        return self.learner.runtime

    @property
    def batch(self) -> int:  # type: ignore[override]
        return self.learner.batch

    def seconds(self, rows: int, columns: int) -> float:
        return self.learner.seconds(rows, columns)

    def cache_key(self) -> str | None:
        inner = self.learner.cache_key()
        return inner and repr(replace(self, learner=inner))  # type: ignore[arg-type]


def _plain_problems(problem: Problem) -> list[tuple[Problem, np.ndarray]]:
    """The fits that answer a problem, each with a mask of the training predictions that it gives after x_new."""
    if problem.training_predictions == "none":
        return [(problem, np.ones(0, dtype=bool))]
    if problem.training_predictions == "in_sample":
        return [(replace(problem, x_new=np.vstack([problem.x_new, problem.x])), np.ones(len(problem.y), dtype=bool))]
    folds, plan = problem.folds(), []
    for fold, kept in enumerate(rows_used(folds)[:-1]):
        plain = replace(
            problem,
            x=problem.x[kept],
            y=problem.y[kept],
            x_new=np.vstack([problem.x_new, problem.x[~kept]]),
            clusters=take(problem.clusters, np.flatnonzero(kept)),
            seed=problem.seed + fold,
            rounds=None,
        )
        plan.append((plain, folds == fold))
    return plan

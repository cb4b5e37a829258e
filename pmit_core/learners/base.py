"""The protocol that every learner follows."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal, Self

import numpy as np

from pmit_core.arrays import Floats, Indices, fold_labels, random_stream, rows_used, split_rows, standardise, take
from pmit_core.errors import InputError
from pmit_core.learners.fixed_effects import NO_FIXED_EFFECTS, FixedEffects

INNER_FOLDS = 5
STOPPING_SHARE = 0.15
_MANY_UNITS = 2000


def is_large(rows: int, clusters: Indices | None) -> bool:
    """Whether the rows, or their clusters, are so many that it hardly matters which of them a fit leaves out."""
    return rows >= _MANY_UNITS and (clusters is None or len(np.unique(clusters)) >= _MANY_UNITS)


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
    """Whether a fit has been taken out of y already."""
    training_predictions: Literal["none", "out_of_fold", "in_sample"] = "none"
    y_new: Floats | None = None
    """Given only by the `paper` protocol, whose early stopping watches the test rows."""
    rounds: Indices | None = None
    """The folds to hold out, where the caller chooses them: a row for each round, numbered on from round to round."""
    fixed_effects: FixedEffects = NO_FIXED_EFFECTS
    """They have been taken out of y, but not out of x. A problem that has any has no new rows."""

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


@dataclass(frozen=True)
class Traits:
    """All that the rest of pMIT needs to know of a learner."""

    runtime: Literal["numpy", "xgboost", "torch"] = "numpy"
    """The library that it may load. xgboost and torch each bring an OpenMP, and must not meet in one process."""
    reads: Literal["columns", "features", "thumbnails", "pixels"] = "columns"
    """A table's columns; or of images, ResNet's features, small copies, or the raw values."""
    batch: int = 1
    """How many splits to hand over at once. It is fixed, so results do not depend on the workers."""
    shares_rounds: bool = False
    """Whether several rounds of splits cost it little more than one."""
    within_search: bool = False
    """Whether the search of patterns covers what it could find, so that it need not fit a ĝ of its own."""
    lines_only: bool = False
    """Whether it, and so the search, looks for straight lines alone."""
    additive_start: bool = False
    """Whether, under `calibrated`, it improves on an additive fit."""
    stops_early: bool = False
    """Whether it watches some rows to know when to stop, which under `paper` are the test rows."""


class Learner(ABC):
    """Solves regression problems. Instances are immutable settings; no fitted state is kept."""

    name: str
    description: str
    """For the methods paragraph: "Conditional means were estimated by …"."""
    traits = Traits()

    @abstractmethod
    def predict(self, problems: Sequence[Problem]) -> list[Prediction]: ...

    def scaled(self, x: np.ndarray, rows: int, columns: Indices) -> Floats:
        """Some of a sample's columns as it takes them, judged by the first `rows` rows alone."""
        return standardise(x, rows)

    def unscreened(self) -> Self:
        """Itself, with any screening of its own turned off."""
        return self

    def for_region(self, mask: np.ndarray, labels: int) -> Self:
        """An image learner, set up for one region and for this many columns of other labels among the controls."""
        return self

    def cache_key(self) -> str | None:
        """Text that identifies it, or None for a class from outside pMIT, whose code could change unnoticed."""
        return repr(self) if type(self).__module__.startswith(f"{__package__}.") else None


def option(default: Any, label: str, least: float, most: float) -> Any:
    """A learner's field that the app offers, with its usual range. A default of None is offered as 0."""
    return field(default=default, metadata={"label": label, "range": (least, most)})


class PlainLearner(Learner):
    """A learner that only fits and predicts. Predictions for the training rows are derived here."""

    @abstractmethod
    def fit_predict(self, problems: Sequence[Problem]) -> list[Floats]:
        """The predictions at each problem's x_new."""

    def predict(self, problems: Sequence[Problem]) -> list[Prediction]:
        plans = [_plain_problems(problem) for problem in problems]
        plains = [plain for plan in plans for plain, _ in plan]
        answers = iter(map(self._checked, plains, self.fit_predict(plains)))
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

    def _checked(self, problem: Problem, answer: Floats) -> Floats:
        if np.shape(answer) not in ((rows := len(problem.x_new),), (rows, 1)):
            raise InputError(
                f"The learner must predict one number for each row, but for {rows} rows it gave the shape "
                f"{np.shape(answer)}. Mend its predict method, or use auto."
            )
        return np.ravel(answer)


@dataclass(frozen=True)
class Wrapper(PlainLearner):
    """A learner that prepares the problems of another, and otherwise passes for it."""

    learner: PlainLearner

    @property
    def name(self) -> str:  # type: ignore[override]
        return self.learner.name

    @property
    def traits(self) -> Traits:  # type: ignore[override]
        return self.learner.traits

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
    if problem.fixed_effects:  # Such a learner makes its own features, so the levels can only leave its columns.
        within = standardise(problem.fixed_effects.remove(problem.x), len(problem.y))
        problem = replace(problem, x=within, fixed_effects=NO_FIXED_EFFECTS)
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

"""The held-out fits of a design, as tasks. Residuals are arrays by outcome column, round and row."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pmit_core.analysis.stages import Stage
from pmit_core.arrays import Floats, Indices
from pmit_core.errors import InputError
from pmit_core.inference.design import Design, Sample
from pmit_core.inference.fits import rounds
from pmit_core.inference.fits.method import Method
from pmit_core.inference.score.patterns import is_group
from pmit_core.inference.score.search import tested_fit
from pmit_core.runtime.scheduler import Scheduler
from pmit_core.runtime.tasks import Task, batches

_EXTRA_ROUNDS = 16
"""With these a borderline test has 20 rounds in place of 4, which halves the noise that the folds bring."""
_EXTRA_ROUNDS_IF_LARGE = 3
"""A large sample's rounds share one choice of terms if they are fitted together, so these are each fitted alone."""
_MOST_LEVELS = 6
"""With more levels, fitting each would cost more than fitting the few patterns that are tested."""


def control_residuals(design: Design, method: Method, run: Scheduler, stage: Stage = Stage.CONTROLS) -> Floats:
    """Y − ĥ(Z)."""
    residuals = design.sample.targets[:, None] - _predict(stage, design.sample, design.controls, 0, method, run)
    refuse_if_nothing_is_left(design, residuals)
    return residuals


def can_add_rounds(design: Design, method: Method) -> bool:
    """They must be cheap. Imputed copies get none, since each has folds of its own and their results are averaged."""
    return method.learner.traits.shares_rounds and design.sample.imputed is None


def with_extra_rounds(design: Design, method: Method, residuals: Floats, run: Scheduler) -> Floats:
    made, is_large = residuals.shape[1], design.sample.dependence.is_large
    count, at_once = (_EXTRA_ROUNDS_IF_LARGE, 1) if is_large else (_EXTRA_ROUNDS, rounds.rounds_at_once(method.learner))
    parts = batches(range(made, made + count), at_once)
    fits = _predict(Stage.EXTRA_ROUNDS, design.sample, design.controls, 0, method, run, parts=parts)
    return np.hstack([residuals, design.sample.targets[:, None] - fits])


def learned_signal(design: Design, method: Method, residuals: Floats, run: Scheduler) -> Floats | None:
    """ĝ(X), the learner's own fit of the residuals. It is None where the search finds all that the learner could."""
    if method.learner.traits.within_search:
        return None
    targets = residuals.mean(axis=1)
    return _predict(Stage.SIGNAL, design.sample, design.predictors, len(design.tested), method, run, targets)


def with_tested_fits(design: Design, method: Method, run: Scheduler) -> Design:
    """In a large sample, one variable's columns are fitted on Z once, and every later step starts from those fits."""
    count, is_large = len(design.tested), design.sample.dependence.is_large
    if not (is_large and len(design.controls)) or count > _MOST_LEVELS or is_group(design.sample.x[:, design.tested]):
        return design
    # A category's last level is what the others leave.
    tasks = [Task.of(tested_fit, design, method, column) for column in range(max(count - 1, 1))]
    return replace(design, tested_fits=np.array(run.run(Stage.SIGNAL, tasks)))


def full_residuals(design: Design, method: Method, run: Scheduler) -> Floats:
    """Y − m̂(X), on the same splits as ĥ."""
    fits = _predict(Stage.CROSS_FITTING, design.sample, *full_model(design), method, run)
    return design.sample.targets[:, None] - fits


def full_model(design: Design) -> tuple[Indices, int]:
    """m̂'s columns, and how many of the last are marked as W.

    Named variables keep the sample's own order, so that all hypotheses about them share one fit.
    """
    return (np.sort(design.predictors), 0) if design.tested_variables else (design.predictors, len(design.tested))


def refuse_if_nothing_is_left(design: Design, residuals: Floats) -> None:
    """Refuse an exact relation that only a fit reveals, such as a product of controls. Only rounding would be tested.

    A design without a name is an altered copy, and is not refused for what the alteration brought about.
    """
    y = design.sample.targets
    share = 0.9 if len(np.unique(y)) > y.size / 4 else 1.0  # A rare class is predicted exactly in most rows.
    if design.name and np.quantile(np.abs(residuals), share) < 1e-5 * y.std():
        raise InputError(
            f'The response is fully determined by the controls, so nothing is left for "{design.name}" to explain. '
            "Take out the columns that the response was calculated from."
        )


def _predict(
    stage: Stage,
    sample: Sample,
    columns: Indices,
    tested_columns: int,
    method: Method,
    run: Scheduler,
    targets: Floats | None = None,
    parts: Sequence[Sequence[int]] = (),
) -> Floats:
    """Predict the outcome columns, or other `targets`. The tasks get no design, so that designs can share them.

    Each of the `parts` numbers the rounds that one task fits. By default they are the first rounds.
    """
    count = rounds.round_count(method, sample.dependence)
    parts = parts or batches(range(count), rounds.rounds_at_once(method.learner))
    tasks = [
        Task.of(rounds.predict_rounds, sample, columns, tested_columns, target, method, part, outcome)
        for outcome, target in enumerate([None] * len(sample.targets) if targets is None else targets)
        for part in parts
    ]
    return np.vstack(run.run(stage, tasks)).reshape(len(sample.targets), -1, len(sample.y))

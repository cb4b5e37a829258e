"""The default learner: a blend of sparse, dense and interaction-capable fits, weighted by inner cross-validation."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np
from scipy.optimize import nnls

from pmit_core.arrays import Floats, Indices, rows_used, standardise
from pmit_core.errors import RunError, fallbacks
from pmit_core.learners import log_link
from pmit_core.learners.base import Learner, PlainLearner, Prediction, Problem, Traits, is_large
from pmit_core.learners.boosting import XGBoost, load_xgboost
from pmit_core.learners.curves import clip_to_seen
from pmit_core.learners.forward import Tier
from pmit_core.learners.ridge import Ridge, kernel_features, out_of_fold
from pmit_core.learners.screening import Screened
from pmit_core.learners.terms import SEARCHED_COLUMNS, select_terms
from pmit_core.learners.trees import RandomisedTrees

_BENDS_FOR_TREES = 3
_BOOSTING_ROWS = 2000
_BOOSTING = XGBoost(depth=5, learning_rate=0.45, rounds=40, patience=4)
_ROWS_FOR_HALVES = 10_000
"""From here on, trees fitted to one half of the rows predict the other half, which takes a quarter of the time."""
_KERNEL_COLUMNS = 30
_KERNEL_CELLS = 1_000_000
"""A large sample gets one kernel, with about so many values of its features, since the trees mend what it leaves."""


@dataclass(frozen=True)
class Auto(Learner):
    """Blends forward selection, ridge, Gaussian-kernel ridge and, where the data are clearly nonlinear, trees."""

    screen: bool = True
    """Whether forward selection on wide data searches only the columns with the highest distance correlation."""
    boost: bool = True
    """Whether the trees for large data may be XGBoost's."""

    name = "auto"
    description = (
        "a cross-validated blend of forward selection, ridge and kernel regression and, for nonlinear data, trees"
    )
    traits = Traits("xgboost", shares_rounds=True, within_search=True)

    def predict(self, problems: Sequence[Problem]) -> list[Prediction]:
        return [self._solve(problem) for problem in problems]

    def unscreened(self) -> Self:
        return replace(self, screen=False)

    def _solve(self, problem: Problem) -> Prediction:
        """Every candidate is a matrix: one row for each fold left out, and a last for the fit on all."""
        x = np.vstack([problem.x, clip_to_seen(problem.x_new, problem.x)])
        y, folds, clustered = problem.y.astype(np.float64), problem.folds(), problem.clusters is not None
        used, fixed_effects = rows_used(folds), problem.fixed_effects

        tier = Tier.LINES if self.traits.lines_only else Tier.PRODUCTS
        sparse, active, bends = select_terms(x, y, used, problem.clusters, tier, self.screen, fixed_effects)
        whole, leftover = np.tile(y, (len(used), 1)), y - sparse[:, : len(y)]
        # A fit is completed only if it comes close to the sparse one, or improves on what that leaves.
        near, better = 1.2 * np.mean(out_of_fold(leftover, folds) ** 2), 0.998 * leftover[-1].var()

        candidates, weights = [sparse], None
        has_origin = not (problem.is_residual or fixed_effects)
        if tier == Tier.PRODUCTS and has_origin and log_link.may_multiply(y, y - leftover[-1]):
            multiplied, its_active, its_bends = self._select_multiplying_terms(problem, x, used)
            weights = log_link.inverse_variances(y, out_of_fold(multiplied, folds).mean(axis=0))
            candidates.append(multiplied)
            errors = [np.sum(weights * (y - out_of_fold(one, folds)) ** 2) for one in candidates]
            if errors[1] < errors[0]:  # Bends that only imitate a product call for no kernels or trees.
                active, bends = its_active, its_bends
        large = is_large(len(y), problem.clusters)
        for features in self._dense_features(x, len(y), active, bends > 0, large):
            ridge = Ridge(fixed_effects.remove(features), folds, clustered)
            candidates += [*ridge.fit(whole, near), *(sparse + fit for fit in ridge.fit(leftover, better))]
        # In a large sample, even structure that is too faint for the selection leaves a bias that the tests can see.
        if bends >= _BENDS_FOR_TREES or (large and tier > Tier.LINES):
            candidates.append(self._trees(problem, x, large))
        return blend(problem, candidates, folds, weights)

    def _trees(self, problem: Problem, x: Floats, large: bool) -> Floats:
        rows, folds = len(problem.y), problem.folds()
        boosts = self.boost and rows >= _BOOSTING_ROWS and _xgboost_starts()
        trees: PlainLearner = _BOOSTING if boosts else RandomisedTrees()
        if self.screen and x.shape[1] > SEARCHED_COLUMNS:
            trees = Screened(trees)
        if not large:
            return _cross_fitted(trees, problem, x)
        # One round's held-out predictions serve for all rounds.
        once = replace(problem, rounds=folds[:1] % 2 if rows >= _ROWS_FOR_HALVES else folds[:1])
        return np.tile(_cross_fitted(trees, once, x)[-1], (folds.max() + 2, 1))

    def _select_multiplying_terms(self, problem: Problem, x: Floats, used: np.ndarray) -> tuple[Floats, Indices, int]:
        """The terms are chosen for the logarithm of y, but fitted to y itself, so that the fit is of its mean."""
        y = problem.y.astype(np.float64)
        logs = standardise(np.log(log_link.sizes(y, y)), len(y)).astype(np.float64)
        refit = partial(log_link.fit, y)
        return select_terms(x, logs, used, problem.clusters, Tier.PRODUCTS, self.screen, refit=refit)

    def _dense_features(self, x: Floats, rows: int, active: Indices, bent: bool, large: bool) -> Iterator[Floats]:
        """The columns as they are; then kernel features of all if they are few, and of those in a nonlinear fit."""
        yield x
        width = x.shape[1]
        takes_all = not self.traits.lines_only and width <= (_KERNEL_COLUMNS if bent else 12)
        sets: list[Indices] = [np.arange(width)] if takes_all else []
        if bent and (len(active) < width or not sets):
            sets.append(active)
        most = np.clip(_KERNEL_CELLS // rows, 80, 200) if large else np.clip(rows // 3, 60, 200)
        for columns in sets[-1:] if large else sets:
            landmarks = min(20 * len(columns), int(most))
            yield kernel_features(x[:, columns], 0.5 if len(columns) > 4 else 1.0, rows, landmarks)


@dataclass(frozen=True)
class Linear(Auto):
    """Straight lines only: forward selection and ridge, blended by inner cross-validation."""

    name = "linear"
    description = "a cross-validated blend of linear forward selection and ridge regression"
    traits = replace(Auto.traits, runtime="numpy", lines_only=True)


def _xgboost_starts() -> bool:
    try:
        load_xgboost()
    except RunError as error:
        fallbacks.add(f"Randomised trees took XGBoost's place in the automatic learner. {error}")
        return False
    return True


def _cross_fitted(learner: Learner, problem: Problem, x: Floats) -> Floats:
    """A candidate from a learner that has no fit on all rows: the mean of its folds' fits stands in for that."""
    posed = replace(problem, x_new=x[len(problem.y) :], y_new=None, training_predictions="out_of_fold")
    [prediction], folds = learner.predict([posed]), problem.folds()
    fits = np.tile(np.concatenate([prediction.training.mean(axis=0), prediction.new]), (folds.max() + 2, 1))
    fits[folds, np.arange(len(problem.y))] = prediction.training
    return fits


def blend(problem: Problem, candidates: list[Floats], folds: Indices, row_weights: Floats | None = None) -> Prediction:
    """The non-negative mix with the least weighted out-of-fold error. Weight left over goes to the mean."""
    y = problem.y.astype(np.float64)
    means = np.array([y[used].mean() for used in rows_used(folds)])[:, None]
    centred = [clip_to_seen(candidate, y) - means for candidate in candidates]
    held_out = np.column_stack([out_of_fold(candidate, folds).mean(axis=0) for candidate in centred])
    target = y - means[folds, 0].mean(axis=0)
    # A faint penalty makes the weights unique where candidates coincide.
    faint = np.sqrt(1e-6 * len(y)) * np.eye(len(centred))
    roots = np.ones(len(y)) if row_weights is None else np.sqrt(row_weights / row_weights.mean())
    weights = nnls(np.vstack([held_out * roots[:, None], faint]), np.append(target * roots, np.zeros(len(centred))))[0]
    weights /= max(weights.sum(), 1.0)
    mixed = means + np.tensordot(weights, centred, axes=1)
    training = {"none": y[:0], "out_of_fold": out_of_fold(mixed, folds), "in_sample": mixed[-1, : len(y)]}
    return Prediction(mixed[-1, len(y) :], training[problem.training_predictions])

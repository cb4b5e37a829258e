"""Gradient-boosted trees through XGBoost's native interface."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pmit_core.arrays import Floats
from pmit_core.errors import InputError, RunError
from pmit_core.learners.base import PlainLearner, Problem, Traits, option


@dataclass(frozen=True)
class XGBoost(PlainLearner):
    """Boosting with early stopping. Where no round beats the mean on the watched rows, it predicts the mean.

    Parameters
    ----------
    depth : int, optional
        Of each tree. By default 2, which comes closest to the paper's tables. Under the calibrated protocol ĝ has 6,
        XGBoost's own default, since it has no additive start and shallow trees find little of an interaction.
    learning_rate : float
    rounds : int
        The most trees.
    patience : int
        How many rounds without a gain end the training.

    Examples
    --------
    >>> from pmit_core import Settings, XGBoost
    >>> Settings(learner="xgboost", xgboost=XGBoost(depth=3)).xgboost
    XGBoost(depth=3, learning_rate=0.1, rounds=200, patience=20)
    """

    depth: int | None = option(None, "Depth (0: the default)", 0, 12)
    learning_rate: float = option(0.1, "Learning rate", 0.001, 1.0)
    rounds: int = option(200, "Most rounds", 1, 5000)
    patience: int = option(20, "Patience", 1, 500)

    name = "xgboost"
    description = "XGBoost"
    traits = Traits("xgboost", additive_start=True, stops_early=True)

    def __post_init__(self) -> None:
        if min(self.rounds, self.patience, 1 if self.depth is None else self.depth) < 1 or not self.learning_rate > 0:
            raise InputError(f"XGBoost's depth, rounds, patience and learning rate must be positive; got {self}.")

    def parameters(self, problem: Problem) -> dict[str, Any]:
        is_calibrated_g = problem.is_residual and problem.y_new is None
        return {
            "max_depth": self.depth or (6 if is_calibrated_g else 2),
            "learning_rate": self.learning_rate,
            "max_bin": 32 if len(problem.y) < 1000 else 128,
            "nthread": 1,
            "verbosity": 0,
        }

    def fit_predict(self, problems: Sequence[Problem]) -> list[Floats]:
        return [self._boost(problem) for problem in problems]

    def _boost(self, problem: Problem) -> Floats:
        xgboost = load_xgboost()
        x, y, watched_x, watched_y = problem.for_early_stopping()
        mean = float(y.mean())
        training, watched = xgboost.DMatrix(x, y, nthread=1), xgboost.DMatrix(watched_x, watched_y, nthread=1)
        booster = xgboost.Booster({**self.parameters(problem), "base_score": mean}, [training, watched])
        # Re-checking column names, which we lack, takes a third of each round. Harmless if xgboost renames it.
        vars(booster)["_assign_dmatrix_features"] = lambda _: None
        best_round, best_error = 0, float(np.sqrt(np.mean((watched_y - mean) ** 2)))
        # Stepping by hand skips the callbacks that dominate `xgboost.train` on small data.
        for done in range(1, self.rounds + 1):
            booster.update(training, done - 1)
            error = float(booster.eval(watched).rpartition(":")[2])  # the RMSE; cheaper than `predict`
            if error < best_error:
                best_round, best_error = done, error
            elif done - best_round >= self.patience:
                break
        if best_round == 0:
            return np.full(len(problem.x_new), mean)
        return booster.predict(xgboost.DMatrix(problem.x_new, nthread=1), iteration_range=(0, best_round))


def load_xgboost() -> Any:
    try:
        import xgboost
    except (
        ImportError,
        OSError,
        ValueError,
    ) as failure:  # its own error, if its library will not load, is a ValueError
        raise RunError(
            "XGBoost cannot start, most often for lack of OpenMP. On macOS, run `brew install libomp`."
        ) from failure
    return xgboost

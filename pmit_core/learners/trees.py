"""A small forest of extremely randomised trees (Geurts, Ernst and Wehenkel 2006), for `auto` to blend in."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pmit_core.arrays import Floats
from pmit_core.learners.base import PlainLearner, Problem


@dataclass(frozen=True)
class RandomisedTrees(PlainLearner):
    """Few trees are enough, because `auto` averages the forests of its five inner folds."""

    trees: int = 12

    name = "randomised trees"

    def fit_predict(self, problems: Sequence[Problem]) -> list[Floats]:
        return [self._grow(problem) for problem in problems]

    def _grow(self, problem: Problem) -> Floats:
        from sklearn import config_context
        from sklearn.tree import ExtraTreeRegressor

        # One tree, refitted unchecked: on small data a forest object spends most of its time on checks and clones.
        stream = np.random.RandomState(problem.seed)
        tree = ExtraTreeRegressor(max_features=0.6, min_samples_split=4 + len(problem.y) // 500, random_state=stream)
        x, x_new = np.asfortranarray(problem.x, np.float32), np.ascontiguousarray(problem.x_new, np.float32)
        with config_context(skip_parameter_validation=True):
            fits = [tree.fit(x, problem.y, check_input=False).tree_.predict(x_new)[:, 0] for _ in range(self.trees)]
        return np.mean(fits, axis=0)

"""Other readings of the paper's ĝ, each one change away from the next, to show what decides its size."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from pmit_core import Network, XGBoost
from pmit_core.arrays import Floats
from pmit_core.learners.base import Problem


class _KeyedBySource:
    """Lets a stopped run resume, although these classes are not pMIT's own."""

    def cache_key(self) -> str:
        return f"{self!r} {Path(__file__).read_text('utf-8')}"


@dataclass(frozen=True)
class NetworkReading(_KeyedBySource, Network):
    from_the_mean: bool = False
    """Whether ĝ starts from the mean of ĥ's in-sample residuals, not from zero."""
    residual_patience: int = 5
    any_gain: bool = False

    def stopping_rule(self, problem: Problem) -> tuple[int, float]:
        patience, least_gain = super().stopping_rule(problem)
        return (self.residual_patience if problem.is_residual else patience), (0.0 if self.any_gain else least_gain)

    def fit_predict(self, problems: Sequence[Problem]) -> list[Floats]:
        starts = [problem.y.mean() * (self.from_the_mean and problem.is_residual) for problem in problems]
        moved = [
            replace(problem, y=problem.y - start, y_new=None if problem.y_new is None else problem.y_new - start)
            for problem, start in zip(problems, starts, strict=True)
        ]
        return [start + fit for start, fit in zip(starts, super().fit_predict(moved), strict=True)]


@dataclass(frozen=True)
class NoSignal(_KeyedBySource, XGBoost):
    """ĝ = 0, which leaves the split noise alone."""

    def fit_predict(self, problems: Sequence[Problem]) -> list[Floats]:
        if any(problem.is_residual for problem in problems):
            return [np.zeros(len(problem.x_new)) for problem in problems]
        return super().fit_predict(problems)


NETWORK_READINGS = {
    "mean-start": NetworkReading(from_the_mean=True, residual_patience=10, any_gain=True),
    "zero-start": NetworkReading(residual_patience=10, any_gain=True),
    "short-patience": NetworkReading(any_gain=True),
}

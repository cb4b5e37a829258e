"""Settings of the fully connected network. Training lives in `batched_networks`, which loads torch."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import ceil

from pmit_core.arrays import Floats
from pmit_core.errors import InputError
from pmit_core.learners.base import PlainLearner, Problem


@dataclass(frozen=True)
class Network(PlainLearner):
    """A ReLU network trained by Adam with early stopping. The defaults are the paper's."""

    layers: int = 3
    width: int = 50
    learning_rate: float = 0.003
    batch_size: int = 50
    epochs: int = 200
    patience: int = 10

    name = "dnn"
    runtime = "torch"
    batch = 5

    def __post_init__(self) -> None:
        if min(self.layers, self.width, self.batch_size, self.epochs, self.patience) < 1 or not self.learning_rate > 0:
            raise InputError(f"Every setting of the network must be positive; got {self}.")

    def stopping_rule(self, problem: Problem) -> tuple[int, float]:
        """The patience, and the share by which an epoch must lower the watched error to count as better.

        The paper's ĝ watches the very rows that test it, so any gain, however small, would pass for evidence. It waits
        half as long, and for a gain of one row's error.
        """
        if problem.is_residual and problem.y_new is not None:
            return ceil(self.patience / 2), 1 / len(problem.y_new)
        return self.patience, 0.0

    def seconds(self, rows: int, columns: int) -> float:
        return 0.003 + rows * self.width * (1e-7 * self.layers * self.width / 50 + 3e-9 * columns)

    def fit_predict(self, problems: Sequence[Problem]) -> list[Floats]:
        from pmit_core.learners.batched_networks import train_together

        return train_together(self, problems)

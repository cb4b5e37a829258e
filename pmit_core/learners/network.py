"""Settings of the fully connected network. Training lives in `batched_networks`, which loads torch."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import ceil

from pmit_core.arrays import Floats
from pmit_core.errors import InputError
from pmit_core.learners.base import PlainLearner, Problem, Traits, option


@dataclass(frozen=True)
class Network(PlainLearner):
    """A ReLU network trained by Adam with early stopping. The defaults are the paper's.

    Parameters
    ----------
    layers, width : int
        The hidden layers, and the units in each.
    learning_rate : float
    batch_size : int
    epochs : int
        The most passes over the training rows.
    patience : int
        How many epochs without a gain end the training.

    Examples
    --------
    >>> from pmit_core import Network, Settings
    >>> Settings(learner="dnn", network=Network(width=100)).network.width
    100
    """

    layers: int = option(3, "Hidden layers", 1, 8)
    width: int = option(50, "Width", 2, 512)
    learning_rate: float = option(0.003, "Learning rate", 0.0001, 0.1)
    batch_size: int = option(50, "Batch size", 8, 1024)
    epochs: int = option(200, "Most epochs", 1, 2000)
    patience: int = option(10, "Patience", 1, 200)

    name = "dnn"
    description = "a fully connected neural network"
    traits = Traits("torch", batch=5, additive_start=True, stops_early=True)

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

    def fit_predict(self, problems: Sequence[Problem]) -> list[Floats]:
        from pmit_core.learners.batched_networks import Training, train_together

        hidden = (self.width,) * self.layers
        training = Training(hidden, self.learning_rate, self.batch_size, self.epochs, self.stopping_rule)
        return train_together(training, problems)

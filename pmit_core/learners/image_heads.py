"""Learners for images: heads on thousands of fixed features, and the training of a whole network."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pmit_core.arrays import Floats
from pmit_core.learners.auto import blend
from pmit_core.learners.base import Learner, PlainLearner, Prediction, Problem
from pmit_core.learners.network import Network
from pmit_core.learners.ridge import Ridge

_REGION_WEIGHT = 0.2
_LABEL_SCALE = 30
_HEAD_INPUT_WEIGHT = 512  # that of ResNet's own pooled features, for which Adam's usual steps are right


def _part_scales(problem: Problem, region_weight: float) -> Floats:
    """Column scales that give the region's features this multiple of the rest's variance, however many each has."""
    scales, tested = np.ones(problem.x.shape[1], dtype=np.float32), problem.tested_columns
    if tested:
        scales[-tested:] = np.sqrt(region_weight * (len(scales) - tested) / tested)
    return scales


@dataclass(frozen=True)
class RidgeHead(Learner):
    """Ridge regression. With a region's features, it blends a fit on both parts with a fit on one."""

    label_columns: int = 0
    """How many of the first columns are other labels. They are barely penalised, or the features would drown them."""

    name = "ridge head"
    within_search = True
    lines_only = True
    for_images = True

    def predict(self, problems: Sequence[Problem]) -> list[Prediction]:
        return [self._solve(problem) for problem in problems]

    def seconds(self, rows: int, columns: int) -> float:
        side = min(rows, columns, 1200)
        return 0.003 + 2e-11 * rows * columns * side + 1.5e-10 * side**3 + 8e-9 * rows * columns

    def _solve(self, problem: Problem) -> Prediction:
        x, folds = np.vstack([problem.x, problem.x_new]) * _part_scales(problem, _REGION_WEIGHT), problem.folds()
        x[:, : self.label_columns] *= _LABEL_SCALE
        parts, controls = [x], x.shape[1] - problem.tested_columns
        if problem.tested_columns:
            parts.append(x[:, controls:] if problem.is_residual else x[:, :controls])
        targets = np.tile(problem.y.astype(np.float64), (folds.max() + 2, 1))
        fits = [fit for part in parts for fit in Ridge(part, folds, problem.clusters is not None).fit(targets)]
        return blend(problem, fits or [np.zeros((len(targets), len(x)))], folds)


@dataclass(frozen=True)
class NetworkHead(Network):
    """The paper's two fully connected layers, on the frozen features."""

    layers: int = 1
    learning_rate: float = 0.001
    patience: int = 5

    name = "two-layer head"
    lines_only = True
    for_images = True

    def fit_predict(self, problems: Sequence[Problem]) -> list[Floats]:
        weighted = []
        for problem in problems:
            # What Z left unexplained is sought mostly in the region, or the far wider Z would drown it.
            scales = _part_scales(problem, 10 if problem.is_residual else _REGION_WEIGHT)
            scales *= np.sqrt(_HEAD_INPUT_WEIGHT / (scales @ scales))
            weighted.append(replace(problem, x=problem.x * scales, x_new=problem.x_new * scales))
        return super().fit_predict(weighted)


@dataclass(frozen=True)
class WholeNetwork(PlainLearner):
    """The paper's method: ResNet-18 and two fully connected layers, all trained for every fit.

    It is given raw values: the pixels outside the region and then, for the model on X, those inside.
    """

    size: tuple[int, int]
    region: bytes
    """The mask, as packed bits."""
    epochs: int = 30
    patience: int = 3

    name = "whole network"
    runtime = "torch"
    lines_only = True
    for_images = True
    takes_pixels = True

    def fit_predict(self, problems: Sequence[Problem]) -> list[Floats]:
        from pmit_core.learners.fine_tuning import fine_tune

        return [fine_tune(self, problem) for problem in problems]

    def seconds(self, rows: int, columns: int) -> float:
        return 1 + 8 * rows * 3.5e-6 * self.size[0] * self.size[1]

    def images(self, x: np.ndarray) -> np.ndarray:
        """Rows of pixel values as images, mid-grey wherever a row has no values."""
        inside = np.unpackbits(np.frombuffer(self.region, np.uint8), count=self.size[0] * self.size[1])
        pixels = np.full((len(x), len(inside), 3), 128, dtype=np.uint8)
        pixels[:, np.argsort(inside, kind="stable")[: x.shape[1] // 3]] = x.reshape(len(x), x.shape[1] // 3, 3)
        return pixels.reshape(len(x), *self.size, 3)

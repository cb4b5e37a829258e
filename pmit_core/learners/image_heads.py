"""Learners for images that are heads on thousands of fixed features."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from pmit_core.arrays import Floats
from pmit_core.learners.auto import blend
from pmit_core.learners.base import Learner, Prediction, Problem, Traits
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
    description = "ridge regression on a frozen, pretrained ResNet-18's features of separate tiles"
    traits = Traits(reads="features", shares_rounds=True, within_search=True, lines_only=True)

    def for_region(self, mask: np.ndarray, labels: int) -> Self:
        return replace(self, label_columns=labels)

    def predict(self, problems: Sequence[Problem]) -> list[Prediction]:
        return [self._solve(problem) for problem in problems]

    def _solve(self, problem: Problem) -> Prediction:
        x, folds = np.vstack([problem.x, problem.x_new]) if len(problem.x_new) else problem.x, problem.folds()
        scales = _part_scales(problem, _REGION_WEIGHT)
        scales[: self.label_columns] *= _LABEL_SCALE
        if np.any(scales != 1):  # most fits are on Z as it is, which takes longer to copy than to fit
            x = x * scales
        parts, controls = [x], x.shape[1] - problem.tested_columns
        if problem.tested_columns:
            parts.append(x[:, controls:] if problem.is_residual else x[:, :controls])
        targets = np.tile(problem.y.astype(np.float64), (folds.max() + 2, 1))
        fits = [fit for part in parts for fit in Ridge(part, folds, problem.clusters is not None).fit(targets)]
        return blend(problem, fits or [np.zeros((len(targets), len(x)))], folds)


@dataclass(frozen=True)
class PixelRidge(RidgeHead):
    description = "ridge regression on pixel values"
    traits = replace(RidgeHead.traits, reads="thumbnails")


@dataclass(frozen=True)
class NetworkHead(Network):
    """The paper's two fully connected layers, on the frozen features."""

    layers: int = 1
    learning_rate: float = 0.001
    patience: int = 5

    name = "two-layer head"
    description = "two fully connected layers on a frozen, pretrained ResNet-18's features of separate tiles"
    traits = replace(Network.traits, reads="features", lines_only=True, additive_start=False)

    def fit_predict(self, problems: Sequence[Problem]) -> list[Floats]:
        weighted = []
        for problem in problems:
            # What Z left unexplained is sought mostly in the region, or the far wider Z would drown it.
            scales = _part_scales(problem, 10 if problem.is_residual else _REGION_WEIGHT)
            scales *= np.sqrt(_HEAD_INPUT_WEIGHT / (scales @ scales))
            weighted.append(replace(problem, x=problem.x * scales, x_new=problem.x_new * scales))
        return super().fit_predict(weighted)

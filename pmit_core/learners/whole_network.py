"""The paper's learner for images. Training lives in `fine_tuning`, which loads torch."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from pmit_core.arrays import Floats, Indices
from pmit_core.errors import InputError
from pmit_core.learners.base import PlainLearner, Problem, Traits
from pmit_core.learners.weights import RESNET18, Weights


@dataclass(frozen=True)
class WholeNetwork(PlainLearner):
    """ResNet-18 and two fully connected layers, all trained for every fit.

    It is given raw values: the pixels outside the region and then, for the model on X, those inside.
    """

    size: tuple[int, int] = (0, 0)
    region: bytes = b""
    """The mask, as packed bits."""
    epochs: int = 30
    patience: int = 3
    weights: Weights = RESNET18

    name = "whole network"
    description = "a pretrained ResNet-18 with two fully connected layers, all trained"
    traits = Traits("torch", reads="pixels", lines_only=True, stops_early=True)

    def for_region(self, mask: np.ndarray, labels: int) -> Self:
        if labels:
            raise InputError(
                "The whole network takes images only. Remove the other controls, or choose another learner."
            )
        return replace(self, size=(mask.shape[0], mask.shape[1]), region=np.packbits(mask).tobytes())

    def scaled(self, x: np.ndarray, rows: int, columns: Indices) -> Floats:
        return x

    def fit_predict(self, problems: Sequence[Problem]) -> list[Floats]:
        from pmit_core.learners.fine_tuning import fine_tune

        return [fine_tune(problem, self.images, self.weights, self.epochs, self.patience) for problem in problems]

    def images(self, x: np.ndarray) -> np.ndarray:
        """Rows of pixel values as images, mid-grey wherever a row has no values."""
        inside = np.unpackbits(np.frombuffer(self.region, np.uint8), count=self.size[0] * self.size[1])
        pixels = np.full((len(x), len(inside), 3), 128, dtype=np.uint8)
        pixels[:, np.argsort(inside, kind="stable")[: x.shape[1] // 3]] = x.reshape(len(x), x.shape[1] // 3, 3)
        return pixels.reshape(len(x), *self.size, 3)

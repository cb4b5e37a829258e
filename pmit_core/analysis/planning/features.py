"""Images to feature columns. Z describes the image with the region blanked, and W the region alone.

W is made from the region's pixels only. Features of the whole image would also carry the rest of it, and could
then stand in for what ĥ has missed there.
"""

import hashlib
from dataclasses import dataclass
from functools import cached_property
from math import ceil

import numpy as np
from PIL import Image

from pmit_core.data.images import blank
from pmit_core.learners.weights import RESNET18, Weights
from pmit_core.runtime.tasks import Task

_CHUNK = 64
_MARGIN = 8
_SMALLEST_SIDE = 16
_THUMBNAIL_PIXELS = 32 * 32


@dataclass(frozen=True, eq=False)
class Pixels:
    values: np.ndarray

    @cached_property
    def fingerprint(self) -> str:
        return f"{self.values.shape}{hashlib.sha256(np.ascontiguousarray(self.values).data).hexdigest()}"


def chunks(pixels: np.ndarray) -> list[Pixels]:
    return [Pixels(pixels[start : start + _CHUNK]) for start in range(0, len(pixels), _CHUNK)]


def feature_tasks(parts: list[Pixels], mask: np.ndarray, pretrained: bool) -> list[Task]:
    """Each task's result is the Z features and the W features of one chunk."""
    if pretrained:
        return [Task(resnet_features, part, (mask, RESNET18), "torch") for part in parts]
    return [Task(pixel_features, part, (mask,)) for part in parts]


def guessed_seconds(part: Pixels, pretrained: bool) -> float:
    return part.values.size * (2e-7 if pretrained else 1e-8)


def resnet_features(pixels: Pixels, mask: np.ndarray, weights: Weights) -> tuple[np.ndarray, np.ndarray]:
    from pmit_core.learners.resnet import embed

    region = _region_alone(pixels.values, mask, _MARGIN)
    rows, columns = (int(np.clip(round(side / 22), 1, 4)) for side in region.shape[1:3])
    return embed(blank(pixels.values, mask), weights), embed(region, weights, (rows, columns))


def pixel_features(pixels: Pixels, mask: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return _thumbnails(blank(pixels.values, mask)), _thumbnails(_region_alone(pixels.values, mask, 0))


def _region_alone(pixels: np.ndarray, mask: np.ndarray, margin: int) -> np.ndarray:
    """The box around the region, blank outside the region itself."""
    rows, columns = (
        slice(max(found[0] - margin, 0), max(found[-1] + 1 + margin, _SMALLEST_SIDE * bool(margin)))
        for found in (np.flatnonzero(mask.any(axis=1)), np.flatnonzero(mask.any(axis=0)))
    )
    return blank(pixels[:, rows, columns], ~mask[rows, columns])


def _thumbnails(pixels: np.ndarray) -> np.ndarray:
    factor = ceil((pixels.shape[1] * pixels.shape[2] / _THUMBNAIL_PIXELS) ** 0.5)
    return np.stack([np.asarray(Image.fromarray(image).reduce(factor), dtype=np.float32).ravel() for image in pixels])

"""Images as small copies, for the learner that needs no download: Z with the region blanked, and W the region alone."""

import hashlib
from dataclasses import dataclass
from functools import cached_property
from math import ceil

import numpy as np
from PIL import Image

from pmit_core.data.images import blank
from pmit_core.runtime.tasks import Task

_CHUNK = 64
"""So many images make one task, which is small enough to send to a worker."""
_THUMBNAIL_PIXELS = 32 * 32
"""A ridge regression on so many pixels stays quick."""


@dataclass(frozen=True, eq=False)
class Pixels:
    values: np.ndarray

    @cached_property
    def fingerprint(self) -> str:
        return f"{self.values.shape}{hashlib.sha256(np.ascontiguousarray(self.values).data).hexdigest()}"


def chunks(pixels: np.ndarray) -> list[Pixels]:
    return [Pixels(pixels[start : start + _CHUNK]) for start in range(0, len(pixels), _CHUNK)]


def thumbnail_tasks(parts: list[Pixels], mask: np.ndarray) -> list[Task]:
    return [Task(thumbnails, (part, mask)) for part in parts]


def thumbnails(pixels: Pixels, mask: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Z and W. W is the box around the region, blank outside the region itself."""
    rows, columns = (
        slice(found[0], found[-1] + 1) for found in map(np.flatnonzero, (mask.any(axis=1), mask.any(axis=0)))
    )
    region = blank(pixels.values[:, rows, columns], ~mask[rows, columns])
    return _reduced(blank(pixels.values, mask)), _reduced(region)


def _reduced(pixels: np.ndarray) -> np.ndarray:
    factor = ceil((pixels.shape[1] * pixels.shape[2] / _THUMBNAIL_PIXELS) ** 0.5)
    return np.stack([np.asarray(Image.fromarray(image).reduce(factor), dtype=np.float32).ravel() for image in pixels])

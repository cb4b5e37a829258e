"""Images as ResNet's features of tiles. Z is the tiles outside a region, and W those inside.

A tile is described from its own pixels alone. So one pass serves every region on the grid, and W cannot carry anything
of the rest of the image, with which it could stand in for what ĥ has missed there.
"""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from math import ceil

import numpy as np

from pmit_core.arrays import Indices
from pmit_core.data.images import ImageSet, grid
from pmit_core.data.images.regions import MID_GREY, Box, pixel_slices
from pmit_core.learners.tile_features import Tile, describe_tile
from pmit_core.learners.weights import RESNET18
from pmit_core.runtime.tasks import Task

_SMALLEST_SIDE = 128
"""Smaller images are enlarged, since a tile under 32 pixels would vanish in the network's strides."""

Place = tuple[slice, slice]


@dataclass(frozen=True, eq=False)
class Division:
    """How a region divides the tiles. A piece is the part of a tile that lies on one side of the region's edge."""

    outside: Indices
    inside: Indices
    outside_pieces: list[Task]
    inside_pieces: list[Task]


class Tiling:
    def __init__(self, images: ImageSet) -> None:
        self.images, self.shape = images, images.pixels.shape[1:3]
        self.places = self._places(grid.tiles(images.original_size))
        self._digest = hashlib.sha256(np.ascontiguousarray(images.pixels).data).hexdigest()

    def tasks(self) -> list[Task]:
        return [self._task(place, None) for place in self.places]

    def divide(self, mask: np.ndarray) -> Division:
        """Pieces are needed only for pixels that no whole tile on their side covers."""
        whole, pieces = [], []
        for side, spares in ((~mask, self._places(grid.base_tiles(self.images.original_size))), (mask, _over(mask))):
            numbers, uncovered = np.flatnonzero([side[place].all() for place in self.places]), side.copy()
            for number in numbers:
                uncovered[self.places[number]] = False
            whole.append(numbers)
            pieces.append([self._task(place, ~side[place]) for place in spares if uncovered[place].any()])
        return Division(whole[0], whole[1], pieces[0], pieces[1])

    def _places(self, boxes: Sequence[Box]) -> list[Place]:
        places = (pixel_slices(box, self.shape, self.images.original_size) for box in boxes)
        return [place for place in places if all(span.stop > span.start for span in place)]

    def _enlarged(self, place: Place) -> tuple[int, int]:
        scales = (max(1, _SMALLEST_SIDE / extent) for extent in self.shape)
        height, width = (round((span.stop - span.start) * scale) for span, scale in zip(place, scales, strict=True))
        return height, width

    def _task(self, place: Place, hidden: np.ndarray | None) -> Task:
        tile = Tile(self.images.pixels[:, *place], f"{self._digest} {self.images.pixels.shape} {place}")
        return Task(describe_tile, (tile, hidden, MID_GREY, self._enlarged(place), RESNET18))


def _over(mask: np.ndarray) -> list[Place]:
    """Overlapping places of a tile's size, laid over a region itself: the grid's would cut it into slivers."""
    spans = []
    for axis, extent in enumerate(mask.shape):
        held, side = np.flatnonzero(mask.any(axis=1 - axis)), ceil(2 * extent / grid.CELLS)
        first, last = int(held[0]), int(held[-1]) + 1 - side
        starts = np.linspace(first, last, 1 + ceil(2 * (last - first) / side)) if last > first else [(first + last) / 2]
        spans.append([slice(at, at + side) for at in np.clip(np.floor(starts), 0, extent - side).astype(int).tolist()])
    return list(product(spans[0], spans[1]))

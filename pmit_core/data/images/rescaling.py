"""Regions that keep their place in the frame when the images change their size."""

from collections.abc import Sequence

import numpy as np

from pmit_core.data.images.grid import face_regions
from pmit_core.data.images.placement import Size
from pmit_core.data.images.regions import Region, paper_regions


def rescaled(regions: Sequence[Region], old: Size, new: Size) -> tuple[Region, ...]:
    """A ready-made region becomes the ready-made one of the new size, free of rounding."""
    ready = {was: now for make in (face_regions, paper_regions) for was, now in zip(make(old), make(new), strict=True)}
    return tuple(ready.get(region) or _rescaled(region, old, new) for region in regions)


def is_ready_made(region: Region, size: Size) -> bool:
    return region in (*face_regions(size), *paper_regions(size))


def _rescaled(region: Region, old: Size, new: Size) -> Region:
    down, across = np.divide(new, old)
    if region.box:
        return Region(region.name, box=tuple(np.multiply(region.box, [down, down, across, across])))
    if region.polygon:
        return Region(region.name, polygon=tuple((x * across, y * down) for x, y in region.polygon))
    rows, edges = np.nonzero(np.diff(region.raster(new, old), prepend=False, append=False))
    return Region(region.name, runs=tuple(zip(rows[::2], edges[::2], edges[1::2], strict=True)))

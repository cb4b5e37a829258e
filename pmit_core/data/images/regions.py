"""Named parts of an image: boxes, polygons and uploaded masks."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from pmit_core.data.images.decode import decode_mask
from pmit_core.data.images.image_set import ImageSet
from pmit_core.errors import InputError
from pmit_core.phrases import dimensions

Box = tuple[int, int, int, int]
"""Top, bottom, left and right, without the ends."""

MID_GREY = 128
PAPER_SIDE = 128
PAPER_BOXES = {"eyes": (29, 57, 29, 100), "mouth": (74, 89, 40, 91), "corner": (0, 28, 0, 28)}

_SPAN = r"\s*([0-9]{1,9})\s*:\s*([0-9]{1,9})\s*"
_TYPED_REGION = re.compile(rf"\s*(\S.*?)\s*={_SPAN},{_SPAN}")


@dataclass(frozen=True, repr=False)
class Region:
    """A part of an image: one of three shapes, in the original images' pixels.

    Parameters
    ----------
    name : str
    box : (top, bottom, left, right), optional
        From 0 and without the end, like slices.
    polygon : sequence of (x, y), optional
        Pixel (row, column) spans x from column to column + 1, and y from row to row + 1.
    runs : sequence of (row, start, stop), optional
        A mask.

    Examples
    --------
    >>> from pmit_core import Question, Region
    >>> Question("age", regions=[Region("eyes", box=[29, 57, 29, 100])]).regions[0].box
    (29, 57, 29, 100)
    """

    name: str
    box: tuple[int, int, int, int] | None = None
    polygon: tuple[tuple[float, float], ...] | None = None
    runs: tuple[tuple[int, int, int], ...] | None = None

    def __post_init__(self) -> None:
        if sum(shape is not None for shape in (self.box, self.polygon, self.runs)) != 1:
            raise InputError(f'The region "{self.name}" needs exactly one of a box, a polygon and a mask.')
        # Lists and NumPy numbers become plain tuples, so that a region can be hashed, stored and pasted.
        try:
            if self.box is not None:
                top, bottom, left, right = (round(float(bound)) for bound in self.box)
                object.__setattr__(self, "box", (top, bottom, left, right))
            if self.polygon is not None:
                points = tuple((round(float(x) * 100) / 100, round(float(y) * 100) / 100) for x, y in self.polygon)
                object.__setattr__(self, "polygon", points)
            if self.runs is not None:
                object.__setattr__(self, "runs", tuple((int(row), int(a), int(b)) for row, a, b in self.runs))
        except (TypeError, ValueError, OverflowError) as error:
            raise InputError(
                f'The region "{self.name}" is malformed. A box is (top, bottom, left, right), a polygon\'s point is '
                "(x, y) and a run is (row, start, stop), all finite numbers."
            ) from error

    def __repr__(self) -> str:
        shape = next(shape for shape in ("box", "polygon", "runs") if getattr(self, shape) is not None)
        return f"Region({self.name!r}, {shape}={getattr(self, shape)!r})"

    def bounds(self) -> tuple[int, int, int, int]:
        """The smallest box around the region: top, bottom, left, right."""
        if self.box:
            return self.box
        if self.polygon:
            xs, ys = zip(*self.polygon, strict=True)
            return math.floor(min(ys)), math.ceil(max(ys)), math.floor(min(xs)), math.ceil(max(xs))
        if self.runs:
            rows, starts, stops = zip(*self.runs, strict=True)
            return min(rows), max(rows) + 1, min(starts), max(stops)
        return 0, 0, 0, 0

    def mask(self, images: ImageSet) -> np.ndarray:
        """Boolean (H, W) at the size of `images.pixels`: the pixels whose centres lie in the region."""
        self._check_bounds(images.original_size)
        mask = self.raster(images.pixels.shape[1:3], images.original_size)
        if not mask.any():
            raise InputError(f'The region "{self.name}" is empty: it holds no pixel of the image. Make it larger.')
        if mask.all():
            raise InputError(
                f'The region "{self.name}" covers the whole image, which leaves nothing to compare it with. '
                "Make it smaller."
            )
        return mask

    def raster(self, shape: Sequence[int], size: tuple[int, int]) -> np.ndarray:
        """The mask at any resolution, unchecked. `size` is that of the original images."""
        if self.polygon:
            ys, xs = map(_centres, shape, size)
            return _inside_polygon(self.polygon, xs, ys)
        mask = np.zeros(shape, bool)
        for box in self.boxes():
            mask[pixel_slices(box, shape, size)] = True
        return mask

    def boxes(self) -> list[Box]:
        """A box or a mask as rectangles: runs that lie directly below one another are joined."""
        joined: list[Box] = [self.box] if self.box else []
        for row, start, stop in sorted(self.runs or (), key=lambda run: (run[1:], run[0])):
            top = joined.pop()[0] if joined and joined[-1][1:] == (row, start, stop) else row
            joined.append((top, row + 1, start, stop))
        return joined

    def area(self) -> int:
        """In pixels; for a polygon, that of the box around it."""
        return sum((bottom - top) * (right - left) for top, bottom, left, right in self.boxes() or [self.bounds()])

    def moved(self, down: int, across: int) -> "Region":
        if self.box:
            top, bottom, left, right = self.box
            return Region(self.name, box=(top + down, bottom + down, left + across, right + across))
        if self.polygon:
            return Region(self.name, polygon=tuple((x + across, y + down) for x, y in self.polygon))
        return Region(self.name, runs=tuple((row + down, a + across, b + across) for row, a, b in self.runs or ()))

    def _check_bounds(self, size: tuple[int, int]) -> None:
        top, bottom, left, right = self.bounds()
        described = f'The region "{self.name}" (rows {top}:{bottom}, columns {left}:{right})'
        if top >= bottom or left >= right:
            raise InputError(f"{described} is empty. Each end must be greater than its start.")
        if self.polygon:  # a hand-drawn line may stray over the edge
            outside = bottom <= 0 or right <= 0 or top >= size[0] or left >= size[1]
        else:  # typed bounds that overshoot were probably meant for another size
            outside = top < 0 or left < 0 or bottom > size[0] or right > size[1]
        if outside:
            raise InputError(f"{described} reaches outside the image, which has {dimensions(size)}. Move it inside.")


def pixel_slices(box: Box, shape: Sequence[int], size: tuple[int, int]) -> tuple[slice, slice]:
    """The rows and columns of an array of this shape whose centres lie in a box of the original images."""
    ys, xs = map(_centres, shape, size)
    return slice(*ys.searchsorted(box[:2]).tolist()), slice(*xs.searchsorted(box[2:]).tolist())


def _centres(count: int, extent: int) -> np.ndarray:
    """The centres of `count` equal cells along `extent` pixels."""
    return (np.arange(count) + 0.5) * extent / count


def _inside_polygon(points: tuple[tuple[float, float], ...], xs: np.ndarray, ys: np.ndarray) -> np.ndarray:
    """By winding number, so that a lasso which overlaps itself leaves no hole."""
    winding = np.zeros((len(ys), len(xs)), int)
    for (x0, y0), (x1, y1) in pairwise((*points, points[0])):
        crossed = (ys >= y0) != (ys >= y1)
        if crossed.any():
            crossings = x0 + (ys[crossed] - y0) * (x1 - x0) / (y1 - y0)
            winding[crossed] += (xs < crossings[:, None]) * (1 if y1 > y0 else -1)
    return winding != 0


def parse_region(text: str) -> Region:
    """Read a box written as name=top:bottom,left:right."""
    match = _TYPED_REGION.fullmatch(text)
    if not match:
        raise InputError(f'Write a region as a name, rows and columns, like eyes=29:57,29:100; got "{text}".')
    top, bottom, left, right = map(int, match.groups()[1:])
    if top >= bottom or left >= right:
        raise InputError(f'The region "{text}" is empty. Each end must be greater than its start.')
    return Region(match[1], box=(top, bottom, left, right))


def region_from_mask(name: str, content: bytes, size: tuple[int, int]) -> Region:
    """The opaque part of an image file, or without transparency its light part, resized to `size` (H, W)."""
    try:
        levels = decode_mask(content)
    except InputError as error:
        raise InputError(f"The mask could not be read. {error} Save it as a black and white PNG.") from error
    # Halfway between the extremes, since segmentation tools write masks of 0 and 1.
    inside = levels > (float(levels.min()) + float(levels.max())) / 2
    if not inside.any():
        raise InputError("The mask is one colour all over. Paint the region white and the rest black.")
    rows, columns = (_centres(count, extent).astype(int) for count, extent in zip(size, inside.shape, strict=True))
    padded = np.pad(inside[np.ix_(rows, columns)], ((0, 0), (1, 1)))
    edge_rows, edges = np.nonzero(padded[:, 1:] != padded[:, :-1])
    if not edges.size:
        raise InputError(f"The mask's region vanishes at the images' size, {dimensions(size)}. Paint it larger.")
    return Region(name, runs=tuple(zip(edge_rows[::2], edges[::2], edges[1::2], strict=True)))


def paper_regions(size: tuple[int, int]) -> tuple[Region, ...]:
    """The paper's eyes, mouth and corner, scaled from 128 × 128 to `size` (H, W)."""

    def span(start: int, stop: int, extent: int) -> tuple[int, int]:
        first = min(round(start * extent / PAPER_SIDE), extent - 1)
        return first, max(first + 1, round(stop * extent / PAPER_SIDE))

    return tuple(
        Region(name, box=(*span(top, bottom, size[0]), *span(left, right, size[1])))
        for name, (top, bottom, left, right) in PAPER_BOXES.items()
    )


def blank(pixels: np.ndarray, mask: np.ndarray) -> np.ndarray:
    """A copy of one image (H, W, 3) or many (N, H, W, 3), mid-grey inside the mask."""
    blanked = pixels.copy()
    blanked[..., mask, :] = MID_GREY
    return blanked

"""Stored values of any depth to 8 bits, so that a picture is the same however it was stored.

A file of 16 bits may hold a camera's 12, and floating point has no white of its own. So all the images of one storage
type share one range from black to white, which is chosen among the usual ones once all of them have been seen.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from PIL import Image

from pmit_core.errors import InputError
from pmit_core.phrases import counted

# So few pixels of an image, if this much brighter than all the rest of the set, would turn the rest black.
_HOT_PIXELS, _HOT_MULTIPLE = 12, 2
_THUMBNAIL_SIDE, _THUMBNAILS_COMPARED = 16, 200
_OVERSHOOT = 0.1
"""Resampling leaves floating-point values a little beyond black and white."""


class Range(NamedTuple):
    black: float
    white: float

    @property
    def span(self) -> float:
        return float(self.white - self.black) or 1

    def levels(self, values: np.ndarray) -> np.ndarray:
        """From 0 to 255. Whole bits keep their upper eight, which undoes both a shift and a scaling from 8 bits."""
        above = np.subtract(values, self.black, dtype=np.float64 if values.itemsize > 2 else np.float32)
        if self.span > 255 and math.log2(self.span + 1).is_integer():
            return (above * (256 / (self.span + 1))).clip(0, 255).astype(np.uint8)
        return (above * (255 / self.span)).round().clip(0, 255).astype(np.uint8)

    def holds(self, low: float, high: float, slack: float = 0) -> bool:
        return self.black - slack * self.span <= low and high <= self.white + slack * self.span

    def loses_nothing(self, values: np.ndarray) -> bool:
        """Whether the values are 8-bit levels that were scaled or shifted to this range."""
        above, levels = values.astype(float) - self.black, self.levels(values).astype(float)
        # Whole numbers may have been rounded either way.
        rtol, atol = (max(1e-6, float(np.finfo(values.dtype).eps)), 0) if values.dtype.kind == "f" else (0, 0.999)
        is_scaled = np.allclose(above, levels * (self.span / 255), rtol, atol)
        return is_scaled or np.array_equal(above, levels * ((self.span + 1) / 256))


@dataclass(frozen=True)
class Samples:
    """An upright image as it is stored."""

    values: np.ndarray  # (H, W, 1 or 3)
    opacity: np.ndarray | None = None  # (H, W), uint8
    white_is_zero: bool = False
    premultiplied: bool = False

    @property
    def is_deep(self) -> bool:
        return self.values.dtype != np.uint8

    def within(self, ends: Range) -> "Samples":
        return replace(self, values=ends.levels(self.values))

    def pixels(self) -> np.ndarray:
        """Of 8-bit samples: (H, W, 3), with transparency laid on white."""
        values = self.values.repeat(3, axis=2) if self.values.shape[2] == 1 else self.values
        if self.opacity is None:
            return 255 - values if self.white_is_zero else values
        size, mode = (values.shape[1], values.shape[0]), "RGBa" if self.premultiplied else "RGBA"
        image = Image.frombytes(mode, size, np.dstack([values, self.opacity]).tobytes()).convert("RGBA")
        if self.white_is_zero:
            image = Image.fromarray(np.dstack([255 - np.asarray(image)[..., :3], self.opacity]))
        return np.asarray(Image.alpha_composite(Image.new("RGBA", size, "white"), image).convert("RGB"))


def check_finite(values: np.ndarray) -> None:
    if not np.isfinite(values).all():
        raise InputError("Some of its pixels are missing (NaN) or infinite.")


def usual_ranges(dtype: np.dtype) -> list[Range]:
    """Narrowest first."""
    bits = 8 * dtype.itemsize
    ranges = [Range(0, 2**depth - 1) for depth in (1, *range(8, 1 + (32 if dtype.kind == "f" else bits), 2))]
    if dtype.kind == "i":
        ranges += [Range(0, 2 ** (bits - 1) - 1)] * (bits > 8) + [Range(-(2 ** (bits - 1)), 2 ** (bits - 1) - 1)]
    return sorted(ranges + [Range(-1, 1)] * (dtype.kind == "f"), key=lambda one: one.span)


@dataclass
class Survey:
    """What the deep images of one storage type hold."""

    low: float = 0
    high: float = -np.inf
    usual_high: float = -np.inf  # without each image's few brightest pixels
    thumbnails: list[Samples] = field(default_factory=list)

    def add(self, samples: Samples) -> None:
        values, opacity = samples.values, samples.opacity
        check_finite(values)
        if (seen := values if opacity is None else values[opacity > 0]).size:
            beyond = min(_HOT_PIXELS * values.shape[2], seen.size - 1)
            self.low, self.high = min(self.low, float(seen.min())), max(self.high, float(seen.max()))
            self.usual_high = max(self.usual_high, float(np.partition(seen, -1 - beyond, axis=None)[-1 - beyond]))
        some = tuple(slice(None, None, 1 + side // _THUMBNAIL_SIDE) for side in values.shape[:2])
        opacity = None if opacity is None else opacity[some].copy()
        self.thumbnails.append(replace(samples, values=values[some].copy(), opacity=opacity))

    @property
    def dtype(self) -> np.dtype:
        return self.thumbnails[0].values.dtype

    def exact_ranges(self) -> list[Range]:
        """Those under which these are 8-bit pictures in a wider type."""
        extremes = np.array([high for high in (self.usual_high, self.high) if np.isfinite(high)]).astype(self.dtype)
        values = np.unique(np.concatenate([extremes, *(one.values.ravel() for one in self._compared())]))
        return [one for one in usual_ranges(self.dtype) if one.holds(self.low, self.high) and one.loses_nothing(values)]

    def possible_ranges(self, is_alone: bool) -> list[Range]:
        """Likeliest first. The values' own range stands in where they would fill under a quarter of a usual one."""
        if exact := self.exact_ranges():
            return exact
        is_hot = self.usual_high > self.low and self.high - self.low > _HOT_MULTIPLE * (self.usual_high - self.low)
        own = Range(self.low, max(self.low, self.usual_high if is_hot else self.high))
        slack = _OVERSHOOT if self.dtype.kind == "f" and not is_alone else 0
        usual = [one for one in usual_ranges(self.dtype) if one.holds(*own, slack)]
        if usual and 4 * own.span >= usual[0].span:
            return usual
        return [own, *usual] if is_alone else [*usual, own]

    def brightness(self, ends: Range) -> float:
        return float(np.mean([one.within(ends).pixels().mean() for one in self._compared()]))

    def _compared(self) -> list[Samples]:
        return self.thumbnails[:: 1 + len(self.thumbnails) // _THUMBNAILS_COMPARED]


def choose_ranges(surveys: Sequence[Survey], brightness: float | None) -> tuple[dict[np.dtype, Range], list[str]]:
    """Each storage type's range, and notes. `brightness` is the mean of the set's 8-bit images, if it has any.

    Where several ranges are possible in a mixed set, the one that fits the other images is taken. The usual ranges lie
    a factor of two or more apart, so this finds the depth and does not even out the pictures.
    """
    ranges, notes, is_alone = {}, [], brightness is None and len(surveys) == 1
    for survey in sorted(surveys, key=lambda one: (not one.exact_ranges(), one.dtype.kind != "f", one.dtype.name)):
        possible = survey.possible_ranges(is_alone)
        if brightness is None:
            chosen = possible[0]
            brightness = survey.brightness(chosen)
        else:
            misfits = [abs(np.log((1 + survey.brightness(one)) / (1 + brightness))) for one in possible]
            chosen = possible[int(np.argmin(misfits))]
        ranges[survey.dtype] = chosen
        if survey.high > chosen.white + _OVERSHOOT * chosen.span:
            notes.append(
                f"A few pixels as bright as {survey.high:g} were taken for faults of the sensor, and made white."
            )
        black, white = (f"{end:.0f}" if end % 1 == 0 else f"{end:g}" for end in chosen)
        notes.append(
            f"In {counted(len(survey.thumbnails), 'image')} stored as {survey.dtype.name}, {black} is black and "
            f"{white} is white."
        )
        if not is_alone and len(possible) > 1 and not survey.exact_ranges():
            notes[-1] += (
                " Their files do not say so, and the other images are stored differently. If that range is wrong, the "
                "storage can show as a finding: save all the images at one depth."
            )
    return ranges, notes

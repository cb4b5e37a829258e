"""Images of any size and depth to one uint8 array."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from PIL import Image

from pmit_core.data.images import limits
from pmit_core.data.images.decode import Header, decode, read_header
from pmit_core.data.images.depth import Range, Samples, Survey, choose_ranges
from pmit_core.data.images.sources import SourceFile
from pmit_core.errors import InputError
from pmit_core.phrases import counted, dimensions


@dataclass(frozen=True)
class Picture:
    """An image yet to be decoded. Either function may raise an InputError with the reason to leave it out."""

    name: str
    header: Callable[[], Header]
    samples: Callable[[int], Samples]  # given the longest side that is needed
    packed_bytes: int = 0

    @classmethod
    def from_file(cls, name: str, file: SourceFile) -> "Picture":
        return cls(name, lambda: read_header(file.read()), lambda side: decode(file.read(), side), file.size)

    def within(self, ends: Range) -> "Picture":
        return replace(self, samples=lambda side: self.samples(side).within(ends))

    def pixels(self, needed_side: int) -> np.ndarray:
        """Of a picture in 8 bits, as those of a `Stack` are."""
        return self.samples(needed_side).pixels()


@dataclass(frozen=True)
class Stack:
    pixels: np.ndarray
    pictures: list[Picture]
    original_size: tuple[int, int]
    size_notes: list[str]
    depth_notes: list[str]
    left_out: dict[str, str]
    stretched: int

    @property
    def files(self) -> list[str]:
        return [picture.name for picture in self.pictures]


def stack_pictures(pictures: Sequence[Picture], size: tuple[int, int] | None = None) -> Stack:
    """Decode at `size`, by default the most common one, holding one full-size image at a time."""
    limits.check_image_count(len(pictures))
    limits.check_unpacked_size(sum(picture.packed_bytes for picture in pictures))
    headers, left_out = {}, {}
    for picture in pictures:
        try:
            headers[picture.name] = picture.header()
        except InputError as error:
            left_out[picture.name] = str(error)
    if not headers:
        raise _nothing_readable(left_out)

    original_size = size or _most_common([header.size for header in headers.values()])
    height, width = _scaled_down(original_size)
    limits.check_array_size(len(headers) * height * width * 3)
    pixels = np.empty((len(headers), height, width, 3), np.uint8)
    kept: list[Picture] = []
    surveys: dict[np.dtype, Survey] = {}
    deep: dict[int, np.dtype] = {}
    for picture in (picture for picture in pictures if picture.name in headers):
        try:
            samples = picture.samples(max(height, width))
            if samples.is_deep:
                surveys.setdefault(samples.values.dtype, Survey()).add(samples)
                deep[len(kept)] = samples.values.dtype
            else:
                pixels[len(kept)] = _resized(samples.pixels(), height, width)
            kept.append(picture)
        except InputError as error:
            left_out[picture.name] = str(error)
    if not kept:
        raise _nothing_readable(left_out)

    # Deep images are decoded again once their range is known. From 8 bits on, all take the same path and round alike.
    means = [pixels[position].mean() for position in range(len(kept)) if position not in deep] if deep else []
    used = [survey for survey in surveys.values() if survey.thumbnails]
    ranges, depth_notes = choose_ranges(used, float(np.mean(means)) if means else None)
    for position, dtype in deep.items():
        kept[position] = kept[position].within(ranges[dtype])
        pixels[position] = _resized(kept[position].pixels(max(height, width)), height, width)

    own = [headers[picture.name] for picture in kept]
    stretched = sum(_is_stretched(header.size, original_size) for header in own)
    size_notes = _size_notes(own, original_size)
    return Stack(pixels[: len(kept)], kept, original_size, size_notes, depth_notes, left_out, stretched)


def _nothing_readable(left_out: Mapping[str, str]) -> InputError:
    file, reason = next(iter(left_out.items()))
    return InputError(f"No image could be read. For example, {file}: {reason} Save the images again as PNG or JPEG.")


def _most_common(sizes: Sequence[tuple[int, int]]) -> tuple[int, int]:
    """Of sizes that are equally common, as when every crop differs, the middle one by area."""
    counts = Counter(sizes)
    most = max(counts.values())
    tied = sorted((size for size in counts if counts[size] == most), key=lambda size: (size[0] * size[1], size))
    return tied[len(tied) // 2]


def _scaled_down(size: tuple[int, int]) -> tuple[int, int]:
    factor = min(1, limits.MAX_SIDE / max(size))
    return max(1, round(size[0] * factor)), max(1, round(size[1] * factor))


def _resized(image: np.ndarray, height: int, width: int) -> np.ndarray:
    if image.shape[:2] == (height, width):
        return image
    return np.asarray(Image.fromarray(image).resize((width, height), Image.Resampling.BICUBIC))


def _is_stretched(own: tuple[int, int], size: tuple[int, int]) -> bool:
    return abs(own[0] * size[1] / (own[1] * size[0]) - 1) > 0.05


def _size_notes(headers: Sequence[Header], size: tuple[int, int]) -> list[str]:
    notes = []
    if others := [header.size for header in headers if header.size != size]:
        notes.append(f"Resized {counted(len(others), 'image')} to {dimensions(size)}.")
    if stretched := sum(_is_stretched(other, size) for other in others):
        notes.append(
            f"Stretched {counted(stretched, 'image')} of another shape. "
            "Check that a region covers the same thing in every image."
        )
    if _scaled_down(size) != size:
        notes.append(
            f"The images are analysed at {dimensions(_scaled_down(size))}. "
            f"Regions are given in the original {dimensions(size)}."
        )
    if several := sum(header.has_more_frames for header in headers):
        notes.append(f"Used only the first page or frame of {counted(several, 'file')}.")
    return notes

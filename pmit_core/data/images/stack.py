"""Images of any size and depth to one uint8 array."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from PIL import Image

from pmit_core.data.images import limits
from pmit_core.data.images.decode import Header, decode, read_header
from pmit_core.data.images.sources import SourceFile
from pmit_core.errors import InputError
from pmit_core.phrases import counted, dimensions

# So few pixels of an image, if this much brighter than all the rest of the set, would turn the rest black.
_HOT_PIXELS, _HOT_MULTIPLE = 12, 2


@dataclass(frozen=True)
class Picture:
    """An image yet to be decoded. Either function may raise an InputError with the reason to leave it out."""

    name: str
    header: Callable[[], Header]
    pixels: Callable[[int], np.ndarray]  # given the longest side that is needed; as `decode` returns them
    packed_bytes: int = 0

    @classmethod
    def from_file(cls, name: str, file: SourceFile) -> "Picture":
        return cls(name, lambda: read_header(file.read()), lambda side: decode(file.read(), side), file.size)


@dataclass(frozen=True)
class Stack:
    pixels: np.ndarray
    files: list[str]
    original_size: tuple[int, int]
    notes: list[str]
    left_out: dict[str, str]
    stretched: int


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
    files: list[str] = []
    deep: dict[int, np.ndarray] = {}  # these wait until the range of the whole set is known
    low = high = usual_high = 0.0
    for picture in (picture for picture in pictures if picture.name in headers):
        try:
            image = picture.pixels(max(height, width))
            if image.dtype != np.uint8 and not np.isfinite(image).all():
                raise InputError("Some of its pixels are missing (NaN) or infinite.")
        except InputError as error:
            left_out[picture.name] = str(error)
            continue
        if image.dtype == np.uint8:
            pixels[len(files)] = _resized(image, height, width)
        else:
            if not deep:
                limits.check_array_size((len(headers) - len(files)) * height * width * image[0, 0].nbytes)
            low, high = min(low, float(image.min())), max(high, float(image.max()))
            beyond = min(_HOT_PIXELS * image.shape[2], image.size - 1)
            usual_high = max(usual_high, float(np.partition(image, -1 - beyond, axis=None)[-1 - beyond]))
            deep[len(files)] = _resized(image, height, width)
        files.append(picture.name)
    if not files:
        raise _nothing_readable(left_out)

    notes = _size_notes([headers[file] for file in files], original_size)
    stretched = sum(_is_stretched(headers[file].size, original_size) for file in files)
    if usual_high > low and high - low > _HOT_MULTIPLE * (usual_high - low):
        notes.append(f"A few pixels as bright as {high:g} were taken for faults of the sensor, and made white.")
        high = usual_high
    for position, image in deep.items():
        pixels[position] = ((image - low) * (255 / (high - low or 1))).round().clip(0, 255)
    if deep:
        notes.append(
            f"Scaled {counted(len(deep), 'image')} of more than 8 bits by one factor: "
            f"{low:g} is black and {high:g} is white."
        )
    return Stack(pixels[: len(files)], files, original_size, notes, left_out, stretched)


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
    def resize(plane: np.ndarray) -> np.ndarray:
        return np.asarray(Image.fromarray(plane).resize((width, height), Image.Resampling.BICUBIC))

    if image.shape[:2] == (height, width):
        return image
    if image.dtype == np.uint8 and image.shape[2] == 3:
        return resize(image)
    return np.dstack([resize(image[..., channel]) for channel in range(image.shape[2])])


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

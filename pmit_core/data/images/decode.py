"""One image file to an upright array. An InputError here holds the reason for leaving that file out."""

import io
import math
import re
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from typing import NamedTuple

import numpy as np
from PIL import ExifTags, Image, ImageFile, ImageOps

from pmit_core.data.images import limits
from pmit_core.data.images.depth import Range, Samples
from pmit_core.data.images.tiff import Tiff
from pmit_core.errors import InputError

# Named, so that a file's content cannot reach Pillow's other readers, one of which starts Ghostscript.
_FORMATS = ("JPEG", "PNG", "TIFF", "WEBP", "BMP", "GIF", "PPM")
_QUARTER_TURNS = (5, 6, 7, 8)  # EXIF orientations that swap height and width
_16_BITS = Range(0, 65535)


class Header(NamedTuple):
    size: tuple[int, int]  # (H, W), upright
    has_more_frames: bool = False


def read_header(content: bytes) -> Header:
    with _opened(content) as image:
        if isinstance(image, Tiff):
            return Header(image.size, bool(image.tags.next))
        width, height = image.size
        # The base class's getexif, since PNG's own decodes the image. A TIFF reports its upright size already.
        if image.format != "TIFF" and Image.Image.getexif(image).get(ExifTags.Base.Orientation) in _QUARTER_TURNS:
            width, height = height, width
        # A phone's JPEG (MPO) carries previews, which are not frames to the user.
        return Header((height, width), image.format != "MPO" and getattr(image, "is_animated", False))


def decode(content: bytes, needed_side: int | None = None) -> Samples:
    with _opened(content) as image:
        if isinstance(image, Tiff):
            return image.samples()
        if image.format == "PNG" and ";16" in str(image.tile[0].args):
            return _deep_png(image, content)
        if image.format == "PPM" and (white := _ppm_white(image)) > 255:
            return _deep_ppm(image, content, white)
        if needed_side:
            image.draft(None, (2 * needed_side, 2 * needed_side))  # a large JPEG decodes much faster at reduced size
        upright = _upright(image)
        if upright.mode.startswith(("I", "F")):
            return Samples(np.asarray(upright, np.float32)[..., None])
        if upright.has_transparency_data:
            values = np.asarray(upright.convert("RGBA"))
            return Samples(values[..., :3], values[..., 3])
        return Samples(np.asarray(upright if upright.mode == "RGB" else upright.convert("RGB")))


def decode_mask(content: bytes) -> np.ndarray:
    """(H, W), higher inside the region: the opacity if that varies, else the brightness."""
    samples = decode(content)
    if samples.opacity is not None and samples.opacity.min() < 128 <= samples.opacity.max():
        return samples.opacity
    if samples.is_deep:
        samples = samples.within(Range(float(samples.values.min()), float(samples.values.max())))
    return samples.pixels().mean(axis=2, dtype=np.float32)


@contextmanager
def _opened(content: bytes) -> Iterator[ImageFile.ImageFile | Tiff]:
    too_large = f"It has more than {limits.MAX_IMAGE_PIXELS / 1e6:g} million pixels, the limit for one image."
    if not content:
        raise InputError("The file is empty.")
    try:
        tiff = Tiff.beyond_pillow(content)
        with nullcontext(tiff) if tiff else Image.open(io.BytesIO(content), formats=_FORMATS) as image:
            if math.prod(image.size) > limits.MAX_IMAGE_PIXELS:
                raise InputError(too_large)
            yield image
    except InputError:
        raise
    except Image.DecompressionBombError as error:
        raise InputError(too_large) from error
    except Image.UnidentifiedImageError as error:
        raise InputError("It is damaged, or not an image in a supported format.") from error
    except Exception as error:  # Pillow's decoders raise many types on damaged data
        raise InputError("The image is damaged or cut short.") from error


def _upright(image: Image.Image) -> Image.Image:
    ImageOps.exif_transpose(image, in_place=True)
    return image


def _deep_png(image: ImageFile.ImageFile, content: bytes) -> Samples:
    """Pillow keeps only the high byte of 16-bit colour or alpha, which leaves a 12-bit camera 16 levels."""

    def unpacked(raw_mode: str) -> np.ndarray:
        with Image.open(io.BytesIO(content), formats=["PNG"]) as again:
            again.tile = [tile._replace(args=raw_mode) for tile in again.tile]
            return np.atleast_3d(np.asarray(_upright(again))).astype(np.uint16)

    raw_mode = str(image.tile[0].args)
    if raw_mode == "I;16B":
        values = unpacked(raw_mode)
    elif raw_mode == "LA;16B":
        both = unpacked("RGBA")  # a pixel's four bytes, as they are
        values = both[..., 0::2] * 256 + both[..., 1::2]
    else:  # the other byte order gives the low byte
        values = unpacked(raw_mode) * 256 + unpacked(raw_mode.replace("16B", "16L"))
    if values.shape[2] in (2, 4):
        return Samples(values[..., :-1], _16_BITS.levels(values[..., -1]))
    if (clear := image.info.get("transparency")) is not None:
        return Samples(values, 255 * (values != clear).any(axis=2).astype(np.uint8))
    return Samples(values)


def _ppm_white(image: ImageFile.ImageFile) -> int:
    """The header's highest value. Pillow passes it on only where its own fast decoders do not apply."""
    tile = image.tile[0]
    if tile.codec_name != "raw" and isinstance(tile.args, tuple):
        return int(tile.args[-1])
    return 65535 if image.mode == "I" else 255


def _deep_ppm(image: ImageFile.ImageFile, content: bytes, white: int) -> Samples:
    """Pillow would reduce colour to 8 bits, and leave grey at 16."""
    shape, tile = (image.height, image.width, len(image.getbands())), image.tile[0]
    if tile.codec_name == "ppm_plain":
        values = np.array(re.sub(rb"#.*", b"", content[tile.offset :]).split()[: math.prod(shape)])
    else:
        values = np.frombuffer(content, ">u2", math.prod(shape), tile.offset)
    samples = Samples(values.astype(np.uint16).reshape(shape))
    return samples if white == _16_BITS.white else samples.within(Range(0, white))

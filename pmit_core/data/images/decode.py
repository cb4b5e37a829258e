"""One image file to an upright array. An InputError here holds the reason for leaving that file out."""

import io
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np
from PIL import ExifTags, Image, ImageFile, ImageOps

from pmit_core.data.images import limits
from pmit_core.errors import InputError

# Named, so that a file's content cannot reach Pillow's other readers, one of which starts Ghostscript.
_FORMATS = ("JPEG", "PNG", "TIFF", "WEBP", "BMP", "GIF", "PPM")
_QUARTER_TURNS = (5, 6, 7, 8)  # EXIF orientations that swap height and width
_OTHER_BYTE_ORDER = {
    "RGB;16B": "RGB;16L",
    "RGB;16L": "RGB;16B",
    "RGB;16N": "RGB;16B" if sys.byteorder == "little" else "RGB;16L",
}


class Header(NamedTuple):
    size: tuple[int, int]  # (H, W), upright
    has_more_frames: bool = False


def read_header(content: bytes) -> Header:
    with _opened(content) as image:
        width, height = image.size
        # The base class's getexif, since PNG's own decodes the image. A TIFF reports its upright size already.
        if image.format != "TIFF" and Image.Image.getexif(image).get(ExifTags.Base.Orientation) in _QUARTER_TURNS:
            width, height = height, width
        # A phone's JPEG (MPO) carries previews, which are not frames to the user.
        return Header((height, width), image.format != "MPO" and getattr(image, "is_animated", False))


def decode(content: bytes, needed_side: int) -> np.ndarray:
    """(H, W, 1 or 3): uint8 with transparency laid on white, or, above 8 bits, float32 of the stored values."""
    with _opened(content) as image:
        image.draft(None, (2 * needed_side, 2 * needed_side))  # a large JPEG decodes much faster at reduced size
        if _is_deep_colour(image):
            return _deep_colour(image, content)
        return _as_array(_upright(image))


def decode_mask(content: bytes) -> np.ndarray:
    """(H, W), higher inside the region: the opacity if that varies, else the brightness."""
    with _opened(content) as image:
        upright = _upright(image)
        if upright.has_transparency_data and not _is_deep_grey(upright):
            opacity = np.asarray(upright.convert("RGBA").getchannel("A"))
            if opacity.min() < 128 <= opacity.max():
                return opacity
        return _as_array(upright).mean(axis=2, dtype=np.float32)


@contextmanager
def _opened(content: bytes) -> Iterator[ImageFile.ImageFile]:
    too_large = f"It has more than {limits.MAX_IMAGE_PIXELS / 1e6:g} million pixels, the limit for one image."
    if not content:
        raise InputError("The file is empty.")
    try:
        with Image.open(io.BytesIO(content), formats=_FORMATS) as image:
            if image.width * image.height > limits.MAX_IMAGE_PIXELS:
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


def _as_array(image: Image.Image) -> np.ndarray:
    if _is_deep_grey(image):
        return np.asarray(image).astype(np.float32)[..., None]
    if image.has_transparency_data:
        image = Image.alpha_composite(Image.new("RGBA", image.size, "white"), image.convert("RGBA"))
    return np.asarray(image if image.mode == "RGB" else image.convert("RGB"))


def _is_deep_grey(image: Image.Image) -> bool:
    return image.mode.startswith(("I", "F"))


def _raw_mode(decoder_arguments: object) -> str:
    return str(decoder_arguments[0] if isinstance(decoder_arguments, tuple) else decoder_arguments)


def _is_deep_colour(image: ImageFile.ImageFile) -> bool:
    return bool(image.tile) and all(_raw_mode(tile.args) in _OTHER_BYTE_ORDER for tile in image.tile)


def _deep_colour(image: ImageFile.ImageFile, content: bytes) -> np.ndarray:
    """Pillow keeps only the high byte of 16-bit colour, which leaves a 12-bit camera 16 levels.

    Decoding again in the other byte order gives the low byte.
    """
    with _opened(content) as again:
        for position, tile in enumerate(again.tile):
            mode = _OTHER_BYTE_ORDER[_raw_mode(tile.args)]
            again.tile[position] = tile._replace(args=(mode, *tile.args[1:]) if isinstance(tile.args, tuple) else mode)
        return np.asarray(_upright(image)).astype(np.float32) * 256 + np.asarray(_upright(again))

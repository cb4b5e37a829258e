"""The TIFFs whose tags Pillow refuses or ignores: deep, signed or planar ones, and grey with extra samples.

Pillow still parses the tags and decompresses. What the bytes mean is worked out here, in one way for every depth.
"""

import io
import math
import struct
from dataclasses import dataclass
from itertools import product

import numpy as np
from PIL import Image, TiffImagePlugin
from PIL.ExifTags import Base as Tag

from pmit_core.data.images import limits
from pmit_core.data.images.depth import Range, Samples
from pmit_core.errors import InputError

_WHITE_IS_ZERO, _BLACK_IS_ZERO, _RGB, _PALETTE, _CMYK = 0, 1, 2, 3, 5
_COLOURS = {_WHITE_IS_ZERO: 1, _BLACK_IS_ZERO: 1, _RGB: 3, _PALETTE: 1, _CMYK: 4}
_KINDS = {1: "u", 2: "i", 3: "f", 4: "u"}
_DEPTHS = {"u": (*range(1, 17), 32, 64), "i": (8, 16, 32, 64), "f": (16, 32, 64)}
_UNCOMPRESSED = 1
_LOSSLESS = (_UNCOMPRESSED, 5, 8, 32773, 32946, 34925, 50000)  # LZW, Deflate, PackBits, Deflate again, LZMA, Zstandard
_PREMULTIPLIED, _ALPHA = 1, 2
_UNSUPPORTED = "This kind of TIFF is not supported. Save it as PNG, or as a TIFF in grey or RGB without compression."


@dataclass(frozen=True)
class Tiff:
    """The first page."""

    content: bytes
    tags: TiffImagePlugin.ImageFileDirectory_v2

    @classmethod
    def beyond_pillow(cls, content: bytes) -> "Tiff | None":
        """None for any file that Pillow reads rightly."""
        if not content.startswith((b"II*\0", b"MM\0*", b"II+\0")):
            return None
        stream = io.BytesIO(content)
        tags = TiffImagePlugin.ImageFileDirectory_v2(stream.read(16 if content.startswith(b"II+") else 8))
        stream.seek(tags.next)
        tags.load(stream)
        tiff = cls(content, tags)
        is_deep = tiff.bits > 8 or tiff.kind != "u"
        if tiff.photometric not in _COLOURS or tiff.one(Tag.Compression) not in _LOSSLESS:
            if is_deep:
                raise InputError(_UNSUPPORTED)
            return None
        is_odd_grey = _COLOURS[tiff.photometric] == 1 and (tiff.count > 1 or Tag.PhotometricInterpretation not in tags)
        return tiff if is_deep or is_odd_grey or tiff.is_planar else None

    def all(self, tag: int) -> tuple[int, ...]:
        values = self.tags.get(tag, ())
        return tuple(values) if isinstance(values, tuple | bytes) else (values,)

    def one(self, tag: int, default: int = 1) -> int:
        return next(iter(self.all(tag)), default)

    @property
    def bits(self) -> int:
        return self.one(Tag.BitsPerSample)

    @property
    def kind(self) -> str:
        return _KINDS.get(self.one(Tag.SampleFormat), "")

    @property
    def count(self) -> int:
        return self.one(Tag.SamplesPerPixel)

    @property
    def photometric(self) -> int:
        return self.one(Tag.PhotometricInterpretation, _BLACK_IS_ZERO if self.bits > 1 else _WHITE_IS_ZERO)

    @property
    def is_planar(self) -> bool:
        return self.one(Tag.PlanarConfiguration) == 2

    @property
    def size(self) -> tuple[int, int]:
        """(H, W), upright."""
        height, width = self.tags[Tag.ImageLength], self.tags[Tag.ImageWidth]
        return (width, height) if self.one(Tag.Orientation) in (5, 6, 7, 8) else (height, width)

    def samples(self) -> Samples:
        stored, colours = _upright(self._stored(), self.one(Tag.Orientation)), _COLOURS[self.photometric]
        full = Range(0, 1) if self.kind == "f" else Range(0, 2 ** (self.bits - (self.kind == "i")) - 1)
        values = stored[..., :colours]
        if self.photometric == _PALETTE:
            values = Range(0, 65535).levels(np.reshape(self.all(Tag.ColorMap), (3, -1)).T)[values[..., 0]]
        elif self.photometric == _CMYK:
            inks = Image.frombytes("CMYK", (values.shape[1], len(values)), full.levels(values).tobytes())
            values = np.asarray(inks.convert("RGB"))
        elif self.bits % 8:  # such a depth is the camera's own, and no mere container
            values = full.levels(values)
        extra = self.one(Tag.ExtraSamples, _ALPHA) if self.count > colours else None
        opacity = full.levels(stored[..., colours]) if extra in (_PREMULTIPLIED, _ALPHA) else None
        return Samples(values, opacity, self.photometric == _WHITE_IS_ZERO, extra == _PREMULTIPLIED)

    def _stored(self) -> np.ndarray:
        """(H, W, samples), put together from strips or tiles."""
        if self.bits not in _DEPTHS.get(self.kind, ()) or len(set(self.all(Tag.BitsPerSample))) > 1:
            raise InputError(_UNSUPPORTED)
        height, width, is_tiled = self.tags[Tag.ImageLength], self.tags[Tag.ImageWidth], Tag.TileOffsets in self.tags
        rows = self.one(Tag.TileLength) if is_tiled else min(height, self.one(Tag.RowsPerStrip, height))
        columns, together = self.one(Tag.TileWidth, width), 1 if self.is_planar else self.count
        dtype = np.dtype(f"{self.kind}{math.ceil(self.bits / 8)}")
        if max(height, rows) * max(width, columns) * self.count * dtype.itemsize > 2 * limits.MAX_FILE_BYTES:
            raise InputError(f"It unpacks to over {limits.in_bytes(2 * limits.MAX_FILE_BYTES)}. Save it smaller.")
        offsets = self.all(Tag.TileOffsets if is_tiled else Tag.StripOffsets)
        lengths = self.all(Tag.TileByteCounts if is_tiled else Tag.StripByteCounts)
        stored = np.empty((height, width, self.count), dtype)
        corners = product(range(0, self.count, together), range(0, height, rows), range(0, width, columns))
        for at, (first, top, left) in enumerate(corners):
            part = stored[top : top + rows, left : left + columns, first : first + together]
            shape = rows if is_tiled else len(part), math.ceil(columns * together * self.bits / 8)
            data = self._decompressed(offsets[at], lengths[at] if lengths else math.prod(shape), math.prod(shape))
            part[:] = self._numbers(data.reshape(shape), dtype, columns, together)[: len(part), : part.shape[1]]
        return stored

    def _decompressed(self, offset: int, length: int, size: int) -> np.ndarray:
        """Pillow has no call for this, so it is given the strip as a TIFF of one row of bytes."""
        compression, fill_order = self.one(Tag.Compression), self.one(Tag.FillOrder)
        if (compression, fill_order) == (_UNCOMPRESSED, 1):
            return np.frombuffer(self.content, np.uint8, size, offset)
        data = self.content[offset : offset + length]
        tags = {
            Tag.ImageWidth: size,
            Tag.ImageLength: 1,
            Tag.BitsPerSample: 8,
            Tag.Compression: compression,
            Tag.PhotometricInterpretation: _BLACK_IS_ZERO,
            Tag.FillOrder: fill_order,
            Tag.StripOffsets: 8,
            Tag.StripByteCounts: len(data),
        }
        entries = b"".join(struct.pack("<HHII", tag, 4, 1, value) for tag, value in tags.items())
        file = b"II*\0" + struct.pack("<I", 8 + len(data)) + data + struct.pack("<H", len(tags)) + entries + bytes(4)
        with Image.open(io.BytesIO(file), formats=["TIFF"]) as row:
            return np.frombuffer(row.tobytes(), np.uint8)

    def _numbers(self, data: np.ndarray, dtype: np.dtype, columns: int, together: int) -> np.ndarray:
        """(rows, columns, together), from rows of bytes."""
        rows = len(data)
        predictor = self.one(Tag.Predictor) if self.one(Tag.Compression) != _UNCOMPRESSED else 1
        if predictor not in (1, 2, 3) or (predictor > 1 and self.bits % 8):
            raise InputError(_UNSUPPORTED)
        if self.bits % 8:
            bits = np.unpackbits(data, axis=1, count=columns * together * self.bits)
            return bits.reshape(rows, columns, together, self.bits) @ (2 ** np.arange(self.bits)[::-1]).astype(dtype)
        if predictor == 3:  # differences of bytes, with each row's highest bytes first
            planes = data.reshape(rows, -1, together).cumsum(axis=1, dtype=np.uint8).reshape(rows, dtype.itemsize, -1)
            return planes.transpose(0, 2, 1).copy().view(dtype.newbyteorder(">")).reshape(rows, columns, together)
        order = "<" if self.content.startswith(b"II") else ">"
        words = data.view(f"{order}u{dtype.itemsize}").astype(f"u{dtype.itemsize}").reshape(rows, columns, together)
        return (words.cumsum(axis=1, dtype=words.dtype) if predictor == 2 else words).view(dtype)


def _upright(values: np.ndarray, orientation: int) -> np.ndarray:
    if orientation in (5, 6, 7, 8):
        values = values.swapaxes(0, 1)
    return values[:: -1 if orientation in (3, 4, 7, 8) else 1, :: -1 if orientation in (2, 3, 6, 7) else 1]

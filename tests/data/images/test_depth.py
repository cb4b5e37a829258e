"""A picture is the same at every depth. Pillow cannot write most of these files, so they are built by hand."""

import io
import struct
import zlib
from functools import partial

import numpy as np
import pytest
from PIL import Image, ImageOps

from benchmarks.snapshots import pasted
from pmit_core import ImageOptions, read_images
from pmit_core.data.images import drawn_faces, region_from_mask
from tests.data.images.builders import encoded

RNG = np.random.default_rng(0)
GREY, COLOUR = (RNG.integers(0, 140, (4, 18, 20, channels), dtype=np.uint8) for channels in (1, 3))
ALPHA = RNG.integers(0, 256, (18, 20, 1), dtype=np.uint8)


def png(values, *chunks):
    def chunk(kind, data):
        return struct.pack(">I", len(data)) + kind + data + struct.pack(">I", zlib.crc32(kind + data))

    height, width, channels = values.shape
    header = struct.pack(">IIBBBBB", width, height, 8 * values.itemsize, (0, 4, 2, 6)[channels - 1], 0, 0, 0)
    rows = b"".join(b"\0" + row.astype(values.dtype.newbyteorder(">")).tobytes() for row in values)
    parts = (b"IHDR", header), *chunks, (b"IDAT", zlib.compress(rows)), (b"IEND", b"")
    return b"\x89PNG\r\n\x1a\n" + b"".join(chunk(*part) for part in parts)


def tiff(values, order="<", planar=False, deflate=False, bits=None, tags=None):
    """In strips of 7 rows. Deflated whole numbers are stored as differences."""
    height, width, count = values.shape

    def strip(part):
        if bits:
            digits = part[..., None] >> np.arange(bits)[::-1] & 1
            return np.packbits(digits.reshape(len(part), -1), axis=1).tobytes()
        part = np.diff(part, axis=1, prepend=part[:, :1] * 0) if predictor == 2 else part
        data = part.astype(values.dtype.newbyteorder(order)).tobytes()
        return zlib.compress(data) if deflate else data

    predictor = 2 if deflate and values.dtype.kind != "f" else 1
    planes = np.dsplit(values, count) if planar else [values]
    strips = [strip(plane[top : top + 7]) for plane in planes for top in range(0, height, 7)]
    lengths, depth = [len(one) for one in strips], bits or 8 * values.itemsize
    own = {256: width, 257: height, 258: [depth] * count, 259: 8 if deflate else 1, 262: 1 + (count > 2), 277: count}
    own |= {273: 8 + np.cumsum([0, *lengths[:-1]]), 278: 7, 279: lengths, 284: 1 + planar, 317: predictor}
    own |= {339: "uif".index(values.dtype.kind) + 1} | ({338: 2} if count in (2, 4) else {}) | (tags or {})
    body, entries = b"".join(strips), []
    for tag, numbers in sorted(own.items()):
        data = np.array(numbers, f"{order}u4").tobytes()
        place = data if len(data) == 4 else struct.pack(f"{order}I", 8 + len(body))
        entries.append(struct.pack(f"{order}HHI", tag, 4, len(data) // 4) + place)
        body += data
    header = (b"II" if order == "<" else b"MM") + struct.pack(f"{order}HI", 42, 8 + len(body))
    return header + body + struct.pack(f"{order}H", len(entries)) + b"".join(entries) + bytes(4)


def pnm(values, white=65535, plain=False):
    header = f"P{(2 if plain else 5) + (values.shape[2] == 3)} {values.shape[1]} {len(values)} {white}\n"
    return header.encode() + (" ".join(map(str, values.ravel())).encode() if plain else values.astype(">u2").tobytes())


def stored(picture, white, dtype="u2", black=0):
    values = black + picture / 255 * (white - black)
    return (values if np.dtype(dtype).kind == "f" else values.round()).astype(dtype)


def read(contents, **options):
    files = [(f"{place}.png", content) for place, content in enumerate(contents)]
    images = read_images(files, ImageOptions("names", **options))
    assert not images.left_out
    return images


def same(contents, twins):
    np.testing.assert_array_equal(read(contents).pixels, read(twins).pixels)


WAYS = {
    "PNG": lambda one: png(stored(one, 65535)),
    "PNG with a low byte of its own": lambda one: png(one * np.uint16(256) + RNG.integers(0, 256, one.shape, "u2")),
    "12 bits in 16": lambda one: png(stored(one, 4095)),
    "12 bits, shifted": lambda one: tiff(one * np.uint16(16)),
    "14 bits in 16": lambda one: tiff(stored(one, 16383), ">", deflate=True),
    "8 bits in 16": lambda one: png(one.astype("u2")),
    "packed in 12 bits": lambda one: tiff(stored(one, 4095), bits=12),
    "planar, 8 bits": partial(tiff, planar=True),
    "planar": lambda one: tiff(stored(one, 65535), planar=True),
    "planar, deflated": lambda one: tiff(stored(one, 65535), ">", planar=True, deflate=True),
    "32 bits": lambda one: tiff(stored(one, 2**32 - 1, "u4"), ">"),
    "16 bits in 32": lambda one: tiff(stored(one, 65535, "i4"), deflate=True),
    "signed, 8 bits": lambda one: tiff(stored(one, 127, "i1", -128)),
    "signed": lambda one: tiff(stored(one, 32767, "i2", -32768), ">", deflate=True),
    "signed, from zero": lambda one: tiff(stored(one, 32767, "i2")),
    "0 to 1": lambda one: tiff(stored(one, 1, "f4"), ">", deflate=True),
    "0 to 255, in doubles": lambda one: tiff(stored(one, 255, "f8")),
    "PGM or PPM": lambda one: pnm(stored(one, 65535)),
    "PGM or PPM up to 1000": lambda one: pnm(stored(one, 1000), 1000),
    "PGM or PPM as text": lambda one: pnm(stored(one, 4095), 4095, plain=True),
}


@pytest.mark.parametrize("write", WAYS.values(), ids=WAYS)
def test_alone_or_among_8_bit_images(write):
    pictures = [*GREY, *COLOUR]
    same(map(write, pictures), map(png, pictures))
    same([(png, write)[at % 2](one) for at, one in enumerate(pictures)], map(png, pictures))


@pytest.mark.parametrize("way", ["PNG", "PNG with a low byte of its own", "12 bits in 16", "0 to 1", "signed"])
def test_dark_images_are_not_taken_for_fewer_bits_beside_others(way):
    dark = GREY // 5
    same([png(dark[0]), *map(WAYS[way], dark[1:])], map(png, dark))


def test_every_type_in_one_set_and_at_other_sizes():
    ways = [WAYS[name] for name in ("PNG", "32 bits", "signed", "0 to 1", "packed in 12 bits")]
    pictures = [COLOUR[0][:side] for side in (18, 18, 11, 13, 15)]
    bilevel = encoded(Image.fromarray(GREY[0, ..., 0] > 99))
    same([bilevel, *(write(one) for write, one in zip(ways, pictures, strict=True))], [bilevel, *map(png, pictures)])


def test_a_depth_that_was_inferred_in_a_mixed_set_is_pointed_out():
    def note(*contents):
        return next(note for note in read(contents).notes if "uint16" in note)

    camera = png(GREY[0] * np.uint16(16) + RNG.integers(0, 16, GREY[0].shape, "u2"))
    assert note(camera) == "In 1 image stored as uint16, 0 is black and 4095 is white."
    assert "save all the images at one depth" in note(camera, png(GREY[1]))
    assert "one depth" not in note(WAYS["PNG"](GREY[0]), png(GREY[1]))


@pytest.mark.parametrize("write", [png, tiff, partial(tiff, planar=True)], ids=["PNG", "TIFF", "planar"])
@pytest.mark.parametrize("picture", [GREY[0], COLOUR[0]], ids=["grey", "colour"])
def test_transparency(write, picture):
    twin = png(np.dstack([picture, ALPHA]))
    same([write(np.dstack([picture, ALPHA]))], [twin])
    for white in (4095, 65535):
        same([write(np.dstack([stored(picture, white), stored(ALPHA, 65535)]))], [twin])
    clear, deep = picture[0, 0].astype(">u2"), stored(picture, 65535)
    same([png(deep, (b"tRNS", deep[0, 0].astype(">u2").tobytes()))], [png(picture, (b"tRNS", clear.tobytes()))])


@pytest.mark.parametrize(("white", "dtype"), [(255, "u1"), (65535, "u2"), (2**32 - 1, "u4"), (1, "f4")])
@pytest.mark.parametrize("planar", [False, True])
def test_tiffs_tags(white, dtype, planar):
    def written(picture, tags):
        return [tiff(stored(picture, white, dtype), ">", planar, tags=tags)]

    same(written(255 - GREY[0], {262: 0}), [png(GREY[0])])
    for orientation in range(2, 9):
        turned = Image.fromarray(COLOUR[0])
        turned.getexif()[274] = orientation
        same(written(COLOUR[0], {274: orientation}), [encoded(ImageOps.exif_transpose(turned))])
    four = np.dstack([COLOUR[0], ALPHA])
    same(written(four, {338: 0}), [png(COLOUR[0])])
    for mode, tags in (("RGBa", {338: 1}), ("CMYK", {262: 5, 338: []})):
        same(written(four, tags), [encoded(Image.frombytes(mode, (20, 18), four.tobytes()).convert("RGBA"))])


@pytest.mark.parametrize(("bits", "dtype"), [(4, "u1"), (8, "u1"), (16, "u2")])
def test_a_palette(bits, dtype):
    palette, indices = RNG.integers(0, 256, (2**bits, 3), "u1"), RNG.integers(0, 2**bits, (18, 20, 1), dtype)
    content = tiff(indices, ">", bits=bits, tags={262: 3, 320: stored(palette, 65535).T.ravel()})
    same([content], [png(palette[indices[..., 0]])])


@pytest.mark.parametrize(("dtype", "predictor"), [("u2", 1), ("u2", 2), ("f4", 3)])
def test_tiffs_that_libtiff_compressed(dtype, predictor):
    values = stored(GREY[0, ..., 0], 65535, dtype)
    same([encoded(values, "TIFF", compression="tiff_lzw", tiffinfo={317: predictor})], [png(GREY[0])])


@pytest.mark.parametrize(
    ("white", "dtype", "black"), [(65535, "u2", 0), (4095, ">u2", 0), (65535, "i8", 0), (1, "f2", 0), (1, "f8", -1)]
)
def test_arrays(white, dtype, black):
    pictures = np.concatenate([COLOUR, np.broadcast_to(ALPHA, GREY.shape)], axis=3)
    for some in (COLOUR, pictures)[: 2 + black]:
        np.savez(stream := io.BytesIO(), images=stored(some, white, dtype, black), age=np.arange(4))
        np.testing.assert_array_equal(read_images([("a.npz", stream.getvalue())]).pixels, read(map(png, some)).pixels)


def test_values_with_no_usual_range_fill_their_own():
    images = read([tiff(np.full((16, 16, 1), value, "i2")) for value in (-1000, 20, 1550)])
    assert images.pixels[:, 0, 0, 0].tolist() == [0, 102, 255]


def test_aligned_images():
    rng = np.random.default_rng(0)
    faces = drawn_faces(4, size=48).pixels
    pictures = [np.asarray(pasted(face // 2, Image.new("RGB", (64, 64)), rng)) for face in faces]
    mixed = [write(one) for write, one in zip((png, WAYS["PNG"], WAYS["0 to 1"], png), pictures, strict=True)]
    aligned = read(mixed, align="mean")
    np.testing.assert_array_equal(aligned.pixels, read(map(png, pictures), align="mean").pixels)
    assert "In 1 image stored as uint16, 0 is black and 65535 is white." in aligned.notes


def test_a_mask():
    inside = (GREY[0] > 60).astype("u2")
    masks = png(255 * inside.astype("u1")), png(inside), tiff(1 - inside, tags={262: 0})
    assert len({region_from_mask("a", mask, (18, 20)) for mask in masks}) == 1


def test_a_deep_tiff_that_cannot_be_read_is_left_out():
    good = WAYS["planar"](COLOUR[0])
    contents = good, tiff(stored(GREY[0], 4095), tags={259: 7}), tiff(stored(GREY[0], 4095), tags={257: 30})
    images = read_images([(f"{at}.tif", content) for at, content in enumerate(contents)], ImageOptions("names"))
    assert "not supported" in images.left_out["1.tif"]
    assert "damaged" in images.left_out["2.tif"]

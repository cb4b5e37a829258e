import numpy as np
import pytest
from PIL import Image

from pmit_core.data.images import ImageOptions, read_images
from tests.data.images.builders import encoded, flat, levels

ORANGE = Image.new("RGB", (16, 16), (200, 100, 50))


def read(*contents):
    return read_images([(f"{place}.png", content) for place, content in enumerate(contents)], ImageOptions("names"))


@pytest.mark.parametrize(
    ("image", "format", "colour"),
    [
        *[(ORANGE, format, (200, 100, 50)) for format in ("JPEG", "PNG", "TIFF", "WEBP", "BMP", "GIF", "PPM")],
        (ORANGE.convert("CMYK"), "JPEG", (200, 100, 50)),
        (ORANGE.convert("CMYK"), "TIFF", (200, 100, 50)),
        (ORANGE.quantize(), "PNG", (200, 100, 50)),
        (Image.new("L", (16, 16), 90), "PNG", (90, 90, 90)),
        (Image.new("1", (16, 16), 1), "PNG", (255, 255, 255)),
        (Image.new("LA", (16, 16), (0, 0)), "PNG", (255, 255, 255)),
        (Image.new("RGBA", (16, 16), (255, 0, 0, 128)), "PNG", (255, 127, 127)),
    ],
)
def test_formats_and_modes(image, format, colour):
    pixels = read(encoded(image, format)).pixels
    assert pixels.shape == (1, 16, 16, 3)
    assert pixels.dtype == np.uint8
    np.testing.assert_allclose(pixels[0, 8, 8], colour, atol=3)


@pytest.mark.parametrize("format", ["JPEG", "PNG", "TIFF", "WEBP"])
def test_exif_rotation(format):
    upright = np.zeros((32, 16, 3), np.uint8)
    upright[:16] = 255
    exif = Image.Exif()
    exif[0x0112] = 6
    images = read(encoded(np.rot90(upright).copy(), format, exif=exif))
    assert images.original_size == (32, 16)
    assert np.abs(images.pixels[0].astype(int) - upright).mean() < 3


@pytest.mark.parametrize(("format", "dtype"), [("PNG", "u2"), ("TIFF", "u2"), ("TIFF", ">u2"), ("TIFF", "f4")])
def test_deep_images_share_one_factor(format, dtype):
    sizes = {800: 16, 1600: 20, 4000: 16}
    images = read(*(encoded(np.full((side, side), value, dtype), format) for value, side in sizes.items()), flat(7))
    assert levels(images) == [50, 100, 250, 7]
    assert any("4095 is white" in note for note in images.notes)


def test_an_image_with_missing_pixels_is_left_out():
    images = read(*(encoded(np.full((16, 16), value, "f4"), "TIFF") for value in (-1, np.nan, 4, 0)))
    assert levels(images) == [0, 255, 51]
    assert "NaN" in images.left_out["1.png"]


def test_mixed_sizes_take_the_most_common():
    images = read(flat(1, (40, 40)), flat(2, (20, 30)), flat(3, (20, 30)), flat(4, (40, 60)))
    assert images.pixels.shape == (4, 20, 30, 3)
    assert levels(images) == [1, 2, 3, 4]
    assert "Resized 2 images to 20 rows by 30 columns." in images.notes
    assert any(note.startswith("Stretched 1 image ") for note in images.notes)


@pytest.mark.parametrize(("size", "analysed"), [((224, 100), (224, 100)), ((900, 1800), (112, 224))])
def test_only_large_images_are_scaled_down(size, analysed):
    images = read(encoded(np.full(size, 80, np.uint8), "JPEG"))
    assert images.original_size == size
    assert images.pixels.shape == (1, *analysed, 3)
    assert (images.pixels == 80).all()


def test_further_pages_are_noted():
    images = read(encoded(ORANGE, "TIFF", save_all=True, append_images=[Image.new("RGB", (16, 16))]))
    assert levels(images) == [200]
    assert "Used only the first page or frame of 1 file." in images.notes

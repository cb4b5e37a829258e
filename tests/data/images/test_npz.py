import io

import numpy as np
import pytest

from pmit_core.data.images import ImageOptions, limits, read_images
from pmit_core.errors import InputError
from tests.data.images.builders import label_by_level, sheet

PIXELS = np.random.default_rng(0).integers(0, 256, (5, 16, 20, 3), dtype=np.uint8)
PIXELS[:, 0, 0, 0] = range(5)
AGES = np.array([50, 40, 30, 20, 10])


def npz(**arrays):
    stream = io.BytesIO()
    np.savez(stream, **arrays)
    return [("set.npz", stream.getvalue())]


@pytest.mark.parametrize(
    "stored",
    [PIXELS, PIXELS.transpose(0, 3, 1, 2), PIXELS / 255, PIXELS.astype(int), PIXELS.astype("u2") * 16],
    ids=["plain", "channels first", "0 to 1", "int64", "12 bits"],
)
def test_layouts_and_ranges(stored):
    images = read_images(npz(anything=stored, age=AGES))
    np.testing.assert_array_equal(images.pixels, PIXELS)
    assert images.labels.frame.to_dict("list") == {"age": AGES.tolist()}


def test_grey_images_and_further_labels_from_a_path(tmp_path):
    np.savez_compressed(tmp_path / "a.npz", x=PIXELS[..., 0], y=AGES[:, None], site=list("ababa"), version=[1])
    images = read_images(tmp_path / "a.npz", ImageOptions(sample=3))
    assert images.pixels.shape == (3, 16, 20, 3)
    assert list(images.labels.frame) == ["y", "site"]
    assert all(age == AGES[level] for level, age in label_by_level(images, "y").items())


def test_a_sheet_matches_by_name_or_else_by_order():
    labels = sheet("file,age", *(f"{name}.png,{age}" for name, age in zip("edcba", AGES, strict=True)))
    assert label_by_level(read_images(npz(x=PIXELS), labels=labels)) == dict(enumerate(AGES))
    assert label_by_level(read_images(npz(x=PIXELS, files=list("abcde")), labels=labels)) == dict(enumerate(AGES[::-1]))
    with pytest.raises(InputError, match="5 rows"):
        read_images(npz(x=PIXELS[:4]), labels=labels)


@pytest.mark.parametrize(
    ("arrays", "message"),
    [
        ({"x": PIXELS, "y": AGES.astype(object)}, "Python objects"),
        ({"x": PIXELS, "y": AGES[:4]}, "no array of 5 labels"),
        ({"y": AGES}, "no array of images"),
        ({"x_train": PIXELS, "x_test": PIXELS}, "several arrays"),
        ({"x": PIXELS[0]}, "not a set of images"),
        ({"x": PIXELS[:0]}, "not a set of images"),
    ],
)
def test_unusable_arrays_are_explained(arrays, message):
    with pytest.raises(InputError, match=message):
        read_images(npz(**arrays))


def test_damaged_and_oversized_files(monkeypatch):
    with pytest.raises(InputError, match="damaged"):
        read_images([("set.npz", b"PK nothing")])
    monkeypatch.setattr(limits, "MAX_ARRAY_BYTES", 1000)
    monkeypatch.setattr(np.lib.format, "read_array", lambda *args, **options: pytest.fail("loaded"))
    with pytest.raises(InputError, match="limit"):
        read_images(npz(x=PIXELS, y=AGES))

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from pmit_core.data.images import ImageOptions, is_image_source, limits, read_images, stack
from pmit_core.errors import InputError
from tests.data.images.builders import flat, label_by_level, levels, numbered, sheet, zipped

FILES = [*numbered("a2.png", "a10.png", "B1.png"), sheet("file,age", "B1.png,50", "a2.png,30", "a10.png,40")]
MANY = [(f"{20 + level}_x.png", flat(level)) for level in range(30)]


def test_every_route_gives_the_same_set(tmp_path):
    for name, content in FILES:
        (tmp_path / name).write_bytes(content)
    nested = [(f"study/faces/{name}", content) for name, content in reversed(FILES)]
    (tmp_path / "set.ZIP").write_bytes(zipped(nested))
    routes = [FILES, nested, tmp_path, str(tmp_path / "set.ZIP"), [("set.zip", zipped(FILES[:3])), FILES[3]]]
    sets = [read_images(route) for route in routes] + [read_images(FILES[:3], labels=tmp_path / "labels.csv")]
    for images in sets:
        assert images.files == ("a2.png", "a10.png", "B1.png")
        assert label_by_level(images) == {0: 30, 1: 40, 2: 50}
        assert list(images.labels.frame) == ["age"]
        assert images.fingerprint == sets[0].fingerprint
        assert images.left_out == {}


def test_fingerprint_follows_pixels_and_labels():
    relabelled = [*FILES[:3], sheet("file,age", "B1.png,51", "a2.png,30", "a10.png,40")]
    repainted = [("a2.png", flat(9)), *FILES[1:]]
    assert len({read_images(files).fingerprint for files in (FILES, relabelled, repainted)}) == 3


def test_clutter_is_skipped_and_broken_files_are_named():
    noise = np.random.default_rng(0).bytes(100)
    extras = [("__MACOSX/._20_x.png", noise), (".DS_Store", noise), ("Thumbs.db", noise), ("README.txt", b"Hello")]
    broken = [("60_noise.jpg", noise), ("61_empty.png", b""), ("62_cut.png", flat(1)[:50]), ("63_x.heic", noise)]
    images = read_images([("set.zip", zipped(MANY + extras + broken))])
    assert label_by_level(images, "label") == {level: 20 + level for level in range(30)}
    assert set(images.left_out) == {name for name, _ in broken}
    assert "cut short" in images.left_out["62_cut.png"]
    assert "not supported" in images.left_out["63_x.heic"]


def test_names_in_an_archive_are_never_paths(tmp_path, monkeypatch):
    (tmp_path / "work").mkdir()
    monkeypatch.chdir(tmp_path / "work")
    images = read_images([("set.zip", zipped(numbered("../20_a.png", "/30_b.png", "..\\40_c.png")))])
    assert images.files == ("20_a.png", "30_b.png", "40_c.png")
    assert list(tmp_path.rglob("*")) == [tmp_path / "work"]


def test_several_archives_count_as_folders():
    images = read_images([(f"{dose}.zip", zipped([("a.png", flat(dose))])) for dose in (10, 5)])
    assert images.files == ("5/a.png", "10/a.png")
    assert label_by_level(images, "label") == {5: 5, 10: 10}


def test_uploads_of_one_name_are_both_kept():
    images = read_images(numbered("20_a.png", "20_a.png", "30_a.png"))
    assert sorted(levels(images)) == [0, 1, 2]
    assert len(set(images.files)) == 3


def test_duplicates_share_a_code():
    images = read_images([(f"{20 + place}_x.png", flat(level)) for place, level in enumerate([4, 8, 4, 0])])
    assert images.duplicates == (("20_x.png", "22_x.png"),)
    assert images.duplicate_groups().tolist() == [0, 1, 0, 2]
    assert images.mean_image().dtype == np.uint8
    assert (images.mean_image() == 4).all()
    assert read_images(FILES).duplicate_groups() is None


def test_sample_is_seeded_and_drawn_before_decoding(monkeypatch):
    decoded, decode = [], stack.decode
    monkeypatch.setattr(stack, "decode", lambda *args: decoded.append(1) or decode(*args))
    monkeypatch.setattr(limits, "MAX_IMAGES", 10)
    images = read_images(MANY, ImageOptions(sample=8, seed=1))
    assert len(decoded) == len(images.files) == 8
    assert all(label == 20 + level for level, label in label_by_level(images, "label").items())
    assert images.left_out == {}
    assert read_images(MANY[::-1], ImageOptions(sample=8, seed=1)).files == images.files
    assert read_images(MANY, ImageOptions(sample=8, seed=2)).files != images.files
    assert len(read_images(FILES, ImageOptions(sample=8)).files) == 3


@pytest.mark.parametrize(
    "limit", ["MAX_FILES", "MAX_IMAGES", "MAX_IMAGE_PIXELS", "MAX_FILE_BYTES", "MAX_UNPACKED_BYTES", "MAX_ARRAY_BYTES"]
)
def test_limits_refuse_before_decoding(limit, monkeypatch):
    monkeypatch.setattr(limits, limit, 20)
    monkeypatch.setattr(stack, "decode", lambda *args: pytest.fail("decoded"))
    with pytest.raises(InputError, match="limit"):
        read_images([("set.zip", zipped(MANY))])


def _with_password_flag(archive):
    content = bytearray(archive)
    content[content.index(b"PK\x01\x02") + 8] |= 1
    return bytes(content)


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("no such file.zip", "no file or folder"),
        ([], "No images were found"),
        (FILES[3:], "only labels.csv"),
        ([("set.zip", zipped(FILES)[:-30])], "cannot be opened as a ZIP"),
        ([("set.zip", _with_password_flag(zipped(FILES)))], "password"),
        ([("set.zip", zipped([("inner.zip", zipped(FILES))]))], "ZIP inside"),
        ([("20_a.dcm", b"x")], "Convert them"),
        ([("20_a.png", b"x"), ("30_a.png", b"y")], "No image could be read"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_unusable_sources_are_explained(source, message):
    with pytest.raises(InputError, match=message):
        read_images(source)


@pytest.mark.parametrize("options", [{"sample": 0}, {"sample": 2.5}, {"seed": -1}, {"label_source": "exif"}])
def test_bad_options_are_refused(options):
    with pytest.raises(InputError):
        ImageOptions(**options)


def test_is_image_source(tmp_path):
    assert all(map(is_image_source, [tmp_path, "a.ZIP", "a.npz"]))
    assert not any(map(is_image_source, ["a.csv", "a.csv.gz", "zip"]))


def test_torch_is_not_imported():
    code = "import sys, pmit_core.data.images; assert 'torch' not in sys.modules"
    subprocess.run([sys.executable, "-c", code], check=True, cwd=Path(__file__).parents[3])

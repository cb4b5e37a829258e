"""These use the real face finder, which the first run downloads. It takes the drawn faces for faces."""

import json
import re
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from PIL import ExifTags, Image
from scipy import ndimage, stats

from benchmarks.snapshots import as_upload, pasted, plain, scenery
from pmit_core import ImageOptions, InputError, Question, Region, Settings, face_regions, open_analysis, read_images
from pmit_core.analysis.planning import make_plan
from pmit_core.cli import main
from pmit_core.data.images import blazeface, drawn_faces
from pmit_core.data.images.alignment import looks_unaligned
from pmit_core.data.images.comparing import compare_labels
from pmit_core.data.images.placement import Placement
from pmit_core.data.images.rescaling import rescaled
from pmit_core.data.tables import table_from_frame
from pmit_core.report.cautions import standing
from pmit_core.report.script import python_script
from tests.data.images.builders import encoded, sheet, zipped

AS_FACES = ImageOptions(align="faces")


@pytest.fixture(scope="module")
def drawn():
    return drawn_faces(40, size=128).pixels


@pytest.fixture
def at_google(tmp_path, monkeypatch):
    """A file stands in for Google's address. It does not exist until a test writes it."""
    monkeypatch.setattr(blazeface, "_ADDRESS", (tmp_path / "published").as_uri())
    return tmp_path / "published"


def on_canvas(*placed, size=(300, 240)):
    """Each of `placed` is a face, its side, and the left and top."""
    canvas = Image.new("RGB", size, (90, 120, 150))
    for face, side, *corner in placed:
        canvas.paste(Image.fromarray(face).resize((side, side)), corner)
    return canvas


def read(contents, options=AS_FACES):
    files = [(f"{number}.png", content) for number, content in enumerate(contents)]
    return read_images([*files, sheet("file,age", *(f"{name},{len(one)}" for name, one in files))], options)


def likeness(one, other):
    """Blurred, since a drawing's thin lines would make much of one pixel's shift."""
    blurred = [ndimage.gaussian_filter(image.mean(axis=2), 2)[16:-16, 16:-16].ravel() for image in (one, other)]
    return np.corrcoef(blurred)[0, 1]


def codes(images):
    question = Question("age", regions=face_regions(images.original_size))
    return [notice.code for notice in make_plan(images, question, Settings()).notices if notice.code != "small_sample"]


def test_a_view_is_what_numpy_cuts_and_turns():
    pixels = np.random.default_rng(0).integers(256, size=(30, 40, 3), dtype=np.uint8)
    photograph, turned = Image.fromarray(pixels), Placement(1j, 25 + 4j)
    assert np.array_equal(Placement(1, 5 + 3j).view(photograph, (10, 20)), pixels[3:13, 5:25])
    assert np.array_equal(turned.view(photograph, (10, 20)), np.rot90(pixels[4:24, 15:25]))
    beyond = Placement(0.9 * np.exp(0.3j), 20 - 5j)
    assert np.array_equal(beyond.covered((30, 30), (30, 40)), beyond.view(Image.new("L", (40, 30), 255), (30, 30)) > 0)


def test_reducing_averages_fine_texture():
    stripes = Image.fromarray(np.tile(np.array([0, 255], np.uint8), (400, 200)))
    assert Placement(5.3 * np.exp(0.1j), 60 + 30j).view(stripes, (40, 40)).std() < 5


def test_a_face_comes_out_the_same_however_it_was_photographed(drawn):
    rng, upright = np.random.default_rng(0), on_canvas((drawn[0], 128, 120, 50))
    exif = Image.Exif()
    exif[ExifTags.Base.Orientation] = 6
    contents = [
        encoded(upright),
        *(encoded(pasted(drawn[0], scenery(rng, (256, 200)), rng)) for _ in range(3)),
        encoded(upright.rotate(90, expand=True), "JPEG", exif=exif),
        encoded(upright.rotate(90, expand=True)),
        encoded(upright.convert("L")),
        encoded(np.asarray(upright.convert("L")).astype(np.uint16) * 16),
        encoded(on_canvas((drawn[0], 100, 700, 60), size=(900, 600))),
    ]
    images = read(contents, ImageOptions(align=True))
    assert (images.options.align, images.pixels.shape, images.stretched) == ("faces", (9, 128, 128, 3), 0)
    assert min(likeness(images.pixels[0], other) for other in images.pixels) > 0.85
    assert likeness(images.pixels[0], np.roll(images.pixels[0], 6, axis=1)) < 0.85


def test_the_eyes_and_the_mouth_land_in_their_regions(drawn):
    """Dots mark them. The drawn pupils lie at 35% of the height, and the lips at 63%."""
    marked = drawn[1].copy()
    marked[43:47, 46:50] = marked[43:47, 78:82] = 0, 255, 0
    marked[79:83, 62:66] = 0, 0, 255
    rng = np.random.default_rng(0)
    images = read([encoded(pasted(marked, Image.new("RGB", (256, 256), "grey"), rng)) for _ in range(4)])
    masks = {region.name: region.mask(images) for region in face_regions((128, 128))}
    for image in images.pixels.astype(int):
        for part, channel in (("eyes", 1), ("mouth", 2)):
            dots = 2 * image[..., channel] - image.sum(axis=2) > 150
            assert masks[part][dots].mean() > 0.9


def test_a_small_face_is_cut_from_the_full_photograph(drawn):
    """The search sees this JPEG at half its size, where the stripes are gone."""
    striped = (drawn[0] * np.where(np.arange(128) % 4 < 2, 1, 0.8)[:, None]).astype(np.uint8)
    large, small = (on_canvas((striped, 128, 96, 64), size=size) for size in ((1100, 1040), (300, 240)))
    images = read([encoded(one, "JPEG", quality=95) for one in (large, small)])
    in_large, in_small = np.abs(np.diff(images.pixels.astype(float), axis=2)).mean(axis=(1, 2, 3))
    assert in_large == pytest.approx(in_small, rel=0.1)


def test_what_cannot_be_aligned_is_left_out_with_its_reason(drawn):
    photographs = [
        on_canvas((drawn[0], 150, 10, 40)),
        on_canvas((drawn[1], 100, 195, 10), (drawn[0], 180, 5, 40)),
        on_canvas((drawn[0], 140, 5, 40), (drawn[1], 140, 155, 40)),
        on_canvas(),
    ]
    images = read([*map(encoded, photographs), b"broken"])
    assert images.files == ("0.png", "1.png")
    assert likeness(*images.pixels) > 0.85
    assert "Took the largest of several faces in 1 photograph: 1.png." in images.notes
    assert list(images.alignment.left_out) == list(images.alignment.left_out_labels.index) == ["2.png", "3.png"]
    assert "several faces" in images.left_out["2.png"]
    assert "No face" in images.left_out["3.png"]
    assert "damaged" in images.left_out["4.png"]
    with pytest.raises(InputError, match=r"No image could be aligned.*No face"):
        read([encoded(on_canvas())])


def test_beyond_the_edge_every_image_shows_the_same_and_how_much_is_checked_against_the_label(drawn):
    photographs = [Image.fromarray(face[:, 42:] if number < 12 else face) for number, face in enumerate(drawn[:24])]
    images = read_images(as_upload(photographs, range(24)), AS_FACES)
    cropped = images.pixels[images.labels.frame["age"] < 12]
    assert len(cropped) >= 10
    assert (cropped[:, 40:90, :4] == cropped[0, 40:90, :4]).all()
    assert np.abs(cropped[0, 40:90, :4] - images.pixels[-12:, 40:90, :4].mean(axis=0)).max() < 1
    assert codes(images) == ["edge_by_response"]
    assert codes(read_images(as_upload(photographs, [1, 2, 3] * 8), AS_FACES)) == []


def test_other_subjects_are_registered_to_their_mean():
    """An L with a red dot, dark or light, at any place. The last image shows nothing."""
    rng, shape = np.random.default_rng(0), np.zeros((64, 64), bool)
    shape[8:56, 10:24] = shape[42:56, 10:50] = True
    snapshots = []
    for number in range(16):
        ink, paper = (40, 220) if number % 2 else (220, 40)
        subject = np.dstack([np.where(shape, ink, paper).astype(np.uint8)] * 3)
        subject[12:18, 40:46] = 255, 0, 0
        size = (120, 96) if number % 4 else (100, 116)
        snapshots.append(pasted(subject, Image.new("RGB", size, (paper,) * 3), rng))
    upload = as_upload([*snapshots, plain(rng, (120, 96))], range(17))
    before, after = read_images(upload), read_images(upload, ImageOptions(align=True))

    def scatter(images):
        dots = images.pixels[:16, ..., 0].astype(int) - images.pixels[:16, ..., 1] > 120
        return np.std([ndimage.center_of_mass(dot) for dot in dots], axis=0).max()

    assert (after.options.align, after.original_size, list(after.left_out)) == ("mean", (96, 120), ["16.jpg"])
    assert scatter(after) < 1 < 8 < scatter(before)
    assert (before.stretched, after.stretched) == (4, 0)


def test_unrelated_images_are_not_made_to_look_aligned():
    clouds = ndimage.gaussian_filter(np.random.default_rng(0).normal(128, 600, (16, 64, 64)), 2, axes=(1, 2))
    with pytest.raises(InputError, match="too little in common"):
        read([encoded(one.clip(0, 255).astype(np.uint8)) for one in clouds], ImageOptions(align="mean"))
    with pytest.raises(InputError, match="too little in common"):
        read([encoded(Image.new("RGB", (70, 70), (9, 50, blue))) for blue in (0, 200)], ImageOptions(align="mean"))


def test_snapshots_that_are_busiest_in_the_middle_still_look_unaligned():
    rng, faces = np.random.default_rng(0), drawn_faces(100, size=48).pixels
    assert looks_unaligned(np.stack([pasted(face, plain(rng, (80, 80)), rng) for face in faces]))
    assert not looks_unaligned(faces)
    assert not looks_unaligned(np.zeros_like(faces))


def test_labels_are_compared_as_scipy_would():
    frame = pd.DataFrame({"age": np.arange(100.0) % 50 + 0.5, "sex": ["f"] * 30 + ["m"] * 70})
    labels, marked = table_from_frame(frame), np.isin(np.arange(100), [0, 1, 2, 3, 4, 50, 51, 52])
    age, sex = compare_labels(labels, marked)
    assert (age.some, age.rest, sex.some, sex.rest) == ("mean 2.12", "mean 27", '62% "f"', '27% "f"')
    assert age.pvalue == pytest.approx(2 * stats.mannwhitneyu(frame.age[marked], frame.age[~marked]).pvalue)
    assert sex.pvalue == pytest.approx(stats.hypergeom.sf(4, 100, 30, 8), abs=0.015)  # three standard errors
    assert compare_labels(labels, (np.abs(frame.age - 25) > 22).to_numpy())[0].differs  # both ends, with equal means
    assert not compare_labels(labels, np.arange(100) % 10 == 4)[0].differs
    assert compare_labels(labels, np.zeros(100, bool)) == ()


def test_regions_keep_their_place_at_another_size():
    own = Region("a", box=(10, 50, 30, 90)), Region("b", polygon=[(0, 0), (30, 0), (0, 50)])
    runs = Region("c", runs=[(row, 0, 30) for row in range(10)])
    box, polygon, mask = rescaled([*own, runs], (100, 300), (50, 100))
    assert (box.box, polygon.polygon, mask.boxes()) == ((5, 25, 10, 30), ((0, 0), (10, 0), (0, 25)), [(0, 5, 0, 10)])
    assert rescaled(face_regions((203, 155)), (203, 155), (128, 128)) == face_regions((128, 128))


def test_the_command_warns_then_aligns_and_reports_what_it_left_out(drawn, tmp_path, capsys):
    rng = np.random.default_rng(0)
    snapshots = [pasted(face, scenery(rng, (200, 240 if at < 3 else 200)), rng) for at, face in enumerate(drawn)]
    upload = as_upload([*snapshots, *(plain(rng, (200, 200)) for _ in range(5))], range(45))
    (path := tmp_path / "snapshots.zip").write_bytes(zipped(upload))

    def run(*flags):
        asked = ["--response", "age", "--region", "nose=48:80,48:80", "--learner", "pixels", "--splits", "2"]
        assert (
            main(["run", str(path), *asked, "--jobs", "1", "--json", "--save", str(tmp_path / "a.pmit"), *flags]) == 0
        )
        printed = json.loads(capsys.readouterr().out)
        warned = {warning["code"] for warning in printed["results"][0]["warnings"]}
        return warned, printed.get("not_aligned"), open_analysis(tmp_path / "a.pmit")

    warned, _, saved = run()
    assert warned >= {"unaligned", "stretched"}
    assert standing(replace(saved.results[0], significant=True)) == "doubtful"
    warned, not_aligned, saved = run("--align")
    assert not_aligned == {f"{number}.jpg": "No face was found." for number in range(40, 45)}
    assert "Of 45 observations, we excluded 5 that could not be aligned, leaving 40." in saved.methods
    assert warned & {"unaligned", "stretched", "left_out_differ"} == {"left_out_differ"}
    assert "BlazeFace" in saved.methods
    assert "align='faces'" in python_script(saved)


def test_aligning_is_refused_for_a_table_and_by_an_unknown_method(frame, tmp_path, capsys):
    frame.to_csv(path := tmp_path / "growth.csv", index=False)
    assert main(["run", str(path), "--response", "growth", "--align"]) == 2
    assert "--align is for images" in capsys.readouterr().err
    with pytest.raises(InputError, match="faces or mean"):
        ImageOptions(align="eyes")


def test_weights_are_checked_when_they_arrive_and_whenever_they_are_read(tmp_path, monkeypatch, at_google):
    """pip fetches from a folder here."""
    genuine = blazeface.weights()

    def publish(content):
        about = "mediapipe-0.10.21.dist-info"
        files = [
            (f"mediapipe/modules/face_detection/{blazeface.FILE}", content),
            (f"{about}/METADATA", "Metadata-Version: 2.1\nName: mediapipe\nVersion: 0.10.21\n"),
            (f"{about}/WHEEL", "Wheel-Version: 1.0\n"),
        ]
        (tmp_path / "mediapipe-0.10.21-cp311-cp311-manylinux_2_28_x86_64.whl").write_bytes(zipped(files))

    for name, value in {"PIP_NO_INDEX": 1, "PIP_FIND_LINKS": tmp_path, "PMIT_MODELS": tmp_path / "models"}.items():
        monkeypatch.setenv(name, str(value))
    publish(genuine[:-1])
    with pytest.raises(InputError, match="not the file that Google published"):
        blazeface.weights()
    assert list((tmp_path / "models").iterdir()) == []
    publish(genuine)
    (stored := tmp_path / "models" / blazeface.FILE).write_bytes(b"damaged")
    assert blazeface.weights() == stored.read_bytes() == genuine
    monkeypatch.setattr(blazeface.subprocess, "run", lambda *_, **__: pytest.fail("fetched again"))
    assert blazeface.weights() == genuine


def test_without_a_network_or_the_library_the_cure_is_named(tmp_path, monkeypatch, at_google):
    monkeypatch.setenv("PMIT_MODELS", str(tmp_path))
    monkeypatch.setenv("PIP_NO_INDEX", "1")
    with pytest.raises(InputError, match=r"No matching distribution.*Check the connection.*copy face_det.*their mean"):
        read([encoded(on_canvas())], ImageOptions(align=True))
    monkeypatch.setitem(sys.modules, "ai_edge_litert.interpreter", None)
    with pytest.raises(InputError, match=f"needs the package ai-edge-litert.*{re.escape(sys.executable)}.? -m pip"):
        read([encoded(on_canvas())])
    monkeypatch.setattr("pmit_core.phrases.find_spec", lambda _: None)
    with pytest.raises(InputError, match=f"uv pip install --python .?{re.escape(sys.executable)}"):
        read([encoded(on_canvas())])


def test_without_pip_the_weights_come_from_google_and_are_checked(tmp_path, monkeypatch, at_google):
    genuine = blazeface.weights()
    monkeypatch.setenv("PMIT_MODELS", str(tmp_path / "models"))
    monkeypatch.setattr(blazeface, "find_spec", lambda _: None)
    at_google.write_bytes(b"<html>Sign in to use this network</html>")
    with pytest.raises(InputError, match=r"pip: it is not installed for .*Google: what arrived is not the file"):
        blazeface.weights()
    at_google.write_bytes(genuine)
    assert blazeface.weights() == (tmp_path / "models" / blazeface.FILE).read_bytes() == genuine

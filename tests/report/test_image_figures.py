import re
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest

from pmit_core import Question, Region, Settings, analyse, face_regions, scan_regions
from pmit_core.data.images import ImageOptions, drawn_faces
from pmit_core.data.images.image_set import assemble
from pmit_core.report.answer import quotable
from pmit_core.report.image_figures import region_figure, region_results
from pmit_core.report.panels import covered_panels, detail_panels
from pmit_core.report.tables import as_json, overview_table
from pmit_core.report.text import as_text
from pmit_core.storage.saved import pack, unpack

SIZE = 16, 16
QUICK = Settings(learner="pixels", splits=3)
SPOT, ELSEWHERE = Region("spot", box=(8, 12, 0, 8)), Region("elsewhere", box=(0, 4, 8, 16))


@pytest.fixture(scope="module")
def spots():
    rng = np.random.default_rng(0)
    level, pixels = rng.normal(0, 20, 150), rng.normal(120, 15, (150, *SIZE, 3))
    pixels[:, 8:12, :8] += level[:, None, None, None]
    kinds = {"sign": np.where(level > 0, "up", "down"), "third": np.array(list("abc"))[np.digitize(level, [-9, 9])]}
    labels = pd.DataFrame({"level": level + rng.normal(0, 5, 150), **kinds})
    return assemble("spots", pixels.clip(0, 255).astype(np.uint8), list(map(str, range(150))), labels, ImageOptions())


def run(images, response, *regions):
    return analyse(images, Question(response, regions=regions), QUICK, n_jobs=1)


@pytest.fixture(scope="module")
def analysis(spots):
    return run(spots, "level", SPOT, ELSEWHERE)


def with_pgmcs(analysis, pgmcs):
    """A result for each, with evidence unless it is None."""
    found, null = analysis.results
    return [null if one is None else replace(found, effect=replace(found.effect, estimate=one)) for one in pgmcs]


def drawn(analysis, regions, pgmcs):
    names = [region.name for region in regions]
    return region_figure(analysis.data.mean_image, SIZE, regions, names, with_pgmcs(analysis, pgmcs))


def lit(figure):
    """For each filled outline: which image it lies on, its bounds in that image's pixels, and its colour."""
    found = []
    for shape in figure.layout.shapes:
        if shape.type == "path" and not shape.fillcolor.endswith(",0)"):
            xs, ys = np.array(re.findall(r"([\d.]+),([\d.]+)", shape.path), float).T
            [(number, on)] = [
                (number, one)
                for number, one in enumerate(figure.layout.images)
                if 0 < xs.mean() - one.x < one.sizex and 0 < ys.mean() - one.y < one.sizey
            ]
            ys, xs = (ys - on.y) / on.sizey * SIZE[0], (xs - on.x) / on.sizex * SIZE[1]
            found.append((number, tuple(np.round([ys.min(), ys.max(), xs.min(), xs.max()], 2)), shape.line.color))
    return found


def texts(figure):
    return [one.text for one in figure.layout.annotations]


def test_only_a_finding_is_lit_and_just_where_it_was_tested(analysis):
    figure = region_results(analysis)
    assert [bounds for _, bounds, _ in lit(figure)] == [SPOT.box]
    assert f"spot<br><b>{analysis.results[0].effect.estimate:.1%}</b>" in texts(figure)
    assert "elsewhere<br><b>no evidence</b>" in texts(figure)
    [targets], image = figure.data, figure.layout.images[0]
    is_low = np.array(targets.y) > image.y + image.sizey / 2
    assert list(targets.customdata) == np.where(is_low, 0, 1).tolist()


def test_parts_that_overlap_each_have_an_image_and_are_lighter_the_more_they_add(analysis):
    regions, pgmcs = face_regions(SIZE), [0.15, 0.05, 0.03, 0.09, 0.07, None]
    figure = drawn(analysis, regions, pgmcs)
    numbers, bounds, colours = zip(*lit(figure), strict=True)
    assert (numbers, bounds) == ((0, 1, 2, 3, 4), tuple(region.bounds() for region in regions[:5]))
    lightness = [np.dot(list(bytes.fromhex(colour[1:])), [0.3, 0.59, 0.11]) for colour in colours]
    assert list(np.argsort(lightness)) == list(np.argsort(pgmcs[:5]))
    assert texts(figure)[-3:] == ["0%", "8%", "16%"]


def test_a_map_lights_whole_windows_and_a_weaker_one_as_plainly(analysis):
    windows = scan_regions(SIZE)
    eyes, between, mouth, both = (4, 8, 4, 12), (6, 10, 4, 12), (10, 14, 4, 12), (4, 12, 4, 12)
    pgmcs = {eyes: 0.13, between: 0.11, mouth: 0.02, both: 0.5}
    figure = drawn(analysis, windows, [pgmcs.get(window.box) for window in windows])
    assert [bounds for _, bounds, _ in lit(figure)] == [mouth, eyes]
    assert len({shape.fillcolor.split(",")[-1] for shape in figure.layout.shapes if shape.type == "path"}) == 1
    assert lit(drawn(analysis, windows, [None] * len(windows))) == []


def test_crowded_labels_stay_apart_on_the_sheet_and_stay_text(analysis):
    regions = [Region(f"<i>{at}</i> " + "long name " * at, box=(0, 2, 2 * at, 2 * at + 2)) for at in range(8)]
    figure = drawn(analysis, regions, [0.1] * 8)
    edges = [edge for shape in figure.layout.shapes if shape.type == "rect" for edge in (shape.y0, shape.y1)]
    assert len(edges) == 16
    assert all(upper < lower for upper, lower in pairwise([0, *edges, figure.layout.height]))
    assert "<i>" not in "".join(texts(figure))


def test_no_verdict_is_final_while_results_are_to_come(analysis):
    labels = texts(drawn(analysis, [ELSEWHERE, SPOT], [None]))
    assert labels == ["elsewhere<br><b>none so far</b>", "spot<br><b>to come</b>"]


def test_the_errors_are_the_held_out_ones_and_are_saved_without_photographs(analysis, spots):
    fits, level = analysis.results[0].effect.predictions, spots.labels.frame["level"]
    full, controls = np.abs(fits.full_errors).mean(), np.abs(fits.control_errors).mean()
    # The label's noise has a standard deviation of 5, and the rest of the image knows nothing.
    assert full == pytest.approx(5 * np.sqrt(2 / np.pi), rel=0.25)
    assert controls == pytest.approx((level - level.mean()).abs().mean(), rel=0.1)
    reopened = unpack(pack(analysis, "", []))
    assert quotable(reopened, 0) == (
        f"The predicted level is off by {full:.1f} on average; with the region “spot” covered, by {controls:.1f}."
    )
    panel = detail_panels(reopened, 0)[0]
    assert texts(panel.figure) == [
        "in view",
        f"off by <b>{full:.1f}</b>",
        "spot covered",
        f"off by <b>{controls:.1f}</b>",
    ]
    assert panel.caption.endswith("The picture is the mean image.")
    assert as_json(reopened)["results"][0]["mean_absolute_error"] == {"with_region": full, "without_region": controls}
    assert len(covered_panels(analysis, 0, spots.pixels[:4])[0].figure.layout.images) == 8


def test_a_model_that_was_not_fitted_has_no_error(analysis):
    assert quotable(analysis, 1) is None
    assert "not fitted" in texts(covered_panels(analysis, 1)[0].figure)


def test_two_classes_have_a_share_of_wrong_predictions_and_more_have_nothing(spots):
    two, three = (run(spots, response, SPOT) for response in ("sign", "third"))
    errors = two.results[0].prediction_errors
    assert errors.full < 0.1 < 0.35 < errors.controls < 0.65
    assert f"wrong for {errors.full:.1%} of the images" in quotable(two, 0)
    assert (quotable(three, 0), covered_panels(three, 0)) == (None, [])


def test_people_read_the_parts_of_a_face_and_programs_the_released_names():
    faces = drawn_faces(60, size=32)
    analysis = run(faces, "age", *scan_regions(faces.original_size)[2:5:2])
    assert set(overview_table(analysis)["Tested"]) == {"eyes", "mouth"}
    assert "columns 8" not in as_text(analysis) + analysis.sentence + str(texts(region_results(analysis)))
    entry = as_json(unpack(pack(analysis, "", [])))["results"][0]
    assert (entry["name"], entry["covers"]) == ("rows 8–16, columns 8–24", "eyes")

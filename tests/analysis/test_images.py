"""Image analyses, from pixels to verdict."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from pmit_core import ImageOptions, InputError, Question, Region, Settings, analyse
from pmit_core.analysis.evidence.calibrated import evidence
from pmit_core.analysis.evidence.record import Wanted
from pmit_core.analysis.planning import make_plan
from pmit_core.analysis.planning.features.thumbnails import Pixels, thumbnails
from pmit_core.analysis.planning.features.tiles import Tiling
from pmit_core.analysis.running import carry_out
from pmit_core.data.images import blank, drawn_face_regions, drawn_faces, face_regions, paper_regions, scan_regions
from pmit_core.data.images.image_set import assemble
from pmit_core.inference.fits.method import columns_for, pose
from pmit_core.learners.catalogue import IMAGE_LEARNERS
from pmit_core.learners.weights import RESNET18
from pmit_core.learners.whole_network import WholeNetwork
from pmit_core.report.document import html_report
from pmit_core.report.tables import as_json
from pmit_core.runtime.cache import Cache
from pmit_core.runtime.codec import encode
from pmit_core.runtime.processes import run_in_workers
from pmit_core.runtime.progress import Progress
from pmit_core.runtime.runner import Runner
from pmit_core.runtime.tasks import Task
from tests.shallow_network import ShallowNetwork

QUICK = Settings(splits=3)


def first_design(plan):
    [[design]] = plan.designs(range(1), [plan.encoded.sample], Runner(1))
    return design


@pytest.fixture(scope="module")
def faces():
    return drawn_faces(240)


@pytest.fixture(scope="module")
def spots():
    return noise_with_a_spot(120)


def noise_with_a_spot(count):
    """Noise, whose lower left quarter is as bright as the label."""
    rng = np.random.default_rng(0)
    pixels, level = rng.integers(0, 100, (count, 32, 32, 3), dtype=np.uint8), rng.integers(0, 100, count)
    pixels[:, 16:, :16] += level[:, None, None, None].astype(np.uint8)
    labels = pd.DataFrame({"level": level + rng.normal(0, 8, count), "lamp": level * 1.0})
    return assemble("spots", pixels, [f"{n}.png" for n in range(count)], labels, ImageOptions())


def test_one_pass_finds_the_planted_regions_without_a_warning_and_serves_every_region_on_the_grid(faces, cache_folder):
    def run(*regions):
        runner = Runner(isolate=True)
        return carry_out(
            faces, make_plan(faces, Question("age", regions=regions), QUICK), runner
        ).results, runner.progress

    results, _ = run(*drawn_face_regions(faces.original_size))
    assert [(result.significant, result.warnings) for result in results] == [(True, ())] * 2 + [(False, ())] * 2
    assert run(scan_regions(faces.original_size)[0])[1].computed == 1  # its fits, and no tile
    [exact], progress = run(paper_regions(faces.original_size)[1])
    assert exact.significant
    assert 1 < progress.computed < 17


@pytest.mark.parametrize("size", [(128, 128), (50, 75), (9, 12)])
def test_every_pixel_is_described_on_its_own_side_and_the_grid_needs_no_pieces(size):
    images = assemble("", np.zeros((2, *size, 3), np.uint8), ["a", "b"], pd.DataFrame({"y": [1, 2]}), ImageOptions())
    tiling = Tiling(images)
    for region in (*face_regions(size), *scan_regions(size), *scan_regions(size, mirrored=True)):
        mask = region.mask(images)
        division = tiling.divide(mask)
        assert division.outside_pieces == division.inside_pieces == []
        for numbers, side in ((division.outside, ~mask), (division.inside, mask)):
            covered = np.zeros(size, dtype=bool)
            for number in numbers:
                covered[tiling.places[number]] = True
            assert np.array_equal(covered, side)


def test_swapping_a_regions_pixels_swaps_w_and_leaves_z():
    spots = noise_with_a_spot(20)
    few, order = replace(spots, pixels=spots.pixels.copy()), np.arange(20)[::-1]
    regions = [Region("grid", box=(8, 16, 4, 28)), Region("lasso", polygon=((2, 3), (14, 5), (9, 14)))]
    both = regions[0].mask(spots) | regions[1].mask(spots)
    runs = tuple((row, column, column + 1) for row, column in np.argwhere(both))
    few.pixels[:, both] = spots.pixels[order][:, both]
    plans = (
        make_plan(images, Question("level", regions=[Region("both", runs=runs)]), QUICK) for images in (spots, few)
    )
    before, after = map(first_design, plans)
    z, w = before.controls, before.tested
    assert np.array_equal(after.sample.x[:, z], before.sample.x[:, z])
    assert after.sample.x[:, w] == pytest.approx(before.sample.x[order][:, w], abs=0.01)


def test_a_scan_fills_in_and_puts_the_effect_in_the_right_place(spots, monkeypatch):
    seen, begin = {}, Progress.begin

    def look_and_begin(progress, *stage):
        if progress.so_far:
            seen[progress.hypotheses.done] = progress.so_far()
        begin(progress, *stage)

    monkeypatch.setattr(Progress, "begin", look_and_begin)
    analysis = analyse(
        spots, Question("level", regions=scan_regions((32, 32))), replace(QUICK, learner="pixels"), n_jobs=1
    )
    assert [len(partial.results) for partial in seen.values()] == list(seen) == [6, 12, 18, 24]
    assert [partial.settings.alpha for partial in (seen[6], analysis)] == [pytest.approx(0.01), 0.05]
    assert analysis.question.regions[analysis.leading].box == (16, 32, 0, 16)
    assert as_json(analysis)["results"][analysis.leading]["box"] == [16, 32, 0, 16]


def test_a_region_in_one_task_has_the_fits_of_its_stages(spots, cache_folder):
    regions = [Region("spot", box=(16, 32, 0, 16)), Region("corner", box=(0, 8, 24, 32))]
    plan = make_plan(spots, Question("level", regions=regions), replace(QUICK, learner="pixels"))
    found = carry_out(spots, plan, Runner(1)).evidence
    staged = evidence(first_design(plan), plan.encoded.kind, plan.method, Wanted(), Runner(1, cache=Cache(None)))
    assert encode([staged.pooled, staged.pmit, staged.pgmc.spaces]) == encode(
        [found[0].pooled, found[0].pmit, found[0].pgmc.spaces]
    )

    reread = make_plan(spots, plan.question, replace(plan.settings, alpha=0.01, tau=0.5, combine="quantile"))
    assert encode(carry_out(spots, reread, again := Runner(1)).evidence) == encode(found)
    assert again.progress.computed == 0


def test_a_region_that_only_repeats_the_rest_is_warned_about_in_words_about_images():
    rng = np.random.default_rng(0)
    level, pixels = rng.uniform(0, 60, 200), rng.normal(90, 25, (200, 16, 16, 3))
    pixels[:, :4, :4] += level[:, None, None, None] + rng.normal(0, 3, (200, 1, 1, 1))
    pixels[:, :4, 12:] += level[:, None, None, None] + rng.normal(0, 3, (200, 1, 1, 1))
    labels = pd.DataFrame({"level": level + rng.normal(0, 3, 200)})
    twins = assemble("", pixels.clip(0, 255).astype(np.uint8), list(map(str, range(200))), labels, ImageOptions())
    question = Question("level", regions=[Region("left", box=(0, 4, 0, 4))])
    [warning] = analyse(twins, question, replace(QUICK, learner="pixels"), n_jobs=1).results[0].warnings
    assert (warning.code, "rest of the image" in warning.message) == ("proxy", True)


def test_unaligned_images_are_pointed_out(faces, spots):
    def codes(images, response):
        plan = make_plan(images, Question(response, regions=face_regions(images.original_size)), QUICK)
        return [notice.code for notice in plan.notices]

    shifts = np.random.default_rng(0).integers(96, size=(240, 2))
    moved = np.stack([np.roll(face, shift, (0, 1)) for face, shift in zip(faces.pixels, shifts, strict=True)])
    assert codes(replace(faces, pixels=moved), "age") == ["unaligned"]
    assert codes(faces, "age") == codes(spots, "level") == []


def test_another_label_can_explain_a_region_away(spots):
    question = Question("level", given="lamp", regions=[Region("spot", box=(16, 32, 0, 16))])
    [result] = analyse(spots, question, replace(QUICK, learner="pixels"), n_jobs=1).results
    assert not result.significant
    assert result.effect.r2_controls > 0.85


def test_the_two_layer_head():
    spots = noise_with_a_spot(60)
    question = Question("level", regions=[Region("spot", box=(16, 32, 0, 16))])
    assert analyse(spots, question, Settings(learner="resnet-mlp", splits=1)).results[0].test.pvalue < 0.01


def test_the_whole_network_sees_the_masked_and_the_whole_image_and_learns():
    faces, region = drawn_faces(150, size=32), Region("part", polygon=((0, 8), (15, 8), (18, 20), (0, 15)))
    plan = make_plan(faces, Question("age", regions=[region]), Settings(learner="resnet-full"))
    design = first_design(plan)
    learner, sample = replace(plan.method.learner, epochs=8, patience=8), design.sample
    assert np.array_equal(learner.images(sample.x), faces.pixels)
    assert np.array_equal(learner.images(sample.x[:, design.controls]), blank(faces.pixels, region.mask(faces)))
    x = columns_for(learner, sample, np.arange(110), np.arange(110, 150), design.predictors)
    task = Task(learner.fit_predict, ([pose(x, sample.y[:110], seed=0).problem],), "torch")
    [(_, ([predicted], *_))] = run_in_workers([task], 1, lambda: None)
    assert np.corrcoef(predicted, sample.y[110:])[0, 1] > 0.6


def test_the_whole_network_from_images_to_a_report(monkeypatch):
    spots = noise_with_a_spot(60)
    brief = replace(IMAGE_LEARNERS["resnet-full"], learner=ShallowNetwork(epochs=15))
    monkeypatch.setitem(IMAGE_LEARNERS, "resnet-full", brief)
    question = Question("level", regions=[Region("spot", box=(16, 32, 0, 16))])
    analysis = analyse(spots, question, Settings(learner="resnet-full", xi=0.5, splits=2))
    [result] = analysis.results
    assert result.significant
    assert result.effect.r2_full > result.effect.r2_controls + 0.3
    assert "all trained" in html_report(analysis, [])


def test_z_sees_nothing_of_the_region_and_w_nothing_else(spots):
    mask = Region("spot", polygon=((2, 3), (20, 5), (9, 28))).mask(spots)
    swapped = spots.pixels.copy()
    swapped[:, mask] = spots.pixels[::-1][:, mask]
    (z, w), (z_after, w_after) = (thumbnails(Pixels(pixels), mask) for pixels in (spots.pixels, swapped))
    assert np.array_equal(z_after, z)
    assert np.array_equal(w_after, w[::-1])


def test_other_weights_give_other_keys(spots, monkeypatch):
    def keys():
        return Tiling(spots).tasks()[0].key

    before, other = keys(), replace(RESNET18, revision="0" * 40)
    monkeypatch.setattr("pmit_core.analysis.planning.features.tiles.RESNET18", other)
    assert keys() != before
    assert WholeNetwork(weights=other).cache_key() != WholeNetwork().cache_key()


def test_duplicates_share_a_cluster(spots):
    doubled = replace(spots, duplicates=(("0.png", "7.png"),))
    clusters = make_plan(
        doubled, Question("level", regions=paper_regions((32, 32))), QUICK
    ).encoded.sample.dependence.clusters
    assert clusters[0] == clusters[7]
    assert len(set(clusters)) == 119


def test_images_need_a_region(spots):
    with pytest.raises(InputError, match="tested by region"):
        analyse(spots, Question("level"))

"""Image analyses, from pixels to verdict."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from pmit_core import ImageOptions, InputError, Question, Region, Settings, analyse
from pmit_core.analysis.planning import make_plan
from pmit_core.analysis.planning.features import Pixels, feature_tasks, pixel_features
from pmit_core.analysis.running import carry_out
from pmit_core.data.images import blank, drawn_faces, grid_regions, paper_regions
from pmit_core.data.images.image_set import assemble
from pmit_core.inference.sample import columns_for, pose
from pmit_core.learners.catalogue import IMAGE_LEARNERS
from pmit_core.learners.weights import RESNET18
from pmit_core.learners.whole_network import WholeNetwork
from pmit_core.report.document import html_report
from pmit_core.report.image_figures import region_results
from pmit_core.runtime.processes import run_in_workers
from pmit_core.runtime.runner import Runner
from pmit_core.runtime.tasks import Task

QUICK = Settings(splits=3)


@pytest.fixture(scope="module")
def faces():
    return drawn_faces(240)


@pytest.fixture(scope="module")
def spots():
    """Noise, whose lower left quarter is as bright as the label."""
    rng = np.random.default_rng(0)
    pixels, level = rng.integers(0, 100, (120, 32, 32, 3), dtype=np.uint8), rng.integers(0, 100, 120)
    pixels[:, 16:, :16] += level[:, None, None, None].astype(np.uint8)
    labels = pd.DataFrame({"level": level + rng.normal(0, 8, 120), "lamp": level * 1.0})
    return assemble("spots", pixels, [f"{n}.png" for n in range(120)], labels, ImageOptions())


def test_resnet_finds_the_eyes_but_not_the_corner_and_a_repeat_needs_no_pass(faces, cache_folder):
    eyes, _, corner = paper_regions(faces.original_size)
    plan = make_plan(faces, Question("age", regions=(eyes, corner)), QUICK)
    results = carry_out(faces, plan, Runner(isolate=True)).results
    assert [result.significant for result in results] == [True, False]
    assert results[0].effect.low > results[1].effect.high
    carry_out(faces, plan, again := Runner())
    assert again.progress.computed == 0


def test_a_scan_puts_the_effect_in_the_right_cell(spots):
    scan = Question("level", regions=grid_regions((32, 32), 2, 2))
    [heat] = region_results(analyse(spots, scan, replace(QUICK, learner="pixels"))).data
    assert (np.array(heat.z) > 0.5).tolist() == [[False, False], [True, False]]


def test_another_label_can_explain_a_region_away(spots):
    question = Question("level", given="lamp", regions=[Region("spot", box=(16, 32, 0, 16))])
    [result] = analyse(spots, question, replace(QUICK, learner="pixels")).results
    assert not result.significant
    assert result.effect.r2_controls > 0.85


def test_the_two_layer_head(spots):
    question = Question("level", regions=[Region("spot", box=(16, 32, 0, 16))])
    assert analyse(spots, question, Settings(learner="resnet-mlp", splits=1)).results[0].test.pvalue < 0.01


def test_the_whole_network_sees_the_masked_and_the_whole_image_and_learns():
    faces, region = drawn_faces(150, size=64), Region("part", polygon=((0, 16), (30, 16), (36, 40), (0, 30)))
    plan = make_plan(faces, Question("age", regions=[region]), Settings(learner="resnet-full"))
    method, [hypothesis] = plan.prepare(range(1), Runner())
    learner, sample, roles = replace(method.learner, epochs=8, patience=8), hypothesis.sample, hypothesis.roles
    assert np.array_equal(learner.images(sample.x), faces.pixels)
    assert np.array_equal(learner.images(sample.x[:, roles.controls]), blank(faces.pixels, region.mask(faces)))
    x = columns_for(learner, sample, np.arange(110), np.arange(110, 150), roles.both)
    task = Task(learner.fit_predict, [pose(x, sample.y[:110], seed=0).problem], (), "torch")
    [(_, ([predicted], _))] = run_in_workers([task], 2, lambda: None)
    assert np.corrcoef(predicted, sample.y[110:])[0, 1] > 0.6


def test_the_whole_network_from_images_to_a_report(spots, monkeypatch):
    brief = replace(IMAGE_LEARNERS["resnet-full"], learner=WholeNetwork(epochs=4))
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
    (z, w), (z_after, w_after) = (pixel_features(Pixels(pixels), mask) for pixels in (spots.pixels, swapped))
    assert np.array_equal(z_after, z)
    assert np.array_equal(w_after, w[::-1])


def test_other_weights_give_other_keys(spots, monkeypatch):
    def keys():
        return feature_tasks([Pixels(spots.pixels)], np.eye(32, dtype=bool), pretrained=True)[0].key

    before, other = keys(), replace(RESNET18, revision="0" * 40)
    monkeypatch.setattr("pmit_core.analysis.planning.features.RESNET18", other)
    assert keys() != before
    assert WholeNetwork(weights=other).cache_key() != WholeNetwork().cache_key()


def test_duplicates_share_a_cluster(spots):
    doubled = replace(spots, duplicates=(("0.png", "7.png"),))
    clusters = make_plan(doubled, Question("level", regions=paper_regions((32, 32))), QUICK).encoded.sample.clusters
    assert clusters[0] == clusters[7]
    assert len(set(clusters)) == 119


def test_images_need_a_region(spots):
    with pytest.raises(InputError, match="tested by region"):
        analyse(spots, Question("level"))

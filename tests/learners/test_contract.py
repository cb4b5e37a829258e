"""What every learner in the catalogue must do. A new row there is tested here without further ado."""

import pickle
from dataclasses import fields, replace

import numpy as np
import pytest
from sklearn.ensemble import ExtraTreesRegressor

from pmit_core import Settings
from pmit_core.inference.design import Sample
from pmit_core.inference.fits.method import Method, pose
from pmit_core.learners.catalogue import IMAGE_LEARNERS, TABLE_LEARNERS
from pmit_core.learners.estimator import Estimator
from pmit_core.runtime.processes import run_in_workers
from pmit_core.runtime.runner import Runner
from pmit_core.runtime.tasks import Task

ROWS, SIDE = 100, 8
MASK = np.arange(SIDE * SIDE).reshape(SIDE, SIDE) >= SIDE * SIDE // 2
LEARNERS = {
    **{name: Settings(learner=name).table_learner((ROWS, 43)) for name in TABLE_LEARNERS},
    **{f"images, {name}": choice.learner.for_region(MASK, 0) for name, choice in IMAGE_LEARNERS.items()},
    "scikit-learn": Estimator(ExtraTreesRegressor(5)),
}
IN_RUNTIME_ORDER = sorted(LEARNERS, key=lambda name: LEARNERS[name].traits.runtime)


@pytest.fixture(params=IN_RUNTIME_ORDER)
def learner(request):
    learner = LEARNERS[request.param]
    return replace(learner, epochs=3) if learner.traits.reads == "pixels" else learner


def hypothesis_for(learner, effect):
    """Y follows one factor of Z and, by `effect`, one of W. A quarter of each part's columns carry its factor."""
    rng, pixels = np.random.default_rng(0), learner.traits.reads == "pixels"
    widths = (3 * MASK.sum(),) * 2 if pixels else (4, 40)
    factors = rng.standard_normal((2, ROWS))
    x = np.hstack([0.3 * rng.standard_normal((ROWS, width)) for width in widths])
    roles = Roles(*np.split(np.arange(x.shape[1]), widths[:1]))
    for factor, columns in zip(factors, (roles.controls, roles.tested), strict=True):
        x[:, columns[: len(columns) // 4]] += factor[:, None]
    x = np.clip(128 + 50 * x, 0, 255).astype(np.uint8) if pixels else x
    return Hypothesis("W", Sample.of(factors[0] + effect * factors[1] + 0.5 * rng.standard_normal(ROWS), x), roles)


def in_a_worker(learner, problems):
    [(_, (predictions, *_))] = run_in_workers([Task(learner.predict, (problems,), learner.traits.runtime)], 2, int)
    return predictions


def test_it_is_described_and_its_settings_identify_it(learner):
    assert learner.name
    assert learner.description
    assert pickle.loads(pickle.dumps(learner)).cache_key() == learner.cache_key() is not None


def test_it_predicts_what_is_asked_and_the_same_again(learner):
    sample = hypothesis_for(learner, 1).sample
    x, kinds = learner.scaled(sample.x, 80, None), ("none", "in_sample", "out_of_fold")
    problems = [pose(x, sample.y[:80], seed=1, training_predictions=kind).problem for kind in kinds]
    first, again = in_a_worker(learner, problems), in_a_worker(learner, problems)
    assert [(one.new.shape, one.training.shape) for one in first] == [
        ((20,), shape) for shape in [(0,), (80,), (1, 80)]
    ]
    for one, other in zip(first, again, strict=True):
        assert np.isfinite(one.new).all()
        assert np.array_equal(one.new, other.new)
        assert np.array_equal(one.training, other.training)


def test_it_does_not_fit_noise_out_of_fold(learner):
    x, noise = (
        learner.scaled(hypothesis_for(learner, 0).sample.x, ROWS, None),
        np.random.default_rng(1).standard_normal(ROWS),
    )
    [fit] = in_a_worker(learner, [pose(x, noise, seed=1, training_predictions="out_of_fold").problem])
    assert np.mean((noise / noise.std() - fit.training) ** 2) > 0.95


def test_it_finds_an_effect_and_raises_few_false_alarms(learner):
    """Without the correction for the search, most of these shuffles are rejected."""
    fitter, hypothesis = Fitter(Method(learner), Settings(splits=4, xi=0.5), Runner()), hypothesis_for(learner, 1)
    [test] = fitter.tests([hypothesis])
    assert test.pooled.pvalue < 0.001
    if learner.traits.reads != "pixels":  # three steps of training give the whole network no ĝ; see test_images
        assert test.pmit.pvalue(1) < 0.001
    repeats = 8 if learner.traits.reads == "pixels" else 40
    assert sum(pvalue <= 0.05 for pvalue in fitter.shuffled_pvalues(hypothesis, 0.5, repeats)) <= repeats / 8


@pytest.mark.parametrize("choice", [one for one in TABLE_LEARNERS.values() if one.options], ids=lambda one: one.options)
def test_its_options_are_in_the_settings_and_have_labels(choice):
    assert getattr(Settings(), choice.options) == choice.learner
    for option in fields(choice.learner):
        least, most = option.metadata["range"]
        assert least <= (option.default or 0) <= most

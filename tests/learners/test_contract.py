"""What every learner in the catalogue must do. A new row there is tested here without further ado."""

import pickle
from dataclasses import fields, replace

import numpy as np
import pytest
from scipy import stats
from sklearn.ensemble import ExtraTreesRegressor

from pmit_core import Settings
from pmit_core.analysis.evidence.calibrated import evidence
from pmit_core.analysis.evidence.record import TESTS_ONLY
from pmit_core.analysis.evidence.resampling import pvalues_on_shuffles
from pmit_core.analysis.stages import Stage
from pmit_core.inference.design import Design, Sample
from pmit_core.inference.fits.method import Method, pose
from pmit_core.learners.catalogue import IMAGE_LEARNERS, TABLE_LEARNERS
from pmit_core.learners.estimator import Estimator
from pmit_core.responses.mean import Mean
from pmit_core.runtime.processes import run_in_workers
from pmit_core.runtime.runner import Runner
from pmit_core.runtime.tasks import Task
from tests.shallow_network import ShallowNetwork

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
    return replace(learner, epochs=1) if learner.traits.reads == "pixels" else learner


def for_many_fits(learner):
    return ShallowNetwork(learner.size, learner.region, epochs=10) if learner.traits.reads == "pixels" else learner


def design_for(learner, effect):
    """Y follows one factor of Z and, by `effect`, one of W. A quarter of each part's columns carry its factor."""
    rng, pixels = np.random.default_rng(0), learner.traits.reads == "pixels"
    widths = (3 * MASK.sum(),) * 2 if pixels else (4, 40)
    factors = rng.standard_normal((2, ROWS))
    x = np.hstack([0.3 * rng.standard_normal((ROWS, width)) for width in widths])
    controls, tested = np.split(np.arange(x.shape[1]), widths[:1])
    for factor, columns in zip(factors, (controls, tested), strict=True):
        x[:, columns[: len(columns) // 4]] += factor[:, None]
    x = np.clip(128 + 50 * x, 0, 255).astype(np.uint8) if pixels else x
    y = factors[0] + effect * factors[1] + 0.5 * rng.standard_normal(ROWS)
    return Design(Sample.of(y, x), controls, tested, of_features=learner.traits.reads != "columns")


def halves(rows):
    """One round of two folds, which costs two fits where the usual folds cost five."""
    return np.arange(rows)[None] % 2


def in_a_worker(learner, problems):
    [(_, (predictions, *_))] = run_in_workers([Task(learner.predict, (problems,), learner.traits.runtime)], 1, int)
    return predictions


def test_it_is_described_and_its_settings_identify_it(learner):
    assert learner.name
    assert learner.description
    assert pickle.loads(pickle.dumps(learner)).cache_key() == learner.cache_key() is not None


def test_it_predicts_what_is_asked_and_the_same_again(learner):
    sample = design_for(learner, 1).sample
    x, kinds = learner.scaled(sample.x, 80, None), ("none", "in_sample", "out_of_fold")
    rounds = halves(80) if learner.traits.reads == "pixels" else None
    problems = [pose(x, sample.y[:80], seed=1, training_predictions=kind, rounds=rounds).problem for kind in kinds]
    first, again = in_a_worker(learner, problems), in_a_worker(learner, problems)
    assert [(one.new.shape, one.training.shape) for one in first] == [
        ((20,), shape) for shape in [(0,), (80,), (1, 80)]
    ]
    for one, other in zip(first, again, strict=True):
        assert np.isfinite(one.new).all()
        assert one.new.std() > 0  # a constant would be the same again whatever the seed did
        assert np.array_equal(one.new, other.new)
        assert np.array_equal(one.training, other.training)


def test_it_does_not_fit_noise_out_of_fold(learner):
    learner = for_many_fits(learner)
    x, noise = (
        learner.scaled(design_for(learner, 0).sample.x, ROWS, None),
        np.random.default_rng(1).standard_normal(ROWS),
    )
    [fit] = in_a_worker(learner, [pose(x, noise, seed=1, training_predictions="out_of_fold").problem])
    assert np.mean((noise / noise.std() - fit.training) ** 2) > 0.95


@pytest.mark.parametrize(
    "learner", [name for name in IN_RUNTIME_ORDER if not LEARNERS[name].traits.within_search], indirect=True
)
def test_its_own_pattern_never_sees_the_response_of_the_rows_that_it_predicts(learner):
    """The search pays for its own patterns. A learner's is not paid for, and is honest only if it is held out."""
    sample = design_for(learner, 1).sample
    problem = pose(learner.scaled(sample.x, ROWS, None), sample.y, seed=1, training_predictions="out_of_fold").problem
    problem, held_out = replace(problem, rounds=halves(ROWS)), halves(ROWS)[0] == 0
    fit, flipped = in_a_worker(learner, [problem, replace(problem, y=np.where(held_out, -problem.y, problem.y))])
    assert np.array_equal(fit.training[0, held_out], flipped.training[0, held_out])
    assert not np.array_equal(fit.training[0, ~held_out], flipped.training[0, ~held_out])


def test_it_finds_an_effect_that_a_shuffle_removes_and_pays_for_the_search(learner):
    learner, on_pixels = for_many_fits(learner), learner.traits.reads == "pixels"
    design, method = design_for(learner, 1), Method(learner, xi=0.5, splits=1 if on_pixels else 4)
    test = evidence(design, Mean(), method, TESTS_ONLY, Runner())
    assert test.pooled.pvalue < 0.001
    if not on_pixels:  # a step or two of training give the whole network no ĝ; see test_images
        assert test.pmit.pvalue(1) < 0.001
    [shuffled] = pvalues_on_shuffles(Stage.SHUFFLES, design, method, "pooled", 1.0, range(1), Runner())
    assert shuffled > 0.001

    # The kinds of pattern share the level, and the best line pays for every column. Only the curves overlap with it.
    scores, columns = {score.kind: score for score in test.pooled.scores}, len(design.tested)
    assert sum(score.law.share for score in scores.values()) == pytest.approx(1)
    assert ("learner" in scores) != learner.traits.within_search
    line = scores["line"]
    alone = 2 * stats.t.sf(abs(line.t), line.law.df)
    sidak = -np.expm1(np.log1p(-alone) * columns / line.law.share)
    assert line.pvalue == pytest.approx(sidak, rel=0.05 if "curve" in scores else 1e-6, abs=0)


@pytest.mark.parametrize("choice", [one for one in TABLE_LEARNERS.values() if one.options], ids=lambda one: one.options)
def test_its_options_are_in_the_settings_and_have_labels(choice):
    assert getattr(Settings(), choice.options) == choice.learner
    for option in fields(choice.learner):
        least, most = option.metadata["range"]
        assert least <= (option.default or 0) <= most

import numpy as np
import pytest
from sklearn.linear_model import LinearRegression

from pmit_core import Question, analyse, pmit
from pmit_core.inference.dependence import Clusters, Independent
from pmit_core.inference.design import Design, Sample
from pmit_core.inference.fits.method import Method
from pmit_core.inference.fits.rounds import draw_round, held_out_splits, predict_rounds
from pmit_core.inference.score.pooled import pooled_test
from pmit_core.inference.score.search import Search
from pmit_core.learners.auto import Auto
from pmit_core.learners.estimator import Estimator
from pmit_core.responses.distribution import Distribution
from pmit_core.responses.quantile import Quantile
from pmit_core.responses.spread import Spread
from pmit_core.simulation.designs import DESIGNS

PATTERNS = {
    "line": (1, lambda z, w: 0.4 * w[:, 0]),
    "curve": (20, lambda z, w: np.sin(3 * w[:, 3])),
    "product": (20, lambda z, w: 0.6 * w[:, 0] * z[:, 1]),
    "many lines": (20, lambda z, w: 0.13 * w.sum(axis=1)),
    "many bends": (20, lambda z, w: 0.35 * np.cos(w).sum(axis=1)),
    "index": (10, lambda z, w: 0.08 * w.sum(axis=1) ** 2),
}


@pytest.mark.parametrize("kind", PATTERNS)
def test_the_winner_names_the_pattern(kind):
    rng, (width, pattern) = np.random.default_rng(0), PATTERNS[kind]
    z, w = rng.standard_normal((400, 5)), rng.standard_normal((400, width))
    result = pmit(z[:, 0] + pattern(z, w) + rng.standard_normal(400), w, z, n_jobs=1)
    assert result.patterns.sort_values("pvalue")["pattern"].iloc[0] == kind
    assert result.pvalue < 1e-5


def test_log_normal_variables_are_related_through_the_ranks():
    draws = [DESIGNS["log-normal"].draw(40, np.random.default_rng(seed)) for seed in range(7)]
    rows = [pmit(one.response(), one.w, n_jobs=1).patterns.set_index("pattern")["pvalue"] for one in draws]
    assert np.median([one["ranks"] for one in rows]) < 0.02 < np.median([one.drop("ranks").min() for one in rows])


def test_a_strong_effect_with_long_tails_gets_a_small_pvalue():
    rng = np.random.default_rng(0)
    w, error = rng.standard_normal((2, 200))
    assert pmit(np.exp(1.5 * w + 0.5 * error), w, n_jobs=1).pvalue < 1e-7


def test_a_borderline_pvalue_rests_on_more_rounds():
    rng = np.random.default_rng(3)
    z, w, error = rng.standard_normal((100, 6)), *rng.standard_normal((2, 100))
    y = np.sin(2 * z[:, 0]) + z[:, 1] * z[:, 2] + error
    found = [pmit(y + slope * w, w, z, n_jobs=1).pooled for slope in (0, 0.3, 0.8)]
    assert found[0].pvalue > 0.2 > found[1].pvalue > 0.01 > found[2].pvalue
    assert [one.rounds for one in found] == [4, 20, 4]


def test_with_several_hypotheses_it_is_the_corrected_pvalue_that_is_borderline(frame):
    table = frame.assign(growth=frame["growth"] + 0.085 * frame["noise"], other=frame["age"].to_numpy()[::-1])
    [alone] = analyse(table, Question("growth", "noise", ("age", "dose", "site", "other")), n_jobs=1).results
    among = analyse(table, Question("growth", each=True), n_jobs=1).results
    [same] = [one for one in among if one.name == "noise"]
    assert 0.2 / len(among) < same.test.pvalue < 0.2
    assert (alone.test.pooled.rounds, same.test.pooled.rounds) == (20, 4)


def test_the_seed_reaches_the_fits_on_z():
    rng = np.random.default_rng(0)
    z, noise = rng.standard_normal((2, 200))
    design = Design.of(z**2 + noise, z**2 + noise, z)
    first, again, other = (
        Search(design, Method(Auto(), seed=seed)).fits.reproduce(design.sample.y) for seed in (1, 1, 2)
    )
    assert np.array_equal(first, again)
    assert not np.allclose(first, other)


@pytest.mark.parametrize("kind", [Spread(), Quantile(0.5), Distribution()], ids=repr)
def test_the_seed_reaches_the_fits_that_prepare_a_response(design, kind):
    first, other = (kind.tested(design, Method(Auto(), seed=seed)).values for seed in (1, 2))
    assert not np.allclose(first, other)


def test_a_category_is_one_variable(frame):
    shares = pmit(frame["growth"], frame["site"], frame["age"], n_jobs=1).patterns.set_index("pattern")[
        "share_of_level"
    ]
    assert shares[["line", "many lines"]].sum() > 0.9


def test_a_pattern_that_z_reproduces_is_not_confirmed():
    rng = np.random.default_rng(0)
    z = rng.standard_normal((400, 3))
    w, missed = z[:, 0] ** 2 + rng.standard_normal(400), 0.3 * z[:, 0] ** 2 + rng.standard_normal(400)
    assert np.corrcoef(w, missed)[0, 1] > 0.25
    assert pooled_test(Design.of(missed, w, z), Method(Auto()), missed[None, None], None).pvalue > 0.01


@pytest.mark.parametrize(("xi", "each", "rows"), [(0.8, 5, 30), (2 / 3, 3, 50), (0.7, 3, 45), (0.4, 1, 90)])
def test_the_splits_of_a_round_do_not_overlap_and_keep_the_share(sample, xi, each, rows):
    splits = [split.rows for split in held_out_splits(sample.dependence, Method(Auto(), xi=xi, splits=each + 1))]
    assert [len(split) for split in splits] == [rows] * (each + 1)
    assert len(np.unique(splits[:each])) == each * rows
    assert not np.array_equal(splits[0], splits[each])


def test_a_share_near_one_does_not_cost_a_fit_for_every_few_rows():
    many, method = Independent(10_000), Method(Auto(), xi=0.999, splits=25)
    assert draw_round(many, method, 0).max() < 40
    assert {len(split.rows) for split in held_out_splits(many, method)} == {10}


def test_a_cluster_stays_on_one_side():
    folds = draw_round(Clusters(150, np.arange(150) % 30), Method(Auto()), 0).reshape(5, 30)
    assert (folds == folds[0]).all()
    assert np.bincount(folds[0]).tolist() == [6] * 5


def test_no_fit_sees_the_response_of_the_rows_that_it_predicts(sample):
    method = Method(Estimator(LinearRegression()), xi=0.7)
    held = draw_round(sample.dependence, method, 0) == 3  # the rows left over after three splits
    before, after = (
        predict_rounds(Sample.of(y, sample.x), np.arange(3), 0, None, method, (0,))[0]
        for y in (sample.y, sample.y + 50 * held)
    )
    assert held.sum() == 15
    assert after[held] == pytest.approx(before[held], abs=1e-4)
    assert np.abs(after - before)[~held].min() > 0.01

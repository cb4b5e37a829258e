import numpy as np
import pytest
from scipy.stats import norm, t
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import PredefinedSplit, cross_val_predict

from pmit_core import pgmc, pmit
from pmit_core.inference.dependence import Clusters, Independent
from pmit_core.inference.pgmc.cross_fitted import CrossFitted, halves
from pmit_core.simulation.designs import DESIGNS, true_pgmc


def test_matches_the_papers_theorem(sample):
    y, x, cv = sample.y, sample.x, PredefinedSplit(halves(sample, 0))
    h, m = (cross_val_predict(LinearRegression(), columns, y, cv=cv) for columns in (x[:, :1], x))
    variance = np.mean((y - h) ** 2)
    numerator = variance - np.mean((y - m) ** 2)
    phi = ((m - h) ** 2 + 2 * (y - m) * (m - h)) / variance - numerator * (y - h) ** 2 / variance**2
    reach = norm.ppf(0.95) * np.sqrt(np.mean(phi**2) / 150)

    found = pgmc(y, x[:, 1:], x[:, 0], learner=LinearRegression(), protocol="paper", confidence_level=0.9, n_jobs=1)
    expected = numerator / variance + np.array([0, -reach, reach])
    assert [found.estimate, found.low, found.high] == pytest.approx(expected, abs=1e-6)


def test_copies_of_rows_in_a_cluster_add_no_precision():
    eta, epsilon = np.random.default_rng(0).standard_normal((2, 40)) * [[2], [1]]
    once = CrossFitted.of(eta, epsilon, Independent(40)).interval(0.95)
    thrice = CrossFitted.of(np.tile(eta, 3), np.tile(epsilon, 3), Clusters(120, np.tile(np.arange(40), 3))).interval(
        0.95
    )
    assert thrice.standard_error == pytest.approx(once.standard_error)
    assert thrice.high - thrice.estimate == pytest.approx(t.ppf(0.975, 39) * once.standard_error)


def test_shown_values_stay_in_the_unit_interval_and_raw_ones_do_not(frame):
    effect = pgmc(frame["growth"], frame["noise"], frame[["age", "dose"]], learner=LinearRegression(), n_jobs=1)
    assert effect.raw_low < 0 == effect.low
    assert effect.high < 0.06


def test_a_line_gives_about_fishers_interval_for_the_squared_partial_correlation():
    z, u, noise = np.random.default_rng(0).standard_normal((3, 2000))
    y, w = z + 0.2 * u + noise, z + u
    own = [values - np.polyval(np.polyfit(z, values, 1), z) for values in (y, w)]
    expected = np.tanh(np.arctanh(np.corrcoef(own)[0, 1]) + np.array([0, -1.96, 1.96]) / np.sqrt(2000)) ** 2
    found = pgmc(y, w, z, n_jobs=1)
    assert [found.estimate, found.low, found.high] == pytest.approx(expected, rel=0.06)


def test_several_effects_are_all_counted():
    x = np.random.default_rng(0).standard_normal((600, 5))
    found = pgmc(x[:, 0] + x[:, 1] + np.abs(2 * x[:, 2]) + x[:, 1] * x[:, 3] + x[:, 4], x[:, 1:4], x[:, 0], n_jobs=1)
    gain = 2 + 4 * (1 - 2 / np.pi)
    assert found.low < gain / (gain + 1) < found.high < found.low + 0.15


@pytest.mark.parametrize("columns", [1, 6])
def test_the_interval_clears_zero_exactly_where_the_test_rejects(columns):
    x = np.random.default_rng(1).standard_normal((100, 2 + columns))
    data = x[:, 0] + x[:, 1] + 0.4 * x[:, 2], x[:, 2:], x[:, 0]
    pvalue = pmit(*data, n_jobs=1).pvalue
    for factor, clears in ((1.001, True), (0.999, False)):
        effect = pgmc(*data, confidence_level=1 - factor * pvalue, n_jobs=1)
        assert (effect.low > 0) == clears
        assert effect.low <= effect.estimate < effect.high
        assert effect.warnings == ()


def test_the_best_of_many_irrelevant_columns_is_not_an_effect():
    draws = [np.random.default_rng(seed).standard_normal((100, 151)) for seed in range(3)]
    assert np.mean([pgmc(x[:, 0], x[:, 1:], n_jobs=1).estimate for x in draws]) < 0.03


def test_the_papers_estimate_stands_beside_ours_with_the_users_learner():
    draw, truth = DESIGNS["large interaction"].draw(600, np.random.default_rng(0)), true_pgmc("large interaction")
    found = pgmc(draw.response(), draw.w, draw.z, learner="linear", n_jobs=1)
    errors = found.predictions
    assert found.paper.estimate == pytest.approx(1 - sum(errors.full_errors**2) / sum(errors.control_errors**2))
    assert found.paper.high < truth / 2  # straight lines miss the interaction
    assert found.estimate == pytest.approx(truth, abs=0.1)

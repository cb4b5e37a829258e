import numpy as np
import pytest
from pmit_core.inference.splits import Method
from scipy.stats import norm, t
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import PredefinedSplit, cross_val_predict

from pmit_core import pgmc
from pmit_core.inference.effect import assign_folds, interval
from pmit_core.learners.auto import Auto


@pytest.mark.parametrize(("protocol", "folds"), [("paper", 2), ("calibrated", 10)])
def test_matches_the_papers_theorem(sample, protocol, folds):
    y, x, cv = sample.y, sample.x, PredefinedSplit(assign_folds(sample, Method(Auto()), folds))
    h, m = (cross_val_predict(LinearRegression(), columns, y, cv=cv) for columns in (x[:, :1], x))
    variance = np.mean((y - h) ** 2)
    numerator = variance - np.mean((y - m) ** 2)
    phi = ((m - h) ** 2 + 2 * (y - m) * (m - h)) / variance - numerator * (y - h) ** 2 / variance**2
    reach = norm.ppf(0.95) * np.sqrt(np.mean(phi**2) / 150)

    found = pgmc(y, x[:, 1:], x[:, 0], learner=LinearRegression(), protocol=protocol, confidence_level=0.9, n_jobs=1)
    expected = numerator / variance + np.array([0, -reach, reach])
    assert [found.estimate, found.low, found.high] == pytest.approx(expected, abs=1e-6)


def test_copies_of_rows_in_a_cluster_add_no_precision():
    eta, epsilon = np.random.default_rng(0).standard_normal((2, 40)) * [[2], [1]]
    once = interval(eta, epsilon, None, 0.95)
    thrice = interval(np.tile(eta, 3), np.tile(epsilon, 3), np.tile(np.arange(40), 3), 0.95)
    assert thrice.standard_error == pytest.approx(once.standard_error)
    assert thrice.high - thrice.estimate == pytest.approx(t.ppf(0.975, 39) * once.standard_error)


def test_shown_values_stay_in_the_unit_interval_and_raw_ones_do_not(frame):
    effect = pgmc(frame["growth"], frame["noise"], frame[["age", "dose"]], learner=LinearRegression(), n_jobs=1)
    assert effect.raw_low < 0 == effect.low
    assert "interval_invalid" in [warning.code for warning in effect.warnings]

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.linear_model import LinearRegression

from pmit_core import Settings
from pmit_core.learners.base import Problem
from pmit_core.learners.estimator import Estimator
from pmit_core.learners.screening import Screened, distance_correlations, strongest_columns


def double_centred(values):
    distances = np.abs(values[:, None] - values)
    return distances - distances.mean(0) - distances.mean(1)[:, None] + distances.mean()


@given(st.integers(0, 1000))
def test_distance_correlation_matches_its_definition(seed):
    rng = np.random.default_rng(seed)
    x, y = rng.standard_normal((25, 3)).round(1), rng.standard_normal(25).round(1)
    b = double_centred(y)
    expected = [np.mean(a * b) / np.sqrt(np.mean(a * a) * np.mean(b * b)) for a in map(double_centred, x.T)]
    assert distance_correlations(x, y, levels=25) == pytest.approx(expected, rel=1e-4)


def test_finds_a_column_that_correlation_misses():
    x = np.random.default_rng(0).standard_normal((150, 1000))
    assert strongest_columns(x, x[:, 77] ** 2, 1).tolist() == [77]


def test_each_inner_fold_screens_for_itself():
    rng = np.random.default_rng(0)
    x, y = rng.standard_normal((80, 2000)), rng.standard_normal(80)
    problem = Problem(x, y, x[:1], 0, training_predictions="out_of_fold")
    [fit] = Screened(Estimator(LinearRegression())).predict([problem])
    assert np.corrcoef(fit.training, y)[0, 1] < 0.3  # screening once, on all rows, gives about 0.75


@pytest.mark.parametrize(
    ("screening", "columns", "screened"),
    [("auto", 50, False), ("auto", 3000, True), ("on", 50, True), ("off", 3000, False)],
)
def test_when_screening_applies(screening, columns, screened):
    learner = Settings(learner="xgboost", screening=screening).table_learner((120, columns))
    assert learner.name == ("screened xgboost" if screened else "xgboost")

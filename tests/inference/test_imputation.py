import numpy as np
import pytest

from pmit_core.inference.design import Sample
from pmit_core.inference.imputation.chain import completed, impute
from pmit_core.inference.imputation.models import FlexibleModel
from pmit_core.learners.fixed_effects import FixedEffects


def imputed(y, x, variables=None, clusters=None, number=0):
    """W is the last column."""
    sample, width = Sample.of(y, x, clusters), x.shape[1]
    variables = variables or tuple((at,) for at in range(width))
    return completed(sample, impute(sample, variables, np.array([width - 1]), y[:, None], 0, number)).x


def holed(values, rng, share=0.3):
    return np.where(rng.random(len(values)) < share, np.nan, values)


def test_normal_data_get_their_known_conditional_law():
    rng = np.random.default_rng(0)
    z, noise, error = rng.standard_normal((3, 6000))
    y, w, seen = z + error, z + noise, holed(z, rng)
    gaps, x = np.isnan(seen), imputed(y, np.column_stack([100 + 10 * seen, w]))
    left = (x[gaps, 0] - 100) / 10 - (y + w)[gaps] / 3  # given y and w, z has this mean and the variance 1/3
    assert left.var() == pytest.approx(1 / 3, rel=0.1)
    assert max(abs(np.corrcoef(left, part[gaps])[0, 1]) for part in (y, w)) < 0.07
    assert np.array_equal(x[~gaps, 0], 100 + 10 * z[~gaps])


def test_a_control_that_acts_along_a_curve_leaves_nothing_for_w():
    rng = np.random.default_rng(1)
    z, noise, error = rng.standard_normal((3, 3000))
    y, w, seen = z**2 + error, z**2 + noise, holed(z, rng)
    gaps, x = np.isnan(seen), imputed(y, np.column_stack([seen, w]))
    left = [(part - x[:, 0] ** 2)[gaps] for part in (y, w)]
    assert abs(np.corrcoef(*left)[0, 1]) < 0.25  # linear imputation leaves 0.8


def test_imputations_differ_by_their_number_alone():
    rng = np.random.default_rng(2)
    y, w, z = rng.standard_normal((3, 80))
    x = np.column_stack([holed(z, rng), w])
    first, again, second = (imputed(y, x, number=number) for number in (0, 0, 1))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, second)


def test_categories_and_counts_take_values_that_exist():
    rng = np.random.default_rng(3)
    level, (w, error) = rng.integers(3, size=600), rng.standard_normal((2, 600))
    gaps = rng.random(600) < 0.3
    indicators = np.where(gaps[:, None], np.nan, level[:, None] == np.arange(3))
    x = np.column_stack([indicators, holed(rng.choice([0.1, 2.0, 7.0], 600), rng), w])
    x = imputed(5.0 * level + error, x, ((0, 1, 2), (3,), (4,)))
    assert set(map(tuple, x[:, :3])) == set(map(tuple, np.eye(3)))
    assert set(x[:, 3]) == {0.1, 2.0, 7.0}
    assert np.mean(x[gaps, :3].argmax(axis=1) == level[gaps]) > 0.9


def test_what_is_constant_in_a_cluster_stays_so():
    rng = np.random.default_rng(4)
    clusters, (w, error) = np.repeat(np.arange(60), 4), rng.standard_normal((2, 240))
    age = rng.normal(50, 10, 60)[clusters]
    seen = np.where((clusters < 15) | (np.arange(240) % 4 == 1), np.nan, age)
    x = imputed(age / 10 + error, np.column_stack([seen, w]), clusters=clusters)
    assert np.ptp(x[:, 0].reshape(60, 4), axis=1).max() < 1e-4
    assert x[60:, 0] == pytest.approx(age[60:], abs=1e-4)


def test_the_likelihood_of_a_candidate_is_that_of_the_whole_row_with_it():
    rng = np.random.default_rng(5)
    table = rng.standard_normal((200, 4))
    table[:, 3] += table[:, 0] * table[:, 1] + table[:, 1] ** 2
    model, candidates = FlexibleModel.draw(table, np.arange(3), 3, FixedEffects(), rng), rng.standard_normal((5, 1, 1))
    changed = table[:5].copy()
    changed[:, 1] = candidates.ravel()
    by_another_column = model.log_likelihoods(changed, np.arange(5), np.array([0, 2]), changed[:, None, [0, 2]])
    assert model.log_likelihoods(table, np.arange(5), np.array([1]), candidates) == pytest.approx(by_another_column)


def test_the_imputation_model_compares_within_levels():
    rng, level = np.random.default_rng(0), np.arange(24_000) // 4
    own, error = rng.standard_normal((2, 24_000))
    x, shifts = own + rng.standard_normal(6000)[level], 20 * rng.standard_normal(6000)[level]
    every, candidates = np.ones(24_000, dtype=bool), np.column_stack([x, x + 1])[:, :, None]

    def likelihoods(y):
        table = np.column_stack([x, y])
        model = FlexibleModel.draw(table, np.array([0]), 1, FixedEffects.of(level), np.random.default_rng(1))
        return model.log_likelihoods(table, every, np.array([0]), candidates)

    found = likelihoods(2 * x + error)
    assert likelihoods(2 * x + error + shifts) == pytest.approx(found, abs=1e-6)
    # Moving x by 1 moves the mean by two standard deviations, which costs 2²/2 on average.
    assert np.mean(found[:, 0] - found[:, 1]) == pytest.approx(2, abs=0.15)

"""Fixed effects and crossed clusters, against literal references that have a column for every level."""

import pickle

import numpy as np
import pytest

from pmit_core.inference.dependence import Clusters, Crossed, Independent
from pmit_core.inference.design import Sample
from pmit_core.inference.fits.method import Method
from pmit_core.inference.fits.rounds import cross_validated
from pmit_core.inference.score.t_statistic import ScoreTests
from pmit_core.learners.auto import Auto
from pmit_core.learners.fixed_effects import FixedEffects

ROWS = 120


def drawn(seed=0):
    rng = np.random.default_rng(seed)
    return (
        rng.integers(20, size=ROWS),
        rng.integers(9, size=ROWS),
        rng.uniform(0.3, 3, ROWS),
        rng.normal(size=(ROWS, 4)),
    )


def dummies(*categories):
    return np.hstack([1.0 * (codes[:, None] == np.unique(codes)) for codes in categories])


@pytest.mark.parametrize("is_weighted", [False, True])
@pytest.mark.parametrize("which", ["one", "crossed", "nested"])
def test_removing_them_is_least_squares_on_their_columns(which, is_weighted):
    first, second, weights, x = drawn()
    categories = {"one": [first], "crossed": [first, second], "nested": [first, first // 4]}[which]
    effects = FixedEffects.of(*categories).weighted_by(weights if is_weighted else None)
    columns = dummies(*categories) * (np.sqrt(weights)[:, None] if is_weighted else 1)
    expected = x - columns @ np.linalg.lstsq(columns, x)[0]
    assert effects.remove(x) == pytest.approx(expected, abs=1e-8)
    assert effects.count == np.linalg.matrix_rank(columns)
    assert not effects.remove(columns[:, 0]).any()
    assert pickle.loads(pickle.dumps(effects)).remove(x) == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize("is_weighted", [False, True])
@pytest.mark.parametrize("is_clustered", [False, True])
def test_the_t_statistic_is_that_with_a_column_for_each_level(is_clustered, is_weighted):
    clusters, levels, weights, x = drawn(1)
    y, w, z = x[:, 0] * np.exp(x[:, 1] / 2) + x[:, 1] / 3 + levels, x[:, 1] + levels, x[:, 2:]
    plain, weights = Clusters(ROWS, clusters) if is_clustered else Independent(ROWS), weights if is_weighted else None
    absorbed = ScoreTests.of(y, z, plain.with_fixed_effects(FixedEffects.of(levels)), weights)
    literal = ScoreTests.of(y, np.hstack([z, dummies(levels)]), plain, weights)
    assert absorbed.df == literal.df
    assert absorbed.t_statistic(absorbed.project(w)) == pytest.approx(literal.t_statistic(literal.project(w)), rel=1e-4)


def test_a_crossover_gets_the_paired_t_test_at_most():
    rng = np.random.default_rng(2)
    person, w = np.divmod(np.arange(60), 2)
    y = 5 * rng.normal(size=30)[person] + 0.6 * w + rng.normal(size=60)
    tests = ScoreTests.of(y, np.zeros((60, 0)), Clusters(60, person, FixedEffects.of(person)))
    differences = y[1::2] - y[::2]
    paired = differences.mean() / differences.std(ddof=1) * np.sqrt(30)
    assert tests.df == 29
    assert tests.t_statistic(tests.project(1.0 * w)) == pytest.approx(paired * np.sqrt(29 / 30), rel=1e-4)  # HC3


def test_a_curve_is_learned_within_pairs_whatever_their_levels():
    rng = np.random.default_rng(3)
    pair = np.arange(400) // 2
    z = (rng.normal(size=200)[pair] + 0.6 * rng.normal(size=400)).astype(np.float32)
    effects, errors = FixedEffects.of(pair), 0.2 * rng.normal(size=400)
    y, levels = np.abs(z) + errors, 50 * effects.fit(z.astype(float) ** 3)
    left = [
        one - cross_validated(Method(Auto()), z[:, None], one, Clusters(400, pair, effects)) for one in (y, y + levels)
    ]
    assert left[0].var() < 1.1 * effects.remove(errors).var() < 0.3 * effects.remove(y).var()
    assert left[1] == pytest.approx(left[0], abs=1e-4)


def test_a_two_way_variance_counts_each_pair_of_rows_that_share_a_cluster_once():
    first, second, _, x = drawn(4)
    terms, crossed = x[:, 0] + np.sin(first) + np.cos(second), Crossed(ROWS, first, crossing=second)
    related = (first[:, None] == first) | (second[:, None] == second)
    assert crossed.variance(terms) == pytest.approx(terms @ related @ terms)
    assert crossed.related_sums(x, np.zeros((ROWS, 0)), terms) == pytest.approx(related @ x)
    assert crossed.df() == 8 and crossed.subset(np.flatnonzero(second < 5)).df() == 4


def test_samples_that_differ_only_in_their_design_are_cached_apart():
    first, second, weights, x = drawn()
    dependences = [
        Clusters(ROWS, first),
        Crossed(ROWS, first, crossing=second),
        Crossed(ROWS, first, crossing=second % 5),
    ]
    dependences += [Clusters(ROWS, first, FixedEffects.of(codes)) for codes in (first, second)]
    samples = [Sample(x[:, 0], x, one, weights, is_rate=is_rate) for one in dependences for is_rate in (False, True)]
    assert len({sample.fingerprint for sample in samples}) == len(samples)

"""What every kind of dependence must give, and what sets each apart."""

import numpy as np
import pytest
from scipy.signal import lfilter

from pmit_core.inference.dependence import Clusters, Independent, Panel, Series
from pmit_core.inference.score.t_statistic import ScoreTests

ROWS = 60
SUBJECTS, BLOCKS = 3 * (np.arange(ROWS) % 10), np.arange(ROWS) // 5
KINDS = [Independent(ROWS), Clusters(ROWS, SUBJECTS), Panel(ROWS, SUBJECTS), Series(ROWS), Series(ROWS, BLOCKS)]
every_kind = pytest.mark.parametrize("dependence", KINDS, ids=lambda one: f"{type(one).__name__}, {one.unit_count}")


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@every_kind
def test_no_fold_or_split_divides_a_unit(dependence, rng):
    training, test = dependence.split(0.8, rng)
    assert set(dependence.units[training]).isdisjoint(dependence.units[test])
    assert len(set(zip(dependence.units, dependence.folds(5, rng), strict=True))) == dependence.unit_count


@every_kind
def test_a_shuffle_moves_the_rows_and_loses_none(dependence, rng):
    donors = dependence.shuffle(rng)
    assert sorted(donors) == list(range(ROWS))
    assert np.mean(donors == np.arange(ROWS)) < 0.5


@every_kind
def test_a_subset_is_of_the_same_kind(dependence):
    part = dependence.subset(np.arange(5))
    assert (type(part), part.rows, part.unit_count) == (type(dependence), 5, len(set(dependence.units[:5])))


@every_kind
def test_the_variance_counts_every_pair_of_rows_in_one_unit(dependence, rng):
    terms, together = rng.standard_normal((ROWS, 2)), dependence.units[:, None] == dependence.units
    assert dependence.covariance(terms) == pytest.approx(terms.T @ together @ terms)
    assert dependence.variance(terms[:, 0]) == pytest.approx(terms[:, 0] @ together @ terms[:, 0])


def test_the_degrees_of_freedom_count_rows_clusters_or_the_effective_sample():
    assert [Independent(ROWS).df(4), Clusters(ROWS, SUBJECTS).df(4), Clusters(ROWS, SUBJECTS).df(55)] == [55, 9, 4]
    assert Independent(ROWS).df(4, np.where(np.arange(ROWS) < 12, 1.0, 1e-9)) == 11


def test_shuffling_moves_whole_clusters(rng):
    clusters = np.repeat([4, 9, 2, 7, 5], [3, 1, 4, 2, 3])
    moved = clusters[Clusters(13, clusters).shuffle(rng)]
    assert len(set(zip(clusters, moved, strict=True))) == len(set(moved)) == 5
    assert (moved != clusters).any()


def test_shuffles_keep_the_order_of_time(rng):
    assert 1 < np.sum(np.diff(Series(ROWS, BLOCKS).shuffle(rng)) != 1) <= 5
    assert np.array_equal(Panel(ROWS, SUBJECTS).shuffle(rng) // 10, np.arange(ROWS) // 10)


def test_the_classical_variance_of_clusters_has_kishs_design_effect(rng):
    clusters = np.arange(20_000) // 5
    errors, feature = (
        rng.standard_normal(4000)[clusters] + rng.standard_normal(20_000),
        rng.standard_normal(4000)[clusters],
    )
    alone, together = (
        one.classical_variance(feature, errors, errors, 1) for one in (Independent(20_000), Clusters(20_000, clusters))
    )
    assert together / alone == pytest.approx(1 + 4 * 0.5, rel=0.03)


def test_the_variance_of_a_series_holds_what_lies_between_its_blocks(rng):
    """Blocks of two rows are far too short here. For two autoregressions, Bartlett's factor is (1 + ρ²)/(1 − ρ²)."""
    errors, w = lfilter([0.6], [1, -0.8], rng.standard_normal((2, 20_000)))
    alone, in_time = (
        ScoreTests.of(errors, np.zeros((20_000, 0)), one).score_variance(w, errors)
        for one in (Independent(20_000), Series(20_000, np.arange(20_000) // 2))
    )
    assert in_time / alone == pytest.approx(1.64 / 0.36, rel=0.15)


def test_a_pattern_is_fitted_without_the_neighbouring_blocks():
    errors, w = lfilter([np.sqrt(0.75)], [1, -0.5], np.random.default_rng(2).standard_normal((2, ROWS)))
    changed = errors + np.where(BLOCKS == 4, [1, -1, 0, 2, -2] * 12, 0)
    before, after = (
        ScoreTests.of(one, np.zeros((ROWS, 0)), Series(ROWS, BLOCKS)).fitted_to_others(w[:, None])
        for one in (errors, changed)
    )
    moved = np.abs(after - before).reshape(12, 5).max(axis=1) > 0.01
    assert np.flatnonzero(~moved).tolist() == [3, 4, 5]

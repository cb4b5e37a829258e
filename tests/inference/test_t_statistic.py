from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import rankdata

from pmit_core.arrays import midranks
from pmit_core.inference.dependence import Clusters, Independent
from pmit_core.inference.distributions import signs_pvalue
from pmit_core.inference.score.null_law import NullLaw
from pmit_core.inference.score.t_statistic import ScoreTests


@pytest.mark.parametrize("spread", [0, 1])
def test_t_is_the_smaller_of_the_classical_and_the_robust_one(spread):
    z, w, noise = np.random.default_rng(spread).standard_normal((3, 200))
    y = z + 0.15 * w + noise * (0.5 + spread * np.abs(w))
    design = np.column_stack([np.ones(200), z, w])
    solver = np.linalg.pinv(design)
    errors, leverages = y - design @ solver @ y, np.diag(design @ solver)
    of_controls = np.diag(design[:, :2] @ np.linalg.pinv(design[:, :2]))
    classical = errors @ errors / 197 * solver[2] @ solver[2]
    robust = np.sum((solver[2] * errors / (1 - leverages)) ** 2 * (1 - of_controls))
    tests = ScoreTests.of(y, z[:, None], Independent(len(y)))
    expected = solver[2] @ y / np.sqrt(max(classical, robust))
    assert tests.t_statistic(tests.beyond_controls(w)) == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("power", [-0.2, 2])  # so that each of the two variances is once the larger
def test_copies_of_rows_in_a_cluster_add_no_evidence(power):
    z, w, noise = np.random.default_rng(0).standard_normal((3, 40))
    y = z + w + noise * np.abs(w) ** power

    def statistic(copies):
        dependence = Clusters(40 * copies, np.tile(np.arange(40), copies))
        tests = ScoreTests.of(np.tile(y, copies), np.tile(z, copies)[:, None], dependence)
        return tests.t_statistic(tests.beyond_controls(np.tile(w, copies)))

    assert statistic(4) == pytest.approx(
        statistic(1), rel=1e-4 if power > 0 else 0.04
    )  # the classical one counts the rows' degrees of freedom


@pytest.mark.parametrize("by_signs", [False, True])
@pytest.mark.parametrize("events", [2, 4])
def test_a_few_rare_events_that_coincide_are_weak_evidence(events, by_signs):
    rare = (np.arange(200) < events).astype(float)
    tests = ScoreTests.of(rare, np.zeros((200, 0)), Independent(len(rare)))
    assert NullLaw(tests.df).pvalue(tests.t_statistic(tests.beyond_controls(rare), by_signs)) > 0.1


@pytest.mark.parametrize("by_signs", [False, True])
def test_a_rare_w_that_meets_no_event_is_weak_evidence(by_signs):
    """The robust variance alone is near zero here."""
    events, rare = 1.0 * (np.arange(400) < 20), 1.0 * (np.arange(400) >= 370)
    tests = ScoreTests.of(events, np.zeros((400, 0)), Independent(len(events)))
    assert NullLaw(tests.df).pvalue(tests.t_statistic(tests.beyond_controls(rare), by_signs)) > 0.1


@pytest.mark.parametrize("chance", [0.5, 0.05, 0.005])
@pytest.mark.parametrize("skew", [0.3, 1.0])
def test_the_law_of_random_signs_against_all_of_them(chance, skew):
    terms = np.random.default_rng(0).lognormal(0, skew, 16)
    sums = np.abs(np.array(list(product((-1, 1), repeat=16))) @ terms)
    assert signs_pvalue(np.quantile(sums, 1 - chance), terms) == pytest.approx(chance, rel=0.15)


def test_signs_that_all_agree():
    assert signs_pvalue(12.0, np.ones(12)) == pytest.approx(2.0**-11, rel=0.01)


def test_many_controls_cost_a_degree_of_freedom_each():
    rng = np.random.default_rng(0)
    z, (w, y) = rng.standard_normal((120, 90)), rng.standard_normal((2, 120))
    tests = ScoreTests.of(y, z, Independent(120))
    design = np.column_stack([w, z, np.ones(120)])
    slopes, [squares], *_ = np.linalg.lstsq(design, y)
    classical = slopes[0] / np.sqrt(squares / 28 * np.linalg.inv(design.T @ design)[0, 0])
    assert tests.df == 28
    assert 0.75 < tests.t_statistic(tests.project(w)) / classical <= 1 + 1e-4


def test_a_pattern_fitted_to_the_others_leaves_out_its_own_row_and_what_projection_spread_of_it():
    rng = np.random.default_rng(0)
    z, y = rng.standard_normal((60, 10)), rng.standard_normal(60)

    def fitted(y):
        tests = ScoreTests.of(y, z, Independent(60))
        return tests.fitted_to_others(tests.project(np.random.default_rng(1).standard_normal((60, 4))))

    moved = np.abs(fitted(y + 10 * (np.arange(60) == 7)) - fitted(y))
    assert moved[7] < 1e-3 < np.delete(moved, 7).min()


@given(st.integers(0, 99), st.integers(1, 30), st.integers(1, 40))
def test_midranks(seed, rows, levels):
    x = np.random.default_rng(seed).integers(levels, size=(rows, 3)).astype(np.float32)
    assert midranks(x) == pytest.approx((rankdata(x, axis=0) - 0.5) / rows)

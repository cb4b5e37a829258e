import numpy as np
import pytest
from scipy.stats import chi2, kstest

from pmit_core.inference.dependence import Independent
from pmit_core.inference.distributions import squares_pvalue
from pmit_core.inference.score.null_law import NullLaw
from pmit_core.inference.score.t_statistic import ScoreTests, joint_t


@pytest.mark.parametrize("count", [1, 2, 6])
@pytest.mark.parametrize("pvalue", [0.9, 0.4, 0.05, 1e-4, 1e-12])
def test_equal_scales_give_chi_squared(count, pvalue):
    assert squares_pvalue(3 * chi2.isf(pvalue, count), np.full(count, 3.0)) == pytest.approx(pvalue, rel=0.12)


@pytest.mark.parametrize("total", [0.5, 3.0, 8.0, 16.0])
def test_unequal_scales_against_random_draws(total):
    scales = np.array([2.0, 0.8, 0.2, 0.0])
    draws = np.random.default_rng(0).chisquare(1, (400_000, 4)) @ scales
    assert squares_pvalue(total, scales) == pytest.approx(np.mean(draws > total), rel=0.12)


def test_copies_of_an_outcome_add_nothing():
    rng = np.random.default_rng(0)
    z, w, error = rng.standard_normal((3, 200))
    y = 0.2 * w + error
    outcomes = ScoreTests.of(y, z[:, None], Independent(len(y))).with_each(np.array([y, -y, 0 * y]))
    pattern = outcomes[0].project(w)
    assert joint_t(outcomes, pattern) == pytest.approx(outcomes[0].t_statistic(pattern), rel=0.02)


def test_the_pvalue_of_correlated_outcomes_is_uniform():
    rng, pvalues = np.random.default_rng(0), []
    for _ in range(600):
        z, w, error = rng.standard_normal((3, 300))
        outcomes = ScoreTests.of(z, z[:, None], Independent(len(z))).with_each(
            1.0 * (error > np.array([[-0.8], [0], [0.5]]))
        )
        pvalues.append(NullLaw(outcomes[0].df).pvalue(joint_t(outcomes, outcomes[0].project(w))))
    assert kstest(pvalues, "uniform").pvalue > 0.01

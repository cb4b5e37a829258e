import numpy as np
import pytest
from scipy import stats

from pmit_core.inference.imputation import rubin
from pmit_core.inference.pgmc.cross_fitted import CrossFitted
from pmit_core.inference.pgmc.spaces import Space
from pmit_core.inference.pmit.statistic import Pmit, Split
from pmit_core.inference.score.null_law import NullLaw
from pmit_core.inference.score.pooled import PooledTest
from pmit_core.inference.score.proxy import Overlap
from pmit_core.inference.score.search import Score

COPIES, MANY = 7, 10**6


def pooled(t, law, lines):
    return PooledTest((Score("line", t, law),), Overlap(), (), np.array(lines), np.zeros(0))


def test_an_interval_follows_rubins_rules():
    estimates, errors = np.array([1.0, 1.4, 0.7, 1.2, 0.9]), np.array([0.3, 0.32, 0.28, 0.31, 0.3])
    found = rubin.cross_fitted(list(map(CrossFitted, estimates, errors))).interval(0.95)
    within, between = np.mean(errors**2), 1.2 * estimates.var(ddof=1)
    df = 4 * (1 + within / between) ** 2
    expected = stats.t.interval(0.95, df, estimates.mean(), np.sqrt(within + between))
    assert (found.low, found.high) == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize(
    "law", [NullLaw(50), NullLaw(50, 0.2, 30), NullLaw(50, 0.2, 3, 4), NullLaw(50, 0.2, 1, 6.0, True)]
)
def test_identical_imputations_change_nothing(law):
    one = pooled(3.1, law, [3.1])
    assert rubin.pooled_test([one] * COPIES).pvalue == pytest.approx(one.pvalue, rel=1e-3)
    split, space = Split(0.5, 3.0, 2.0, 80, 20, 0.3, 0.4), Space("lines", 4.0, 3.0, 90.0, 100.0)
    assert rubin.pmit([Pmit((split,))] * COPIES, 0.0).pvalue(1.0) == pytest.approx(split.pvalue(1.0))
    assert vars(rubin.spaces([[space]] * COPIES, 0.0)[0]) == pytest.approx(vars(space))


Z_SCORES = np.array([2.9, 1.4, 2.2, 3.1, 1.9, 2.6, 1.7])


@pytest.mark.parametrize("searched", [1, 20])
def test_a_patterns_mean_z_is_deflated_by_twice_its_variance_between_imputations(searched):
    signs = np.array([1, -1, 1, 1, -1, 1, 1]) if searched > 1 else 1  # Each copy may have chosen another column.
    each = [pooled(t, NullLaw(MANY, searched=searched), [z]) for t, z in zip(signs * Z_SCORES, Z_SCORES, strict=True)]
    between = (1 + 1 / COPIES) * Z_SCORES.var(ddof=1)
    alone = 2 * stats.t.sf(Z_SCORES.mean() / np.sqrt(1 + 2 * between), (COPIES - 1) * (1 + 1 / between) ** 2)
    assert rubin.pooled_test(each).pvalue == pytest.approx(1 - (1 - alone) ** searched, rel=1e-3)


@pytest.mark.parametrize("cross_fitted", [False, True])
def test_a_fitted_pattern_is_pooled_by_the_d2_rule(cross_fitted):
    """Li, Meng, Raghunathan and Rubin's (1991) statistic, with the variance increase taken from the lines."""
    square, dimensions, between = 60.0, 20, (1 + 1 / COPIES) * Z_SCORES.var(ddof=1)
    t = (square - dimensions) / square**0.5 if cross_fitted else square**0.5
    each = [pooled(t, NullLaw(MANY, dimensions=dimensions, cross_fitted=cross_fitted), [z]) for z in Z_SCORES]
    f = (square / dimensions - between * (COPIES - 1) / (COPIES + 1)) / (1 + between)
    df = (COPIES - 1) * dimensions * (1 + 1 / between) ** 2
    assert rubin.pooled_test(each).pvalue == pytest.approx(stats.f.sf(f, dimensions, df), rel=1e-2)


def test_pmit_and_the_spaces_pay_for_the_imputing():
    split, space = Split(0.5, 3.0, 2.5, 80, 20, 0.3, 0.4), Space("lines", 2.0, 10.0, 90.0, 100.0)
    assert rubin.pmit([Pmit((split,))] * COPIES, 0.5).statistics(1.0) == [pytest.approx(3.0)]
    # Under the null, an F of 1 + 2r is what each imputation shows.
    [found] = rubin.spaces([[space]] * COPIES, 0.5)
    assert found.f == pytest.approx(1, abs=0.1)
    assert found.effective_n == pytest.approx(100 / 1.5)

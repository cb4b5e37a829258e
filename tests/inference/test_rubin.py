import numpy as np
import pytest
from scipy import stats

from pmit_core.inference import rubin
from pmit_core.inference.calibration import NullLaw
from pmit_core.inference.effect import Interval
from pmit_core.inference.pooled import PooledTest
from pmit_core.inference.proxy import Overlap
from pmit_core.inference.search import Score
from pmit_core.inference.spaces import Space
from pmit_core.inference.statistic import Pmit, Split

COPIES, MANY = 7, 10**6


def pooled(t, law, lines):
    return PooledTest((Score("line", t, law),), np.zeros(0), np.zeros(0), Overlap(), np.array(lines))


def null_scores(rng, increase, patterns):
    """The z statistics of a proper imputation: their mean has the variance 1 + r, and each adds r of its own."""
    shared = rng.normal(0, np.sqrt(1 + increase), patterns)
    return shared + rng.normal(0, np.sqrt(increase), (COPIES, patterns))


def test_an_interval_follows_rubins_rules():
    estimates, errors = np.array([1.0, 1.4, 0.7, 1.2, 0.9]), np.array([0.3, 0.32, 0.28, 0.31, 0.3])
    found = rubin.interval(
        [Interval(q, q - 1.96 * s, q + 1.96 * s, s) for q, s in zip(estimates, errors, strict=True)], 0.95
    )
    within, between = np.mean(errors**2), 1.2 * estimates.var(ddof=1)
    freedom = 4 * (1 + within / between) ** 2
    expected = stats.t.interval(0.95, freedom, estimates.mean(), np.sqrt(within + between))
    assert (found.low, found.high) == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("law", [NullLaw(50), NullLaw(50, 0.2, 30), NullLaw(50, 0.2, 1, 6.0)])
def test_identical_imputations_change_nothing(law):
    one = pooled(3.1, law, [3.1])
    assert rubin.pooled_test([one] * COPIES).pvalue == pytest.approx(one.pvalue, rel=1e-3)
    split, space = Split(0.5, 3.0, 2.0, 80, 20, 0.3, 0.4), Space("lines", 4.0, 3.0, 90.0, 100.0)
    assert rubin.pmit([Pmit((split,))] * COPIES, 0.0).pvalue(1.0) == pytest.approx(split.pvalue(1.0))
    assert vars(rubin.spaces([[space]] * COPIES, 0.0)[0]) == pytest.approx(vars(space))


@pytest.mark.parametrize("search", ["one line", "the best of 20", "all 20 at once"])
def test_the_level_holds_where_each_imputation_alone_rejects_too_often(search):
    rng, alone, together = np.random.default_rng(0), [], []
    for _ in range(1500):
        z = null_scores(rng, 0.5, 1 if search == "one line" else 20)
        if search == "all 20 at once":
            squares = np.sum(z**2, axis=1)
            each = [
                pooled(t, NullLaw(MANY, dimensions=20), own)
                for t, own in zip((squares - 20) / squares**0.5, z, strict=True)
            ]
        else:
            each = [pooled(own[np.abs(own).argmax()], NullLaw(MANY, searched=len(own)), own) for own in z]
        alone.append(each[0].pvalue <= 0.05)
        together.append(rubin.pooled_test(each).pvalue <= 0.05)
    assert np.mean(alone) > 0.14
    assert 0.002 < np.mean(together) < 0.065  # 0.05, and 2.7 standard errors


def test_pmit_and_the_spaces_pay_for_the_imputing():
    split, space = Split(0.5, 3.0, 2.5, 80, 20, 0.3, 0.4), Space("lines", 2.0, 10.0, 90.0, 100.0)
    assert rubin.pmit([Pmit((split,))] * COPIES, 0.5).statistics(1.0) == [pytest.approx(3.0)]
    # Under the null, an F of 1 + 2r is what each imputation shows.
    [found] = rubin.spaces([[space]] * COPIES, 0.5)
    assert found.f == pytest.approx(1, abs=0.1)
    assert found.precision == pytest.approx(100 / 1.5)

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import chi2, false_discovery_control, rankdata

from pmit_core.inference.multiplicity import benjamini_hochberg, holm
from pmit_core.inference.pmit import combination

TEN = [0.001, 0.004, 0.01, 0.02, 0.03, 0.05, 0.08, 0.2, 0.4, 0.9]
pvalue_lists = st.lists(st.floats(1e-300, 1), min_size=1, max_size=12)


def test_known_values():
    assert combination.quantile(TEN) == pytest.approx(0.03996, abs=1e-5)
    assert combination.hommel(TEN) == pytest.approx(0.02929, abs=1e-5)
    assert holm([0.04, 0.01, 0.03, 0.5]) == pytest.approx([0.09, 0.04, 0.09, 0.5])


def test_cauchy_keeps_tiny_pvalues_and_survives_a_one():
    assert combination.cauchy([1e-20] * 5) == pytest.approx(1e-20, rel=1e-9, abs=0)
    assert combination.cauchy([1e-6, 1.0]) == pytest.approx(2e-6, rel=1e-3)


@given(pvalue_lists)
def test_cauchy_lies_among_its_inputs(pvalues):
    assert min(*pvalues, 0.99) * (1 - 1e-9) <= combination.cauchy(pvalues) <= max(pvalues) * (1 + 1e-9)


@given(pvalue_lists)
def test_benjamini_hochberg_matches_scipy(pvalues):
    assert benjamini_hochberg(pvalues) == pytest.approx(false_discovery_control(pvalues))


@pytest.mark.parametrize("observed", [0.3, 1.0, 2.0, 50.0])
def test_rank_rule(observed):
    table = np.random.default_rng(0).exponential(7, (40, 5)).round()
    transformed = chi2.ppf((rankdata(table).reshape(40, 5) - 0.5) / 200, 1)
    exceeding = sum(row.mean() >= observed for row in transformed)
    assert combination.rank_transformed([observed] * 5, table) == pytest.approx((1 + exceeding) / 41)

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import chi2, t

from pmit_core.inference.score.null_law import NestedSpaces, NullLaw

NESTED = NestedSpaces(1, (1, 2, 4, 7), (0.55, 0.15, 0.15, 0.15))


@pytest.mark.parametrize(("dimensions", "square"), [(3, 9.0), (30, 50.0)])
def test_a_cross_fitted_patterns_t_is_a_chi_squared_in_another_form(dimensions, square):
    law = NullLaw(10**7, dimensions=dimensions, cross_fitted=True)
    assert law.pvalue((square - dimensions) / square**0.5) == pytest.approx(chi2.sf(square, dimensions), rel=1e-4)
    assert law.pvalue(-3.0) == 1


def test_tests_that_do_not_overlap_get_sidaks_rule_at_their_share_of_the_level():
    alone = 2 * t.sf(3.5, 40)
    assert NullLaw(40, share=0.2, searched=30).pvalue(3.5) == pytest.approx(1 - (1 - alone) ** (30 / 0.2))


@pytest.mark.parametrize("alpha", [0.2, 0.05, 0.005])
def test_nested_spaces_together_have_the_level(alpha):
    squares = np.cumsum(np.random.default_rng(0).standard_normal((1_000_000, 7)) ** 2, axis=1)
    rejected = [
        squares[:, dimensions - 1] > NullLaw(10**7, share, 1, dimensions, nested=NESTED).critical(alpha) ** 2
        for dimensions, share in zip(NESTED.dimensions, NESTED.shares, strict=True)
    ]
    assert np.any(rejected, axis=0).mean() == pytest.approx(alpha, rel=0.04)
    assert np.mean(rejected, axis=1).sum() > 1.15 * alpha  # which is what counting the overlap once gains


def test_a_pvalue_falls_steadily_and_never_below_that_of_its_pattern_alone():
    law, sizes = NullLaw(10**4, 0.55, nested=NESTED), np.linspace(0.1, 35, 300)
    pvalues = np.array([law.pvalue(size) for size in sizes])
    assert (np.diff(pvalues) < 0).all()
    assert (pvalues >= 2 * t.sf(sizes, 10**4)).all()


def test_a_space_with_no_row_to_spare_is_no_evidence():
    assert NullLaw(5, dimensions=7).pvalue(100.0) == 1


@given(
    st.integers(8, 500),
    st.floats(0.02, 1),
    st.integers(1, 10**6),
    st.floats(1e-6, 0.3),
    st.tuples(st.integers(1, 7), st.just(False)) | st.tuples(st.floats(1, 500), st.just(True)),
    st.sampled_from([NestedSpaces(), NESTED]),
)
def test_the_critical_value_inverts_the_pvalue(df, share, searched, alpha, fit, nested):
    law = NullLaw(df, share, 1 if fit[1] else searched, *fit, nested)
    if law.critical(alpha) > 0:  # A one-sided test has no critical value beyond a level of about a third.
        assert law.pvalue(law.critical(alpha)) == pytest.approx(alpha, rel=1e-5)

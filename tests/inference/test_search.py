"""The curves, the index, and the confirmation by a fit on Z."""

import numpy as np
import pytest
from scipy.stats import f, rankdata

from pmit_core import pmit
from pmit_core.inference.dependence import Independent
from pmit_core.inference.design import Design
from pmit_core.inference.fits.method import Method
from pmit_core.inference.score import index
from pmit_core.inference.score.curves import curve_bases
from pmit_core.inference.score.null_law import NullLaw
from pmit_core.inference.score.pooled import pooled_test
from pmit_core.inference.score.t_statistic import ScoreTests
from pmit_core.learners.auto import Auto
from pmit_core.simulation.designs import DESIGNS


@pytest.mark.parametrize("degree", [2, 4, 7])
def test_with_the_classical_t_a_curves_pvalue_is_the_f_test_of_a_polynomial_in_the_ranks(degree):
    z, w, error = np.random.default_rng(0).standard_normal((3, 60))
    y, w = z + np.sin(2 * w) + error, np.exp(w)
    x = np.column_stack([z, np.vander(rankdata(w) / 30 - 1, degree + 1, increasing=True)])
    reduced, full = (np.linalg.lstsq(part, y)[1][0] for part in (x[:, :2], x))

    tests = ScoreTests.of(y, z[:, None], Independent(60))
    basis = curve_bases(tests, w[:, None])[0, :, :degree]
    fit = basis @ (basis.T @ tests.residuals)
    t = np.linalg.norm(fit) / np.linalg.norm(tests.residuals - fit) * tests.df**0.5
    expected = f.sf((reduced - full) / degree / (full / (58 - degree)), degree, 58 - degree)
    assert NullLaw(tests.df, dimensions=degree).pvalue(t) == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize("values", [3, 5, 8, 40])
def test_a_column_with_few_values_has_as_many_degrees_as_it_can(values):
    w = np.random.default_rng(0).integers(values, size=(300, 1)).astype(float)
    bases = curve_bases(ScoreTests.of(np.zeros(300), w[:, :0], Independent(300)), w)
    assert bases[0].any(axis=0).sum() == min(values - 1, 7)


@pytest.mark.parametrize(
    "shape",
    [lambda u: 1.3 * np.exp(-(((u - 0.7) / 0.12) ** 2)), lambda u: 0.55 * np.sin(4 * np.pi * u), lambda u: u > 0.85],
    ids=["a peak", "a wave", "a step"],
)
def test_curves_are_found_in_a_skewed_column_by_both_tests(shape):
    z, w, error = np.random.default_rng(0).standard_normal((3, 400))
    found = pmit(z + shape(rankdata(w) / 400) + error, np.exp(w), z, n_jobs=1)
    assert found.patterns.sort_values("pvalue")["pattern"].iloc[0] == "curve"
    assert max(found.pvalue_pooled, found.pvalue_pmit) < 1e-3


@pytest.mark.parametrize("sign", [1, -1])
def test_the_index_follows_a_bend_of_either_sign(sign):
    rng = np.random.default_rng(0)
    w = rng.standard_normal((400, 8))
    mean = sign * np.abs(w @ rng.standard_normal(8))
    pattern = index.bend_along_index(index.coordinates(w), mean + 0.5 * rng.standard_normal(400), np.arange(400) % 5)
    assert np.corrcoef(pattern, mean)[0, 1] > 0.9


def test_a_folds_own_residuals_do_not_choose_its_direction():
    rng, folds = np.random.default_rng(0), np.arange(200) % 5
    x, residuals = index.coordinates(rng.standard_normal((200, 8))), rng.standard_normal(200)
    swapped = residuals.copy()
    swapped[folds == 0] = rng.permutation(residuals[folds == 0])
    before, after = (index.bend_along_index(x, one, folds) for one in (residuals, swapped))
    assert after[folds == 0] == pytest.approx(before[folds == 0])
    assert np.corrcoef(before[folds > 0], after[folds > 0])[0, 1] < 0.9


def test_the_papers_nonlinear_example_is_found_in_a_hundred_rows():
    draws = [DESIGNS["A2 dense"].draw(100, np.random.default_rng(seed)) for seed in range(3)]
    found = [pmit(one.response(), one.w, one.z, n_jobs=1) for one in draws]
    assert (np.median([(one.pvalue_pooled, one.pvalue_pmit) for one in found], axis=0) < 0.05).all()


def test_a_line_is_found_where_h_has_absorbed_the_part_that_z_predicts():
    z, own, error = np.random.default_rng(1).standard_normal((3, 600))
    w, residuals = 4 * z**2 + own, 0.2 * own + error
    tests = ScoreTests.of(residuals, z[:, None], Independent(600))
    assert abs(tests.t_statistic(tests.project(w))) < 1.3
    assert pooled_test(Design.of(residuals, w, z), Method(Auto()), residuals[None, None], None).pvalue < 0.01

"""Scores and fits for a variance that grows with the mean."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit
from sklearn.linear_model import TweedieRegressor

from pmit_core import Question, analyse, pmit
from pmit_core.inference.design import Design
from pmit_core.inference.fits.method import Method
from pmit_core.inference.score.search import Search
from pmit_core.inference.score.variance import MeanVariance
from pmit_core.learners import log_link
from pmit_core.learners.auto import Auto
from pmit_core.learners.base import Problem
from pmit_core.report.methods import methods_paragraph

# Each draws a response from an index, and gives its true mean.
RESPONSES = {
    "costs": lambda index, rng: (np.exp(index) * rng.gamma(4, 0.25, len(index)), np.exp(index)),
    "counts": lambda index, rng: (1.0 * rng.poisson(np.exp(index + 1)), np.exp(index + 1)),
    "chances": lambda index, rng: (1.0 * (rng.random(len(index)) < expit(2 * index - 1)), expit(2 * index - 1)),
    "normal": lambda index, rng: (index + rng.standard_normal(len(index)), index),
}


def drawn(name, rows, slope=0.0):
    rng = np.random.default_rng(0)
    z, w = rng.standard_normal((rows, 3)), rng.standard_normal(rows)
    return *RESPONSES[name](z.sum(axis=1) / 3**0.5 + slope * w, rng), w, z


@pytest.mark.parametrize(("name", "power"), [("costs", 2), ("counts", 1), ("chances", 1)])
def test_the_power_is_that_of_the_family(name, power):
    y, mean, w, z = drawn(name, 5000)
    assert MeanVariance.of(Design.of(y, w, z), (y - mean)[None]).power == pytest.approx(power, rel=0.25)


def test_equal_variances_get_no_weights():
    y, mean, w, z = drawn("normal", 5000)
    assert MeanVariance.of(Design.of(np.exp(y / 100), w, z), (y - mean)[None] / 100) is None


def test_with_the_true_sizes_the_classical_score_is_poissons():
    y, mean, w, z = drawn("counts", 300, 0.1)
    x = np.column_stack([np.ones(300), z])
    own = w - x @ np.linalg.solve((x.T * mean) @ x, (x.T * mean) @ w)
    search = Search(Design.of(y, w, z), Method(Auto()), MeanVariance(mean, 1.0))
    [tests], line = search.controls.with_each(search.on_link_scale(y - mean)[None]), search.controls.project(w)
    score = line @ tests.residuals / np.linalg.norm(line) * mean.mean() ** 0.5
    assert score == pytest.approx(own @ (y - mean) / (mean @ own**2) ** 0.5, rel=1e-4)


@pytest.mark.parametrize("name", ["costs", "counts"])
def test_both_tests_find_what_least_squares_misses_in_any_units(name):
    y, _, w, z = drawn(name, 300, 0.16)
    found, rescaled = (pmit(response, w, z, n_jobs=1) for response in (y, 32 - 1.8 * y))
    assert max(found.pvalue_pooled, found.pvalue_pmit) < 0.005
    assert np.log(rescaled.pvalue) == pytest.approx(np.log(found.pvalue), rel=1e-3)


def test_a_w_that_moves_only_the_logarithms_mean_is_no_finding():
    """W widens the costs and leaves their mean alone."""
    rng = np.random.default_rng(0)
    z, w = rng.standard_normal(3000), 1.0 * (rng.random(3000) < 0.5)
    sigma = 0.3 + 0.5 * w
    y = np.exp(z + sigma * rng.standard_normal(3000) - sigma**2 / 2)
    assert pmit(np.log(y), w, z, n_jobs=1).pvalue < 1e-10
    assert pmit(y, w, z, n_jobs=1).pvalue > 0.05


def test_the_methods_paragraph_says_when_scores_were_weighted():
    def paragraph(name):
        y, _, w, z = drawn(name, 200)
        return methods_paragraph(
            analyse(pd.DataFrame({"y": y, "w": w, "z": z.sum(axis=1)}), Question("y", "w"), n_jobs=1)
        )

    assert "scores were weighted" in paragraph("costs")
    assert "scores were weighted" not in paragraph("normal")


def test_the_log_link_is_scikit_learns_tweedie_regression():
    y, _, _, z = drawn("counts", 300)
    zero, used = log_link.origin(y)[0], np.arange(300) < 240
    reference = TweedieRegressor(power=1.5, alpha=0, link="log", tol=1e-10).fit(z[used], y[used] - zero)
    [found] = log_link.fit(y, np.column_stack([np.ones(300), z]), used[None])
    assert found == pytest.approx(zero + reference.predict(z), rel=1e-4, abs=1e-5)


@pytest.mark.parametrize("name", ["costs", "counts"])
def test_auto_gets_small_means_right_too(name):
    y, mean, _, z = drawn(name, 800)
    z = z.astype(np.float32)
    # A residual gets only the terms that add.
    fits = Auto().predict([Problem(z[:400], y[:400], z[400:], 0, is_residual=only_adds) for only_adds in (False, True)])
    multiplied, added = (np.mean(np.abs(fit.new / mean[400:] - 1)) for fit in fits)
    assert multiplied < min(0.12, added / 2)

"""pMIT's three repairs. Each has a test that fails without it."""

import numpy as np
import pytest
from scipy.stats import chi2, pearsonr

from pmit_core import pmit
from pmit_core.inference.dependence import Independent
from pmit_core.inference.design import Design
from pmit_core.inference.fits.method import Method
from pmit_core.inference.fits.rounds import HeldOut, held_out_splits
from pmit_core.inference.pmit.calibrated import calibrated_pmit, screened_splits
from pmit_core.inference.score.control_fits import ControlFits
from pmit_core.inference.score.search import Search
from pmit_core.learners.auto import Auto

ROWS = 200
TEST = np.arange(40)


def splits_of(errors, w, splits=None, learned=None, clusters=None):
    """With ĥ's errors as given, and one control that says nothing."""
    design = Design.of(errors, w, np.zeros(ROWS), clusters)
    return screened_splits(
        design.sample, Search(design, Method(Auto())), splits or [HeldOut(0, TEST)], errors[None], learned
    ).splits


def with_correlation(correlation):
    """Errors and a W that have exactly this correlation on the training rows."""
    noise, w = np.random.default_rng(0).standard_normal((2, ROWS))
    noise[40:] -= np.polyval(np.polyfit(w[40:], noise[40:], 1), w[40:])
    return correlation * w / w[40:].std() + np.sqrt(1 - correlation**2) * noise / noise[40:].std(), w


def test_g_is_the_least_squares_line_of_the_training_rows(monkeypatch):
    monkeypatch.setattr(ControlFits, "reproduce", lambda _, values: 0 * values)  # The control predicts nothing.
    errors, w = with_correlation(0.5)
    [split], w = splits_of(errors, w), w - w.mean()
    g = w[:40] * (w[40:] @ errors[40:]) / (w[40:] @ w[40:])
    assert split.kept == 1
    assert split.enhancement == pytest.approx(g @ g / np.mean(errors**2), rel=1e-5)


@pytest.mark.parametrize("columns", [1, 8])
def test_the_test_rows_have_no_say_in_g(columns):
    rng = np.random.default_rng(1)
    w, noise = rng.standard_normal((ROWS, columns)), rng.standard_normal(ROWS)
    errors = noise + 0.6 * w.sum(axis=1) / np.sqrt(columns)
    reversed_effect = np.where(np.arange(ROWS) < 40, -errors, errors)  # σ̂² is the same
    [before], [after] = splits_of(errors, w), splits_of(reversed_effect, w)
    assert after.enhancement == before.enhancement > 5
    assert after.r2_full < after.r2_controls
    assert before.r2_full > before.r2_controls


def test_an_effect_in_the_test_rows_alone_is_not_learned():
    errors, w = with_correlation(0.0)
    errors[:40] += 10 * w[:40]
    assert splits_of(errors, w)[0].enhancement == 0


@pytest.mark.parametrize(("correlation", "low", "high"), [(0.0, 0, 0), (0.19, 2.1, 6.1), (0.5, 25, 46)])
def test_a_learners_large_g_counts_only_as_far_as_the_training_rows_support_it(correlation, low, high):
    errors, w = with_correlation(correlation)
    [split] = splits_of(errors, w, learned=5 * w[None])
    assert low <= split.learned + split.enhancement <= high


@pytest.mark.parametrize("correlation", [0.3, 0.4, 0.5])
def test_g_never_counts_for_more_than_its_training_rows_pvalue(correlation):
    """So that the smallest p-values hold too. The line's t-test on those rows gives the most that they can support."""
    errors, w = with_correlation(correlation)
    [split] = splits_of(errors, w, learned=50 * w[None])
    supported = chi2.isf(pearsonr(errors[40:], w[40:]).pvalue, 1)
    assert 0.6 * supported < split.learned + split.enhancement < 1.1 * supported


def test_a_null_that_looks_strong_in_half_of_the_rows():
    y, w, z = np.random.default_rng(50049).standard_normal((3, 200))
    assert pmit(y, w, z, xi=0.5, n_jobs=1).pvalue_pmit > 5e-4


def test_a_pattern_that_z_reproduces_does_not_pass_the_screen():
    rng = np.random.default_rng(0)
    z = rng.standard_normal((400, 3))
    w, missed = z[:, 0] ** 2 + rng.standard_normal(400), 0.3 * z[:, 0] ** 2 + rng.standard_normal(400)
    design, method = Design.of(missed, w, z), Method(Auto(), splits=5)
    assert calibrated_pmit(design, method, missed[None, None], None).pvalue(1) > 0.02


def test_the_split_noise_of_a_mean_is_xi_times_a_chi_squared():
    """The first ξ of the two makes up for the error of ĥ, here the training rows' mean."""
    y, w = np.random.default_rng(1).standard_normal((2, ROWS))
    found = pmit(y, w, learner="linear", xi=0.5, splits=1, n_jobs=1).splits
    [(_, test)] = held_out_splits(Independent(ROWS), Method(Auto(), xi=0.5, splits=1))
    residuals = y - np.delete(y, test).mean()
    assert found["g_kept"][0] == 0
    # The difference between the halves' means has the variance 4σ²/N.
    chi_squared = residuals[test].mean() ** 2 / (4 * y.var() / ROWS)
    assert found["split_noise"][0] == pytest.approx(0.5 * chi_squared, rel=0.1)


@pytest.mark.parametrize("rare", [np.arange(ROWS) >= 196, np.arange(ROWS) == 0], ids=["none held out", "one outlier"])
def test_rare_values_do_not_inflate_the_split_noise(rare):
    errors = rare - rare[40:].mean()
    assert splits_of(errors, np.random.default_rng(0).standard_normal(ROWS))[0].noise < 1


def test_the_split_noise_of_clusters_comes_from_their_sums():
    clusters, rng = np.arange(ROWS) // 10, np.random.default_rng(0)
    errors = (rng.standard_normal(20) + (np.arange(20) < 4))[clusters]
    w = np.tile([-1.0, 1.0], ROWS // 2)
    [alone], [together] = splits_of(errors, w), splits_of(errors, w, clusters=clusters)
    assert chi2.sf(alone.noise, 1) < 0.001
    assert together.noise == pytest.approx(alone.noise / 10)

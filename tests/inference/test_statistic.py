"""The whole test, against loops that follow the formulas in docs/methods.md line by line."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pmit_core.inference.splits import Method, SplitFit, fit_splits
from scipy.stats import cauchy, chi2
from sklearn.linear_model import LinearRegression

from pmit_core import pmit
from pmit_core.inference.statistic import decompose
from pmit_core.learners.auto import Auto


def least_squares(x, y, x_new):
    slopes = np.linalg.lstsq(np.column_stack([np.ones(len(x)), x]), y)[0]
    return np.column_stack([np.ones(len(x_new)), x_new]) @ slopes


def held_out_rows(result):
    return [fit.rows for fit in result._fits.splits]


def test_paper_protocol_is_the_papers_algorithm(frame):
    y, z, x = frame["growth"].to_numpy(), frame[["age"]].to_numpy(), frame[["age", "noise"]].to_numpy()
    result = pmit(y, x[:, 1], z, learner=LinearRegression(), protocol="paper", tau=0.7, splits=4, n_jobs=1)
    statistics = []
    for test in held_out_rows(result):
        train = np.setdiff1d(np.arange(150), test)
        g = least_squares(x[train], y[train] - least_squares(z[train], y[train], z[train]), x[test])
        r = y[test] - least_squares(z[train], y[train], z[test])
        t_n = sum((value - sum(r) / 30) ** 2 for value in g) / 30
        statistics.append(30 * t_n / (sum(r**2) / 30) + 0.7 * sum(g**2))
    assert result.splits["statistic"].to_numpy() == pytest.approx(statistics, rel=1e-4)
    pvalues = np.minimum(chi2.sf(statistics, 1), 0.99)
    assert result.pvalue == pytest.approx(cauchy.sf(np.mean(np.tan(np.pi * (0.5 - pvalues)))), rel=1e-4)


def test_papers_overall_test_uses_the_variance_of_all_rows(frame):
    y, x = frame["growth"].to_numpy(), frame[["dose"]].to_numpy()
    result = pmit(y, x, learner=LinearRegression(), protocol="paper", tau=0, splits=1, n_jobs=1)
    [test] = held_out_rows(result)
    train = np.setdiff1d(np.arange(150), test)
    statistic = sum((least_squares(x[train], y[train], x[test]) - y[test].mean()) ** 2) / y.var()
    assert result.pvalue == pytest.approx(chi2.sf(statistic, 1), rel=1e-4)


def split_fit(seed, evidence, clusters=None):
    residuals, signal = np.random.default_rng(seed).standard_normal((2, 20))
    return SplitFit(80, np.arange(20), residuals, residuals, 0.4 * signal, clusters, evidence)


@given(st.integers(0, 1000), st.floats(1e-12, 1), st.floats(0, 3))
def test_calibrated_statistic(seed, evidence, tau):
    fit = split_fit(seed, evidence)
    r, g, variance = fit.residuals, fit.signal, np.mean(fit.residuals**2)
    allowed = chi2.isf(min(evidence / 0.3, 1), 1)
    g = g * min(1, np.sqrt(allowed * variance / (sum((g - g.mean()) ** 2) + sum(g**2))))
    noise = 0.8 * 20 * (g.mean() - r.mean()) ** 2 / (variance * (1 + 20 / 80))
    expected = noise + sum((g - g.mean()) ** 2) / variance + tau * sum(g**2) / variance
    assert decompose(fit).statistic(tau) == pytest.approx(expected, rel=1e-7)


def test_split_noise_is_scaled_by_cluster_sums():
    fit = split_fit(0, 1.0, np.arange(20) // 5)
    sums = fit.residuals.reshape(4, 5).sum(axis=1)
    assert decompose(fit).noise == pytest.approx(0.8 * sums.sum() ** 2 / (sum(sums**2) * 1.25))


def test_no_calibrated_fit_sees_the_test_rows(sample, roles):
    [before] = fit_splits(sample, roles, Method(Auto()), 0.8, (0,))
    changed = type(sample)(sample.y.copy(), sample.x.copy())
    changed.y[before.rows] += 50
    changed.x[before.rows[0]] = [1e6, np.nan, -1e6]
    [after] = fit_splits(changed, roles, Method(Auto()), 0.8, (0,))
    assert before.signal.any()
    assert after.evidence == pytest.approx(before.evidence, rel=1e-6)
    assert after.signal[1:] == pytest.approx(before.signal[1:], abs=1e-6)
    assert after.residuals[1:] - 50 == pytest.approx(before.residuals[1:], abs=1e-6)


def test_a_cluster_stays_on_one_side(sample, roles):
    clustered = type(sample)(sample.y, sample.x, np.arange(150) % 30)
    for fit in fit_splits(clustered, roles, Method(Auto()), 0.8, (0, 1)):
        assert np.bincount(fit.clusters)[fit.clusters].tolist() == [5] * 30

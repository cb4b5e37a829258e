"""The whole test, against loops that follow the formulas in docs/methods.md line by line."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import cauchy, chi2, t
from sklearn.linear_model import LinearRegression

from pmit_core import pmit
from pmit_core.arrays import random_stream, split_rows
from pmit_core.inference.calibration import NullLaw
from pmit_core.inference.rounds import draw_round
from pmit_core.inference.statistic import SplitFit, decompose


def least_squares(x, y, x_new):
    slopes = np.linalg.lstsq(np.column_stack([np.ones(len(x)), x]), y)[0]
    return np.column_stack([np.ones(len(x_new)), x_new]) @ slopes


def held_out_rows(result):
    return [split_rows(150, 0.8, random_stream(0, 10, number))[1] for number in range(len(result.splits))]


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


def test_calibrated_protocol_for_a_line(sample):
    y, z, w = sample.y, sample.x[:, :2], sample.x[:, 2]
    result = pmit(y, w, z, learner=LinearRegression(), tau=0.7, n_jobs=1)
    held_out = np.zeros(150)
    for folds in (draw_round(sample, 0.8, 0, number) for number in (0, 1)):
        for test in (folds == fold for fold in range(5)):
            held_out[test] += (y[test] - least_squares(z[~test], y[~test], z[test])) / 2
    r, f = held_out - least_squares(z, held_out, z), w - least_squares(z, w, z)
    errors = r - f * (f @ r) / (f @ f)
    slack = 1 - np.diag(least_squares(z, np.eye(150), z))
    robust = sum(f**2 * errors**2 * slack / (slack - f**2 / (f @ f)) ** 2)
    learned = (f @ r) ** 2 / max(robust, (f @ f) * (errors @ errors) / 146)
    noise, share = 150 * held_out.mean() ** 2 / np.mean(held_out**2), 70 / 120

    line = result.patterns.set_index("pattern").loc["line"]
    assert line["statistic"] == pytest.approx(noise + learned + 0.7 * learned, rel=1e-3)
    assert line["pvalue"] == pytest.approx(1 - (1 - 2 * t.sf(learned**0.5, 146)) ** (1 / share), rel=1e-3)
    assert result.patterns["share_of_level"].sum() == pytest.approx(1)


@pytest.mark.parametrize("alpha", [0.001, 0.05, 0.2])
def test_the_plotted_bars_decide_the_pvalue(frame, alpha):
    y = frame["growth"] + 0.2 * frame["noise"] ** 2
    result = pmit(y, frame[["dose", "noise", "site"]], frame["age"], alpha=alpha, n_jobs=1)
    rows = result.patterns
    assert result.pvalue == rows["pvalue"].min()
    assert set(passed := rows["statistic"] > rows["critical_value"]) == {True, False}
    assert (passed == (rows["pvalue"] < alpha)).all()
    for table in (rows, result.splits):
        parts = table[["split_noise", "learned_signal", "enhancement"]].sum(axis=1)
        assert table["statistic"].to_numpy() == pytest.approx(parts.to_numpy())


def test_tau_cannot_buy_significance(frame):
    results = [pmit(frame["growth"], frame["noise"], frame["age"], tau=tau, n_jobs=1) for tau in (0, 1, 50)]
    assert len({result.pvalue for result in results}) == 1


def test_one_split_and_the_other_rules_use_the_splits_own_pvalues(frame):
    y, w, z = frame["growth"], frame["noise"] + 0.3 * frame["dose"], frame["age"]
    single, combined = pmit(y, w, z, splits=1, n_jobs=1), pmit(y, w, z, combine="cauchy", n_jobs=1)
    assert single.splits["pvalue"].tolist() == [single.pvalue]
    assert combined.pvalue == pytest.approx(cauchy.sf(np.mean(np.tan(np.pi * (0.5 - combined.splits["pvalue"])))))


@given(
    st.integers(5, 500), st.floats(0.02, 1), st.integers(1, 10**6), st.floats(1e-6, 0.3), st.none() | st.floats(1, 500)
)
def test_the_critical_value_inverts_the_pvalue(freedom, share, searched, alpha, dimensions):
    law = NullLaw(freedom, share, searched if dimensions is None else 1, dimensions)
    assert law.pvalue(law.critical(alpha)) == pytest.approx(alpha, rel=1e-5)


def test_split_noise_is_scaled_by_cluster_sums():
    residuals = np.random.default_rng(0).standard_normal(20)
    fit = SplitFit(80, np.arange(20), residuals, residuals, np.zeros(20), 1.0, clusters=np.arange(20) // 5)
    sums = residuals.reshape(4, 5).sum(axis=1)
    assert decompose(fit).noise == pytest.approx(sums.sum() ** 2 / sum(sums**2))

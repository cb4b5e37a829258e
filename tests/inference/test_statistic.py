"""Both tests, against loops that follow the formulas in docs/methods.md line by line."""

import numpy as np
import pytest
from scipy.stats import cauchy, chi2, t
from sklearn.dummy import DummyRegressor
from sklearn.linear_model import LinearRegression

from pmit_core import pmit
from pmit_core.arrays import random_stream, split_rows
from pmit_core.inference.fits.method import Method
from pmit_core.inference.fits.rounds import draw_round
from pmit_core.inference.pmit.split_ratio import formula_xi
from pmit_core.inference.score.control_fits import ControlFits
from pmit_core.learners.auto import Auto


def least_squares(x, y, x_new):
    slopes = np.linalg.lstsq(np.column_stack([np.ones(len(x)), x]), y)[0]
    return np.column_stack([np.ones(len(x_new)), x_new]) @ slopes


def held_out_rows(result):
    return [split_rows(150, 0.8, random_stream(0, 10, number))[1] for number in range(len(result.splits))]


def test_paper_protocol_is_the_papers_algorithm(frame):
    y, z, x = frame["growth"].to_numpy(), frame[["age"]].to_numpy(), frame[["age", "noise"]].to_numpy()
    result = pmit(y, x[:, 1], z, learner=LinearRegression(), protocol="paper", xi=0.8, tau=0.7, splits=4, n_jobs=1)
    statistics = []
    for test in held_out_rows(result):
        train = np.setdiff1d(np.arange(150), test)
        g = least_squares(x[train], y[train] - least_squares(z[train], y[train], z[train]), x[test])
        r = y[test] - least_squares(z[train], y[train], z[test])
        t_n = sum((value - sum(r) / 30) ** 2 for value in g) / 30
        statistics.append(30 * t_n / (sum(r**2) / 30) + 0.7 * sum((g / y.std()) ** 2))
    assert result.splits["statistic"].to_numpy() == pytest.approx(statistics, rel=1e-4)
    pvalues = np.minimum(chi2.sf(statistics, 1), 0.99)
    assert result.pvalue == pytest.approx(cauchy.sf(np.mean(np.tan(np.pi * (0.5 - pvalues)))), rel=1e-4)


def test_papers_overall_test_uses_the_variance_of_all_rows(frame):
    y, x = frame["growth"].to_numpy(), frame[["dose"]].to_numpy()
    result = pmit(y, x, learner=LinearRegression(), protocol="paper", xi=0.8, tau=0, splits=1, n_jobs=1)
    [test] = held_out_rows(result)
    train = np.setdiff1d(np.arange(150), test)
    statistic = sum((least_squares(x[train], y[train], x[test]) - y[test].mean()) ** 2) / y.var()
    assert result.pvalue == pytest.approx(chi2.sf(statistic, 1), rel=1e-4)


def test_the_papers_protocol_ignores_the_units_of_y_and_defaults_to_the_formula(frame):
    y, w, z = frame["growth"], frame["noise"], frame[["age", "dose"]]
    plain, loud = (pmit(scale * y, w, z, learner=LinearRegression(), protocol="paper", n_jobs=1) for scale in (1, 1e4))
    assert loud.pvalue == pytest.approx(plain.pvalue, rel=1e-5)
    assert plain.pvalue == plain.pvalue_pmit < plain.pvalue_without_enhancement
    assert plain.xi == formula_xi(150)


def test_the_papers_protocol_has_the_same_pooled_test_beside_it(frame):
    data = frame["growth"], frame["noise"], frame["age"]
    assert pmit(*data, protocol="paper", xi=0.8, n_jobs=1).pvalue_pooled == pmit(*data, n_jobs=1).pvalue


def test_the_papers_split_noise_is_scaled_by_cluster_sums(frame):
    y, clusters = frame["growth"].to_numpy(), np.arange(150) // 5
    options = {"learner": DummyRegressor(), "protocol": "paper", "xi": 0.8, "splits": 1, "n_jobs": 1}
    result = pmit(y, frame["dose"], frame["age"], clusters=clusters, **options)
    train, test = split_rows(150, 0.8, random_stream(0, 10, 0), clusters)
    sums = (y[test] - y[train].mean()).reshape(-1, 5).sum(axis=1)
    assert result.splits["split_noise"][0] == pytest.approx(sums.sum() ** 2 / sum(sums**2), rel=1e-4)


def test_calibrated_pmit_with_a_learners_own_g(sample):
    y, z, x = sample.y, sample.x[:, :1], sample.x[:, :2]
    result = pmit(y, x[:, 1], z, learner=LinearRegression(), tau=0.7, combine="cauchy", n_jobs=1)
    tests = [draw_round(sample.dependence, Method(Auto()), number) == fold for number in (0, 1) for fold in range(5)]
    errors = np.zeros((2, 150))
    for number, test in enumerate(tests):
        errors[number // 5, test] = y[test] - least_squares(z[~test], y[~test], z[test])
    statistics = []
    for number, test in enumerate(tests):
        g = least_squares(x[~test], errors.mean(axis=0)[~test], x[test])
        r, variance = errors[number // 5, test], np.mean(errors[number // 5] ** 2)
        noise = 0.8**2 * 30 * (g.mean() - r.mean()) ** 2 / max(variance, np.mean(r**2))
        statistics.append(noise + (sum((g - g.mean()) ** 2) + 0.7 * sum(g**2)) / variance)
    assert result.splits["g_kept"].tolist() == [1] * 10
    assert result.splits["statistic"].to_numpy() == pytest.approx(statistics, rel=1e-4)
    assert result.pvalue == pytest.approx(cauchy.sf(np.mean(1 / np.tan(np.pi * chi2.sf(statistics, 1)))), rel=1e-2)


def test_the_pooled_test_for_a_line(sample, monkeypatch):
    monkeypatch.setattr(ControlFits, "reproduce", lambda _, values: 0 * values)  # Z predicts nothing of this W.
    z, w = sample.x[:, :2], sample.x[:, 2]
    y = sample.y + 0.07 * w
    result = pmit(y, w, z, learner=LinearRegression(), tau=0.7, n_jobs=1)
    held_out = np.zeros(150)
    for folds in (draw_round(sample.dependence, Method(Auto()), number) for number in (0, 1)):
        for test in (folds == fold for fold in range(5)):
            held_out[test] += (y[test] - least_squares(z[~test], y[~test], z[test])) / 2
    r, f = held_out - least_squares(z, held_out, z), w - least_squares(z, w, z)
    errors = r - f * (f @ r) / (f @ f)
    slack = 1 - np.diag(least_squares(z, np.eye(150), z))
    robust = sum(f**2 * errors**2 * slack / (slack - f**2 / (f @ f)) ** 2)
    square = (f @ r) ** 2 / max(robust, (f @ f) * (errors @ errors) / 146)
    leverage = np.max((w - w.mean()) ** 2) / (150 * w.var())
    share, ranks, curve = np.array([24 * (1 - leverage), 1 + 24 * leverage, 5]) / (24 + 1 + 15 + 1 + 4)
    # The joint law by simulation: the line and the three curves are nested, and the other kinds independent of them.
    alone, nested = 2 * t.sf(square**0.5, 146), np.array([share + ranks, curve, curve, curve])
    draws = np.cumsum(np.random.default_rng(0).standard_normal((400_000, 7)) ** 2, axis=1)[:, [0, 1, 3, 6]]
    accepted = np.mean((draws < chi2.ppf((1 - alone) ** (nested / share), [1, 2, 4, 7])).all(axis=1))

    line = result.patterns.set_index("pattern").loc["line"]
    assert line["statistic"] == pytest.approx(square, rel=1e-3)
    assert line["pvalue"] == pytest.approx(1 - accepted * (1 - alone) ** ((1 - nested.sum()) / share), rel=0.01)
    assert result.patterns["share_of_level"].sum() == pytest.approx(1)


@pytest.mark.parametrize("alpha", [0.001, 0.05, 0.2])
def test_the_plotted_bars_decide_the_pvalue(frame, alpha):
    y = frame["growth"] + 0.1 * frame["noise"] ** 2
    result = pmit(y, frame[["dose", "noise", "site"]], frame["age"], alpha=alpha, n_jobs=1)
    rows = result.patterns
    assert result.pvalue == rows["pvalue"].min()
    assert set(passed := rows["statistic"] > rows["critical_value"]) == {True, False}
    assert (passed == (rows["pvalue"] < alpha)).all()
    parts = result.splits[["split_noise", "learned_signal", "enhancement"]].sum(axis=1)
    assert result.splits["statistic"].to_numpy() == pytest.approx(parts.to_numpy())


def test_tau_moves_pmit_and_not_the_pooled_test(frame):
    results = [pmit(frame["growth"], frame["dose"], frame["age"], tau=tau, n_jobs=1) for tau in (0, 1, 2)]
    assert len({result.pvalue for result in results}) == 1
    assert results[0].pvalue_pmit > results[1].pvalue_pmit > results[2].pvalue_pmit
    assert results[1].pvalue_without_enhancement == results[0].pvalue_pmit


@pytest.mark.parametrize("change", [{"learner": "xgboost"}, {"xi": "formula"}, {"splits": 1}], ids=str)
def test_each_choice_moves_pmit(frame, change):
    data = frame["growth"], frame["dose"], frame["age"]
    assert not 0.5 < pmit(*data, **change, n_jobs=1).pvalue_pmit / pmit(*data, n_jobs=1).pvalue_pmit < 2


def test_the_rule_says_which_test_decides(frame):
    y, w, z = frame["growth"], frame["noise"] + 0.3 * frame["dose"], frame["age"]
    pooled, combined = pmit(y, w, z, n_jobs=1), pmit(y, w, z, combine="cauchy", n_jobs=1)
    assert pooled.pvalue == pooled.pvalue_pooled == combined.pvalue_pooled != combined.pvalue
    assert combined.pvalue == combined.pvalue_pmit == pooled.pvalue_pmit
    assert combined.pvalue == pytest.approx(cauchy.sf(np.mean(np.tan(np.pi * (0.5 - combined.splits["pvalue"])))))
    single = pmit(y, w, z, splits=1, n_jobs=1)
    assert (single.pvalue, [single.pvalue_pmit]) == (pooled.pvalue, single.splits["pvalue"].tolist())


@pytest.mark.parametrize("rule", ["cauchy", "quantile", "rank"])
@pytest.mark.parametrize("kind", [{"target": "spread"}, {"weights": 1 + np.arange(150) % 3}], ids=["spread", "weights"])
def test_where_pmit_does_not_apply_a_rule_still_runs_and_nothing_stands_in(frame, kind, rule):
    data = frame["growth"], frame["dose"], frame["age"]
    result = pmit(*data, combine=rule, n_jobs=1, **kind)
    assert result.pvalue == result.pvalue_without_enhancement == pmit(*data, n_jobs=1, **kind).pvalue_pooled
    assert (result.pvalue_pmit, result.splits["pvalue"].tolist()) == (None, [])
    assert "pmit_not_applicable" in [warning.code for warning in result.warnings]

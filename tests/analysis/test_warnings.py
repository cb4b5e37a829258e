import numpy as np
import pytest

from pmit_core import pgmc, pmit
from pmit_core.analysis.records.pgmc import Predictions
from pmit_core.analysis.summary import warnings as notices
from pmit_core.inference.dependence import Independent
from pmit_core.inference.pgmc.cross_fitted import CrossFitted
from pmit_core.inference.pgmc.interval import Interval
from pmit_core.inference.pmit.statistic import Pmit, Split
from pmit_core.simulation.designs import DESIGNS


def split(noise, learned, enhancement):
    return Split(noise, learned, enhancement, 80, 20, 0.0, 0.0)


def codes(notices):
    return [notice.code for notice in notices]


@pytest.mark.parametrize(
    ("design", "rows", "learner", "is_proxy"),
    [
        ("ridge proxy", 200, "auto", True),
        ("checker proxy", 200, "auto", True),
        ("nonlinear proxy", 300, "linear", True),
        ("A1 sparse", 200, "auto", False),
        ("A2 sparse", 200, "auto", False),
    ],
)
def test_a_false_finding_gets_the_proxy_warning_and_a_true_one_does_not(design, rows, learner, is_proxy):
    draws = [DESIGNS[design].draw(rows, np.random.default_rng(seed)) for seed in range(2)]
    tests = [pmit(one.response(), one.w, one.z, learner=learner, splits=1, n_jobs=1) for one in draws]
    assert {"proxy" in codes(test.warnings) for test in tests if test.pvalue < 0.05} == {is_proxy}


def test_a_true_effect_of_a_linearly_correlated_w_is_not_called_a_proxy():
    draw = DESIGNS["one variable, null"].draw(300, np.random.default_rng(0))
    result = pmit(draw.response() + draw.w[:, 0], draw.w, draw.z, splits=4, n_jobs=1)
    assert result.pvalue < 0.001
    assert codes(result.warnings) == []


@pytest.mark.parametrize(
    ("parts", "rejected", "expected"),
    [
        ([split(9, 0, 0)] + [split(1, 0, 0)] * 9, True, ["split_noise"]),
        ([split(0, 6, 6)] + [split(1, 0, 0)] * 9, True, ["splits_disagree"]),
        ([split(1, 6, 6)] * 10, True, []),
        ([split(1, 0, 0)] * 10, False, []),
    ],
)
def test_about_splits(parts, rejected, expected):
    assert codes(notices.about_splits(parts, rejected, 1, 0.05)) == expected


@pytest.mark.parametrize(("signal", "expected"), [(1.5, ["large_tau"]), (3.0, [])])
def test_a_rejection_that_needs_a_large_tau_is_warned_about(signal, expected):
    assert codes(notices.about_pmit(Pmit((split(0, signal, signal),) * 10), True, 3, 0.05)) == expected


@pytest.mark.parametrize(
    ("scales", "expected"), [((1, 1.1), ["no_fit"]), ((0.4, 0.6), ["worse_with_w"]), ((0.6, 0.4), [])]
)
def test_about_models(scales, expected):
    y = np.random.default_rng(0).standard_normal(200)
    errors = scales[0] * y, scales[1] * y[::-1]
    assert codes(notices.about_models(Predictions(y, *errors), CrossFitted.of(*errors, Independent(200)))) == expected


@pytest.mark.parametrize("function", [pmit, pgmc])
@pytest.mark.parametrize(("outlier", "named"), [(30, False), (3000, True)])
def test_an_outlier_is_named_only_where_it_changes_the_verdict(frame, function, outlier, named):
    frame.loc[3, "age"], frame.loc[41, "growth"] = np.nan, outlier
    warnings = function(frame["growth"], frame["dose"], frame["age"], n_jobs=1).warnings
    assert ["data row 42," in warning.message for warning in warnings if warning.code == "few_rows"] == [True] * named


@pytest.mark.parametrize(("spread", "expected"), [(0.1, ["inseparable"]), (1.0, [])])
def test_a_w_that_z_nearly_determines(frame, spread, expected):
    w = frame["age"] + 0.5 * frame["age"] ** 2 + spread * frame["noise"]
    assert codes(pmit(frame["growth"], w, frame[["age", "dose"]], n_jobs=1).warnings) == expected


def test_a_finding_among_as_many_controls_as_rows_is_warned_about():
    draws = [DESIGNS["crowded, N, weak"].draw(100, np.random.default_rng(seed)) for seed in range(10)]
    findings = [test for one in draws if (test := pmit(one.response(), one.w, one.z, splits=1, n_jobs=1)).pvalue < 0.05]
    assert findings
    assert all("proxy" in codes(test.warnings) for test in findings)


@pytest.mark.parametrize(
    ("rejected", "low", "expected"),
    [
        (False, 0.4, ["interval_invalid"]),
        (True, 0.4, ["interval_undercovers"]),
        (None, 0.4, ["interval_undercovers"]),
        (None, -0.1, ["interval_invalid"]),
    ],
)
def test_about_the_papers_interval(rejected, low, expected):
    assert codes(notices.about_papers_interval(Interval(0.5, low, 0.6, 0.05), rejected)) == expected


def test_judging_shuffles():
    assert notices.judge_shuffles([0.01] * 7 + [0.5] * 93, 0.05)[0]
    sound, message = notices.judge_shuffles([0.01] * 15 + [0.5] * 85, 0.05)
    assert not sound
    assert "15 of 100" in message

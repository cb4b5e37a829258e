import numpy as np
import pytest

from pmit_core import pgmc, pmit
from pmit_core.inference import diagnostics
from pmit_core.inference.effect import Interval
from pmit_core.inference.statistic import Parts
from pmit_core.simulation.designs import DESIGNS


def codes(notices):
    return [notice.code for notice in notices]


@pytest.mark.parametrize(
    ("design", "warned"), [("ridge proxy", True), ("checker proxy", True), ("A1 sparse", False), ("A2 sparse", False)]
)
def test_proxy_warning(design, warned):
    draw = DESIGNS[design].draw(200, np.random.default_rng(0))
    result = pmit(draw.response(), draw.w, draw.z, splits=4, n_jobs=1)
    assert result.pvalue < 0.05
    assert ("proxy" in codes(result.warnings)) == warned


def test_a_true_effect_of_a_linearly_correlated_w_is_not_called_a_proxy():
    draw = DESIGNS["one variable, null"].draw(300, np.random.default_rng(0))
    result = pmit(draw.response() + draw.w[:, 0], draw.w, draw.z, splits=4, n_jobs=1)
    assert result.pvalue < 0.001
    assert codes(result.warnings) == []


@pytest.mark.parametrize(
    ("parts", "rejected", "expected"),
    [
        ([Parts(9, 0, 0)] + [Parts(1, 0, 0)] * 9, True, ["split_noise"]),
        ([Parts(0, 6, 6)] + [Parts(1, 0, 0)] * 9, True, ["splits_disagree"]),
        ([Parts(1, 6, 6)] * 10, True, []),
        ([Parts(1, 0, 0)] * 10, False, []),
    ],
)
def test_about_splits(parts, rejected, expected):
    assert codes(diagnostics.about_splits(parts, rejected, 1, 0.05)) == expected


@pytest.mark.parametrize(
    ("scales", "expected"), [((1, 1.1), ["no_fit"]), ((0.4, 0.6), ["worse_with_w"]), ((0.6, 0.4), [])]
)
def test_about_models(scales, expected):
    y = np.random.default_rng(0).standard_normal(200)
    assert codes(diagnostics.about_models(y, scales[0] * y, scales[1] * y[::-1], None)) == expected


def test_an_outlier_is_named_by_its_row_in_the_data(frame):
    frame.loc[3, "age"], frame.loc[41, "growth"] = np.nan, 30
    [warning] = [
        w for w in pgmc(frame["growth"], frame["dose"], frame["age"], n_jobs=1).warnings if w.code == "few_rows"
    ]
    assert "42" in warning.message


@pytest.mark.parametrize(
    ("rejected", "from_half", "learner", "expected"),
    [
        (False, None, "auto", ["interval_invalid"]),
        (True, 0.48, "auto", []),
        (True, 0.2, "auto", ["interval_unsettled"]),
        (True, 0.48, "xgboost", ["interval_undercovers"]),
    ],
)
def test_about_interval(rejected, from_half, learner, expected):
    found = diagnostics.about_interval(Interval(0.5, 0.4, 0.6, 0.05), rejected, from_half, learner, "calibrated")
    assert codes(found) == expected


def test_judging_shuffles():
    assert diagnostics.judge_shuffles([0.01] * 7 + [0.5] * 93, 0.05)[0]
    sound, message = diagnostics.judge_shuffles([0.01] * 15 + [0.5] * 85, 0.05)
    assert not sound
    assert "15 of 100" in message

"""Quantiles, the spread and the whole distribution."""

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import QuantileRegressor

from pmit_core import InputError, Question, analyse, pmit
from pmit_core.arrays import standardise
from pmit_core.inference.design import Design
from pmit_core.inference.fits.method import Method
from pmit_core.inference.fits.rounds import predict_rounds
from pmit_core.learners.auto import Auto
from pmit_core.responses.quantile import quantile_name
from pmit_core.responses.quantile_fits import fit_quantile
from pmit_core.responses.spread import Spread


@pytest.fixture(scope="module")
def arms():
    """One arm doubles the standard deviation, and the other adds 1."""
    rng = np.random.default_rng(0)
    (z, error), (wider, higher) = rng.standard_normal((2, 2500)), rng.integers(2, size=(2, 2500))
    return pd.DataFrame({"y": z + higher + (1 + wider) * error, "z": z, "wider": wider, "higher": higher})


@pytest.mark.parametrize(
    ("tested", "target", "truths"),
    [
        ("wider", "spread", [np.sqrt(2 / np.pi)]),
        ("wider", 0.9, [1.2816]),
        ("wider", 0.5, [0]),
        ("wider", "distribution", [-1.2816, 0, 1.2816]),
        ("higher", "spread", [0]),
        ("higher", 0.25, [1]),
        ("higher", "distribution", [1, 1, 1]),
    ],
)
def test_each_target_finds_and_measures_its_own_effect(arms, tested, target, truths):
    [result] = analyse(arms, Question("y", tested, target=target), n_jobs=1).results
    assert result.test.pvalue < 1e-8 if any(truths) else result.test.pvalue > 0.05
    assert (result.effect.low > 0) == any(truths)
    for contrast, truth in zip(result.contrasts, truths, strict=True):
        length = contrast.high - contrast.low
        assert abs(contrast.estimate - truth) < 0.75 * length < 0.4


@pytest.mark.parametrize("level", [0.2, 0.5, 0.9])
def test_the_smoothed_fit_is_nearly_as_good_as_exact_quantile_regression(level):
    rng = np.random.default_rng(0)
    x = standardise(rng.uniform(size=(600, 3)), 600)
    y = x[:, 0] + (2 + x[:, 1]) * rng.exponential(size=600)
    exact = QuantileRegressor(quantile=level, alpha=0).fit(x, y).predict(x)
    ours, best = (np.mean((y - fit) * (level - (y < fit))) for fit in (fit_quantile(y, level, x, x[:, 0]), exact))
    assert best <= ours < 1.02 * best


@pytest.mark.parametrize("target", [0.8, "spread", "distribution"])
def test_units_do_not_matter(frame, target):
    before, after = (
        pmit(y, frame["noise"], frame[["age", "dose"]], target=target, n_jobs=1).pvalue
        for y in (frame["growth"], 1000 * frame["growth"] + 7)
    )
    assert after == pytest.approx(before, rel=1e-3)


def test_an_outlier_does_not_hide_an_effect_on_the_median(frame):
    y = frame["growth"].mask(frame.index == 0, 1e6)
    assert pmit(y, frame["dose"], frame["age"], target=0.5, n_jobs=1).pvalue < 1e-6


def test_an_exact_relation_has_no_spread(frame):
    with pytest.raises(InputError, match="no spread about its mean"):
        pmit(frame["age"] + 2 * frame["dose"], frame["dose"], frame["age"], target="spread", n_jobs=1)


def test_a_mean_that_is_hard_to_learn_is_not_taken_for_spread():
    z, w, error = np.random.default_rng(0).standard_normal((3, 300))
    design, method = Design.of(z + 2 * np.exp(w) + error, w, z), Method(Auto())
    errors = design.sample.y - predict_rounds(design.sample, design.predictors, 0, None, method, (0, 1, 2, 3)).mean(
        axis=0
    )
    outcomes, in_tail = Spread().tested(design, method), w > 2
    # The fit is poor in the tail of W, where the true spread is the same as elsewhere.
    assert np.abs(errors)[in_tail].mean() > 1.5 * np.abs(error).mean()
    assert outcomes.weights[in_tail].mean() < outcomes.weights[~in_tail].mean() / 2
    assert pmit(design.sample.y, w, z, target="spread", n_jobs=1).pvalue > 0.05


def test_names():
    names = [quantile_name(level).split()[0] for level in (0.01, 0.02, 0.11, 0.23, 0.5, 0.9, 0.975)]
    assert names == ["1st", "2nd", "11th", "23rd", "median", "90th", "97.5th"]


def test_idle_controls_do_not_narrow_the_interval_of_a_median():
    def length(controls, seed):
        data = pd.DataFrame(np.random.default_rng(seed).standard_normal((200, 17))).add_prefix("x")
        analysis = analyse(data.iloc[:, : 2 + controls], Question("x0", "x1", target=0.5), n_jobs=1)
        [contrast] = analysis.results[0].contrasts
        return contrast.high - contrast.low

    assert np.mean([length(15, seed) / length(1, seed) for seed in range(4)]) > 1

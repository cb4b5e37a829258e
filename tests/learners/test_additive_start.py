from dataclasses import dataclass

import numpy as np
import pytest

from pmit_core import Network, pgmc
from pmit_core.learners.additive_start import AdditiveStart
from pmit_core.learners.base import PlainLearner, Problem
from pmit_core.simulation.designs import DESIGNS, true_pgmc


@dataclass(frozen=True)
class Product(PlainLearner):
    """The least-squares multiple of x₀x₁."""

    def fit_predict(self, problems):
        fits = []
        for problem in problems:
            x, y, _, _ = problem.for_early_stopping()
            product = x[:, 0] * x[:, 1]
            fits.append(problem.x_new[:, 0] * problem.x_new[:, 1] * (product @ y) / (product @ product))
        return fits


def error(truth, **details):
    rng = np.random.default_rng(0)
    x = rng.standard_normal((900, 6)).astype(np.float32)
    y = (truth(x) + 0.3 * rng.standard_normal(900)).astype(np.float32)
    [fit] = AdditiveStart(Product()).fit_predict([Problem(x[:600], y[:600], x[600:], 0, **details)])
    return np.mean((fit - truth(x)[600:]) ** 2)


@pytest.mark.parametrize(
    "truth", [lambda x: x[:, 2] - x[:, 3], lambda x: 2.0 * (x[:, 2] > 0.4), lambda x: x[:, 2] + x[:, 0] * x[:, 1]]
)
def test_the_start_finds_what_is_additive_and_the_learner_the_rest(truth):
    assert error(truth) < 0.04


def test_the_signal_gets_no_start():
    assert error(lambda x: x[:, 2], is_residual=True) > 0.8


def test_a_learner_that_gains_only_by_chance_leaves_the_start_exact():
    x = np.random.default_rng(1).standard_normal((300, 4)).astype(np.float32)
    y = x[:, 2] + np.random.default_rng(2).standard_normal(300).astype(np.float32)
    [fit] = AdditiveStart(Product()).fit_predict([Problem(x, y, x, 0)])
    assert fit == pytest.approx(np.polyval(np.polyfit(x[:, 2], y, 1), x[:, 2]), abs=1e-4)


@pytest.mark.parametrize("learner", ["xgboost", "dnn"])
def test_the_papers_learners_measure_lines_among_many_columns_and_beat_lines_on_a_curve(learner):
    lines, curve = (DESIGNS[name].draw(600, np.random.default_rng(0)) for name in ("B1", "A2 sparse"))
    effect = pgmc(lines.response(), lines.w, lines.z, learner=learner)
    assert effect.low < true_pgmc("B1") < effect.high < effect.low + 0.13
    assert effect.paper.low < true_pgmc("B1") < effect.paper.high
    assert not effect.warnings
    ours, linear = (pgmc(curve.response(), curve.w, curve.z, learner=name).paper for name in (learner, "linear"))
    assert ours.estimate > linear.estimate + 0.25


def test_only_the_papers_signal_must_gain_clearly():
    x, y = np.zeros((40, 1)), np.zeros(40)
    assert Network().stopping_rule(Problem(x, y, x, 0, is_residual=True, y_new=y)) == (5, 1 / 40)
    assert Network().stopping_rule(Problem(x, y, x, 0, y_new=y)) == (10, 0)
    assert Network().stopping_rule(Problem(x, y, x, 0, is_residual=True)) == (10, 0)

"""Seeded guards on the level. Without the correction for the search, most of these nulls are rejected."""

from dataclasses import replace

import numpy as np
import pytest
from sklearn.ensemble import ExtraTreesRegressor

from pmit_core import Network, Question, Region, Settings, XGBoost, pmit
from pmit_core.data.images import drawn_faces
from pmit_core.fits import Hypothesis
from pmit_core.fitting import Fitter
from pmit_core.inference.sample import Method, Roles, Sample
from pmit_core.learners.additive_start import AdditiveStart
from pmit_core.learners.auto import Auto, Linear
from pmit_core.learners.estimator import Estimator
from pmit_core.learners.image_heads import NetworkHead, RidgeHead
from pmit_core.planning import make_plan
from pmit_core.runtime.runner import Runner
from pmit_core.simulation.replication import Cell, simulate

LEARNERS = [
    Auto(),
    Linear(),
    AdditiveStart(XGBoost()),
    AdditiveStart(Network()),
    Estimator(ExtraTreesRegressor(5)),
    RidgeHead(),
    NetworkHead(),
]


def false_alarms(method, hypothesis, repeats):
    outcomes = Fitter(method, Settings(splits=4), Runner()).shuffled_tests(hypothesis, 0.5, repeats)
    return sum(outcome.pvalue(1) <= 0.05 for outcome in outcomes)


@pytest.mark.parametrize("learner", LEARNERS, ids=lambda learner: learner.name)
def test_every_learner_pays_for_its_search_and_holds_out_its_fit(learner):
    x = np.random.default_rng(0).standard_normal((100, 44))
    hypothesis = Hypothesis("W", Sample(x[:, 0] + x[:, -1], x[:, :-1]), Roles(np.arange(3), np.arange(3, 43)))
    assert false_alarms(Method(learner), hypothesis, 40) <= 5


def test_the_whole_network_does_too():
    question = Question("age", regions=[Region("middle", box=(8, 24, 8, 24))])
    method, hypothesis = make_plan(drawn_faces(40, size=32), question, Settings(learner="resnet-full")).hypothesis(
        0, Runner()
    )
    assert false_alarms(replace(method, learner=replace(method.learner, epochs=1)), hypothesis, 8) <= 1


def rejections(design, rows, replications, outcome="pMITe_M", **settings):
    cell = Cell(design, rows)
    found = simulate([cell], ["pMIT"], Settings(seed=7, **settings), replications, Runner())
    return round(found[cell][outcome].value * replications)


@pytest.mark.parametrize("rule", ["cauchy", "quantile", "rank"])
def test_every_rule_pays_for_the_search(rule):
    assert rejections("pure noise", 90, 20, combine=rule, splits=2) <= 3


@pytest.mark.parametrize("design", ["5% events", "mostly zero", "one outlier", "crowded, 0.75 N"])
def test_awkward_nulls(design):
    assert rejections(design, 120, 60) <= 6


def test_the_papers_network_keeps_its_level():
    assert rejections("A1 null", 200, 30, learner="dnn", protocol="paper") <= 5  # half, if ĝ stops on any gain


def test_a_rare_w_whose_rows_happen_to_have_no_event_is_no_finding():
    y, w = np.arange(400) < 40, np.arange(400) >= 385  # one time in five, by chance
    assert pmit(y, w, n_jobs=1).pvalue > 0.1


def test_what_a_weak_learner_misses_of_z_is_warned_about():
    assert rejections("nonlinear proxy", 300, 20, "rejected unwarned", learner="linear") <= 2

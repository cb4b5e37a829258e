"""Seeded guards on the level. Without the correction for the search, most of these nulls are rejected."""

import numpy as np
import pytest

from pmit_core import Settings, pmit
from pmit_core.runtime.runner import Runner
from pmit_core.simulation.replication import Cell, simulate


def rejections(design, rows, replications, outcomes=("pooled", "pMITe_M"), **settings):
    """Of whichever test rejects more often."""
    cell = Cell(design, rows)
    found = simulate([cell], ["tests"], Settings(seed=7, **settings), replications, Runner())[cell]
    return round(max(found[outcome].value for outcome in outcomes) * replications)


@pytest.mark.parametrize("rule", ["cauchy", "quantile", "rank"])
def test_every_rule_pays_for_the_search(rule):
    assert rejections("pure noise", 90, 20, combine=rule, splits=2) <= 3


@pytest.mark.parametrize("design", ["5% events", "mostly zero", "one outlier", "crowded, 0.75 N"])
def test_awkward_nulls(design):
    assert rejections(design, 120, 60) <= 6


@pytest.mark.parametrize("design", ["random slopes", "unequal litters"])
def test_ten_clusters(design):
    assert rejections(design, 100, 60) <= 6


def test_pmit_keeps_its_level_where_half_of_the_rows_test():
    assert rejections("pure noise", 200, 60, xi=0.5) <= 6  # a third, if a ĝ that passes the screen is left whole


def test_the_papers_network_keeps_its_level():
    assert rejections("A1 null", 200, 30, learner="dnn", protocol="paper", xi=0.8) <= 5  # half, if ĝ stops on any gain


def test_a_rare_w_whose_rows_happen_to_have_no_event_is_no_finding():
    y, w = np.arange(400) < 40, np.arange(400) >= 385  # one time in five, by chance
    assert pmit(y, w, n_jobs=1).pvalue > 0.1


def test_what_a_weak_learner_misses_of_z_is_warned_about():
    assert rejections("nonlinear proxy", 300, 20, ["rejected unwarned"], learner="linear") <= 2

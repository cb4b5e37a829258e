"""Single draws on which a missing correction would show. The rates themselves are measured in the benchmarks."""

import numpy as np
import pytest

from pmit_core import Network, pmit
from pmit_core.learners.base import Problem
from pmit_core.simulation.designs import DESIGNS


@pytest.mark.parametrize("rule", ["pooled", "cauchy", "quantile", "rank"])
def test_every_rule_is_corrected_for_the_search(rule):
    rng = np.random.default_rng(0)
    y, w = rng.standard_normal(90), rng.standard_normal((90, 200))
    options = {"learner": "linear", "splits": 2, "n_jobs": 1}
    assert pmit(y, w[:, np.argmax(np.abs(y @ w))], **options).pvalue < 0.01
    assert pmit(y, w, combine=rule, **options).pvalue > 0.1


def test_a_rare_w_whose_rows_happen_to_have_no_event_is_no_finding():
    y, w = np.arange(400) < 40, np.arange(400) >= 385  # This happens by chance one time in five.
    assert pmit(y, w, n_jobs=1).pvalue > 0.1


@pytest.mark.parametrize(("design", "rows"), [("A1 dense", 100), ("A2 dense", 200)])
def test_an_effect_that_is_spread_over_all_columns_is_found(design, rows):
    draw = DESIGNS[design].draw(rows, np.random.default_rng(0))
    test = pmit(draw.response(), draw.w, draw.z, splits=2, n_jobs=1)
    assert max(test.pvalue_pooled, test.pvalue_pmit) < 0.01


def test_the_papers_network_needs_a_real_gain_where_it_watches_the_test_rows():
    """If ĝ could stop on any gain, it would reject half of all true nulls."""
    x, y = np.zeros((40, 1)), np.zeros(40)
    rules = [Network().stopping_rule(Problem(x, y, x, 0, is_residual=True, y_new=watched)) for watched in (y, None)]
    assert rules == [(5, 1 / 40), (10, 0)]

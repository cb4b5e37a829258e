from math import log

import numpy as np
import pytest
from sklearn.linear_model import LinearRegression

from pmit_core import pmit
from pmit_core.inference.pmit.split_ratio import formula_xi, is_feasible, search_xi
from pmit_core.inference.pmit.subsamples import subsample_plan


@pytest.mark.parametrize("rows", [100, 200, 1000, 5000])
def test_formula_is_the_first_whole_number_past_the_root(rows):
    base = rows / 10
    training = next(x for x in range(1, rows) if x + base * log(x) / (2 * log(base / 2)) >= rows)
    assert formula_xi(rows) == training / rows


def test_formula_leaves_both_parts_usable_for_small_samples():
    assert all(is_feasible(formula_xi(rows), rows) for rows in range(20, 80))


def rejecting(rate_at):
    return lambda xi, numbers: [0.001 if number % 20 < 20 * rate_at(xi) else 0.5 for number in numbers]


def test_search_takes_the_first_ratio_that_keeps_the_level_and_drops_others_early():
    trials = search_xi(rejecting(lambda xi: 0.5 if xi < 0.7 else 0.05), 400, 200, 0.05)
    assert [(round(trial.xi, 2), len(trial.pvalues)) for trial in trials] == [(0.5, 40), (0.67, 40), (0.75, 200)]


def test_search_ends_at_the_largest_feasible_ratio_if_none_passes():
    assert search_xi(rejecting(lambda xi: 1), 400, 200, 0.05)[-1].xi == 0.9
    assert search_xi(rejecting(lambda xi: 1), 20, 200, 0.05)[-1].xi == 0.8


def test_a_failed_search_warns(frame):
    settings = {"xi": "adaptive", "protocol": "paper", "permutations": 20, "splits": 1, "n_jobs": 1}
    many = np.random.default_rng(0).standard_normal((150, 60))  # least squares fits so much chance that all reject
    result = pmit(frame["growth"], many, frame["age"], learner=LinearRegression(), **settings)
    assert result.xi == 0.9
    assert {"xi_search_failed", "paper_protocol"} <= {warning.code for warning in result.warnings}


def test_the_search_counts_pmits_false_alarms_on_fresh_splits_whatever_tau_is(frame):
    options = {"learner": "linear", "xi": "adaptive", "permutations": 20, "alpha": 0.2, "n_jobs": 1}
    first, other = (pmit(frame["growth"], frame["dose"], frame["age"], tau=tau, **options) for tau in (1, 3))
    assert first.xi_rows == other.xi_rows
    assert len(set(first.xi_rows[0].pvalues)) == 20  # with one split for all, most would be the same split noise


def test_rank_rule_reaches_its_smallest_pvalue_on_a_clear_effect(frame):
    assert subsample_plan(150) == (29, 150)
    result = pmit(frame["growth"], frame["dose"], frame["age"], learner="linear", combine="rank", splits=1, n_jobs=1)
    assert result.pvalue == pytest.approx(1 / 151)

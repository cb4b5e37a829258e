"""Where our method reduces to a known one, it gives R's numbers. from_r.R made them."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.stats import t

from pmit_core import Question, analyse, pgmc, pmit
from pmit_core.inference.dependence import clustered
from pmit_core.inference.pgmc.interval import pgmc_interval
from pmit_core.inference.pgmc.spaces import Space
from pmit_core.inference.score.t_statistic import ScoreTests
from pmit_core.responses.hazards import fit_cox

FROZEN = json.loads(Path(__file__).with_name("from_r.json").read_text("utf-8"))
R, TABLE = FROZEN["answers"], pd.DataFrame(FROZEN["table"])
Z, W = TABLE[["z1", "z2"]], TABLE[[f"w{n}" for n in range(1, 7)]]


def our_t(response, tested, clusters=None):
    tests = ScoreTests.of(TABLE[response].to_numpy(), Z.to_numpy(), clustered(len(TABLE), clusters))
    return tests.t_statistic(tests.project(TABLE[tested].to_numpy(float)))


def line_statistic(result):
    return result.patterns.set_index("pattern").loc["line", "statistic"]


def test_lms_t_where_it_is_the_smaller():
    assert our_t("even", "w1") == pytest.approx(R["classical_t"], rel=1e-5)  # our basis has single precision


def test_between_sandwichs_hc2_and_hc3():
    """Ours has HC3's allowance for W's leverage, and HC2's for the controls'."""
    assert R["robust_t"]["HC3"] < our_t("uneven", "w1") < R["robust_t"]["HC2"]


def test_sandwichs_cluster_errors():
    """The three corrections lie within 3% of each other, and ours takes a cluster's leverage along W alone."""
    assert our_t("clustered", "arm", TABLE["cluster"].to_numpy()) == pytest.approx(R["cluster_t"]["HC3"], rel=0.02)


def test_the_second_opinion_is_anovas_f_or_sandwichs_wald_test():
    [group] = analyse(TABLE, Question("group", tuple(W), tuple(Z)), n_jobs=1).results
    assert group.regression_pvalue == pytest.approx(R["f_pvalue"], rel=1e-4)
    [arm] = analyse(TABLE, Question("clustered", "arm", tuple(Z), clusters="cluster"), n_jobs=1).results
    assert arm.regression_pvalue == pytest.approx(2 * t.sf(R["cluster_t"]["HC1"], 49), rel=1e-4)


def test_a_line_is_the_generalised_covariance_measure():
    """To first order: our residuals are held out, and our variance has leverages and is taken about the fitted line."""
    found = pmit(TABLE["uneven"], TABLE["w1"], Z, learner="linear", n_jobs=1)
    assert line_statistic(found) ** 0.5 == pytest.approx(R["gcm"], rel=0.05)


def test_the_limits_are_mbesss_for_the_noncentral_f():
    found = pgmc_interval([Space("lines", R["f"], 6, 391, 397)], R["f_pvalue"], 0.95)
    limits = np.array(R["noncentrality"])
    assert [found.low, found.high] == pytest.approx(limits / (397 + limits), rel=1e-5)
    assert found.estimate == pytest.approx(R["adjusted_partial_r2"], rel=1e-8)


def test_the_pgmc_of_lines_is_the_partial_r2_with_mbesss_interval():
    """Within a tenth of its length, since the residuals are held out, and the upper limit covers bends too."""
    found, (low, high) = pgmc(TABLE["group"], W, Z, n_jobs=1), R["partial_r2_limits"]
    expected = [R["adjusted_partial_r2"], low, high]
    assert [found.estimate, found.low, found.high] == pytest.approx(expected, abs=(high - low) / 10)


def test_the_martingale_residuals_give_coxphs_score():
    steps = np.unique(TABLE["time"], return_inverse=True)[1]
    residuals = fit_cox(Z.to_numpy(), steps, TABLE["died"].to_numpy(bool), 0).residuals
    assert residuals @ TABLE["w1"] == pytest.approx(R["cox_score"], rel=1e-3)  # the optimiser's tolerance


def test_a_line_for_survival_is_near_coxphs_score_test():
    """Ours frees W from Z without the weights of the risk sets, and has the larger of two variances."""
    found = pmit(TABLE["time"], TABLE["w1"], Z, event=TABLE["died"] == 1, n_jobs=1)
    assert line_statistic(found) ** 0.5 == pytest.approx(R["cox_score_test"] ** 0.5, rel=0.1)

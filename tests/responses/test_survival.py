import numpy as np
import pandas as pd
import pytest

from pmit_core import Question, analyse, pmit
from pmit_core.responses.censored import restricted_times
from pmit_core.responses.hazards import Hazards, fit_cox

# Weeks of remission in leukaemia (Freireich and others 1963); a negative time is censored.
TREATED = [6, 6, 6, -6, 7, -9, 10, -10, -11, 13, 16, -17, -19, -20, 22, 23, -25, -32, -32, -34, -35]
PLACEBO = [1, 1, 2, 2, 3, 4, 4, 5, 5, 8, 8, 8, 8, 11, 11, 12, 12, 15, 17, 22, 23]


def steps_of(weeks):
    times, steps = np.unique(np.abs(weeks), return_inverse=True)
    return times, steps, np.array(weeks) > 0


def test_cox_gives_the_published_hazard_ratio():
    _, steps, happened = steps_of(TREATED + PLACEBO)
    arm = np.repeat([[0.0], [1.0]], 21, axis=0)
    model, without = fit_cox(arm, steps, happened, 0), fit_cox(arm[:, :0], steps, happened, 0)
    assert np.log(model.risks[-1] / model.risks[0]) == pytest.approx(1.509, abs=1e-3)
    assert 2 * (model.log_likelihood - without.log_likelihood) == pytest.approx(15.21, abs=0.01)
    assert [model.residuals[:21].sum(), model.residuals[21:].sum()] == pytest.approx([0, 0], abs=1e-3)


def pseudo_times(weeks, scores):
    times, steps, happened = steps_of(weeks)
    losses = Hazards.of(0 * scores, 2 * steps + ~happened, ~happened)
    return restricted_times(times, steps, happened, Hazards.of(scores, steps, happened), losses)


def test_without_censoring_the_pseudo_outcome_is_the_time_whatever_the_model():
    assert pseudo_times(PLACEBO, np.random.default_rng(0).standard_normal(21)) == pytest.approx(PLACEBO)


def test_the_pseudo_outcomes_are_the_area_under_kaplan_and_meier_even_if_the_model_is_wrong():
    weeks, area, alive = np.array(TREATED), 0.0, 1.0
    for week in range(35):
        alive *= 1 - np.sum(weeks == week) / np.sum(np.abs(weeks) >= week)
        area += alive
    times, steps, happened = steps_of(weeks)
    right, losses = (
        Hazards.of(np.zeros(21), steps, happened),
        Hazards.of(np.zeros(21), 2 * steps + ~happened, ~happened),
    )
    wrong = Hazards(right.risks, np.full(len(times), 0.3), right.residuals, 0.0)
    for model in (right, wrong):
        assert restricted_times(times, steps, happened, model, losses).mean() == pytest.approx(area)


@pytest.fixture(scope="module")
def trial():
    """The drug halves the hazard. The clinic changes only how long patients are followed."""
    rng = np.random.default_rng(0)
    age, (drug, clinic) = rng.uniform(-1, 1, 3000), rng.integers(2, size=(2, 3000))
    time, seen = rng.exponential(2.0**drug * np.exp(-age)), rng.exponential(np.exp(1 - age / 2 - clinic))
    return pd.DataFrame(
        {"years": np.minimum(time, seen), "died": time <= seen, "age": age, "drug": drug, "clinic": clinic}
    )


def test_censoring_is_not_taken_for_survival(trial):
    y, w, z = trial["years"], trial["clinic"], trial[["age", "drug"]]
    assert pmit(y, w, z, n_jobs=1).pvalue < 1e-10
    assert pmit(y, w, z, event=trial["died"], n_jobs=1).pvalue > 0.05


def test_the_contrast_is_the_change_in_restricted_mean_survival(trial):
    [result] = analyse(trial, Question("years", "drug", event="died", horizon=2), n_jobs=1).results
    means = np.exp(-trial["age"].to_numpy()) * np.array([[1], [2]])
    [truth] = np.diff((means * (1 - np.exp(-2 / means))).mean(axis=1))
    [contrast] = result.contrasts
    assert contrast.low < truth < contrast.high < contrast.low + 0.15
    assert max(result.test.pvalue, result.regression_pvalue) < 1e-10


def test_what_happens_after_the_horizon_is_ignored_and_units_do_not_matter(trial):
    few = trial[:300]
    late = few["years"] > 1
    changed = few.assign(years=365 * few["years"].mask(late, 5), died=few["died"] ^ late)
    before, after = (
        pmit(rows["years"], rows["drug"], rows["age"], event=rows["died"], horizon=horizon, n_jobs=1).pvalue
        for rows, horizon in ((few, 1), (changed, 365))
    )
    assert after == pytest.approx(before, rel=1e-4)

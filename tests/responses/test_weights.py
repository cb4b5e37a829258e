import numpy as np
import pandas as pd
import pytest
from scipy.stats import t

from pmit_core import Question, Settings, analyse, pgmc, pmit
from pmit_core.inference.dependence import Independent
from pmit_core.inference.score.t_statistic import ScoreTests
from pmit_core.report.tables import as_json


@pytest.fixture(scope="module")
def survey():
    """In the population W does nothing and the dose adds 0.5, but those whose W and error agree are oversampled."""
    rng = np.random.default_rng(0)
    z, w, dose, error = rng.standard_normal((4, 4000))
    chance = np.where(w * error > 0, 0.8, 0.2) * np.where(dose > 0, 1, 0.5)
    people = pd.DataFrame({"y": z + 0.5 * dose + error, "z": z, "w": w, "dose": dose, "weight": 1 / chance})
    return people[rng.random(4000) < chance]


def test_the_test_is_of_the_population(survey):
    y, w, z = survey["y"], survey["w"], survey[["z", "dose"]]
    assert pmit(y, w, z, n_jobs=1).pvalue < 1e-10
    assert pmit(y, w, z, weights=survey["weight"], n_jobs=1).pvalue > 0.05


def test_the_estimates_are_of_the_population(survey):
    analysis = analyse(survey, Question("y", "dose", weights="weight"), n_jobs=1)
    [result], weights = analysis.results, survey["weight"]
    [contrast], [profile] = result.contrasts, result.profiles
    assert [float(contrast.lower), float(contrast.upper)] == pytest.approx([-0.674, 0.674], abs=0.08)
    assert contrast.low < 0.5 * (float(contrast.upper) - float(contrast.lower)) < contrast.high
    assert np.interp(0, profile.values, profile.means) == pytest.approx(0, abs=0.1)
    assert result.effect.low < 0.2 < result.effect.high
    assert as_json(analysis)["effective_n"] == pytest.approx(weights.sum() ** 2 / (weights**2).sum())


def test_the_score_is_that_of_weighted_least_squares(survey):
    y, w, weights = (survey[name].to_numpy() for name in ("y", "w", "weight"))
    x = np.column_stack([w, survey[["z", "dose"]], np.ones(len(y))])
    influences = np.linalg.solve(x.T * weights @ x, x.T * weights)
    errors = y - x @ influences @ y
    literal = influences[0] @ y / np.linalg.norm(influences[0] * errors)
    tests = ScoreTests.of(y, x[:, 1:3], Independent(len(y)), weights)
    assert tests.t_statistic(tests.project(w)) == pytest.approx(literal, rel=0.01)
    [result] = analyse(survey, Question("y", "w", weights="weight"), Settings(learner="linear"), n_jobs=1).results
    assert result.regression_pvalue == pytest.approx(2 * t.sf(abs(literal), len(y)), rel=0.01)


@pytest.mark.parametrize("response", ["growth", "site"])
def test_equal_weights_are_none_and_their_scale_does_not_matter(frame, response):
    def answers(weights):
        columns = frame[response], frame["dose"], frame["age"]
        return pmit(*columns, weights=weights, n_jobs=1).pvalue, pgmc(*columns, weights=weights, n_jobs=1).high

    assert answers(np.full(150, 3.7)) == answers(None)
    weights = np.exp(frame["noise"].to_numpy() / 2)
    assert answers(1e6 * weights) == pytest.approx(answers(weights), rel=1e-6)
    assert answers(weights) != answers(None)


def test_a_weight_of_zero_drops_the_row(frame):
    kept = frame[20:]
    weighted = pmit(frame["growth"], frame["noise"], frame["age"], weights=1.0 * (frame.index >= 20), n_jobs=1)
    assert weighted.pvalue == pmit(kept["growth"], kept["noise"], kept["age"], n_jobs=1).pvalue
    assert "20 with a weight of zero" in weighted.warnings[0].message

"""Comparing within clusters, crossed clusters and rates: what is accepted, refused and warned of."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy.stats import pearsonr

from pmit_core import InputError, Question, Settings, analyse, open_analysis, save_analysis
from pmit_core.analysis.planning import make_plan
from pmit_core.analysis.planning.roles import mended
from pmit_core.cli import main
from pmit_core.data.tables import table_from_frame
from pmit_core.report.tables import as_json
from pmit_core.report.text import as_text

WITHIN = Question("y", "w", ("z", "state"), clusters="state")
CROSSED = Question("y", "w", (), clusters=("reader", "word"))
RATE = Question("cases", "w", "z", exposure="person_years")


def panel(effect=0.0, states=40, years=5):
    """Each state's level goes with its W."""
    rng, state = np.random.default_rng(0), np.arange(states * years) // years
    level, (z, free, error) = 2 * rng.normal(size=states)[state], rng.normal(size=(3, len(state)))
    columns = {"y": level + z + effect * free + error, "w": level + free, "z": z, "coast": 1.0 * (level > 0)}
    return pd.DataFrame(columns).assign(state=[f"State {code}" for code in state], half=np.arange(len(z)) % 2)


def reading():
    """W belongs to the word, and has no effect."""
    rng, (reader, word) = np.random.default_rng(1), np.divmod(np.arange(20 * 24), 24)
    y = rng.normal(size=20)[reader] + rng.normal(size=24)[word] + rng.normal(size=480)
    return pd.DataFrame({"y": y, "w": rng.normal(size=24)[word], "reader": reader + 1, "word": word + 1})


def counts():
    rng = np.random.default_rng(2)
    (z, w), years = rng.normal(size=(2, 150)), rng.lognormal(4, 0.7, 150)
    cases = rng.poisson(years * 0.1 * np.exp(0.3 * z + 0.2 * w))
    return pd.DataFrame({"cases": cases, "w": w, "z": z, "person_years": years, "half": np.arange(150) % 2})


def planned(frame, question, **settings):
    return make_plan(table_from_frame(frame), question, Settings(**settings))


def run(frame, question, **settings):
    return analyse(frame, question, Settings(splits=5, **settings), n_jobs=1)


def asking(question, **changes):
    return Question(**vars(question) | changes)


@pytest.mark.parametrize("learner", ["auto", "xgboost"])
def test_both_tests_compare_within_and_ignore_the_levels(learner):
    frame = panel(effect=0.5)
    shifted = frame.assign(y=frame["y"] + 100 * frame["coast"])
    first, second = (run(one, WITHIN, learner=learner).results[0] for one in (frame, shifted))
    assert first.test.pvalue_pooled < 1e-3 and first.test.pvalue_pmit < 0.05
    assert first.contrasts[0].per_unit.low < 0.5 < first.contrasts[0].per_unit.high
    assert first.effect.low < 0.2 < first.effect.high
    assert second.test.pvalue == pytest.approx(first.test.pvalue, rel=0.01)
    assert second.test.pvalue_pmit == pytest.approx(first.test.pvalue_pmit, rel=0.01)


def test_the_levels_take_no_columns_whether_or_not_they_are_the_clusters():
    for question in (WITHIN, Question("y", "w", ("z", "state"))):
        plan = planned(panel(), question)
        assert plan.encoded.sample.x.shape[1] == 2 and plan.roles.given == ("z", "state")
        assert plan.encoded.clusters == ("state",) and not plan.notices
    assert planned(panel(years=12), Question("y", "w", ("z", "state"))).encoded.clusters == ()


@pytest.mark.parametrize(
    ("changes", "settings"), [({"target": 0.5}, {}), ({}, {"protocol": "paper"}), ({}, {"comparators": ["PCM"]})]
)
def test_a_control_keeps_its_columns_where_means_would_not_do(changes, settings):
    assert planned(panel(), Question("y", "w", "state", **changes), **settings).encoded.sample.x.shape[1] == 41


def test_the_warning_across_clusters_has_a_remedy_that_ends_it():
    frame, question = panel(), Question("y", "w", clusters="state", without=("coast", "half"))
    [notice] = planned(frame, question).notices
    assert notice.code == "within_differs"
    better = mended(question, notice.remedies[0], table_from_frame(frame))
    assert better.given == ("z", "state") and not planned(frame, better).notices
    assert not planned(frame.assign(w=frame["z"] ** 3), Question("y", "w", (), clusters="state")).notices


def test_what_never_varies_within_is_refused_and_what_seldom_does_is_noted():
    frame = panel()
    with pytest.raises(InputError, match='"coast" never varies within the same state'):
        planned(frame, asking(WITHIN, tested="coast"))
    with pytest.raises(InputError, match='"coast" never varies within the same state, so there is nothing to explain'):
        planned(frame, asking(WITHIN, response="coast"))
    frame.loc[[0, 5, 10], "coast"] = 0.5
    [notice] = planned(frame, asking(WITHIN, tested="coast")).notices
    assert '"coast" changes in only 3 clusters' in notice.message


def test_a_control_that_is_constant_within_changes_nothing():
    first, second = (
        run(panel(0.3), asking(WITHIN, given=(*more, "z", "state"))).results[0] for more in ((), ["coast"])
    )
    assert second.usual_model.pvalue == pytest.approx(first.usual_model.pvalue, rel=1e-4)
    assert second.contrasts[0].estimate == pytest.approx(first.contrasts[0].estimate, rel=0.02)


@pytest.mark.parametrize(
    ("frame", "question"),
    [(panel(0.6), WITHIN), (counts(), RATE), (reading().assign(half=np.arange(480) // 240), CROSSED)],
)
def test_each_design_has_subgroups_and_is_saved_whole(frame, question, tmp_path):
    analysis = run(frame, asking(question, by="half"))
    assert all(group.contrasts for group in analysis.results[0].by.groups)
    save_analysis(analysis, tmp_path / "one.pmit")
    reopened = open_analysis(tmp_path / "one.pmit")
    assert as_json(reopened) == as_json(analysis) and reopened.question == analysis.question


def test_classes_and_imputation_work_within_clusters():
    frame = panel(effect=1.5)
    frame["y"] = pd.qcut(frame["y"], 3, ["ash", "oak", "elm"]).astype(str)
    assert run(frame, WITHIN).results[0].significant
    frame = panel(effect=0.6)
    analysis = run(frame.assign(z=frame["z"].mask(frame.index % 7 == 0)), WITHIN, missing="fill")
    slope = analysis.results[0].contrasts[0].per_unit
    assert analysis.rows_used == 200 and 0.2 < slope.low < 0.6 < slope.high


def test_a_yes_or_no_in_a_panel_is_not_taken_for_matched_sets():
    frame = panel(effect=1.5)
    analysis = run(frame.assign(y=1.0 * (frame["y"] > 0)), WITHIN)
    assert analysis.about.classical == "Conditional logistic regression" and analysis.results[0].contrasts


@pytest.mark.parametrize(
    ("frame", "question", "settings", "message"),
    [
        (panel(), asking(WITHIN, target=0.5), {}, "does not suit the median of y"),
        (panel(), WITHIN, {"protocol": "paper"}, "not for comparing within clusters"),
        (panel(states=8), WITHIN, {}, "only 8 clusters"),
        (panel(states=100, years=1), WITHIN, {}, "Nearly every row has a level of state to itself"),
        (reading().query("word < 7"), CROSSED, {}, '"word" makes only 6 clusters'),
        (reading().assign(z=[np.nan, 1, 2] * 160), asking(CROSSED, given="z"), {"missing": "fill"}, "imputation"),
        (counts(), RATE, {"comparators": ["PCM"]}, "is about the rate of cases"),
        (counts().assign(cases=lambda one: one["cases"] - 1), RATE, {}, '"cases" is negative'),
        (counts().assign(person_years=-1.0 * np.arange(150)), RATE, {}, 'row 2, "person_years" is negative'),
        (counts().assign(person_years=[0.0, 2.0] * 75), RATE, {}, '"person_years" is zero though the row has events'),
        (counts().assign(person_years=["a", "b"] * 75), RATE, {}, "is not a number"),
    ],
)
def test_refusals_name_their_reason(frame, question, settings, message):
    with pytest.raises(InputError, match=message):
        planned(frame, question, **settings)


@pytest.mark.parametrize(
    "roles",
    [
        {"clusters": ("a", "b", "c")},
        {"clusters": ("a", "b"), "time": "t"},
        {"exposure": "a", "weights": "b"},
        {"exposure": "a", "target": "spread"},
        {"each": True, "separately": True},
    ],
)
def test_roles_that_cannot_go_together(roles):
    with pytest.raises(InputError):
        Question("y", "w", **roles)


def test_rows_without_exposure_are_dropped_and_counted():
    frame = counts()
    frame.loc[:1, "person_years"], frame.loc[2, ["cases", "person_years"]] = np.nan, 0
    [notice] = planned(frame, RATE).notices
    assert "2 with no person_years; 1 where person_years is zero" in notice.message


def test_a_rate_does_not_depend_on_the_unit_of_exposure():
    frame = counts()
    years, days = (run(frame.assign(person_years=frame["person_years"] * unit), RATE).results[0] for unit in (1, 365))
    assert years.significant and days.test.pvalue == pytest.approx(years.test.pvalue, rel=1e-3)
    assert days.test.pvalue_pmit == pytest.approx(years.test.pvalue_pmit, rel=1e-3)
    assert 365 * days.contrasts[0].estimate == pytest.approx(years.contrasts[0].estimate, rel=1e-4)
    assert years.model_ratios[0].low < np.exp(0.2) < years.model_ratios[0].high


def test_a_second_cluster_column_is_suggested_and_its_order_does_not_matter():
    frame, question = reading(), Question("y", "w", (), clusters="reader")
    _, notice = planned(frame, question).notices
    assert (
        notice.code == "unnamed_clusters" and mended(question, notice.remedies[0], table_from_frame(frame)) == CROSSED
    )
    first, second = (run(frame, asking(CROSSED, clusters=names)) for names in (("reader", "word"), ["word", "reader"]))
    exact = pearsonr(*frame.groupby("word")[["y", "w"]].mean().to_numpy().T).pvalue  # Every reader saw every word.
    assert exact < first.results[0].test.pvalue == second.results[0].test.pvalue < 5 * exact
    assert first.data.clusters == ("word", "reader")  # W belongs to the word, so folds keep words whole.
    assert "With only 20 clusters" in as_text(first)


def test_nested_clusters_count_as_the_larger():
    frame = panel().assign(region=np.arange(200) // 10)
    nested, larger = (
        planned(frame, Question("y", "z", (), clusters=names)) for names in (("state", "region"), "region")
    )
    assert nested.encoded.sample.fingerprint == larger.encoded.sample.fingerprint


def test_where_a_curve_is_found_the_usual_model_gets_a_spline(frame):
    analysis = run(
        frame.assign(growth=frame["age"] + frame["noise"] + np.abs(frame["dose"]) * 2),
        Question("growth", "dose", "age"),
    )
    [result] = analysis.results
    assert result.usual_model.name == "Ordinary linear regression with a spline in dose"
    assert len(result.usual_model.terms) == 3 and result.usual_model.pvalue < 1e-10 < 0.05 < result.regression_pvalue
    assert "with a spline in dose gives p < 0.0001, which agrees. With straight lines alone" in as_text(analysis)


@pytest.mark.parametrize(
    ("frame", "flags", "question"),
    [
        (panel(), "--response y --test w --given z state --cluster state", WITHIN),
        (panel(), "--response y --test w --without coast half --within STATE", WITHIN),
        (reading(), "--response y --test w --overall --cluster reader --cluster word", CROSSED),
        (counts(), "--response cases --test w --given z --exposure person_years", RATE),
    ],
)
def test_the_command_asks_the_same(frame, flags, question, tmp_path, capsys):
    frame.round(6).to_csv(tmp_path / "study.csv", index=False)
    assert main(["run", str(tmp_path / "study.csv"), *flags.split(), "--splits", "5", "--jobs", "1", "--json"]) == 0
    [found], [expected] = json.loads(capsys.readouterr().out)["results"], run(frame.round(6), question).results
    assert found["pvalue"] == pytest.approx(expected.test.pvalue)
    assert found["usual_model"]["name"] == expected.usual_model.name

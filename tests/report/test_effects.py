import numpy as np
import pandas as pd
import pytest

from pmit_core import Question, Settings, analyse
from pmit_core.analysis.planning import make_plan
from pmit_core.data.tables import table_from_frame
from pmit_core.report import answer
from pmit_core.report.effect_tables import effect_tables
from pmit_core.report.panels import detail_panels


def run(frame, *question, **options):
    return analyse(frame, Question(*question, **options), Settings(splits=1), n_jobs=1)


@pytest.fixture
def trial():
    rng = np.random.default_rng(0)
    age, noise, error = rng.standard_normal((3, 400))
    return pd.DataFrame({"age": age, "dose": age + noise, "error": error, "arm": rng.choice(["drug", "usual"], 400)})


def test_the_table_has_the_unadjusted_difference_beside_the_adjusted_and_its_slope(trial):
    frame = trial.assign(y=2 * trial["age"] + 0.5 * trial["dose"] + trial["error"])
    analysis = run(frame, "y", "dose", "age")
    [contrast], [table, _] = analysis.results[0].contrasts, effect_tables(analysis, 0)
    distance = float(contrast.upper) - float(contrast.lower)
    assert contrast.unadjusted.estimate / distance == pytest.approx(
        np.polyfit(frame["dose"], frame["y"], 1)[0], rel=1e-3
    )
    assert contrast.per_unit.estimate == pytest.approx(contrast.estimate / distance, rel=1e-3)
    assert list(table.frame) == ["Comparison", "Unadjusted", "Adjusted", "Adjusted, per unit"]
    assert "the strongest measured confounder, age," in answer.robustness(analysis, 0)


def test_a_bent_effect_has_no_slope_and_a_quantile_no_unadjusted_difference(trial):
    frame = trial.assign(y=np.exp(trial["dose"] / 2) + 0.2 * trial["error"])
    [bent], [median] = (run(frame, "y", "dose", "age", target=target).results for target in ("mean", 0.5))
    assert (bent.contrasts[0].per_unit, bent.sensitivity, median.contrasts[0].unadjusted) == (None, None, None)


def test_a_yes_or_no_coded_one_and_two_gets_its_risk_ratio_and_logistic_regression(trial):
    ill = trial["error"] > np.where(trial["arm"] == "drug", 0.8, 0)
    analysis = run(trial.assign(ill=1 + ill), "ill", "arm", ())
    risks, (differences, odds) = ill.groupby(trial["arm"]).mean(), effect_tables(analysis, 0)
    assert differences.frame["Risk ratio"][0].startswith(f"{risks['usual'] / risks['drug']:.2f} (")
    odds_ratio = (risks / (1 - risks)).pipe(lambda both: both["usual"] / both["drug"])
    assert (odds.title, odds.frame["Odds ratio"][0][:4]) == ("Logistic regression", f"{odds_ratio:.2f}")
    assert analysis.results[0].profiles[0].means == pytest.approx(risks.to_numpy())


def test_a_level_without_events_has_no_ratio(trial):
    [result] = run(trial.assign(ill=1 * (trial["error"] > 0) * (trial["arm"] == "usual")), "ill", "arm", "age").results
    assert (result.contrasts[0].risk_ratio, result.model_ratios) == (None, ())
    assert result.regression_pvalue < 1e-10


@pytest.mark.parametrize(
    ("name", "span", "more"),
    [("os_months", "over the first 60 months", " months longer"), ("time", "up to time 60", " higher")],
)
def test_survival_in_plain_words_with_its_curves_and_hazard_ratio(trial, name, span, more):
    life = np.exp(trial["error"] + 3 + (trial["arm"] == "usual"))
    analysis = run(trial.assign(**{name: life.clip(upper=60)}, died=life < 60), name, "arm", "age", event="died")
    sentence = answer.quotable(analysis, 0)
    assert sentence.startswith("Mean survival") and span in sentence
    assert f"{more} where arm is usual than where it is drug" in sentence
    assert list(effect_tables(analysis, 0)[1].frame) == ["Comparison", "Hazard ratio"]
    [curves] = [panel.figure.data for panel in detail_panels(analysis, 0) if panel.key.startswith("survival")]
    at_risk_at_start = [trace.text[0] for trace in curves if trace.mode == "text"]
    assert [int(count) for count in at_risk_at_start] == trial["arm"].value_counts().sort_index().tolist()


def test_an_interaction_is_named(trial):
    frame = trial.assign(y=trial["age"] * np.where(trial["arm"] == "drug", 1, -1) + trial["error"])
    analysis = run(frame, "y", "arm", ("dose", "age"))
    assert "the clearest pattern here is an interaction of arm with age" in answer.second_opinion(analysis, 0)


def test_small_numbers_are_written_out(trial):
    frame = trial.assign(y=trial["error"] + (trial["arm"] == "drug"), dose=np.where(trial["arm"] == "drug", 5e-5, 0))
    assert "where dose is 0.00005 than where it is 0" in answer.quotable(run(frame, "y", "dose", ()), 0)


def test_the_controls_that_determine_w_are_named(trial):
    frame = trial.assign(total=trial["age"] + trial["dose"] + 0.05 * trial["error"][::-1].to_numpy())
    [result] = run(frame, "error", "total", ("arm", "age", "dose")).results
    message = next(one.message for one in result.warnings if one.code == "inseparable")
    assert [name in message for name in ('"dose"', '"age"', '"arm"')] == [True, True, False]


@pytest.mark.parametrize(
    ("response", "names", "later"),
    [
        ("bdi.2m", ["bdi.pre", "bdi.3m", "bdi.8m"], ("bdi.3m", "bdi.8m")),
        ("Pain week 6", ["Pain week 2", "Pain 3 months", "Sleep week 9"], ("Pain 3 months",)),
        ("weight", ["weight_baseline", "weight_followup", "height"], ("weight_followup",)),
        ("re75", ["re74", "re78", "u78"], ("re78",)),
        ("x1", ["x2", "x3", "x4"], None),
        ("scorePost", ["scorePre", "agePost", "score"], None),
    ],
)
def test_later_measurements_of_the_response_are_pointed_out(trial, response, names, later):
    values = np.random.default_rng(1).standard_normal((4, 400)) + 2 * trial["age"].to_numpy()
    frame = trial[["arm"]].assign(**dict(zip([response, *names], values, strict=True)))
    plan = make_plan(table_from_frame(frame), Question(response, "arm"), Settings())
    found = [one.remedies[0].leave_out for one in plan.notices if one.code == "later_measurement"]
    assert found == ([later] if later else [])

"""Several responses in one run, and whether an effect differs between groups."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from pmit_core import InputError, Question, Settings, analyse, open_analysis, save_analysis
from pmit_core.cli import main
from pmit_core.inference.multiplicity import holm
from pmit_core.report import answer, tables, wording
from pmit_core.report.document import html_report
from pmit_core.report.effect_tables import effect_tables
from pmit_core.report.methods import methods_paragraph
from pmit_core.report.script import python_script
from pmit_core.report.tables import as_json

QUICK = Settings(splits=2)
RESPONSES = "pain", "sleep", "relapse"


@pytest.fixture(scope="module")
def trial():
    """The dose lowers pain in women alone, and through pain it makes a relapse rarer. Sleep is noise with gaps."""
    rng = np.random.default_rng(0)
    age, dose, error, sleep, luck = rng.standard_normal((5, 300))
    sex = rng.choice(["female", "male"], 300)
    pain = age - 1.2 * dose * (sex == "female") + error
    columns = {"pain": pain, "sleep": np.where(np.arange(300) < 40, np.nan, sleep), "age": age, "dose": dose}
    return pd.DataFrame(columns).assign(relapse=np.where(pain + luck > 0, "yes", "no"), sex=sex)


@pytest.fixture(scope="module")
def several(trial):
    return analyse(trial, Question(RESPONSES, "dose"), QUICK, n_jobs=1)


def test_each_response_gets_its_own_run_and_one_correction_covers_them(trial, several):
    alone = [analyse(trial, Question(name, "dose", ("age", "sex")), QUICK, n_jobs=1).results[0] for name in RESPONSES]
    assert [one.response for one in several.results] == list(RESPONSES)
    assert [(one.test, one.contrasts) for one in several.results] == [(one.test, one.contrasts) for one in alone]
    assert [one.pvalue_holm for one in several.results] == list(holm([one.test.pvalue for one in alone]))
    assert several.read_like(Settings(tau=0)).results[1].warnings == alone[1].warnings != alone[0].warnings


def test_each_response_keeps_its_own_words_and_rows(several):
    assert "2 of the 3 responses beyond age and sex" in wording.overall_verdict(several)
    assert "the mean of sleep" in wording.verdict(several.focused(1), 1)
    overview = tables.overview_table(several).set_index("Response")["Difference"]
    assert ["points" in overview[name] for name in RESPONSES] == [False, False, True]
    assert [one["rows_used"] for one in tables.as_json(several)["results"]] == [300, 260, 300]
    methods = methods_paragraph(several)
    assert "the mean of sleep (260 observations)" in methods
    assert methods.count("Conditional means were estimated") == 1
    assert set(tables.splits_table(several)["tested"]) == set(RESPONSES)


def test_several_responses_survive_saving_and_the_script(several, trial, tmp_path):
    save_analysis(several, tmp_path / "a.pmit")
    saved = open_analysis(tmp_path / "a.pmit")
    assert (saved.results, saved.question) == (several.results, several.question)
    assert html_report(saved, []).count("260 for sleep") == 1
    assert tables.as_excel(saved).startswith(b"PK")
    assert "more_responses=('sleep', 'relapse')" in python_script(saved)


def test_the_effect_in_each_group_is_that_of_the_group_alone(trial):
    frame = trial.assign(dose=trial["dose"] > 0)
    [result] = analyse(frame, Question("pain", "dose", "age", by="sex"), QUICK, n_jobs=1).results
    assert result.by.pvalue < 1e-6
    for group in result.by.groups:
        [alone] = analyse(frame[frame["sex"] == group.label], Question("pain", "dose", "age"), QUICK, n_jobs=1).results
        for ours, theirs in zip(group.contrasts, alone.contrasts, strict=True):
            assert (ours.estimate, ours.low) == pytest.approx((theirs.estimate, theirs.low), rel=1e-3, abs=1e-3)


def test_two_groups_are_compared_by_welchs_test(trial):
    frame = trial.assign(dose=trial["dose"] > 0)
    [result] = analyse(frame, Question("sleep", "dose", (), by="sex"), QUICK, n_jobs=1).results
    freedom = np.array([group.rows - 2 for group in result.by.groups])
    first, second = (group.contrasts[0] for group in result.by.groups)
    variances = ((np.array([first.high - first.low, second.high - second.low]) / 2) / stats.t.ppf(0.975, freedom)) ** 2
    t = (first.estimate - second.estimate) / np.sqrt(variances.sum())
    assert result.by.pvalue == pytest.approx(
        2 * stats.t.sf(abs(t), variances.sum() ** 2 / np.sum(variances**2 / freedom))
    )


def test_one_curve_does_not_differ_between_groups_that_lie_on_different_parts_of_it():
    rng = np.random.default_rng(1)
    late = rng.random(600) < 0.5
    dose = rng.standard_normal(600) + late
    frame = pd.DataFrame({"y": dose**2 + rng.standard_normal(600), "dose": dose, "late": late})
    assert analyse(frame, Question("y", "dose", (), by="late"), QUICK, n_jobs=1).results[0].by.pvalue > 0.05


def test_a_small_group_does_not_mask_a_difference_between_large_ones():
    rng = np.random.default_rng(0)
    z, (w, error), site = rng.standard_normal((620, 12)), rng.standard_normal((2, 620)), np.arange(620) // 300
    frame = pd.DataFrame(z).add_prefix("z").assign(y=0.35 * w * (site == 1) + error, w=w, site=site)
    large, both = (
        analyse(rows, Question("y", "w", by="site"), n_jobs=1).results[0].by for rows in (frame[:600], frame)
    )
    assert all(group.contrasts for group in both.groups)
    assert both.pvalue < 10 * large.pvalue < 0.002


def sites():
    rng = np.random.default_rng(0)
    (w, z, error), site = rng.standard_normal((3, 240)), np.arange(240) // 60
    return pd.DataFrame({"y": np.exp(0.3 * w + 0.5 * error), "w": w, "z": z, "site": site})


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"w": 0.5}, "w does not vary"),
        ({"y": 2.0}, "the response does not vary"),
        ({"w": lambda frame: frame["z"]}, "the controls determine w"),
        ({"died": 0}, "no event within the time that is compared"),
    ],
)
def test_a_group_without_an_estimate_has_the_true_reason(change, reason):
    frame = sites().assign(died=1)
    frame = frame.where(frame["site"] != 2, frame.assign(**change))
    question = Question("y", "w", "z", by="site", event="died" if "died" in change else None)
    analysis = analyse(frame, question, n_jobs=1)
    groups = analysis.results[0].by.groups
    assert [(len(one.contrasts), one.reason) for one in groups] == [(1, ""), (1, ""), (0, reason), (1, "")]
    assert as_json(analysis)["results"][0]["by"]["groups"][2]["reason"] == reason
    assert f"no estimate: {reason}" in html_report(analysis, [])


def test_a_comparison_at_values_that_a_group_hardly_has_says_so():
    frame = sites()
    frame.loc[frame["site"] == 3, "w"] = frame["w"] / 10
    analysis = analyse(frame, Question("y", "w", "z", by="site"), n_jobs=1)
    assert [group.contrasts[0].sparse for group in analysis.results[0].by.groups] == [False, False, False, True]
    assert "hardly any rows at one of the two values" in html_report(analysis, [])


def test_a_small_group_is_listed_without_an_estimate_and_imputations_are_pooled(trial):
    frame = trial.assign(sex=trial["sex"].mask(trial.index < 6, "other"))
    question, settings = Question("pain", "dose", ("age", "sleep"), by="sex"), Settings(splits=1, missing="fill")
    analysis = analyse(frame, question, settings, n_jobs=1)
    table = effect_tables(analysis, 0)[-1]
    assert table.frame.iloc[-1].tolist()[:4] == ["other", "6", "", "no estimate: fewer than 20 rows"]
    assert answer.headline(analysis, 0)[0].startswith("There is evidence that the effect differs by sex (p < 0.0001)")


def test_the_command(trial, tmp_path, capsys):
    trial.to_csv(path := tmp_path / "trial.csv", index=False)
    flags = ["--test", "dose", "--by", "SEX", "--splits", "1", "--jobs", "1"]
    assert main(["run", str(path), "--response", "pain", "sleep", *flags, "--without", "relapse", "--json"]) == 0
    pain, sleep = json.loads(capsys.readouterr().out)["results"]
    assert (pain["response"], sleep["response"], pain["by"]["pvalue"] < 1e-6) == ("pain", "sleep", True)
    assert pain["by"]["pvalue_holm"] == 2 * pain["by"]["pvalue"]
    women = pain["by"]["groups"][0]
    assert (women["label"], women["contrasts"][0]["per_unit"]["estimate"]) == ("female", pytest.approx(-1.2, abs=0.25))
    assert main(["run", *flags, "--response", "pain", str(path)]) == 0  # the file may still come last
    assert "the effect differs by sex" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("question", "message"),
    [
        ({"response": "pain", "by": "age"}, '"age" has 260 values on the rows used'),
        ({"response": "pain", "by": "dose"}, "both tested"),
        ({"response": ("pain", "age"), "given": "age"}, "both the response and a control"),
        ({"response": ("pain", "age"), "event": "relapse"}, "belongs to one response"),
        ({"response": ("pain", "sex"), "target": 0.5}, 'For the response "sex"'),
    ],
)
def test_refusals(trial, question, message):
    with pytest.raises(InputError, match=message):
        analyse(trial, Question(tested="dose", **question))

"""What a referee reads: labels everywhere, a short methods section, and sentences that agree with one another."""

import json
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from pmit_core import Question, Recipe, Settings, analyse, open_analysis, save_analysis
from pmit_core.analysis.records.contrasts import Estimate
from pmit_core.cli import main
from pmit_core.inference.multiplicity import holm
from pmit_core.notices import TOPICS
from pmit_core.phrases import file_stem
from pmit_core.report import answer, two_tests, wording
from pmit_core.report.effect_tables import TextTable, signed
from pmit_core.report.manuscript import Exhibit, Heading, manuscript
from pmit_core.report.panels import detail_panels
from pmit_core.report.tables import overview_table
from pmit_core.report.text import as_text
from pmit_core.responses.mean import Mean

QUICK = Settings(splits=2)


def trial():
    rng = np.random.default_rng(0)
    age, arm, error = rng.normal(60, 10, 200), rng.integers(2, size=200), rng.normal(size=200)
    life = np.ceil(400 * np.exp(0.8 * arm - 0.02 * (age - 60) + 0.7 * error))
    columns = {"v_time": np.minimum(life, 1500), "status": 1 * (life < 1500), "v_age": age.round(), "v_arm": arm}
    return pd.DataFrame(columns).assign(v_pain=(age / 10 - arm + error).round(1))


def labelled(frame):
    recipe = Recipe().describe("v_time", "time to relapse", "days").describe("v_age", "age", "years")
    return recipe.describe("v_arm", "treatment").describe("v_pain", "pain", "points").apply(frame)


def main_text(analysis):
    """Everything before the appendix, with the tables' cells and the plots' own words."""
    texts = []
    for block in manuscript(analysis, []):
        if block == Heading("Appendix", starts_page=True):
            break
        if not isinstance(block, Exhibit):
            texts.append(block.text)
        elif isinstance(shown := block.content, TextTable):
            texts.append(f"{shown.title} {shown.caption} {shown.frame.to_csv()}")
        else:
            texts.append(f"{shown.title} {shown.caption} {shown.figure.to_json()}")
    return texts


@pytest.fixture(scope="module")
def survival():
    return analyse(labelled(trial()), Question("v_time", "v_age", "v_arm", event="status"), QUICK, n_jobs=1)


def test_the_main_text_has_labels_and_units_and_no_column_name(survival, tmp_path):
    text = " ".join(main_text(survival))
    assert "v_" not in text and "time to relapse (days)" in text and "age, per year" in text
    assert re.search(r"is \d+ days shorter at the upper quartile of age \(\d+ years\)", text)
    save_analysis(survival, tmp_path / "one.pmit")
    reopened = open_analysis(tmp_path / "one.pmit")
    assert main_text(reopened)[:8] == main_text(survival)[:8]
    assert "If it is the other" in as_text(reopened) and "If it is the other" not in str(manuscript(reopened, []))


def test_a_warning_gives_the_analyst_names_and_the_reader_labels(tmp_path):
    frame = trial().assign(v_copy=lambda frame: 2 * frame["v_pain"])
    table = Recipe().describe("v_copy", "pain score").apply(labelled(frame))
    analysis = analyse(table, Question("v_pain", "v_copy", "v_age"), QUICK, n_jobs=1)
    save_analysis(analysis, tmp_path / "one.pmit")
    for shown in (analysis, open_analysis(tmp_path / "one.pmit")):
        assert '"v_copy" orders the rows exactly as "v_pain" does' in as_text(shown)
        text = " ".join(main_text(shown))
        assert '"pain score" orders the rows exactly as "pain" does' in text and "v_" not in text


def test_the_methods_are_short_and_about_what_decided(survival):
    texts = main_text(survival)
    methods = texts[texts.index("Methods") + 1 : texts.index("Results")]
    assert len(methods) == 3 and len(" ".join(methods).split()) < 250
    assert "The event was status = 1" in methods[0] and "martingale" not in " ".join(texts)


def test_the_numbers_at_risk_are_those_still_followed(survival):
    frame, first = trial(), survival.results[0].survival_curves[0]
    young = frame["v_time"][frame["v_age"] <= float(first.label.split()[-1])]
    assert first.at_risk == tuple((time, (young >= time).sum()) for time in (0, 500, 1000, 1500))
    [figure] = [panel.figure for panel in detail_panels(survival, 0) if panel.key == "survival"]
    assert list(figure.data[3].text) == [str(count) for _, count in first.at_risk]


def test_dropout_by_arm_randomisation_and_a_difference_between_groups():
    frame = trial()
    frame["v_pain"] = (frame["v_pain"] - 2 * frame["v_arm"] * (frame["v_age"] > 60)).mask(
        (frame.index < 40) & (frame["v_arm"] == 1)
    )
    table, question = labelled(frame.assign(old=frame["v_age"] > 60)), Question("v_pain", "v_arm", "v_age", by="old")
    observed, randomised = (
        analyse(table, replace(question, randomised=flag), QUICK, n_jobs=1) for flag in (False, True)
    )
    lost, treated = frame["v_pain"].isna().sum(), frame["v_arm"].sum()
    assert observed.data.characteristics.dropout == {"v_pain": ((lost, 200), (0, 200 - treated), (lost, treated))}
    assert main_text(observed)[4].startswith("There is evidence that the effect differs by old")
    assert [" confounder" in " ".join(main_text(one)) for one in (observed, randomised)] == [True, False]
    assert observed.results == randomised.results


def test_no_sentence_contradicts_the_verdict(hostile_analysis):
    """Each result is given random p-values, for both tests and for regression, as one test or as one of several."""
    rng, seen = np.random.default_rng(0), set()
    for _ in range(300):
        originals = hostile_analysis.results[: rng.choice([1, 4])]
        pvalues, results = 10 ** rng.uniform(-3, 0, (len(originals), 3)), []
        for result, (pooled, pmit, usual), adjusted in zip(originals, pvalues, holm(pvalues[:, 0]), strict=True):
            tests = {
                "pooled": replace(result.test.pooled, pvalue=pooled),
                "pmit": replace(result.test.pmit, pvalue=pmit),
            }
            verdict = {
                "pvalue_holm": adjusted,
                "significant": adjusted <= 0.05,
                "test": replace(result.test, pvalue=pooled, **tests),
            }
            results.append(replace(result, **verdict, regression_pvalue=usual, usual_model=None, sensitivity=None))
        analysis, result = replace(hostile_analysis, results=results), results[0]
        remark = two_tests.remark(analysis, 0) or ""
        said = " ".join(
            [wording.verdict(analysis, 0), *answer.headline(analysis, 0), remark, *answer.paragraphs(analysis, 0)]
        )
        assert said.startswith("There is evidence") == result.significant == ("not a finding" not in said)
        assert ("which agrees" in said) == ((result.regression_pvalue <= 0.05) == result.significant)
        assert result.significant or "score test finds evidence" not in said
        assert f"({wording.pvalue_text(result.pvalue_holm)}" in said
        if most := re.search(r"at most (\S+%)", said):
            assert wording.effect_meaning(analysis, 0).endswith(f"to {most[1]}).")
        seen.add((len(results), result.significant, result.test.pvalue <= 0.05, result.regression_pvalue <= 0.05))
    assert len(seen) == 10


def test_a_table_of_results_has_one_pvalue_unless_all_are_asked_for(hostile_analysis):
    brief, whole = (overview_table(hostile_analysis, with_all) for with_all in (False, True))
    assert [name for name in brief if name.split()[0] == "p"] == ["p (corrected)"]
    assert {"p", "p (Holm)", "p (BH)", "p (pMIT)", "p (regression)"} <= set(whole)


def test_a_note_on_every_result_is_printed_once():
    frame = trial().drop(columns="status")
    text = as_text(
        analyse(
            frame.assign(v_age=frame["v_age"].mask(frame.index < 5)), Question("v_pain", each=True), QUICK, n_jobs=1
        )
    )
    assert text.count("Observations dropped") == 1


def test_numbers_read_as_they_should():
    about = Mean().about("y")
    assert signed(Estimate(1794.2, 310.0, 3278.4), about) == ["+1,794", "+310", "+3,278"]
    assert signed(Estimate(-0.00001, -0.5, 0.5), about) == ["0.00", "−0.50", "+0.50"]
    assert [wording.share_text(share) for share in (0, 1e-12, 0.0234, 1)] == ["0%", "under 0.1%", "2.3%", "100%"]
    names = "gbsg.csv", "rat_eye.csv.gz", "../a b:c.xlsx", "Drawn faces (synthetic)", ""
    assert list(map(file_stem, names)) == ["gbsg", "rat_eye", "a-b-c", "Drawn-faces-synthetic", "pmit"]


def test_what_a_document_quotes_of_a_notice_gives_no_orders():
    order = re.compile(
        r"(^|\. )(If so|If it is|Choose|Leave|Test|Add|Check|Use|Report|Try|Do not|Enlarge|Read|Treat)\b"
    )
    for code, topic in TOPICS.items():
        for text in topic.wordings.values() if code != "unreadable" else ():
            assert not order.search(text.partition("|")[0]), code


def test_the_command_takes_labels_units_and_an_order(tmp_path, capsys):
    frame = trial()
    frame.assign(relief=pd.cut(-frame["v_pain"], 3, labels=["slow", "fair", "fast"])).to_csv(
        tmp_path / "t.csv", index=False
    )
    common = ["run", str(tmp_path / "t.csv"), "--test", "v_arm", "--given", "v_age", "--splits", "2", "--jobs", "1"]
    assert main([*common, "--response", "v_pain", "--label", "v_pain=pain (0=none)", "--unit", "v_pain=points"]) == 0
    assert re.search(r"The mean of pain \(0=none\) is [\d.]+ points lower", capsys.readouterr().out)
    assert main([*common, "--response", "relief", "--order", "relief", "slow", "fair", "fast", "--json"]) == 0
    [result] = json.loads(capsys.readouterr().out)["results"]
    assert [one["label"][:4] for one in result["contrasts"]] == ["slow", "fair", "fast"]
    assert result["usual_model"]["name"] == "Ordinal logistic regression" and result["model_ratios"][0]["low"] > 1

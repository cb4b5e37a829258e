"""The participants' characteristics, against pandas and R."""

from dataclasses import astuple

import numpy as np
import pandas as pd
import pytest

from pmit_core import Question, Recipe, Settings, analyse, open_analysis, save_analysis
from pmit_core.analysis.planning import make_plan
from pmit_core.analysis.planning.characteristics import describe
from pmit_core.data.tables import table_from_frame
from pmit_core.report.participants import participant_tables

QUICK = Settings(learner="linear", splits=1)


@pytest.fixture
def trial():
    rng = np.random.default_rng(3)
    frame = pd.DataFrame(
        {
            "score": rng.normal(50, 10, 120),
            "later": rng.normal(50, 10, 120),
            "arm": rng.choice(["drug", "placebo"], 120),
            "age": rng.normal(60, 8, 120),
            "income": rng.lognormal(7, 1, 120),
            "stage": rng.integers(1, 4, 120).astype(float),
            "ward": rng.integers(30, size=120).astype(float),
        }
    )
    frame.loc[:4, "score"] = frame.loc[3:9, "age"] = frame.loc[100:, "later"] = np.nan
    return frame


def described(frame, question, **settings):
    table = table_from_frame(frame, "trial.csv")
    found = describe(table, make_plan(table, question, Settings(**settings)))
    return found, {variable.name: variable for variable in found.variables}


def test_summaries_are_of_the_rows_used_and_gaps_are_counted_before_them(trial):
    found, of = described(trial, Question("score", "arm", given=("age", "income", "stage"), clusters="ward"))
    used = trial.dropna(subset=["score", "age"])
    groups = [used, *(group for _, group in used.groupby("arm"))]
    assert (found.eligible, found.grouped_by, found.groups) == (120, "arm", ("drug", "placebo"))
    assert found.rows == tuple(map(len, groups))
    assert found.clusters == tuple(group["ward"].nunique() for group in groups)
    assert {name: one.missing for name, one in of.items()} == trial[list(of)].isna().sum().to_dict()
    assert [of[name].form for name in ("age", "income", "stage")] == ["mean", "median", "levels"]
    for at, group in enumerate(groups):
        assert of["age"].summaries[at].figures == pytest.approx([group["age"].mean(), group["age"].std()])
        assert of["income"].summaries[at].figures == pytest.approx(list(group["income"].quantile([0.5, 0.25, 0.75])))
        counts = group["stage"].value_counts().sort_index()
        assert of["stage"].summaries[at].counts == tuple(counts)
        assert of["stage"].summaries[at].figures == pytest.approx(list(counts / len(group)))


def test_weights_against_r():
    """i <- 1:40; w <- 1 + i %% 7; y <- 10 * sin(i) + i / 4; with(cov.wt(cbind(y), w), c(center, sqrt(cov)))"""
    i = np.arange(1, 41)
    frame = pd.DataFrame({"y": 10 * np.sin(i) + i / 4, "x": np.exp(i * 7 % 41 / 6), "odd": i % 2, "w": 1 + i % 7})
    _, of = described(frame, Question("y", "x", given="odd", weights="w"))
    assert of["y"].summaries[0].figures == pytest.approx([5.772748911, 8.576284195])
    repeated = frame.loc[frame.index.repeat(frame["w"])]
    assert of["x"].summaries[0].figures == tuple(np.quantile(repeated["x"], [0.5, 0.25, 0.75], method="inverted_cdf"))
    assert astuple(of["odd"].summaries[0])[1:] == ((1 - repeated["odd"].mean(), repeated["odd"].mean()), (20, 20))


def test_a_small_group_and_many_levels_give_no_row_away(trial):
    trial.loc[50:51, "arm"] = "other"
    trial["ward"] = [f"ward {number:g}" for number in trial["ward"]]
    found, of = described(trial, Question("score", "arm", given=("income", "ward")))
    assert astuple(of["score"].summaries[1 + found.groups.index("other")]) == (2, (), ())
    assert (of["ward"].levels, of["ward"].summaries[0].figures) == ((), (trial["ward"][5:].nunique(),))


def test_events_and_follow_up(trial):
    trial["status"] = 1 + (trial["stage"] > 1)
    _, of = described(trial, Question("score", "income", given=(), event="status"))
    assert (of["score"].form, of["status"].levels) == ("median", ("1 (censored)", "2 (event)"))
    assert of["status"].summaries[0].counts[1] == (trial["stage"][5:] > 1).sum()


def test_thousands_of_controls_are_counted_and_not_described(trial):
    genes = pd.DataFrame(np.random.default_rng(0).normal(size=(120, 2000))).add_prefix("gene ")
    genes.iloc[20:23, -1] = np.nan
    found, of = described(trial[["score", "arm"]].join(genes), Question("score", "arm"))
    assert (len(of), found.left_out, found.missing_left_out) == (12, 1990, 3)


def test_the_tables_of_several_responses_after_a_step_survive_saving(trial, tmp_path):
    table = Recipe().keep("stage < 3").apply(table_from_frame(trial, "trial.csv"))
    analysis = analyse(table, Question(["score", "later"], "arm", given="age"), QUICK, n_jobs=1)
    save_analysis(analysis, tmp_path / "a.pmit")
    people, stages = participant_tables(open_analysis(tmp_path / "a.pmit"))
    kept = trial[trial["stage"] < 3]
    used = kept.dropna(subset="age").dropna(subset=["score", "later"], how="all")
    assert people.title == f"Characteristics of the {len(used)} rows analysed, by arm"
    [later] = [row for row in people.rows if row[0] == "later, mean (SD)"]
    assert later[1] == f"{used['later'].mean():.1f} ({used['later'].std():.1f})"
    assert later[-1] == str(kept["later"].isna().sum())
    assert stages.rows[1] == ["Those that did not meet the condition stage < 3", str(120 - len(kept)), str(len(kept))]
    analysed = [int(row[-1]) for row in stages.rows if row[0].strip() == "Analysed"]
    assert analysed == [len(kept.dropna(subset=[name, "age"])) for name in ("score", "later")]


def test_imputed_values_are_counted_and_not_summarised(trial):
    settings = Settings(learner="linear", splits=1, missing="fill")
    people, _ = participant_tables(analyse(trial, Question("score", "income", given="age"), settings, n_jobs=1))
    ages = trial["age"][5:]
    assert people.rows[-1] == ["age, mean (SD)", f"{ages.mean():.1f} ({ages.std():.1f})", "7", "5"]
    assert list(people.frame)[-1] == "Imputed"

"""What planning, the reports and the saved file make of a prepared table."""

import json
import runpy

import msgspec
import numpy as np
import pandas as pd
import pytest

from pmit_core import InputError, Question, Recipe, Settings, analyse, open_analysis, read_table, save_analysis
from pmit_core.analysis.planning import make_plan
from pmit_core.analysis.planning.data_summary import summarise_data
from pmit_core.analysis.planning.encoding.calendar import Moments
from pmit_core.cli import main
from pmit_core.report.document import html_report
from pmit_core.report.methods import methods_paragraph
from pmit_core.report.script import python_script
from pmit_core.storage import run_list

QUICK = Settings(splits=3, learner="linear")


def as_table(frame):
    return read_table(frame.to_csv(index=False).encode(), name="data.csv")


def plan(frame, recipe, question):
    return make_plan(recipe.apply(as_table(frame)), question, QUICK)


def test_all_the_others_skips_what_is_tied_to_the_response(frame):
    recipe = Recipe().derive("e", "exp(growth)").derive("per", "growth / noise").derive("big", "e > 1")
    for response, skipped in (("growth", "e, per, big"), ("e", "growth, per, big")):
        made = plan(frame, recipe, Question(response, "dose"))
        assert made.roles.given == ("age", "noise", "site")
        assert f"ties them to the response: {skipped}." in made.notes[-1]
    assert plan(frame, recipe, Question("per", "dose", ("noise",))).roles.given == ("noise",)


def test_all_the_others_skips_w_in_another_form_but_not_its_mixtures(frame):
    recipe = Recipe().derive("high", "dose > 0").derive("mix", "dose * noise")
    assert plan(frame, recipe, Question("growth", "high")).roles.given == ("age", "noise", "site", "mix")
    assert plan(frame, recipe, Question("growth", "dose")).roles.given == ("age", "noise", "site", "mix")
    assert {"dose", "noise"} <= set(plan(frame, recipe, Question("growth", "mix")).roles.given)


def test_the_source_of_an_event_and_a_derivative_of_a_stacked_response_are_skipped(frame):
    timed = frame.assign(growth=np.exp(frame["growth"]))
    made = plan(timed, Recipe().derive("died", "noise > 0"), Question("growth", "dose", event="died"))
    assert made.roles.given == ("age", "site")
    recipe = Recipe().derive("gain", "growth - noise").stack({"y": ["noise", "growth"]})
    assert plan(frame, recipe, Question("y", "dose", clusters="subject")).roles.given == ("age", "site", "occasion")


def test_the_reference_leads_the_contrasts_and_counts_as_zero(frame):
    table = Recipe().reference("site", "west").apply(frame)
    [result] = analyse(table, Question("growth", "site"), QUICK, n_jobs=1).results
    assert [one.label for one in result.contrasts] == ["north vs west", "south vs west"]
    recipe = Recipe().derive("tall", "if(growth > 0, 'high', 'low')").reference("tall", "high")
    assert any('"low" as 1 and "high" as 0' in note for note in plan(frame, recipe, Question("tall", "dose")).notes)


def test_the_notes_name_the_reference_that_was_used(frame):
    recipe, gaps = (
        Recipe().reference("site", "west"),
        frame.assign(growth=frame["growth"].mask(frame["site"] == "west")),
    )
    for table in recipe.keep("site != 'west'").apply(frame), recipe.apply(gaps):
        summary = summarise_data(table, make_plan(table, Question("growth", "site"), QUICK))
        assert summary.step_notes[0] == '"site" has "north" as its reference level.'
        assert [note for note in summary.notes if "reference" in note] == [summary.step_notes[0]]


@pytest.fixture
def stays(frame):
    """Each lasts as many days as its row's number leaves over 5."""
    admitted = pd.date_range("2020-01-01", periods=len(frame))
    left = admitted + pd.to_timedelta(np.arange(len(frame)) % 5, "D")
    return frame.assign(admitted=admitted.strftime("%Y-%m-%d 09:30"), left=left.strftime("%Y-%m-%d"))


def test_an_end_on_the_day_of_a_timed_start_is_not_before_it(stays):
    question = Question("left", "dose", ("age",), start="admitted")
    assert plan(stays, Recipe(), question).encoded.sample.y[:6].tolist() == [0, 1, 2, 3, 4, 0]
    stays.loc[1, "left"] += " 21:30"
    assert plan(stays, Recipe(), question).encoded.sample.y[:2].tolist() == [0, 1.5]


def test_a_placeholder_date_is_warned_of_where_it_is_used(stays):
    stays.loc[:4, "left"] = "1900-01-01"
    recipe, question = Recipe().derive("stay", "left - admitted"), Question("stay", "dose", ("age",))
    [notice] = [one for one in plan(stays, recipe, question).notices if one.code == "missing_code"]
    assert notice.remedies[0].reading == {"missing_codes": {"left": ("1900-01-01",)}}
    assert "missing_code" not in [one.code for one in plan(stays, recipe.keep("stay >= 0"), question).notices]
    with pytest.raises(InputError, match="placeholder") as caught:
        plan(stays, Recipe(), Question("left", "dose", ("age",), start="admitted"))
    assert caught.value.remedies == notice.remedies


def test_the_seasons_follow_the_local_calendar():
    days = pd.date_range("2009-01-01 00:30", periods=60, freq="MS")
    table = as_table(pd.DataFrame({"plain": days, "zoned": days.tz_localize("Europe/Berlin")}))
    plain, zoned = (dict(Moments.read(table, name).seasons())["season"] for name in ("plain", "zoned"))
    np.testing.assert_array_equal(zoned, plain)


def test_a_reference_neither_makes_nor_breaks_the_order_of_a_response(frame):
    frame = frame.assign(pain=frame["site"].map({"north": "severe", "south": "mild", "west": "moderate"}))
    for name, level in (("site", "west"), ("pain", "severe")):
        question = Question(name, "dose", ("age",))
        before, after = (plan(frame, one, question).encoded.kind for one in (Recipe(), Recipe().reference(name, level)))
        assert type(before) is type(after)
    assert after == before


def test_messages_name_the_files_row(frame):
    frame.loc[140, ["dose", "site"]] = np.inf, "north"
    with pytest.raises(InputError, match="data row 141"):
        plan(frame, Recipe().keep("site == 'north'"), Question("growth", "dose"))


def test_doubts_follow_a_column_into_what_is_made_of_it_but_not_into_dropped_rows(frame):
    frame.loc[:2, "dose"] = 999
    recipe, question = Recipe().derive("twice", "2 * dose"), Question("growth", "twice", ("age",))
    [notice] = [one for one in plan(frame, recipe, question).notices if one.code == "missing_code"]
    assert notice.remedies[0].reading == {"missing_codes": {"dose": ("999",)}}
    assert plan(frame, recipe.keep("dose < 999"), question).notices == []


def test_a_column_that_the_filter_makes_constant_is_no_tick(frame):
    frame["smokes"] = np.where(frame["site"] == "north", np.where(frame["noise"] > 0, 1, np.nan), 0)
    made = plan(frame, Recipe().keep("site == 'north'"), Question("growth", "dose"))
    assert (made.notices, made.roles.given) == ([], ("age", "noise"))


def test_rows_are_counted_at_each_stage(frame):
    frame.loc[:4, "age"], frame.loc[5:7, "growth"] = np.nan, np.nan
    frame.loc[5:, "age"] = np.where(np.arange(145) < 100, 1, -1) * frame["age"][5:].abs()
    recipe = Recipe().keep("age > 0").stack({"y": ["growth", "noise"]})
    analysis = analyse(recipe.apply(as_table(frame)), Question("y", "dose", clusters="subject"), QUICK, n_jobs=1)
    assert [(loss.dropped, loss.left) for loss in analysis.data.losses] == [(45, 105), (5, 100), (0, 200), (3, 197)]
    assert (analysis.data.rows, analysis.data.row_numbers[:5].tolist()) == (150, [6, 7, 8, 9, 9])
    methods = methods_paragraph(analysis)
    assert "Of 150 observations before stacking, we excluded 45 that did not meet the condition age > 0" in methods
    assert "Of the 200 stacked observations, we excluded 3 with no response, leaving 197." in methods
    assert "stacked into 200 rows" in html_report(analysis, [])


def test_the_script_and_the_saved_file_keep_every_kind_of_step(hostile_frame, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    hostile_frame.to_csv("data.csv", index=False)
    recipe = (
        Recipe()
        .keep("`=SUM(A1)` != '\"); import os'")
        .derive("'''\\", "`**a**`\n* 2")
        .recode("=SUM(A1)", {"$x$": "<script>"})
        .reference("=SUM(A1)", "<script>")
        .stack({"x": ["$x$", "<img src=x>"]})
    )
    analysis = analyse(
        recipe.apply(read_table("data.csv")), Question("'''\\", "x", clusters="subject"), QUICK, n_jobs=1
    )
    save_analysis(analysis, "a.pmit")
    saved = open_analysis("a.pmit")
    assert (saved.data.steps, saved.data.losses) == (recipe.steps, analysis.data.losses)
    # The tags are part of the format, and its snapshot does not show them.
    assert [step["step"] for step in msgspec.to_builtins(saved.data.steps)] == [
        "keep",
        "derive",
        "recode",
        "reference",
        "stack",
    ]
    assert '"<script>"' not in html_report(saved, saved.runs)
    (tmp_path / "again.py").write_text(python_script(saved), "utf-8")
    assert runpy.run_path("again.py")["analysis"].results == analysis.results
    assert "These data differ" not in capsys.readouterr().out


def test_filtering_does_not_escape_the_list_of_runs(frame, cache_folder):
    for recipe in (Recipe(), Recipe().keep("age > 0")):
        runs = run_list.record(analyse(recipe.apply(frame), Question("growth", "dose"), QUICK, n_jobs=1))
    assert sorted("Keep the rows with age > 0" in run.settings for run in runs) == [False, True]


@pytest.fixture
def command(frame, tmp_path, capsys):
    frame.to_csv(tmp_path / "a.csv", index=False)

    def run(*flags):
        code = main(["run", str(tmp_path / "a.csv"), *flags, "--splits=3", "--learner=linear", "--jobs=1", "--json"])
        output = capsys.readouterr()
        return json.loads(output.out) if code == 0 else output.err

    return run


def test_the_command_gives_the_numbers_of_a_table_prepared_by_hand(command, frame):
    flags = "--where", "e > 0.5 and site != 'north'", "--reference", "site=a", "--derive", "e=abs(growth)"
    output = command("--response", "e", "--test", "site", *flags, "--recode", "site", "a=south", "b=west")
    by_hand = frame.assign(e=frame["growth"].abs()).drop(columns="growth")
    by_hand = by_hand[(by_hand["e"] > 0.5) & (by_hand["site"] != "north")]
    [expected] = analyse(by_hand, Question("e", "site"), QUICK, n_jobs=1).results
    assert (output["results"][0]["pvalue"], output["rows_used"]) == (expected.test.pvalue, len(by_hand))
    assert [step["step"] for step in output["steps"]] == ["derive", "keep", "recode", "reference"]
    assert output["rows_read"] - output["rows_dropped"][0]["dropped"] == output["rows_used"]


def test_the_command_clusters_stacked_rows_by_subject(command, tmp_path):
    command("--response", "y", "--test", "dose", "--stack", "y=growth,noise", "--save", str(tmp_path / "a.pmit"))
    saved = open_analysis(tmp_path / "a.pmit")
    assert (saved.question.clusters, saved.rows_used) == ("subject", 300)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--where", "site == 'nroth'"], 'Did you mean "north"'),
        (["--derive", "log(age)"], "NAME=FORMULA"),
        (["--derive", "a=b", "--derive", "b=a"], "no column"),
        (["--recode", "site"], "NEW=OLD"),
        (["--recode", "site", "a=north", "b=north"], "two new names"),
        (["--stack", "y=age,noise", "--stack", "y=dose,site"], "one measure"),
    ],
)
def test_the_command_names_a_mistake(command, flags, message):
    assert message in command("--response", "growth", "--test", "dose", *flags)

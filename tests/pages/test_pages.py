import io
import re
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from PIL import Image

from pages.components.loading import read_with, take_saved, take_upload
from pmit_core import Question, Settings, analyse
from pmit_core.report.studies import study_table
from pmit_core.report.wording import pvalue_text
from pmit_core.runtime.jobs import Job
from pmit_core.runtime.runner import Runner
from pmit_core.storage.saved import pack


@pytest.mark.parametrize(
    ("page", "hint"), [("question", "First load"), ("results", "no result yet"), ("method", "Load some data")]
)
def test_a_page_opened_too_early_says_what_to_do(app, page, hint):
    app.open(page)
    assert hint in app.says("info")


def test_an_example_comes_with_its_question(app):
    app.click("Genes (simulated)")
    app.open("question")
    assert (
        "Does the group (gene0001, gene0002, gene0003 and 2,997 more) tell us anything about the mean of "
        "trait beyond age and sex?" in app.says("subheader")
    )


def test_the_verdict_has_the_cores_numbers(finished):
    [expected] = analyse(finished.workspace.data, Question("growth", "dose"), Settings(splits=3)).results
    assert "There is evidence that dose tells us something about the mean of growth" in finished.says("success")
    assert [(metric.label, metric.value) for metric in finished.at.metric] == [
        ("Pooled score test (decides)", pvalue_text(expected.test.pvalue_pooled)),
        ("pMIT", pvalue_text(expected.test.pvalue_pmit)),
        ("pGMC", f"{expected.effect.estimate:.3f}"),
    ]
    assert f"95% interval {expected.effect.low:.3f} to {expected.effect.high:.3f}" in finished.says("markdown")
    assert finished.says("subheader").startswith("How the mean changes p-values across splits Power enhancement")
    assert len(finished.at.get("plotly_chart")) == 6


def test_the_level_changes_the_result_with_no_refit_and_is_logged(finished):
    fits, needed = finished.workspace.analysis.evidence, finished.at.dataframe[0].value["critical_value"]
    at = finished.set("number_input", "settings.alpha", 0.01)
    assert (at.dataframe[0].value["critical_value"] > needed).all()
    assert finished.listed_settings() == ["splits = 3, alpha = 0.01", "splits = 3"]
    assert finished.workspace.analysis.evidence is fits
    assert "Out of date" not in finished.says("warning")


def test_a_result_is_marked_when_the_choices_move_on(finished, frame):
    finished.open("method")
    finished.set("number_input", "settings.seed", 5)
    finished.open("results")
    assert "the method has changed" in finished.says("warning")
    finished.ask("growth", ["noise"])
    finished.open("results")
    assert "the question has changed" in finished.says("warning")
    finished.upload(frame[1:].to_csv(index=False).encode())
    finished.open("results")
    assert "different data" in finished.says("warning")


@pytest.mark.parametrize(("response", "message"), [("site", "only 3 levels"), ("dose", '"dose" is both the response')])
def test_bad_choices_are_explained_and_kept(loaded, response, message):
    loaded.ask(response, ["dose"])
    loaded.set("selectbox", "question.target", "spread")
    loaded.open("guide")
    at = loaded.open("question")
    assert message in loaded.says("error")
    assert (at.selectbox(key="question.response").value, at.multiselect(key="question.tested.picked").value) == (
        response,
        ["dose"],
    )


def test_stray_text_is_named_and_can_be_set_missing(app, frame):
    app.upload(
        frame.assign(dose=frame["dose"].astype(str).mask(frame.index == 4, "<0.01")).to_csv(index=False).encode()
    )
    assert "<0.01" in app.says("warning")
    app.click("Set the type")
    assert np.flatnonzero(app.workspace.data.frame["dose"].isna()).tolist() == [4]


def test_declaring_a_missing_value_code(app, frame):
    at = app.upload(frame.assign(age=frame["age"].mask(frame.index < 4, 999)).to_csv(index=False).encode())
    assert '"age" is 999 in 4 rows' in app.says("info")
    at.multiselect(key="missing_columns").set_value(["age"])
    at.text_input(key="missing_values").set_value("999; -99")
    app.click("Declare")
    assert app.workspace.data.frame["age"].count() == 146


def test_a_full_server_lets_go_of_data_but_keeps_the_result_and_says_so(finished, monkeypatch):
    monkeypatch.setattr("pages.components.workspace._MOST_BYTES", 1000)
    type(finished)()  # another visitor
    finished.open("results")
    assert finished.workspace.data is None
    assert "let go of your data" in finished.says("info")
    assert "There is evidence that dose" in finished.says("success")


def test_an_ambiguous_file_offers_the_choice(app):
    app.upload(b"a;b\n1,234;2,345\n3,456;4,567\n5,678;6,789\n".replace(b";", b"\t"))
    assert "decimal" in app.says("error")
    app.click("Comma")
    assert app.workspace.data.frame["a"][0] == 1.234


def test_choosing_a_sheet(app, frame):
    with pd.ExcelWriter(book := io.BytesIO()) as writer:
        frame.to_excel(writer, sheet_name="all", index=False)
        frame[:40].to_excel(writer, sheet_name="pilot", index=False)
    app.upload(book.getvalue(), "study.xlsx")
    app.set("selectbox", "read.sheet", "pilot")
    assert len(app.workspace.data.frame) == 40


def test_named_groups(loaded):
    loaded.ask("growth", [])
    loaded.set("radio", "question.mode", "groups")
    loaded.set("multiselect", "question.groups.0.picked", ["dose", "age"])
    loaded.set("text_input", "question.groups.1.pattern", "n*")
    table = loaded.click("Run").dataframe[0].value
    assert table[["Tested", "Evidence"]].to_numpy().tolist() == [["Group 1", "yes"], ["Group 2", "no"]]
    loaded.set("selectbox", "detail", 1)
    assert "no evidence that Group 2" in loaded.says("info")


def test_adaptive_xi_and_second_opinions(loaded):
    loaded.ask("growth", ["dose"])
    loaded.open("method")
    loaded.set("radio", "settings.xi_rule", "adaptive")
    loaded.set("number_input", "settings.permutations", 20)
    loaded.set("multiselect", "settings.comparators", ["PCM"])
    at = loaded.click("Run")
    assert "False alarms at the chosen ξ" in loaded.says("subheader")
    assert [metric.label for metric in at.metric][3:] == ["PCM", "PCM_M"]


def test_the_rank_rule_shows_its_cost_first(loaded):
    loaded.ask("growth", ["dose"])
    loaded.open("method")
    loaded.set("radio", "settings.decides", "cauchy")
    loaded.set("selectbox", "settings.combine", "rank")
    assert "many times as long" in loaded.says("warning")


def test_check_on_my_data(finished):
    finished.set("number_input", "shuffles", 20)
    finished.click("Check this test")
    assert "of 20 shuffled copies" in finished.says("info")


def test_clearing_the_cache(cache_folder, finished):
    assert list(cache_folder.glob("fits/*"))
    finished.open("method")
    finished.click("Clear the cache")
    assert not list(cache_folder.glob("fits/*"))


def test_a_reopened_analysis_restores_its_choices(loaded):
    settings = Settings(splits=2, xi=0.4, tau=4.0, learner="linear")
    analysis = analyse(loaded.workspace.data, Question("growth", ("dose", "noise"), (), each=True), settings)
    take_saved(loaded.workspace, pack(analysis, "Methods.", []))
    for page in ("method", "question", "results"):
        loaded.open(page)
    assert "Out of date" not in loaded.says("warning")
    corrected = sorted(result.pvalue_holm for result in analysis.results)
    assert loaded.at.dataframe[0].value["p (corrected)"].tolist() == corrected


def test_an_analysis_from_version_one_shows_its_own_numbers_whatever_is_chosen(app):
    take_saved(app.workspace, (Path(__file__).parents[1] / "storage/fixtures" / "images-format-1.pmit").read_bytes())
    assert app.workspace.work.settings.combine == "pooled"
    app.enter("settings.tau", 0.0)
    app.workspace.view["all_pvalues"] = True
    at = app.open("results")
    assert at.dataframe[0].value["p"].tolist() == pytest.approx([0.0309080, 0.2458749, 0.9193669], rel=1e-5)
    assert "as pMIT 0.1.0 reported them" in app.says("caption")
    assert not at.slider


def test_a_null_result_says_how_much_it_rules_out_and_has_no_warning(loaded):
    loaded.ask("growth", ["noise"])
    at = loaded.click("Run")
    most = float(re.search(r"explains at most ([\d.]+)% of the variance", loaded.says("info"))[1]) / 100
    assert most - 0.001 < loaded.workspace.analysis.results[0].effect.high <= most < 0.1
    assert not at.warning


def test_tau_moves_pmit_and_its_exports_with_no_refit_even_under_an_adaptive_xi(loaded):
    loaded.enter("settings", Settings("linear", "adaptive", 3, permutations=20))
    loaded.ask("growth", ["dose"])
    patterns, splits = (table.value for table in loaded.click("Run").dataframe[:2])
    fits = loaded.workspace.analysis.evidence
    at = loaded.set("slider", "settings.tau", 0.0)
    assert at.dataframe[0].value.equals(patterns)
    assert (at.dataframe[1].value["pvalue"] > splits["pvalue"]).all()
    assert "without power enhancement" in at.code[1].value
    assert loaded.workspace.analysis.evidence is fits
    assert not at.warning


def test_the_other_test_can_decide_with_no_refit(finished):
    at = finished.set("radio", "settings.decides", "cauchy")
    assert [metric.label for metric in at.metric][:2] == ["Pooled score test", "pMIT (decides)"]
    assert "Conclusions rest on the partial mean independence test" in at.code[0].value
    assert not at.warning


def test_choices_that_were_never_run_are_not_logged(finished):
    finished.open("method")
    finished.set("slider", "settings.tau", 2.0)
    finished.set("radio", "settings.learner", "linear")
    at = finished.open("results")
    assert finished.listed_settings() == ["splits = 3"]
    assert "τ = 1" in finished.says("caption")
    assert not at.slider


def test_the_method_page_shows_only_controls_that_do_something(loaded):
    def keys(at):
        return {widget.key.removeprefix("settings.") for widget in (*at.radio, *at.selectbox, *at.slider)}

    loaded.ask("growth", ["dose"])
    assert keys(loaded.open("method")) & {"decides", "tau", "combine"} == {"decides", "tau"}
    assert "combine" in keys(loaded.set("radio", "settings.decides", "cauchy"))
    assert "decides" not in keys(loaded.set("selectbox", "settings.protocol", "paper"))
    assert "The formula gives **ξ = 0.88**: 132 of the 150 rows train" in loaded.says("markdown")
    assert "xi" in keys(loaded.set("selectbox", "settings.protocol", "calibrated"))
    loaded.open("question")
    loaded.set("selectbox", "question.target", "spread")
    assert not keys(loaded.open("method")) & {"decides", "tau", "combine", "protocol"}
    at = loaded.click("Run")
    assert (at.metric[1].value, len(at.slider)) == ("Does not apply", 0)
    assert "across splits" not in loaded.says("subheader")


def test_a_new_type_for_a_column_marks_the_result(app, frame):
    app.upload(frame.assign(noise=frame.index % 3).to_csv(index=False).encode())
    app.ask("growth", ["noise"])
    app.click("Run")
    read_with(app.workspace, {"column_types": {"noise": "category"}})
    app.open("results")
    assert "Out of date" in app.says("warning")
    assert len(app.at.warning) == 1
    app.click("Run")
    assert not app.at.warning


def test_buttons_mend_the_question_and_a_pattern_stays_one(app, frame):
    extended = frame.assign(dose_log=np.exp(frame["growth"]), high=frame["dose"] > 0, Subject=frame.index // 10 + 1)
    app.upload(extended.to_csv(index=False).encode())
    app.ask("growth", [])
    app.set("radio", "question.tested.how", "pattern")
    app.set("text_input", "question.tested.pattern", "dose*")
    app.click("Leave out dose")
    assert app.workspace.work.question.tested.how == "pattern"
    assert "4 columns: age, noise, site, high" in app.says("caption")
    app.click("Test dose, high together")
    app.click("Use Subject as the cluster")
    app.click("Run")
    assert app.workspace.analysis.question == Question(
        "growth", ("dose", "high"), clusters="Subject", without="dose_log"
    )


def test_a_running_check_stays_in_view_when_the_settings_move(finished):
    finished.workspace.jobs["check"] = job = Job(lambda runner: runner._cancelled.wait(60), Runner(1))
    at = finished.set("number_input", "settings.alpha", 0.01)
    assert "Cancel" in [button.label for button in at.button]
    job.runner.cancel()


def test_a_failed_runs_error_goes_with_its_data(app, frame):
    app.upload(frame.assign(growth=frame["age"] * frame["noise"]).to_csv(index=False).encode())
    app.ask("growth", ["dose"])
    app.click("Run")
    assert "fully determined" in app.says("error")
    assert not app.upload(frame.to_csv(index=False).encode()).error


def test_the_guide_has_a_picture_for_each_plot(app):
    assert len(app.open("guide").get("plotly_chart")) == 7


def test_another_level_needs_a_new_search_for_an_adaptive_xi(loaded):
    loaded.enter("settings", Settings(xi="adaptive", splits=3, permutations=20))
    loaded.ask("growth", ["dose"])
    loaded.click("Run")
    at = loaded.set("number_input", "settings.alpha", 0.01)
    assert "the method has changed" in loaded.says("warning")
    assert not any("alpha" in code.value for code in at.code)


def test_images_in_the_table_uploader_and_their_labels_later(app):
    with zipfile.ZipFile(archive := io.BytesIO(), "w") as files:
        for shade, name in enumerate("abc"):
            with files.open(f"{name}.png", "w") as file:
                Image.new("L", (20, 20), shade).save(file, "PNG")
    app.upload(archive.getvalue(), "cells.zip")
    assert "label" in app.says("error")
    take_upload(app.workspace, (("sizes.csv", b"file,size\nc,3.5\nb,2.5\na,1.5\n"),), images=True)
    assert app.workspace.data.labels.frame["size"].tolist() == [1.5, 2.5, 3.5]


def test_naming_the_labels_in_file_names(app):
    with zipfile.ZipFile(archive := io.BytesIO(), "w") as files:
        for age in (31, 47, 52):
            with files.open(f"{age}_{age % 2}_x.png", "w") as file:
                Image.new("L", (20, 20), age).save(file, "PNG")
    app.upload(archive.getvalue(), "faces.zip")
    app.set("text_input", "read.label_names", "age, sex, site")
    assert "Give fewer names" in app.says("error")
    app.set("text_input", "read.label_names", "age")
    assert app.workspace.data.labels.frame.to_dict("list") == {"age": [31, 47, 52], "field 2": [1, 1, 0]}


def test_second_opinions_from_the_results_page(finished):
    at = finished.click("Get second opinions")
    assert [metric.label for metric in at.metric][3:] == ["PCM", "PCM_M", "vim", "DSP", "DSP_M"]


def test_simulate(app):
    app.open("simulate")
    app.set("number_input", "simulate.replications", 10)
    app.set("number_input", "simulate.effect", 0.5)
    app.set("number_input", "simulate.rows", 80)
    table = app.click("Simulate").dataframe[0].value
    curves = app.workspace.jobs["curves"].result
    assert (curves.study.rows, curves.study.replications) == (80, 10)
    assert (curves.study.pgmcs[0], curves.study.pgmcs[3]) == (0, 0.5)
    assert table.equals(study_table(curves))
    for rates in (table["The pooled score test rejects"], table["pMIT rejects"]):
        assert float(rates[0][:5]) < float(rates[3][:5])
    assert "in keeping with α = 0.05. It found a pGMC of 0.5 in" in app.says("info")
    app.set("number_input", "simulate.pgmc", 0.4)
    app.click("Find the number of rows")
    assert "rows are needed to detect a pGMC of 0.4" in app.says("info")


def test_the_target_is_chosen_beside_the_response(loaded):
    loaded.ask("growth", ["dose"])
    loaded.set("selectbox", "question.target", "quantile")
    loaded.set("number_input", "question.quantile", 0.25)
    assert "about the 25th percentile of growth" in loaded.says("subheader")
    loaded.set("selectbox", "question.weights", "noise")
    assert "Weights go with a mean or with classes" in loaded.says("error")
    loaded.set("selectbox", "question.weights", None)
    loaded.click("Run")
    assert re.search(r"The 25th percentile of growth is [\d.]+ higher", loaded.says("markdown"))
    assert "Out of date" not in loaded.says("warning")


def test_another_event_column_forgets_the_value_and_none_forgets_the_horizon(app, frame):
    times = frame.assign(growth=frame["growth"].abs(), gone=1 * (frame["noise"] > 0))
    app.upload(times.to_csv(index=False).encode())
    app.ask("growth", ["dose"])
    app.set("selectbox", "question.event", "gone")
    app.set("selectbox", "question.event_value", "0")
    app.set("text_input", "question.horizon", "2,5")
    assert "survival (growth until gone = 0, up to 2.5)" in app.says("subheader")
    app.set("selectbox", "question.event", "site")
    assert 'Say which value of "site"' in app.says("error")
    app.set("selectbox", "question.event", None)
    assert "the mean of growth" in app.says("subheader")


def test_sessions_at_once_each_get_their_own_result(app, frame, monkeypatch):
    """Three are more than the server keeps pools of workers for."""
    monkeypatch.setattr("pmit_core.runtime.processes._MOST_IDLE_POOLS", 2)
    apps, expected = [app, type(app)(), type(app)()], []
    for number, app in enumerate(apps):
        own = frame.assign(growth=frame["growth"] + 0.4 * number * frame["dose"])
        content = own.rename(columns={"dose": f"drug{number}"}).to_csv(index=False).encode()
        app.upload(content, f"lab{number}.csv")
        app.ask("growth", [f"drug{number}"])
        analysis = analyse(app.workspace.data, Question("growth", f"drug{number}"), Settings(splits=3), n_jobs=1)
        expected.append(analysis.results[0].effect.estimate)
    for app in apps:
        next(button for button in app.at.button if button.label == "Run").click().run()
    for number, app in enumerate(apps):
        for job in list(app.workspace.jobs.values()):
            job.wait()
        assert app.open("results").metric[2].value == f"{expected[number]:.3f}"
        shown = " ".join(map(app.says, ("markdown", "caption", "success", "code")))
        assert set(re.findall(r"(?:drug|lab)(\d)\b", shown)) == {str(number)}

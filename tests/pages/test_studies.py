"""Studies from the file to the answer, where no step needs a real browser."""

import json
import re

import numpy as np
import pandas as pd

from tests.pages.test_preparing import add
from tests.pages.test_related_rows import load


def test_education_for_log_wage_by_gender_and_occupations_against_workers(app):
    rng = np.random.default_rng(0)
    gender, education = rng.choice(["female", "**male**"], 400), rng.integers(8, 19, 400)
    occupation = rng.choice(["management", "sales", "worker"], 400)
    log_wage = education * np.where(gender == "female", 0.1, 0.03) + 0.4 * (occupation == "management")
    columns = {"education": education, "gender": gender, "occupation": occupation}
    load(app, pd.DataFrame({"wage": np.exp(log_wage + rng.normal(0, 0.2, 400)), **columns}))
    add(app, "New column", ("selectbox", "first", "wage"))
    add(app, "Reference level", ("selectbox", "coded", "occupation"), ("selectbox", "reference", "worker"))
    app.ask("log_wage", ["education"])
    app.set("selectbox", "question.by", "gender")
    tables = [table.value for table in app.click("Run").table]
    assert "There is evidence that the effect differs by gender" in app.says("markdown")
    assert r"\*\*male\*\*" in [cell.removeprefix("&emsp;").strip() for table in tables for cell in table.values.flat]
    assert any("Unadjusted" in table.columns for table in tables)

    app.ask("log_wage", ["education", "occupation"])
    app.set("radio", "question.mode", "each")
    assert "Which of 2 variables" in app.says("subheader")
    app.click("Run")
    app.set("selectbox", "detail", 1)
    assert "higher where occupation is management than where it is worker" in app.says("markdown")
    app.click("Reopen")
    assert "There is evidence that education" in app.says("success")


def test_a_treatment_for_several_outcomes_given_the_baseline(app):
    rng = np.random.default_rng(1)
    treated, baseline = rng.random(120) < 0.5, rng.normal(25, 8, 120)
    later = {f"score.{month}m": baseline - 8 * treated + rng.normal(0, 4, 120) for month in (2, 5, 8)}
    trial = pd.DataFrame({"treatment": np.where(treated, "new", "usual"), "score.pre": baseline, **later})
    trial.loc[:29, "score.8m"] = None
    load(app, trial)
    app.ask("score.2m", ["treatment"])
    assert "A control may be a later measurement" in app.says("warning")
    app.set("multiselect", "question.more_responses", ["score.5m", "score.8m"])
    assert "120 rows for score.5m, 90 rows for score.8m will be used" in app.says("caption")
    app.click("Run")
    assert "something about 3 of the 3 responses beyond score.pre" in app.says("success")
    app.set("selectbox", "detail", 2)
    assert re.search(r"The mean of score.8m is [\d.]+ higher", app.says("markdown"))


def test_leave_columns_out_and_read_a_contrast(app, frame):
    treated = frame["dose"] > 0
    weight = 3000 + 400 * treated + 100 * frame["age"] + 50 * frame["noise"]
    arm = treated.map({True: "new", False: "control"})
    load(app, frame[["age", "site"]].assign(weight=weight, kilos=weight / 1000, arm=arm))
    app.ask("weight", ["arm"])
    assert "3 columns: age, site, kilos" in app.says("caption")
    at = app.click("Leave out kilos")
    app.set("multiselect", "question.without", [*at.multiselect(key="question.without").value, "site"])
    assert "the mean of weight beyond age?" in app.says("subheader")
    app.click("Run")
    sentence = r"is (\d+) higher where arm is new than where it is control.*? \+(\d+) to \+(\d+)"
    size, low, high = map(int, re.search(sentence, app.says("markdown")).groups())
    assert 370 < low < size < high < 430
    [curve] = [one for one in app.at.get("plotly_chart") if one.proto.id.endswith("plot_profiles")]
    assert sum(len(trace["x"]) for trace in json.loads(curve.proto.spec)["data"] if "error_y" in trace) == 2


def test_a_drifting_series_with_gaps_is_warned_of_mended_and_imputed(app, frame):
    days = pd.date_range("2021-03-01", periods=len(frame)).strftime("%d.%m.%Y")
    diary = frame.assign(day=days, sleep=frame["growth"] + frame.index / 15, steps=frame["noise"] + frame.index / 30)
    diary.loc[::4, "age"] = None
    load(app, diary[["day", "sleep", "steps", "age"]])
    at = app.ask("sleep", ["steps"])
    assert at.button(key="costly_age").label.replace("\\", "") == "Leave out age (+38 rows)"
    app.click("Use day as the time column")
    assert "For time, these join the controls: trend, weekday" in app.says("caption")
    app.set("radio", "settings.missing", "fill")
    assert "150 rows will be used" in app.says("caption")
    app.click("Run")
    assert "There is no evidence that steps" in app.says("info")
    assert "were multiply imputed 7 times" in app.says("code")

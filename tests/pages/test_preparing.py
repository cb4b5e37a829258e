from datetime import date

import pandas as pd
import pytest

from pages.components.column_types import set_type
from pages.components.loading import read_with, take_example
from pages.components.steps import set_steps
from pmit_core import Recipe
from pmit_core.report.methods import methods_paragraph
from pmit_core.storage.saved import pack


def fill(app, tool, *entries):
    app.workspace.form["tool"] = tool
    app.open("data")
    for widget, key, value in entries:
        app.set(widget, key, value)


def add(app, tool, *entries):
    fill(app, tool, *entries)
    app.click("Add this step")


def keep(app, condition):
    add(app, "Keep rows", ("radio", "how", "typed"), ("text_input", "condition", condition))


def test_rows_are_counted_before_they_go_and_come_back(loaded, frame):
    assert not any(button.label in ("Add this step", "Undo") for button in loaded.at.button)
    entries = ("selectbox", "column", "age"), ("selectbox", "sign", ">="), ("text_input", "value.number.age", "0,5")
    fill(loaded, "Keep rows", *entries)
    count = (frame["age"] >= 0.5).sum()
    assert (f"the {count} with age >= 0.5" in loaded.says("info"), len(loaded.workspace.data.frame)) == (True, 150)
    sizes = []
    for label in ("Add this step", "Remove", "Undo", "Undo"):
        loaded.click(label)
        sizes.append(len(loaded.workspace.data.frame))
    assert sizes == [count, 150, count, 150]


def test_dates_are_picked_from_a_calendar(app, frame):
    app.upload(frame.assign(seen=pd.date_range("2020-01-01", periods=150)).to_csv(index=False).encode())
    add(app, "Keep rows", ("selectbox", "column", "seen"), ("date_input", "value.date.seen", date(2020, 2, 1)))
    assert len(app.workspace.data.frame) == 119


@pytest.mark.parametrize(
    ("kind", "entries", "name", "formula"),
    [
        ("log", [("selectbox", "first", "age")], "log_age", "log(age)"),
        ("ratio", [("selectbox", "first", "age"), ("selectbox", "second", "dose")], "age_per_dose", "age / dose"),
        (
            "difference",
            [("selectbox", "first", "age"), ("selectbox", "second", "dose")],
            "age_minus_dose",
            "age - dose",
        ),
        ("mean", [("multiselect", "items", ["age", "dose"])], "items_mean", "mean(age, dose)"),
        ("bands", [("selectbox", "first", "age"), ("text_input", "cuts", "1 -1")], "age_band", "bands(age, -1, 1)"),
    ],
)
def test_each_menu_writes_its_formula(loaded, kind, entries, name, formula):
    add(loaded, "New column", ("radio", "kind", kind), *entries)
    assert loaded.workspace.data.steps == Recipe().derive(name, formula).steps


def test_a_mistake_loses_nothing(loaded):
    keep(loaded, "age > 0")
    keep(loaded, "site == 'nroth'")
    assert "site == »'nroth'«" in loaded.says("error")
    assert (len(loaded.workspace.work.steps), loaded.at.text_input(key="condition").value) == (1, "site == 'nroth'")


def test_levels_are_merged_and_given_a_reference(loaded):
    names = [("text_input", f"level.{('site', level)!r}", "rest") for level in ("north", "south")]
    add(loaded, "Name or merge levels", ("selectbox", "coded", "site"), *names)
    add(loaded, "Reference level", ("selectbox", "coded", "site"), ("selectbox", "reference", "west"))
    assert loaded.workspace.data.frame["site"].cat.categories.tolist() == ["west", "rest"]


def test_stacking_sets_the_cluster_column_and_undoing_it_clears_it(loaded):
    add(loaded, "Stack repeated measures", ("multiselect", "stacked.1", ["growth", "noise"]))
    assert (len(loaded.workspace.data.frame), loaded.workspace.work.question.clusters) == (300, "subject")
    loaded.click("Undo")
    assert loaded.workspace.work.question.clusters is None


def test_steps_outlast_other_readings_and_nothing_runs_while_one_fails(finished):
    keep(finished, "age > 0")
    workspace, rows = finished.workspace, len(finished.workspace.data.frame)
    finished.open("results")
    assert "Out of date: the preparation" in finished.says("warning")
    finished.open("data")
    finished.set("number_input", "read.header_row", 0)
    assert "Step 1 cannot be taken" in finished.says("error")
    for page in ("question", "method", "results"):
        assert not any(button.label == "Run" for button in finished.open(page).button)
    read_with(workspace, {"header_row": 9999})
    read_with(workspace, {"header_row": None})
    assert (len(workspace.data.frame), workspace.step_error) == (rows, None)
    assert workspace.work.question.response == "growth"


@pytest.mark.parametrize("typed", ["1,500", "1 500", "1.500,5", "nan", "two"])
def test_a_value_that_is_not_plainly_one_number_is_refused(loaded, typed):
    fill(loaded, "Keep rows", ("selectbox", "column", "age"), ("text_input", "value.number.age", typed))
    assert "cannot be read as one number" in loaded.says("error")
    loaded.click("Add this step")
    assert loaded.workspace.work.steps == ()


def press(app, key):
    app.at.button(key=key).click().run()
    assert not app.at.exception
    return app.workspace.work.steps


def test_a_step_that_others_depend_on_is_edited_in_place_and_cannot_pass_them(loaded, frame):
    first, second, third = Recipe().derive("x", "2 * age").keep("x > 1").keep("dose > 0").steps
    set_steps(loaded.workspace, (first, second, third))
    loaded.open("data")
    assert press(loaded, "down_0") == (first, second, third)
    assert "Steps 1 and 2 cannot change places" in loaded.says("error")
    assert press(loaded, "up_2") == (first, third, second)
    press(loaded, "edit_0")
    loaded.set("text_input", "formula", "3 * age")
    loaded.click("Save this step")
    assert loaded.workspace.work.steps == (*Recipe().derive("x", "3 * age").steps, third, second)
    assert len(loaded.workspace.data.frame) == ((3 * frame["age"] > 1) & (frame["dose"] > 0)).sum()


def test_every_kind_of_step_comes_back_from_its_form_as_it_was(loaded):
    recipe = Recipe().keep("age > -1").derive("x", "2 * age").recode("site", {"north": "N"}).reference("site", "west")
    steps = recipe.order("site", ["west", "N", "south"]).stack({"y": ["growth", "noise"]}, "wave", subject="").steps
    set_steps(loaded.workspace, steps)
    loaded.open("data")
    for number in range(len(steps)):
        press(loaded, f"edit_{number}")
        loaded.click("Save this step")
        assert (loaded.workspace.work.steps, loaded.workspace.form) == (steps, {})


def test_a_double_click_removes_one_step(loaded, monkeypatch):
    monkeypatch.setattr("pages.components.widgets._DOUBLE_CLICK_SECONDS", 600)
    set_steps(loaded.workspace, steps := Recipe().keep("age > -1").keep("dose > -1").steps)
    loaded.open("data")
    assert press(loaded, "remove_0") == press(loaded, "remove_0") == steps[1:]


def test_steps_stay_with_their_file(loaded, frame):
    keep(loaded, "age > 0")
    loaded.upload(frame[:100].to_csv(index=False).encode())
    assert len(loaded.workspace.data.steps) == 1
    loaded.upload(frame.to_csv(index=False).encode(), "other.csv")
    assert loaded.workspace.work.steps == ()


@pytest.mark.parametrize("data_first", [False, True])
def test_a_saved_analysis_takes_its_steps_again(loaded, frame, data_first):
    keep(loaded, "age > -1")
    add(loaded, "Stack repeated measures", ("multiselect", "stacked.1", ["growth", "noise"]))
    loaded.ask("measure 1", ["dose"])
    loaded.click("Run")
    analysis, other = loaded.workspace.analysis, type(loaded)()
    files = [(pack(analysis, methods_paragraph(analysis), []), "a.pmit"), (frame.to_csv(index=False).encode(), "b.csv")]
    for content, name in files[::-1] if data_first else files:
        other.upload(content, name)
    other.open("results")
    assert (other.workspace.data.steps, "Out of date" in other.says("warning")) == (analysis.data.steps, False)


def test_types_are_set_from_the_overview(loaded):
    workspace = loaded.workspace
    add(loaded, "New column", ("radio", "kind", "formula"), ("text_input", "formula", "round(age)"))
    for name, kind in (("noise", "identifier"), ("new column", "category"), ("site", "number")):
        set_type(workspace, workspace.data, name, kind)
    loaded.open("data")
    assert [workspace.data.kinds[name] for name in ("noise", "new column", "site")] == ["identifier", *["category"] * 2]
    assert "none of its cells is one" in loaded.says("error")
    set_type(workspace, workspace.data, "noise", "as detected")
    assert workspace.data.options.column_types == {}


def test_an_example_can_be_prepared(app):
    take_example(app.workspace, "diabetes")
    keep(app, "age > 40")
    set_type(app.workspace, app.workspace.data, "sex", "category")
    assert (len(app.workspace.data.steps), app.workspace.data.kinds["sex"]) == (2, "category")


def test_users_text_stays_text(app, hostile_frame):
    app.upload(hostile_frame.to_csv(index=False).encode())
    keep(app, "`=SUM(A1)` != '<img src=x>' and `**a**` > 0")
    [line] = [one.value for one in app.at.markdown if "were kept" in one.value]
    assert not any(raw in line for raw in ("**a**", "<img src=x>"))


def test_a_wide_table_gets_its_column_menus_on_request(app):
    app.upload(pd.DataFrame([[0.5] * 1001, [1.5] * 1001]).add_prefix("x").to_csv(index=False).encode())
    assert (len(app.at.multiselect), len(app.set("toggle", "column_menus", True).multiselect)) == (0, 2)

import pandas as pd
import pytest

from pages.components.current import current_question, what_changed
from pages.components.drafts import draft_of
from tests.analysis.test_designs import counts, panel, reading
from tests.analysis.test_separately import genes


def load(app, frame):
    app.upload(frame.to_csv(index=False).encode())


def test_a_plain_table_shows_no_choice_that_only_clusters_need(loaded):
    at = loaded.ask("growth", ["dose"])
    assert not {"question.within", "question.second_clusters"} & {box.key for box in (*at.checkbox, *at.selectbox)}


def test_the_button_compares_within_and_leaves_the_controls_as_they_were(app):
    load(app, panel().drop(columns="coast"))
    app.ask("y", ["w"])
    app.set("selectbox", "question.clusters", "state")
    assert "The answer differs within clusters" in app.says("warning")
    at = app.click("Compare within each state")
    assert at.checkbox(key="question.within").value and at.radio(key="question.given.how").value == "others"
    assert "beyond state, z and half" in app.says("subheader") and not at.warning
    app.click("Run")
    assert "There is no evidence" in app.says("info")

    analysis = app.workspace.analysis
    app.enter("question", draft_of(analysis.question))
    assert what_changed(app.workspace, analysis) is None
    app.open("question")
    app.set("checkbox", "question.within", False)
    assert current_question(app.workspace).within == ()


def test_the_button_adds_a_second_cluster_column(app):
    load(app, reading())
    app.ask("y", ["w"])
    app.set("radio", "question.given.how", "none")
    app.set("selectbox", "question.clusters", "reader")
    app.click("Use word as the second cluster column")
    assert current_question(app.workspace).clusters == ("reader", "word")
    app.set("selectbox", "question.clusters", None)
    assert current_question(app.workspace).clusters is None


def test_the_button_makes_a_count_a_rate(app):
    load(app, counts())
    app.ask("cases", ["w"])
    app.click("Use person\\_years as the exposure")
    assert "the rate of cases per unit of person_years beyond z and half" in app.says("subheader")
    assert "Rate ratio" in app.click("Run").table[1].value.columns


@pytest.mark.parametrize("count", [3, 55])
def test_each_one_on_its_own(app, count):
    load(app, genes(count))
    app.open("question")
    app.set("selectbox", "question.response", "y")
    app.set("radio", "question.mode", "separately")
    at = app.click("Run")
    assert isinstance(at.dataframe[0].value, pd.DataFrame) and len(at.dataframe[0].value) == count + 1
    app.set("selectbox", "detail", count - 1)
    assert ("Only the clearest columns" in app.says("markdown")) == (count > 50)

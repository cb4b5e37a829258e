import numpy as np
import pandas as pd
import pytest


@pytest.fixture
def wide(app, monkeypatch):
    monkeypatch.setattr("pages.components.column_menus.MOST_LISTED_WHOLE", 30)
    monkeypatch.setattr("pages.components.column_menus._LISTED_AT_EACH_END", 5)
    genes = pd.DataFrame(np.random.default_rng(0).standard_normal((40, 60)).round(2)).add_prefix("Gene")
    app.upload(genes.to_csv(index=False).encode())
    app.open("question")
    return app


def test_a_wide_tables_menus_are_short_and_reach_every_column(wide):
    assert len(wide.at.multiselect(key="question.tested.picked").options) == 10
    at = wide.set("multiselect", "question.tested.picked", ["gene31", "Gene20:Gene22"])
    assert wide.workspace.work.question.tested.picked == ("Gene31", "Gene20", "Gene21", "Gene22")
    at = wide.set("multiselect", "question.tested.picked", ["Gene31", "ne4"])
    assert at.multiselect(key="question.tested.picked").value == ["Gene31"]
    assert at.multiselect(key="question.tested.picked").options[:3] == ["Gene4", "Gene40", "Gene41"]
    assert 'Found 11 columns with "ne4"' in wide.says("caption")


def test_a_name_that_is_mistyped_loses_nothing(wide):
    for typed in ("gene33", "Gnee34"):
        wide.at.selectbox(key="question.response").options.append(typed)  # AppTest cannot type into a menu
        at = wide.set("selectbox", "question.response", typed)
    assert 'There is no column "Gnee34"' in wide.says("error")
    assert at.selectbox(key="question.response").value == "Gene33"

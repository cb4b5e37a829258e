import numpy as np
import pandas as pd
import pytest

from pages.components import band_editor
from pages.components.board import Edit
from pages.components.current import current_question, what_changed
from pages.components.drafts import draft_of
from pmit_core import band_regions
from pmit_core.report.bands import MEANING


@pytest.fixture
def curves(app):
    """The response goes with a jump from the tenth channel to the eleventh."""
    rng = np.random.default_rng(0)
    x = rng.standard_normal((100, 24)).cumsum(axis=1)
    frame = pd.DataFrame(x, columns=[f"<b>{at}" for at in range(1, 25)])
    frame = frame.assign(y=x[:, 10] - x[:, 9] + 0.3 * rng.standard_normal(100))
    app.upload(frame.to_csv(index=False).encode())
    app.open("question")
    app.set("selectbox", "question.response", "y")
    return app


def test_bands_are_out_of_sight_without_ordered_columns(loaded):
    assert len(loaded.open("question").radio(key="question.mode").options) == 4


def test_a_range_by_name_passes_over_the_response_and_a_bad_one_is_explained(curves):
    curves.set("radio", "question.tested.how", "pattern")
    curves.set("text_input", "question.tested.pattern", "<b>1:<b>2, <b>23:y")
    assert current_question(curves.workspace).tested == ("<b>1", "<b>2", "<b>23", "<b>24")
    curves.set("text_input", "question.tested.pattern", "<b>5:<b>2")
    assert "runs backwards" in curves.says("error")


def test_a_range_can_be_typed_among_picked_columns(curves):
    at = curves.set("multiselect", "question.tested.picked", ["<b>9", "<b>1:<b>3"])
    assert at.multiselect(key="question.tested.picked").value == ["<b>9", "<b>1", "<b>2", "<b>3"]
    at = curves.set("multiselect", "question.tested.picked", ["<b>9", "<b>1:<b>30"])
    assert 'no column "<b>30"' in curves.says("error")
    assert at.multiselect(key="question.tested.picked").value == ["<b>9", "<b>1", "<b>2", "<b>3"]


def test_bands_are_chosen_run_and_taken_up_again(curves, monkeypatch):
    workspace, boards = curves.workspace, []
    monkeypatch.setattr(band_editor, "show_board", lambda *arguments: boards.append(arguments))
    curves.set("radio", "question.mode", "bands")
    assert current_question(workspace).regions == band_regions(workspace.data, "<b>1:<b>24")
    curves.set("radio", "question.scans_channels", False)
    assert "Add a band" in curves.says("info")
    for edit in (Edit(None, (0, 4, 0, 3)), Edit(None, (0, 4, 17, 22)), Edit(0, (0, 4, 8, 12))):
        boards[-1][-1](edit)
        at = curves.open("question")
    assert at.multiselect(key="question.bands").value == ["<b>9:<b>12", "<b>18:<b>22"]
    assert [shape.bounds[2:] for shape in boards[-1][3]] == [(8, 12), (17, 22)]
    curves.click("Run")
    assert "it shows most in <b>9 to <b>12." in curves.says("success")
    assert MEANING in curves.says("markdown")

    curves.enter("question", draft_of(workspace.analysis.question))
    curves.open("question")
    assert what_changed(workspace, workspace.analysis) is None

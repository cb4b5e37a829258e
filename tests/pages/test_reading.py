import io
import sys

import numpy as np
import openpyxl
from streamlit.runtime.scriptrunner import get_script_run_ctx

from pages.components import loading


def untidy_workbook(frame):
    """Ten hidden rows, a checkbox, and a height on each subject's first row."""
    rows = np.arange(len(frame))
    frame = frame.assign(subject=rows // 3, height=np.where(rows % 3, None, 150 + rows % 41))
    book = openpyxl.Workbook()
    book.active.append([*frame, "smokes"])
    for number, row in enumerate(frame.itertuples(index=False)):
        book.active.append([*row, "x" if number % 7 < 3 else None])
        book.active.row_dimensions[number + 2].hidden = number >= len(frame) - 10
    book.save(content := io.BytesIO())
    return content.getvalue()


def test_doubts_are_settled_on_the_data_page_and_can_be_undone(app, frame):
    app.upload(untidy_workbook(frame), "a.xlsx")
    first = app.workspace.data.fingerprint
    assert len(app.at.warning) == 3
    for label in ("Skip the hidden rows", "Read an empty cell as not ticked", "Carry each value"):
        app.click(label)
    table = app.workspace.data
    assert (len(app.at.warning), table.frame[["height", "smokes"]].count().tolist()) == (0, [140, 140])
    app.click("Forget my rules for empty cells")
    app.set("selectbox", "read.hidden_rows", None)
    assert (app.workspace.data.fingerprint, len(app.at.warning)) == (first, 3)


def test_a_cure_on_the_question_page_keeps_the_question(app, frame):
    app.upload(frame.assign(dose=frame["dose"].map("{} mg".format)).to_csv(index=False).encode())
    app.ask("growth", ["dose"])
    app.click("Read the numbers without the unit")
    assert app.workspace.data.frame["dose"].tolist() == frame["dose"].tolist()
    assert (app.workspace.work.question.tested.picked, len(app.at.error)) == (("dose",), 0)


def test_the_order_of_dates_is_asked_when_they_become_numbers(app):
    app.upload(b"seen,y\n01/02/2020,1.5\n05/03/2020,2.5\n04/01/2020,0.5\n")
    app.click("Set the type")
    app.click("Read dates as month")
    assert app.workspace.data.frame["seen"].tolist() == [18263, 18385, 18353]


def test_a_click_while_a_new_server_loads_its_libraries_does_not_lose_the_upload(app, frame, monkeypatch):
    class Interrupted:
        """A module during whose import the user clicks, which makes Streamlit stop the run."""

        @property
        def take_upload(self):
            get_script_run_ctx().script_requests.request_stop()
            return loading.take_upload

    monkeypatch.setitem(sys.modules, loading.__name__, Interrupted())
    app.at.file_uploader[0].set_value(("growth.csv", frame.to_csv(index=False).encode(), "text/csv")).run()
    assert app.workspace.name == "growth.csv"


def test_a_remedy_is_a_button_and_no_flag_and_keeps_the_rules_for_other_columns(app, frame):
    coded = frame.assign(age=frame["age"].mask(frame.index % 20 == 0, 999))
    app.upload(coded.to_csv(index=False).encode())
    loading.read_with(app.workspace, {"missing_codes": {"dose": ("-1",)}})
    app.open("data")
    assert "999" in app.says("warning")
    assert "--" not in app.says("warning")
    app.click("Mark those cells as missing")
    assert set(app.workspace.data.options.missing_codes) == {"age", "dose"}

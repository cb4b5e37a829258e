import io
import os
import subprocess
import sys
from html.parser import HTMLParser

import openpyxl
import pandas as pd
import pytest

from pmit_core import Group, Question, ReadOptions, Settings, XGBoost, analyse, load_example, read_table
from pmit_core.data.images import paper_regions
from pmit_core.report import tables, wording
from pmit_core.report.document import html_report
from pmit_core.report.methods import methods_paragraph, references
from pmit_core.report.panels import detail_panels, overview_panels
from pmit_core.report.script import python_script
from pmit_core.storage import run_list


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.links, self.text = set(), [], ""
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data * (self.lasttag != "script")


def test_report_is_self_contained_and_keeps_text_as_text(hostile_analysis, hostile_frame):
    page = Page(html_report(hostile_analysis, run_list.record(hostile_analysis)))
    assert "img" not in page.tags
    assert page.links == []
    for expected in (
        *hostile_frame.columns,
        *methods_paragraph(hostile_analysis).split("\n\n"),
        *references(hostile_analysis),
        "Table 1. Characteristics of the 150 rows analysed",
        "splits = 3",
    ):
        assert expected in page.text


def test_plots_escape_tags(hostile_analysis):
    panels = [
        *overview_panels(hostile_analysis),
        *detail_panels(hostile_analysis, 0),
        *detail_panels(hostile_analysis, 1),
    ]
    labels = [str(panel.figure.to_dict()) for panel in panels]
    assert sum("&lt;img src=x&gt;" in label for label in labels) == 5
    assert not any("<img" in label for label in labels)


def test_spreadsheets_hold_no_formula(hostile_analysis):
    assert pd.read_csv(io.BytesIO(tables.as_csv(tables.results_table(hostile_analysis))))["Tested"][0] == "'=SUM(A1)"
    book = openpyxl.load_workbook(io.BytesIO(tables.as_excel(hostile_analysis)))
    assert {cell.data_type for sheet in book for row in sheet for cell in row} == {"s", "n"}
    assert book["Results"]["A2"].value == "=SUM(A1)"
    assert "=SUM(A1), n (%)" in [cell.value for cell in book["Characteristics"]["A"]]
    assert [cell.value for cell in book["Rows"][3]] == ["Analysed", "150"]
    assert [cell.value for cell in book["Variables"][2]] == ["=SUM(A1)", "tested"]
    assert book["Results"]["C2"].value == pytest.approx(hostile_analysis.results[0].test.pvalue)


def run_script(analysis, folder, **environment):
    """As on a computer with one core, where it starts no workers."""
    (folder / "again.py").write_text(python_script(analysis), "utf-8")
    environment = os.environ | {"LOKY_MAX_CPU_COUNT": "1"} | environment
    return subprocess.check_output([sys.executable, "again.py"], cwd=folder, env=environment)


def assert_script_reproduces(analysis, folder):
    printed = run_script(analysis, folder, PYTHONUTF8="1").decode().replace("\r\n", "\n")
    assert "differ" not in printed
    for result in analysis.results:
        effect = result.effect
        assert f"{result.name} p: {result.test.pvalue} pGMC: {effect.estimate} {effect.low} {effect.high}\n" in printed


def test_script_reproduces_a_table_exactly(hostile_frame, tmp_path):
    hostile_frame.to_csv(tmp_path / "it's.csv", index=False, sep=";", decimal=",")
    table = read_table(tmp_path / "it's.csv", ReadOptions(column_types={"=SUM(A1)": "category"}))
    question = Question("**a**", groups=[Group("'''\nimport os", ('"); import os', "$x$"))])
    settings = Settings(learner="xgboost", xgboost=XGBoost(rounds=20), splits=2, seed=9, tau=0.5, xi="formula")
    assert_script_reproduces(analyse(table, question, settings), tmp_path)


def test_script_survives_a_console_that_lacks_its_letters(frame, tmp_path):
    frame.rename(columns={"dose": "τ"}).to_csv(tmp_path / "a.csv", index=False)
    analysis = analyse(read_table(tmp_path / "a.csv"), Question("growth", "τ"), Settings(splits=1), n_jobs=1)
    assert run_script(analysis, tmp_path, PYTHONIOENCODING="cp1252").startswith(b"? p:")


def test_script_reproduces_an_image_example(tmp_path):
    faces = load_example("drawn faces")
    question = Question("age", regions=paper_regions(faces.original_size)[:1])
    assert_script_reproduces(analyse(faces, question, Settings(learner="pixels", splits=1)), tmp_path)


@pytest.mark.parametrize(
    ("pvalue", "text"), [(1e-9, "p < 0.0001"), (0.00123, "p = 0.0012"), (0.0504, "p = 0.0504"), (0.5, "p = 0.50")]
)
def test_pvalue_text(pvalue, text):
    assert wording.pvalue_text(pvalue) == text

"""The Word document, read back as Word would read it."""

import html
import io
import re
from dataclasses import replace
from pathlib import Path

import docx
import numpy as np
import pandas as pd
import pytest
from PIL import Image

from pmit_core import Group, Question, Settings, analyse, open_analysis
from pmit_core.cli import main
from pmit_core.notices import Notice
from pmit_core.report.document import html_report
from pmit_core.report.manuscript import Exhibit, Heading, Paragraph, manuscript
from pmit_core.report.methods import methods_paragraph
from pmit_core.report.printed import pages
from pmit_core.report.printed.drawing import Drawing
from pmit_core.report.word import word_report
from pmit_core.storage.saved import pack, unpack

QUICK = Settings(learner="linear", splits=1)
FIXTURES = sorted((Path(__file__).parents[1] / "storage" / "fixtures").glob("*.pmit"))


@pytest.fixture
def undrawn(monkeypatch):
    """Drawing takes most of the time, and has tests of its own."""
    Image.new("L", (1, 1)).save(dot := io.BytesIO(), "PNG")
    monkeypatch.setattr(pages, "draw", lambda *_: Drawing(dot.getvalue(), ""))


@pytest.fixture
def unplotted(monkeypatch):
    monkeypatch.setattr("pmit_core.report.manuscript.detail_panels", lambda *_: [])


def texts(content):
    """Of every paragraph, also in the tables, in order."""
    body = docx.Document(io.BytesIO(content)).element.body
    found = ("".join(run.text for run in paragraph.xpath(".//w:r")) for paragraph in body.xpath(".//w:p"))
    return [" ".join(text.split()) for text in found if text.strip()]


def words(analysis):
    blocks = [block for block in manuscript(analysis, []) if not isinstance(block, Exhibit)]
    return [block.text for block in blocks if not (isinstance(block, Paragraph) and block.kind == "code")]


def test_the_command_writes_a_journals_tables_and_figures(frame, tmp_path):
    name = "剂量 $x$ <b>"
    frame.rename(columns={"dose": name}).to_csv(tmp_path / "a.csv", index=False)
    flags = ["--response", "growth", "--test", name, "--learner", "linear", "--splits", "2", "--jobs", "1"]
    assert main(["run", str(tmp_path / "a.csv"), *flags, "--report", str(tmp_path / "a.DOCX")]) == 0
    document = docx.Document(str(tmp_path / "a.DOCX"))
    headings = [one.text for one in document.paragraphs if one.style.name == "Heading 1"]
    assert headings == ["Summary", "Methods", "Results", "References", "Appendix"]
    assert name in document.paragraphs[0].text
    for table in document.tables:
        assert len(table._tbl.xpath("w:tr[1]/w:trPr/w:tblHeader")) == 1
        rules = table._tbl.xpath(".//w:tblBorders/* | .//w:tcBorders/*")
        assert {rule.tag.rpartition("}")[2] for rule in rules} == {"top", "bottom"}
    labels = [
        found[0] for text in texts((tmp_path / "a.DOCX").read_bytes()) if (found := re.match(r"\w+ A?\d\.", text))
    ]
    assert labels[:6] == ["Table 1.", "Table 2.", "Table 3.", "Table 4.", "Figure 1.", "Figure A1."]
    assert len(document.inline_shapes) == sum(label.startswith("Figure") for label in labels)
    for shape in document.inline_shapes:
        image = document.part.related_parts[shape._inline.xpath(".//a:blip/@r:embed")[0]].image
        assert (image.horz_dpi, round(image.px_width / shape.width.inches)) == (300, 300)


def test_a_reopened_analysis_has_the_same_words_and_tables(hostile_analysis, undrawn, unplotted):
    reopened = unpack(pack(hostile_analysis, methods_paragraph(hostile_analysis), []))
    assert texts(word_report(reopened, [])) == texts(word_report(hostile_analysis, []))


def test_word_and_html_say_the_same(hostile_analysis, undrawn, unplotted):
    in_word = texts(word_report(hostile_analysis, []))
    body = html_report(hostile_analysis, []).rpartition("<body>")[2]
    in_html = html.unescape(re.sub(r"<script.*?</script>|<[^>]*>", " ", body, flags=re.DOTALL))
    assert " ".join(in_word).split() == in_html.split()


def test_what_xml_cannot_hold_is_replaced(hostile_analysis, undrawn, unplotted):
    data = replace(hostile_analysis.data, name="a\x00b\x0bc\udc80&amp;")
    wordings = tuple(replace(one, name="\x1b" + "long " * 60) for one in hostile_analysis.wordings)
    found = texts(word_report(replace(hostile_analysis, data=data, wordings=wordings), []))
    assert "a\ufffdb\ufffdc\ufffd&amp;" in found[1]


@pytest.mark.parametrize("path", FIXTURES, ids=lambda path: path.stem)
def test_every_released_format_gives_a_document(path, undrawn, unplotted):
    saved = open_analysis(path)
    found = " ".join(texts(word_report(saved, saved.runs)))
    messages = [one.statement for result in saved.results for one in result.warnings if one.code != "rows_dropped"]
    assert [text for text in (*saved.methods.split("\n\n"), saved.runs[0].when, *messages) if text not in found] == []
    assert f"we analysed {'all of them' if saved.rows_used == saved.data.rows else saved.rows_used}." in found


@pytest.mark.parametrize(("count", "in_appendix"), [(20, False), (250, True)])
def test_every_control_is_named(frame, count, in_appendix, unplotted):
    genes = pd.DataFrame(np.random.default_rng(0).normal(size=(150, count))).add_prefix("gene ")
    live = analyse(frame[["growth", "dose"]].join(genes), Question("growth", "dose"), QUICK, n_jobs=1)
    analysis = unpack(pack(live, methods_paragraph(live), []))
    assert (f"controlling for the {count} controls listed in the appendix" in analysis.methods) == in_appendix
    assert (", ".join(genes.columns[:-1]) + f" and {genes.columns[-1]}" in analysis.methods) != in_appendix
    found = " ".join(words(analysis))
    assert ", ".join(genes.columns[:-1]) in found and genes.columns[-1] in found
    assert not re.search(r"and \d+ more", found)


def test_large_groups_are_listed_in_the_appendix(frame, unplotted):
    genes = pd.DataFrame(np.random.default_rng(0).normal(size=(150, 210))).add_prefix("gene ")
    groups = [Group("first", tuple(genes)[:205]), Group("last", tuple(genes)[205:])]
    analysis = analyse(frame[["growth"]].join(genes), Question("growth", groups=groups), QUICK, n_jobs=1)
    assert "each of the 2 groups listed in the appendix" in methods_paragraph(analysis)
    assert words(analysis).count(", ".join(groups[1].columns)) == 1


@pytest.mark.parametrize(("found", "discussed"), [(0, 1), (1, 1), (4, 4), (24, 5)])
def test_of_many_hypotheses_all_are_in_the_table_and_the_clearest_findings_are_discussed(
    hostile_analysis, found, discussed, unplotted
):
    one = hostile_analysis.results[0]
    results = [
        replace(one, name=f"x{at}", significant=24 - at < found, test=replace(one.test, pvalue=0.5**at))
        for at in range(25)
    ]
    wordings = [replace(hostile_analysis.wordings[0], name=result.name) for result in results]
    blocks = manuscript(replace(hostile_analysis, results=results, wordings=wordings), [])
    names = [f"x{at}" for at in reversed(range(25))]
    [table] = [one.content for one in blocks if isinstance(one, Exhibit) and one.content.title.startswith("Tests of")]
    assert table.frame["Tested"].tolist() == names
    assert blocks[0].text.startswith("Which of 25 variables")
    leads = [one.lead.strip(".: ") for one in blocks if isinstance(one, Paragraph)]
    assert [lead for lead in leads if lead in names] == names[:discussed]


@pytest.mark.parametrize(("each", "section"), [(1, "Summary"), (3, "Warnings")])
def test_every_warning_is_there_and_the_summary_says_so(hostile_analysis, each, section, unplotted):
    results = [
        replace(result, warnings=tuple(Notice.verbatim("few_rows", f"Doubt {at}.{n}") for n in range(each)))
        for at, result in enumerate(hostile_analysis.results)
    ]
    sections = {}
    for block in manuscript(replace(hostile_analysis, results=results), []):
        if isinstance(block, Heading):
            current = sections.setdefault(block.text, [])
        elif isinstance(block, Paragraph) and block.kind == "warning":
            current.append(f"{block.lead} {block.text}")
    assert "Hangs on a few observations" in sections["Summary"][0]
    assert len(sections[section]) == each * len(results)
    assert sections[section][0] == "Warning: Hangs on a few observations (=SUM(A1)). Doubt 0.0"

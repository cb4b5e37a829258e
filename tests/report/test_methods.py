"""The methods paragraph, and the sentence where the tests disagree, say only what was computed."""

import re
from dataclasses import replace
from pathlib import Path

import pytest

from pmit_core import ImageOptions, Question, Settings, analyse
from pmit_core.report import two_tests
from pmit_core.report.manuscript import Exhibit, manuscript
from pmit_core.report.methods import methods_paragraph, references

POOLED_DECIDES = "Conclusions rest on the software's pooled score test"
PMIT_DECIDES = "Conclusions rest on the partial mean independence test (pMIT;"


NAME = r"[A-ZŠ][a-zäöüá]+"


def cited(text):
    """Each citation's first author and year."""
    authors = rf"\b(?<!-)({NAME})(?:(?:, | and ){NAME})*(?: and others| et al\.|'s)?"
    found = re.findall(rf"{authors}(?:,? (\d{{4}})[);,]| \((\d{{4}})\))", " ".join(text.split()))
    return {(author, plain or bracketed) for author, plain, bracketed in found}


def cited_as(entries):
    return {re.match(rf"({NAME}).*?\((\d{{4}})\)", entry).groups() for entry in entries}


def run(frame, tested="dose", question=None, **settings):
    return analyse(frame, Question("growth", tested, **question or {}), Settings(**settings))


@pytest.mark.parametrize(
    ("settings", "said", "unsaid"),
    [
        ({}, [POOLED_DECIDES, "Shah and Peters", "4 rounds", "10 splits combined by Cauchy's rule", "repairs"], []),
        ({"splits": 1}, [POOLED_DECIDES, "on 1 split."], ["Cauchy"]),
        ({"combine": "quantile", "tau": 0}, [PMIT_DECIDES, "quantile rule", "without power"], ["the enhancement"]),
        ({"learner": "xgboost", "splits": 3}, ["2 rounds", "by the same learner without the additive start"], []),
        ({"protocol": "paper"}, [PMIT_DECIDES, "published procedure", "formula"], ["early stopping", "repairs"]),
        ({"protocol": "paper", "learner": "xgboost", "splits": 2}, ["early stopping", "for which"], ["additive"]),
    ],
    ids=str,
)
def test_each_setting(frame, settings, said, unsaid):
    paragraph = methods_paragraph(analysis := run(frame, **settings))
    assert cited(paragraph) == cited_as(references(analysis))
    assert [words for words in said if words not in paragraph] == []
    assert [words for words in unsaid if words in paragraph] == []


def test_it_names_w_and_z(frame):
    assert "on dose and noise (tested together), controlling for age and site," in methods_paragraph(
        run(frame, ("dose", "noise"))
    )


def test_it_does_not_claim_pmit_where_that_does_not_apply(frame):
    paragraph = methods_paragraph(run(frame, question={"target": "spread"}, combine="cauchy"))
    assert POOLED_DECIDES in paragraph
    assert "(pMIT) is for one unweighted mean, and was not computed" in paragraph
    assert "Cauchy" not in paragraph


def test_only_a_cross_fitted_effect_size_is_called_so(frame):
    ours = methods_paragraph(run(frame))
    assert "cross-fitted" not in ours
    assert "adjusted partial R²" in ours
    assert "The upper limits hold for a line and a bend in every tested number" in ours
    published = run(frame, protocol="paper")
    [result] = published.results
    errors = result.effect.predictions
    assert result.effect.estimate == pytest.approx(1 - sum(errors.full_errors**2) / sum(errors.control_errors**2))
    assert "estimated from the cross-fitted errors" in methods_paragraph(published)


@pytest.mark.parametrize(
    ("pooled", "pmit", "row", "reason"),
    [
        (0.01, 0.01, {}, None),
        (0.01, 0.2, {}, "learns it from 120 rows and then tests it on only 30 at a time"),
        (0.2, 0.01, {"split_noise": 7.0, "statistic": 7.0}, "the luck of how the rows were split"),
        (0.2, 0.01, {"split_noise": 0.0, "statistic": 7.0}, "follows its strongest splits"),
    ],
)
def test_why_the_tests_disagree(frame, pooled, pmit, row, reason):
    analysis = run(frame, learner="linear")
    [result] = analysis.results
    rows = tuple(replace(one, **row) for one in result.test.pmit.rows)
    test = replace(
        result.test,
        pooled=replace(result.test.pooled, pvalue=pooled),
        pmit=replace(result.test.pmit, pvalue=pmit, rows=rows),
    )
    remark = two_tests.remark(replace(analysis, results=[replace(result, test=test)]), 0)
    assert remark is None if reason is None else reason in remark


def test_aligned_faces_cite_the_finder_and_the_mean_face(frame):
    analysis = run(frame, splits=1)
    aligned = replace(analysis, data=replace(analysis.data, image_options=ImageOptions(align="faces")))
    assert cited(methods_paragraph(aligned)) == cited_as(references(aligned))
    assert cited_as(references(aligned)) - cited_as(references(analysis)) == {
        ("Bazarevsky", "2019"),
        ("Kärkkäinen", "2021"),
    }


def test_the_main_text_and_the_appendix_each_list_the_works_that_they_cite(frame):
    blocks = [block for block in manuscript(run(frame, splits=2), []) if not isinstance(block, Exhibit)]
    start = [block.text for block in blocks].index("Appendix")
    for part in (blocks[:start], blocks):
        listed = [block.text for block in part if getattr(block, "kind", "") == "reference"]
        assert cited(" ".join(block.text for block in part if block.text not in listed)) == cited_as(listed)


def test_the_docs_list_the_works_that_they_cite_and_no_others():
    pages = [page.read_text("utf-8").partition("## References") for page in Path(__file__).parents[2].glob("docs/*.md")]
    listed = cited_as(entry for *_, entries in pages for entry in re.findall(r"^- (.*)", entries, re.MULTILINE))
    assert {work for text, *_ in pages for work in cited(text)} == listed

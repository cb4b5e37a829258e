"""Each column on its own: in full for a few, and as a screen for many."""

import io

import docx
import numpy as np
import pandas as pd
import pytest

from pmit_core import Group, InputError, Question, Settings, analyse, open_analysis, save_analysis
from pmit_core.analysis.planning import make_plan
from pmit_core.data.tables import table_from_frame
from pmit_core.inference.fits import rounds
from pmit_core.report.document import report_named
from pmit_core.report.methods import methods_paragraph
from pmit_core.report.panels import overview_panels
from pmit_core.report.tables import as_excel, as_json, overview_table
from pmit_core.report.text import as_text

SETTINGS = Settings("linear", splits=2)


def genes(count):
    """The first 12 are near copies of one cause of y, and every second one of those falls with it."""
    rng = np.random.default_rng(0)
    cause, age, error = rng.normal(size=(3, 100))
    x = rng.normal(size=(100, count))
    x[:, :12] = (cause[:, None] + 0.3 * x[:, :12]) * (-1) ** np.arange(min(count, 12))
    return pd.DataFrame(x).add_prefix("gene").assign(y=cause + age + error, age=age)


def run(frame, question, settings=SETTINGS):
    return analyse(frame, question, settings, n_jobs=1)


@pytest.fixture(scope="module")
def screened():
    frame = genes(60)
    frame.loc[:29, "gene59"] = frame.loc[:9, "gene0"] = np.nan
    return frame, run(frame, Question("y", given="age", separately=True), Settings(splits=2))


def test_each_result_is_that_of_the_column_alone_and_h_is_fitted_once(monkeypatch):
    frame, fits, fit = genes(3), [], rounds.cross_fit
    monkeypatch.setattr(
        rounds, "cross_fit", lambda *given, **more: fits.append((given[1].shape[1], more)) or fit(*given, **more)
    )
    analysis = run(frame, Question("y", given="age", separately=True))
    assert sum(width == 1 and not more["is_residual"] for width, more in fits) == 1
    assert analysis.sentence.endswith("on its own, tell us anything about the mean of y beyond age?")
    for result in analysis.results:
        assert result.significant and result.test == run(frame, Question("y", result.name, "age")).results[0].test
    assert sum(one.significant for one in run(frame, Question("y", given="age", each=True)).results) < 2


def test_groups_can_be_tested_on_their_own():
    frame, groups = genes(3), [Group("one", ("gene0", "gene1")), Group("other", "gene2")]
    first, _ = run(frame, Question("y", given="age", groups=groups, separately=True)).results
    assert first.test.pvalue == run(frame, Question("y", ("gene0", "gene1"), "age")).results[0].test.pvalue


def test_a_screen_finds_all_the_copies_with_their_directions(screened):
    frame, analysis = screened
    assert [result.significant for result in analysis.results] == [True] * 12 + [False] * 48
    assert sum(not result.is_screened for result in analysis.results) == 10
    assert all(bool(result.contrasts) != result.is_screened for result in analysis.results)
    assert list(np.sign([result.correlation for result in analysis.results[:12]])) == [1, -1] * 6
    for result in [one for one in analysis.results if one.is_screened][:4]:
        [alone] = run(frame, Question("y", result.name, "age"), Settings(splits=1)).results
        assert np.log(result.test.pvalue) == pytest.approx(np.log(alone.test.pvalue), rel=0.15, abs=0.15)
        assert result.effect.estimate == pytest.approx(alone.effect.estimate, abs=0.02)


def test_a_column_with_gaps_costs_the_others_no_rows(screened):
    _, analysis = screened
    assert analysis.rows_used == 100
    assert {one.name: one.rows_used for one in analysis.results if one.rows_used} == {"gene0": 90, "gene59": 70}
    assert sorted(overview_table(analysis)["Rows"])[:3] == [70, 90, 100]


def test_a_screen_is_reported_briefly_and_saved_whole(screened, tmp_path):
    _, analysis = screened
    assert "12 of the 60 variables tell us something about the mean of y beyond age" in as_text(analysis)
    assert len(as_text(analysis).splitlines()) < 45
    assert "each of 60 variables on its own, controlling for age" in methods_paragraph(analysis)
    [panel] = overview_panels(analysis)
    assert len(panel.figure.data[-1].x) == 12 and panel.figure.layout.xaxis.title.text == "Partial correlation"
    document = docx.Document(io.BytesIO(report_named("screen.docx", analysis, [])))
    assert max(len(table.rows) for table in document.tables) == 51
    assert len(pd.read_excel(io.BytesIO(as_excel(analysis)), engine="openpyxl")) == 60
    save_analysis(analysis, tmp_path / "screen.pmit")
    assert as_json(open_analysis(tmp_path / "screen.pmit")) == as_json(analysis)


def test_constant_and_nearly_empty_columns_are_passed_over():
    frame = genes(3).assign(flat=1.0, rare=[1.0, 2.0] * 5 + [np.nan] * 90)
    plan = make_plan(table_from_frame(frame), Question("y", ("gene0", "flat", "rare"), (), separately=True), SETTINGS)
    assert [wording.name for wording in plan.wordings] == ["gene0"]
    assert "Not tested, since too few rows have a value: rare." in plan.notes


@pytest.mark.parametrize(
    ("target", "settings", "message"),
    [(0.5, {}, "a quantile"), ("mean", {"combine": "cauchy"}, "defaults"), ("mean", {"missing": "fill"}, "impute")],
)
def test_what_a_screen_cannot_do_is_refused(screened, target, settings, message):
    question = Question("y", given="age", separately=True, target=target)
    with pytest.raises(InputError, match=message):
        make_plan(table_from_frame(screened[0]), question, Settings(**settings))

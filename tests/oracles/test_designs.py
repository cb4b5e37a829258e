"""Panels, matched sets, rates and crossed clusters on public studies, against the answers in designs_from_r.json."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from pmit_core import Question, Settings, analyse, open_analysis, save_analysis
from pmit_core.report.cautions import standing
from pmit_core.report.methods import methods_paragraph
from pmit_core.report.tables import as_json
from pmit_core.report.text import as_text

R = json.loads(Path(__file__).with_name("designs_from_r.json").read_text("utf-8"))


def run(table, question):
    return analyse(pd.DataFrame(R[table]), question, Settings(splits=5), n_jobs=1)


def figures(terms):
    return np.array([(one.estimate, one.low, one.high) for one in terms])


def test_the_beer_tax_within_states():
    analysis = run("roads", Question("deaths", "beertax", "state", clusters="state", time="year"))
    [result] = analysis.results
    assert figures(result.usual_model.terms) == pytest.approx(np.array(R["within"]), abs=1e-4)
    assert figures([result.contrasts[0].per_unit]) == pytest.approx(np.array([[-0.64, -1.42, 0.14]]), abs=0.05)
    assert result.contrasts[0].unadjusted.estimate > 0
    assert not result.significant and [one.code for one in result.warnings] == ["little_within"]
    assert "compared only within the same state (fixed effects)" in methods_paragraph(analysis)


def test_the_beer_tax_across_states_is_in_doubt_and_offers_the_comparison_within():
    [result] = run("roads", Question("deaths", "beertax", (), clusters="state", time="year")).results
    [warning] = result.warnings
    assert standing(result) == "doubtful" and warning.code == "within_differs"
    assert [remedy.within for remedy in warning.remedies] == ["state"]


def test_a_rate_within_states():
    question = Question("fatal", "beertax", "state", clusters="state", time="year", exposure="pop")
    assert figures(run("roads", question).results[0].model_ratios) == pytest.approx(
        np.array(R["within_rates"]), rel=1e-4
    )


def test_matched_sets_give_the_conditional_odds_ratio_and_no_risk(tmp_path):
    analysis = run("sets", Question("case", "induced", ("spontaneous", "stratum"), clusters="stratum"))
    [result] = analysis.results
    assert figures(result.model_ratios) == pytest.approx(np.array(R["conditional"]), rel=1e-3)
    assert result.usual_model.pvalue == pytest.approx(R["conditional_pvalue"], rel=0.01)
    assert standing(result) == "evidence" and result.test.pvalue_pmit < 0.01
    assert not result.contrasts and not result.profiles and not result.sensitivity
    assert "odds ratio is 4.09 per unit of induced (95% interval 2.02 to 8.30)" in as_text(analysis)
    save_analysis(analysis, tmp_path / "sets.pmit")
    assert as_text(open_analysis(tmp_path / "sets.pmit")) == as_text(analysis)


@pytest.mark.parametrize("clusters", [None, "stratum"])
def test_matched_sets_that_were_not_stated_are_recognised(clusters):
    [result] = run("sets", Question("case", "induced", "spontaneous", clusters=clusters)).results
    assert [(one.code, one.remedies[0].within) for one in result.warnings] == [("looks_matched", "stratum")]


def test_claims_per_holder():
    analysis = run("claims", Question("Claims", "District", ("Group", "Age"), exposure="Holders"))
    [result], [entry] = analysis.results, as_json(analysis)["results"]
    assert figures(result.model_ratios) == pytest.approx(np.array(R["rates"]), rel=1e-4)
    assert result.significant and result.test.pvalue_pmit is not None
    assert 0 < result.contrasts[2].low < 0.03 < result.contrasts[2].high < 0.06  # The overall rate is 0.135.
    assert entry["usual_model"]["name"] == "Poisson regression with an offset"
    assert entry["usual_model"]["terms"][2]["estimate"] == pytest.approx(np.log(R["rates"][2][0]), rel=1e-4)


def test_claims_without_their_exposure_suggest_it():
    [result] = run("claims", Question("Claims", "District", ("Group", "Age"))).results
    assert [(one.code, one.remedies[0].exposure) for one in result.warnings] == [("looks_like_rate", "Holders")]


def test_two_way_clustered_errors():
    analysis = run("firms", Question("y", "x", (), clusters=("firm", "year")))
    assert figures(analysis.results[0].usual_model.terms) == pytest.approx(np.array(R["crossed"]), rel=1e-4)
    assert "two-way cluster-robust errors" in as_text(analysis)


def test_ordinal_odds_ratios():
    [result] = run("firms", Question("grade", "x", "year")).results
    assert figures(result.model_ratios) == pytest.approx(np.array(R["ordinal"]), rel=1e-3)

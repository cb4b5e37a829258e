from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from pmit_core import InputError, Question, Settings, analyse, open_analysis, pgmc, pmit, save_analysis
from pmit_core.analysis.planning import make_plan
from pmit_core.analysis.planning.roles import mended
from pmit_core.data.tables import table_from_frame
from pmit_core.inference.fits import rounds
from pmit_core.report.cautions import standing
from pmit_core.report.methods import methods_paragraph
from pmit_core.report.tables import as_json

QUESTION = Question("y", "w")


def study(seed=0, rows=400, effect=0.0, share=0.25):
    """W is closely tied to the control a, so filling a's gaps with its mean gives p < 1e-6."""
    rng = np.random.default_rng(seed)
    z, (noise, error) = rng.standard_normal((rows, 3)), rng.standard_normal((2, rows))
    w = z[:, 0] + 0.5 * noise
    y = 2 * z[:, 0] + z[:, 1] + effect * w + error
    z[rng.random(z.shape) < share] = np.nan
    return pd.DataFrame({"y": y, "w": w, "a": z[:, 0], "b": z[:, 1], "c": z[:, 2]})


def planned(frame, question=QUESTION, **settings):
    return make_plan(table_from_frame(frame), question, Settings(**settings))


def codes(plan):
    return {notice.code: notice.message for notice in plan.notices}


@pytest.fixture(scope="module")
def imputed():
    return analyse(study(effect=0.6), QUESTION, Settings(missing="fill", splits=3), n_jobs=1)


@pytest.mark.parametrize("missing", ["auto", "fill"])
def test_gaps_in_a_control_are_no_finding(missing):
    frame = study()
    test = pmit(frame["y"], frame["w"], frame[["a", "b", "c"]], missing=missing, splits=3, n_jobs=1)
    assert min(test.pvalue_pooled, test.pvalue_pmit) > 0.05


def test_imputation_recovers_the_effect_with_intervals_between_the_whole_tables_and_the_complete_rows(imputed):
    [result] = imputed.results
    others = (study(effect=0.6, share=0), study(effect=0.6))
    whole, complete = (analyse(frame, QUESTION, n_jobs=1).results[0] for frame in others)

    def slope(one):
        [contrast] = one.contrasts
        return np.array([contrast.low, contrast.high]) / (float(contrast.upper) - float(contrast.lower))

    assert slope(result)[0] < 0.6 < slope(result)[1]
    assert np.ptp(slope(whole)) < np.ptp(slope(result)) < np.ptp(slope(complete))
    assert result.effect.low < 0.09 / 1.09 < result.effect.high
    assert result.test.pvalue < 0.001


def test_the_result_the_paragraph_and_the_saved_file_say_what_was_done(imputed, tmp_path):
    gaps = study().isna()
    assert f"{gaps.sum().sum()} missing values in {gaps.any(axis=1).sum()} observations" in methods_paragraph(imputed)
    assert as_json(imputed)["imputation"]["columns"] == ("a", "b", "c")
    save_analysis(imputed, tmp_path / "a.pmit")
    assert as_json(open_analysis(tmp_path / "a.pmit")) == as_json(imputed)


def test_the_rows_at_each_stage():
    frame = study(rows=100, share=0)
    frame.loc[:4, "y"], frame.loc[3:11, "w"], frame.loc[10:29, "a"], frame.loc[25:34, "b"] = [np.nan] * 4
    costs = planned(frame).encoded.missing.costs
    assert [(one.name, one.missing, one.regained) for one in costs] == [("a", 20, 13), ("b", 10, 5), ("w", 7, 5)]
    analysis = analyse(frame, QUESTION, Settings(splits=1), n_jobs=1)
    assert [(one["dropped"], one["left"]) for one in as_json(analysis)["rows_dropped"]] == [(5, 95), (7, 88), (23, 65)]
    assert (
        "Of 100 observations, we excluded 5 with no response, leaving 95; then 7 with no w, leaving 88; then 23 with "
        "gaps in a, b, leaving 65." in methods_paragraph(analysis)
    )


def test_a_single_tested_column_is_never_imputed():
    frame = study(share=0)
    frame.loc[:99, "w"] = np.nan
    plan = planned(frame, missing="fill")
    assert (len(plan.row_numbers), plan.encoded.imputation) == (300, None)


def test_wide_data_without_a_complete_row_is_imputed_by_default():
    rng = np.random.default_rng(1)
    w, z = rng.standard_normal((80, 100)), rng.standard_normal(80)
    y = z + 1.5 * w[:, 7] + rng.standard_normal(80)
    w[rng.random(w.shape) < 0.08] = np.nan
    assert np.isnan(w).any(axis=1).all()
    effect = pgmc(y, w, z, n_jobs=1)
    assert effect.low > 0.1
    assert "Only 0 rows would be complete" in next(
        one.message for one in effect.warnings if one.code == "values_filled"
    )
    with pytest.raises(InputError, match="Too few rows: 0") as refusal:
        pmit(y, w, z, missing="drop")
    assert [remedy.missing for remedy in refusal.value.remedies] == ["fill"]


@pytest.mark.parametrize(
    "changes",
    [
        {"response": "grade"},
        {"response": "days", "event": "died"},
        {"response": "scatter", "target": "spread"},
        {"response": "y", "weights": "pweight", "clusters": "litter"},
        {"response": "y", "time": "day"},
        {"response": "y", "tested": ("w", "site", "b"), "given": ("a",), "each": True},
    ],
    ids=str,
)
def test_every_kind_of_question_can_be_imputed(changes, monkeypatch):
    monkeypatch.setattr("pmit_core.analysis.planning.encoding.encoded.IMPUTATIONS", 2)  # More would take the same path.
    frame, rng = study(rows=240, effect=4, share=0.1), np.random.default_rng(2)
    frame = frame.assign(
        grade=pd.cut(frame["y"], [-99, -2, 2, 99], labels=["u", "v", "x"]).astype(str),
        scatter=np.exp(frame["w"]) * rng.standard_normal(240),
        days=np.exp(frame["y"] / 5),
        died=rng.random(240) < 0.8,
        pweight=rng.uniform(1, 2, 240),
        litter=np.arange(240) // 2,
        day=np.arange(240.0),
        site=rng.choice(np.array(["n", "s", "e", None]), 240),
    )
    question = replace(Question("y", "w", ("a", "site")), **changes)
    analysis = analyse(frame, question, Settings(missing="fill", splits=1, learner="linear"), n_jobs=1)
    assert analysis.data.imputation.copies == 2
    assert analysis.rows_used == 240
    assert analysis.results[0].test.pvalue < 0.01
    assert analysis.results[0].contrasts


def test_the_papers_protocol_and_the_second_opinions_are_pooled_too():
    settings = Settings(missing="fill", protocol="paper", learner="linear", splits=2, comparators=("vim",))
    [result] = analyse(study(rows=150, effect=3), QUESTION, settings, n_jobs=1).results
    assert max(result.test.pvalue, result.regression_pvalue) < 0.01
    assert set(result.second_opinions) == {"vim"}
    assert result.effect.low < 2.25 / 3.25 < result.effect.high


def test_gaps_that_go_with_the_response_are_pointed_out_and_random_ones_are_not():
    frame = study(share=0.1)
    assert set(codes(planned(frame))) == {"rows_dropped"}
    frame.loc[(frame["y"] > 1) & (frame.index % 2 == 0), "c"] = np.nan
    assert '"c" is missing goes with "y"' in codes(planned(frame))["missing_by_response"]


def test_a_value_that_is_missing_for_a_whole_class():
    frame = study(share=0)
    frame = frame.assign(y=np.where(frame["y"] > 0, "ill", "well"), c=frame["c"].where(frame["y"] > 0))
    with pytest.raises(InputError, match='rows where "y" is well would be dropped') as refusal:
        planned(frame)
    table = table_from_frame(frame)
    assert len(make_plan(table, mended(QUESTION, refusal.value.remedies[0], table), Settings()).row_numbers) == 400
    assert '"c" is missing wherever "y" is well' in codes(planned(frame, missing="fill"))["level_lost"]


def test_losing_most_of_a_tested_level_puts_a_finding_in_doubt():
    frame = study(share=0, effect=2)
    frame = frame.assign(w=np.where(frame["w"] > 0, "drug", "placebo"))
    frame.loc[(frame["w"] == "drug") & (frame.index % 4 > 0), "c"] = np.nan
    [result] = analyse(frame, QUESTION, Settings(splits=1), n_jobs=1).results
    assert standing(result) == "doubtful"
    assert 'where "w" is drug were dropped' in next(one.message for one in result.warnings if one.code == "level_lost")


def test_a_weight_of_zero_is_not_called_missing():
    frame = study(share=0).assign(pweight=np.arange(400) % 4)
    assert "100 with a weight of zero" in codes(planned(frame, replace(QUESTION, weights="pweight")))["rows_dropped"]


def test_a_named_control_is_never_dropped():
    frame, question = study(share=0).assign(empty=np.nan, one=1.0), Question("y", "w", ("a", "b", "c"))
    with pytest.raises(InputError, match='"empty" has no value in any row'):
        planned(frame, replace(question, given=("a", "empty")))
    assert '"one" has one value' in codes(planned(frame, replace(question, given=("a", "one"))))["constant_column"]
    rare = frame.assign(b=frame.index < 3, c=frame["c"].mask(frame.index < 3))
    assert '"b" has one value on the rows used' in codes(planned(rare, question))["constant_column"]
    frame = frame.assign(b=frame["b"] > 0, c=frame["c"].where(frame["b"] > 0))
    assert '"b" has one value on the rows used, since' in codes(planned(frame, question))["level_lost"]


def test_each_imputation_has_folds_of_its_own(frame, monkeypatch):
    seeds, draw = set(), rounds.draw_round
    monkeypatch.setattr(
        rounds, "draw_round", lambda rows, method, number: seeds.add(method.seed) or draw(rows, method, number)
    )
    table = frame.assign(age=frame["age"].mask(frame.index % 7 == 3))
    # Once torch is loaded, `auto` is fitted in another process, where the patch would not count its folds.
    settings = Settings("linear", missing="fill", splits=1)
    analysis = analyse(table, Question("growth", "noise", "age"), settings, n_jobs=1)
    assert len(seeds) == analysis.data.imputation.copies > 1

from dataclasses import replace

import numpy as np
import pytest

from pmit_core import Question, Settings, analyse
from pmit_core.analysis.question import Wording, question_sentence
from pmit_core.notices import Notice
from pmit_core.report import answer, cautions, tables
from pmit_core.report.panels import detail_panels
from pmit_core.responses.mean import Mean


def run(frame, *question, **options):
    return analyse(frame, Question(*question, **options), Settings(splits=2), n_jobs=1)


@pytest.mark.parametrize(
    ("figures", "event", "words"),
    [
        ((391.7, 288.2, 495.2), "", "mean of growth is 392 higher # +288 to +495)."),
        ((-0.01234, -0.0201, -0.00458), "", "is 0.0123 lower # −0.0201 to −0.0046)."),
        ((6.2, -164.7, 177.1), "", "is 6 higher # −165 to +177)."),
        (
            (0.256, 0.12, 0.392),
            "ill",
            "chance that growth is ill is 26 percentage points higher # +12 to +39).",
        ),
    ],
)
def test_a_contrast_in_words(frame, figures, event, words):
    analysis = run(frame, "growth", "site")
    [result] = analysis.results
    contrast = replace(result.contrasts[0], **dict(zip(("estimate", "low", "high"), figures, strict=True)))
    analysis = replace(
        analysis,
        results=[replace(result, contrasts=(contrast,))],
        data=replace(analysis.data, about=Mean(event).about("growth")),
    )
    sentence = answer.quotable(analysis, 0)
    compared = "where site is south than where it is north, with the controls held fixed"
    assert sentence.endswith(words.replace("#", f"{compared} (95% interval for the difference,"))


def test_a_two_level_response_gets_a_difference_in_probability(frame):
    frame = frame.assign(state=np.where(frame["growth"] > 0, "well", "ill"), arm=np.where(frame["dose"] > 0, "B", "A"))
    analysis = run(frame, "state", "arm", ())
    rates = (frame["state"] == "well").groupby(frame["arm"]).mean()
    [contrast] = tables.as_json(analysis)["results"][0]["contrasts"]
    assert (contrast["label"], contrast["estimate"]) == ("B vs A", pytest.approx(rates["B"] - rates["A"]))
    assert answer.quotable(analysis, 0).startswith(
        f"The chance that state is well is {100 * contrast['estimate']:.0f} percentage points higher"
    )


def test_regression_is_quoted_with_the_reason_where_it_disagrees(frame):
    assert answer.second_opinion(run(frame, "growth", "dose"), 0).endswith("p < 0.0001, which agrees.")
    mirrored = np.tile(np.linspace(-2, 2, 75), 2)
    bent = run(frame.assign(dose=mirrored, growth=mirrored**2 + frame["noise"]), "growth", "dose", "age")
    assert "a spline in dose gives p < 0.0001, which agrees. With straight" in answer.second_opinion(bent, 0)
    side = np.repeat([-1.0, 1.0], 75)
    crossed = run(
        frame.assign(dose=mirrored, age=side, growth=mirrored * side + frame["noise"]).sample(frac=1, random_state=0),
        "growth",
        "dose",
        "age",
    )
    assert "disagrees. Regression sees only straight lines" in answer.second_opinion(crossed, 0)
    assert "not a straight line" in answer.remarks(bent, 0)[0]
    square = frame["age"] ** 2
    confounded = frame.assign(dose=square + frame["dose"], growth=square + 0.5 * frame["noise"])
    assert "credit that to the tested variable" in answer.second_opinion(run(confounded, "growth", "dose", "age"), 0)


def test_the_overview_is_in_order_of_evidence_and_the_export_in_the_tables(frame):
    analysis = run(frame[["growth", "noise", "site", "dose", "age"]], "growth", each=True)
    assert tables.overview_table(analysis)["Evidence"].tolist() == ["yes", "yes", "no", "no"]
    assert tables.results_table(analysis)["Tested"].tolist() == ["noise", "site", "dose", "age"]
    assert tables.cell_text("p (Holm)", 1e-300) == "< 0.0001"


def test_regression_is_not_blamed_where_our_own_result_is_in_doubt(frame):
    analysis = run(frame, "growth", "dose")
    doubtful = replace(analysis.results[0], regression_pvalue=0.4, warnings=(Notice("proxy"),))
    opinion = answer.second_opinion(replace(analysis, results=[doubtful]), 0)
    assert opinion.endswith("in doubt (see “May stand in for the controls”), so regression may well be right.")


def test_names_with_commas_stay_apart():
    cells = [Wording(f"row 1, column {number}", "", "") for number in (1, 2)]
    assert "(row 1, column 1; row 1, column 2)" in question_sentence("age", cells, Question("age"), ["age"])


def test_a_note_leaves_the_verdict_and_a_proxy_warning_puts_it_in_doubt(frame):
    [result] = run(frame, "growth", "dose").results
    found = [cautions.standing(replace(result, warnings=(Notice(code),))) for code in ("rows_dropped", "proxy")]
    assert found == ["evidence", "doubtful"]


def test_no_estimate_depends_on_the_verdict_but_its_sentence_does(frame):
    lax = analyse(
        frame.assign(y=frame["growth"] + 0.1 * frame["noise"] ** 2), Question("y", "noise", ("age", "dose")), n_jobs=1
    )
    strict = lax.read_like(Settings(alpha=1e-6))
    [without], [with_evidence] = strict.results, lax.results
    assert (without.significant, with_evidence.significant) == (False, True)
    assert strict.evidence[0].contrasts.shapes[0].curved
    assert (without.contrasts, without.effect) == (with_evidence.contrasts, with_evidence.effect)
    assert np.array_equal(without.profiles[0].means, with_evidence.profiles[0].means)
    assert answer.quotable(strict, 0).startswith("As an estimate, not a finding: the mean of")
    assert answer.quotable(lax, 0).startswith("The mean of")


def test_a_difference_that_the_data_cannot_give_is_neither_quoted_nor_drawn(frame):
    analysis = run(frame.assign(twin=frame["age"] + 0.003 * frame["noise"]), "growth", "twin", ("age", "dose"))
    [contrast] = analysis.results[0].contrasts
    assert contrast.high - contrast.low > np.ptp(frame["growth"])
    assert answer.quotable(analysis, 0) is None
    assert answer.remarks(analysis, 0)[0].startswith("These data cannot give a difference for twin")
    assert "profiles" not in [panel.key for panel in detail_panels(analysis, 0)]

"""What each kind of response must do, and what is refused or suggested."""

import json

import numpy as np
import pandas as pd
import pytest

from pmit_core import InputError, Question, Settings, analyse, open_analysis, pmit, read_table, save_analysis
from pmit_core.analysis.planning import make_plan
from pmit_core.analysis.planning.roles import mended
from pmit_core.analysis.running import shuffled_pvalues
from pmit_core.cli import main
from pmit_core.data.images import drawn_faces, face_regions
from pmit_core.data.tables import table_from_frame
from pmit_core.report import wording
from pmit_core.report.document import html_report
from pmit_core.report.methods import methods_paragraph
from pmit_core.report.script import python_script
from pmit_core.runtime.runner import Runner

KINDS = {
    "the class of colour": {"response": "colour"},
    "the level of rating": {"response": "rating"},
    "survival (days until status = 2)": {"response": "days", "event": "status"},
    "the mean of size (weighted)": {"response": "size", "weights": "pweight"},
    "the class of colour (weighted)": {"response": "colour", "weights": "pweight"},
    "the 75th percentile of size": {"response": "size", "target": 0.75},
    "the spread of size": {"response": "size", "target": "spread"},
    "the distribution of size": {"response": "size", "target": "distribution"},
}


@pytest.fixture(scope="module")
def study():
    """The dose moves and widens every response."""
    rng = np.random.default_rng(0)
    age, dose, noise, error = rng.standard_normal((4, 300))
    size = age / 2 + dose + np.exp(dose / 2) * error
    columns = {
        "size": size,
        "colour": pd.qcut(size, 3, ["red", "<b>blue</b>", "green"]).astype(str),
        "rating": pd.qcut(size, 4, ["poor", "fair", "good", "excellent"]).astype(str),
        "days": rng.exponential(100 * np.exp(dose)),
        "status": 1 + (rng.random(300) < 0.7),
        "pweight": rng.uniform(1, 4, 300),
        "litter": np.arange(300) // 5,
    }
    return pd.DataFrame(columns | {"age": age, "dose": dose, "noise": noise}).round(4)


@pytest.mark.parametrize("subject", KINDS)
def test_with_clusters_and_several_hypotheses_through_every_export(study, subject, tmp_path, monkeypatch, cache_folder):
    monkeypatch.chdir(tmp_path)
    study.to_csv("study.csv", index=False)
    question = Question(tested=("dose", "noise"), given="age", each=True, clusters="litter", **KINDS[subject])
    analysis = analyse(read_table("study.csv"), question, n_jobs=1)
    assert [result.significant for result in analysis.results] == [True, False]
    assert [result.effect.low > 0 for result in analysis.results] == [True, False]
    assert f"something about {subject} beyond" in wording.verdict(analysis, 0)
    assert analysis.about.method[1:] in methods_paragraph(analysis)
    assert [result.test.pvalue_pmit for result in analysis.results] == [None, None]

    save_analysis(analysis, "study.pmit")
    saved = open_analysis("study.pmit")
    assert (saved.results, saved.about, saved.question) == (analysis.results, analysis.about, question)
    report = html_report(saved, saved.runs)
    assert f"How the {analysis.about.noun} changes" in report
    assert "<b>blue" not in report

    exec(python_script(saved).replace("settings)", "settings, n_jobs=1)"), names := {})
    assert names["analysis"].results == analysis.results


@pytest.mark.parametrize("subject", KINDS)
def test_shuffling_w_ends_the_finding(study, subject):
    plan = make_plan(table_from_frame(study), Question(tested="dose", given="age", **KINDS[subject]), Settings())
    pvalues = shuffled_pvalues(plan, 0, 0.8, 3, Runner(1))
    assert len(set(pvalues)) == 3
    assert min(pvalues) > 0.01


@pytest.mark.parametrize("settings", [Settings(learner="xgboost"), Settings(combine="cauchy", learner="linear")])
def test_other_learners_and_rules(study, settings):
    question = Question("colour", "dose", "age", weights="pweight")
    assert analyse(study, question, settings, n_jobs=1).results[0].test.pvalue < 1e-6


@pytest.mark.parametrize(
    ("flags", "about"),
    [
        ("days --event status=1 --horizon 50", "survival (days until status = 1, up to 50)"),
        ("size --target 0.5", "the median of size"),
        ("size --weights PWEIGHT", "the mean of size (weighted)"),
    ],
)
def test_the_command(study, flags, about, tmp_path, capsys):
    study.to_csv(path := tmp_path / "study.csv", index=False)
    assert main(["run", str(path), *f"--test dose --given age --json --jobs 1 --response {flags}".split()]) == 0
    assert json.loads(capsys.readouterr().out)["about"] == about


def planned(frame, settings=None, **question):
    return make_plan(
        table_from_frame(frame), Question(**{"tested": "dose", "given": "age"} | question), settings or Settings()
    )


@pytest.mark.parametrize(
    ("question", "message"),
    [
        ({"response": "size", "target": 90}, "a quantile between 0 and 1"),
        ({"response": "size", "target": "median"}, "a quantile between 0 and 1"),
        ({"response": "size", "target": 0.995}, "1 would lie beyond the 99.5th percentile"),
        ({"response": "colour", "target": "spread"}, "has only 3 levels"),
        ({"response": "status", "target": 0.5}, "has only 2 levels"),
        ({"response": "size", "target": 0.5, "weights": "pweight"}, "Weights go with a mean or with classes"),
        ({"response": "size", "weights": "noise"}, "must be finite and not negative"),
        ({"response": "size", "weights": "colour"}, "are not numbers"),
        ({"response": "size", "weights": "dose"}, "both the weight column and tested"),
        ({"response": "days", "horizon": 5}, "Give the event column too"),
        ({"response": "days", "event": "status", "horizon": 0}, "above zero"),
        ({"response": "days", "event": "status", "horizon": 0.01}, "choose a later horizon"),
        ({"response": "days", "event": "status", "target": "spread"}, "survival as a whole"),
        ({"response": "days", "event": "status", "event_value": 3}, "is never 3"),
        ({"response": "days", "event": "colour"}, "Say which value"),
        ({"response": "days", "event": "noise"}, "cannot say whether the event happened"),
        ({"response": "size", "event": "status"}, "is negative in data row"),
        ({"response": "colour", "event": "status"}, "is not a number"),
        ({"response": "colour", "settings": Settings(protocol="paper")}, "The paper's protocol is for a plain"),
        ({"response": "colour", "settings": Settings(comparators=("PCM",))}, "PCM, vim and DSP are for a plain"),
    ],
)
def test_refusals(study, question, message):
    with pytest.raises(InputError, match=message):
        planned(study, **question)


def test_images_are_refused_the_kinds_of_tables():
    faces = drawn_faces(30, size=32)
    with pytest.raises(InputError, match="are for tables"):
        analyse(faces, Question("age", regions=face_regions(faces.original_size), target="spread"))


@pytest.mark.parametrize(
    ("name", "values", "event"),
    [
        ("status", (0, 1), "1"),
        ("status", (1, 2), "2"),
        ("died", (False, True), "true"),
        ("outcome", ("Alive", "Dead"), "Dead"),
        ("censored", (0, 1), None),
        ("alive", ("no", "yes"), None),
        ("status", (3, 4), None),
        ("os_event", (0, 1), "1"),
        ("died", (1, 2), None),
        ("CNSR", (0, 1), None),
        ("event_free", (False, True), None),
        ("status (1 = alive)", (0, 1), None),
        ("zensiert", (0, 1), None),
    ],
)
def test_the_events_value_is_assumed_only_by_convention(study, name, values, event):
    frame = study.assign(**{name: np.array(values)[study["status"] - 1]})
    if event is None:
        with pytest.raises(InputError, match="Say which value") as refusal:
            planned(frame, response="days", event=name)
        assert len(refusal.value.remedies) == 2
    else:
        plan = planned(frame, response="days", event=name)
        assert plan.encoded.kind.event == f"{name} = {event}"
        assert ("event_assumed" in [notice.code for notice in plan.notices]) == (name == "status")


def test_a_rating_keeps_its_order_beside_dont_know(study):
    scale = ["Disagree", "Neutral", "Agree", "Don't know"]
    plan = planned(study.assign(rating=np.resize(scale, len(study))), response="rating")
    assert plan.encoded.kind.levels == tuple(scale[:3])
    assert plan.encoded.missing.losses[0].dropped == len(study) // 4


def test_censored_rows_without_a_time_stop_the_run_or_warn(study):
    censored = study["status"] == 1
    with pytest.raises(InputError, match=f'All {censored.sum()} censored rows have no "days"'):
        planned(study.assign(days=study["days"].mask(censored)), response="days", event="status")
    most = study.assign(days=study["days"].mask(censored & (study.index % 5 > 0)))
    assert "level_lost" in [notice.code for notice in planned(most, response="days", event="status").notices]


def test_an_array_of_ones_and_twos_is_an_event_only_by_rs_convention(study):
    with pytest.raises(InputError, match="either could mean the event"):
        pmit(study["days"], study["dose"], event=study["status"].rename("died"))


@pytest.mark.parametrize("response", ["days", "status"])
def test_survival_data_is_recognised_and_one_click_mends_the_question(study, response):
    frame = study[["days", "status", "age", "dose"]]
    plan = planned(frame, response=response, given=None)
    [notice] = plan.notices
    table = table_from_frame(frame)
    after = make_plan(table, mended(plan.question, notice.remedies[0], table), Settings())
    assert (after.encoded.about.subject, after.roles.given) == ("survival (days until status = 2)", ("age",))
    assert not after.notices


@pytest.mark.parametrize(
    ("name", "scale", "suggested"),
    [
        ("WTMEC2YR", 9, True),
        ("Survey weight", 9, True),
        ("weight", 1, True),
        ("weight", 70, False),
        ("wt.loss", 1, False),
    ],
)
def test_weights_are_recognised_and_a_bodys_weight_is_not(study, name, scale, suggested):
    frame = study[["size", "age", "dose"]].assign(**{name: scale * study["pweight"] / study["pweight"].mean()})
    remedies = [remedy for notice in planned(frame, response="size").notices for remedy in notice.remedies]
    assert [remedy.weights for remedy in remedies] == [name] * suggested


@pytest.mark.parametrize(
    ("change", "question", "code"),
    [
        (lambda rows: {"size": rows["size"].clip(lower=0.5)}, {"response": "size", "target": 0.5}, "tied_quantile"),
        (lambda rows: {"colour": rows["colour"].mask(rows.index < 3, "pink")}, {"response": "colour"}, "rare_class"),
        (lambda rows: {"freq": rows["litter"] + 1}, {"response": "size", "weights": "freq"}, "weights_are_counts"),
        (lambda rows: {}, {"response": "days", "event": "colour", "event_value": "RED"}, "competing_events"),
    ],
)
def test_warnings(study, change, question, code):
    assert code in [notice.code for notice in planned(study.assign(**change(study)), **question).notices]

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from pmit_core import InputError, Question, Settings, analyse, pgmc, pmit
from pmit_core.analysis.planning import make_plan
from pmit_core.analysis.planning.roles import mended
from pmit_core.cli import main
from pmit_core.data.tables import table_from_frame
from pmit_core.report.cautions import standing
from pmit_core.report.methods import methods_paragraph

UNTIMED = Question("y", "w", ())
TIMED = replace(UNTIMED, time="date")
STEPS = np.arange(144)


def series(seed=0, correlation=0.3, shared=0.0, effect=0.0, every="MS", rows=144):
    y, w = lfilter([1], [1, -correlation], np.random.default_rng(seed).standard_normal((2, rows))) + shared
    return pd.DataFrame({"date": pd.date_range("2001-01-01", periods=rows, freq=every), "y": y + effect * w, "w": w})


def planned(frame, question=TIMED):
    return make_plan(table_from_frame(frame), question, Settings())


def dependence(frame, question=UNTIMED):
    return next((one for one in planned(frame, question).notices if one.code == "serial_dependence"), None)


@pytest.mark.parametrize(
    ("frame", "control"),
    [
        (series(shared=STEPS / 25), "trend"),
        (series(shared=2 * np.sin(STEPS * np.pi / 6)), "season"),
        (series(shared=3 * (STEPS % 7 > 4), every="D"), "weekday"),
        (series(shared=2 * np.sin(STEPS * np.pi / 12), every="h"), "time of day"),
        (series(shared=3 * (STEPS % 4 == 0)).assign(date=1970 + STEPS / 4), "season"),
        (series(shared=3 * (STEPS % 9 < 3)).assign(date=STEPS), "a cycle of 9"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_two_series_share_with_the_calendar_is_no_finding(frame, control):
    assert pmit(frame["y"], frame["w"], splits=1, n_jobs=1).pvalue < 0.001
    assert dependence(frame).remedies[0].time == "date"
    test = pmit(frame["y"], frame["w"], time=frame["date"], splits=3, n_jobs=1)
    assert min(test.pvalue_pooled, test.pvalue_pmit) > 0.05
    assert control in next(note for note in test.notes if note.startswith("For time"))


@pytest.mark.parametrize("seed", [0, 1, 2])
def test_unrelated_random_walks_look_related_only_without_the_time_column(seed):
    walks, quick = series(seed, correlation=1.0, rows=100), {"learner": "linear", "splits": 1, "n_jobs": 1}
    assert pmit(walks["y"], walks["w"], **quick).pvalue < 0.01
    assert pmit(walks["y"], walks["w"], time=walks["date"], **quick).pvalue > 0.05


def test_an_effect_is_found_in_any_order_of_rows_and_spelling_of_dates():
    frame = series(correlation=0.6, shared=STEPS / 25, effect=0.8).drop(index=range(40, 52))
    analysis = analyse(frame, TIMED, n_jobs=1)
    [result], [contrast] = analysis.results, analysis.results[0].contrasts
    assert standing(result) == "evidence"
    assert contrast.low < 0.8 * (float(contrast.upper) - float(contrast.lower)) < contrast.high
    assert f"kept together in {analysis.data.time.blocks} blocks of consecutive times" in methods_paragraph(analysis)
    other = frame.assign(date=frame["date"].dt.strftime("%d %B %Y")).sample(frac=1, random_state=0)
    assert pgmc(other["y"], other["w"], time=other["date"], n_jobs=1).estimate == result.effect.estimate


def test_blocks_are_consecutive_and_longer_for_more_persistent_errors():
    quick, slow = (
        planned(series(correlation=one, rows=600).assign(date=range(600))).encoded.sample.dependence for one in (0, 0.9)
    )
    assert set(np.diff(slow.clusters)) == {0, 1}
    assert 14 <= slow.unit_count < quick.unit_count / 3


def test_noise_has_no_cycles():
    frame = series(correlation=0, rows=5000, every="D").assign(date=range(5000))
    assert planned(frame).encoded.time.controls == ("trend",)


def test_a_response_that_only_ever_rises_is_not_taken_for_a_copy_of_the_trend():
    frame = series().assign(y=lambda rows: np.exp(rows["y"]).cumsum())
    assert planned(frame).encoded.time.is_series


def panel(subjects, moments, common_w=False):
    rng = np.random.default_rng(1)
    shocks = np.tile(2 * rng.standard_normal(moments), subjects)
    y, w = rng.standard_normal((2, subjects * moments)) + shocks
    dates = np.tile(pd.date_range("2001-01-01", periods=moments, freq="YS"), subjects)
    frame = pd.DataFrame({"y": y, "w": shocks if common_w else w, "date": dates})
    return frame.assign(firm=np.repeat([f"f{number}" for number in range(subjects)], moments))


def test_a_panel_has_an_effect_for_each_period_and_its_clusters_as_units():
    frame, question = panel(25, 15), replace(TIMED, clusters="firm")
    assert dependence(frame, replace(question, time=None))
    analysis = analyse(frame, question, Settings(splits=1), n_jobs=1)
    assert analysis.results[0].test.pvalue > 0.05
    assert (analysis.data.time.controls, analysis.data.time.blocks) == (("period",), 0)


@pytest.mark.parametrize("frame", [panel(4, 60), panel(15, 60, common_w=True)], ids=["few", "W is common"])
def test_a_panel_whose_clusters_cannot_be_the_units_goes_by_blocks_of_time(frame):
    plan = planned(frame, replace(TIMED, clusters="firm"))
    blocks = pd.Series(plan.encoded.sample.dependence.clusters, frame["date"].to_numpy()[plan.encoded.rows])
    assert "firm" in plan.encoded.time.controls
    assert blocks.groupby(level=0).nunique().max() == 1


def test_dependence_makes_the_verdict_amber_and_the_remedy_ends_the_finding():
    frame = series(shared=STEPS / 25).drop(columns="date")
    [result] = analyse(frame, UNTIMED, Settings(splits=1), n_jobs=1).results
    assert standing(result) == "doubtful"
    question = mended(UNTIMED, dependence(frame).remedies[0], table_from_frame(frame))
    assert standing(analyse(frame, question, Settings(splits=1), n_jobs=1).results[0]) == "none"


def test_a_date_reveals_dependence_in_shuffled_rows():
    frame = series(correlation=0.8).sample(frac=1, random_state=0)
    assert dependence(frame)
    assert not dependence(frame.drop(columns="date"))


def test_a_counter_among_the_controls_does_not_hide_dependence():
    assert dependence(series(correlation=0.8).drop(columns="date").assign(run=STEPS), Question("y", "w", "run"))


def test_a_response_that_only_ever_rises_is_not_taken_for_a_sorting():
    frame = series(correlation=0.95).drop(columns="date")
    assert dependence(frame.assign(y=np.exp(frame["y"] / 3).cumsum()))


def test_a_shared_cycle_that_the_lags_miss_is_warned_of():
    assert dependence(series(shared=3 * (STEPS % 9 == 0)).drop(columns="date"))


def test_dependence_in_the_response_alone_is_harmless():
    assert not dependence(series(correlation=0.9).assign(w=np.random.default_rng(5).standard_normal(144)))


@pytest.mark.parametrize("keys", [["y"], ["w"], ["z"], ["unused"], ["site"], ["site", "unused"]], ids=str)
def test_sorting_independent_rows_brings_no_warning(keys):
    rng = np.random.default_rng(2)
    z, unused, noise, error = rng.standard_normal((4, 400))
    site = rng.choice(list("cab"), 400)
    common = z**2 + unused + 2 * (site == "a")
    frame = pd.DataFrame({"y": 2 * common + error, "w": common + noise, "z": z, "unused": unused, "site": site})
    assert not dependence(frame.sort_values(keys), Question("y", "w", "z"))


def test_a_date_is_a_control_like_its_number():
    frame = series(shared=STEPS / 25).sample(frac=1, random_state=0)
    days = (frame["date"] - frame["date"].min()).dt.days
    by_date, by_days = (pmit(frame["y"], frame["w"], z, splits=1, n_jobs=1).pvalue for z in (frame["date"], days))
    assert by_date == pytest.approx(by_days, rel=1e-3)


def test_survival_between_two_dates(tmp_path, capsys):
    rng = np.random.default_rng(3)
    arm, entry = (
        rng.integers(2, size=150),
        pd.Timestamp("2019-01-01") + pd.to_timedelta(rng.integers(700, size=150), "D"),
    )
    days = np.ceil(rng.exponential(200 + 300 * arm))
    frame = pd.DataFrame({"arm": arm, "died": 1 * (rng.random(150) < 0.8), "entry": entry, "days": days})
    frame.assign(exit=entry + pd.to_timedelta(days, "D")).to_csv(path := tmp_path / "trial.csv", index=False)
    command = ["run", str(path), "--test", "arm", "--overall", "--event", "died", "--jobs", "1", "--json", "--response"]

    assert main([*command, "exit"]) == 2
    assert "Add --start entry" in capsys.readouterr().err
    assert main([*command, "entry", "--start", "exit"]) == 2
    assert '"entry" is before "exit" in 150 rows' in capsys.readouterr().err
    reports = []
    for response in (["days"], ["exit", "--start", "entry"]):
        main([*command, *response])
        reports.append(json.loads(capsys.readouterr().out))
    assert reports[0]["results"][0]["pvalue"] == reports[1]["results"][0]["pvalue"]
    assert f"The event is died = 1, in {frame['died'].sum()} rows" in " ".join(reports[1]["notes"])


@pytest.mark.parametrize(
    ("change", "message"),
    [({"date": 5.0}, "never changes"), ({"date": "soon"}, '"date"'), ({"date": np.inf}, "infinite in data row 1")],
)
def test_a_time_column_that_cannot_be_one(change, message):
    with pytest.raises(InputError, match=message):
        planned(series().assign(**change))

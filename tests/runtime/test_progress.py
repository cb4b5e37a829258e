import io
import json
import sys
import time

import pytest

from pmit_core import Question, Settings, analyse, pgmc, pmit
from pmit_core.analysis.planning import make_plan
from pmit_core.analysis.running import carry_out
from pmit_core.analysis.stages import Stage
from pmit_core.cli import main
from pmit_core.data.tables import table_from_frame
from pmit_core.report import progress as shown
from pmit_core.report.progress import progress_text
from pmit_core.runtime import processes, progress
from pmit_core.runtime.progress import Progress, Tally
from pmit_core.runtime.runner import Runner


@pytest.fixture
def clock(monkeypatch):
    now = [0.0]
    monkeypatch.setattr(progress, "monotonic", lambda: now[0])
    return now


def test_no_time_is_given_until_a_task_has_been_computed(clock):
    (run := Progress()).begin("Fitting", 10)
    clock[0] += 5
    run.finish(from_cache=True)
    assert progress_text(run) == "Fitting: 1 of 10 done."
    run.finish(from_cache=False)
    assert progress_text(run) == "Fitting: 2 of 10 done. This step needs about 40 s more."
    assert (run.reused, run.computed, run.tasks.fraction) == (1, 1, 0.2)


def test_finished_hypotheses_give_the_time_of_the_whole_run(clock):
    run = Progress(hypotheses=Tally(200))
    clock[0] += 100
    run.hypotheses.add(50)
    run.begin("Fitting", 1)
    assert progress_text(run) == "Fitting. 50 of 200 tests are finished, and the rest need about 5 min."


@pytest.fixture
def every_run_is_long(monkeypatch):
    monkeypatch.setattr(shown, "_QUIET_SECONDS", 0.001)
    monkeypatch.setattr(shown, "_REFRESH_SECONDS", 0.001)
    monkeypatch.setenv("PMIT_CACHE", "off")


@pytest.mark.parametrize("flags", [[], ["--quiet"]])
def test_the_command_shows_its_steps_on_standard_error_alone(every_run_is_long, frame, tmp_path, capsys, flags):
    frame.to_csv(file := tmp_path / "growth.csv", index=False)
    assert main(["run", str(file), "--response", "growth", "--test", "dose", "--json", "--jobs", "1", *flags]) == 0
    out, err = capsys.readouterr()
    assert json.loads(out)["rows_used"] == 150
    assert (err == "") if flags else err.count("Fitting the controls.\n") == 1


@pytest.mark.parametrize("asked", [{}, {"progress": True}])
def test_python_shows_the_steps_only_if_asked(every_run_is_long, frame, capsys, asked):
    arrays = frame["growth"], frame["dose"], frame["age"]
    for function, arguments in ((pmit, arrays), (pgmc, arrays), (analyse, (frame, Question("growth", "dose")))):
        function(*arguments, n_jobs=1, **asked)
        out, err = capsys.readouterr()
        assert (out, "Fitting the controls" in err) == ("", bool(asked))


def test_a_terminal_gets_one_line_which_is_erased_even_after_an_error(every_run_is_long, monkeypatch):
    monkeypatch.setattr(sys, "stderr", terminal := io.StringIO())
    terminal.isatty = lambda: True
    with pytest.raises(KeyError), shown.showing(Progress("Fitting")):
        while terminal.getvalue().count("Fitting.") < 2:
            time.sleep(0.001)
        raise KeyError
    assert terminal.getvalue().endswith("\rFitting.\rFitting.\r        \r")


def test_hypotheses_go_through_the_stages_together_and_share_the_model_on_all_columns(frame, monkeypatch):
    table, taken = table_from_frame(frame), []
    monkeypatch.setattr(Progress, "begin", lambda _, stage, tasks: taken.append((stage, tasks)))
    plan = make_plan(table, Question("growth", ("age", "dose"), each=True), Settings(splits=1))
    carry_out(table, plan, Runner(1))
    each = Stage.CONTROLS, Stage.POOLED, Stage.PMIT, Stage.PGMC, Stage.CONTRASTS
    assert taken == [*((stage, 2) for stage in each), (Stage.CROSS_FITTING, 1)]


def test_warming_up_loads_the_code():
    processes.stop_idle_workers()
    processes.warm_up(1, "pmit_core.analysis.evidence.hypothesis")
    assert processes._idle[0].executor.submit(lambda: "pmit_core.inference.score.pooled" in sys.modules).result()

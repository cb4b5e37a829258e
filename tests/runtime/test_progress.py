import sys

import pytest

from pmit_core import Question, Settings
from pmit_core.analysis.planning import make_plan
from pmit_core.analysis.running import carry_out
from pmit_core.analysis.stages import Stage
from pmit_core.data.tables import table_from_frame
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

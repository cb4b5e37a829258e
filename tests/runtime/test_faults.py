"""Cancelling, killing and crashing. The waits are generous deadlines against hangs, not measurements."""

import json
import os
import subprocess
import sys
import time

import psutil
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from benchmarks.browser import free_port
from pmit_core import InputError, Question, RunError, Settings, analyse
from pmit_core.analysis.planning import make_plan
from pmit_core.analysis.running import carry_out
from pmit_core.data.tables import table_from_frame
from pmit_core.report.tables import as_json
from pmit_core.runtime.jobs import Job
from pmit_core.runtime.processes import stop_idle_workers
from pmit_core.runtime.runner import Runner
from pmit_core.runtime.tasks import Task

QUESTION, LONG = Question("growth", "dose"), Settings(learner="linear", splits=200)
LONG_TASKS = LONG.splits // 20


def until(condition):
    deadline = time.monotonic() + 90
    while not (value := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.01)
    return value


def workers_of(pid):
    return [child for child in psutil.Process(pid).children() if alive(child) and "popen_loky" in str(child.cmdline())]


def alive(process):
    return process.is_running() and process.status() != psutil.STATUS_ZOMBIE


def task(function, *arguments, runtime="numpy"):
    return Task(function, arguments, runtime)


def start(frame, runner):
    table = table_from_frame(frame)
    return Job(lambda runner: carry_out(table, make_plan(table, QUESTION, LONG), runner), runner)


def run_with_a_kill(frame, runner, kill):
    """The finished job. It waits for `kill` at its first result, so that no computer can outrun the fault."""
    finish, computed_at_kill = runner.progress.finish, []

    def finish_and_kill(from_cache):
        runner.progress.finish = finish
        finish(from_cache)
        kill()
        computed_at_kill.append(runner.progress.computed)

    runner.progress.finish = finish_and_kill
    job = start(frame, runner)
    until(lambda: not job.running)
    assert computed_at_kill[0] < LONG_TASKS <= runner.progress.computed
    return job


def local_result(frame):
    return as_json(analyse(table_from_frame(frame), QUESTION, LONG, n_jobs=1))


def test_cancelling_kills_workers_in_the_middle_of_a_fit(tmp_path):
    def endless(marker) -> int:
        marker.touch()
        while True:
            pass

    stop_idle_workers()
    markers = [tmp_path / "a", tmp_path / "b"]
    job = Job(lambda runner: runner.run("Spinning", [task(endless, marker) for marker in markers]), Runner(2))
    until(lambda: all(marker.exists() for marker in markers))
    workers = workers_of(os.getpid())
    job.runner.cancel()
    until(lambda: not job.running)
    assert job.cancelled
    assert len(workers) >= 2
    assert not any(map(alive, workers))


def test_a_dead_worker_changes_no_number(frame):
    stop_idle_workers()
    killed = []

    def kill():
        killed.append(workers_of(os.getpid())[0])
        killed[0].kill()

    job = run_with_a_kill(frame, Runner(2), kill)
    assert not alive(killed[0])
    assert as_json(job.result) == local_result(frame)


def test_a_fit_runs_on_one_thread_whatever_the_caller_allows():
    def threads() -> int:
        return max(library["num_threads"] for library in threadpool_info())

    with threadpool_limits(2):
        assert (threads(), Runner(1).run("Counting", [task(threads)])) == (2, [1])


def test_a_fit_that_always_crashes_ends_in_a_clear_error():
    def crash() -> int:
        os._exit(1)

    with pytest.raises(RunError, match="kept stopping"):
        Runner(2).run("Crashing", [task(crash)])


def test_a_killed_run_leaves_no_worker_and_resumes(frame, tmp_path, cache_folder, monkeypatch):
    frame.to_csv(tmp_path / "data.csv", index=False)
    flags = [
        "--response",
        "growth",
        "--test",
        "dose",
        "--learner",
        "linear",
        "--splits",
        "200",
        "--jobs",
        "2",
        "--json",
    ]
    with subprocess.Popen(
        [sys.executable, "-m", "pmit_core", "run", tmp_path / "data.csv", *flags], stderr=subprocess.DEVNULL
    ) as run:
        until(lambda: len(list(cache_folder.glob("fits/*"))) >= 2)
        workers = workers_of(run.pid)
        run.kill()
    assert len(workers) == 2
    until(lambda: not any(map(alive, workers)))
    job = start(frame, Runner())
    job.wait()
    assert job.runner.progress.reused > 0 < job.runner.progress.computed
    monkeypatch.setenv("PMIT_CACHE", "off")
    assert as_json(job.result) == local_result(frame)


def test_xgboost_and_torch_never_share_a_process():
    script = """
import functools, json, sys, numpy as np
from pmit_core import api
from pmit_core.runtime import processes, runner
x = np.random.default_rng(0).standard_normal((60, 2))
for isolate in (True, False):
    api.Runner = functools.partial(runner.Runner, isolate=isolate)
    for learner in ("xgboost", "dnn", "linear"):
        api.pmit(x[:, 0], x[:, 1], learner=learner, splits=1, n_jobs=1)
loaded = lambda: sorted({"torch", "xgboost"} & set(sys.modules))
print(json.dumps([loaded(), *(pool.executor.submit(loaded).result() for pool in processes._idle)]))
"""
    loaded = json.loads(subprocess.check_output([sys.executable, "-c", script]))
    assert loaded[0] == ["xgboost"]
    assert ["torch"] in loaded
    assert ["torch", "xgboost"] not in loaded


@pytest.mark.skipif(sys.platform != "linux", reason="forking is the default only on Linux")
@pytest.mark.parametrize("pool", ["multiprocessing.Pool", "concurrent.futures.ProcessPoolExecutor"])
def test_it_runs_inside_the_users_own_pool(pool):
    script = f"""
import concurrent.futures, multiprocessing, numpy as np
from pmit_core import pmit
def run(seed):
    return pmit(*np.random.default_rng(seed).standard_normal((2, 60)), splits=2, n_jobs=2).pvalue
first = run(0)
with {pool}(1) as pool:
    print(list(pool.map(run, [0])) == [first], flush=True)
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True, timeout=40).strip() == "True"


@pytest.fixture
def cluster(tmp_path):
    address, dask = f"tcp://127.0.0.1:{free_port()}", [sys.executable, "-m", "dask"]
    quiet = ["--no-dashboard", "--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0"]
    scheduler = [*dask, "scheduler", *quiet, "--port", address.rsplit(":")[-1]]
    worker = [*dask, "worker", address, *quiet, "--nthreads", "1", "--no-nanny"]
    processes = [
        subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.DEVNULL) for command in (scheduler, worker, worker)
    ]
    try:
        from distributed import Client

        with Client(address, timeout=90) as client:
            client.wait_for_workers(2, timeout=90)
        yield address, processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_a_cluster_that_loses_a_worker_gives_the_local_numbers(frame, cluster, monkeypatch):
    from distributed import Client

    sent, scatter = [], Client.scatter
    monkeypatch.setattr(
        Client, "scatter", lambda *arguments, **options: sent.append(1) or scatter(*arguments, **options)
    )
    address, workers = cluster
    job = run_with_a_kill(frame, Runner(scheduler=address), workers[0].kill)
    assert workers[0].poll() is not None
    assert job.error is None
    assert as_json(job.result) == local_result(frame)
    assert len(sent) == 1


def test_an_unreachable_scheduler(frame, monkeypatch):
    monkeypatch.setattr("pmit_core.runtime.cluster._CONNECT_SECONDS", 0.2)
    with pytest.raises(InputError, match="No Dask scheduler answers"):
        analyse(table_from_frame(frame), QUESTION, scheduler=f"tcp://127.0.0.1:{free_port()}")

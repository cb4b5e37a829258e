"""Worker processes on this machine.

A run has its pool to itself, so cancelling can kill it without touching another run. Finished pools wait to be
used again. A pool that has loaded xgboost never gets torch's work, nor the reverse: two OpenMP libraries in one
process crash on macOS.
"""

import os
import sys
import threading
import time
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from typing import Any, NamedTuple

import psutil
from loky import ProcessPoolExecutor
from threadpoolctl import ThreadpoolController

from pmit_core.errors import RunError, fallbacks
from pmit_core.phrases import install_command
from pmit_core.runtime.tasks import Task


class Outcome(NamedTuple):
    result: Any
    fallbacks: frozenset[str]


Finished = Generator[tuple[Task, Outcome], None, None]
Checkpoint = Callable[[], None]
"""Called often while waiting; raises to stop the run."""

# One thread a worker: it is faster for many small fits, and sums then round the same way everywhere.
_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
_ENVIRONMENT = _ONE_THREAD | {
    # Loky restarts a worker that grows by 300 MB, taking it for a leak; importing torch alone does that.
    "LOKY_MAX_MEMORY_LEAK_SIZE": "4e9",
    # Otherwise glibc hands each large temporary array back to the system, and pays to get it again.
    "MALLOC_MMAP_THRESHOLD_": str(32 * 2**20),
    "MALLOC_TRIM_THRESHOLD_": str(128 * 2**20),
}
_RIVALS = {"xgboost": "torch", "torch": "xgboost"}
_IDLE_SECONDS = 600
"""Workers take seconds to start, so they wait this long for the next run."""
_MOST_IDLE_POOLS = 2
_ATTEMPTS = 3
"""A worker can be killed by chance. A task that kills so many is itself at fault."""


@dataclass
class _Pool:
    executor: ProcessPoolExecutor
    workers: int
    runtime: str


_idle: list[_Pool] = []
_idle_lock = threading.Lock()
_in_process_lock = threading.RLock()
if hasattr(os, "register_at_fork"):  # a forked child would wait for ever on its parent's pools
    os.register_at_fork(after_in_child=_idle.clear)


def safe_in_this_process(runtime: str) -> bool:
    return _RIVALS.get(runtime) not in sys.modules


@cache
def _thread_pools(modules: frozenset[str]) -> ThreadpoolController:
    """Finding the loaded libraries is slow, so it is redone only when one more of them has been imported."""
    return ThreadpoolController()


def call_on_one_thread(function: Callable[..., Any], *arguments: Any) -> Any:
    loaded = frozenset(name for name in ("scipy.linalg", "sklearn", "torch", "xgboost") if name in sys.modules)
    with _in_process_lock, _thread_pools(loaded).limit(limits=1):  # the limit is process-wide
        return function(*arguments)


def execute(runtime: str, function: Callable[..., Any], *arguments: Any) -> Outcome:
    if runtime == "torch":  # It is loaded here so that a failure has a clear message.
        try:
            import_module("torch")
        except (ImportError, OSError) as error:
            raise RunError(
                "The network learners need PyTorch, which is not installed here or does not load. Choose another "
                f"learner, or run `{install_command('torch')}` on a system that PyTorch supports."
            ) from error
    fallbacks.clear()
    return Outcome(function(*arguments), frozenset(fallbacks))


def run_in_this_process(tasks: Sequence[Task], checkpoint: Checkpoint) -> Finished:
    for task in tasks:
        checkpoint()
        yield task, call_on_one_thread(execute, task.runtime, task.function, *task.arguments)


def run_in_workers(tasks: Sequence[Task], workers: int, checkpoint: Checkpoint) -> Finished:
    """Results as they finish. All tasks share one runtime. If a worker dies, a new pool takes what is left."""
    left = dict.fromkeys(tasks)
    for _ in range(_ATTEMPTS):
        pool = _lease(workers, tasks[0].runtime)
        try:
            for task, result in _drain(pool, list(left), checkpoint):
                del left[task]
                yield task, result
        except BaseException as error:
            pool.executor.shutdown(wait=True, kill_workers=True)
            if not isinstance(error, BrokenExecutor):
                raise
        else:
            _release(pool)
            return
    raise RunError(
        "Worker processes kept stopping, most often for lack of memory. Close other programs, or use fewer workers "
        "or fewer rows. The fits that finished are kept."
    )


def warm_up(workers: int, module: str) -> None:
    """Start a pool ahead of its first run, and have it load the module that its tasks will need."""
    with _idle_lock:
        if _idle:
            return
    pool = _lease(workers, "numpy")
    loads = [pool.executor.submit(_load, module) for _ in range(workers)]
    wait(loads)
    _release(pool)
    loads[0].result()


def stop_idle_workers() -> None:
    with _idle_lock:
        pools, _idle[:] = list(_idle), []
    for pool in pools:
        pool.executor.shutdown(wait=True, kill_workers=True)


def _drain(pool: _Pool, tasks: list[Task], checkpoint: Checkpoint) -> Finished:
    running: dict[Future[Any], Task] = {}
    tasks.reverse()
    while tasks or running:
        checkpoint()
        while tasks and len(running) <= pool.workers:  # few in flight: each carries a copy of the data
            task = tasks.pop()
            running[pool.executor.submit(execute, task.runtime, task.function, *task.arguments)] = task
        for future in wait(running, timeout=0.1, return_when=FIRST_COMPLETED).done:
            yield running.pop(future), future.result()


def _lease(workers: int, runtime: str) -> _Pool:
    with _idle_lock:
        for pool in reversed(_idle):
            if pool.workers == workers and _RIVALS.get(pool.runtime) != runtime:
                _idle.remove(pool)
                pool.runtime = pool.runtime if runtime == "numpy" else runtime
                return pool
    executor = ProcessPoolExecutor(
        workers, timeout=_IDLE_SECONDS, env=_ENVIRONMENT, initializer=_follow_parent, initargs=(os.getpid(),)
    )
    return _Pool(executor, workers, runtime)


def _release(pool: _Pool) -> None:
    with _idle_lock:
        _idle.append(pool)
        surplus, _idle[:] = _idle[:-_MOST_IDLE_POOLS], _idle[-_MOST_IDLE_POOLS:]
    for old in surplus:
        old.executor.shutdown(wait=False)


def _follow_parent(parent: int) -> None:
    """Leave when the parent is gone, even if it was killed outright."""

    def watch(process: psutil.Process) -> None:
        try:
            while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.5)
        finally:
            os._exit(1)

    threading.Thread(target=watch, args=(psutil.Process(parent),), daemon=True).start()


def _load(module: str) -> None:
    import_module(module)

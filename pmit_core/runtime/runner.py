"""Runs tasks wherever they belong, skipping those that the cache already holds."""

import multiprocessing
import threading
from collections import defaultdict
from collections.abc import Sequence
from contextlib import closing
from functools import cache
from numbers import Integral
from typing import Any, Self

from loky import cpu_count

from pmit_core.errors import InputError, fallbacks
from pmit_core.runtime import processes
from pmit_core.runtime.cache import Cache
from pmit_core.runtime.cluster import Cluster
from pmit_core.runtime.progress import Progress
from pmit_core.runtime.scheduler import Cancelled, Scheduler
from pmit_core.runtime.tasks import Task


@cache
def core_count() -> int:
    return int(cpu_count())


def worker_count(n_jobs: int) -> int:
    """As in joblib: -1 is every core, -2 all but one."""
    if not isinstance(n_jobs, Integral) or n_jobs == 0:
        raise InputError(f"n_jobs must be a number of workers, or -1 for every core; got {n_jobs!r}.")
    return int(n_jobs) if n_jobs > 0 else max(core_count() + 1 + int(n_jobs), 1)


class Runner(Scheduler):
    """`isolate` keeps even a single worker out of this process, so that cancelling can kill it."""

    def __init__(
        self, n_jobs: int = -1, scheduler: str | None = None, cache: Cache | None = None, isolate: bool = False
    ) -> None:
        self.workers, self.scheduler, self.isolate = worker_count(n_jobs), scheduler, isolate
        self.cache = cache or Cache.from_environment()
        self.progress = Progress()
        self.fallbacks: set[str] = set()
        self._cancelled = threading.Event()
        self._cluster: Cluster | None = None

    def __enter__(self) -> Self:
        if self.scheduler:
            self._cluster = Cluster(self.scheduler)
        return self

    def __exit__(self, *_: object) -> None:
        if self._cluster:
            self._cluster.close()

    def cancel(self) -> None:
        self._cancelled.set()

    def checkpoint(self) -> None:
        if self._cancelled.is_set():
            raise Cancelled

    def run(self, stage: str, tasks: Sequence[Task]) -> list[Any]:
        """Each result is cached as it arrives, so that a run that is stopped loses little."""
        self.checkpoint()
        distinct, results = {task.key or task: task for task in tasks}, {}
        if tasks:
            self.progress.begin(stage, len(distinct))
        missing = defaultdict(list)
        for name, task in distinct.items():
            if task.key and (stored := self.cache.get(task.key, task.result_type)) is not None:
                results[name] = stored
                self.progress.finish(from_cache=True)
            else:
                missing[task.runtime].append(task)
        for group in missing.values():
            with closing(self._execute(group)) as finished:
                for task, (result, substitutes) in finished:
                    self.fallbacks |= substitutes
                    if task.key and not substitutes:
                        self.cache.put(task.key, result)
                    results[task.key or task] = result
                    self.progress.finish(from_cache=False)
        return [results[task.key or task] for task in tasks]

    def _execute(self, tasks: list[Task]) -> processes.Finished:
        if self._cluster:
            return self._cluster.run(tasks, self.checkpoint)
        alone = self.workers == 1 and not self.isolate and processes.safe_in_this_process(tasks[0].runtime)
        # Inside the user's own pool the cores are taken, and idle workers of ours would keep it from closing.
        if alone or (multiprocessing.parent_process() and not self.isolate):
            return processes.run_in_this_process(tasks, self.checkpoint)
        return processes.run_in_workers(tasks, self.workers, self.checkpoint)


class NestedRunner(Runner):
    """For work inside a task: it stays in its worker and leaves caching to the outer task."""

    def __init__(self) -> None:
        super().__init__(1, cache=Cache(None))

    def _execute(self, tasks: list[Task]) -> processes.Finished:
        yield from processes.run_in_this_process(tasks, self.checkpoint)
        fallbacks.update(self.fallbacks)  # each inner task starts by clearing them, and the outer one must report all

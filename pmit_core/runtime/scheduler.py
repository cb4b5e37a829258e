"""What the statistics are handed in order to make their fits, without knowing where or when those run."""

import threading
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import partial
from itertools import islice
from queue import SimpleQueue
from typing import Any, NamedTuple, TypeVar

from pmit_core.runtime.tasks import Arguments, Task

Item = TypeVar("Item")
Answer = TypeVar("Answer")


class Cancelled(Exception):
    """The run was stopped."""


class Scheduler(ABC):
    """A `stage` names some tasks for the progress bar. Where several stages are waiting, the least goes first."""

    @abstractmethod
    def run(self, stage: str, tasks: Sequence[Task]) -> list[Any]:
        """The tasks' results, in order. Equal tasks run once."""

    def call(self, stage: str, function: Callable[[*Arguments], Answer], *arguments: *Arguments) -> Answer:
        """`function(*arguments)`, as a single task."""
        return self.run(stage, [Task.of(function, *arguments)])[0]

    def each(self, work: Callable[[Item, "Scheduler"], Answer], items: Sequence[Item]) -> list[Answer]:
        """`work(item, scheduler)` for every item, side by side.

        Each piece of work goes on until it asks for tasks. Those that have reached the same stage then have their tasks
        run together, so that they share equal fits and keep all of the workers busy.
        """
        if len(items) == 1:
            return [work(items[0], self)]
        lanes = [_Lane(partial(work, item)) for item in items]
        try:
            for lane in lanes:
                lane.start()
            while waiting := {lane: lane.request for lane in lanes if lane.request}:
                stage = min(request.stage for request in waiting.values())
                due = {lane: request.tasks for lane, request in waiting.items() if request.stage == stage}
                results = iter(self.run(stage, [task for tasks in due.values() for task in tasks]))
                for lane, tasks in due.items():
                    lane.resume(list(islice(results, len(tasks))))
        finally:
            for lane in lanes:
                lane.abandon()
        return [lane.answer for lane in lanes]


class _Request(NamedTuple):
    stage: str
    tasks: Sequence[Task]


class _Lane(Scheduler):
    """One piece of work. It has a thread so that it can pause in mid-call. Only one such thread runs at a time."""

    def __init__(self, work: Callable[[Scheduler], Any]) -> None:
        self.work = work
        self.request: _Request | None = None
        self.answer: Any = None
        self._results: SimpleQueue[list[Any] | None] = SimpleQueue()
        self._paused: SimpleQueue[_Request | BaseException | None] = SimpleQueue()

    def start(self) -> None:
        threading.Thread(target=self._do_the_work, daemon=True).start()
        self._wait_for_a_pause()

    def resume(self, results: list[Any]) -> None:
        self._results.put(results)
        self._wait_for_a_pause()

    def abandon(self) -> None:
        self._results.put(None)

    def run(self, stage: str, tasks: Sequence[Task]) -> list[Any]:
        self._paused.put(_Request(stage, tasks))
        if (results := self._results.get()) is None:
            raise Cancelled
        return results

    def _do_the_work(self) -> None:
        try:
            self.answer = self.work(self)
        except BaseException as error:
            self._paused.put(error)
        else:
            self._paused.put(None)

    def _wait_for_a_pause(self) -> None:
        if isinstance(pause := self._paused.get(), BaseException):
            raise pause
        self.request = pause

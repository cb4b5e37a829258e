"""How far a run is, and how long the rest will take at the pace of its finished tasks."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from math import ceil
from time import monotonic
from typing import Any

_SECONDS_TO_TRUST = 1.0


@dataclass(frozen=True)
class Step:
    """Tasks that run side by side."""

    stage: str
    tasks: int
    seconds: float
    """A guess at one task's time. It is scaled by how the guesses so far have turned out."""


def guessed_seconds(steps: Iterable[Step], workers: int) -> float:
    return sum(ceil(step.tasks / workers) * step.seconds for step in steps)


@dataclass(frozen=True)
class _Timings:
    taken: float = 0.0
    guessed: float = 0.0

    def adding(self, taken: float, guessed: float) -> "_Timings":
        return _Timings(self.taken + taken, self.guessed + guessed)


@dataclass
class Progress:
    """Another thread may read this while a run writes it."""

    workers: int
    computed: int = 0
    reused: int = 0
    early_pvalues: list[float] = field(default_factory=list)
    so_far: Any = None
    """Whatever the run has to show before it ends."""
    _current: Step = Step("Starting", 0, 1.0)
    """With the tasks that it has left."""
    _ahead: tuple[Step, ...] = ()
    _done: float = 0.0
    _last_change: float = field(default_factory=monotonic)
    _all: _Timings = _Timings()
    _by_stage: dict[str, _Timings] = field(default_factory=dict)

    def expect(self, steps: Iterable[Step]) -> None:
        """What is still to come, in order. A step that turns out not to be needed is passed over."""
        self._ahead = tuple(steps)

    def begin(self, stage: str, tasks: int) -> None:
        stages, seconds = [step.stage for step in self._ahead], self._current.seconds
        if stage in stages:
            place = stages.index(stage)
            seconds, self._ahead = self._ahead[place].seconds, self._ahead[place + 1 :]
        self._current, self._last_change = Step(stage, tasks, seconds), monotonic()

    def finish(self, taken: float | None) -> None:
        """One task of the current step: computed in this many seconds, or with None, found in the cache."""
        step = self._current
        if taken is None:
            self.reused += 1
        else:
            self.computed += 1
            self._all = self._all.adding(taken, step.seconds)
            self._by_stage[step.stage] = self._by_stage.get(step.stage, _Timings()).adding(taken, step.seconds)
        self._done += step.seconds
        self._current, self._last_change = replace(step, tasks=step.tasks - 1), monotonic()

    @property
    def stage(self) -> str:
        return self._current.stage

    @property
    def fraction(self) -> float:
        return self._done and self._done / (self._done + guessed_seconds((self._current, *self._ahead), 1))

    @property
    def seconds_left(self) -> float:
        """A mere guess until a task has been computed."""
        current, waited = self._paced(self._current), monotonic() - self._last_change
        left = guessed_seconds(map(self._paced, self._ahead), self.workers)
        if turns := ceil(current.tasks / self.workers):
            # A task that is overdue is given half as long again, and shows that the others will be slow too.
            left += max(current.seconds - waited, waited / 2) + (turns - 1) * max(current.seconds, waited)
        return left

    def _paced(self, step: Step) -> Step:
        if own := self._by_stage.get(step.stage):
            return replace(step, seconds=step.seconds * own.taken / own.guessed)
        if not self._all.guessed:
            return step
        # A quick first stage says little of the others, so its pace counts for more the longer it was timed.
        seen = self._all.taken / (self._all.taken + _SECONDS_TO_TRUST)
        return replace(step, seconds=step.seconds * (self._all.taken / self._all.guessed) ** seen)

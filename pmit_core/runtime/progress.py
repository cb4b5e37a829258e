"""How far a run is. Times are estimated only from the work that has finished."""

from collections.abc import Callable
from dataclasses import dataclass, field
from time import monotonic
from typing import Any


@dataclass
class Tally:
    """Like pieces of work, such as the tasks of one stage."""

    total: int = 0
    done: int = 0
    _timed: int = 0
    _started: float = field(init=False)
    _seconds_each: float | None = None

    def __post_init__(self) -> None:
        self._started = monotonic()

    def add(self, count: int = 1, timed: bool = True) -> None:
        """Work that was found in the cache is not `timed`, since it says nothing of how long the rest takes."""
        self.done += count
        if timed:
            self._timed += count
            self._seconds_each = (monotonic() - self._started) / self._timed

    @property
    def fraction(self) -> float:
        return self.done / max(self.total, 1)

    @property
    def seconds_left(self) -> float | None:
        """None until some of the work has been timed."""
        return None if self._seconds_each is None else self._seconds_each * (self.total - self.done)


@dataclass
class Progress:
    """Another thread may read this while a run writes it."""

    stage: str = "Starting"
    tasks: Tally = field(default_factory=Tally)
    """Those of the current stage."""
    hypotheses: Tally = field(default_factory=Tally)
    computed: int = 0
    reused: int = 0
    so_far: Callable[[], Any] | None = None
    """It gives whatever the run has to show before it ends."""

    def begin(self, stage: str, tasks: int) -> None:
        self.stage, self.tasks = stage, Tally(tasks)

    def finish(self, from_cache: bool) -> None:
        """Count one task of the current stage."""
        self.reused += from_cache
        self.computed += not from_cache
        self.tasks.add(timed=not from_cache)

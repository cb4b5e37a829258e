"""Work on a background thread, so that it outlives the page that started it."""

import logging
import threading
from collections.abc import Callable
from typing import Generic, TypeVar

from pmit_core.errors import InputError, RunError
from pmit_core.runtime.runner import Runner
from pmit_core.runtime.scheduler import Cancelled

Result = TypeVar("Result")


class Job(Generic[Result]):
    """Starts at once. When it stops it has a result, an error message, or was cancelled."""

    def __init__(self, work: Callable[[Runner], Result], runner: Runner) -> None:
        self.runner = runner
        self.result: Result | None = None
        self.error: str | None = None
        self.cancelled = False
        self._thread = threading.Thread(target=self._run, args=(work,), daemon=True)
        self._thread.start()

    @property
    def running(self) -> bool:
        return self._thread.is_alive()

    def wait(self, seconds: float | None = None) -> None:
        self._thread.join(seconds)

    def _run(self, work: Callable[[Runner], Result]) -> None:
        try:
            with self.runner:
                self.result = work(self.runner)
        except Cancelled:
            self.cancelled = True
        except (InputError, RunError) as error:
            self.error = str(error)
        except MemoryError:
            self.error = "The run needed more memory than is free. Use fewer workers, rows or columns."
        except Exception as error:
            logging.getLogger(__name__).exception("A job failed")
            self.error = (
                f"The run stopped on a fault in pMIT ({type(error).__name__}: {error}). Your choices are kept. "
                "Another learner may avoid it; the terminal has the details for a bug report."
            )

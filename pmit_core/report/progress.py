"""A run's progress in words, and on standard error."""

import shutil
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from pmit_core.runtime.progress import Progress

_QUIET_SECONDS = 5.0
"""A run that ends sooner shows nothing. A log gets at most one line in each such period."""
_REFRESH_SECONDS = 0.5


def progress_text(progress: Progress) -> str:
    """The time left is that of the whole run once some hypotheses are finished, and until then that of the step."""
    tasks, hypotheses = progress.tasks, progress.hypotheses
    text = f"{progress.stage}: {tasks.done:,} of {tasks.total:,} done." if tasks.total > 1 else f"{progress.stage}."
    if hypotheses.seconds_left:
        left = _duration(hypotheses.seconds_left)
        return f"{text} {hypotheses.done:,} of {hypotheses.total:,} tests are finished, and the rest need {left}."
    return f"{text} This step needs {_duration(tasks.seconds_left)} more." if tasks.seconds_left else text


@contextmanager
def showing(progress: Progress, is_wanted: bool = True) -> Iterator[None]:
    """Show the progress on standard error while the block runs."""
    if not is_wanted or sys.stderr is None:
        yield
        return
    finished = threading.Event()
    thread = threading.Thread(target=_follow, args=(progress, finished), daemon=True)
    thread.start()
    try:
        yield
    finally:
        finished.set()
        thread.join()


def _follow(progress: Progress, finished: threading.Event) -> None:
    """A terminal gets one line, which is rewritten and in the end erased. Anything else gets a line for each change."""
    shown, pause = "", _QUIET_SECONDS
    with suppress(OSError, ValueError):  # A stream that has been closed must not end the run.
        is_terminal = sys.stderr.isatty()
        while not finished.wait(pause):
            text = progress_text(progress)
            if is_terminal:
                text, pause = text[: shutil.get_terminal_size().columns - 1], _REFRESH_SECONDS
                print(f"\r{text:{len(shown)}}", end="", file=sys.stderr, flush=True)
            elif text != shown:
                print(text, file=sys.stderr, flush=True)
            shown = text
        if is_terminal and shown:
            print(f"\r{' ' * len(shown)}\r", end="", file=sys.stderr, flush=True)


def _duration(seconds: float) -> str:
    size, unit = (1, "s") if seconds < 90 else (60, "min") if seconds < 5400 else (3600, "hours")
    return f"about {max(round(float(f'{seconds / size:.2g}')), 1):,} {unit}"

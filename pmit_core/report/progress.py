"""A run's progress in words."""

from pmit_core.runtime.progress import Progress


def progress_text(progress: Progress) -> str:
    """The time left is that of the whole run once some hypotheses are finished, and until then that of the step."""
    tasks, hypotheses = progress.tasks, progress.hypotheses
    text = f"{progress.stage}: {tasks.done:,} of {tasks.total:,} done." if tasks.total > 1 else f"{progress.stage}."
    if hypotheses.seconds_left:
        left = _duration(hypotheses.seconds_left)
        return f"{text} {hypotheses.done:,} of {hypotheses.total:,} tests are finished, and the rest need {left}."
    return f"{text} This step needs {_duration(tasks.seconds_left)} more." if tasks.seconds_left else text


def _duration(seconds: float) -> str:
    size, unit = (1, "s") if seconds < 90 else (60, "min") if seconds < 5400 else (3600, "hours")
    return f"about {max(round(float(f'{seconds / size:.2g}')), 1):,} {unit}"

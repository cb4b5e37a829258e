import threading

import pytest

from pmit_core.runtime.scheduler import Cancelled, Scheduler


class Recording(Scheduler):
    def __init__(self, cancel_at=None):
        self.stages, self.cancel_at = [], cancel_at

    def run(self, stage, tasks):
        if stage == self.cancel_at:
            raise Cancelled
        self.stages.append((stage, len(tasks)))
        return [task.function(*task.arguments) for task in tasks]


def work(number, run):
    """Odd numbers need one more stage."""
    number = run.call("a", abs, number)
    if number % 2:
        number = run.call("b", lambda odd: odd + 1, number)
    return run.call("c", str, number)


@pytest.fixture(autouse=True)
def no_thread_is_left():
    before = set(threading.enumerate())
    yield
    for thread in set(threading.enumerate()) - before:
        thread.join(60)
        assert not thread.is_alive()


def test_work_that_is_ahead_waits_so_that_each_stage_runs_once():
    assert (run := Recording()).each(work, [-1, 2, 3, -6]) == ["2", "2", "4", "6"]
    assert run.stages == [("a", 4), ("b", 2), ("c", 4)]


def test_work_within_work_is_gathered_too():
    found = (run := Recording()).each(lambda numbers, inner: inner.each(work, numbers), [[1, 2], [4], [6, 8]])
    assert found == [["2", "2"], ["4"], ["6", "8"]]
    assert run.stages == [("a", 5), ("b", 1), ("c", 5)]


def test_cancelling_ends_all_of_the_work():
    with pytest.raises(Cancelled):
        Recording(cancel_at="b").each(lambda numbers, inner: inner.each(work, numbers), [[1, 2], [4, 6]])


def test_the_first_error_in_the_work_is_raised():
    def failing(number, run):
        raise ValueError(run.call("a", str, number))

    with pytest.raises(ValueError, match="7"):
        Recording().each(failing, [7, 8, 9])

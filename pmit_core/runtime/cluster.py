"""Tasks on a Dask cluster. This is the only code that sends data off the machine, and only to a given address."""

import time
import uuid
from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError
from typing import Any

from pmit_core.errors import InputError, RunError
from pmit_core.runtime.processes import Checkpoint, Finished, call_on_one_thread, timed
from pmit_core.runtime.tasks import Data, Task, source_version

_CONNECT_SECONDS = 5
_WORKERLESS_SECONDS = 20
_ATTEMPTS = 3


class Cluster:
    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError as error:
            raise RunError("A cluster needs Dask. Install pMIT's `dask` extra, or leave the address empty.") from error
        self.address = address
        try:
            self.client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, TypeError) as error:
            raise InputError(
                f"No Dask scheduler answers at {address}. Check the address (such as tcp://127.0.0.1:8786) and that "
                "the scheduler is running, or leave the address empty to run on this machine."
            ) from error
        self._sent: dict[str, Any] = {}

    def close(self) -> None:
        self.client.close()

    def worker_count(self) -> int:
        return len(self.client.nthreads())

    def run(self, tasks: Sequence[Task], checkpoint: Checkpoint) -> Finished:
        """Results as they finish. Dask reruns a dead worker's tasks; data lost with it is sent again here."""
        from distributed import KilledWorker

        left = dict.fromkeys(tasks)
        for _ in range(_ATTEMPTS):
            try:
                for task, result in self._drain(list(left), checkpoint):
                    del left[task]
                    yield task, result
                return
            except (CancelledError, KilledWorker, OSError):
                self._sent.clear()
            except ImportError as error:
                raise RunError(f"The cluster's workers lack a package ({error}). Install pMIT on each.") from error
        raise RunError(f"The cluster at {self.address} kept losing work. Check its logs; finished fits are kept.")

    def _drain(self, tasks: list[Task], checkpoint: Checkpoint) -> Finished:
        self._wait_for_a_worker(checkpoint)
        running = {
            task: self.client.submit(
                _call, source_version(), task.function, self._send(task.data), _Sealed(task), pure=False
            )
            for task in tasks
        }
        try:
            while running:
                checkpoint()
                done = [task for task, future in running.items() if future.done()]
                for task in done:
                    yield task, running.pop(task).result()
                if not done:
                    time.sleep(0.05)
                    self._wait_for_a_worker(checkpoint)
        finally:
            if self.client.status == "running":
                self.client.cancel(list(running.values()))

    def _send(self, data: Data) -> Any:
        if data.fingerprint not in self._sent:
            name = f"data-{uuid.uuid4().hex}"
            self._sent[data.fingerprint] = self.client.scatter({name: data}, broadcast=True)[name]
        return self._sent[data.fingerprint]

    def _wait_for_a_worker(self, checkpoint: Checkpoint) -> None:
        deadline = time.monotonic() + _WORKERLESS_SECONDS
        while self.client.status != "running" or not self.worker_count():
            checkpoint()
            if time.monotonic() > deadline:
                raise RunError(
                    f"The cluster at {self.address} has no workers, or has stopped. Start some with `dask worker`, "
                    "or leave the address empty. Finished fits are kept."
                )
            time.sleep(0.2)


class _Sealed:
    """A task's arguments in a wrapper that Dask does not take apart in search of other tasks."""

    def __init__(self, task: Task) -> None:
        self.runtime, self.arguments = task.runtime, task.arguments


def _call(version: str, function: Callable[..., Any], data: Data, sealed: _Sealed) -> Any:
    if version != source_version():
        raise RunError("The cluster's workers run another version of pMIT. Install the same one on each.")
    return call_on_one_thread(timed, sealed.runtime, function, data, *sealed.arguments)

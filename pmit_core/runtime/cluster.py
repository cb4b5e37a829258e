"""Tasks on a Dask cluster. This is the only code that sends data off the machine, and only to a given address."""

import io
import pickle
import time
import uuid
from collections.abc import Sequence
from concurrent.futures import CancelledError
from typing import Any

from pmit_core.errors import InputError, RunError
from pmit_core.runtime.processes import Checkpoint, Finished, call_on_one_thread, execute
from pmit_core.runtime.tasks import Task, source_version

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
        running = {task: self._submit(task) for task in tasks}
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

    def _submit(self, task: Task) -> Any:
        """The call travels as bytes, which Dask does not search for other tasks. Its large arguments travel apart."""
        from cloudpickle import Pickler

        large: dict[str, Any] = {}

        class WithoutLargeArguments(Pickler):
            def persistent_id(self, value: Any) -> str | None:
                if not isinstance(fingerprint := getattr(value, "fingerprint", None), str):
                    return None
                large[fingerprint] = value
                return fingerprint

        WithoutLargeArguments(call := io.BytesIO()).dump((task.runtime, task.function, *task.arguments))
        sent = {fingerprint: self._send(fingerprint, value) for fingerprint, value in large.items()}
        return self.client.submit(_call, source_version(), call.getvalue(), sent, pure=False)

    def _send(self, fingerprint: str, value: Any) -> Any:
        if fingerprint not in self._sent:
            name = f"data-{uuid.uuid4().hex}"
            self._sent[fingerprint] = self.client.scatter({name: value}, broadcast=True)[name]
        return self._sent[fingerprint]

    def _wait_for_a_worker(self, checkpoint: Checkpoint) -> None:
        deadline = time.monotonic() + _WORKERLESS_SECONDS
        while self.client.status != "running" or not self.client.nthreads():
            checkpoint()
            if time.monotonic() > deadline:
                raise RunError(
                    f"The cluster at {self.address} has no workers, or has stopped. Start some with `dask worker`, "
                    "or leave the address empty. Finished fits are kept."
                )
            time.sleep(0.2)


def _call(version: str, call: bytes, large: dict[str, Any]) -> Any:
    if version != source_version():
        raise RunError("The cluster's workers run another version of pMIT. Install the same one on each.")

    class WithLargeArguments(pickle.Unpickler):
        def persistent_load(self, fingerprint: str) -> Any:
            return large[fingerprint]

    return call_on_one_thread(execute, *WithLargeArguments(io.BytesIO(call)).load())

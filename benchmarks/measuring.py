"""Running a row's replications, resumably, and summing them up."""

import json
import zlib
from functools import partial
from pathlib import Path

from loky import get_reusable_executor

from benchmarks.rows import Outcomes, Replicate, Row
from pmit_core.arrays import random_stream
from pmit_core.simulation.replication import Mean

_IN_A_WORKER = {"PMIT_CACHE": "off", "OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}


def measure(table: str, row: Row, seed: int, workers: int, folder: Path) -> dict[str, Mean]:
    """Each finished replication is a line of a file in the folder, and is not run again."""
    key = zlib.crc32(f"{table}: {row.name}".encode())
    path = folder / f"{table}-{key}-{seed}.jsonl"
    folder.mkdir(parents=True, exist_ok=True)
    path.touch()
    *lines, _ = path.read_bytes().split(b"\n")  # A run that was killed may have left half a line.
    found: list[Outcomes] = [json.loads(line) for line in lines]
    executor = get_reusable_executor(workers, env=_IN_A_WORKER)
    with path.open("ab", buffering=0) as file:
        file.truncate(sum(len(line) + 1 for line in lines))
        for outcomes in executor.map(partial(_one, row.replicate, seed, key), range(len(found), row.replications)):
            file.write(f"{json.dumps(outcomes)}\n".encode())
            found.append(outcomes)
    found = found[: row.replications]
    columns = dict.fromkeys(name for one in found for name in one)
    return {name: Mean.of([one[name] for one in found if name in one]) for name in columns}


def _one(replicate: Replicate, seed: int, key: int, number: int) -> Outcomes:
    return replicate(random_stream(seed, key, number), number)

"""Every run made on a data set, so that trying settings until p < 0.05 stays visible.

Runs are appended, a line of JSON each, to a file named by the data's fingerprint: only someone who holds the same
data is shown them. With the cache off, the list lasts as long as its holder keeps it.
"""

import hashlib
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

import msgspec

from pmit_core.analysis.records.analysis import Analysis
from pmit_core.analysis.summary.fitted import FittedAnalysis
from pmit_core.data.preparing.writing import in_words
from pmit_core.data.tables.steps import Describe
from pmit_core.runtime.cache import cache_folder


@dataclass(frozen=True, order=True)
class Run:
    when: str
    question: str
    settings: str
    smallest_pvalue: float
    version: int = 1

    def key(self, fingerprint: str) -> str:
        """The same for the same run at another time. It names the file that holds its result."""
        run = msgspec.json.encode((fingerprint, self.question, self.settings, self.smallest_pvalue))
        return hashlib.sha256(run).hexdigest()[:24]


def as_run(analysis: Analysis) -> Run:
    changed, question = analysis.settings.changed(), analysis.question
    changed |= {"clusters": " and ".join(question.cluster_columns)} if question.clusters else {}
    changed |= {role: column for role in ("weights", "time", "by") if (column := getattr(question, role))}
    if steps := [step for step in analysis.data.steps if not isinstance(step, Describe)]:
        changed["steps"] = " ".join(map(in_words, steps))
    if (images := analysis.data.image_options) and images.align:
        changed["align"] = images.align
    return Run(
        datetime.now(UTC).strftime("%Y-%m-%d %H:%M:%S"),
        analysis.sentence,
        ", ".join(f"{name} = {value}" for name, value in changed.items()) or "defaults",
        float(min(result.test.pvalue for result in analysis.results)),
    )


def merged(runs: Iterable[Run], analysis: Analysis) -> list[Run]:
    """Each distinct run once, oldest first, and the analysis's own if it is new."""
    distinct: dict[tuple[str, str, float], Run] = {}
    # A reopened analysis is no new run: its file lists it, in the words of the version that made it.
    for one in [*sorted(runs), *([as_run(analysis)] if isinstance(analysis, FittedAnalysis) else [])]:
        distinct.setdefault((one.question, one.settings, one.smallest_pvalue), one)
    return list(distinct.values())


def record(analysis: Analysis, known: Iterable[Run] = ()) -> list[Run]:
    """All runs on the analysis's data: those on disk, the `known` ones, and this one. The new ones go to the disk."""
    path, stored = _path(analysis.data.fingerprint), stored_runs(analysis.data.fingerprint)
    runs = merged([*stored, *known], analysis)
    if path and (new := [one for one in runs if one not in stored]):
        with suppress(OSError):
            path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            with path.open("ab") as file:
                file.write(b"".join(b"\n" + msgspec.json.encode(one) for one in new))
    return runs


def stored_runs(fingerprint: str) -> list[Run]:
    runs, path = [], _path(fingerprint)
    with suppress(OSError):
        for line in path.read_bytes().splitlines() if path else []:
            with suppress(msgspec.DecodeError, UnicodeDecodeError):
                runs.append(msgspec.json.decode(line, type=Run))
    return runs


def forget(fingerprints: Iterable[str] | None) -> None:
    """Delete the lists of these data sets, or with None of all. Raises OSError."""
    if folder := cache_folder():
        paths = folder.glob("runs/*.jsonl") if fingerprints is None else map(_path, fingerprints)
        for path in filter(None, paths):
            path.unlink(missing_ok=True)


def _path(fingerprint: str) -> Path | None:
    folder = cache_folder()  # hashed again, since a saved file's fingerprint could be any text
    return folder and folder / "runs" / f"{hashlib.sha256(fingerprint.encode()).hexdigest()}.jsonl"

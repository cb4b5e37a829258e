"""Coverage of the pGMC for each kind of response: `python -m benchmarks.shares` prints a Markdown table.

The truth is the share that each kind's sentence names, computed from its definition on a million rows. Finished
replications are kept in benchmarks/results, so a stopped run resumes.
"""

from functools import cache
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy.special import ndtri
from scipy.stats import rankdata

from benchmarks import studies
from benchmarks.studies import Outcomes, stream
from pmit_core.analysis.evidence.record import Wanted
from pmit_core.analysis.question import Question
from pmit_core.analysis.running import evidence_by_batch
from pmit_core.analysis.settings import Settings
from pmit_core.arrays import Floats
from pmit_core.runtime.runner import NestedRunner

_ROWS, _MANY_ROWS = 200, 1_000_000
_TARGETS: dict[str, Any] = {"median": 0.5, "80th percentile": 0.8, "spread": "spread", "distribution": "distribution"}
_WITHOUT_CONTROLS = ("mean", "a wave", "yes or no", "survival", *_TARGETS)
_MULTIPLIED = ("costs", "counts")


def _draw(kind: str, rows: int, rng: Generator) -> tuple[Floats, Floats, Floats, Floats]:
    """Y, W, one control, and whether each time ended in the event. The control acts only on costs and counts."""
    (z, error), w = rng.standard_normal((2, rows)), rng.integers(20, size=rows) / 10 - 0.95
    if kind == "survival":
        time, last_seen = rng.exponential(np.exp(-w)), rng.exponential(3, rows)
        return np.minimum(time, last_seen), w, z, 1.0 * (time <= last_seen)
    if kind in _MULTIPLIED:
        mean = np.exp(1 + 0.7 * z + 0.4 * w)
        return mean * rng.gamma(4, 0.25, rows) if kind == "costs" else 1.0 * rng.poisson(mean), w, z, z[:0]
    others = {"a wave": 0.6 * np.sin(5 * w) + error, "yes or no": 1.0 * (w + error > 0), "spread": np.exp(w) * error}
    return others.get(kind, w + error), w, z, z[:0]


@cache
def _truth(kind: str) -> float:
    y, w, z, events = _draw(kind, _MANY_ROWS, np.random.default_rng(0))
    if kind in _MULTIPLIED:
        given_z, factors = np.exp(1 + 0.7 * z), np.exp(0.4 * w)
        return float(np.mean(given_z**2) * factors.var() / np.mean((y - given_z * factors.mean()) ** 2))
    columns = [y]
    if kind == "survival":  # the martingale residuals of the Nelson-Aalen estimate
        order = np.argsort(y)
        columns = [events - np.cumsum(events[order] / np.arange(len(y), 0, -1))[np.argsort(order)]]
    elif kind == "spread":
        columns = [np.abs(y)]
    elif kind == "distribution":
        scores = ndtri((rankdata(y) - 0.5) / len(y))
        columns = [scores, np.abs(scores), scores * (np.abs(scores) - np.sqrt(8 / np.pi))]
    elif kind in _TARGETS:
        columns = [1.0 * (y > np.quantile(y, _TARGETS[kind]))]
    codes = np.unique(w, return_inverse=True)[1]
    return float(np.mean([(np.bincount(codes, one) / np.bincount(codes))[codes].var() / one.var() for one in columns]))


def coverage(kind: str, seed: int, number: int) -> Outcomes:
    found = {"Truth": _truth(kind)}
    y, w, z, events = _draw(kind, _ROWS, stream(kind, seed, number))
    frame, _ = studies.frame_of(y, w, z[:, None], **{"died": events} if events.size else {})
    options = {"event": "died"} if events.size else {"target": _TARGETS.get(kind, "mean")}
    controls = {"": ("z0",)} if kind in _MULTIPLIED else {"": (), ", given noise": ("z0",)}
    for name, given in controls.items():
        plan = studies.Study(frame, Question("y", ("w",), given, **options)).plan(Settings(seed=number))
        [[evidence]] = evidence_by_batch(plan, Wanted(pmit=False, contrasts=False, cross_fit_below=0), NestedRunner())
        assert evidence.pgmc
        interval = evidence.pgmc.interval(evidence.pooled.pvalue, 0.95)
        found[f"Estimate{name}"] = interval.estimate
        found[f"Coverage{name}"] = float(interval.low <= found["Truth"] <= interval.high)
    return found


def main() -> None:
    studies.run(__doc__, {"coverage": (coverage, [*_WITHOUT_CONTROLS, *_MULTIPLIED])})


if __name__ == "__main__":
    from benchmarks import shares  # by name, so that each worker imports the tasks once and keeps its truths

    shares.main()

"""Clocks, memory and the command line that the benchmarks share."""

import argparse
import os
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np
import pandas as pd
import psutil

from pmit_core.analysis.evidence.record import Evidence
from pmit_core.analysis.records.analysis import Result
from pmit_core.analysis.records.data import DataSummary
from pmit_core.analysis.settings import Settings
from pmit_core.analysis.summary.results import summarise_all
from pmit_core.data.tables import Table, table_from_frame
from pmit_core.responses.base import About
from pmit_core.runtime.processes import stop_idle_workers
from pmit_core.simulation.designs import DESIGNS

Section = Callable[[Path], Iterator[str]]


def seconds(work: Callable[[], Any], repeats: int = 1) -> float:
    """The median wall time."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return median(times)


def seconds_and_gigabytes(work: Callable[[], Any]) -> tuple[float, float]:
    """The wall time, and the peak resident memory of this process and its workers together."""
    peak, done, me = [0], threading.Event(), psutil.Process()

    def watch() -> None:
        while not done.wait(0.1):
            with suppress(psutil.Error):
                peak[0] = max(peak[0], sum(process.memory_info().rss for process in [me, *me.children(recursive=True)]))

    threading.Thread(target=watch, daemon=True).start()
    try:
        return seconds(work), peak[0] / 1e9
    finally:
        done.set()


def speedup(name: str, ours: float, baseline: float) -> str:
    return f"{name}: {ours:.3g} s against {baseline:.3g} s, {baseline / ours:.1f} times as fast"


def design_table(design: str, rows: int, seed: int = 0) -> Table:
    draw = DESIGNS[design].draw(rows, np.random.default_rng(seed))
    names = ["y", *(f"z{n}" for n in range(draw.z.shape[1])), *(f"w{n}" for n in range(draw.w.shape[1]))]
    return table_from_frame(pd.DataFrame(np.column_stack([draw.response(), draw.z, draw.w]), columns=names))


def run_sections(description: str | None, sections: dict[str, Section]) -> None:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("sections", nargs="*", metavar="section", help=f"all by default: {', '.join(sections)}")
    parser.add_argument("--data", type=Path, default=Path(), help="the folder with the real data sets")
    options = parser.parse_args()
    if unknown := set(options.sections) - set(sections):
        parser.error(f"unknown sections: {', '.join(unknown)}")
    for name in options.sections or sections:
        os.environ["PMIT_CACHE"] = "off"
        for line in sections[name](options.data):
            print(line, flush=True)
        stop_idle_workers()


def result_of(found: Evidence, settings: Settings, about: About) -> Result:
    """What the app would report of this one hypothesis."""
    rows = found.residuals.shape[-1]
    data = DataSummary("", "", rows, 0, rows, np.arange(rows), (), (), about=about)
    return summarise_all([found], settings, ["y"], {"y": data})[0]

"""Speed, side by side with a baseline and with the cache off: `python -m benchmarks.performance [section ...]`.

For tables both sides are warmed up first, so neither pays for imports or for starting workers. Runs on images pay for
their workers, and are in processor time. Run one section at a time for the memory figures, since this process keeps
the libraries that earlier sections loaded.
"""

import os
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import psutil

from benchmarks import baselines
from benchmarks.measuring import design_table, run_sections, seconds, seconds_and_gigabytes, speedup
from benchmarks.pages import first_page, wide_pages
from pmit_core import Question, Settings, analyse, face_regions, read_images, read_table, scan_regions
from pmit_core.analysis.evidence.calibrated import evidence
from pmit_core.analysis.evidence.record import TESTS_ONLY
from pmit_core.analysis.evidence.resampling import choose_xi
from pmit_core.analysis.planning import TablePlan
from pmit_core.data.images import drawn_face_regions, drawn_faces, paper_regions
from pmit_core.data.images.image_set import assemble
from pmit_core.data.tables import Table, table_from_frame
from pmit_core.learners.additive_start import AdditiveStart
from pmit_core.learners.weights import RESNET18
from pmit_core.responses.mean import Mean
from pmit_core.runtime.processes import call_on_one_thread, stop_idle_workers
from pmit_core.runtime.runner import NestedRunner, Runner

W_GIVEN_Z = Question("y", tuple(f"w{n}" for n in range(25)))
LOOPS = {"xgboost": baselines.RegressorLoop(), "dnn": baselines.SequentialLoop()}


def answer(table: Table, question: Question = W_GIVEN_Z, settings: Settings | None = None) -> object:
    return analyse(table, question, settings).results


def default(_: Path) -> Iterator[str]:
    table = design_table("A1 sparse", 400)
    y, z, w = np.split(table.frame.to_numpy(), [1, 26], axis=1)
    cold = seconds(lambda: answer(table))
    forests = seconds(lambda: baselines.pcm_forests(y[:, 0], w, z), 3)
    yield speedup("Both tests and the pGMC against PCM's forests", seconds(lambda: answer(table), 5), forests)
    yield speedup("The same, starting the workers too", cold, forests)


def learners(_: Path) -> Iterator[str]:
    for name, loop in LOOPS.items():
        plan = TablePlan(design_table("A1 sparse", 400), W_GIVEN_Z, Settings(learner=name))
        [one], slow = plan.hypotheses, replace(plan.method, learner=AdditiveStart(loop))
        ours = partial(evidence, one, Mean(), plan.method, TESTS_ONLY, Runner())
        theirs = partial(evidence, one, Mean(), slow, TESTS_ONLY, NestedRunner())
        ours(), theirs()
        yield speedup(f"Both tests, {name}", seconds(ours, 3), seconds(theirs))


def adaptive(_: Path) -> Iterator[str]:
    for name, loop in LOOPS.items():
        plan = TablePlan(design_table("A1 sparse", 100), W_GIVEN_Z, Settings(learner=name, xi="adaptive"))
        [one], slow = plan.hypotheses, replace(plan.method, learner=AdditiveStart(loop))
        evidence(one, Mean(), plan.method, TESTS_ONLY, Runner()), baselines.algorithm_two(one, slow, 1, 1.0)
        ours = seconds(partial(choose_xi, one, plan.method, plan.settings, Runner()))
        yield speedup(
            f"Adaptive ξ, {name}", ours, seconds(partial(call_on_one_thread, baselines.algorithm_two, one, slow))
        )


def many(_: Path) -> Iterator[str]:
    table = design_table("A1 sparse", 400)
    answer(table)
    separate = seconds(lambda: [answer(table, Question("y", (name,))) for name in table.usable()[1:]])
    yield speedup("Each of 50 variables", seconds(lambda: answer(table, Question("y", each=True))), separate)


def repeat(_: Path) -> Iterator[str]:
    table = design_table("A1 sparse", 400)
    answer(table)
    with tempfile.TemporaryDirectory() as os.environ["PMIT_CACHE"]:
        first = seconds(lambda: answer(table))
        changes = {"A repeat": Settings(), "A new τ, α and rule": Settings(tau=0.5, alpha=0.01, combine="quantile")}
        for name, settings in changes.items():
            yield speedup(name, seconds(partial(answer, table, W_GIVEN_Z, settings), 9), first)


def _growth(name: str, small: Table, large: Table, question: Question) -> str:
    answer(design_table("A1 sparse", 100))
    before = seconds(lambda: answer(small, question))
    after, memory = seconds_and_gigabytes(lambda: answer(large, question))
    return f"{name}: {before:.1f} s, then {after:.1f} s, {after / before:.1f} times as long, in {memory:.2f} GB"


def rows(_: Path) -> Iterator[str]:
    yield _growth("10 times the rows", design_table("A1 sparse", 10_000), design_table("A1 sparse", 100_000), W_GIVEN_Z)


def columns(folder: Path) -> Iterator[str]:
    wide = read_table(folder / "rat_eye_18975.csv.gz")
    narrow = table_from_frame(wide.frame[["TRIM32", *[name for name in wide.usable() if name != "TRIM32"][:1900]]])
    yield _growth("10 times the columns", narrow, wide, Question("TRIM32", given=()))


def _processor_seconds() -> float:
    """So far, of this process and of its workers, living or ended."""
    me = psutil.Process()
    return sum(sum(process.cpu_times()[:4]) for process in [me, *me.children(recursive=True)])


def _from_cold(work: Callable[[], object]) -> tuple[float, float]:
    """The processor time, the workers' start included, and the peak memory. Watching the memory is not counted."""
    stop_idle_workers()
    me, peak, start = psutil.Process(), 0, _processor_seconds() - time.thread_time()
    with ThreadPoolExecutor(1) as thread:
        running = thread.submit(work)
        while wait([running], timeout=0.2).not_done:
            with suppress(psutil.Error):
                peak = max(peak, sum(process.memory_info().rss for process in [me, *me.children(recursive=True)]))
        running.result()
        return _processor_seconds() - time.thread_time() - start, peak / 1e9


def _bare_pass(pixels: np.ndarray) -> float:
    """The processor time of torch's ResNet-18, on one thread so that none of it is spent waiting."""
    import torch

    from pmit_core.learners.resnet import normalise, pretrained
    from pmit_core.learners.torch_threads import one_thread

    with torch.inference_mode(), one_thread():
        model, batches = pretrained(RESNET18).eval(), [normalise(part) for part in np.array_split(pixels, 24)]
        model(batches[0])
        start = time.process_time()
        for batch in batches:
            model(batch)
        return time.process_time() - start


def screen(folder: Path) -> Iterator[str]:
    wide = read_table(folder / "rat_eye_18975.csv.gz")
    for given in ((), tuple(wide.kinds)[-3:]):
        took, memory = seconds_and_gigabytes(partial(answer, wide, Question("TRIM32", given=given, separately=True)))
        yield f"Each probe on its own, with {len(given)} controls: {took:.0f} s in {memory:.1f} GB"


def levels(_: Path) -> Iterator[str]:
    rng = np.random.default_rng(0)
    hospital, x = rng.integers(2000, size=30_000), rng.standard_normal((30_000, 7))
    y = rng.standard_normal(2000)[hospital] + x[:, 1] + np.abs(x[:, 2]) + 0.05 * x[:, 0] + x[:, 6]
    frame = pd.DataFrame(x[:, :6]).add_prefix("x").assign(y=y, hospital=[f"Hospital {code}" for code in hospital])
    table, controls = table_from_frame(frame), tuple(f"x{n}" for n in range(1, 6))
    answer(table, Question("y", ("x0",), ()))
    for name, given in (("Without", controls), ("With", (*controls, "hospital"))):
        took, memory = seconds_and_gigabytes(partial(answer, table, Question("y", ("x0",), given)))
        yield f"{name} a control of 2,000 levels in 30,000 rows: {took:.1f} s in {memory:.2f} GB"


def images(folder: Path) -> Iterator[str]:
    faces = read_images(folder / "faces.zip")
    scan, memory = _from_cold(partial(analyse, faces, Question("age", regions=scan_regions(faces.original_size))))
    bare = _bare_pass(faces.pixels)
    yield f"A scan: {scan:.1f} s of processor time in {memory:.2f} GB, {scan / bare:.1f} bare passes of {bare:.1f} s"


def further_regions(folder: Path) -> Iterator[str]:
    faces, times = read_images(folder / "faces.zip"), [_processor_seconds()]
    eyes, *_, mouth, _cheeks, _corner = face_regions(faces.original_size)
    with tempfile.TemporaryDirectory() as os.environ["PMIT_CACHE"]:
        for region in (eyes, mouth, paper_regions(faces.original_size)[0]):
            analyse(faces, Question("age", regions=(region,)))
            times.append(_processor_seconds())
    first, further, exact = np.diff(times)
    yield f"A first region: {first:.1f} s of processor time. One on the grid: {further:.1f} s; off it: {exact:.1f} s"


def demo(_: Path) -> Iterator[str]:
    def run() -> object:
        faces = drawn_faces()
        return analyse(faces, Question("age", regions=drawn_face_regions(faces.original_size)))

    with tempfile.TemporaryDirectory() as os.environ["PMIT_CACHE"]:
        yield f"The drawn demo, with an empty cache: {_from_cold(run)[0]:.1f} s of processor time"


def many_images(folder: Path) -> Iterator[str]:
    """Shifted copies stand in for ten times as many photographs."""
    few = read_images(folder / "faces.zip")
    pixels = np.vstack([np.roll(few.pixels, shift, axis=2) for shift in range(-5, 5)])
    labels, files = pd.concat([few.labels.frame] * 10), [str(number) for number in range(len(pixels))]
    question = Question("age", regions=face_regions(few.original_size))
    before, _ = _from_cold(partial(analyse, few, question))
    after, memory = _from_cold(partial(analyse, assemble("", pixels, files, labels, few.options), question))
    yield (
        f"10 times the images: {before:.1f} s of processor time, then {after:.1f} s, {after / before:.1f} times, in "
        f"{memory:.2f} GB"
    )


if __name__ == "__main__":
    tables = default, learners, adaptive, many, repeat, rows, columns, screen, levels
    sections = (*tables, images, further_regions, demo, many_images, first_page, wide_pages)
    run_sections(__doc__, {section.__name__.replace("_", "-"): section for section in sections})

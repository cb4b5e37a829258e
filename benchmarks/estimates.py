"""How well the time of a run is foreseen: `python -m benchmarks.estimates [tuning | reporting] --data FOLDER`."""

import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.measuring import design_table, run_sections
from pmit_core import ImageOptions, Question, Settings, load_example, read_images, read_table
from pmit_core.analysis.planning import make_plan
from pmit_core.analysis.running import carry_out, shuffled_pvalues
from pmit_core.data.images import ImageSet, drawn_faces, paper_regions, scan_regions
from pmit_core.data.tables import Table
from pmit_core.report.wording import guessed_range
from pmit_core.runtime.jobs import Job
from pmit_core.runtime.progress import Step, guessed_seconds
from pmit_core.runtime.runner import Runner, core_count
from pmit_core.simulation.studies import PowerStudy

Run = tuple[list[Step], Callable[[Runner], Any]]


def analysis(data: Table | ImageSet, question: Question, **settings: Any) -> Run:
    plan = make_plan(data, question, Settings(**settings))
    return plan.steps(), partial(carry_out, data, plan)


def design(name: str, rows: int, each: bool = False, **settings: Any) -> Run:
    table = design_table(name, rows, seed=rows)
    return analysis(table, Question("y", tuple(name for name in table.kinds if name[0] == "w"), each=each), **settings)


def shuffles(table: Table, question: Question, repeats: int, **settings: Any) -> Run:
    plan = make_plan(table, question, Settings(**settings))
    return plan.workload().shuffles(repeats), partial(shuffled_pvalues, plan, 0, 0.8, repeats)


def study(*arguments: Any) -> Run:
    return [PowerStudy(*arguments).step()], PowerStudy(*arguments).run


def judge(runs: dict[str, Run]) -> Iterator[str]:
    """The workers stay as the last run left them, as they do in the app."""
    hits = np.zeros(3, dtype=int)
    for name, (steps, work) in runs.items():
        job, start, trace = Job(work, Runner(isolate=True)), time.perf_counter(), []
        while job.running:
            if (progress := job.runner.progress).computed:
                trace.append((time.perf_counter() - start, progress.fraction, progress.seconds_left))
            job.wait(0.02)
        assert job.error is None, job.error
        taken, guess = time.perf_counter() - start, guessed_seconds(steps, core_count())
        by_clock = next(spent + left for spent, _, left in trace if spent >= taken / 10)
        by_bar = next(spent + left for spent, fraction, left in trace if fraction >= 0.1)
        low, high = guessed_range(guess)
        hits += [0.5 <= taken / by_clock <= 2, 0.5 <= taken / by_bar <= 2, low <= taken <= high]
        yield f"{name}: {taken:.1f} s; foreseen {by_clock:.1f} by clock, {by_bar:.1f} by bar, {guess:.1f} before"
    yield (
        f"Of {len(runs)} runs, within 2× after a tenth: {hits[0]} by the clock and {hits[1]} by the progress bar. "
        f"In the range given beforehand: {hits[2]}"
    )


def tuning(folder: Path) -> Iterator[str]:
    boston, faces = read_table(folder / "boston.csv"), read_images(folder / "faces.zip", ImageOptions(sample=300))
    eyes = Question("age", regions=paper_regions(faces.original_size)[:1])
    yield from judge(
        {
            "Boston, each": analysis(boston, Question("medv", each=True)),
            "Boston, 100 splits": analysis(boston, Question("nox", ("dis", "rad")), splits=100),
            "Rats, 18,975": analysis(read_table(folder / "rat_eye_18975.csv.gz"), Question("TRIM32", given=())),
            "A1 sparse, 50,000": design("A1 sparse", 50_000),
            "A1 null, 50,000": design("A1 null", 50_000),
            "A2 sparse, 2,500": design("A2 sparse", 2500),
            "A2 sparse, xgboost": design("A2 sparse", 2500, learner="xgboost"),
            "A2 sparse, dnn": design("A2 sparse", 2500, learner="dnn"),
            "A1 dense, linear, each": design("A1 dense", 3000, each=True, learner="linear"),
            "A1 null, adaptive": design("A1 null", 200, xi="adaptive"),
            "A1 null, rank": design("A1 null", 400, combine="rank"),
            "A1 null, paper, adaptive": design("A1 null", 200, xi="adaptive", protocol="paper", learner="xgboost"),
            "B2, second opinions": design("B2", 1000, comparators=("PCM", "vim", "DSP")),
            "Faces": analysis(faces, eyes),
            "Faces, two layers": analysis(faces, eyes, learner="resnet-mlp"),
            "Whole network": analysis(
                drawn_faces(60, size=32), Question("age", regions=paper_regions((32, 32))[:1]), learner="resnet-full"
            ),
            "Shuffles": shuffles(boston, Question("medv", ("crim",)), 100),
            "Simulation": study("one variable", 200, 0.15, ("tests", "pGMC"), Settings(), 20),
        }
    )


def reporting(folder: Path) -> Iterator[str]:
    """None of these runs was used to set a constant."""
    boston, rats = read_table(folder / "boston.csv"), read_table(folder / "rat_eye_3000.csv")
    diabetes, faces, drawn = load_example("diabetes"), read_images(folder / "faces.zip"), drawn_faces(500, seed=5)
    assert isinstance(diabetes, Table)
    yield from judge(
        {
            "Diabetes, each, 100 splits": analysis(diabetes, Question("progression", each=True), splits=100),
            "Diabetes, each, dnn": analysis(diabetes, Question("progression", each=True), learner="dnn"),
            "Diabetes, rank": analysis(diabetes, Question("progression", ("bp",)), combine="rank"),
            "Boston, crime, each, xgboost": analysis(boston, Question("crim", each=True), learner="xgboost"),
            "Boston, adaptive": analysis(boston, Question("medv", ("rm",)), xi="adaptive"),
            "Boston, second opinions": analysis(boston, Question("dis", ("age",)), comparators=("PCM", "DSP")),
            "Rats, 20 probes": analysis(rats, Question("TRIM32", tuple(rats.usable()[1:21]), each=True)),
            "Rats, xgboost": analysis(rats, Question("TRIM32", given=()), learner="xgboost", splits=30),
            "A1 dense, 100,000": design("A1 dense", 100_000),
            "A2 dense, 8,000": design("A2 dense", 8000),
            "B1, each": design("B1", 1500, each=True),
            "B2, 10,000, dnn": design("B2", 10_000, learner="dnn"),
            "Heteroscedastic, 20,000, xgboost": design("heteroscedastic", 20_000, learner="xgboost"),
            "A2 dense, paper": design("A2 dense", 3000, protocol="paper", learner="dnn", splits=40),
            "Faces, three regions": analysis(faces, Question("age", regions=paper_regions(faces.original_size))),
            "Drawn faces, scan": analysis(
                drawn, Question("age", regions=scan_regions(drawn.original_size)), learner="pixels"
            ),
            "Shuffles, xgboost": shuffles(diabetes, Question("progression", ("s5",)), 100, learner="xgboost"),
            "Shuffles, rats": shuffles(rats, Question("TRIM32", given=()), 100),
            "Simulation, A2": study("A2 sparse", 300, 0.2, ("tests", "vim"), Settings(), 10),
            "Simulation, dnn": study("W × Z", 200, 0.1, ("tests",), Settings(learner="dnn"), 10),
        }
    )


if __name__ == "__main__":
    run_sections(__doc__, {"tuning": tuning, "reporting": reporting})

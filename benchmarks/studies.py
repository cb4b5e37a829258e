"""What the benchmarks of gaps and of time share: a whole table through the planning, and a command line."""

import argparse
import zlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.random import Generator

from benchmarks.measuring import result_of
from benchmarks.validate import RESULTS, markdown
from pmit_core.analysis.evidence.record import TESTS_ONLY, Wanted
from pmit_core.analysis.planning import TablePlan
from pmit_core.analysis.question import Question
from pmit_core.analysis.running import evidence_by_batch
from pmit_core.analysis.settings import Settings
from pmit_core.analysis.summary.tests import summarise_test
from pmit_core.arrays import random_stream
from pmit_core.data.tables import table_from_frame
from pmit_core.runtime.cache import Cache
from pmit_core.runtime.runner import NestedRunner, Runner
from pmit_core.runtime.tasks import Task
from pmit_core.simulation.replication import Mean

REPORTING_SEED = 4026  # never used for tuning
ALPHA = 0.05
Outcomes = dict[str, float]
"""One replication's, by the column of the table. A rejection is 1 or 0."""


@dataclass(frozen=True)
class Study:
    frame: pd.DataFrame
    question: Question
    pgmc: float | None = None
    slope: float | None = None
    """The true values, where they are known."""

    def plan(self, settings: Settings) -> TablePlan:
        return TablePlan(table_from_frame(self.frame), self.question, settings)

    def outcomes(self, settings: Settings) -> Outcomes:
        """The pGMC and the contrast are fitted only where they can be checked."""
        plan, found = self.plan(settings), {}
        tests_only = self.pgmc is None and self.slope is None
        [[evidence]] = evidence_by_batch(plan, TESTS_ONLY if tests_only else Wanted(cross_fit_below=0), NestedRunner())
        if tests_only:
            test = summarise_test(evidence, settings, plan.row_numbers)
        else:
            result = result_of(evidence, settings, plan.encoded.about)
            test = result.test
            if self.pgmc is not None:
                found["Coverage"] = float(result.effect.low <= self.pgmc <= result.effect.high)
            for one in result.contrasts if self.slope is not None else ():
                truth = (self.slope or 0) * (float(one.upper) - float(one.lower))
                found["Contrast covered"] = float(one.low <= truth <= one.high)
        return {"Pooled": float(test.pvalue <= ALPHA), "pMIT": float((test.pvalue_pmit or 1) <= ALPHA), **found}


def stream(design: str, seed: int, number: int) -> Generator:
    return random_stream(seed, zlib.crc32(design.encode()), number)


def run(
    description: str | None, sections: dict[str, tuple[Callable[[str, int, int], Outcomes], Sequence[str]]]
) -> None:
    """Each section is a table: a function of the design, the seed and the replication's number, and its designs."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("sections", nargs="*", metavar="section", help=f"all by default: {', '.join(sections)}")
    parser.add_argument("--designs", nargs="+", metavar="START", help="only those whose names start so")
    parser.add_argument("--replications", type=int, default=300)
    parser.add_argument("--seed", type=int, default=REPORTING_SEED)
    parser.add_argument("--jobs", type=int, default=-1)
    options = parser.parse_args()
    if unknown := set(options.sections) - set(sections):
        parser.error(f"unknown sections: {', '.join(unknown)}")
    with Runner(options.jobs, cache=Cache(RESULTS)) as runner:
        for name in options.sections or sections:
            function, designs = sections[name]
            found = {
                design: runner.run(
                    design, [Task(function, (design, options.seed, n)) for n in range(options.replications)]
                )
                for design in designs
                if design.startswith(tuple(options.designs or [""]))
            }
            print(f"{markdown(_rows(found))}\n", flush=True)


def _rows(found: dict[str, list[Outcomes]]) -> Iterator[list[str]]:
    columns = list(dict.fromkeys(name for each in found.values() for one in each for name in one))
    yield ["Design", *columns]
    for design, each in found.items():
        values = [[one[name] for one in each if name in one] for name in columns]
        yield [design, *(str(Mean.of(own)) if own else "" for own in values)]


def frame_of(y: np.ndarray, w: np.ndarray, z: np.ndarray, **others: object) -> tuple[pd.DataFrame, Question]:
    frame = pd.DataFrame({"y": y, "w": w} | {f"z{at}": column for at, column in enumerate(z.T)} | others)
    return frame, Question("y", ("w",), tuple(f"z{at}" for at in range(z.shape[1])))

"""Run a method on many fresh data sets from a design: in parallel, seeded, and resumable through the cache."""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product
from math import sqrt

import numpy as np

from pmit_core.analysis.evidence.hypothesis import examine
from pmit_core.analysis.evidence.record import TESTS_ONLY, Evidence, Wanted
from pmit_core.analysis.settings import Settings
from pmit_core.analysis.summary.pgmc import summarise_effect
from pmit_core.analysis.summary.tests import summarise_test
from pmit_core.arrays import draw_seed, random_stream
from pmit_core.errors import InputError
from pmit_core.inference.comparators import COMPARATORS
from pmit_core.inference.design import Design
from pmit_core.responses import mean
from pmit_core.runtime.runner import NestedRunner, Runner
from pmit_core.runtime.tasks import Task
from pmit_core.simulation.designs import DESIGNS, true_pgmc

VERDICT = "verdict"
"""The outcome of the test that decides. The others are "pooled" and, in the paper's names, pMIT's four forms."""


@dataclass(frozen=True)
class Cell:
    design: str
    rows: int
    effect: float = 1.0
    """A multiple of the design's own effect."""

    def draw(self, rng: np.random.Generator) -> Design:
        drawn = DESIGNS[self.design].draw(self.rows, rng)
        return Design.of(drawn.response(self.effect), drawn.w, drawn.z, drawn.clusters, name=self.design)


@dataclass(frozen=True)
class Mean:
    """An average over replications, with its Monte Carlo standard error."""

    value: float
    error: float
    replications: int

    @classmethod
    def of(cls, values: Sequence[float]) -> "Mean":
        return cls(float(np.mean(values)), float(np.std(values)) / sqrt(len(values)), len(values))

    def __str__(self) -> str:
        return f"{self.value:.3f} ± {self.error:.3f}"


def replicate(cell: Cell, procedure: str, settings: Settings, number: int) -> dict[str, float]:
    """One replication's outcomes; a rejection is 1 or 0. Every procedure sees the same data for the same number."""
    rng = random_stream(settings.seed, zlib.crc32(cell.design.encode()), cell.rows, number)
    design = cell.draw(rng)
    method = replace(
        settings.method_for(design.sample, settings.table_learner(design.sample.x.shape)), seed=draw_seed(rng)
    )
    if procedure in COMPARATORS:
        pvalues = COMPARATORS[procedure](design, method)
        return {name: float(pvalue <= settings.alpha) for name, pvalue in pvalues.items()}
    wanted = TESTS_ONLY if procedure == "tests" else Wanted(pmit=False, contrasts=False, cross_fit_below=0)
    found = examine(mean.Mean(), method, replace(settings, comparators=()), wanted, [design], NestedRunner())
    return _test_outcomes(found, settings) if procedure == "tests" else _interval_outcomes(found, settings, cell)


def _test_outcomes(found: Evidence, settings: Settings) -> dict[str, float]:
    test = summarise_test(found, settings, np.arange(found.residuals.shape[-1]))
    assert test.pooled and test.pmit
    first = test.pmit.rows[0]
    pvalues = {
        "pMIT": first.pvalue_without_enhancement,
        "pMIT_M": test.pmit.pvalue_without_enhancement,
        "pMITe": first.pvalue,
        "pMITe_M": test.pmit.pvalue,
        "pooled": test.pooled.pvalue,
        VERDICT: test.pvalue,
    }
    outcomes = {name: float(pvalue <= settings.alpha) for name, pvalue in pvalues.items()}
    strict = {f"{name} at α/10": float(pvalues[name] <= settings.alpha / 10) for name in ("pooled", "pMITe_M")}
    warned = float(any(notice.code == "proxy" for notice in test.warnings))
    return outcomes | strict | {"proxy warning": warned, "rejected unwarned": outcomes[VERDICT] - warned, "ξ": test.xi}


def _interval_outcomes(evidence: Evidence, settings: Settings, cell: Cell) -> dict[str, float]:
    found = summarise_effect(evidence, settings, None)
    covers = found.low <= true_pgmc(cell.design, cell.effect) <= found.high
    warned = any(notice.code.startswith("interval") for notice in found.warnings)
    return {
        "coverage": float(covers),
        "length": found.high - found.low,
        "estimate": found.estimate,
        "interval warning": float(warned),
        "missed unwarned": float(not covers and not warned),
    }


def check_cells(cells: Sequence[Cell], settings: Settings) -> None:
    """Raise whatever would stop the simulation of these cells."""
    for cell in cells:
        if cell.design not in DESIGNS:
            raise InputError(f"There is no design {cell.design!r}. Choose one of: {'; '.join(DESIGNS)}.")
        settings.check_size(cell.draw(np.random.default_rng(0)).sample)


def simulate(
    cells: Sequence[Cell], procedures: Sequence[str], settings: Settings, replications: int, runner: Runner
) -> dict[Cell, dict[str, Mean]]:
    """The mean of every outcome of every procedure, for each cell."""
    check_cells(cells, settings)
    # A replication of everything at a time, so that the first tasks' pace holds for the rest.
    cases = list(product(range(replications), cells, procedures))
    runtime = settings.chosen_learner(for_images=False).traits.runtime
    tasks = [Task(replicate, (cell, name, settings, number), runtime) for number, cell, name in cases]
    outcomes: dict[Cell, dict[str, list[float]]] = {cell: {} for cell in cells}
    for (_, cell, _), result in zip(cases, runner.run("Simulating", tasks), strict=True):
        for name, value in result.items():
            outcomes[cell].setdefault(name, []).append(value)
    return {cell: {name: Mean.of(values) for name, values in found.items()} for cell, found in outcomes.items()}

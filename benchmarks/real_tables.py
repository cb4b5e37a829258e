"""Size, power, coverage and steadiness on real tables: `python -m benchmarks.real_tables` prints Markdown tables.

It needs the `benchmarks` extra. Finished replications are kept in benchmarks/results, so a stopped run resumes.
"""

import argparse
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from benchmarks import planted
from benchmarks.measuring import result_of
from benchmarks.validate import RESULTS, markdown
from pmit_core.analysis.evidence.hypothesis import examine
from pmit_core.analysis.evidence.record import TESTS_ONLY, Wanted
from pmit_core.analysis.records.tests import TestResult
from pmit_core.analysis.settings import Settings
from pmit_core.analysis.summary.tests import summarise_test
from pmit_core.arrays import draw_seed, random_stream
from pmit_core.inference.design import Design, Variable
from pmit_core.learners.catalogue import TABLE_LEARNERS
from pmit_core.responses import mean
from pmit_core.runtime.cache import Cache
from pmit_core.runtime.runner import NestedRunner, Runner
from pmit_core.runtime.tasks import Task
from pmit_core.simulation.replication import Mean

REPORTING_SEED = 3026  # never used for tuning
_ALPHA = 0.05
_SEEDS = 3
_CONTRAST = "Contrast covered", "Contrast over truth"


@dataclass(frozen=True)
class Answer:
    pvalue: float
    """The pooled test's."""
    pmit: tuple[float, float]
    """pMIT's p-value, and that without the enhancement."""
    estimate: float
    low: float
    high: float
    warnings: tuple[str, ...]
    regression: float
    truth: float | None
    contrast: tuple[bool, float] | None
    """Whether its interval covers the truth, and the estimate over the truth."""

    @property
    def found(self) -> bool:
        return self.pvalue <= _ALPHA


def answer(case: planted.Case, settings: Settings, tests_only: bool = False) -> Answer:
    """What the app gives, without the table's reading and coding."""
    design = Design.of(case.y, case.w, case.z, name="W")
    z, w = (tuple(Variable(str(at), (at,)) for at in part.tolist()) for part in (design.controls, design.tested))
    design = replace(design, tested_variables=w if case.slope else (), control_variables=z)
    method = settings.method_for(design.sample, settings.table_learner(design.sample.x.shape))
    wanted = TESTS_ONLY if tests_only else Wanted(cross_fit_below=0)
    found = examine(mean.Mean(), method, settings, wanted, [design], NestedRunner())
    regression, contrast = planted.regression_pvalue(case), None
    if tests_only:
        test = summarise_test(found, settings, np.arange(len(case.y)))
        return Answer(*_pvalues(test), 0.0, 0.0, 1.0, tuple(one.code for one in test.warnings), regression, None, None)
    result = result_of(found, settings, mean.Mean().about("y"))
    effect, codes = result.effect, tuple(warning.code for warning in result.warnings)
    if case.slope:
        contrast = False, 0.0  # none at all counts as a miss
        for one in result.contrasts:
            truth = case.slope * (float(one.upper) - float(one.lower))
            contrast = bool(one.low <= truth <= one.high), one.estimate / truth
    limits = effect.estimate, effect.low, effect.high
    return Answer(*_pvalues(result.test), *limits, codes, regression, case.pgmc, contrast)


def _pvalues(test: TestResult) -> tuple[float, tuple[float, float]]:
    assert test.pooled and test.pmit
    return test.pooled.pvalue, (test.pmit.pvalue, test.pmit.pvalue_without_enhancement)


def planted_case(name: str, design: str, seed: int, number: int) -> tuple[planted.Case, int]:
    """With the seed for its run."""
    rng = random_stream(seed, zlib.crc32(f"{design} {name}".encode()), number)
    return planted.PLANTED[design](name, rng), draw_seed(rng)


def planted_answer(source: str, design: str, settings: Settings, number: int) -> Answer:
    case, seed = planted_case(source, design, settings.seed, number)
    return answer(case, replace(settings, seed=seed), tests_only=design.startswith(("null", "bend")))


def real_answer(source: str, tested: int, seed: int) -> Answer:
    case = planted.question(source, tested)
    order = random_stream(seed).permutation(len(case.y))
    return answer(planted.Case(case.y[order], case.w[order], case.z[order]), Settings(seed=seed))


def planted_rows(
    designs: list[str], names: list[str], options: argparse.Namespace, runner: Runner
) -> Iterator[list[str]]:
    tests = "Pooled", "At α = 0.005", "pMIT", "At α = 0.005", "pMIT, τ = 0", "Regression"
    yield ["Design", *tests, "With no warning", "Warned findings", "Coverage", "Length", *_CONTRAST]
    settings = Settings(learner=options.learner, protocol=options.protocol, seed=options.seed)
    runtime = TABLE_LEARNERS[options.learner].learner.traits.runtime
    for design in designs:
        tasks = [
            Task(planted_answer, (name, design, settings, number), runtime)
            for name in names
            for number in range(options.replications // len(names))
        ]
        answers: list[Answer] = runner.run(design, tasks)
        known = [(one, one.truth) for one in answers if one.truth is not None]
        yield [
            design,
            _share([one.found for one in answers]),
            _share([one.pvalue <= _ALPHA / 10 for one in answers]),
            _share([one.pmit[0] <= _ALPHA for one in answers]),
            _share([one.pmit[0] <= _ALPHA / 10 for one in answers]),
            _share([one.pmit[1] <= _ALPHA for one in answers]),
            _share([one.regression <= _ALPHA for one in answers]),
            _share([one.found and not one.warnings for one in answers]),
            _share([bool(one.warnings) for one in answers if one.found]),
            _share([one.low <= truth <= one.high for one, truth in known]),
            _share([one.high - one.low for one, _ in known]),
            *(_share([one.contrast[part] for one in answers if one.contrast]) for part in (0, 1)),
        ]


def real_rows(names: list[str], seed: int, runner: Runner) -> Iterator[list[str]]:
    """Each variable given the rest, with the real response, under several seeds and orders of the rows."""
    questions = [(name, at) for name in names for at in range(len(planted.load(name)[1]))]
    by_seed: list[list[Answer]] = [
        runner.run("Real responses", [Task(real_answer, (table, at, seed + n)) for table, at in questions])
        for n in range(_SEEDS)
    ]
    answers = [one for run in by_seed for one in run]
    findings = [one for one in answers if one.found]
    changed = [a.found != b.found for runs in combinations(by_seed, 2) for a, b in zip(*runs, strict=True)]
    yield [f"{len(questions)} questions, {_SEEDS} seeds", "Share"]
    for label, outcomes in {
        "Findings": [one.found for one in answers],
        "Verdicts that another seed and order change": changed,
        "The test and the interval differ": [one.found != (one.low > 0) for one in answers],
        "Findings with an estimate of 0": [one.estimate == 0 for one in findings],
        "Findings with a warning": [bool(one.warnings) for one in findings],
        "Other results with a warning": [bool(one.warnings) for one in answers if not one.found],
    }.items():
        yield [label, f"{np.mean(outcomes):.3f}"]


def _share(values: list[bool] | list[float]) -> str:
    return str(Mean.of(values)) if values else ""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "designs", nargs="*", metavar="design", help=f"all by default: real; {'; '.join(planted.PLANTED)}"
    )
    parser.add_argument("--tables", choices=planted.TABLES, default="main")
    parser.add_argument("--learner", choices=TABLE_LEARNERS, default="auto", help="for the planted designs")
    parser.add_argument("--protocol", choices=("calibrated", "paper"), default="calibrated", help="likewise")
    parser.add_argument("--replications", type=int, default=360, help="of each design, spread evenly over the tables")
    parser.add_argument("--seed", type=int, default=REPORTING_SEED)
    options = parser.parse_args()
    if unknown := set(options.designs) - {"real", *planted.PLANTED}:
        parser.error(f"unknown designs: {'; '.join(unknown)}")
    names, designs = list(planted.TABLES[options.tables]), options.designs or [*planted.PLANTED, "real"]
    with Runner(cache=Cache(RESULTS)) as runner:
        print(markdown(planted_rows([design for design in designs if design != "real"], names, options, runner)))
        if "real" in designs:
            print(f"\n{markdown(real_rows(names, options.seed, runner))}")


if __name__ == "__main__":
    from benchmarks import real_tables  # by name, so that each worker imports the tasks once and keeps its tables

    real_tables.main()

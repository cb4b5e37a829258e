"""Coverage of the pGMC's interval where W is a group: `python -m benchmarks.groups` prints a Markdown table.

The controls are real, and Y is a smooth h of them, a redrawn real error and the effect. Each column of W is normal, and
a quarter of its variance comes from the controls. It needs the `benchmarks` extra, and a stopped run resumes.
"""

import argparse
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy.special import ncfdtr, ncfdtrinc

from benchmarks import planted
from benchmarks.validate import RESULTS, markdown
from pmit_core.analysis.evidence.calibrated import evidence
from pmit_core.analysis.evidence.record import Wanted
from pmit_core.analysis.settings import Settings
from pmit_core.analysis.summary.pgmc import summarise_effect
from pmit_core.arrays import Floats, draw_seed, random_stream
from pmit_core.inference.design import Design
from pmit_core.inference.fits.method import Method
from pmit_core.learners.auto import Auto
from pmit_core.responses import mean
from pmit_core.runtime.cache import Cache
from pmit_core.runtime.runner import NestedRunner, Runner
from pmit_core.runtime.tasks import Task
from pmit_core.simulation.replication import Mean

REPORTING_SEED = 5027  # never used for tuning
SHAPES: dict[str, Callable[[Floats], Floats]] = {"lines": lambda w: w, "squares": np.square, "cosines": np.cos}


@dataclass(frozen=True)
class Group:
    active: int
    columns: int
    shape: str
    pgmc: float
    rows: int | None = None
    """Drawn from the table, which otherwise keeps its own number."""


GROUPS = [
    Group(0, 20, "lines", 0.0),
    Group(5, 5, "lines", 0.05),
    Group(10, 10, "lines", 0.08),
    Group(3, 20, "lines", 0.1),
    Group(30, 30, "lines", 0.15),
    Group(5, 5, "lines", 0.3, 100),
    Group(1, 100, "lines", 0.1, 200),
    Group(100, 100, "lines", 0.15, 200),
    Group(100, 100, "lines", 0.3, 100),
    Group(5, 5, "squares", 0.3),
    Group(2, 20, "squares", 0.1),
    Group(10, 10, "cosines", 0.08),
    Group(30, 30, "squares", 0.3),
    Group(100, 100, "cosines", 0.15, 200),
]


def draw(group: Group, name: str, rng: np.random.Generator) -> planted.Case:
    tested = planted.pick(name, rng)
    z, (mean, errors) = planted.question(name, tested).z, planted.truth(name, tested, "smooth")
    rows = rng.permutation(len(z))[: group.rows]
    z, mean = z[rows][:, z[rows].std(axis=0) > 0], mean[rows]
    tie = (z - z.mean(axis=0)) / z.std(axis=0) @ rng.standard_normal((z.shape[1], group.columns))
    tie *= 0.5 / tie.std(axis=0)
    w, *twins = tie + np.sqrt(0.75) * rng.standard_normal((41, *tie.shape))
    effect, *others = (SHAPES[group.shape](one[:, : group.active]).sum(axis=1) for one in (w, *twins))
    # The twins share Z, so their variance is that of the effect given Z.
    slope = np.sqrt(group.pgmc / (1 - group.pgmc) * errors.var() / (np.var(others, axis=0, ddof=1).mean() or 1))
    return planted.Case(mean + slope * effect + rng.choice(errors, len(z)), w, z, group.pgmc)


def least_squares_interval(case: planted.Case) -> tuple[float, float]:
    """The noncentral F of W's lines, given the controls and an out-of-fold kernel fit of Y on them."""
    from sklearn.kernel_ridge import KernelRidge
    from sklearn.model_selection import KFold, cross_val_predict

    z, y = (case.z - case.z.mean(axis=0)) / case.z.std(axis=0), case.y - case.y.mean()
    model, folds = KernelRidge(alpha=0.5, kernel="rbf", gamma=0.5 / z.shape[1]), KFold(5, shuffle=True, random_state=0)
    controls = np.column_stack([z, cross_val_predict(model, z, y, cv=folds)])
    rows, count = len(y) - 1 - np.linalg.matrix_rank(controls), case.w.shape[1]
    if rows <= count:
        return 0.0, 1.0
    without, left = (np.sum((y - planted.least_squares(x, y)) ** 2) for x in (controls, np.hstack([controls, case.w])))
    f, df = (without / left - 1) * (rows - count) / count, rows - count
    low, high = (
        ncfdtrinc(count, df, chance, f) if ncfdtr(count, df, 0, f) > chance else 0.0 for chance in (0.975, 0.025)
    )
    return low / (rows + low), high / (rows + high)


def trial(source: str, group: Group, seed: int, number: int) -> tuple[float, ...]:
    rng = random_stream(seed, zlib.crc32(f"{group} {source}".encode()), number)
    case = draw(group, source, rng)
    design, method = Design.of(case.y, case.w, case.z, name="W"), Method(Auto(), seed=draw_seed(rng))
    found = evidence(design, mean.Mean(), method, Wanted(pmit=False), NestedRunner())
    ours = summarise_effect(found, Settings(), None)
    low, high = least_squares_interval(case)
    return (
        ours.low <= group.pgmc <= ours.high,
        ours.high - ours.low,
        ours.estimate,
        low <= group.pgmc <= high,
        high - low,
    )


def tables_for(group: Group, names: list[str]) -> list[str]:
    return [name for name in names if len(planted.load(name)[0]) >= (group.rows or 100)]


def table_rows(options: argparse.Namespace, runner: Runner) -> Iterator[list[str]]:
    yield ["Effect", "N", "pGMC", "Coverage", "Length", "Estimate", "Least squares: coverage", "Length"]
    for group in GROUPS:
        names = tables_for(group, [name for tables in planted.TABLES.values() for name in tables])
        tasks = [Task(trial, (names[n % len(names)], group, options.seed, n)) for n in range(options.replications)]
        coverage, *others = (Mean.of(list(column)) for column in np.transpose(runner.run("Groups", tasks)))
        effect = f"{group.shape.capitalize()} in {group.active} of {group.columns}"
        yield [
            effect,
            str(group.rows or "All"),
            f"{group.pgmc:g}",
            str(coverage),
            *(f"{one.value:.3f}" for one in others),
        ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replications", type=int, default=300)
    parser.add_argument("--seed", type=int, default=REPORTING_SEED)
    options = parser.parse_args()
    with Runner(cache=Cache(RESULTS)) as runner:
        print(markdown(table_rows(options, runner)))


if __name__ == "__main__":
    from benchmarks import groups  # by name, so that each worker imports the tasks once and keeps its tables

    groups.main()

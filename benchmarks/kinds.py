"""Size, power, coverage and time for each kind of response: `python -m benchmarks.kinds` prints Markdown tables.

It needs the `benchmarks` extra. Finished replications are kept in benchmarks/results, so a stopped run resumes.
"""

import argparse
import os
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from benchmarks import kind_designs, planted
from benchmarks.kind_designs import DESIGNS, Controls, Design
from benchmarks.measuring import seconds
from benchmarks.validate import RESULTS, markdown
from pmit_core import InputError, Question, Settings, analyse
from pmit_core.analysis.evidence.record import TESTS_ONLY
from pmit_core.analysis.planning import TablePlan
from pmit_core.analysis.running import carry_out, evidence_by_batch
from pmit_core.arrays import draw_seed, random_stream
from pmit_core.data.tables import Table, table_from_frame
from pmit_core.runtime.cache import Cache
from pmit_core.runtime.runner import NestedRunner, Runner
from pmit_core.runtime.tasks import Task

REPORTING_SEED = 4051  # never used for tuning
_ALPHA = 0.05
_BEND = 1.5
"""Its strength, as a multiple of a line's."""
_TABLES = list(planted.TABLES["main"])


@dataclass(frozen=True)
class Trial:
    found: bool
    """Or for a contrast, whether its interval covers the truth."""
    classical: bool = False


def _posed(design: Design, controls: Controls, response: pd.DataFrame) -> tuple[Table, Question]:
    z, w = (pd.DataFrame(part).add_prefix(name) for name, part in (("z", controls.z), ("w", controls.w)))
    response = response if controls.clusters is None else response.assign(clusters=controls.clusters)
    roles = {name: name for name in response if name != "y"}
    table = table_from_frame(pd.concat([response, z, w], axis=1))
    return table, Question("y", tuple(w), tuple(z), **roles, **design.options)


def trial(source: str, name: str, effect: str, seed: int, number: int) -> Trial | None:
    """None where the question is refused, as for too few events."""
    rng = random_stream(seed, zlib.crc32(f"{name} {effect} {source}".encode()), number)
    design, linear = DESIGNS[name], effect in ("line", "bend")
    if source in ("real", "redrawn"):
        fewest = {"line": 2, "bend": 5}.get(effect, 0)
        controls = kind_designs.real(rng, linear, _TABLES[number % len(_TABLES)], fewest)
    else:
        controls = kind_designs.simulated(rng, linear, source == "clustered")
    if source == "redrawn":  # a real Z, which tells of W only along straight lines
        fitted = planted.least_squares(controls.z, controls.w)
        controls = replace(controls, w=fitted + rng.permutation(controls.w - fitted))
    if effect == "arm":
        controls = replace(controls, w=1.0 * (rng.random((len(controls.h), 1)) < 0.5))
        shift = 0.15 * design.strength * controls.w[:, 0]
    else:
        pattern, length = kind_designs.own_part(controls, effect == "bend")
        shift = {"null": 0, "line": 1, "bend": _BEND}[effect] * design.strength * pattern / max(length, 1e-9)
    response = kind_designs.draw(design, controls, shift, rng)
    table, question = _posed(design, controls, response)
    try:
        plan = TablePlan(table, question, Settings(seed=draw_seed(rng)))
    except InputError:
        return None
    if effect == "arm":
        horizon, weights = getattr(plan.encoded.kind, "horizon", 0.0), response.get("weights")
        low, high = (kind_designs.first_measure(design, controls.h, at, horizon) for at in (0.0, shift.max()))
        truth, contrasts = (
            np.average(high - low, weights=weights),
            carry_out(table, plan, NestedRunner()).results[0].contrasts,
        )
        return Trial(any(one.low <= truth <= one.high for one in contrasts[:1]))
    [[test]] = evidence_by_batch(plan, TESTS_ONLY, NestedRunner())
    classical = linear and kind_designs.classical_pvalue(design, controls, response) <= _ALPHA
    return Trial(test.pooled.pvalue <= _ALPHA, classical)


def rate_rows(
    names: list[str], cells: list[tuple[str, str]], options: argparse.Namespace, runner: Runner
) -> Iterator[list[str]]:
    """Where there is a classical test, its rate follows ours in brackets."""
    yield ["Design", *(f"{effect}, {source}" for effect, source in cells)]
    for name in names:
        row = [name]
        for effect, source in cells:
            tasks = [Task(trial, (source, name, effect, options.seed, n)) for n in range(options.replications)]
            trials = [one for one in runner.run(name, tasks) if one]
            ours, classical = np.mean([(one.found, one.classical) for one in trials], axis=0)
            refused = f", {len(tasks) - len(trials)} refused" if len(trials) < len(tasks) else ""
            row.append(f"{ours:.3f}{f' ({classical:.3f})' if effect in ('line', 'bend') else ''}{refused}")
        yield row


def time_rows(names: list[str], seed: int) -> Iterator[list[str]]:
    """A whole analysis of ten data sets with an effect, over the same for a mean."""
    os.environ["PMIT_CACHE"] = "off"

    def total(design: Design, linear: bool, jobs: int) -> float:
        taken = []
        for rng in (random_stream(seed, number) for number in range(11)):
            controls = kind_designs.simulated(rng, linear)
            response = kind_designs.draw(design, controls, 0.1 * design.strength * controls.w[:, 0], rng)
            taken.append(seconds(partial(analyse, *_posed(design, controls, response), n_jobs=jobs)))
        return sum(taken[1:])

    mean = replace(DESIGNS["Median"], options={})
    cases = {"Bent h": (False, -1), "Linear h": (True, -1), "Linear h, one core": (True, 1)}
    usual = {case: total(mean, *case) for case in cases.values()}
    yield ["Design", *cases]
    for name in names:
        yield [name, *(f"{total(DESIGNS[name], *case) / usual[case]:.1f}" for case in cases.values())]


def main() -> None:
    sections = {
        "size": [("null", source) for source in ("simulated", "real")],
        "power": [*(("line", source) for source in ("simulated", "real", "redrawn")), ("bend", "real")],
        "clusters": [("null", "clustered")],
        "contrasts": [("arm", source) for source in ("simulated", "real")],
        "time": [],
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", metavar="section", help=f"all by default: {', '.join(sections)}")
    parser.add_argument("--only", nargs="+", default=[""], metavar="START", help="the designs whose names start so")
    parser.add_argument("--replications", type=int, default=300)
    parser.add_argument("--seed", type=int, default=REPORTING_SEED)
    options = parser.parse_args()
    if unknown := set(options.sections) - set(sections):
        parser.error(f"unknown sections: {', '.join(unknown)}")
    for section in options.sections or sections:
        names = [name for name in DESIGNS if name.startswith(tuple(options.only))]
        names = [name for name in names if section == "size" or DESIGNS[name].strength]
        with Runner(cache=Cache(RESULTS)) as runner:
            if cells := sections[section]:
                rows = rate_rows(names, cells, options, runner)
            else:
                rows = time_rows(names, options.seed)
            print(markdown(rows), end="\n\n", flush=True)


if __name__ == "__main__":
    from benchmarks import kinds  # by name, so that each worker imports the tasks once and keeps its tables

    kinds.main()

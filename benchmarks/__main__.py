"""Measure tables, resumably, and write them into docs/validation.md and README.md. It needs the `benchmarks` extra.

A run with --seed, --replications or --tuning is a trial: it prints its tables and writes no page. Finished
replications are kept in benchmarks/results under their row's name, so delete them after changing a design.
"""

import argparse
import sys
from collections.abc import Callable
from dataclasses import replace
from importlib import import_module
from pathlib import Path

from loky import cpu_count

from benchmarks import curves, designs, hard_nulls, intervals, kinds, paper, planted, real_tables, rendering
from benchmarks.measuring import measure
from benchmarks.rows import Row, Sources
from pmit_core.simulation.replication import Mean

REPORTING_SEED = 6029  # never used for tuning
RESULTS = Path(__file__).parent / "results"
TABLES: dict[str, Callable[[Sources], list[Row]]] = {
    "real": real_tables.small,
    "large": real_tables.large,
    "responses": real_tables.responses,
    "curves": curves.curves,
    "skewed": curves.skewed,
    "paper": paper.rows,
    "coverage": intervals.rows,
    "designs": designs.rows,
    "kinds": kinds.rows,
    "hard": hard_nulls.rows,
}
NAMES = [*TABLES, "speed"]


def _options(arguments: list[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    parser.add_argument("tables", nargs="*", metavar="table", help=f"all by default: {', '.join(NAMES)}")
    parser.add_argument("--pages", action="store_true", help="measure nothing, and only rewrite the pages")
    parser.add_argument("--seed", type=int, default=REPORTING_SEED)
    parser.add_argument("--replications", type=int, help="of each row")
    parser.add_argument("--tuning", action="store_true", help="use the real tables that the method was tuned on")
    parser.add_argument("--workers", type=int, default=cpu_count())
    parser.add_argument("--data", type=Path, default=Path(), help="the folder with faces.zip and the other real files")
    options = parser.parse_args(arguments)
    if unknown := set(options.tables) - set(NAMES):
        parser.error(f"unknown tables: {', '.join(sorted(unknown))}")
    if options.workers < 1 or options.seed < 0 or (options.replications is not None and options.replications < 1):
        parser.error("--workers and --replications must be at least 1, and --seed at least 0")
    return options


def _measured(name: str, options: argparse.Namespace, stamp: str) -> list[list[str]]:
    if name == "speed":
        return list(import_module("benchmarks.speed").rows(options.data))
    small, large, folder = planted.FRESH_TABLES, planted.FRESH_LARGE_TABLES, RESULTS / stamp
    if options.tuning:
        small, large, folder = planted.TABLES, planted.LARGE_TABLES, folder / "tuning"
    found: dict[str, dict[str, Mean | str]] = {}
    for row in TABLES[name](Sources(list(small), list(large), options.data)):
        print(f"{name}: {row.name}", file=sys.stderr, flush=True)
        row = replace(row, replications=options.replications or row.replications)
        found[row.name] = {**measure(name, row, options.seed, options.workers, folder), **row.quoted}
    return rendering.lines_of(found)


def main(arguments: list[str] | None = None) -> None:
    options, stamp = _options(arguments), rendering.stamp()
    if options.pages:
        rendering.write_pages()
        return
    is_trial = options.seed != REPORTING_SEED or options.replications or options.tuning
    for name in options.tables or NAMES:
        lines = _measured(name, options, stamp)
        print(f"{rendering.markdown(lines)}\n", flush=True)
        if not is_trial:
            rendering.save(name, {"stamp": stamp, "lines": lines})
            rendering.write_pages()


if __name__ == "__main__":
    main()

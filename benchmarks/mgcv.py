"""mgcv's additive model on the planted designs: `python -m benchmarks.mgcv` prints a Markdown table.

It needs the `benchmarks` extra, and R with mgcv. The data sets are the first of those in `benchmarks.real_tables`
and of the curves in `benchmarks.power`.
"""

import argparse
import subprocess
import tempfile
from pathlib import Path

import pandas as pd

from benchmarks import planted, power_designs, studies
from benchmarks.power import CURVES
from benchmarks.real_tables import REPORTING_SEED, planted_case
from benchmarks.validate import markdown
from pmit_core.simulation.replication import Mean

DESIGNS = ("null, linear", "null, smooth", "null, forest", "line", "bend", "arm", *CURVES)


def pvalues(cases: list[planted.Case], rscript: str) -> list[float]:
    with tempfile.TemporaryDirectory() as folder:
        for number, case in enumerate(cases):
            z, w = pd.DataFrame(case.z).add_prefix("z"), pd.DataFrame(case.w).add_prefix("w")
            pd.concat([z, w], axis=1).assign(y=case.y).to_csv(Path(folder, f"{number:05}.csv"), index=False)
        command = [rscript, str(Path(__file__).with_suffix(".R")), folder]
        return [float(word) for word in subprocess.check_output(command, text=True).split()]


def _cases(design: str, options: argparse.Namespace) -> list[planted.Case]:
    if design in CURVES:
        streams = (studies.stream(design, studies.REPORTING_SEED, number) for number in range(options.replications))
        return [power_designs.curve(design, rng) for rng in streams]
    names = planted.TABLES[options.tables]
    numbers = range(options.replications // len(names))
    return [planted_case(name, design, REPORTING_SEED, number)[0] for name in names for number in numbers]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("designs", nargs="*", metavar="design", help=f"all by default: {'; '.join(DESIGNS)}")
    parser.add_argument("--tables", choices=planted.TABLES, default="main")
    parser.add_argument("--replications", type=int, default=120)
    parser.add_argument("--rscript", default="Rscript", help="the program's path")
    options, rows = parser.parse_args(), [["Design", "mgcv rejects"]]
    for design in options.designs or DESIGNS:
        found = pvalues(_cases(design, options), options.rscript)
        rows.append([design, str(Mean.of([pvalue <= studies.ALPHA for pvalue in found]))])
    print(markdown(rows))


if __name__ == "__main__":
    main()

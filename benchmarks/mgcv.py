"""mgcv's additive model on the real tables' planted designs: `python -m benchmarks.mgcv` prints a Markdown table.

It needs the `benchmarks` extra, and R with mgcv. The data sets are the first of those in `benchmarks.real_tables`.
"""

import argparse
import subprocess
import tempfile
from pathlib import Path

import pandas as pd

from benchmarks import planted
from benchmarks.real_tables import REPORTING_SEED, planted_case
from benchmarks.validate import markdown
from pmit_core.simulation.replication import Mean

DESIGNS = ("null, linear", "null, smooth", "null, forest", "line", "bend", "arm")


def pvalues(cases: list[planted.Case], rscript: str) -> list[float]:
    with tempfile.TemporaryDirectory() as folder:
        for number, case in enumerate(cases):
            z, w = pd.DataFrame(case.z).add_prefix("z"), pd.DataFrame(case.w).add_prefix("w")
            pd.concat([z, w], axis=1).assign(y=case.y).to_csv(Path(folder, f"{number:05}.csv"), index=False)
        command = [rscript, str(Path(__file__).with_suffix(".R")), folder]
        return [float(word) for word in subprocess.check_output(command, text=True).split()]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tables", choices=planted.TABLES, default="main")
    parser.add_argument("--replications", type=int, default=120)
    parser.add_argument("--rscript", default="Rscript", help="the program's path")
    options = parser.parse_args()
    names, rows = planted.TABLES[options.tables], [["Design", "mgcv rejects"]]
    numbers = range(options.replications // len(names))
    for design in DESIGNS:
        cases = [planted_case(name, design, REPORTING_SEED, number)[0] for name in names for number in numbers]
        rows.append([design, str(Mean.of([pvalue <= 0.05 for pvalue in pvalues(cases, options.rscript)]))])
    print(markdown(rows))


if __name__ == "__main__":
    main()

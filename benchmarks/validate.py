"""Size, power and coverage by simulation: `python -m benchmarks.validate [section ...]` prints Markdown tables.

Every finished replication is kept in benchmarks/results, so a stopped run resumes where it was.
"""

import argparse
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from pmit_core.analysis.settings import Settings
from pmit_core.runtime.cache import Cache
from pmit_core.runtime.runner import Runner
from pmit_core.simulation.designs import DESIGNS
from pmit_core.simulation.replication import Cell, Mean, simulate

REPORTING_SEED = 2026  # never used for tuning
RESULTS = Path(__file__).parent / "results"


@dataclass(frozen=True)
class Section:
    cells: list[Cell]
    procedures: tuple[str, ...]
    columns: tuple[str, ...]
    replications: int
    settings: Settings = field(default_factory=Settings)
    raw_tau: bool = False
    """Whether τ is Var(Y), which is the paper's τ = 1 on a Y that is not standardised."""

    def settings_for(self, cell: Cell, seed: int) -> Settings:
        if not self.raw_tau:
            return replace(self.settings, seed=seed)
        variance = DESIGNS[cell.design].draw(100_000, np.random.default_rng(0)).response().var()
        return replace(self.settings, seed=seed, tau=float(variance))


def cells(rows: tuple[int, ...], *designs: str) -> list[Cell]:
    return [Cell(design, count) for design in designs for count in rows]


NULLS = ("heteroscedastic", "t₃ noise", "binary response", "A2 dense, W shuffled", "pure noise")
A1, A2 = ("A1 sparse", "A1 dense"), ("A2 sparse", "A2 dense")
SHAPES = ("W × W", "W × Z", "W × W, no Z", "threshold", "two thresholds")
SHAPE_CELLS = [*cells((200,), *SHAPES), Cell("one variable", 100)]
PAPER_NULLS, PAPER_EFFECTS = cells((200, 400), "A1 null"), cells((200, 400), *A1, *A2)
SIZE, POWER = ("pooled", "pooled at α/10", "pMITe_M", "pMITe_M at α/10"), ("pooled", "pMITe_M", "pMIT_M")
PROXY = ("pooled", "proxy warning", "rejected unwarned", "pMITe_M")
FORMS, OTHERS = ("pMIT", "pMIT_M", "pMITe", "pMITe_M"), ("PCM", "PCM_M", "vim", "DSP", "DSP_M")
INTERVAL = ("coverage", "length", "estimate", "interval warning", "missed unwarned")
TEST, EFFECT, COMPARE = ("tests",), ("pGMC",), ("PCM", "vim", "DSP")

RARE = [
    *cells((100, 300, 1000), "2% events", "5% events", "15% events"),
    Cell("10% events", 200),
    *cells((100, 400), "rare W", "rare W, 10% events", "mostly zero", "one outlier"),
]
CROWDED = ("crowded, 0.75 N", "crowded, N", "crowded, N, weak", "crowded, 1.5 N")
HARDER = ("linear proxy", "dense proxy", "site proxy", "one variable, null", "untidy null")
CLUSTERED = [
    *cells((50, 90, 300), "repeated measures"),
    *cells((75, 100), "subject-level controls"),
    *cells((100, 180), "random slopes", "unequal litters"),
]
SETTINGS = {
    "half": Settings(xi=0.5),
    "two-thirds": Settings(xi=2 / 3),
    "formula": Settings(xi="formula"),
    "one-split": Settings(splits=1),
    "fifty-splits": Settings(splits=50),
    "large-tau": Settings(tau=3),
    "quantile": Settings(combine="quantile"),
}
ONE_AND_MANY = [Cell("one variable, null", 400), Cell("A1 null", 400), Cell("one variable", 100)]
GUARDED = cells((200,), "A1 null", "heteroscedastic", "5% events", "nonlinear proxy")
BEYOND_LINES = [*cells((1000,), "large step", "large interaction", "A2 sparse"), Cell("A1 dense", 400)]
PAPER = Settings(protocol="paper")

SECTIONS = {
    "size": Section(cells((100, 400, 1000), "A1 null") + cells((200,), *NULLS, *HARDER), TEST, SIZE, 300),
    "clusters": Section(CLUSTERED, TEST, SIZE, 1000),
    "rare": Section(RARE, TEST, SIZE, 300),
    "proxies": Section(
        cells((200,), "nonlinear proxy", "ridge proxy", "checker proxy") + cells((150,), *CROWDED), TEST, PROXY, 300
    ),
    "power": Section(cells((100, 200, 400), *A1, *A2), TEST, (*POWER, "proxy warning"), 200),
    "hundred-rows": Section(cells((100,), *A2), TEST, POWER, 300),
    "shapes": Section(SHAPE_CELLS, TEST, POWER, 300),
    "skewed": Section([Cell("log-normal", 40)], TEST, POWER, 300),
    "shapes-comparators": Section(SHAPE_CELLS, COMPARE, OTHERS, 200),
    "coverage": Section(
        cells((200, 400, 1000), "B1", "B2") + cells((1000,), "large step", "large interaction"), EFFECT, INTERVAL, 300
    ),
    **{name: Section(ONE_AND_MANY, TEST, ("pMITe_M",), 300, settings) for name, settings in SETTINGS.items()},
    "rank": Section([Cell("one variable, null", 100)], TEST, ("pMITe_M",), 60, Settings(combine="rank")),
    "adaptive": Section(ONE_AND_MANY[::2], TEST, ("pMITe_M", "ξ"), 60, Settings(xi="adaptive", permutations=60)),
    **{
        f"{learner}-size": Section(
            GUARDED, TEST, ("pooled", "rejected unwarned", "pMITe_M"), 200, Settings(learner=learner)
        )
        for learner in ("linear", "xgboost", "dnn")
    },
    **{
        f"{learner}-{name}": replace(section, settings=replace(section.settings, learner=learner))
        for name, section in {
            "coverage": Section(cells((400, 1000), "B1", "B2"), EFFECT, INTERVAL, 150),
            "shapes": Section(BEYOND_LINES, EFFECT, INTERVAL, 40),
            "a1-null": Section(cells((100, 400), "A1 null"), TEST, SIZE, 200),
            "rare": Section(RARE, TEST, SIZE, 100),
            "power": Section(cells((100, 200, 400), *A1, *A2), TEST, POWER, 100),
            "paper-size": Section(PAPER_NULLS, TEST, FORMS, 200, PAPER),
            "paper-raw-size": Section(PAPER_NULLS, TEST, FORMS, 200, PAPER, raw_tau=True),
        }.items()
        for learner in ("xgboost", "dnn")
    },
    "xgboost-paper-fifth-size": Section(
        PAPER_NULLS, TEST, FORMS, 200, replace(PAPER, learner="xgboost", xi=0.8), raw_tau=True
    ),
    "xgboost-paper-small": Section(
        cells((100,), *A2), TEST, FORMS, 100, replace(PAPER, learner="xgboost"), raw_tau=True
    ),
    "xgboost-paper-power": Section(PAPER_EFFECTS, TEST, FORMS, 60, replace(PAPER, learner="xgboost"), raw_tau=True),
    "dnn-paper-power": Section(PAPER_EFFECTS, TEST, FORMS, 60, replace(PAPER, learner="dnn", xi=0.8), raw_tau=True),
    "linear-shapes": Section(BEYOND_LINES, EFFECT, INTERVAL, 40, Settings(learner="linear")),
    "paper-coverage": Section(
        cells((200, 400, 600, 800, 1000), "B1", "B1 wide", "B2", "B2 wide"),
        EFFECT,
        INTERVAL[:3],
        200,
        replace(PAPER, learner="dnn", screening="on"),
    ),
    "comparators": Section(PAPER_NULLS + PAPER_EFFECTS, COMPARE, OTHERS, 60),
}


def markdown(rows: Iterable[list[str]]) -> str:
    header, *body = rows
    return "\n".join(f"| {' | '.join(row)} |" for row in [header, ["---"] * len(header), *body])


def table(section: Section, found: dict[Cell, dict[str, Mean]]) -> str:
    rows = [[cell.design, str(cell.rows), *(str(found[cell][name]) for name in section.columns)] for cell in found]
    return markdown([["Design", "N", *section.columns], *rows])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", metavar="section", help=f"all by default: {', '.join(SECTIONS)}")
    parser.add_argument("--replications", type=int)
    parser.add_argument("--seed", type=int, default=REPORTING_SEED)
    parser.add_argument("--jobs", type=int, default=-1)
    parser.add_argument("--scheduler", help="the address of a Dask scheduler")
    options = parser.parse_args()
    if unknown := set(options.sections) - set(SECTIONS):
        parser.error(f"unknown sections: {', '.join(unknown)}")
    with Runner(options.jobs, options.scheduler, Cache(RESULTS)) as runner:
        for name in options.sections or SECTIONS:
            section = SECTIONS[name]
            count = options.replications or section.replications
            found: dict[Cell, dict[str, Mean]] = {}
            for cell in section.cells:
                found |= simulate([cell], section.procedures, section.settings_for(cell, options.seed), count, runner)
            print(f"\n### {name} ({count} replications)\n\n{table(section, found)}", flush=True)


if __name__ == "__main__":
    main()

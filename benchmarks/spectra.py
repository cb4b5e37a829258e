"""Size and power of the scan of bands: `python -m benchmarks.spectra` prints a Markdown table.

It needs the `benchmarks` extra. Finished replications are kept in benchmarks/results, so a stopped run resumes.
"""

import argparse
import time
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from benchmarks.spectra_designs import DESIGNS, Planted
from benchmarks.validate import RESULTS, markdown
from pmit_core import Group, Question, Settings, band_regions
from pmit_core.analysis.bands import span
from pmit_core.analysis.evidence.record import TESTS_ONLY
from pmit_core.analysis.planning import make_plan
from pmit_core.analysis.running import evidence_by_batch
from pmit_core.arrays import draw_seed, random_stream
from pmit_core.data.tables import table_from_frame
from pmit_core.inference.multiplicity import holm
from pmit_core.runtime.cache import Cache
from pmit_core.runtime.runner import NestedRunner, Runner
from pmit_core.runtime.tasks import Task

REPORTING_SEED = 3026  # never used for tuning
_ALPHA = 0.05


@dataclass(frozen=True)
class Scan:
    whole: bool
    """Whether all channels together were found."""
    near: bool
    """Whether a band that overlaps the planted one was."""
    narrow: bool
    """Whether such a band of at most a quarter of the channels was."""
    away: bool
    pvalues_away: tuple[float, ...]
    seconds: float
    own_share: float


def scan(source: str, seed: int, number: int, raw: bool) -> Scan:
    """The tests that decide, as the app runs them. With `raw`, each band is a group of columns instead."""
    rng, started = random_stream(seed, zlib.crc32(source.encode()), number), time.process_time()
    case = DESIGNS[source](rng)
    spans, pvalues = _tested(case, Settings(seed=draw_seed(rng)), raw)
    found, shares = holm(pvalues) <= _ALPHA, np.diff(spans)[:, 0] / case.spectra.shape[1]
    away = (spans[:, 1] <= case.start) | (spans[:, 0] >= case.stop)
    kinds = shares == 1, ~away & (shares < 1), ~away & (shares < 0.3), away
    whole, near, narrow, false = (bool(found[kind].any()) for kind in kinds)
    singles, seconds = tuple(np.array(pvalues)[away].tolist()), time.process_time() - started
    return Scan(whole, near, narrow, false, singles, seconds, case.own_share)


def _tested(case: Planted, settings: Settings, raw: bool) -> tuple[np.ndarray, list[float]]:
    channels = tuple(f"x_{at:03}" for at in range(1, case.spectra.shape[1] + 1))
    table = table_from_frame(pd.DataFrame(case.spectra, columns=channels).assign(y=case.y))
    bands, runner = band_regions(table, channels), NestedRunner()
    groups = tuple(Group(band.name, channels[slice(*span(band))]) for band in bands)
    plan = make_plan(table, Question("y", groups=groups) if raw else Question("y", channels, regions=bands), settings)
    [tests] = evidence_by_batch(plan.parts[0], replace(TESTS_ONLY, pmit=False), runner)
    return np.array([span(band) for band in bands]), [test.pooled.pvalue for test in tests]


def rows(options: argparse.Namespace, runner: Runner) -> Iterator[list[str]]:
    found = "All channels", "A band on it", "A narrow band on it", "Any band away from it"
    yield ["Design", "Own share", "Scans", *found, "Single tests away from it", "Seconds"]
    for design in options.designs or DESIGNS:
        arguments = [(options.seed, number, options.raw) for number in range(options.replications)]
        scans: list[Scan] = runner.run(design, [Task(scan, (design, *one), "xgboost") for one in arguments])
        counts = np.sum([(one.whole, one.near, one.narrow, one.away) for one in scans], axis=0)
        single = np.mean(np.concatenate([one.pvalues_away for one in scans]) <= _ALPHA)
        seconds, own = np.median([(one.seconds, one.own_share) for one in scans], axis=0)
        yield [
            design,
            "" if np.isnan(own) else f"{own:.2g}",
            str(len(scans)),
            *map(str, counts),
            f"{single:.3f}",
            f"{seconds:.1f}",
        ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("designs", nargs="*", metavar="design", help=f"all by default: {'; '.join(DESIGNS)}")
    parser.add_argument("--replications", type=int, default=30)
    parser.add_argument("--seed", type=int, default=REPORTING_SEED)
    parser.add_argument("--raw", action="store_true", help="test the bands as groups of raw columns")
    parser.add_argument("--jobs", type=int, default=-1)
    options = parser.parse_args()
    if unknown := set(options.designs) - set(DESIGNS):
        parser.error(f"unknown designs: {'; '.join(unknown)}")
    with Runner(options.jobs, cache=Cache(RESULTS)) as runner:
        print(markdown(rows(options, runner)))


if __name__ == "__main__":
    from benchmarks import spectra  # by name, so that the workers can import its tasks

    spectra.main()

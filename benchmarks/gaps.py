"""Missing values, by default and with imputation: `python -m benchmarks.gaps` prints Markdown tables.

It needs the `benchmarks` extra. Finished replications are kept in benchmarks/results, so a stopped run resumes.
"""

import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.random import Generator
from scipy.stats import rankdata

from benchmarks import planted, studies
from benchmarks.studies import ALPHA, Outcomes, Study, frame_of, stream
from pmit_core.analysis.evidence.hypothesis import examine
from pmit_core.analysis.evidence.record import TESTS_ONLY
from pmit_core.analysis.question import Question
from pmit_core.analysis.settings import Settings
from pmit_core.arrays import Floats, draw_seed
from pmit_core.inference.imputation.chain import IMPUTATIONS, completed
from pmit_core.runtime.runner import NestedRunner

_HOLED = 4


def with_gaps(z: Floats, rates: Floats, rng: Generator, cause: Floats | None = None) -> Floats:
    """The first controls lose these shares of their values. A cause makes that ten times as likely at one end."""
    tilt = np.ones(len(z)) if cause is None else (2 + 18 * rankdata(cause) / len(z)) / 11
    z = z.copy()
    z[:, : len(rates)][rng.random((len(z), len(rates))) < tilt[:, None] * rates] = np.nan
    return z


def _real(design: str, rates: tuple[float, float], rng: Generator, number: int) -> Study:
    """On a real table with one column as W. In every other replication, a control that is seen causes the gaps."""
    names = [name for name in planted.TABLES["main"] if len(planted.load(name)[0]) >= 100]
    name = names[number // 2 % len(names)]
    while (case := planted.PLANTED[design](name, rng)).w.shape[1] > 1:
        pass
    # A category's indicators go last, since one of them cannot be missing alone.
    is_indicator = [bool(np.isin(column, (0, 1)).all()) for column in case.z.T]
    z = case.z[:, np.argsort(np.array(is_indicator) + rng.random(len(is_indicator)))]
    holed = rng.uniform(*rates, min(_HOLED, z.shape[1] - 1, is_indicator.count(False)))
    frame, question = frame_of(case.y, case.w[:, 0], with_gaps(z, holed, rng, z[:, len(holed)] if number % 2 else None))
    return Study(frame, question, None if design.startswith("null") else case.pgmc, case.slope)


def _made_up(shape: str, rng: Generator, number: int) -> Study:
    """True nulls in which W is closely tied to a control with gaps, so that a poor imputation shows."""
    z, (noise, errors) = rng.standard_normal((400, 5)), rng.standard_normal((2, 400))
    first, rest = z[:, 0], z[:, 1:].sum(axis=1) / 2
    y, w = {
        "lines": (2 * first + rest + errors, first + 0.5 * noise),
        "Y curved": (first**2 + rest + errors, first + 0.5 * noise),
        "both curved": (first**2 + rest + errors, first**2 + noise),
        "a product": (first * z[:, 1] + first + errors, first + noise),
        "yes or no": (1.0 * (2 * first + rest + errors > 0), 1.0 * (first + 0.5 * noise > 0)),
    }[shape]
    return Study(
        *frame_of(y, w, with_gaps(z, np.full(_HOLED, 0.2), rng, y if shape == "lines" and number % 2 else None))
    )


def _wide(rng: Generator, number: int) -> Study:
    """A true null with 200 controls from five factors, and 100 rows of which none is complete."""
    z = rng.standard_normal((100, 5)) @ rng.standard_normal((5, 200)) / 2 + rng.standard_normal((100, 200))
    y, w = z[:, 0] + z[:, 1] + rng.standard_normal(100), z[:, 0] + rng.standard_normal(100)
    return Study(*frame_of(y, w, with_gaps(z, np.full(200, 0.05), rng)))


def _wide_w(rng: Generator, number: int) -> Study:
    """A true null with 100 tested columns, each with a tenth of its 100 values missing."""
    y, z = rng.standard_normal((2, 100))
    frame, _ = frame_of(y + z, z, with_gaps(rng.standard_normal((100, 100)) + z[:, None], np.full(100, 0.1), rng))
    return Study(frame.rename(columns={"w": "control"}), Question("y", None, ("control",)))


REAL: dict[str, Callable[[Generator, int], Study]] = {
    **{name: partial(_real, name, (0.05, 0.3)) for name in planted.PLANTED if name.startswith(("null", "pGMC 0."))},
    **{f"{name}, half lost": partial(_real, name, (0.15, 0.25)) for name in ("line", "arm")},
}
MADE_UP: dict[str, Callable[[Generator, int], Study]] = {
    **{shape: partial(_made_up, shape) for shape in ("lines", "Y curved", "both curved", "a product", "yes or no")},
    "wide Z": _wide,
    "wide W": _wide_w,
}


def _answer(missing: str, design: str, seed: int, number: int) -> Outcomes:
    rng = stream(design, seed, number)
    study = (REAL | MADE_UP)[design](rng, number)
    found = study.outcomes(replace(Settings(seed=draw_seed(rng)), missing=missing))  # type: ignore[arg-type]
    return found | {"Complete": float(study.frame.notna().all(axis=1).mean())}


def by_default(design: str, seed: int, number: int) -> Outcomes:
    return _answer("auto", design, seed, number)


def imputed(design: str, seed: int, number: int) -> Outcomes:
    return _answer("fill", design, seed, number)


def by_scikit_learn(design: str, seed: int, number: int) -> Outcomes:
    """The same test and pooling, on the posterior draws of its IterativeImputer."""
    from sklearn.experimental import enable_iterative_imputer  # noqa: F401
    from sklearn.impute import IterativeImputer

    rng = stream(design, seed, number)
    study = MADE_UP[design](rng, number)
    plan = study.plan(settings := Settings(seed=draw_seed(rng), missing="fill"))
    sample, [hypothesis] = plan.encoded.sample, plan.hypotheses
    imputers = (IterativeImputer(sample_posterior=True, random_state=draw_seed(rng)) for _ in range(IMPUTATIONS))
    tables = (imputer.fit_transform(np.column_stack([sample.y, sample.x]))[:, 1:] for imputer in imputers)
    samples = [completed(sample, table[np.isnan(sample.x)]) for table in tables]
    copies, wanted = [hypothesis.on(copy) for copy in samples], replace(TESTS_ONLY, pmit=False)
    test = examine(plan.encoded.kind, plan.method, settings, wanted, copies, NestedRunner())
    return {"Pooled": float(test.pooled.pvalue <= ALPHA)}


def cost(design: str, seed: int, number: int) -> Outcomes:
    """Processor time, over that of the same table with its gaps filled at random."""
    study = (REAL | MADE_UP)[design](stream("cost", seed, number), number)
    study = replace(study, pgmc=0.0)  # so that everything is fitted
    seconds: list[float] = []
    rng = np.random.default_rng(number)
    filler = study.frame.apply(lambda column: column.where(column.notna(), rng.choice(column.dropna(), len(column))))
    for frame in (filler, filler, study.frame):  # the first loads the libraries
        start = time.process_time()
        replace(study, frame=frame).outcomes(Settings(missing="fill", seed=len(seconds)))
        seconds.append(time.process_time() - start)
    return {"Times a plain run": seconds[2] / seconds[1]}


def main() -> None:
    designs = [*REAL, *MADE_UP]
    sections = {"default": (by_default, designs), "imputed": (imputed, designs)}
    sections["library"] = by_scikit_learn, [name for name in MADE_UP if "wide" not in name]
    studies.run(__doc__, sections | {"cost": (cost, ["null, smooth", "lines", "wide Z"])})


if __name__ == "__main__":
    from benchmarks import gaps  # by name, so that each worker imports the tasks once and keeps its tables

    gaps.main()

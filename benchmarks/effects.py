"""Whether an effect differs by a column, and risk ratios: `python -m benchmarks.effects` prints Markdown tables.

It needs the `benchmarks` extra. Finished replications are kept in benchmarks/results, so a stopped run resumes.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.random import Generator
from scipy.special import expit
from scipy.stats import rankdata

from benchmarks import planted, studies
from benchmarks.studies import ALPHA, Outcomes, stream
from pmit_core.analysis.evidence.contrasts import Contrasts, describe
from pmit_core.analysis.summary.contrasts import contrasts
from pmit_core.arrays import Floats, draw_seed, standardise
from pmit_core.inference.design import Design, Variable
from pmit_core.inference.fits.method import Method
from pmit_core.learners.auto import Auto
from pmit_core.responses.mean import Mean

_NAMES = [name for tables in planted.TABLES.values() for name in tables if name != "datasets/swiss"]


def _described(y: Floats, w: Floats, z: Floats, kind: Mean, by: bool, rng: Generator) -> Contrasts:
    """With `by`, the last control has the groups."""
    width = z.shape[1]
    controls = tuple(Variable(str(at), (at,)) for at in range(width))
    tested = (Variable("w", (width,)),)
    design = Design.of(y, w, z, tested_variables=tested, control_variables=controls, by=controls[-1] if by else None)
    return describe(design, kind, Method(Auto(), seed=draw_seed(rng)), found_curve=False)


def _groups(shape: str, effect: str, differs: bool, name: str, rng: Generator) -> Contrasts:
    """W is a real column or a coin, and the groups are the halves or thirds of a real control."""
    tested = planted.pick(name, rng, 2)
    real, (mean, errors) = planted.question(name, tested), planted.truth(name, tested, shape)
    w = 1.0 * (rng.random(len(mean)) < 0.5) if effect == "arm" else real.w[:, 0]
    control = real.z[:, rng.integers(real.z.shape[1])]
    group = np.floor(rankdata(control) / (len(control) + 1) * rng.choice([2, 3]))
    size = standardise(np.log1p(rankdata(w)) if effect == "curve" else w, len(w)) * 0.3 * errors.std()
    y = mean + size * (2 * (group == group.min()) if differs else 1) + errors * rng.choice([-1, 1], len(mean))
    return _described(y, w, np.column_stack([real.z, group]), Mean(), True, rng)


BY: dict[str, Callable[[str, Generator], Contrasts]] = {
    **{
        f"the same {effect}, {shape} h": partial(_groups, shape, effect, False)
        for effect, shape in (("line", "linear"), ("line", "smooth"), ("curve", "smooth"), ("arm", "forest"))
    },
    "a line in one group only, smooth h": partial(_groups, "smooth", "line", True),
}


def by_groups(design: str, seed: int, number: int) -> Outcomes:
    """Replications in which no two groups have an estimate do not count."""
    found = BY[design](_NAMES[number % len(_NAMES)], stream(design, seed, number)).subgroups
    if not found or found.pvalue is None:
        return {"Tested": 0.0}
    return {"Tested": 1.0, "Differs": float(found.pvalue <= ALPHA)}


def risk_ratio(design: str, seed: int, number: int) -> Outcomes:
    """A logistic truth on a real table's controls, with an odds ratio of 2."""
    rng, name = stream(design, seed, number), _NAMES[number % len(_NAMES)]
    tested = planted.pick(name, rng)
    z, score = planted.question(name, tested).z, planted.truth(name, tested, "smooth")[0]
    score = standardise(score, len(z)).astype(float)
    w = 1.0 * (rng.random(len(z)) < expit(score * (design == "confounded")))
    y = 1.0 * (rng.random(len(z)) < expit(score - 1.3 + np.log(2) * w))
    truth, kind = expit(score - 1.3 + np.log(2)).mean() / expit(score - 1.3).mean(), Mean("1")
    for shape in _described(y, w, z, kind, False, rng).shapes:
        [contrast] = contrasts(shape, shape.differences, shape.df, 0.95, False, kind.about("y"))
        if ratio := contrast.risk_ratio:
            return {"Given": 1.0, "Coverage": float(ratio.low <= truth <= ratio.high)}
    return {"Given": 0.0}


def main() -> None:
    studies.run(__doc__, {"by": (by_groups, list(BY)), "risk-ratio": (risk_ratio, ["randomised", "confounded"])})


if __name__ == "__main__":
    from benchmarks import effects  # by name, so that each worker imports the tasks once and keeps its tables

    effects.main()

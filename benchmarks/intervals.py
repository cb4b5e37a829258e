"""How often the pGMC's 95% interval covers the truth, beside that of the partial R² from least squares."""

from functools import partial

import numpy as np
from numpy.random import Generator
from scipy.special import ndtr

from benchmarks import paper, peers, planted
from benchmarks.planted import Case, least_squares, scaled
from benchmarks.rows import POWER, Outcomes, Row, Sources, in_turn
from benchmarks.studies import Study, coverage
from pmit_core.simulation.designs import true_pgmc

_ROWS = 200
_LEVELS = np.arange(20) / 10 - 0.95


def _beside_least_squares(case: Case, pgmc: float, rng: Generator) -> Outcomes:
    low, high = peers.partial_r2_interval(case)
    return coverage(case, pgmc, rng) | {"Least squares": float(low <= pgmc <= high), "Its length": high - low}


def _real(names: list[str], pgmc: float, rng: Generator, number: int) -> Outcomes:
    """W is its linear fit on Z plus a redrawn residual u, and Y a smooth h plus a multiple of u and a redrawn error."""
    real, mean, errors = planted.draw(names, "smooth", rng, number, 2)
    fitted = least_squares(real.z, real.w[:, 0])
    own = real.w[:, 0] - fitted
    u, slope = rng.choice(own, len(own)), np.sqrt(pgmc / (1 - pgmc)) * errors.std() / own.std()
    case = Case(mean + slope * u + rng.choice(errors, len(errors)), (fitted + u)[:, None], real.z)
    return _beside_least_squares(case, pgmc, rng)


def _example(design: str, rng: Generator, number: int) -> Outcomes:
    return _beside_least_squares(paper.example(design, _ROWS, rng), true_pgmc(design), rng)


def _group(power: int, active: int, rng: Generator, number: int) -> Outcomes:
    """Lines or squares in some of ten normal columns, with a pGMC of 0.15. Such a term's variance is its power."""
    z, w = rng.standard_normal((_ROWS, 3)), rng.standard_normal((_ROWS, 10))
    effect = np.sqrt(0.15 / 0.85 / active / power) * (w[:, :active] ** power).sum(axis=1)
    return _beside_least_squares(Case(scaled(z.sum(axis=1)) + effect + rng.standard_normal(_ROWS), w, z), 0.15, rng)


def _costs(rng: Generator, number: int) -> Outcomes:
    """Gamma costs, with a squared coefficient of variation of a quarter, whose mean Z and W multiply."""
    z = rng.standard_normal((_ROWS, 1))
    w, factors = rng.choice(_LEVELS, (_ROWS, 1)), np.exp(0.4 * _LEVELS)
    y = np.exp(1 + 0.7 * z + 0.4 * w)[:, 0] * rng.gamma(4, 0.25, _ROWS)
    return _beside_least_squares(Case(y, w, z), factors.var() / (factors.var() + np.mean(factors**2) / 4), rng)


def _no_controls(rng: Generator, number: int) -> Outcomes:
    w, variance = rng.choice(_LEVELS, (_ROWS, 1)), np.var(0.6 * np.sin(5 * _LEVELS))
    case = Case(0.6 * np.sin(5 * w[:, 0]) + rng.standard_normal(_ROWS), w, np.zeros((_ROWS, 0)))
    return _beside_least_squares(case, variance / (1 + variance), rng)


def _median(rng: Generator, number: int) -> Outcomes:
    """The pGMC is that of lying above the median, which is zero."""
    w = rng.choice(_LEVELS, _ROWS)
    study = Study.of(w + rng.standard_normal(_ROWS), w, np.zeros((_ROWS, 0))).asking(target=0.5)
    return coverage(study, 4 * float(np.var(ndtr(_LEVELS))), rng)


def rows(sources: Sources) -> list[Row]:
    real = partial(_real, sources.tables)
    groups = in_turn([partial(_group, power, active) for power in (1, 2) for active in (2, 10)])
    return [
        Row("Real tables, pGMC 0.05", partial(real, 0.05), 204),
        Row("Real tables, pGMC 0.3", partial(real, 0.3), 204),
        Row("B1", partial(_example, "B1"), POWER, {"The paper": "0.87"}),
        Row("B2", partial(_example, "B2"), POWER, {"The paper": "0.80"}),
        Row("Lines or squares in a group of ten", groups, POWER),
        Row("A wave, with no controls", _no_controls, 300),
        Row("A median, with no controls", _median, 300),
        Row("Skewed costs", _costs, 300),
    ]

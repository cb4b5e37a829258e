"""Designs on which a scientist already has a good tool: curves, costs, counts and chances."""

import warnings
from functools import cache, partial

import numpy as np
from numpy.random import Generator
from scipy.special import expit

from benchmarks import peers, planted, shapes
from benchmarks.planted import Case, scaled
from benchmarks.rows import POWER, SIZE, Outcomes, Row, Sources, in_turn, rejections
from benchmarks.studies import verdicts
from pmit_core.arrays import Floats

_ROWS = 300


@cache
def _real_columns(*names: str) -> list[Floats]:
    blocks = (block for name in names for block in planted.load(name)[1])
    return [block[:, 0] for block in blocks if len(block) >= _ROWS and len(np.unique(block)) >= 20]


def _with_controls(names: list[str], rng: Generator) -> tuple[Floats, Floats, Floats]:
    """A real column as W, five normal controls of which two are tied to it, and a random index of the controls."""
    columns = _real_columns(*names)
    w = scaled(rng.choice(columns[rng.integers(len(columns))], _ROWS, replace=False))
    z = rng.standard_normal((_ROWS, 5))
    z[:, :2] += rng.uniform(-0.4, 0.4, 2) * w[:, None]
    return w, z, scaled(z @ rng.standard_normal(5))


def _curve(names: list[str], expected_z: float, is_curved: bool, rng: Generator, number: int) -> Outcomes:
    w, z, index = _with_controls(names, rng)
    effect = shapes.with_z(shapes.curve(w, rng, number) if is_curved else w, z, expected_z, rng)
    case = Case(index + effect + rng.standard_normal(_ROWS), w[:, None], z)
    usual = {"Least squares": peers.regression(case, False), "Spline": peers.spline(case, False)}
    return verdicts(case, rng) | rejections(usual | {"mgcv": peers.mgcv(case)})


def curves(sources: Sources) -> list[Row]:
    replicate = partial(_curve, sources.tables)
    return [
        Row("No effect", partial(replicate, 0, False), SIZE),
        Row("A line", partial(replicate, shapes.LINE_Z, False), 300),
        Row("A random curve", partial(replicate, shapes.CURVE_Z, True), 300),
    ]


def _skewed(names: list[str], response: str, expected_z: float, rng: Generator, number: int) -> Outcomes:
    """W multiplies the mean, or the odds. The peer is the model that made the data."""
    import statsmodels.api as sm

    w, z, index = _with_controls(names, rng)
    index, noise = rng.uniform(0.6, 1.2) * index, rng.uniform(0.4, 0.7)
    x, effect = sm.add_constant(np.column_stack([z, w])), partial(shapes.with_z, w, z, expected_z, rng)
    if response == "Log-normal costs":
        y = np.exp(7 + index + effect(noise**-2) + noise * rng.standard_normal(_ROWS))
        model = sm.OLS(np.log(y), x)
    elif response == "Chances":
        index = 1.5 * index - rng.uniform(0, 2)
        y = 1.0 * (rng.random(_ROWS) < expit(index + effect(expit(index) * expit(-index))))
        model = sm.GLM(y, x, sm.families.Binomial())
    else:
        size = rng.lognormal(size=_ROWS)
        z, mean = np.column_stack([z, size]), size * np.exp(rng.uniform(0, 1.5) + 0.6 * index)
        y = 1.0 * rng.poisson(mean * np.exp(effect(mean)))
        model = sm.GLM(y, x, sm.families.Poisson(), exposure=size)
    with warnings.catch_warnings(action="ignore"):
        usual = model.fit().pvalues[-1]
    return verdicts(Case(y, w[:, None], z), rng) | rejections({"GLM": usual})


def skewed(sources: Sources) -> list[Row]:
    replicate, responses = partial(_skewed, sources.tables), ("Log-normal costs", "Counts", "Chances")
    return [
        Row("No effect, the three in turn", in_turn([partial(replicate, name, 0) for name in responses]), SIZE),
        *(Row(name, partial(replicate, name, 3), POWER) for name in responses),
    ]

"""Designs on which a scientist already has a good tool: curves, costs, counts, chances and large real tables.

Each replication draws its shape, its columns and its coefficients afresh, so that no method can be tuned to them.
"""

from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.random import Generator
from scipy.special import expit
from scipy.stats import rankdata

from benchmarks import planted
from benchmarks.planted import Case, least_squares
from pmit_core.arrays import Floats

ROWS = 300
LARGE_ROWS = 2500
_LINE_Z, _CURVE_Z = 2.8, 4.0
"""The expected z of the test that knows the shape. At 2.8 its power is 0.8."""


def _either_end(place: Floats, rng: Generator) -> Floats:
    return place if rng.random() < 0.5 else 1 - place


def _tail(place: Floats, rng: Generator) -> Floats:
    return np.maximum(place - np.quantile(place, rng.uniform(0.6, 0.85), method="lower"), 0)


def _random_curve(place: Floats, rng: Generator) -> Floats:
    """A draw from a Gaussian process, by its random Fourier features."""
    frequencies = rng.standard_normal(30) / rng.uniform(0.1, 0.4)
    return np.cos(np.outer(place, frequencies) + rng.uniform(0, 2 * np.pi, 30)).sum(axis=1)


# Each shape takes the rows' places along W, between 0 and 1.
SHAPES: dict[str, Callable[[Floats, Generator], Floats]] = {
    "a J": lambda place, rng: (_either_end(place, rng) - rng.uniform(0.15, 0.4)) ** 2,
    "one tail": lambda place, rng: _tail(_either_end(place, rng), rng),
    "both tails": lambda place, rng: _tail(place, rng) + _tail(1 - place, rng),
    "a peak": lambda place, rng: np.exp(-0.5 * ((place - rng.uniform(0.2, 0.8)) / rng.uniform(0.07, 0.2)) ** 2),
    "a wave": lambda place, rng: np.sin(2 * np.pi * (rng.uniform(1, 2.2) * place + rng.random())),
    "a step": lambda place, rng: 1.0 * (place > np.quantile(place, rng.uniform(0.15, 0.85), method="lower")),
    "a random curve": _random_curve,
}


@cache
def _real_columns() -> list[Floats]:
    blocks = (block for tables in planted.TABLES.values() for name in tables for block in planted.load(name)[1])
    return [block[:, 0] for block in blocks if len(block) >= ROWS and len(np.unique(block)) >= 20]


def _scaled(values: Floats) -> Floats:
    return (values - values.mean(axis=0)) / values.std(axis=0)


def _with_controls(rng: Generator) -> tuple[Floats, Floats, Floats]:
    """A real column as W, five normal controls of which two are tied to it, and a random index of the controls."""
    columns = _real_columns()
    w = _scaled(rng.choice(columns[rng.integers(len(columns))], ROWS, replace=False))
    z = rng.standard_normal((ROWS, 5))
    z[:, :2] += rng.uniform(-0.4, 0.4, 2) * w[:, None]
    return w, z, _scaled(z @ rng.standard_normal(5))


def _with_z(effect: Floats, z: Floats, expected_z: float, information: Floats | float = 1.0) -> Floats:
    """The effect, scaled so that its test has this expected z. `information` is each row's Fisher information."""
    roots = np.sqrt(information * np.ones(len(z)))
    controls = np.column_stack([roots, z * roots[:, None]])
    own = effect * roots - controls @ np.linalg.lstsq(controls, effect * roots)[0]
    return effect * expected_z / np.linalg.norm(own)


def curve(shape: str, rng: Generator) -> Case:
    """Half of the curves are drawn over W's ranks, and half over its values, between the 2nd and 98th percentiles."""
    w, z, index = _with_controls(rng)
    effect: Floats = np.zeros(ROWS)
    if shape == "a line":
        effect = _with_z(w, z, _LINE_Z)
    while shape in SHAPES and not effect.any():  # Ties can leave a tail or a step without rows.
        values = np.clip(w, *np.quantile(w, [0.02, 0.98])) if rng.random() < 0.5 else rankdata(w)
        drawn = SHAPES[shape]((values - values.min()) / np.ptp(values), rng)
        effect = _with_z(drawn, z, _CURVE_Z) if np.ptp(drawn) else effect
    return Case(index + rng.choice([-1, 1]) * effect + rng.standard_normal(ROWS), w[:, None], z)


def skewed(response: str, has_effect: bool, rng: Generator) -> Case:
    """W multiplies the mean, or the odds. The right generalised linear model has an expected z of 3."""
    w, z, index = _with_controls(rng)
    index, noise = rng.uniform(0.6, 1.2) * index, rng.uniform(0.4, 0.7)

    def effect(information: Floats | float) -> Floats:
        return has_effect * rng.choice([-1, 1]) * _with_z(w, z, 3.0, information)

    if response == "log-normal costs":
        y = np.exp(7 + index + effect(noise**-2) + noise * rng.standard_normal(ROWS))
    elif response == "gamma costs":
        y = np.exp(7 + index + effect(noise**-2)) * rng.gamma(noise**-2, noise**2, ROWS)
    elif response == "chances":
        index = 1.5 * index - rng.uniform(0, 2)
        y = rng.random(ROWS) < expit(index + effect(expit(index) * expit(-index)))
    else:
        log_size = rng.standard_normal(ROWS)
        z, mean = np.column_stack([z, np.exp(log_size)]), np.exp(rng.uniform(0, 1.5) + 0.6 * index + log_size)
        excess = noise**2 if response == "overdispersed counts" else 1e-9
        y = rng.poisson(mean * np.exp(effect(mean / (1 + excess * mean))) * rng.gamma(1 / excess, excess, ROWS))
    return Case(y.astype(float), w[:, None], z)


@cache
def _boosted(name: str, tested: int) -> tuple[Case, Floats, Floats]:
    """The first rows of a large table, with h and Ê(W | Z) boosted on its other rows."""
    from xgboost import XGBRegressor

    real = planted.question(name, tested)
    order = np.random.default_rng(0).permutation(len(real.y))
    used, other = np.split(order, [min(LARGE_ROWS, len(order) // 2)])
    model = XGBRegressor(n_estimators=150, max_depth=4, learning_rate=0.07, n_jobs=1)
    mean, of_w = (model.fit(real.z[other], one[other]).predict(real.z[used]) for one in (real.y, real.w[:, 0]))
    return Case(real.y[used], real.w[used], real.z[used]), mean.astype(float), of_w.astype(float)


def large(name: str, has_effect: bool, rng: Generator) -> Case:
    """A boosted h with the real errors, each given a random sign. The line's z counts the part of W that Z leaves."""
    real, mean, of_w = _boosted(name, planted.pick(name, rng, 2))
    errors, own = real.y - mean, real.w[:, 0] - of_w
    own = own - least_squares(real.z[:, real.z.std(axis=0) > 0], own)
    slope = has_effect * _LINE_Z * np.linalg.norm(own * errors) / (own @ own)
    return Case(mean + slope * real.w[:, 0] + errors * rng.choice([-1, 1], len(mean)), real.w, real.z)

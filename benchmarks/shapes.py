"""Effects that are drawn at random from a wide family, so that no method can be tuned to them."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator
from scipy.stats import rankdata

from pmit_core.arrays import Floats

LINE_Z, CURVE_Z = 2.8, 4.0
"""The expected z of the test that knows the shape. At 2.8 its power is 0.8."""


def _either_end(place: Floats, rng: Generator) -> Floats:
    return place if rng.random() < 0.5 else 1 - place


def _tail(place: Floats, rng: Generator) -> Floats:
    return np.maximum(place - np.quantile(place, rng.uniform(0.6, 0.85), method="lower"), 0)


# Each shape takes the rows' places along W, between 0 and 1.
_CURVES: dict[str, Callable[[Floats, Generator], Floats]] = {
    "one tail": lambda place, rng: _tail(_either_end(place, rng), rng),
    "both tails": lambda place, rng: _tail(place, rng) + _tail(1 - place, rng),
    "a peak": lambda place, rng: np.exp(-0.5 * ((place - rng.uniform(0.2, 0.8)) / rng.uniform(0.07, 0.2)) ** 2),
    "a wave": lambda place, rng: np.sin(2 * np.pi * (rng.uniform(1, 2.2) * place + rng.random())),
}


def curve(w: Floats, rng: Generator, number: int) -> Floats:
    """The shape whose turn it is. Half of the curves run over W's ranks, and half over its values."""
    shape = list(_CURVES.values())[number % len(_CURVES)]
    drawn: Floats = np.zeros(len(w))
    while not np.ptp(drawn):  # Ties can leave a tail without rows.
        values = np.clip(w, *np.quantile(w, [0.02, 0.98])) if rng.random() < 0.5 else rankdata(w)
        drawn = shape((values - values.min()) / np.ptp(values), rng)
    return drawn


def with_z(pattern: Floats, z: Floats, expected_z: float, rng: Generator, information: Floats | float = 1.0) -> Floats:
    """The pattern with either sign, scaled so that its test has this expected z. `information` is each row's."""
    roots = np.sqrt(information * np.ones(len(z)))
    controls = np.column_stack([roots, z * roots[:, None]])
    own = pattern * roots - controls @ np.linalg.lstsq(controls, pattern * roots)[0]
    return rng.choice([-1, 1]) * pattern * expected_z / np.linalg.norm(own)

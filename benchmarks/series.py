"""Time series: true nulls that regression takes for findings, and lines."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy.signal import lfilter

from benchmarks.studies import Study
from pmit_core.arrays import Floats

_ROWS = 100


def autoregression(rng: Generator, rows: int, correlation: float, count: int = 3) -> Floats:
    """So many independent series, with a variance of 1 unless they are random walks."""
    news = rng.standard_normal((count, rows + 50)) * (np.sqrt(1 - correlation**2) or 0.3)
    return lfilter([1], [1, -correlation], news)[:, 50:]


def _monthly(y: Floats, w: Floats, z: Floats) -> Study:
    dates = pd.date_range("1990-01-01", periods=len(y), freq="MS")
    return Study.of(y + 0.5 * z, w + 0.5 * z, z[:, None], date=dates).asking(time="date")


def _dependent(correlation: float, rng: Generator) -> Study:
    return _monthly(*autoregression(rng, _ROWS, correlation))


def _shared(shape: str, rng: Generator) -> Study:
    (y, w, z), steps = autoregression(rng, _ROWS, 0.4), np.arange(_ROWS)
    common = {
        "wander": 2 * np.sin(7 * steps / _ROWS + rng.random() * 6) + 2 * (steps > _ROWS * rng.uniform(0.2, 0.8)),
        "season": 1.5 * np.sin(2 * np.pi * steps / 12) + 2 * (steps % 12 == 11),
    }[shape]
    return _monthly(y + common, w + common, z)


def _line(of_errors: float, of_w: float, rng: Generator) -> Study:
    """A test that knew the variance would have an expected z of 3.5."""
    (errors, z), [w] = autoregression(rng, _ROWS, of_errors, 2), autoregression(rng, _ROWS, of_w, 1)
    slope = 3.5 * np.sqrt((1 + of_errors * of_w) / (1 - of_errors * of_w) / _ROWS)
    return _monthly(errors + slope * w, w, z)


NULLS: list[Callable[[Generator], Study]] = [
    *(partial(_dependent, correlation) for correlation in (0.4, 0.8, 1)),
    *(partial(_shared, shape) for shape in ("wander", "season")),
]
LINES = [partial(_line, *correlations) for correlations in ((0, 0), (0.8, 0), (0.5, 0.5), (0.8, 0.8))]

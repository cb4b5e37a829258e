"""A dictionary of one-variable shapes: lines, bends, steps and bumps, placed at each column's quantiles."""

from collections.abc import Callable

import numpy as np

from pmit_core.arrays import Floats

_LEVELS = np.array([0.0, 0.1, 0.25, 0.5, 0.75, 0.9])
_LOWEST, _MEDIAN = 0, 3

Shape = Callable[[Floats, Floats], Floats]


def _logarithm(x: Floats, knots: Floats) -> Floats:
    offset = 0.05 * (knots[_MEDIAN] - knots[_LOWEST]) + 1e-3
    return np.log(np.maximum(x - knots[_LOWEST], 0) + offset)


def _at(knot: int, shape: Callable[[Floats], Floats]) -> Shape:
    return lambda x, knots: shape(x - knots[knot])


SHAPES: tuple[Shape, ...] = (
    lambda x, knots: x,
    lambda x, knots: x * x,
    lambda x, knots: np.tanh(0.7 * x),
    _logarithm,
    _at(_MEDIAN, np.abs),
    *(_at(knot, lambda gap: np.maximum(gap, 0)) for knot in (2, 3, 4, 5)),
    *(_at(knot, lambda gap: np.minimum(gap, 0)) for knot in (1, 2, 3, 4)),
    *(_at(knot, lambda gap: (gap > 0).astype(gap.dtype)) for knot in (1, 2, 3, 4, 5)),
    *(_at(knot, lambda gap: 1 / (1 + 2 * gap * gap) ** 2) for knot in (2, 3, 4)),
)
LINE = 0


def quantile_knots(x: Floats) -> Floats:
    """Observed values at fixed quantiles, one column of them for each column of x."""
    return np.sort(x, axis=0)[np.round(_LEVELS * (len(x) - 1)).astype(int)]


def expand(x: Floats, knots: Floats, shapes: tuple[Shape, ...] = SHAPES) -> Floats:
    """Every shape of every column, one a row: row s·p + j is shape s of column j."""
    columns, knots = np.ascontiguousarray(x.T), knots[:, :, None]
    return np.concatenate([shape(columns, knots) for shape in shapes])


def clip_to_seen(values: Floats, seen: Floats) -> Floats:
    """Values held within a quarter of the seen range beyond that range, so that one wild row cannot explode a fit."""
    low, high = seen.min(axis=0), seen.max(axis=0)
    margin = 0.25 * (high - low)
    return np.clip(values, low - margin, high + margin)

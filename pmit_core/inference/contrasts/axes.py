"""One variable as the columns of a regression, with the points at which to draw it and to compare it."""

from dataclasses import dataclass

import numpy as np

from pmit_core.arrays import Floats, Indices, in_full, standardise, take

_GRID = 25
"""So many points draw a smooth curve."""
_KNOTS = (0.05, 0.35, 0.65, 0.95), (0.05, 0.275, 0.5, 0.725, 0.95)
"""Harrell's quantiles for four and for five knots."""
_ROWS_FOR_FIVE_KNOTS = 300
"""Fewer rows get four knots, since a fifth would add more noise than shape."""


@dataclass(frozen=True, eq=False)
class Comparison:
    upper: str
    lower: str
    mix: Floats
    """The basis at the upper point, less that at the lower."""
    start: Floats
    """The basis at the lower point."""
    sides: tuple[np.ndarray, np.ndarray]
    """Which rows are at or beyond the upper point, and which at or beyond the lower."""
    quartiles: bool = False
    distance: float = 0.0
    """From the lower point to the upper, where the variable is a number with more than two values."""


@dataclass(frozen=True, eq=False)
class Axis:
    basis: Floats
    """Standardised, with a row for each observation."""
    grid: Floats
    """The same at each of the `values`."""
    values: Floats
    counts: Indices
    comparisons: list[Comparison]
    levels: tuple[str, ...]
    """Empty where the values between those observed have a meaning."""


def level_axis(indicators: Floats, levels: tuple[str, ...], seen: np.ndarray) -> Axis:
    """Each level is compared with the first. Only the rows that were `seen` are counted."""
    codes = indicators.argmax(axis=1) if len(levels) > 2 else indicators[:, 0].astype(int)
    points = np.eye(len(levels))[:, 1:]
    basis, grid = np.split(standardise(np.vstack([points[codes], points]), len(codes)), [len(codes)])
    comparisons = [
        Comparison(levels[at], levels[0], grid[at] - grid[0], grid[0], (codes == at, codes == 0))
        for at in range(1, len(levels))
    ]
    return Axis(basis, grid, np.arange(len(levels), dtype=float), np.bincount(codes[seen]), comparisons, levels)


def number_axis(column: Floats, curved: bool, seen: np.ndarray, weights: Floats | None = None) -> Axis:
    """A line, or a natural cubic spline whose first column is the line. The quartiles are compared.

    The points come from the rows that were `seen`, so that all imputations have the same.
    """
    numbers, weights = column[seen], take(weights, np.flatnonzero(seen))
    rows, distinct = len(column), np.unique(numbers)
    values = distinct if len(distinct) <= _GRID / 2 else _even_points(numbers)
    middles = (values[1:] + values[:-1]) / 2
    counts = np.bincount(np.searchsorted(middles, numbers), minlength=len(values))
    population = numbers if weights is None else _unweighted(numbers, weights)
    lower, upper = _tail_quantiles(population, 0.25)

    points = standardise(np.concatenate([column, values, [lower, upper]]), rows).astype(np.float64)
    columns = np.column_stack([points, *(_bends(points, points[:rows][seen]) if curved else ())])
    basis, grid, ends = np.split(standardise(columns, rows), [rows, -2])
    quartiles = len(distinct) > 2 and (lower, upper) == tuple(np.quantile(population, [0.25, 0.75], method="nearest"))
    distance = upper - lower if len(distinct) > 2 else 0.0
    sides = column >= upper, column <= lower
    comparison = Comparison(*_distinct_labels(upper, lower), ends[1] - ends[0], ends[0], sides, quartiles, distance)
    levels = (comparison.lower, comparison.upper) if len(distinct) == 2 else ()
    return Axis(basis, grid, values, counts, [comparison], levels)


def _even_points(numbers: Floats) -> Floats:
    """Whole numbers get a whole step, so that each bar of their histogram spans equally many of them."""
    low, high = _tail_quantiles(numbers, 0.02)
    if high - low >= _GRID // 2 and (numbers == numbers.round()).all():
        return np.arange(low, high + 0.5, np.ceil((high - low) / (_GRID - 1)))
    return np.linspace(low, high, _GRID)


def _unweighted(numbers: Floats, weights: Floats) -> Floats:
    """An unweighted list with the weighted distribution. It includes both extremes, so it is never constant."""
    return np.quantile(numbers, np.linspace(0, 1, 4 * len(numbers) + 1), weights=weights, method="inverted_cdf")


def _tail_quantiles(numbers: Floats, tail: float) -> tuple[float, float]:
    """The two quantiles with this share beyond each. If they are equal, that value and the median of the others."""
    lower, upper = np.quantile(numbers, [tail, 1 - tail], method="nearest")
    if lower < upper:
        return float(lower), float(upper)
    below, above = numbers[numbers < lower], numbers[numbers > upper]
    other = float(np.quantile(max(above, below, key=len), 0.5, method="nearest"))
    return min(float(lower), other), max(float(lower), other)


def _bends(points: Floats, observed: Floats) -> list[Floats]:
    knots = np.unique(np.quantile(observed, _KNOTS[len(observed) >= _ROWS_FOR_FIVE_KNOTS], method="nearest"))
    ramps = [
        (np.maximum(points - knot, 0) ** 3 - np.maximum(points - knots[-1], 0) ** 3) / (knots[-1] - knot)
        for knot in knots[:-1]
    ]
    return [ramp - ramps[-1] for ramp in ramps[:-1]]


def _distinct_labels(upper: float, lower: float) -> tuple[str, str]:
    """Both with four significant digits, or as many more as show every whole digit and two of their difference."""
    largest = max(abs(upper), abs(lower))
    digits = max(4, min(1 + int(np.log10(largest)), 15), 2 + int(np.ceil(np.log10(largest / (upper - lower)))))
    first, second = (in_full(float(f"{value:.{digits}g}")) for value in (upper, lower))
    return first, second

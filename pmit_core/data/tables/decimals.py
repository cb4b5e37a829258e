"""Numbers as the decimals that the user sees, though the computer holds them in binary.

Each number goes with a bound on its rounding error. Two that lie within their bounds of each other are the same number.
"""

from collections.abc import Callable, Sequence

import numpy as np
import pyarrow as pa

EXACT_INTEGERS_BELOW = 2.0**53
_MOST_PLACES = 22
"""Larger powers of ten are not exact."""
_STEP = 1024
"""A slope is measured over this many errors, since one error alone would be rounded away."""


def from_single_precision(values: np.ndarray) -> np.ndarray | None:
    """8.4 for the 8.399999618530273 that four bytes hold. None for a column that was not stored in them."""
    with np.errstate(over="ignore"):
        for some in (values[:4], values):  # the first few rule out most columns
            if ((single := some.astype(np.float32)) != some)[~np.isnan(some)].any():
                return None
    inexact = ~_is_whole(values) & np.isfinite(values)
    if not inexact.any() or (_to_digits(values[inexact], 10) == values[inexact]).all():  # such as eighths
        return None
    return np.where(inexact, pa.array(single).cast(pa.string()).cast(pa.float64()).to_numpy(), values)


def error_of(values: np.ndarray) -> np.ndarray:
    """For numbers as they were read. Nobody types 0.2999999999999989: it is another program's 0.3."""
    with np.errstate(all="ignore"):
        off = np.abs(_to_digits(values, 8) - values)
        is_computed = (off < 1e-12 * np.abs(values)) & (_to_digits(values, 15) != values)
        return np.where(_is_whole(values), 0, _last_place(values) / 2 + np.where(is_computed, off, 0))


def computed(
    function: Callable[..., np.ndarray], values: Sequence[np.ndarray], errors: Sequence[np.ndarray | float]
) -> tuple[np.ndarray, np.ndarray]:
    """A smooth function's result and its error. A result that is a short decimal but for that error becomes it."""
    with np.errstate(all="ignore"):
        result = function(*values)
        error = np.where(_is_whole(result), 0, _last_place(result))
        for at, own in enumerate(errors):
            if np.any(own):
                moved = function(*values[:at], values[at] + _STEP * own, *values[at + 1 :])
                error = error + np.nan_to_num(np.abs(moved - result) / _STEP, posinf=0)
        short = _to_places(result, np.minimum(_places(result, 12), np.floor(-np.log10(2 * error))))
        off = np.abs(short - result)
        return np.where(off <= error, short, result), error + np.where(off <= error, off, 0)


def floored(values: np.ndarray, error: np.ndarray | float) -> np.ndarray:
    nearest = np.round(values)
    return np.where(np.abs(nearest - values) <= error, nearest, np.floor(values))


def without_twins(values: np.ndarray, error: np.ndarray | float) -> np.ndarray:
    """Numbers that differ only by their errors, as 4/3 - 1 and 1/3 do, all become the most exact of them."""
    rows = np.argsort(values)[: np.count_nonzero(~np.isnan(values))]
    ordered, errors = values[rows], np.broadcast_to(error, values.shape)[rows]
    groups = np.cumsum(np.append(False, np.diff(ordered) > errors[1:] + errors[:-1]))[: len(rows)]
    best = np.lexsort([errors, groups])[np.searchsorted(groups, groups)]
    merged = values.copy()
    # A long run of close neighbours is no one number.
    merged[rows] = np.where(np.abs(ordered[best] - ordered) <= errors[best] + errors, ordered[best], ordered)
    return merged


def _is_whole(values: np.ndarray) -> np.ndarray:
    return (values == np.floor(values)) & (np.abs(values) <= EXACT_INTEGERS_BELOW)


def _last_place(values: np.ndarray) -> np.ndarray:
    return np.nan_to_num(np.spacing(np.abs(values)), posinf=0)


def _to_digits(values: np.ndarray, digits: int) -> np.ndarray:
    return _to_places(values, _places(values, digits))


def _places(values: np.ndarray, digits: int) -> np.ndarray:
    return digits - 1 - np.floor(np.log10(np.abs(values)))


def _to_places(values: np.ndarray, places: np.ndarray) -> np.ndarray:
    scale = 10.0 ** np.minimum(np.abs(places), _MOST_PLACES)
    return np.where(places < 0, np.round(values / scale) * scale, np.round(values * scale) / scale)

"""Numbers as the decimals that the user sees, though the computer holds them in binary.

Each number goes with a bound on its rounding error. Two that lie within their bounds of each other are the same number.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence

import numpy as np
import pyarrow as pa

EXACT_INTEGERS_BELOW = 2.0**53
_CELLS_AT_ONCE = 200_000
_POWERS = np.array([float(10**places) for places in range(23)])
"""Larger powers of ten are not exact."""
_STEP = 1024
"""A slope is measured over this many errors, since one error alone would be rounded away."""


def from_single_precision(columns: Mapping[int, np.ndarray]) -> Iterator[tuple[int, np.ndarray]]:
    """The columns of typed decimals that were stored in four bytes, with 8.4 for their 8.399999618530273."""
    if not columns:
        return
    # The first few cells rule out most columns, and a call for each of the others is too slow for 20,000 of them.
    keys = np.array(list(columns))[_are_single(np.array([cells[:4] for cells in columns.values()]))].tolist()
    step = 1 + _CELLS_AT_ONCE // max(1, *map(len, columns.values()))
    for start in range(0, len(keys), step):
        block = np.array([columns[key] for key in keys[start : start + step]])
        inexact = _are_single(block)[:, None] & np.isfinite(block) & ~_is_whole(block)
        if not inexact.any():
            continue
        with np.errstate(all="ignore"):
            six, seven = (
                (inexact & (_to_digits(block, digits).astype(np.float32) == block)).sum(axis=1) / inexact.sum(axis=1)
                for digits in (6, 7)
            )
            # Computed numbers are short only by chance, and eighths and the like are exact as they stand.
            are_typed = ((six > 0.25) | (seven > 0.95)) & (inexact & (_to_digits(block, 10) != block)).any(axis=1)
            inexact &= are_typed[:, None]
        block[inexact] = pa.array(block[inexact].astype(np.float32)).cast(pa.string()).cast(pa.float64()).to_numpy()
        yield from ((keys[start + at], block[at]) for at in np.flatnonzero(are_typed))


def error_of(values: np.ndarray) -> np.ndarray:
    """For numbers as they were read. Nobody types 0.2999999999999989: it is another program's 0.3."""
    with np.errstate(all="ignore"):
        off = np.abs((short := _to_digits(values, 7)) - values)
        is_near = (off < 1e-12 * np.abs(values)) | (short.astype(np.float32) == values)
        is_computed = is_near & (_to_digits(values, 15) != values)
        is_exact = (values == np.floor(values)) & (np.abs(values) < 2.0**63)
        return np.where(is_exact, 0, _last_place(values) / 2 + np.where(is_computed, off, 0))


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
    rows = np.flatnonzero(np.isfinite(values))
    rows = rows[np.argsort(values[rows])]
    ordered, errors = values[rows], np.broadcast_to(error, values.shape)[rows]
    groups = np.cumsum(np.append(False, np.diff(ordered) > errors[1:] + errors[:-1]))[: len(rows)]
    best = np.lexsort([errors, groups])[np.searchsorted(groups, groups)]
    merged = values.copy()
    # A long run of close neighbours is no one number.
    merged[rows] = np.where(np.abs(ordered[best] - ordered) <= errors[best] + errors, ordered[best], ordered)
    return merged


def _are_single(columns: np.ndarray) -> np.ndarray:
    with np.errstate(over="ignore"):
        return ((columns.astype(np.float32) == columns) | np.isnan(columns)).all(axis=1)


def _is_whole(values: np.ndarray) -> np.ndarray:
    return (values == np.floor(values)) & (np.abs(values) <= EXACT_INTEGERS_BELOW)


def _last_place(values: np.ndarray) -> np.ndarray:
    return np.nan_to_num(np.spacing(np.abs(values)), posinf=0)


def _to_digits(values: np.ndarray, digits: int) -> np.ndarray:
    return _to_places(values, _places(values, digits))


def _places(values: np.ndarray, digits: int) -> np.ndarray:
    return digits - 1 - np.floor(np.log10(np.abs(values)))


def _to_places(values: np.ndarray, places: np.ndarray) -> np.ndarray:
    scale = _POWERS[np.fmin(np.abs(places), len(_POWERS) - 1).astype(np.int64)]
    return np.where(places < 0, np.round(values / scale) * scale, np.round(values * scale) / scale)

"""Array types and the row bookkeeping that learners and tests share."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating]
Indices = NDArray[np.integer]


def random_stream(seed: int, *labels: int) -> np.random.Generator:
    """An independent generator for each (seed, labels), so that no result depends on the order of work."""
    return np.random.default_rng([seed, *labels])


def draw_seed(rng: np.random.Generator) -> int:
    return int(rng.integers(2**31 - 1))


def units(rows: int, clusters: Indices | None) -> tuple[Indices, int]:
    """Each row's independent unit (its cluster, or itself) numbered from 0, and how many units there are."""
    if clusters is None:
        return np.arange(rows), rows
    names, codes = np.unique(clusters, return_inverse=True)
    return codes, len(names)


def fold_labels(rows: int, folds: int, rng: np.random.Generator, clusters: Indices | None = None) -> Indices:
    """A random fold for each row. A cluster's rows share one."""
    codes, count = units(rows, clusters)
    return (rng.permutation(count) % folds)[codes]


def rows_used(folds: Indices) -> np.ndarray:
    """A mask of the training rows for each fold of each round, and a last one of all rows."""
    return (folds != np.arange(folds.max() + 2)[:, None, None]).all(axis=1)


def split_rows(
    rows: int, share: float, rng: np.random.Generator, clusters: Indices | None = None
) -> tuple[Indices, Indices]:
    """A random `share` of the units, and the rest, as row numbers. Neither side is empty."""
    codes, count = units(rows, clusters)
    chosen = (rng.permutation(count) < min(max(round(share * count), 1), count - 1))[codes]
    return np.flatnonzero(chosen), np.flatnonzero(~chosen)


def unit_sums(values: Floats, clusters: Indices | None) -> Floats:
    """Rows added up within each cluster: the step that makes a variance cluster-robust."""
    if clusters is None:
        return values
    order = np.argsort(clusters, kind="stable")
    starts = np.flatnonzero(np.diff(clusters[order], prepend=-1))
    return np.add.reduceat(values[order], starts, axis=0)


def unit_means(values: Floats, codes: Indices) -> Floats:
    """The mean of the rows in each cluster, where the clusters are numbered from 0."""
    return (unit_sums(values, codes).T / np.bincount(codes)).T


def is_nested(inner: Indices, outer: Indices) -> bool:
    """Whether all the rows of each inner group lie in one outer group."""
    return len(np.unique(inner * (outer.max() + 1) + outer)) == len(np.unique(inner))


def take(values: np.ndarray | None, rows: Indices) -> np.ndarray | None:
    """Of an optional array whose last axis is the rows."""
    return None if values is None else values[..., rows]


def effective_rows(weights: Floats) -> float:
    """Kish's: how many equally weighted rows would give a mean as precisely."""
    return float(weights.sum() ** 2 / (weights @ weights))


def midranks(values: Floats) -> Floats:
    """Each column's ranks as shares between 0 and 1, equal for ties. SciPy's would load all of `scipy.stats`."""
    order = np.argsort(values, axis=0)
    rises = np.diff(np.take_along_axis(values, order, axis=0), axis=0, prepend=-np.inf, append=np.inf) > 0
    places = np.arange(len(values) + 1, dtype=np.float32).reshape(-1, *[1] * (values.ndim - 1))
    below = np.maximum.accumulate(np.where(rises, places, 0), axis=0)[:-1]
    up_to = np.minimum.accumulate(np.where(rises, places, len(values))[::-1], axis=0)[::-1][1:]
    ranks = np.empty(values.shape, dtype=np.float32)
    np.put_along_axis(ranks, order, (below + up_to) / (2 * len(values)), axis=0)
    return ranks


def standardise(values: Floats, rows: int) -> Floats:
    """Columns centred and scaled by their first `rows` rows, whose mean also fills any missing values.

    The result is rounded, so that the same data in other units gives the same bits.
    """
    values = np.array(values, dtype=np.float64)
    missing = np.isnan(values)
    if missing.any():
        values[missing] = 0.0
        means = values[:rows].sum(axis=0) / np.maximum(rows - missing[:rows].sum(axis=0), 1)
        np.copyto(values, means, where=missing)
    centre = values[:rows].mean(axis=0)
    values -= centre
    spread = np.sqrt(np.einsum("i...,i...->...", values[:rows], values[:rows]) / rows)
    values /= np.where(spread > 1e-13 * np.abs(centre), spread, np.inf)
    return np.round(values, 9, out=values).astype(np.float32) + np.float32(0.0)  # adding 0 turns -0 into 0


def in_full(value: float) -> str:
    """0.00005, and not 5e-05, for any number that can be read that way."""
    return (
        np.format_float_positional(value, 15, fractional=False, trim="-") if 1e-12 < abs(value) < 1e15 else f"{value:g}"
    )

"""Dependence between rows that are near in time.

A score is a sum of products of two residuals, Y's and W's. If these are unrelated, the autocorrelation of the products
is the product of their autocorrelations (Bartlett's formula). So it takes both to mislead a test.
"""

from dataclasses import dataclass
from math import ceil, log

import numpy as np
from scipy.special import chdtrc

from pmit_core.arrays import Floats, Indices, midranks, standardise, unit_sums
from pmit_core.inference.scores import autocorrelations, beyond, linked_controls, orthonormal
from pmit_core.inference.tuning import BOUND, FORGOTTEN

_MOST_COLUMNS = 8
"""Of W's, the most persistent so many are examined."""
_MOST_CURVED = 2
_LONGEST_WHOLE_PERIOD = 60
_FEWEST_REPEATS = 4
_CYCLE_LEVEL = 0.002
_SHARED_LEVEL = 0.01
_MOST_ROWS = 5000
_FINENESS = 16
"""Frequencies tried between each two of Fourier's."""
_NEIGHBOURS = 41
"""Fourier frequencies whose median power is the background of a peak."""


def both_residuals(y: Floats, w: Floats, z: Floats, given_w: bool) -> tuple[Floats, Floats]:
    """By least squares: Y's errors, as a column, and W's given Z. The rows are in their order."""
    y, w, z = (standardise(part, len(y)) for part in (y[:, None], w, z))
    basis = orthonormal(np.column_stack([np.ones(len(y)), linked_controls(z, w)]))
    own = beyond(basis, w)
    persistence = np.abs(np.einsum("ij,ij->j", own[1:], own[:-1])) / (np.einsum("ij,ij->j", own, own) + 1e-30)
    chosen = np.argsort(-persistence, kind="stable")[:_MOST_COLUMNS]
    errors = beyond(basis, y)
    if given_w:  # with curves, which a W that is swept through its range would otherwise leave as a cycle
        ranks = 2 * midranks(w[:, chosen[:_MOST_CURVED]]) - 1
        curves = beyond(basis, np.hstack([ranks**power for power in (2, 3, 4)]))
        errors = beyond(orthonormal(np.hstack([own[:, chosen], curves])), errors)
    return _bounded(errors), _bounded(own[:, chosen])


def _bounded(values: Floats) -> Floats:
    """One outlier would hide the dependence among the rest."""
    bounded = np.clip(standardise(values, len(values)), -BOUND, BOUND).astype(np.float64)
    return bounded - bounded.mean(axis=0)


def between_blocks(errors: Floats, w: Floats, longest: int) -> Floats:
    """For blocks of 1, 2, … rows, the share of a score's variance that lies between them, in W's worst column."""
    products = (autocorrelations(errors) * autocorrelations(w))[: 4 * longest]
    total = np.maximum(1 + 2 * products.sum(axis=0), 1)
    sums, moments = np.cumsum(products, axis=0), np.cumsum(products.T * np.arange(1, len(products) + 1), axis=1).T
    lengths = np.arange(1, min(longest, len(products)) + 1)
    return np.max(2 * (moments[lengths - 1] / lengths[:, None] + sums[-1] - sums[lengths - 1]) / total, axis=1)


def memory(errors: Floats, rows_to_a_step: int) -> int:
    """The steps after which an autoregression like the errors has forgotten nearly all."""
    carried = float(errors[rows_to_a_step:, 0] @ errors[:-rows_to_a_step, 0] / (errors[:, 0] @ errors[:, 0] + 1e-30))
    return ceil(log(FORGOTTEN) / log(min(max(carried, 1e-3), 0.999)))


@dataclass(frozen=True)
class Dependence:
    inflation: float
    """The variance of a score, over what it would be for independent rows."""
    clarity: float
    """The smaller of the two z statistics that take Y's errors, or W's, for independent."""


def dependence(errors: Floats, w: Floats) -> Dependence:
    """Along the rows as they stand, for the column of W in which it is clearest."""
    of_errors, of_w = autocorrelations(errors), autocorrelations(w)
    # Far lags are mostly noise, so the longer a range, the less its end counts. The clearest range stands.
    found: list[tuple[float, float]] = []
    for reach in np.unique(np.geomspace(2, len(of_w) + 1, 4).astype(int)):
        taper = np.maximum(1 - np.arange(len(of_w)) / reach, 0)[:, None]
        sums = np.sum(taper * of_errors * of_w, axis=0)
        squares = np.maximum(np.sum((taper * of_errors) ** 2), np.sum((taper * of_w) ** 2, axis=0))
        found += zip(sums / np.sqrt(squares / len(errors) + 1e-30), 1 + 2 * sums, strict=True)
    return Dependence(float(max(one[1] for one in found)), float(max(one[0] for one in found)))


def beside_a_rise(values: Floats) -> Dependence:
    """Where the other series only ever rises, and so has an autocorrelation of 1. Only the first lag is counted."""
    products = values[1:] * values[:-1]
    carried = products.sum(axis=0) / (np.sum(values**2, axis=0) + 1e-30)
    clarity = products.sum(axis=0) / (np.linalg.norm(products, axis=0) + 1e-30)
    return Dependence(1 + 2 * float(carried.max()), float(clarity.max()))


def share_a_period(errors: Floats, w: Floats) -> bool:
    """Whether Y follows a cycle of W's more or less than it follows the rest of W, as it does if they only share it.

    W soaks up most of such a cycle, so the lags can miss it.
    """
    errors, w = errors[:_MOST_ROWS, 0], w[:_MOST_ROWS]
    if len(w) < 2 * _FEWEST_REPEATS:
        return False
    pvalue, period = _clearest_whole_period(w)
    if pvalue * w.shape[1] > _CYCLE_LEVEL:
        return False
    phases = np.arange(len(w)) % int(period)
    cycles = (unit_sums(w, phases) / np.bincount(phases)[:, None])[phases]
    own = orthonormal(beyond(orthonormal(w), cycles))
    return bool(own.size and chdtrc(own.shape[1], np.sum((errors @ own) ** 2)) < _SHARED_LEVEL)


def clearest_period(values: Floats, steps: Indices, trend_turns: int) -> float | None:
    """In steps, that of a cycle which stands out in one of the columns. A whole number may have any shape.

    The values are free of a trend, which took out the waves with up to so many turns.
    """
    grid = np.zeros((int(steps.max()) + 1, values.shape[1]))
    np.add.at(grid, steps, values)
    carried = np.sum(grid[1:] * grid[:-1], axis=0) / (np.sum(grid**2, axis=0) + 1e-30)
    # Slow drift would pass for a long cycle.
    news = standardise(grid[1:] - np.maximum(carried, 0) * grid[:-1], len(grid) - 1).astype(np.float64)
    slowest = max(_FEWEST_REPEATS, trend_turns + 1)
    if len(news) < 3 * slowest:
        return None
    (wave_pvalue, wave), (whole_pvalue, whole) = _clearest_wave(news, slowest), _clearest_whole_period(news)
    if min(wave_pvalue, whole_pvalue) * values.shape[1] > _CYCLE_LEVEL:
        return None
    # A wave whose phase would slip by less than a quarter of a turn is taken to have the whole period.
    if whole_pvalue < wave_pvalue or abs(1 / wave - 1 / whole) * len(news) < 0.25:
        return whole
    return wave


def _clearest_wave(news: Floats, slowest: int) -> tuple[float, float]:
    """The periodogram's highest peak over its background: a p-value, and the period."""
    from scipy.ndimage import median_filter

    length = len(news)
    power = np.abs(np.fft.rfft(news, _FINENESS * length, axis=0)[slowest * _FINENESS :]) ** 2
    background = median_filter(power[::_FINENESS], (_NEIGHBOURS, 1), mode="mirror") / log(2)
    ratios = np.max(power / (np.repeat(background, _FINENESS, axis=0)[: len(power)] + 1e-30), axis=1)
    # A median of so many powers is as steady as a mean of half as many, which gives the ratio an F law.
    peak, steadiness = int(np.argmax(ratios)), min(_NEIGHBOURS, length / 2) / 2
    return length * (1 + ratios[peak] / steadiness) ** -steadiness, length / (slowest + peak / _FINENESS)


def _clearest_whole_period(news: Floats) -> tuple[float, float]:
    """By a χ² test of the means at each phase."""
    periods, found = range(2, min(len(news) // _FEWEST_REPEATS, _LONGEST_WHOLE_PERIOD) + 1), []
    for period in periods:
        phases = np.arange(len(news)) % period
        squares = max(np.sum(np.bincount(phases, column) ** 2 / np.bincount(phases)) for column in news.T)
        found.append((float(chdtrc(period - 1, squares)) * len(periods), float(period)))
    return min(found)

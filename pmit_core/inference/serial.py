"""Dependence between rows that are near in time.

A score is a sum of products of two residuals, Y's and W's. If these are unrelated, the autocorrelation of the products
is the product of their autocorrelations (Bartlett's formula). So it takes both to mislead a test.
"""

from dataclasses import dataclass
from math import ceil, log

import numpy as np
from scipy.fft import next_fast_len
from scipy.special import chdtrc

from pmit_core.arrays import Floats, Indices, midranks, standardise, unit_means
from pmit_core.inference.least_squares import WINSOR_LIMIT, linked_controls, orthonormal, residualise
from pmit_core.learners.fixed_effects import FixedEffects

NEGLIGIBLE_CORRELATION = 0.1
"""A block of time is long enough if it leaves only this much autocorrelation, or this share of a score's variance."""
_MOST_COLUMNS = 8
"""Only W's most autocorrelated columns can mislead a test, so only this many are examined."""
_MOST_CURVED = 2
"""Each column that is fitted with a curve costs three degrees of freedom, so only the first two are."""
_LONGEST_WHOLE_PERIOD = 60
"""This covers the weeks of a year and the minutes of an hour. Longer cycles are found as waves."""
_FEWEST_REPEATS = 4
"""A cycle that repeats less often cannot be told from a trend."""
_CYCLE_LEVEL = 0.002
"""A false cycle costs degrees of freedom, and several are tried, so the level is strict."""
_SHARED_LEVEL = 0.01
"""It is less strict for whether Y follows a cycle that is already known in W, since that is a single test."""
_MOST_ROWS = 5000
"""A shared period shows in so many rows, and more would only take time."""
_FINENESS = 16
"""This many frequencies are tried between two of Fourier's, so that a fitted wave stays in phase to the end."""
_NEIGHBOURS = 41
"""A peak is compared with the median power of this many Fourier frequencies, which the peak itself cannot move."""


def autocorrelations(values: Floats) -> Floats:
    """Each column's autocorrelations, at the lags from 1 to a quarter of the rows."""
    size = next_fast_len(len(values) * 5 // 4 + 1, real=True)
    sums = np.fft.irfft(np.abs(np.fft.rfft(values, size, axis=0)) ** 2, size, axis=0)[: len(values) // 4 + 1]
    return sums[1:] / (sums[0] + 1e-30)


def bartlett_inflations(errors: Floats, features: Floats) -> Floats:
    """For each feature, its score's variance over that of independent rows, by Bartlett's formula."""
    return 1 + 2 * autocorrelations(errors) @ autocorrelations(features)


def both_residuals(
    y: Floats, w: Floats, z: Floats, fixed_effects: FixedEffects, given_w: bool
) -> tuple[Floats, Floats]:
    """The least-squares residuals of Y, as a column, and of W given Z. The rows must be in the order of time."""
    y, w, z = (fixed_effects.remove(standardise(part, len(y))) for part in (y[:, None], w, z))
    basis = orthonormal(np.column_stack([np.ones(len(y)), linked_controls(z, w)]))
    own = residualise(basis, w)
    persistence = np.abs(np.einsum("ij,ij->j", own[1:], own[:-1])) / (np.einsum("ij,ij->j", own, own) + 1e-30)
    chosen = np.argsort(-persistence, kind="stable")[:_MOST_COLUMNS]
    errors = residualise(basis, y)
    if given_w:
        # If W is swept back and forth, a curved effect would look like a cycle in the errors, so curves are fitted too.
        ranks = 2 * midranks(w[:, chosen[:_MOST_CURVED]]) - 1
        curves = residualise(basis, np.hstack([ranks**power for power in (2, 3, 4)]))
        errors = residualise(orthonormal(np.hstack([own[:, chosen], curves])), errors)
    return _bounded(errors), _bounded(own[:, chosen])


def _bounded(values: Floats) -> Floats:
    """Winsorise the values, since one outlier would hide the dependence among the rest."""
    bounded = np.clip(standardise(values, len(values)), -WINSOR_LIMIT, WINSOR_LIMIT).astype(np.float64)
    return bounded - bounded.mean(axis=0)


def between_blocks(errors: Floats, w: Floats, longest: int) -> Floats:
    """For blocks of 1, 2, … rows, the share of a score's variance that lies between them, in W's worst column."""
    products = (autocorrelations(errors) * autocorrelations(w))[: 4 * longest]
    total = np.maximum(1 + 2 * products.sum(axis=0), 1)
    sums, moments = np.cumsum(products, axis=0), np.cumsum(products.T * np.arange(1, len(products) + 1), axis=1).T
    lengths = np.arange(1, min(longest, len(products)) + 1)
    return np.max(2 * (moments[lengths - 1] / lengths[:, None] + sums[-1] - sums[lengths - 1]) / total, axis=1)


def memory(errors: Floats, rows_to_a_step: int) -> int:
    """The number of steps after which a first-order autoregression like the errors has a negligible correlation."""
    first_lag = float(errors[rows_to_a_step:, 0] @ errors[:-rows_to_a_step, 0] / (errors[:, 0] @ errors[:, 0] + 1e-30))
    return ceil(log(NEGLIGIBLE_CORRELATION) / log(min(max(first_lag, 1e-3), 0.999)))


@dataclass(frozen=True)
class SerialEffect:
    inflation: float
    """The variance of a score, over what it would be for independent rows."""
    z: float
    """The smaller of the two z statistics that take Y's errors, or W's, for independent."""


def serial_effect(errors: Floats, w: Floats) -> SerialEffect:
    """The effect of dependence between neighbouring rows, for the column of W in which it is clearest."""
    of_errors, of_w = autocorrelations(errors), autocorrelations(w)
    # Far lags are mostly noise, so each range of lags is tapered. The range with the clearest dependence is used.
    found: list[tuple[float, float]] = []
    for reach in np.unique(np.geomspace(2, len(of_w) + 1, 4).astype(int)):
        taper = np.maximum(1 - np.arange(len(of_w)) / reach, 0)[:, None]
        sums = np.sum(taper * of_errors * of_w, axis=0)
        squares = np.maximum(np.sum((taper * of_errors) ** 2), np.sum((taper * of_w) ** 2, axis=0))
        found += zip(sums / np.sqrt(squares / len(errors) + 1e-30), 1 + 2 * sums, strict=True)
    return SerialEffect(float(max(one[1] for one in found)), float(max(one[0] for one in found)))


def serial_effect_beside_trend(values: Floats) -> SerialEffect:
    """The same where the other series only ever rises, and so has an autocorrelation of 1. One lag is counted."""
    products = values[1:] * values[:-1]
    first_lag = products.sum(axis=0) / (np.sum(values**2, axis=0) + 1e-30)
    z = products.sum(axis=0) / (np.linalg.norm(products, axis=0) + 1e-30)
    return SerialEffect(1 + 2 * float(first_lag.max()), float(z.max()))


def share_a_period(errors: Floats, w: Floats) -> bool:
    """Whether Y's slope on a cycle in W differs from its slope on the rest of W, as it does if both merely have it.

    Fitting W takes most of such a cycle out of the errors, so their autocorrelations can miss it.
    """
    errors, w = errors[:_MOST_ROWS, 0], w[:_MOST_ROWS]
    if len(w) < 2 * _FEWEST_REPEATS:
        return False
    pvalue, period = _clearest_whole_period(w)
    if pvalue * w.shape[1] > _CYCLE_LEVEL:
        return False
    phases = np.arange(len(w)) % int(period)
    cycles = unit_means(w, phases)[phases]
    own = orthonormal(residualise(orthonormal(w), cycles))
    return bool(own.size and chdtrc(own.shape[1], np.sum((errors @ own) ** 2)) < _SHARED_LEVEL)


def clearest_period(values: Floats, steps: Indices, trend_turns: int) -> float | None:
    """The period, in steps, of a cycle that stands out in one of the columns.

    A cycle with a whole period may have any shape, and any other is a wave. The trend has already taken the waves with
    up to `trend_turns` turns out of the values.
    """
    grid = np.zeros((int(steps.max()) + 1, values.shape[1]))
    np.add.at(grid, steps, values)
    first_lag = np.sum(grid[1:] * grid[:-1], axis=0) / (np.sum(grid**2, axis=0) + 1e-30)
    # The series is prewhitened, since slow drift would look like a long cycle.
    innovations = standardise(grid[1:] - np.maximum(first_lag, 0) * grid[:-1], len(grid) - 1).astype(np.float64)
    slowest = max(_FEWEST_REPEATS, trend_turns + 1)
    if len(innovations) < 3 * slowest:
        return None
    (wave_pvalue, wave), (whole_pvalue, whole) = (
        _clearest_wave(innovations, slowest),
        _clearest_whole_period(innovations),
    )
    if min(wave_pvalue, whole_pvalue) * values.shape[1] > _CYCLE_LEVEL:
        return None
    # A wave whose phase would slip by less than a quarter of a turn is taken to have the whole period.
    if whole_pvalue < wave_pvalue or abs(1 / wave - 1 / whole) * len(innovations) < 0.25:
        return whole
    return wave


def _clearest_wave(innovations: Floats, slowest: int) -> tuple[float, float]:
    """The periodogram's highest peak over its background: a p-value, and the period."""
    from scipy.ndimage import median_filter

    length = len(innovations)
    power = np.abs(np.fft.rfft(innovations, _FINENESS * length, axis=0)[slowest * _FINENESS :]) ** 2
    background = median_filter(power[::_FINENESS], (_NEIGHBOURS, 1), mode="mirror") / log(2)
    ratios = np.max(power / (np.repeat(background, _FINENESS, axis=0)[: len(power)] + 1e-30), axis=1)
    # A median of so many powers is as steady as a mean of half as many, which gives the ratio an F law.
    peak, steadiness = int(np.argmax(ratios)), min(_NEIGHBOURS, length / 2) / 2
    return length * (1 + ratios[peak] / steadiness) ** -steadiness, length / (slowest + peak / _FINENESS)


def _clearest_whole_period(innovations: Floats) -> tuple[float, float]:
    """The p-value and the period of the clearest cycle, by a χ² test of the means at each phase."""
    periods, found = range(2, min(len(innovations) // _FEWEST_REPEATS, _LONGEST_WHOLE_PERIOD) + 1), []
    for period in periods:
        repeats, rest = divmod(len(innovations), period)
        sums = innovations[: repeats * period].reshape(repeats, period, -1).sum(axis=0, dtype=np.float64)
        sums[:rest] += innovations[repeats * period :]
        squares = np.max(1 / (repeats + (np.arange(period) < rest)) @ sums**2)
        found.append((float(chdtrc(period - 1, squares)) * len(periods), float(period)))
    return min(found)

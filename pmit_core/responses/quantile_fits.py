"""Conditional quantiles, and the pseudo-outcomes whose means they are (Firpo, Fortin and Lemieux 2009)."""

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit, ndtri

from pmit_core.arrays import Floats
from pmit_core.inference.design import Sample
from pmit_core.inference.fits.method import Method
from pmit_core.inference.fits.rounds import cross_validated

_TAMED = 0.02
"""The share at either end that is pulled in before least squares, which a long tail would mislead."""
_ROWS_PER_COLUMN = 3
"""On the thinner side of the quantile. With fewer, the quantile regression is on the flexible fits alone."""
_SCALE_RANGE = 0.25, 4
"""The spread stays within these factors of its mean, so that a poor fit cannot give a few rows all the weight."""
_RAMP = 1.5
"""As a multiple of the window over which the density is estimated."""


def centre(method: Method, sample: Sample, x: Floats) -> Floats:
    return cross_validated(
        method, x, np.clip(sample.y, *np.quantile(sample.y, [_TAMED, 1 - _TAMED])), sample.dependence
    )


def relative_scale(method: Method, sample: Sample, x: Floats, errors: Floats) -> Floats:
    """The expected size of each row's error, over that of all."""
    sizes = _sizes(errors) + 1e-300
    return np.clip(cross_validated(method, x, sizes, sample.dependence) / sizes.mean(), *_SCALE_RANGE)


def _sizes(errors: Floats) -> Floats:
    return np.minimum(np.abs(errors), np.quantile(np.abs(errors), 1 - 2 * _TAMED))


def fit_quantile(y: Floats, level: float, x: Floats, middle: Floats, scale: Floats | None = None) -> Floats:
    """Quantile regression on flexible fits and, if they are few, the columns. The loss is smoothed, for speed."""
    rows, errors, scale = len(y), y - middle, np.ones(len(y)) if scale is None else scale
    unit = float(_sizes(errors - np.median(errors)).mean()) or 1.0
    # A fit that hardly varies is not scaled up, so that the penalty removes one that has learned next to nothing.
    fits = [np.round((fit - fit.mean()) / max(fit.std(), least), 9) for fit, least in ((middle, unit), (scale, 0.3))]
    design = np.column_stack([np.ones(rows), _affordable(x, level), *fits])
    target, width = np.round((errors - np.quantile(errors, level)) / unit, 9), 0.5 * rows**-0.25

    def loss(slopes: Floats) -> tuple[float, Floats]:
        left = target - design @ slopes
        value = np.sum(level * left + width * np.logaddexp(0, -left / width)) + slopes @ slopes / 2
        return value / rows, (slopes - (level - expit(-left / width)) @ design) / rows

    fitted = middle + unit * design @ minimize(loss, np.zeros(design.shape[1]), jac=True, method="L-BFGS-B").x
    return fitted + np.quantile(y - fitted, level)


def _affordable(x: Floats, level: float) -> Floats:
    return x if _ROWS_PER_COLUMN * x.shape[1] <= len(x) * min(level, 1 - level) else x[:, :0]


def _window(level: float, rows: int) -> Floats:
    """The two levels between which the density is estimated, by Hall and Sheather's rule."""
    normal = float(ndtri(level))
    bandwidth = 1.57 * (1.5 * np.exp(-(normal**2)) / (2 * np.pi) / (2 * normal**2 + 1) / rows) ** (1 / 3)
    return np.clip([level - bandwidth, level + bandwidth], 0.5 / rows, 1 - 0.5 / rows)


def correction(y: Floats, level: float, fitted: Floats, scale: Floats) -> Floats:
    """(level − 1{Y ≤ fit}) / density, whose mean is how far the true quantile lies above the fit."""
    ends = _window(level, len(y))
    slope = float(np.ptp(np.quantile((y - fitted) / scale, ends)) / np.ptp(ends))
    ties = _tie_widths(y)
    slope = max(slope, float(np.median(ties)), 1e-3 * float(_sizes(y - np.median(y)).mean() or y.std()))
    # A ramp is less noisy than a step. It shifts every row's mean alike, which centring undoes.
    below = np.clip(0.5 + (fitted - y) / np.maximum(ties, _RAMP * np.ptp(ends) * slope * scale), 0, 1)
    return (below.mean() - below) * scale * slope


def exceeds(y: Floats, fitted: Floats) -> Floats:
    """1 where y lies above the fit and 0 where below. A tied value that the fit cuts through gets its share above."""
    return np.clip(0.5 + (y - fitted) / np.maximum(_tie_widths(y), 1e-6 * y.std()), 0, 1)


def _tie_widths(y: Floats) -> Floats:
    """A value that rows share stands for the interval that would round to it, so that a quantile can move within it."""
    values, codes, counts = np.unique(y, return_inverse=True, return_counts=True)
    gaps = np.diff(values, prepend=-np.inf, append=np.inf)
    return (np.minimum(gaps[:-1], gaps[1:]) * (counts > 1))[codes]


def pseudo_outcomes(method: Method, sample: Sample, x: Floats, levels: tuple[float, ...]) -> Floats:
    """For each level, values whose mean given x is that quantile of Y."""
    middle = centre(method, sample, x)
    scale = relative_scale(method, sample, x, sample.y - middle)

    def at(level: float) -> Floats:
        fit = fit_quantile(sample.y, level, x, middle, scale)
        # Each term of the fit draws about one row onto it, which overstates the density and narrows the interval.
        # The median's window serves for all levels: further out, the curve of the tail makes up the difference.
        terms, nearby = _affordable(x, level).shape[1] + 3, len(x) * np.ptp(_window(0.5, len(x)))
        return fit + correction(sample.y, level, fit, scale) / max(1 - terms / nearby, 0.5)

    return np.array([at(level) for level in levels])

"""Ridge regression, cross-fitted from one decomposition, and kernel features to run it on."""

import hashlib
from collections.abc import Callable

import numpy as np
from scipy.linalg import cholesky, eigh, qr
from scipy.linalg.lapack import dtrtri

from pmit_core.arrays import Floats, Indices, rows_used

_PENALTIES = np.logspace(-5, 3, 20)
MOST_COMPONENTS = 1200
_WORTH_KEEPING = 300
_last: dict[object, tuple[Floats, Floats]] = {}

Kernel = Callable[[Indices | slice, Indices], Floats]
"""The similarities of some rows to others, given both as row numbers."""


class Ridge:
    """`features` holds the training rows and then the rows to predict; `folds` has a row for each round."""

    def __init__(self, features: Floats, folds: Indices, clustered: bool) -> None:
        self.rows, self.folds, self.clustered = folds.shape[1], folds, clustered
        self.scores, self.spectrum = principal_scores(features - features[: self.rows].mean(axis=0), self.rows)
        self.seen = self.scores[: self.rows]

    def fit(self, targets: Floats, must_beat: float = np.inf) -> list[Floats]:
        """Fit row k of `targets` without fold k, and its last row on every fold, giving one row a fit.

        The list is empty if the leave-one-out mean squared error does not come under `must_beat`.
        """
        if not len(self.spectrum):
            return []
        penalty, error = self._best_penalty(targets[-1])
        if error > must_beat:
            return []
        # Leaving out rows flatters a fit to clustered data, so heavier penalties compete by whole folds.
        fits = [self._fit(targets, penalty * factor) for factor in ((1, 10, 100) if self.clustered else (1,))]
        return [min(fits, key=lambda fit: np.sum(out_of_fold(targets - fit[:, : self.rows], self.folds) ** 2))]

    def _best_penalty(self, y: Floats) -> tuple[float, float]:
        """The penalty with the least leave-one-out error, and that error."""
        penalties = _PENALTIES * self.spectrum.mean()
        inverse = 1 / (self.spectrum[:, None] + penalties)
        seen, y = self.seen[:4000], y - y.mean()
        fitted = seen @ ((self.seen.T @ y)[:, None] * inverse)
        leverages = 1 / self.rows + seen**2 @ inverse
        errors = (((y[: len(seen), None] - fitted) / np.maximum(1 - leverages, 1e-6)) ** 2).sum(axis=0)
        # Near interpolation the leave-one-out formula divides rounding errors by each other.
        errors[self.spectrum @ inverse > 0.9 * self.rows] = np.inf
        share_left = errors.min() / (y[: len(seen)] @ y[: len(seen)] + 1e-300)
        return float(penalties[np.argmin(errors)]), float(share_left * y.var())

    def _fit(self, targets: Floats, penalty: float) -> Floats:
        # The intercept is one more orthogonal column, unpenalised, so each fold refits it.
        design = np.column_stack([np.ones(len(self.scores)), self.scores])
        diagonal = np.concatenate([[self.rows], self.spectrum + penalty])
        slopes = []
        for used, target in zip(rows_used(self.folds), targets, strict=True):
            held, moments = design[: self.rows][~used], (used * target) @ design[: self.rows]
            if len(held) < len(diagonal):  # Woodbury's identity: solve the smaller system
                scaled = held / diagonal
                correction = np.linalg.solve(np.eye(len(held)) - scaled @ held.T, scaled @ moments)
                slopes.append(moments / diagonal + correction @ scaled)
            else:
                slopes.append(np.linalg.solve(np.diag(diagonal) - held.T @ held, moments))
        return np.array(slopes) @ design.T


def out_of_fold(fits: Floats, folds: Indices) -> Floats:
    """In each round, each training row's value from the fit that left its fold out."""
    return fits[folds, np.arange(folds.shape[1])]


def principal_scores(features: Floats, rows: int) -> tuple[Floats, Floats]:
    """Every row on the principal axes of the first `rows` rows, and each axis's sum of squares, largest last."""
    if not features.shape[1]:
        return features, np.zeros(0)
    if min(features.shape) < _WORTH_KEEPING:
        return _decomposed(features, rows)
    # The fits of one test mostly decompose the same controls.
    key = hashlib.sha256(np.ascontiguousarray(features).data).digest(), features.shape, rows
    if (found := _last.get(key)) is None:
        _last.clear()
        found = _last[key] = _decomposed(features, rows)
    return found


def _decomposed(features: Floats, rows: int) -> tuple[Floats, Floats]:
    if min(rows, features.shape[1]) > MOST_COMPONENTS:
        # One step of a range finder (Halko, Martinsson and Tropp 2011) keeps the leading directions. Its probes are
        # evenly spaced rows, so that it needs no seed.
        probes = features[np.linspace(0, rows - 1, MOST_COMPONENTS).astype(int)].T
        leading = features[:rows].T @ (features[:rows] @ probes)
        features = features @ qr(leading, mode="economic", overwrite_a=True, check_finite=False)[0]
    if features.shape[1] <= rows:
        features = features.astype(np.float64, copy=False)
        spectrum, axes = np.linalg.eigh(features[:rows].T @ features[:rows])
        kept = spectrum > max(1e-9 * spectrum[-1], 1e-12)
        return features @ axes[:, kept], spectrum[kept]
    # Wide data goes through the rows' inner products, in the features' own precision: this is most of an image run.
    among = features[:rows] @ features[:rows].T
    spectrum, axes = eigh(among, driver="evd", check_finite=False)
    kept = spectrum > max(1e-6 * spectrum[-1], 1e-12)
    axes, roots = axes[:, kept], np.sqrt(spectrum[kept], dtype=np.float64)
    return np.vstack([axes * roots, features[rows:] @ features[:rows].T @ axes / roots]), roots**2


def kernel_features(kernel: Kernel, rows: int, count: int) -> Floats:
    """Nyström features: their inner products approximate the kernel, from `count` of the first `rows` rows."""
    landmarks = np.linspace(0, rows - 1, min(count, rows)).astype(int)
    similarities = kernel(slice(None), landmarks)
    among = similarities[landmarks].astype(np.float64)
    among[np.diag_indices_from(among)] += 1e-4 * among.diagonal().max() + 1e-12
    whitener = dtrtri(cholesky(among, check_finite=False))[0]
    return similarities @ whitener.astype(similarities.dtype)


def gaussian_kernel(x: Floats, sharpness: float) -> Kernel:
    """exp(−sharpness · mean squared difference) between rows of standardised columns."""
    x = np.clip(x, -4, 4) * np.float32(np.sqrt(sharpness / x.shape[1]))
    lengths = np.einsum("ij,ij->i", x, x)

    def kernel(some: Indices | slice, others: Indices) -> Floats:
        exponent = x[some] @ (2 * x[others].T)
        exponent -= lengths[some, None]
        exponent -= lengths[others]
        return np.exp(exponent, out=exponent)

    return kernel

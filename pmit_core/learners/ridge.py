"""Ridge regression, cross-fitted from one decomposition, and kernel features to run it on."""

import numpy as np
from scipy.linalg import cholesky, get_lapack_funcs
from scipy.linalg.lapack import dtrtri
from scipy.sparse.linalg import LinearOperator, cg

from pmit_core.arrays import Floats, Indices, rows_used
from pmit_core.learners.components import components

_MOST_HAT_ROWS = 1500
_WORTH_ITERATING = 300
_MOST_ITERATIONS = 40


class Ridge:
    """`features` holds the training rows and then the rows to predict; `folds` has a row for each round."""

    def __init__(self, features: Floats, folds: Indices, clustered: bool) -> None:
        self.rows, self.folds, self.clustered = folds.shape[1], folds, clustered
        self.components = components(features, self.rows)
        self.scores, self.spectrum = self.components.scores, self.components.spectrum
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
        inverses, leverages = self.components.inverses, self.components.leverages
        seen, y = self.seen[: len(leverages)], y - y.mean()
        fitted = seen @ ((y.astype(seen.dtype) @ self.seen)[:, None] * inverses)
        errors = (((y[: len(seen), None] - fitted) / np.maximum(1 - leverages, 1e-6)) ** 2).sum(axis=0)
        # Near interpolation the leave-one-out formula divides rounding errors by each other.
        errors[self.spectrum @ inverses > 0.9 * self.rows] = np.inf
        share_left = errors.min() / (y[: len(seen)] @ y[: len(seen)] + 1e-300)
        return float(self.components.penalties[np.argmin(errors)]), float(share_left * y.var())

    def _fit(self, targets: Floats, penalty: float) -> Floats:
        """Each fold's fit is that on all rows, less the fold's part in it. Each refits the unpenalised intercept."""
        used = rows_used(self.folds)
        by_rows = len(self.scores) <= _MOST_HAT_ROWS and 2 * len(self.spectrum) > self.rows
        fit = self._fit_by_rows if by_rows else self._fit_by_columns
        return fit((used * targets).astype(self.scores.dtype), ~used, penalty).astype(np.float64)

    def _fit_by_rows(self, targets: Floats, held_out: np.ndarray, penalty: float) -> Floats:
        """To leave rows out is to give them their own fitted values as targets."""
        hat = self.components.hat(penalty)
        fits, solve = targets @ hat, get_lapack_funcs("gesv", [hat])  # NumPy's would work in double precision
        for fit, held in zip(fits, map(np.flatnonzero, held_out), strict=True):
            if len(held):
                weights = hat[held]
                equations = np.eye(len(held), dtype=hat.dtype) - weights.take(held, axis=1)
                fit += solve(equations.T, fit[held], overwrite_a=True)[2] @ weights
        return fits

    def _fit_by_columns(self, targets: Floats, held_out: np.ndarray, penalty: float) -> Floats:
        """The intercept is one more orthogonal column. All are scaled so that all rows' equations are the identity."""
        scales = (np.concatenate([[self.rows], self.spectrum + penalty]) ** -0.5).astype(targets.dtype)
        moments = np.column_stack([targets.sum(axis=1), targets @ self.seen]) * scales
        slopes = scales * [
            _slopes_without(self.seen[mask], scales, own) for mask, own in zip(held_out, moments, strict=True)
        ]
        return slopes[:, :1] + slopes[:, 1:].astype(targets.dtype) @ self.scores.T


def _slopes_without(held: Floats, scales: Floats, moments: Floats) -> Floats:
    """Solves (I − A′A)·slopes = moments, where A is the held rows with a column of ones before them, scaled."""
    count = len(scales)

    def times(slopes: Floats) -> Floats:
        fitted = scales[0] * slopes[0] + held @ (scales[1:] * slopes[1:])
        return slopes - scales * np.concatenate([[fitted.sum()], fitted @ held])

    if count >= _WORTH_ITERATING:  # one fold moves the equations little, so conjugate gradients need few steps
        equations = LinearOperator((count, count), times, dtype=held.dtype)
        slopes, unfinished = cg(equations, moments, rtol=np.finfo(held.dtype).eps ** 0.8, maxiter=_MOST_ITERATIONS)
        if not unfinished:
            return slopes
    if len(held) < count:  # Woodbury's identity: solve the smaller system
        design = np.column_stack([np.ones(len(held)), held]) * scales
        return moments + np.linalg.solve(np.eye(len(held)) - design @ design.T, design @ moments) @ design
    gram = np.full((count, count), float(len(held)))
    gram[1:, 1:], gram[0, 1:] = held.T @ held, held.sum(axis=0)
    gram[1:, 0] = gram[0, 1:]
    return np.linalg.solve(np.eye(count) - gram * np.outer(scales, scales), moments)


def out_of_fold(fits: Floats, folds: Indices) -> Floats:
    """In each round, each training row's value from the fit that left its fold out."""
    return fits[folds, np.arange(folds.shape[1])]


def kernel_features(x: Floats, sharpness: float, rows: int, count: int) -> Floats:
    """Nyström features, from `count` of the first `rows` rows of standardised columns.

    Their inner products approximate the Gaussian kernel, exp(−sharpness · mean squared difference).
    """
    x = np.clip(x, -4, 4) * np.float32(np.sqrt(sharpness / x.shape[1]))
    lengths, landmarks = np.einsum("ij,ij->i", x, x), np.linspace(0, rows - 1, min(count, rows)).astype(int)
    similarities = np.exp(x @ (2 * x[landmarks].T) - lengths[:, None] - lengths[landmarks])
    among = similarities[landmarks].astype(np.float64)
    among[np.diag_indices_from(among)] += 1e-4 * among.diagonal().max() + 1e-12
    whitener = dtrtri(cholesky(among, check_finite=False))[0]
    return similarities @ whitener.astype(similarities.dtype)

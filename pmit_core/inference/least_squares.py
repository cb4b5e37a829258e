"""Projections, which take the controls out of a column by least squares."""

from math import log

import numpy as np

from pmit_core.arrays import Floats
from pmit_core.learners.components import MOST_COMPONENTS, components, principal_scores

WINSOR_LIMIT = 4
"""Standardised columns are cut off here before they are multiplied, so that one row cannot be the whole product."""
_AFFORDABLE_CONTROLS = 0.8
"""Up to this share of the rows, all controls are projected out. Beyond it, too few degrees of freedom are left."""
_LINKED_CONTROLS = 1 / 8
"""Of more controls, at most this share of the rows are projected out, which costs a t statistic about 6%."""


def residualise(basis: Floats, features: Floats) -> Floats:
    """Features less their least-squares fit on an orthonormal basis. Those that it explains become zero."""
    basis = basis.astype(np.result_type(basis, features), copy=False)  # It is converted once, and not in each product.
    rest = features - basis @ (basis.T @ features)
    rest *= squared_lengths(rest) > 1e-8 * squared_lengths(features)
    return rest


def orthonormal(columns: Floats) -> Floats:
    scores, spectrum = principal_scores(columns, len(columns))
    return scores / np.sqrt(spectrum)


def weighted(values: Floats, weights: Floats | None) -> Floats:
    """Each row times the root of its weight, which turns least squares into weighted least squares."""
    return values if weights is None else (values.T * np.sqrt(weights).astype(values.dtype)).T


def linked_controls(z: Floats, w: Floats) -> Floats:
    """The controls to project out: all of them if the rows allow it, or else those that are correlated with W."""
    rows, w, most = len(z), w[:, :: 1 + w.shape[1] // 256], int(_LINKED_CONTROLS * len(z))
    if z.shape[1] <= min(_AFFORDABLE_CONTROLS * rows, MOST_COMPONENTS):
        return z
    found = components(z, rows)  # Ridge regression makes the same decomposition, so the two share it.
    leading = found.scores[:, -most:] * np.sqrt(rows / found.spectrum[-most:])
    candidates = np.hstack([z, leading.astype(np.float32)])
    correlations = np.abs(candidates.T @ w).max(axis=1) / rows
    chance = np.sqrt(2 * log(candidates.shape[1] * w.shape[1] + 1) / rows)
    closest = np.argsort(-correlations, kind="stable")[:most]
    return candidates[:, closest[correlations[closest] > chance]]


def squared_lengths(columns: Floats) -> Floats:
    return np.einsum("i...,i...->...", columns, columns)

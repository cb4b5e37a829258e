"""A bend along an index, which is a weighted sum of W's columns. Each row's weights come from other rows.

The weights are the principal Hessian direction (Li 1992) of the residuals' ranks. The ranks only choose the direction,
and the pattern is then tested against the residuals themselves, so it remains a test of the mean.
"""

import numpy as np

from pmit_core.arrays import Floats, Indices, midranks
from pmit_core.inference.least_squares import WINSOR_LIMIT
from pmit_core.learners.components import principal_scores

FOLDS = 5
"""More folds would share more rows, and widen the null law by as much as they improve the direction."""
DIMENSIONS = 500.0
"""Each fold helps to choose the others' directions, which nearly doubles the variance of t, as it does for a pattern
that is cross-fitted from this many columns."""
_MOST_COMPONENTS = 100
"""The time grows with the cube of their number."""


def coordinates(w: Floats) -> Floats:
    """W's leading principal components, scaled so that their variances are the roots of what they were.

    Unscaled, the noise along the largest components would hide any other direction. With equal variances, the
    smallest would add as much noise as the largest, though they can carry little of an effect.
    """
    bounded = np.clip(w, -WINSOR_LIMIT, WINSOR_LIMIT)
    scores, spectrum = principal_scores(bounded - bounded.mean(axis=0), len(w))
    count = min(len(w) // 2, _MOST_COMPONENTS)
    return scores[:, -count:] / spectrum[-count:] ** 0.25


def bend_along_index(x: Floats, residuals: Floats, folds: Indices) -> Floats:
    """For each row, a hyperbola in the index along which the residuals of the other folds bend most."""
    ranks, members = midranks(residuals) - 0.5, [np.flatnonzero(folds == fold) for fold in np.unique(folds)]
    moments = np.array([(x[rows].T * ranks[rows]) @ x[rows] for rows in members])
    curvatures, axes = np.linalg.eigh(moments.sum(axis=0) - moments)
    pattern = np.empty(len(x))
    for rows, curvature, directions in zip(members, curvatures, axes, strict=True):
        strongest = np.argmax(np.abs(curvature))
        index = x @ directions[:, strongest]
        bend = np.hypot(index / index.std(), 1)
        pattern[rows] = np.sign(curvature[strongest]) * (bend[rows] - bend.mean())
    return pattern

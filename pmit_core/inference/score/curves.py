"""Curves in one column: polynomials in its ranks, as in Neyman's smooth test.

Ranks spread the rows evenly, so a curve can bend wherever there are data, and no outlying value has much leverage.
"""

import numpy as np
from numpy.polynomial.legendre import legvander

from pmit_core.arrays import Floats, midranks
from pmit_core.inference.score.t_statistic import ScoreTests

DEGREES = 2, 4, 7
"""The nested spaces. The first suits a U or a J, the second a peak or a threshold, and the third a wave."""
_LEAST_LENGTH = 1e-4
"""A polynomial that adds less than this in each row to the controls and the lower degrees is only rounding."""


def bendable_columns(w: Floats) -> np.ndarray:
    """The columns that have more than two values, and so can have a curve."""
    return np.any((w > w.min(axis=0)) & (w < w.max(axis=0)), axis=0)


def rank_polynomials(numbers: Floats) -> Floats:
    """Legendre's polynomials in each column's ranks, by row, column and degree, from the first degree."""
    return legvander(2 * midranks(numbers).astype(np.float64) - 1, DEGREES[-1])[..., 1:]


def curve_bases(tests: ScoreTests, numbers: Floats) -> Floats:
    """The same beyond the controls and orthonormal, by column, row and degree.

    A degree that adds nothing, as in a column with few values, is zero.
    """
    polynomials = rank_polynomials(numbers)
    own = tests.project(polynomials.reshape(len(numbers), -1)).reshape(polynomials.shape)
    bases, triangles = np.linalg.qr(own.transpose(1, 0, 2))
    adds = np.abs(triangles.diagonal(axis1=1, axis2=2)) > _LEAST_LENGTH * np.sqrt(len(numbers))
    return bases * adds[:, None]

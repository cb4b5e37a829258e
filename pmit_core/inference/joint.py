"""One pattern, tested against several aspects of the response at once."""

from collections.abc import Sequence
from math import log, sqrt

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr, ndtri, stdtr, stdtrit

from pmit_core.arrays import Floats, unit_sums
from pmit_core.inference.calibration import SMALLEST_PVALUE
from pmit_core.inference.scores import ScoreTests


def joint_t(aspects: Sequence[ScoreTests], pattern: Floats) -> float:
    """The t of a single test with the p-value of Σz², where each z is one aspect's t on the normal scale.

    Each aspect keeps its own guard against rare events, which it would lose if the aspects were first made orthogonal.
    """
    first = aspects[0]
    if len(aspects) == 1:
        return first.t_statistic(pattern)
    tails = [max(stdtr(first.freedom, -abs(one.t_statistic(pattern))), SMALLEST_PVALUE) for one in aspects]
    scores = unit_sums(np.column_stack([pattern * one.residuals for one in aspects]), first.clusters)
    scores = scores - scores.mean(axis=0)
    scores = scores / np.maximum(np.linalg.norm(scores, axis=0), 1e-150)
    pvalue = squares_pvalue(float(np.sum(ndtri(tails) ** 2)), np.linalg.eigvalsh(scores.T @ scores))
    return abs(float(stdtrit(first.freedom, max(pvalue, SMALLEST_PVALUE) / 2)))


def squares_pvalue(total: float, scales: Floats) -> float:
    """The chance that Σ scale·χ²₁ exceeds the total, by the saddlepoint approximation (Kuonen 1999)."""
    if total < 1e-6 or scales.max() < 1e-6:
        return 1.0
    total, scales = total / scales.max(), np.maximum(scales, 0) / scales.max()
    if abs(total / scales.sum() - 1) < 1e-3:  # at the mean itself, the formula is 0/0
        total = 0.999 * scales.sum()
    point = brentq(
        lambda at: np.sum(scales / (1 - 2 * at * scales)) - total, -len(scales) / total, 0.5 - 0.25 / max(total, 1)
    )
    signed_root = np.sign(point) * sqrt(2 * point * total + np.log1p(-2 * point * scales).sum())
    score = point * sqrt(2 * np.sum((scales / (1 - 2 * point * scales)) ** 2))
    return float(ndtr(-signed_root - log(score / signed_root) / signed_root))

"""A mean that multiplies, as those of costs and counts do: its distance from y's origin is exp(a sum of terms)."""

import numpy as np

from pmit_core.arrays import Floats, midranks
from pmit_core.learners.curves import clip_to_seen

_OFFSET = 0.05
"""This share of the mean is added before a logarithm or a weight is taken, so that rows near zero cannot dominate."""
_VARIANCE_POWER = 1.5
"""The fit takes the variance to be this power of the mean, which lies between that of counts and that of costs."""
_LEAST_RATIO = 3
"""Between the outer deciles of the means. Over a narrower range, terms that add imitate a product well enough."""
_CLEAR_Z = 3
"""The errors must grow with the mean by this many standard errors before a second fit is worth its time."""
_NEWTON_STEPS = 8
"""The steps start from least squares on the logarithm, which is close already."""
_CONVERGED = 1e-6
"""A step that gains less quasi-likelihood than this is the last."""


def origin(y: Floats) -> tuple[float, float]:
    """The natural zero of y, beyond the end with the shorter tail, and the side of it on which y lies, as 1 or −1.

    It is the zero that makes y's extremes symmetric about its median on the log scale, so no result depends on y's
    units. For a symmetric y it is far away, and a mean that multiplies then nearly adds.
    """
    low, median, high = map(float, np.quantile(y, [0, 0.5, 1]))
    asymmetry = (high - median) - (median - low) or 1e-6 * (high - low) or 1.0
    return median - (high - median) * (median - low) / asymmetry, float(np.sign(asymmetry))


def sizes(y: Floats, values: Floats) -> Floats:
    """How far the values, such as fitted means, lie from y's origin."""
    zero, side = origin(y)
    return with_offset(side * (np.clip(values, y.min(), y.max()) - zero))


def with_offset(distances: Floats) -> Floats:
    distances = np.maximum(distances, 0)
    return distances + _OFFSET * distances.mean() + 1e-100


def inverse_variances(y: Floats, means: Floats) -> Floats:
    return sizes(y, means) ** -_VARIANCE_POWER


def may_multiply(y: Floats, means: Floats) -> bool:
    """Whether the fitted means differ by a large factor, and the errors clearly grow with them."""
    small, large = np.quantile(fitted := sizes(y, means), [0.1, 0.9])
    first, second = (midranks(part) - 0.5 for part in (fitted, np.abs(y - means)))
    return bool(large > _LEAST_RATIO * small and 12 * first @ second / np.sqrt(len(y)) > _CLEAR_Z)


def fit(y: Floats, design: Floats, used: np.ndarray) -> Floats:
    """For each mask of the design's first rows, the mean of every row by Tweedie's quasi-likelihood on those.

    Any mask before the last must be most of it, since its fit is one Newton step from the last one's.
    """
    zero, side = origin(y)
    x, distances = design[: len(y)][used[-1]], np.maximum(side * (y[used[-1]] - zero), 0)
    faint = 1e-6 * np.eye(x.shape[1])
    slopes = np.linalg.solve(x.T @ x + faint, x.T @ np.log(with_offset(distances)))
    for _ in range(_NEWTON_STEPS):
        gradient, hessian = _derivatives(x, distances, slopes)
        slopes += (step := np.linalg.solve(hessian + faint, gradient))
        if gradient @ step < _CONVERGED:
            break
    each = []
    for held in ~used[:-1, used[-1]]:
        its_gradient, its_hessian = _derivatives(x[held], distances[held], slopes)
        each.append(slopes - np.linalg.lstsq(hessian - its_hessian, its_gradient, rcond=1e-9)[0])
    return clip_to_seen(zero + side * np.exp(np.clip(np.array([*each, slopes]) @ design.T, -30, 30)), y)


def _derivatives(x: Floats, distances: Floats, slopes: Floats) -> tuple[Floats, Floats]:
    """The gradient of the quasi-likelihood, and minus its Hessian."""
    means = np.exp(np.clip(x @ slopes, -30, 30))
    observed, expected = distances * means ** (1 - _VARIANCE_POWER), means ** (2 - _VARIANCE_POWER)
    curvatures = (_VARIANCE_POWER - 1) * observed + (2 - _VARIANCE_POWER) * expected
    return x.T @ (observed - expected), (x.T * curvatures) @ x

"""How the variance of Y follows its mean, as it does for costs, counts and chances.

Left alone, the rows with the largest variance would drown the rest. So the scores are those of a generalised linear
model with this variance. Its weights are functions of Z, so the null hypothesis stays the same whether or not the model
is right, and only the power depends on it.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.optimize import minimize_scalar

from pmit_core.arrays import Floats
from pmit_core.inference.design import Design
from pmit_core.learners import log_link

_CLEAR_Z = 2.5
"""A power within this many standard errors of zero counts as zero. Beyond that, it rises smoothly to its estimate."""
_MOST_POWER = 3
"""Costs have a power of about 2. A much larger one would give nearly all of the weight to a few rows."""


@dataclass(frozen=True, eq=False)
class MeanVariance:
    """Each row's variance is a power of its size, which is ĥ's distance from zero, or ĥ(1 − ĥ) for a chance."""

    sizes: Floats
    power: float

    @classmethod
    def of(cls, design: Design, residuals: Floats) -> Self | None:
        """`residuals` are ĥ's, a row for each outcome column. It is None where the variance does not follow ĥ."""
        sample = design.sample
        if sample.outcomes is not None or design.of_features or not len(design.controls):
            return None
        y, means = sample.y, sample.y - residuals[0]
        # A level's mean holds the row's own Y, and a weight must not.
        means = means - sample.dependence.fixed_effects.weighted_by(sample.weights).fit(
            means - np.average(means, weights=sample.weights)
        )
        squares = residuals[0] ** 2 * (sample.weights if sample.is_rate else 1)
        if len(np.unique(y)) == 2:
            sizes = log_link.with_offset((means - y.min()) * (y.max() - means))
        else:
            sizes = log_link.sizes(y, means)
        power = _power(np.log(sizes), squares, design)
        return cls(sizes / sizes.mean(), power) if power else None

    @property
    def variances(self) -> Floats:
        return self.sizes**self.power

    @property
    def slopes(self) -> Floats:
        """How much each row's mean moves with W. From a power of 1, W is taken to multiply it, or the odds."""
        return self.sizes ** min(self.power, 1)

    @property
    def weights(self) -> Floats:
        """The weights of the residuals, once those are divided by the slopes."""
        return self.slopes**2 / self.variances

    def linked(self, means: Floats) -> Floats:
        """The means on the scale on which W moves all rows alike, such as their logarithms."""
        order = np.argsort(means)
        return np.cumsum(np.diff(means[order], prepend=means.min()) / self.slopes[order])[np.argsort(order)]


def _power(logs: Floats, squares: Floats, design: Design) -> float:
    """The slope of a gamma regression of the squared residuals on the sizes' logarithms, shrunk towards zero."""
    logs, squares = logs - logs.mean(), squares / (squares.mean() + 1e-300) + 1e-12
    power = minimize_scalar(lambda power: np.log(squares @ np.exp(-power * logs)), bounds=(-1, _MOST_POWER)).x
    scaled = squares * np.exp(-power * logs)
    variance = design.sample.dependence.variance(logs * (scaled / scaled.mean() - 1)) / (logs @ logs + 1e-100) ** 2
    return float(power - _CLEAR_Z**2 * variance / power) if power > _CLEAR_Z * variance**0.5 + 1e-3 else 0.0

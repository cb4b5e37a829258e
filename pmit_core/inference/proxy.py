"""How far Z reproduces W, and so whether W may only be standing in for something in Z that ĥ has not learned.

No test is immune to this (Shah and Peters 2020), and shuffling W hides it. What was not learned cannot be seen, so
it is judged by what was.
"""

from dataclasses import dataclass, field

import numpy as np

from pmit_core.arrays import Floats
from pmit_core.inference.sample import cross_fit
from pmit_core.inference.scores import ScoreTests, weighted
from pmit_core.learners.base import Learner
from pmit_core.learners.catalogue import default_beside

# Set by simulation, on seeds that are not reported, so that nearly every false finding of the proxy designs is suspect.
_CONFOUNDING = 0.15
_HIDDEN_ERRORS = 4
_MOST_RETOLD = 0.8
_LEAST_OWN_SHARE = 0.1
"""The usual limit on collinearity, a variance inflation factor of 10."""


@dataclass(frozen=True)
class Overlap:
    own_share: float = 1.0
    """Of the variance of W's freest column, the share that Z does not predict."""
    confounding: float = 0.0
    """The share of the pattern that the flexible fit on Z predicts, times the covariance of Y and the pattern that the
    flexible fits took away, over the covariance that is left."""
    hidden_tie: float = 0.0
    """Where not every control could be projected out: the share of the pattern that they may hold, seen or too thinly
    spread to see, over the pattern's correlation with r."""
    retold: float | None = None
    """For images, in place of the others: the squared correlation of Y's predictions from W alone and from Z alone."""

    @property
    def suspicious(self) -> bool:
        return self.confounding > _CONFOUNDING or self.hidden_tie > 1 or (self.retold or 0) > _MOST_RETOLD

    @property
    def inseparable(self) -> bool:
        return self.own_share < _LEAST_OWN_SHARE


@dataclass(frozen=True, eq=False)
class ControlFits:
    """Flexible out-of-fold fits on Z. Their folds ignore the seed, which should move a result as little as it can."""

    z: Floats
    learner: Learner
    """The user's, which is not the one that makes these fits."""
    tests: ScoreTests
    _known: dict[bytes, Floats] = field(default_factory=dict)

    @property
    def flexible(self) -> Learner:
        return default_beside(self.learner)

    def reproduce(self, values: Floats) -> Floats:
        """What Z predicts of the values, beyond the projected controls. Both are weighted."""
        if (key := values.tobytes()) not in self._known:
            tests, target = self.tests, self.tests.unweighted(values.astype(np.float64))
            [fit] = cross_fit(self.flexible, self.z, target, tests.weights, seed=0, clusters=tests.clusters)
            self._known[key] = tests.project(fit)
        return self._known[key]


def measure_overlap(
    fits: ControlFits, w: Floats, pattern: Floats | None, y: Floats, residuals: Floats, projected_all: bool
) -> Overlap:
    """`pattern` is the strongest before any flexible fit, or None where there can be no finding."""
    if not fits.z.shape[1]:
        return Overlap()
    if fits.learner.traits.reads != "columns":
        return Overlap(retold=0.0 if pattern is None else _retold(fits, w, y, y - residuals))
    if (weights := fits.tests.weights) is not None:
        w = w / np.sqrt(np.maximum(weights @ w**2 / len(w) - (weights @ w / len(w)) ** 2, 1e-12))
    own = fits.tests.project(w)
    freest = own[:, np.argmax(own.var(axis=0))]
    own_share = float(freest.var())
    if own_share < 0.5:  # above this, a flexible fit seldom closes the gap, and is not worth its time
        own_share = min(own_share, float(np.var(freest - fits.reproduce(freest))))
    if pattern is None:
        return Overlap(own_share)

    predicted, residuals = weighted(y - residuals, weights), weighted(residuals, weights)
    reproduced = fits.reproduce(pattern)
    if fits.learner.name != fits.flexible.name:  # what a weaker learner missed counts too
        predicted = predicted + fits.reproduce(residuals)
    free = pattern - reproduced
    share = max(1 - float(free.var() / pattern.var()), 0.0)
    direction = np.sign(pattern @ fits.tests.residuals)
    taken, left = float(direction * reproduced @ predicted), max(float(direction * free @ residuals), 1e-150)
    correlation = left / (len(y) * float(free.std() * residuals.std()) + 1e-150)
    hidden_tie = 0.0 if projected_all else (share + _HIDDEN_ERRORS * _tie_error(fits.z)) / correlation
    return Overlap(own_share, share * taken / left, hidden_tie)


def _retold(fits: ControlFits, w: Floats, y: Floats, from_z: Floats) -> float:
    """Any part of a picture is partly predictable from the rest. A mere copy, as of an eye, tells the same story."""
    [from_w] = cross_fit(fits.flexible, w, y, seed=0, clusters=fits.tests.clusters)
    from_w, from_z = (part - part.mean() for part in (from_w, from_z))
    return float((from_w @ from_z) ** 2 / max(float(from_w @ from_w) * float(from_z @ from_z), 1e-300))


def _tie_error(z: Floats) -> float:
    """√(2d)/N: the standard error of the share of variance that d independent columns explain."""
    some = z[:: 1 + len(z) // 500]
    likeness = (some @ some.T / z.shape[1])[np.triu_indices(len(some), 1)]
    return float(np.sqrt(2 / max(float(np.mean(likeness**2)), 1e-12))) / len(z)

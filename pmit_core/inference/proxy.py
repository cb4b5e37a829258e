"""How far Z reproduces W, and so whether W may only be standing in for something in Z that ĥ has not learned.

No test is immune to this (Shah and Peters 2020), and shuffling W hides it. What was not learned cannot be seen, so
it is judged by what was.
"""

from dataclasses import dataclass, field

import numpy as np

from pmit_core.arrays import Floats, standardise
from pmit_core.inference.rounds import cross_validated
from pmit_core.inference.sample import Method
from pmit_core.inference.scores import ScoreTests, beyond, orthonormal, weighted
from pmit_core.inference.tuning import HIDDEN_ERRORS, MOST_CONFOUNDING, MOST_LIKENESS, ROUNDS
from pmit_core.learners.forward import chosen_terms

_LEAST_BLAME = 0.02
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
    likeness: float | None = None
    """For images, in place of the others: the squared correlation of Y's predictions from W alone and from Z alone."""
    culprits: tuple[int, ...] = ()
    """Where W is inseparable, the columns of Z that do most to predict it."""

    @property
    def suspicious(self) -> bool:
        return self.confounding > MOST_CONFOUNDING or self.hidden_tie > 1 or (self.likeness or 0) > MOST_LIKENESS

    @property
    def inseparable(self) -> bool:
        return self.own_share < _LEAST_OWN_SHARE


@dataclass(frozen=True, eq=False)
class ControlFits:
    """Flexible out-of-fold fits on Z."""

    z: Floats
    method: Method
    """The user's, whose learner is not the one that makes these fits."""
    tests: ScoreTests
    rounds: int = ROUNDS
    _known: dict[bytes, Floats] = field(default_factory=dict)

    def reproduce(self, values: Floats) -> Floats:
        """What Z predicts of the values, beyond the projected controls. Both are weighted."""
        if (key := values.tobytes()) not in self._known:
            tests, target = self.tests, self.tests.unweighted(values.astype(np.float64))
            flexible = self.method.with_default_learner
            fit = cross_validated(flexible, self.z, target, tests.clusters, tests.weights, self.rounds)
            self._known[key] = tests.project(fit)
        return self._known[key]


def measure_overlap(
    fits: ControlFits, w: Floats, pattern: Floats | None, y: Floats, residuals: Floats, projected_all: bool
) -> Overlap:
    """`pattern` is the strongest before any flexible fit, or None where there can be no finding."""
    if not fits.z.shape[1]:
        return Overlap()
    if fits.method.learner.traits.reads != "columns":
        return Overlap(likeness=0.0 if pattern is None else _likeness(fits, w, y, y - residuals))
    if (weights := fits.tests.weights) is not None:
        w = w / np.sqrt(np.maximum(weights @ w**2 / len(w) - (weights @ w / len(w)) ** 2, 1e-12))
    own = fits.tests.project(w)
    at = np.argmax(own.var(axis=0))
    freest = own[:, at]
    own_share = float(freest.var())
    if own_share < 0.5:  # above this, a flexible fit seldom closes the gap, and is not worth its time
        own_share = min(own_share, float(np.var(freest - fits.reproduce(freest))))
    culprits = _culprits(fits.z, w[:, at]) if own_share < _LEAST_OWN_SHARE else ()
    if pattern is None:
        return Overlap(own_share, culprits=culprits)

    predicted, residuals = weighted(y - residuals, weights), weighted(residuals, weights)
    reproduced = fits.reproduce(pattern)
    if fits.method.learner.name != fits.method.with_default_learner.learner.name:  # what it missed counts too
        predicted = predicted + fits.reproduce(residuals)
    free = pattern - reproduced
    share = max(1 - float(free.var() / pattern.var()), 0.0)
    direction = np.sign(pattern @ fits.tests.residuals)
    taken, left = float(direction * reproduced @ predicted), max(float(direction * free @ residuals), 1e-150)
    correlation = left / (len(y) * float(free.std() * residuals.std()) + 1e-150)
    hidden_tie = 0.0 if projected_all else (share + HIDDEN_ERRORS * _tie_error(fits.z)) / correlation
    return Overlap(own_share, share * taken / left, hidden_tie, culprits=culprits)


def _culprits(z: Floats, column: Floats) -> tuple[int, ...]:
    """Those of the terms that forward selection finds, where they add much to the earlier ones."""
    column, found = standardise(column, len(column)).astype(np.float64), []
    basis = np.zeros((len(z), 0))
    for term in chosen_terms(z, column, None):
        own = orthonormal(beyond(basis, standardise(term.values[:, None], len(z))))
        basis = np.hstack([basis, own])
        if np.sum((column @ own) ** 2) > _LEAST_BLAME * len(z):
            found += sorted(term.columns)
    return tuple(dict.fromkeys(found))


def _likeness(fits: ControlFits, w: Floats, y: Floats, from_z: Floats) -> float:
    """Any part of a picture is partly predictable from the rest. A mere copy, as of an eye, tells the same story."""
    from_w = cross_validated(fits.method.with_default_learner, w, y, fits.tests.clusters, rounds=1)
    from_w, from_z = (part - part.mean() for part in (from_w, from_z))
    return float((from_w @ from_z) ** 2 / max(float(from_w @ from_w) * float(from_z @ from_z), 1e-300))


def _tie_error(z: Floats) -> float:
    """√(2d)/N: the standard error of the share of variance that d independent columns explain."""
    some = z[:: 1 + len(z) // 500]
    likeness = (some @ some.T / z.shape[1])[np.triu_indices(len(some), 1)]
    return float(np.sqrt(2 / max(float(np.mean(likeness**2)), 1e-12))) / len(z)

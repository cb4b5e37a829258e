"""How far Z reproduces W, and so whether W may only be standing in for something in Z that ĥ has not learned.

No test is immune to this (Shah and Peters 2020), and shuffling W hides it. What ĥ has not learned cannot be seen, so
its size is judged from what the flexible fits did learn.
"""

from dataclasses import dataclass

import numpy as np

from pmit_core.arrays import Floats, standardise
from pmit_core.inference.fits.rounds import cross_validated
from pmit_core.inference.least_squares import orthonormal, residualise, weighted
from pmit_core.inference.score.control_fits import ControlFits
from pmit_core.learners.terms import chosen_terms

LEAST_OWN_SHARE = 0.1
"""This is the usual limit on collinearity, a variance inflation factor of 10."""
_LEAST_BLAME = 0.02
"""A control that explains a smaller share of W is not named, since leaving it out would change little."""

# With the next three, nearly every false finding in the simulated proxy designs is suspect, and few true ones are.
_MOST_CONFOUNDING = 0.15
"""The bias that a finding would have, as a share of itself, if the fits on Z had missed as much as they learned."""
_HIDDEN_ERRORS = 4
"""A share of W that many controls explain cannot be seen while it is within this many standard errors of zero."""
_MOST_LIKENESS = 0.8
"""If the predictions from W alone and from Z alone share more of their variance, both hold the same information."""


@dataclass(frozen=True)
class Overlap:
    own_share: float = 1.0
    """The share of variance that Z does not predict, in the column of W for which that is largest."""
    confounding: float = 0.0
    """The share of the pattern that the flexible fit on Z predicts, times the covariance of Y and the pattern that the
    flexible fits took away, over the covariance that is left."""
    hidden_overlap: float = 0.0
    """Where not every control could be projected out: the share of the pattern that they may hold, even if it is too
    thinly spread to see, over the pattern's correlation with r."""
    likeness: float | None = None
    """For features only: the squared correlation of Y's predictions from W alone and from Z alone."""
    culprits: tuple[int, ...] = ()
    """Where W is inseparable, the columns of Z that do most to predict it."""
    is_within_levels: bool = False
    """Whether there are fixed effects, whose variance the shares leave out."""

    @property
    def suspicious(self) -> bool:
        return self.confounding > _MOST_CONFOUNDING or self.hidden_overlap > 1 or (self.likeness or 0) > _MOST_LIKENESS

    @property
    def inseparable(self) -> bool:
        return self.own_share < LEAST_OWN_SHARE


def overlap_of_features(fits: ControlFits, w: Floats, y: Floats, from_z: Floats) -> Overlap:
    """Any part of a picture is partly predictable from the rest, so only a near copy, as of an eye, is suspect."""
    from_w = cross_validated(fits.method.with_default_learner, w, y, fits.tests.dependence, rounds=1)
    from_w, from_z = (part - part.mean() for part in (from_w, from_z))
    likeness = (from_w @ from_z) ** 2 / max(float(from_w @ from_w) * float(from_z @ from_z), 1e-300)
    return Overlap(likeness=float(likeness))


def overlap_of_columns(
    fits: ControlFits, w: Floats, pattern: Floats | None, y: Floats, residuals: Floats, projected_all: bool
) -> Overlap:
    """`pattern` is the strongest before any flexible fit, or None where there can be no finding."""
    weights, fixed_effects = fits.tests.weights, fits.tests.dependence.fixed_effects
    if weights is not None or fixed_effects:  # The shares are those of what varies within any fixed effects.
        centred = fixed_effects.remove(weighted(w - np.average(w, axis=0, weights=weights), weights))
        w = w / np.sqrt(np.maximum(np.mean(centred**2, axis=0), 1e-12))
    own = fits.tests.project(w)
    at = np.argmax(own.var(axis=0))
    least_predicted = own[:, at]
    own_share = float(least_predicted.var())
    if own_share < 0.5:  # above this, a flexible fit seldom closes the gap, and is not worth its time
        own_share = min(own_share, float(np.var(least_predicted - fits.reproduce(least_predicted))))
    within = fixed_effects.weighted_by(None).remove
    culprits = _culprits(within(fits.z), within(w[:, at])) if own_share < LEAST_OWN_SHARE else ()
    if pattern is None:
        return Overlap(own_share, culprits=culprits, is_within_levels=bool(fixed_effects))

    predicted, residuals = weighted(y - residuals, weights), weighted(residuals, weights)
    reproduced = fits.reproduce(pattern)
    if fits.method.learner.name != fits.method.with_default_learner.learner.name:
        # The user's learner may have missed what the default one finds, and that counts too.
        predicted = predicted + fits.reproduce(residuals)
    free = pattern - reproduced
    share = max(1 - float(free.var() / pattern.var()), 0.0)
    direction = np.sign(pattern @ fits.tests.residuals)
    taken, left = float(direction * reproduced @ predicted), max(float(direction * free @ residuals), 1e-150)
    correlation = left / (len(y) * float(free.std() * residuals.std()) + 1e-150)
    hidden_overlap = 0.0 if projected_all else (share + _HIDDEN_ERRORS * _share_standard_error(fits.z)) / correlation
    return Overlap(own_share, share * taken / left, hidden_overlap, None, culprits, bool(fixed_effects))


def _culprits(z: Floats, column: Floats) -> tuple[int, ...]:
    """The columns of z in the terms that forward selection finds, if a term adds much to the earlier ones."""
    column, found = standardise(column, len(column)).astype(np.float64), []
    basis = np.zeros((len(z), 0))
    for term in chosen_terms(z, column, None):
        own = orthonormal(residualise(basis, standardise(term.values[:, None], len(z))))
        basis = np.hstack([basis, own])
        if np.sum((column @ own) ** 2) > _LEAST_BLAME * len(z):
            found += sorted(term.columns)
    return tuple(dict.fromkeys(found))


def _share_standard_error(z: Floats) -> float:
    """√(2d)/N: the standard error of the share of variance that d independent columns explain."""
    some = z[:: 1 + len(z) // 500]
    likeness = (some @ some.T / z.shape[1])[np.triu_indices(len(some), 1)]
    return float(np.sqrt(2 / max(float(np.mean(likeness**2)), 1e-12))) / len(z)

"""Robust score tests of whether a pattern predicts residuals, once the controls are projected out.

Each variance is the larger of the pooled and the heteroscedasticity- (or cluster-) robust one: the first fails
under unequal variances, the second where a skewed response happens to be constant in a small region.

With weights, every row is multiplied by the root of its weight on the way in, and the rest is as without them.
"""

from dataclasses import dataclass, replace
from math import log

import numpy as np
from scipy.special import stdtr, stdtrit

from pmit_core.arrays import Floats, Indices, effective_rows, unit_sums, units
from pmit_core.inference.calibration import SMALLEST_PVALUE
from pmit_core.learners.ridge import MOST_COMPONENTS, principal_scores

_AFFORDABLE_CONTROLS = 0.8
"""The most controls, as a share of the rows, that can all be projected out."""
_LEAST_SLACK = 0.05
"""The floor under 1 − leverage, for a row that one control picks out."""


@dataclass(frozen=True, eq=False)
class ScoreTests:
    residuals: Floats
    """With the controls projected out."""
    basis: Floats
    """Orthonormal columns that span the controls and a constant."""
    leverages: Floats
    clusters: Indices | None
    freedom: int
    weights: Floats | None = None
    """With a mean of 1."""

    @classmethod
    def of(
        cls, residuals: Floats, controls: Floats, clusters: Indices | None, weights: Floats | None = None
    ) -> "ScoreTests":
        return cls.each(residuals[None], controls, clusters, weights)[0]

    @classmethod
    def each(
        cls, residuals: Floats, controls: Floats, clusters: Indices | None, weights: Floats | None
    ) -> list["ScoreTests"]:
        """One for each row of residuals."""
        rows, weights = len(controls), None if weights is None else weights / weights.mean()
        scores, spectrum = principal_scores(weighted(np.column_stack([np.ones(rows), controls]), weights), rows)
        basis = scores / np.sqrt(spectrum)
        freedom = min(rows - len(spectrum), units(rows, clusters)[1]) - 1
        if weights is not None:
            freedom = min(freedom, max(round(effective_rows(unit_sums(weights, clusters))) - 1, 1))
        shared = basis.astype(np.float32), _squared_lengths(basis.T), clusters, freedom, weights
        return [cls(one - basis @ (basis.T @ one), *shared) for one in weighted(residuals.T, weights).T]

    def with_each(self, residuals: Floats) -> list["ScoreTests"]:
        """The same controls, with each row of these residuals."""
        return [replace(self, residuals=one) for one in np.ascontiguousarray(self.project(residuals.T).T)]

    def project(self, features: Floats) -> Floats:
        """`beyond_controls`, for features that are not yet weighted."""
        return self.beyond_controls(weighted(features, self.weights))

    def unweighted(self, features: Floats) -> Floats:
        return features if self.weights is None else weighted(features, 1 / self.weights)

    def beyond_controls(self, features: Floats) -> Floats:
        """Features less their least-squares fit on the controls. Those that the controls explain become zero."""
        rest = features - self.basis @ (self.basis.T @ features)
        rest *= _squared_lengths(rest) > 1e-8 * _squared_lengths(features)
        return rest

    def squared_scores(self, features: Floats) -> Floats:
        """A quick t² for each column, to rank them by."""
        residuals = self.residuals.astype(np.float32)
        robust = _squared_lengths(unit_sums(features * residuals[:, None], self.clusters))
        return (residuals @ features) ** 2 / (np.maximum(robust, residuals.var() * _squared_lengths(features)) + 1e-20)

    def t_statistic(self, feature: Floats) -> float:
        """Of one feature's slope: the smaller of the classical and the robust t, held down where few units carry it."""
        feature = feature.astype(np.float64)
        length = float(feature @ feature)
        if length < 1e-20:
            return 0.0
        score = float(feature @ self.residuals)
        errors = self.residuals - feature * score / length
        size = abs(score) / np.sqrt(self.score_variance(feature, errors))
        # If only k units carry the score, their signs agree by chance once in 2^(k-1).
        sizes = np.abs(unit_sums(feature * self.residuals, self.clusters))
        by_chance = 2.0 ** -max(sizes.sum() ** 2 / (sizes @ sizes + 1e-300), 1)
        if max(stdtr(self.freedom, -size), SMALLEST_PVALUE) < by_chance:
            size = -stdtrit(self.freedom, by_chance)
        return float(np.copysign(size, score))

    def score_variance(self, feature: Floats, errors: Floats) -> float:
        """Of feature·Y, from the errors that are left once the feature is fitted too."""
        # HC3's allowance for the feature's leverage, but HC2's for the controls', which HC3 overdoes if they are many.
        own, slack = unit_sums(feature**2 / float(feature @ feature), self.clusters), self._slack(feature)
        contributions = (
            unit_sums(feature * errors, self.clusters) * np.sqrt(slack) / np.maximum(slack - own, _LEAST_SLACK)
        )
        return max(self._pooled_variance(feature, errors), float(contributions @ contributions), 1e-30)

    def fitted_to_others(self, features: Floats) -> Floats:
        """For each row, the mix of the features that the residuals of all other units point to."""
        # Projection ties a residual to the others; dividing its own share by 1 − leverage takes that out too.
        by_unit = unit_sums(features * self.residuals.astype(np.float32)[:, None], self.clusters)
        own = (by_unit / self._slack(self.residuals).astype(np.float32)[:, None])[
            units(len(features), self.clusters)[0]
        ]
        return np.einsum("ij,ij->i", features, by_unit.sum(axis=0) - own)

    def _pooled_variance(self, feature: Floats, errors: Floats) -> float:
        """Of a score, if all rows have one variance and all pairs of rows within a cluster one correlation."""
        length, squares = float(feature @ feature), float(errors @ errors)
        if self.clusters is not None:
            errors_by, feature_by, sizes = (
                unit_sums(part, self.clusters) for part in (errors, feature, np.ones_like(errors))
            )
            pairs = max(float(sizes @ (sizes - 1)), 1.0)
            correlation = (errors_by @ errors_by - squares) / pairs / max(squares / len(errors), 1e-300)
            length += float(np.clip(correlation, 0, 1) * (feature_by @ feature_by - length))
        return length * squares / (len(errors) - self.basis.shape[1] - 1)

    def _slack(self, direction: Floats) -> Floats:
        """1 − the controls' leverage on each unit. A cluster's is taken along the given values of its rows."""
        leverages = self.leverages
        if self.clusters is not None:
            overlaps = unit_sums(self.basis * direction[:, None], self.clusters)
            leverages = _squared_lengths(overlaps.T) / (unit_sums(direction**2, self.clusters) + 1e-300)
        return np.maximum(1 - leverages, _LEAST_SLACK)


def weighted(values: Floats, weights: Floats | None) -> Floats:
    """Each row times the root of its weight, which turns least squares into weighted least squares."""
    return values if weights is None else (values.T * np.sqrt(weights).astype(values.dtype)).T


def linked_controls(z: Floats, w: Floats) -> Floats:
    """The controls to project out: all that the rows can pay for, and failing that those that W is tied to."""
    rows, w, room = len(z), w[:, :: 1 + w.shape[1] // 256], len(z) // 8
    if z.shape[1] <= min(_AFFORDABLE_CONTROLS * rows, MOST_COMPONENTS):
        return z
    scores, spectrum = principal_scores(z - z.mean(axis=0), rows)  # as ridge does, so that they share the work
    candidates = np.hstack([z, (scores * np.sqrt(rows / spectrum))[:, -room:].astype(np.float32)])
    ties = np.abs(candidates.T @ w).max(axis=1) / rows
    chance = np.sqrt(2 * log(candidates.shape[1] * w.shape[1] + 1) / rows)
    closest = np.argsort(-ties, kind="stable")[:room]
    return candidates[:, closest[ties[closest] > chance]]


def _squared_lengths(columns: Floats) -> Floats:
    return np.einsum("i...,i...->...", columns, columns)

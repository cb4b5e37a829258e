"""The t statistic for whether one pattern predicts the residuals, once the controls are projected out of both.

Its variance is the larger of the classical and the robust one. The first fails under unequal variances, and the second
where a skewed response happens to be constant in a small region.

With weights, every row is multiplied by the root of its weight on the way in, and the rest is as without them.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import copysign
from typing import Self

import numpy as np

from pmit_core.arrays import Floats, Indices, effective_rows
from pmit_core.inference.dependence import Dependence
from pmit_core.inference.distributions import normal_with, signs_pvalue, squares_pvalue, t_pvalue, t_with
from pmit_core.inference.least_squares import orthonormal, residualise, squared_lengths, weighted


@dataclass(frozen=True, eq=False)
class ScoreTests:
    residuals: Floats
    """The controls have been projected out of them."""
    basis: Floats
    """Orthonormal columns that span the controls and a constant, beyond any fixed effects."""
    dependence: Dependence
    df: int
    weights: Floats | None = None
    """They have a mean of 1."""
    held_out: Indices | None = None
    """Rows whose residuals were set to zero, so that they enter no score. A feature's fit leaves no error in them."""

    @classmethod
    def of(cls, residuals: Floats, controls: Floats, dependence: Dependence, weights: Floats | None = None) -> Self:
        weights = None if weights is None else weights / weights.mean()
        dependence = dependence.with_fixed_effects(dependence.fixed_effects.weighted_by(weights))
        within = dependence.fixed_effects.remove
        basis = orthonormal(within(weighted(np.column_stack([np.ones(len(controls)), controls]), weights)))
        residuals, df = within(weighted(residuals, weights)), dependence.df(basis.shape[1], weights)
        return cls(residuals - basis @ (basis.T @ residuals), basis.astype(np.float32), dependence, df, weights)

    def t_statistic(self, feature: Floats, by_signs: bool = False) -> float:
        """The smaller of the classical and the robust t for one feature's slope.

        The robust one is Wald's. With `by_signs` it is the t that has the p-value of flipping the signs of the score's
        terms, which keeps its power under a long-tailed response, but is sound only for a feature without long tails.
        """
        feature, dependence = feature.astype(np.float64), self.dependence
        if feature @ feature < 1e-20:
            return 0.0
        terms = dependence.sums(feature * self.residuals)
        score = float(terms.sum())
        seen = feature.copy()
        if self.held_out is not None:
            seen[self.held_out] = 0
        errors = self.residuals - seen * float(seen @ self.residuals) / (float(seen @ seen) + 1e-100)
        if by_signs and dependence.has_independent_units:
            size = abs(score) / np.sqrt(self._classical_variance(feature, errors))
            effective_units = effective_rows(dependence.sums(feature**2))
            robust_pvalue = signs_pvalue(score, terms / np.sqrt(1 - dependence.leverages(self.basis, feature)))
        else:
            size = abs(score) / np.sqrt(self.score_variance(feature, errors))
            effective_units, robust_pvalue = effective_rows(np.abs(terms) + 1e-150), 0.0
        # If only k units contribute to the score, their signs agree by chance once in 2^(k-1).
        least_pvalue = min(robust_pvalue + 2.0 ** (1 - effective_units), 1.0)
        return copysign(t_with(least_pvalue, self.df) if least_pvalue > t_pvalue(size, self.df) else size, score)

    def score_variance(self, feature: Floats, errors: Floats) -> float:
        """The variance of feature·Y, from the errors that are left once the feature is fitted too."""
        robust = self.dependence.robust_variance(feature, errors, self.basis)
        return max(self._classical_variance(feature, errors), robust)

    def _classical_variance(self, feature: Floats, errors: Floats) -> float:
        return self.dependence.classical_variance(feature, errors, self.residuals, self.basis.shape[1])

    def squared_scores(self, features: Floats) -> Floats:
        """A quick approximation to each column's t², by which to rank them."""
        residuals = self.residuals.astype(np.float32)
        robust = squared_lengths(self.dependence.sums(features * residuals[:, None]))
        return (residuals @ features) ** 2 / (np.maximum(robust, residuals.var() * squared_lengths(features)) + 1e-20)

    def fitted_to_others(self, features: Floats) -> Floats:
        """For each row, the sum of its features, each weighted by its score in all the other units."""
        terms = features * self.residuals.astype(np.float32)[:, None]
        related = self.dependence.related_sums(terms, self.basis, self.residuals)
        return np.einsum("ij,ij->i", features, terms.sum(axis=0) - related)

    def with_each(self, residuals: Floats) -> list[Self]:
        """The same controls, with each row of these residuals."""
        return [replace(self, residuals=one) for one in np.ascontiguousarray(self.project(residuals.T).T)]

    def project(self, features: Floats) -> Floats:
        """Weight the features, and take the controls out of them."""
        return self.beyond_controls(weighted(features, self.weights))

    def beyond_controls(self, features: Floats) -> Floats:
        """Take the controls out of features that are weighted already."""
        return residualise(self.basis, self.dependence.fixed_effects.remove(features))

    def unweighted(self, features: Floats) -> Floats:
        return features if self.weights is None else weighted(features, 1 / self.weights)


def joint_t(outcomes: Sequence[ScoreTests], feature: Floats, by_signs: bool = False) -> float:
    """For several outcome columns: the t with the p-value of Σz², where each z is one column's t on the normal scale.

    Each column keeps its own guard against rare events, which it would lose if they were first made orthogonal.
    """
    each, first = [one.t_statistic(feature, by_signs) for one in outcomes], outcomes[0]
    if len(each) == 1:
        return each[0]
    terms = first.dependence.sums(np.column_stack([feature * one.residuals for one in outcomes]))
    terms = terms - terms.mean(axis=0)
    terms = terms / np.maximum(np.linalg.norm(terms, axis=0), 1e-150)
    total = sum(normal_with(t_pvalue(t, first.df)) ** 2 for t in each)
    return t_with(squares_pvalue(total, np.linalg.eigvalsh(terms.T @ terms)), first.df)

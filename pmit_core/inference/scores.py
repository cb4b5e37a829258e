"""Robust score tests of whether features predict residuals, once the controls are projected out.

Each variance is the larger of the pooled and the heteroscedasticity- (or cluster-) robust one: the first fails
under unequal variances, the second where a skewed response happens to be constant in a small region.
"""

import numpy as np
from scipy.special import chdtrc, stdtr

from pmit_core.arrays import Floats, Indices, unit_sums, units
from pmit_core.learners.ridge import principal_scores


class ScoreTests:
    """Features cover the training rows and then the test rows; only the former enter any test."""

    def __init__(self, residuals: Floats, controls: Floats, clusters: Indices | None) -> None:
        self.rows, self.clusters = len(residuals), clusters
        scores, spectrum = principal_scores(np.column_stack([np.ones(len(controls)), controls]), self.rows)
        basis = scores / np.sqrt(spectrum)
        seen = basis[: self.rows]
        self.basis = basis.astype(np.float32)
        self.residuals = residuals - seen @ (seen.T @ residuals)
        self.leverages = np.einsum("ij,ij->i", seen, seen)
        self.inflated = self.residuals / np.sqrt(np.maximum(1 - self.leverages, 0.05))
        self.freedom = self.rows - len(spectrum)
        self.variance = float(self.residuals @ self.residuals) / self.freedom
        self.units = units(self.rows, clusters)[1]

    def beyond_controls(self, features: Floats) -> Floats:
        """Features less their least-squares fit on the controls. Those that the controls explain become zero."""
        seen = features[: self.rows]
        rest = features - self.basis[: len(features)] @ (self.basis[: self.rows].T @ seen)
        rest *= _squared_lengths(rest[: self.rows]) > 1e-8 * _squared_lengths(seen)
        return rest

    def squared_scores(self, features: Floats) -> Floats:
        """A quick z² for each column, to rank them by."""
        seen = features[: self.rows]
        robust = _squared_lengths(unit_sums(seen * self.inflated.astype(np.float32)[:, None], self.clusters))
        variances = np.maximum(robust, self.variance * _squared_lengths(seen))
        return (self.residuals.astype(np.float32) @ seen) ** 2 / (variances + 1e-20)

    def single(self, feature: Floats, overdispersion: float = 1.0) -> float:
        """The two-sided p-value of one feature's slope: the worse of the classical and the HC3 t-test."""
        feature = feature[: self.rows].astype(np.float64)
        length = float(feature @ feature)
        if length < 1e-20:
            return 1.0
        score = float(feature @ self.residuals)
        errors = self.residuals - feature * score / length
        pooled = length * float(errors @ errors) / (self.freedom - 1)
        if self.clusters is None:
            leverages = self.leverages + feature**2 / length
        else:
            leverages = unit_sums(feature**2 / length, self.clusters) + 1 / self.units
        contributions = unit_sums(feature * errors, self.clusters) / np.maximum(1 - leverages, 0.05)
        variance = overdispersion * max(pooled, float(contributions @ contributions), 1e-30)
        pvalue = 2 * stdtr(min(self.freedom, self.units) - 1, -abs(score) / np.sqrt(variance))
        # If only k units carry the score, their signs agree by chance once in 2^(k-1).
        sizes = np.abs(unit_sums(feature * self.residuals, self.clusters))
        return float(max(pvalue, 2.0 ** (1 - sizes.sum() ** 2 / (sizes @ sizes + 1e-300))))

    def joint(self, features: Floats) -> "JointTest":
        return JointTest(self, features)


class JointTest:
    """The U-statistic Σ_{i≠j} rᵢrⱼ⟨φᵢ, φⱼ⟩, against a χ² with the three moments it has under random signs."""

    def __init__(self, tests: ScoreTests, features: Floats) -> None:
        seen = features[: tests.rows]
        weighted = seen * tests.inflated.astype(np.float32)[:, None]
        by_unit = unit_sums(weighted, tests.clusters)
        lengths = _squared_lengths(by_unit.T).astype(np.float64)
        total = tests.residuals.astype(np.float32) @ seen
        self.statistic = float(total @ total - lengths.sum())

        gram = by_unit.T @ by_unit
        reach = np.einsum("ij,ij->i", by_unit @ gram, by_unit)
        robust = 2 * (np.sum(gram**2, dtype=np.float64) - np.sum(lengths**2))
        third = 8 * (np.sum((gram @ gram) * gram, dtype=np.float64) - 3 * lengths @ reach + 2 * np.sum(lengths**3))
        pooled = np.sum((seen.T @ seen) ** 2, dtype=np.float64) - np.sum(_squared_lengths(seen.T) ** 2)
        self.spread = float(np.sqrt(max(robust, 2 * tests.variance**2 * pooled, 1e-30)))
        skewness = third / max(robust, 1e-30) ** 1.5
        self.freedom = float(8 / np.clip(skewness, 0.1, np.sqrt(8)) ** 2)

        # Each training row's prediction from the other units, and each test row's from all of them.
        self.direction = (features @ total).astype(np.float64)
        own = by_unit[units(tests.rows, tests.clusters)[0]]
        self.direction[: tests.rows] -= np.einsum("ij,ij->i", seen, own)

    def pvalue(self, kept_share: float = 1.0) -> float:
        z = kept_share * self.statistic / self.spread
        return float(chdtrc(self.freedom, max(self.freedom + z * np.sqrt(2 * self.freedom), 0)))


def _squared_lengths(columns: Floats) -> Floats:
    return np.einsum("i...,i...->...", columns, columns)

"""How the rows of a sample depend on one another.

One object answers everything that follows from it: which rows share a fold, how W may be shuffled, the variance of a
sum, and its degrees of freedom. Another kind of dependence is one more subclass.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from pmit_core.arrays import Floats, Indices, effective_rows, fold_labels, split_rows, take, unit_sums, units
from pmit_core.inference.least_squares import squared_lengths
from pmit_core.inference.serial import bartlett_inflations

_MOST_LEVERAGE = 0.95
"""This guards against dividing by zero, for a row that one control picks out."""
_STRETCHES = 5
"""A shuffled series is cut into this many stretches. So few cuts leave nearly all of its autocorrelation."""


@dataclass(frozen=True, eq=False)
class Dependence(ABC):
    """The independent *units* are the clusters, or the rows where there are no clusters."""

    rows: int
    clusters: Indices | None = None
    """Each row's cluster, or its block of time."""

    @property
    def units(self) -> Indices:
        """Each row's unit, numbered from 0."""
        return units(self.rows, self.clusters)[0]

    @property
    def unit_count(self) -> int:
        return units(self.rows, self.clusters)[1]

    def subset(self, rows: Indices) -> Self:
        return replace(self, rows=len(rows), clusters=take(self.clusters, rows))

    def folds(self, count: int, rng: np.random.Generator) -> Indices:
        """A random fold for each row. The rows of a unit share one."""
        return fold_labels(self.rows, count, rng, self.clusters)

    def split(self, share: float, rng: np.random.Generator) -> tuple[Indices, Indices]:
        """The rows of a random share of the units, and the other rows."""
        return split_rows(self.rows, share, rng, self.clusters)

    @abstractmethod
    def shuffle(self, rng: np.random.Generator) -> Indices:
        """For each row, the row whose W it gets. This parts W from Y, and keeps the dependence within W."""

    def df(self, fitted_columns: int = 0, weights: Floats | None = None) -> int:
        """The degrees of freedom of one slope's t statistic, after so many other columns were fitted."""
        df = min(self.rows - fitted_columns, self.unit_count) - 1
        if weights is None:
            return df
        return min(df, max(round(effective_rows(self.sums(weights))) - 1, 1))

    def sums(self, values: Floats) -> Floats:
        """The rows of `values`, added up within each unit."""
        return unit_sums(values, self.clusters)

    def variance(self, terms: Floats) -> float:
        """The robust variance of the sum of one term for each row, where each term has a mean of zero."""
        return float(np.sum(self.sums(terms) ** 2))

    def covariance(self, terms: Floats) -> Floats:
        """The same for each pair of columns of terms."""
        sums = self.sums(terms)
        return sums.T @ sums

    def robust_variance(self, feature: Floats, errors: Floats, controls: Floats) -> float:
        """The sandwich variance of the score feature·Y. `controls` is an orthonormal basis.

        The feature's leverage gets HC3's correction. That of the controls gets HC2's, since HC3 overcorrects when
        they are many.
        """
        of_controls = self.leverages(controls, feature)
        of_both = np.minimum(of_controls + self.sums(feature**2) / (feature @ feature), _MOST_LEVERAGE)
        terms = self.sums(feature * errors) * np.sqrt(1 - of_controls) / (1 - of_both)
        return float(terms @ terms)

    def classical_variance(self, feature: Floats, errors: Floats, residuals: Floats, fitted_columns: int) -> float:
        """The variance of the same score if all rows have one variance.

        `errors` are what is left of the `residuals` once the feature is fitted too.
        """
        length = self._correlated_length(feature, errors, residuals, fitted_columns)
        return max(length * float(errors @ errors) / (self.rows - fitted_columns - 1), 1e-30)

    def _correlated_length(self, feature: Floats, errors: Floats, residuals: Floats, fitted_columns: int) -> float:
        """f′Rf, for the feature f and the errors' correlation matrix R."""
        return float(feature @ feature)

    def serial_inflations(self, errors: Floats, features: Floats) -> Floats:
        """For each feature, the factor by which autocorrelation multiplies the variance of its score."""
        return np.ones(features.shape[1])

    def leverages(self, basis: Floats, direction: Floats) -> Floats:
        """Each unit's leverage on an orthonormal basis. A cluster's is taken along its rows' values of `direction`."""
        if self.clusters is not None:
            lengths = np.sqrt(self.sums(direction**2) + 1e-300)
            basis = self.sums(basis * direction[:, None]) / lengths[:, None]
        return np.minimum(squared_lengths(basis.T), _MOST_LEVERAGE)

    def with_neighbours(self, own: Floats, sums: Floats) -> Floats:
        """Each unit's `own` value, plus the `sums` of any other units that are not quite independent of it."""
        return own


class Independent(Dependence):
    def shuffle(self, rng: np.random.Generator) -> Indices:
        return rng.permutation(self.rows)


class Clusters(Dependence):
    """Rows are dependent within a cluster, such as a subject or a litter, and independent between clusters."""

    def shuffle(self, rng: np.random.Generator) -> Indices:
        """Whole clusters change places, so that a W that is constant within a subject stays so."""
        members = np.split(np.argsort(self.units, kind="stable"), np.cumsum(np.bincount(self.units))[:-1])
        donors = np.empty(self.rows, dtype=int)
        for receiver, donor in zip(members, rng.permutation(len(members)), strict=True):
            donors[receiver] = np.resize(self._within_cluster(members[donor], rng), len(receiver))
        return donors

    def _within_cluster(self, rows: Indices, rng: np.random.Generator) -> Indices:
        return rng.permutation(rows)

    def _correlated_length(self, feature: Floats, errors: Floats, residuals: Floats, fitted_columns: int) -> float:
        """All pairs of rows in a cluster are taken to have the same correlation."""
        length, squares = float(feature @ feature), float(errors @ errors)
        error_sums, feature_sums, sizes = map(self.sums, (errors, feature, np.ones_like(errors)))
        pairs = max(float(sizes @ (sizes - 1)), 1.0)
        correlation = (error_sums @ error_sums - squares) / pairs / max(squares / self.rows, 1e-300)
        return length + float(np.clip(correlation, 0, 1) * (feature_sums @ feature_sums - length))


class Panel(Clusters):
    """Clusters whose rows are in the order of time, which a shuffle keeps."""

    def _within_cluster(self, rows: Indices, rng: np.random.Generator) -> Indices:
        return rows


class Series(Dependence):
    """Rows in the order of time. Any clusters are blocks of consecutive rows, which are nearly independent."""

    def shuffle(self, rng: np.random.Generator) -> Indices:
        stretches = np.array_split(np.roll(np.arange(self.rows), rng.integers(self.rows)), _STRETCHES)
        return np.concatenate([stretches[at] for at in rng.permutation(_STRETCHES)])

    def _correlated_length(self, feature: Floats, errors: Floats, residuals: Floats, fitted_columns: int) -> float:
        # The autocorrelations already allow for the controls that are smooth in time, so those are not counted twice.
        kept = 1 - fitted_columns / self.rows
        return float(feature @ feature) * max(kept * float(self.serial_inflations(residuals, feature[:, None])[0]), 1)

    def serial_inflations(self, errors: Floats, features: Floats) -> Floats:
        return bartlett_inflations(errors, features)

    def with_neighbours(self, own: Floats, sums: Floats) -> Floats:
        return own + np.roll(sums, 1, axis=0) + np.roll(sums, -1, axis=0)


def clustered(rows: int, clusters: Indices | None) -> Dependence:
    """Independent clusters, or independent rows where there are none."""
    return Independent(rows) if clusters is None else Clusters(rows, clusters)

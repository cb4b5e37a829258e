"""How the rows of a sample depend on one another.

One object answers everything that follows from it: which rows share a fold, how W may be shuffled, the variance of a
sum, and its degrees of freedom. It also holds any fixed effects, since they change the last two.
Another kind of dependence is one more subclass.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import ClassVar, Self

import numpy as np
from scipy import sparse

from pmit_core.arrays import Floats, Indices, effective_rows, fold_labels, split_rows, take, units
from pmit_core.inference.least_squares import squared_lengths
from pmit_core.inference.serial import bartlett_inflations
from pmit_core.learners.base import is_large
from pmit_core.learners.fixed_effects import NO_FIXED_EFFECTS, FixedEffects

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
    fixed_effects: FixedEffects = NO_FIXED_EFFECTS

    has_independent_units: ClassVar[bool] = True
    """Without that, no fold is independent of the others, and the signs of the units' terms cannot be flipped."""

    @cached_property
    def units(self) -> Indices:
        """Each row's unit, numbered from 0."""
        return units(self.rows, self.clusters)[0]

    @cached_property
    def unit_count(self) -> int:
        return units(self.rows, self.clusters)[1]

    @cached_property
    def is_large(self) -> bool:
        return is_large(self.rows, self.clusters)

    @property
    def fewest_units(self) -> int:
        """The number on which the precision of a robust variance depends."""
        return self.unit_count

    @property
    def arrays(self) -> tuple[np.ndarray | None, ...]:
        """Together with its class, these identify it."""
        return self.clusters, *self.fixed_effects.categories

    def subset(self, rows: Indices) -> Self:
        parts = take(self.clusters, rows), self.fixed_effects.subset(rows)
        return replace(self, rows=len(rows), clusters=parts[0], fixed_effects=parts[1])

    def with_fixed_effects(self, fixed_effects: FixedEffects) -> Self:
        return self if fixed_effects is self.fixed_effects else replace(self, fixed_effects=fixed_effects)

    def rows_left(self, fitted_columns: int) -> int:
        """The residual degrees of freedom after so many columns and any fixed effects."""
        return self.rows - self.fixed_effects.count - fitted_columns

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
        df = max(min(self.rows_left(fitted_columns), self.fewest_units) - 1, 1)
        if weights is None:
            return df
        return min(df, max(round(effective_rows(self.sums(weights))) - 1, 1))

    def sums(self, values: Floats) -> Floats:
        """The rows of `values`, added up within each unit."""
        return values if self.clusters is None else self._members @ values

    @cached_property
    def _members(self) -> sparse.csr_array:
        return sparse.csr_array((np.ones(self.rows, dtype=np.float32), (self.units, np.arange(self.rows))))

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
        return max(length * float(errors @ errors) / max(self.rows_left(fitted_columns) - 1, 1), 1e-30)

    def _correlated_length(self, feature: Floats, errors: Floats, residuals: Floats, fitted_columns: int) -> float:
        """f′Rf, for the feature f and the errors' correlation matrix R."""
        return float(feature @ feature)

    def inflations(self, errors: Floats, features: Floats) -> Floats:
        """For each feature, the factor by which dependence between units multiplies the variance of its score."""
        return np.ones(features.shape[1])

    def leverages(self, basis: Floats, direction: Floats) -> Floats:
        """Each unit's leverage on an orthonormal basis and the fixed effects.

        A cluster's is taken along its rows' values of `direction`.
        """
        along = np.ones(self.rows)
        if self.clusters is not None:
            along = direction / np.sqrt(self.sums(direction.astype(np.float64) ** 2) + 1e-300)[self.units]
            basis = self.sums(basis * along[:, None].astype(basis.dtype))
        leverages = squared_lengths(basis.T)
        if self.fixed_effects:
            shares, owners = self._parts_of_levels
            leverages = leverages + np.bincount(owners, (shares @ along) ** 2)
        return np.minimum(leverages, _MOST_LEVERAGE)

    @cached_property
    def _parts_of_levels(self) -> tuple[sparse.csr_array, Indices]:
        """Each level's indicator, cut into a part for each unit that it reaches, and the unit of each part."""
        cells, levels = self.fixed_effects.indicators.tocoo(), self.fixed_effects.indicators.shape[1]
        pairs, parts = np.unique(self.units[cells.row] * levels + cells.col, return_inverse=True)
        return sparse.csr_array((cells.data, (parts, cells.row))), pairs // levels

    def related_sums(self, terms: Floats, controls: Floats, residuals: Floats) -> Floats:
        """For each row, the sum of a score's terms over the rows that are not independent of it, itself included."""
        # Projection spreads a unit's residual over the others. Dividing by 1 − leverage takes that part in too.
        kept = (1 - self.leverages(controls, residuals)).astype(terms.dtype)
        return (self.sums(terms) / kept[:, None])[self.units]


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


@dataclass(frozen=True, eq=False)
class Crossed(Clusters):
    """Two sets of clusters, such as readers and words. Rows are independent only if they share neither.

    Folds and shuffles follow the first set. A variance is that of each set, less what both count (Cameron, Gelbach and
    Miller 2011), and no less than either set's own (MacKinnon, Nielsen and Webb 2024).
    """

    crossing: Indices = field(kw_only=True)
    """Each row's cluster in the second set."""

    has_independent_units: ClassVar[bool] = False

    @cached_property
    def _sets(self) -> list[Clusters]:
        """The first set, the second, and the cells in which they cross."""
        cells = self.units * (self.crossing.max() + 1) + self.crossing
        return [Clusters(self.rows, codes, self.fixed_effects) for codes in (self.units, self.crossing, cells)]

    def _two_way(self, variance: Callable[[Clusters], float]) -> float:
        first, second, cells = map(variance, self._sets)
        return max(first + second - cells, first, second)

    @property
    def fewest_units(self) -> int:
        return min(one.unit_count for one in self._sets)

    @property
    def arrays(self) -> tuple[np.ndarray | None, ...]:
        return self.crossing, *super().arrays

    def subset(self, rows: Indices) -> Self:
        return replace(super().subset(rows), crossing=self.crossing[rows])

    def variance(self, terms: Floats) -> float:
        return self._two_way(lambda one: one.variance(terms))

    def covariance(self, terms: Floats) -> Floats:
        first, second, cells = (one.covariance(terms) for one in self._sets)
        two_way = first + second - cells
        return two_way if np.linalg.eigvalsh(two_way)[0] > 0 else first + second

    def robust_variance(self, feature: Floats, errors: Floats, controls: Floats) -> float:
        return self._two_way(lambda one: one.robust_variance(feature, errors, controls))

    def _correlated_length(self, feature: Floats, errors: Floats, residuals: Floats, fitted_columns: int) -> float:
        first, second = (one._correlated_length(feature, errors, residuals, fitted_columns) for one in self._sets[:2])
        return first + second - float(feature @ feature)

    def inflations(self, errors: Floats, features: Floats) -> Floats:
        errors = errors - features @ np.linalg.lstsq(features, errors)[0]
        variances = np.array([self.variance(feature * errors) for feature in features.T])
        return variances / (np.mean(errors**2) * squared_lengths(features) + 1e-300)

    def related_sums(self, terms: Floats, controls: Floats, residuals: Floats) -> Floats:
        first, second, cells = (one.related_sums(terms, controls, residuals) for one in self._sets)
        return first + second - cells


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
        return float(feature @ feature) * max(kept * float(self.inflations(residuals, feature[:, None])[0]), 1)

    def inflations(self, errors: Floats, features: Floats) -> Floats:
        return bartlett_inflations(errors, features)

    def related_sums(self, terms: Floats, controls: Floats, residuals: Floats) -> Floats:
        sums = self.sums(terms)
        neighbours = np.roll(sums, 1, axis=0) + np.roll(sums, -1, axis=0)
        return super().related_sums(terms, controls, residuals) + neighbours[self.units]


def clustered(rows: int, clusters: Indices | None) -> Dependence:
    """Independent clusters, or independent rows where there are none."""
    return Independent(rows) if clusters is None else Clusters(rows, clusters)

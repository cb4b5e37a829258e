"""Fixed effects: categories whose levels are taken out by their means, so that they need no column each.

Least squares on what is left equals least squares with a column for every level (Frisch and Waugh 1933).
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from pmit_core.arrays import Floats, Indices, take

_FAINT = 1e-11
"""Each category's columns add up to the same constant, so the equations of several need a penalty to be solvable."""
_ROUNDING = 1e-10
"""A column that keeps less than this share of its sum of squares does not vary within the levels."""


@dataclass(frozen=True, eq=False)
class FixedEffects:
    """With no categories it is false, and changes nothing."""

    categories: tuple[Indices, ...] = ()
    """For each category, every row's level, numbered from 0 with none unused."""
    weights: Floats | None = None

    @classmethod
    def of(cls, *categories: Indices) -> Self:
        return cls(tuple(np.unique(codes, return_inverse=True)[1] for codes in categories))

    def __bool__(self) -> bool:
        return bool(self.categories)

    def __getstate__(self) -> dict[str, Any]:
        """SciPy cannot pickle a factorisation."""
        return {"categories": self.categories, "weights": self.weights}

    def subset(self, rows: Indices) -> Self:
        return self.of(*(codes[rows] for codes in self.categories)).weighted_by(take(self.weights, rows))

    def weighted_by(self, weights: Floats | None) -> Self:
        return self if weights is self.weights or not self else replace(self, weights=weights)

    @cached_property
    def count(self) -> int:
        """The degrees of freedom that the levels take, with the constant. Three categories may take fewer."""
        if not self:
            return 0
        redundant = connected_components(self._gram, directed=False)[0] if len(self.categories) > 1 else 0
        return int(self._gram.shape[0] - redundant)

    def remove(self, values: Floats) -> Floats:
        """The columns less their levels' means. With weights, each row comes and goes times the root of its weight."""
        if not self or not values.size:
            return values
        rest = values - self.indicators @ self._solve(self.indicators.T @ values)
        rest *= np.sum(rest**2, axis=0) > _ROUNDING * np.sum(np.square(values, dtype=np.float64), axis=0)
        return rest.astype(values.dtype, copy=False)

    def fit(self, values: Floats) -> Floats:
        """What the levels explain of one value in each row. For one category, that is each level's weighted mean."""
        if not self:
            return np.zeros_like(values)
        roots = 1.0 if self.weights is None else np.sqrt(self.weights)
        return values - self.remove(values * roots) / roots

    @cached_property
    def indicators(self) -> sparse.csr_array:
        """A weighted column of length 1 for each level."""
        rows, blocks = np.arange(len(self.categories[0])), []
        weights = np.ones(len(rows)) if self.weights is None else self.weights
        for codes in self.categories:
            blocks.append(sparse.csr_array((np.sqrt(weights / np.bincount(codes, weights)[codes]), (rows, codes))))
        return sparse.hstack(blocks, format="csr")

    @cached_property
    def _gram(self) -> sparse.csc_array:
        return sparse.csc_array(self.indicators.T @ self.indicators)

    @cached_property
    def _solve(self) -> Callable[[Floats], Floats]:
        if len(self.categories) == 1:  # Its columns are orthonormal.
            return np.asarray
        equations = sparse.csc_array(self._gram + _FAINT * sparse.eye_array(self._gram.shape[0]))
        return splu(equations, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0).solve


NO_FIXED_EFFECTS = FixedEffects()

"""The regressions behind an imputation, each drawn from its posterior."""

from dataclasses import dataclass

import numpy as np

from pmit_core.arrays import Floats, Indices
from pmit_core.inference.least_squares import WINSOR_LIMIT
from pmit_core.learners.fixed_effects import FixedEffects

_FAINT = 0.01
"""A penalty on standardised columns that only keeps copies of one another apart."""
_KNOTS = np.array([-1.0, 0.0, 1.0])
"""The curves bend at the mean and one standard deviation to each side, where most rows lie."""
_MOST_PAIRED = 12
"""Only the most correlated inputs get products, whose number grows with the square of this."""
_PENALTIES = np.logspace(-2, 4, 13)
"""They run from hardly any shrinkage to none of the terms being left."""
_LEAST_SCALE = 0.3
"""A fitted scale can reach zero, so a row's errors are taken to be at least this share of the usual ones."""


def draw_slopes(x: Floats, y: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """Least squares for each column of y: the estimate, and a draw around it."""
    root = np.linalg.inv(np.linalg.cholesky(x.T @ x + _FAINT * np.eye(x.shape[1]))).T
    best = root @ (root.T @ (x.T @ y))
    scale = np.sqrt(np.sum((y - x @ best) ** 2, axis=0) / rng.chisquare(max(len(x) - x.shape[1], 1)))
    return best, best + root @ rng.standard_normal(best.shape) * scale


@dataclass(frozen=True, eq=False)
class FlexibleModel:
    """A column is normal, about lines, curves and products of the inputs. Its scale follows lines in them."""

    column: int
    inputs: Indices
    centres: Floats
    """Each row's intercept, which holds any fixed effects."""
    lines: Floats
    curves: Floats
    """By input and knot."""
    products: Floats
    """Symmetric, by two inputs."""
    scale: Floats
    """The usual one, and its slopes."""

    @classmethod
    def draw(
        cls, table: Floats, inputs: Indices, column: int, fixed_effects: FixedEffects, rng: np.random.Generator
    ) -> "FlexibleModel":
        x, y, rows = table[:, inputs], fixed_effects.remove(table[:, column]), len(table)
        lines = np.column_stack([np.ones(rows), x])
        paired = np.sort(np.argsort(-np.abs(y @ x), kind="stable")[:_MOST_PAIRED])
        first, second = (paired[side] for side in np.triu_indices(len(paired), 1))
        bounded = _bounded(x)
        groups = [_curves(x).reshape(rows, -1), bounded[:, first] * bounded[:, second]]
        terms = np.hstack([lines, *groups])
        design = np.column_stack([terms[:, 0], fixed_effects.remove(terms[:, 1:])])
        gram, moments = design.T @ design, design.T @ y
        penalties = _penalties(gram, moments, y, [lines.shape[1], *(group.shape[1] for group in groups)])

        root = np.linalg.inv(np.linalg.cholesky(gram + np.diag(penalties))).T
        best = root @ (root.T @ moments)
        df = max(rows - lines.shape[1] - fixed_effects.count, 1)
        spread = np.sqrt(max(y @ y - best @ moments, 1e-9) / rng.chisquare(df))
        drawn = best + spread * root @ rng.standard_normal(len(best))
        centre, slopes, curves, pairs = np.split(drawn, np.cumsum([1, x.shape[1], groups[0].shape[1]]))
        products = np.zeros((x.shape[1], x.shape[1]))
        products[first, second] = products[second, first] = pairs / 2
        sizes = np.abs(y - design @ drawn)
        scale = _shrunk_slopes(x, sizes / sizes.mean() - 1)
        centres = np.full(rows, centre[0])
        if fixed_effects:  # The level means of fresh noise make this a draw of the fixed effects.
            left = table[:, column] - terms @ drawn + spread * rng.standard_normal(rows)
            centres += left - fixed_effects.remove(left)
        return cls(column, inputs, centres, slopes, curves.reshape(x.shape[1], -1), products, spread * np.r_[1, scale])

    def log_likelihoods(self, table: Floats, missing: np.ndarray, columns: Indices, candidates: Floats) -> Floats:
        """Each missing row's log likelihood, with each of its candidates in the place of one variable's columns."""
        rows = table[missing]
        x, own = rows[:, self.inputs], np.searchsorted(self.inputs, columns)
        x[:, own] = 0
        bounded = _bounded(x)
        tilt = bounded @ self.products
        rest = self.centres[missing] + x @ self.lines + np.einsum("ijk,jk->i", _curves(x), self.curves)
        rest += np.sum(tilt * bounded, axis=1) - np.sum(_curves(np.zeros(len(own))) * self.curves[own])
        bounded = _bounded(candidates)
        means = rest[:, None] + candidates @ self.lines[own]
        means += np.einsum("icjk,jk->ic", _curves(candidates), self.curves[own])
        means += np.sum(bounded * (2 * tilt[:, None, own] + bounded @ self.products[np.ix_(own, own)]), axis=2)
        usual, slopes = self.scale[0], self.scale[1:]
        scales = np.maximum(usual + (x @ slopes)[:, None] + candidates @ slopes[own], _LEAST_SCALE * usual)
        return -(((rows[:, self.column, None] - means) / scales) ** 2) / 2 - np.log(scales)


def _bounded(x: Floats) -> Floats:
    return np.clip(x, -WINSOR_LIMIT, WINSOR_LIMIT)


def _curves(x: Floats) -> Floats:
    """A rounded hinge at each knot, along a new last axis."""
    return 2 * np.sqrt((x[..., None] - _KNOTS) ** 2 + 0.25)


def _penalties(gram: Floats, moments: Floats, y: Floats, sizes: list[int]) -> Floats:
    """The lines get a faint penalty. The curves, and then the products, get the one under which y is most likely."""
    groups = np.repeat(np.arange(len(sizes)), sizes)
    penalties = np.where(groups == 0, _FAINT, np.inf)
    for group in np.flatnonzero(sizes)[1:]:
        done, own = groups < group, groups == group
        links = np.linalg.solve(
            gram[np.ix_(done, done)] + np.diag(penalties[done]), np.c_[gram[done][:, own], moments[done]]
        )
        spectrum, axes = np.linalg.eigh(gram[np.ix_(own, own)] - gram[own][:, done] @ links[:, :-1])
        scores, spectrum = axes.T @ (moments[own] - gram[own][:, done] @ links[:, -1]), np.maximum(spectrum, 0)
        left = y @ y - moments[done] @ links[:, -1] - scores**2 @ (1 / (spectrum[:, None] + _PENALTIES))
        costs = max(len(y) - sizes[0], 1) * np.log(np.maximum(left, 1e-9))
        penalties[own] = _PENALTIES[np.argmin(costs + np.log1p(spectrum[:, None] / _PENALTIES).sum(axis=0))]
    return penalties


def _shrunk_slopes(x: Floats, y: Floats) -> Floats:
    """James and Stein's: least squares, shrunk by as much as chance would explain."""
    slopes = np.linalg.solve(x.T @ x + _FAINT * np.eye(x.shape[1]), x.T @ y)
    explained = float(np.sum((x @ slopes) ** 2)) + 1e-30
    return slopes * max(1 - x.shape[1] * y.var() / explained, 0)

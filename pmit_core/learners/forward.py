"""Forward selection of lines, curves, steps and products, refitted without shrinkage.

A term enters when its gain exceeds its penalty, as in an extended BIC. Shrinkage would leave a part of every
control's effect in the residuals.
"""

from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property

import numpy as np

from pmit_core.arrays import Floats, Indices, unit_sums
from pmit_core.learners.base import is_large
from pmit_core.learners.curves import LINE, SHAPES, expand, quantile_knots
from pmit_core.learners.fixed_effects import FixedEffects
from pmit_core.learners.penalties import KEPT_AT, TermKind, index_penalty, penalty

MOST_TERMS = 40
_MOST_PARENTS = 8


class Tier(IntEnum):
    """Kinds of term, each a wider search than the one before."""

    LINES = 0
    CURVES = 1
    PRODUCTS = 2


@dataclass(frozen=True)
class Term:
    values: Floats
    columns: frozenset[int]
    penalty: float
    tier: Tier


class ForwardSearch:
    """The search space of one problem, shared by the fits on its inner folds.

    `x` holds the training rows and then the rows to predict; `y` covers the training rows alone.
    `searched_columns` is the width before any screening, which sets the penalty of a term. A term is made from the
    columns as they are, and any fixed effects are then taken out of it.
    """

    def __init__(
        self,
        x: Floats,
        y: Floats,
        searched_columns: int,
        tier: Tier,
        clusters: Indices | None,
        fixed_effects: FixedEffects,
        rows: Indices | slice,
    ) -> None:
        self.x, self.y, self.width, self.tier = x, y, searched_columns, tier
        self.rows, self.fixed_effects, self.is_large = rows, fixed_effects, is_large(len(y), clusters)
        self.search_effects = fixed_effects if isinstance(rows, slice) else fixed_effects.subset(rows)
        self.search_x, self.search_y = x[self.rows], self.search_effects.remove(y[self.rows])
        self.knots = quantile_knots(self.search_x)
        self.shapes = 1 if tier == Tier.LINES else len(SHAPES)
        # Every shape of a column with two values is its line again.
        low, high = self.search_x.min(axis=0), self.search_x.max(axis=0)
        bends = np.flatnonzero(((self.search_x > low) & (self.search_x < high)).any(axis=0))
        self.entries = np.append(np.arange(x.shape[1]), x.shape[1] * np.arange(1, self.shapes)[:, None] + bends)
        self.dictionary = expand(self.search_x, self.knots, SHAPES[:1])
        if self.shapes > 1:
            curves = expand(self.search_x[:, bends], self.knots[:, bends], SHAPES[1:])
            self.dictionary = np.concatenate([self.dictionary, curves])
        means = self.dictionary.mean(axis=1)
        self.dictionary -= means[:, None]
        self.centres = self.by_entry(means)
        self.lines = self.dictionary[: x.shape[1]].copy()
        self.dictionary = np.ascontiguousarray(self.search_effects.remove(self.dictionary.T).T)
        self.squares = self.dictionary**2
        self._orders: dict[int, Indices] = {}
        self.clusters = None if clusters is None else clusters[self.rows]
        self.clumping = _clumping(self.search_x, self.clusters)

    def narrow_to(self, tier: Tier) -> None:
        self.tier = tier
        if tier == Tier.LINES:
            lines = slice(self.x.shape[1])
            self.dictionary, self.squares = self.dictionary[lines], self.squares[lines]
            self.shapes, self.entries = 1, self.entries[lines]

    def by_entry(self, values: Floats) -> Floats:
        """Values of the dictionary's rows, along the last axis, at s·p + j for shape s of column j. The rest are 0."""
        if values.shape[-1] == (count := self.shapes * self.x.shape[1]):
            return values
        spread = np.zeros((*values.shape[:-1], count), values.dtype)
        spread[..., self.entries] = values
        return spread

    def order(self, column: int) -> Indices:
        if column not in self._orders:
            self._orders[column] = np.argsort(self.search_x[:, column], kind="stable")
        return self._orders[column]

    def choose(self, used: np.ndarray) -> list[Term]:
        return _Selection(self, used[self.rows]).run()

    def design(self, terms: list[Term]) -> Floats:
        design = design_of(terms, len(self.x))
        design[:, 1:] = self.fixed_effects.remove(design[:, 1:])
        return design

    def fit(self, used: np.ndarray) -> tuple[Floats, list[Term]]:
        """Predictions for every row of x from the training rows marked `used`, and the chosen terms."""
        terms, rows = self.choose(used), np.flatnonzero(used)
        design = self.design(terms)
        seen, y = design[rows], self.y[rows].astype(np.float64)
        gram, moments, total = seen.T @ seen, seen.T @ y, y @ y
        gram[np.diag_indices_from(gram)] *= 1 + 1e-12
        kept = list(range(len(gram)))
        while True:
            inverse = np.linalg.inv(gram[kept][:, kept])
            slopes = inverse @ moments[kept]
            error = max(float(total - slopes @ moments[kept]), 1e-12 * float(total), 1e-30)
            # A term that later ones made redundant leaves.
            worth = len(rows) * np.log1p(slopes**2 / np.abs(inverse.diagonal()) / error)
            surplus = [float(worth[at]) - terms[index - 1].penalty * KEPT_AT for at, index in enumerate(kept) if index]
            if min(surplus, default=0.0) >= 0:
                return design[:, kept] @ slopes, [terms[index - 1] for index in kept[1:]]
            del kept[1 + int(np.argmin(surplus))]

    def entry(self, index: int) -> tuple[Floats, int]:
        """A dictionary entry's values on every row, and its column."""
        shape, column = divmod(index, self.x.shape[1])
        return SHAPES[shape](self.x[:, column], self.knots[:, column]) - self.centres[index], column


def design_of(terms: list[Term], rows: int) -> Floats:
    return np.array([np.ones(rows), *(term.values for term in terms)]).T


def _clumping(values: Floats, clusters: Indices | None) -> Floats:
    """How far clustering inflates the variance of each column's sum, less 1: up to the cluster size less 1."""
    if clusters is None:
        return np.zeros(values.shape[1:])
    return np.maximum((unit_sums(values, clusters) ** 2).sum(axis=0) / ((values**2).sum(axis=0) + 1e-30) - 1, 0)


class _Selection:
    """One greedy pass. Rows outside the fit are zero in every vector, so the dictionary is never copied."""

    def __init__(self, space: ForwardSearch, used: np.ndarray) -> None:
        self.space, self.count = space, int(used.sum())
        self.weights = used.astype(np.float32)
        self.terms: list[Term] = []
        self._may_try_index = True
        self.active = np.zeros(space.x.shape[1], dtype=bool)
        self._directions = np.empty((MOST_TERMS + 1, len(used)))
        self.basis = self._directions[:0]
        self._factors: dict[int, tuple[Floats, Floats, Floats]] = {}
        self.residuals = (space.search_y * self.weights).astype(np.float64)
        self.norms = space.by_entry(space.squares @ self.weights).astype(np.float64)
        self.least_norms = 1e-4 * self.norms + 1e-9
        self.overlaps = space.by_entry(space.dictionary @ self.residuals.astype(np.float32)).astype(np.float64)
        self._absorb(self.weights / np.sqrt(np.float64(self.count)))

    def run(self) -> list[Term]:
        while len(self.terms) < min(MOST_TERMS, self.count // 5) and self.error > 1e-10 * self.count:
            offers = [self._assess(term) for term in self._additive_terms()]
            stuck = max(offer[0] for offer in offers) <= 0
            if self.space.tier == Tier.PRODUCTS and (stuck or len(self.terms) % 4 == 3):
                offers += [self._assess(term) for term in self._product_terms()]
            surplus, direction, term = max(offers, key=lambda offer: offer[0])
            if surplus <= 0:
                break
            self._absorb(direction)
            self.terms.append(term)
            self.active[list(term.columns)] = True
        return self.terms

    def _absorb(self, direction: Floats) -> None:
        shadow = self.space.by_entry(self.space.dictionary @ direction.astype(np.float32))
        step = direction @ self.residuals
        self.norms -= shadow**2
        self.overlaps -= step * shadow
        self.residuals -= step * direction
        self.error = float(self.residuals @ self.residuals)
        self._directions[len(self.basis)] = direction
        self.basis = self._directions[: len(self.basis) + 1]
        # Clustered rows overstate a term's gain by its column's design effect (Moulton 1986).
        self.design_effects = 1 + self.space.clumping
        if (clusters := self.space.clusters) is not None:
            ceiling = max(float(_clumping(self.weights, clusters)), 1e-9)
            self.design_effects = 1 + self.space.clumping * _clumping(self.residuals, clusters) / ceiling
        # So do fixed effects, by the share of the rows that their levels use up.
        self.design_effects /= max(1 - self.space.search_effects.count / len(self.weights), 1e-3)

    def _gain(self, explained: Floats) -> Floats:
        return -self.count * np.log1p(-np.minimum(explained / self.error, 1 - 1e-12))

    def _assess(self, term: Term) -> tuple[float, Floats, Term]:
        """The term's exact gain less its penalty, and its unit direction beyond the terms already chosen."""
        values = (self.space.search_effects.remove(term.values[self.space.rows]) * self.weights).astype(np.float64)
        direction = values - (self.basis @ values) @ self.basis
        norm = direction @ direction
        if norm <= 1e-6 * (values @ values):
            return -1.0, direction, term
        direction /= np.sqrt(norm)
        gain = self._gain((direction @ self.residuals) ** 2) / self.design_effects[list(term.columns)].min()
        return float(gain) - term.penalty, direction, term

    def _penalties(self, kind: TermKind, factors: int = 1) -> Floats:
        """Of each dictionary entry, where a line is of this kind. Refining a column in use is a smaller search."""
        penalties = np.empty((len(self.norms) // len(self.active), len(self.active)))
        penalties[:] = penalty(kind, factors * self.space.width)
        penalties[:, self.active] = penalty(kind, factors * int(self.active.sum()))
        penalties[LINE + 1 :] += penalty("curve", 1) - penalty("line", 1)
        return penalties.ravel()

    def _additive_terms(self) -> list[Term]:
        explained = np.where(self.norms > self.least_norms, self.overlaps**2 / np.maximum(self.norms, 1e-9), 0)
        penalties = self._penalties("line")
        gains = self._gain(explained).reshape(-1, len(self.active)) / self.design_effects
        best = int(np.argmax(gains.ravel() - penalties))
        values, column = self.space.entry(best)
        term = Term(
            values, frozenset([column]), penalties[best], Tier.LINES if best < len(self.active) else Tier.CURVES
        )
        if term.tier == Tier.LINES:
            return [term]
        return [term, self._best_step(column, term.penalty + penalty("step", 1) - penalty("curve", 1))]

    def _best_step(self, column: int, entry: float) -> Term:
        """The best step at any threshold: the dictionary's few knots would blur a true jump."""
        rows = self.space.order(column)
        rows = rows[self.weights[rows] > 0]
        ordered, sums = self.space.search_x[rows, column], self.basis.take(rows, axis=1).cumsum(axis=1)
        norms = np.arange(1, len(rows) + 1) - np.einsum("ij,ij->j", sums, sums)
        explained = np.cumsum(self.residuals[rows]) ** 2 / np.maximum(norms, 0.1)
        explained = np.where(ordered[:-1] < ordered[1:], explained[:-1], 0)
        explained[:4] = explained[-4:] = 0
        cut = int(np.argmax(explained))
        values = self.space.x[:, column] > (ordered[cut] + ordered[cut + 1]) / 2
        return Term(values.astype(np.float32), frozenset([column]), entry, Tier.CURVES)

    def _product_terms(self) -> list[Term]:
        """The best product of two columns, and the best of a chosen term with a dictionary entry."""
        space, width = self.space, len(self.active)
        residuals = self.residuals.astype(np.float32)
        explained = ((space.lines * residuals) @ space.lines.T) ** 2 / self._product_norms
        np.fill_diagonal(explained, 0)
        first, second = divmod(int(np.argmax(explained)), width)
        values = space.entry(first)[0] * space.entry(second)[0]
        offers = [Term(values, frozenset([first, second]), penalty("product", space.width**2 / 2), Tier.PRODUCTS)]
        # Many small products that add up to more than chance are the mark of a curve along a diagonal.
        is_diffuse = 2 < width < self.count / 2.5 and explained.mean() * self.count / self.error > 1 + 8 / width
        if is_diffuse and self._may_try_index:
            offers.append(self._squared_index())
            # Many rows pass that mark at every step, and the search is dear, so they get only one try.
            self._may_try_index = not space.is_large

        parents = [term for term in self.terms if len(term.columns) < 3][:_MOST_PARENTS]
        if parents:
            centres, factors, norms = zip(*map(self._as_factor, range(len(parents)), parents), strict=True)
            explained = space.by_entry((np.array(factors) * residuals) @ space.dictionary.T) ** 2 / np.array(norms)
            penalties = self._penalties("product with a term", len(parents))
            parent, best = divmod(int(np.argmax(self.count * explained / self.error - penalties)), len(penalties))
            factor, column = space.entry(best)
            columns = parents[parent].columns | {column}
            offers.append(
                Term((parents[parent].values - centres[parent]) * factor, columns, penalties[best], Tier.PRODUCTS)
            )
        return offers

    @cached_property
    def _product_norms(self) -> Floats:
        squares = self.space.lines**2
        return (squares * self.weights) @ squares.T + 1e-6

    def _as_factor(self, number: int, term: Term) -> tuple[Floats, Floats, Floats]:
        """Its mean, its centred values, and the squared norms of their products with the dictionary's entries."""
        if number not in self._factors:
            values = term.values[self.space.rows].astype(np.float32)
            centre = values @ self.weights / self.count
            values = (values - centre) * self.weights
            self._factors[number] = centre, values, self.space.by_entry(self.space.squares @ values**2) + 1e-6
        return self._factors[number]

    def _squared_index(self) -> Term:
        """The best (v·x)²: the principal Hessian direction (Li 1992), polished by damped Gauss-Newton steps."""
        width = len(self.active)
        x: Floats = self.space.lines * self.weights.astype(np.float64)
        curvatures, axes = np.linalg.eigh((x * self.residuals) @ x.T)
        slopes: Floats = axes[:, np.argmax(np.abs(curvatures))]
        for _ in range(6):
            jacobian = x * (2 * slopes @ x)
            along_basis = jacobian @ self.basis.T
            square = (slopes @ jacobian - (slopes @ along_basis) @ self.basis) / 2
            scale = (square @ self.residuals) / (square @ square + 1e-12)
            errors = self.residuals - scale * square
            gram = scale**2 * (jacobian @ jacobian.T - along_basis @ along_basis.T)
            gram[np.diag_indices(width)] += width * (errors @ errors) / self.count + 1e-9
            slopes += np.linalg.solve(gram, scale * (jacobian @ errors))
            slopes /= np.linalg.norm(slopes)
        values = ((self.space.x - self.space.centres[:width]) @ slopes) ** 2
        columns = frozenset(np.flatnonzero(slopes**2 > 0.5 / width).tolist())
        return Term(values, columns, index_penalty(width), Tier.PRODUCTS)

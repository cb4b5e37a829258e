"""Forward selection of lines, curves, steps and products, refitted without shrinkage.

A term enters when its gain exceeds its penalty, as in an extended BIC. Shrinkage would leave a part of every
control's effect in the residuals.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import IntEnum

import numpy as np

from pmit_core.arrays import Floats, Indices, unit_sums
from pmit_core.learners.curves import LINE, SHAPES, clip_to_seen, expand, quantile_knots
from pmit_core.learners.fixed_effects import NO_FIXED_EFFECTS, FixedEffects
from pmit_core.learners.penalties import KEPT_AT, TermKind, index_penalty, penalty
from pmit_core.learners.screening import strongest_columns

SEARCHED_COLUMNS = 200
MOST_TERMS = 40
_MOST_PARENTS = 8
_SEARCH_ROWS = 20_000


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


def select_terms(
    x: Floats,
    y: Floats,
    used: np.ndarray,
    clusters: Indices | None,
    tier: Tier,
    screen: bool,
    fixed_effects: FixedEffects = NO_FIXED_EFFECTS,
    refit: Callable[[Floats, np.ndarray], Floats] | None = None,
) -> tuple[Floats, Indices, int]:
    """The fit on each mask of rows; then the last one's columns, and its number of nonlinear terms.

    With `screen`, each fit on wide data searches only the columns with the highest distance correlation. `refit` takes
    the place of least squares: it is given a constant and the chosen terms as columns, and the mask.
    """
    screens = screen and x.shape[1] > SEARCHED_COLUMNS

    def space(rows: np.ndarray, tier: Tier) -> tuple[ForwardSearch, Indices]:
        searched: Indices = np.arange(x.shape[1])
        if screens:
            searched = strongest_columns(x[: len(y)][rows], y[rows], SEARCHED_COLUMNS)
        return ForwardSearch(x[:, searched], y, x.shape[1], tier, clusters, fixed_effects), searched

    search, searched = space(used[-1], tier)
    on_all, terms = search.fit(used[-1])
    # The folds stand in for the fit on all rows, so they need not search kinds of term that it passed over.
    search.narrow_to(max((term.tier for term in terms), default=Tier.LINES))
    found = [(space(rows, search.tier)[0] if screens else search).fit(rows) for rows in used[:-1]] + [(on_all, terms)]
    if refit:
        fits = np.array([refit(_design(own, len(x)), rows) for (_, own), rows in zip(found, used, strict=True)])
    else:
        fits = clip_to_seen(np.array([fit for fit, _ in found]), y)
    active = searched[sorted({column for term in terms for column in term.columns})]
    return fits, active, sum(term.tier > Tier.LINES for term in terms)


def chosen_terms(
    x: Floats, y: Floats, clusters: Indices | None, fixed_effects: FixedEffects = NO_FIXED_EFFECTS
) -> list[Term]:
    """Those of the fit on all rows."""
    searched = strongest_columns(x, y, SEARCHED_COLUMNS)
    search = ForwardSearch(x[:, searched], y, x.shape[1], Tier.PRODUCTS, clusters, fixed_effects)
    _, terms = search.fit(np.ones(len(y), dtype=bool))
    return [replace(term, columns=frozenset(searched[list(term.columns)].tolist())) for term in terms]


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
    ) -> None:
        self.x, self.y, self.width, self.tier = x, y, searched_columns, tier
        self.rows: Indices | slice = slice(len(y))
        self.fixed_effects = self.search_effects = fixed_effects
        if len(y) > _SEARCH_ROWS:
            self.rows = np.linspace(0, len(y) - 1, _SEARCH_ROWS).astype(int)
            self.search_effects = fixed_effects.subset(self.rows)
        self.search_x, self.search_y = x[self.rows], self.search_effects.remove(y[self.rows])
        self.knots = quantile_knots(self.search_x)
        self.dictionary = expand(self.search_x, self.knots, SHAPES[:1] if tier == Tier.LINES else SHAPES)
        self.centres = self.dictionary.mean(axis=1)
        self.dictionary -= self.centres[:, None]
        self.lines = self.dictionary[: x.shape[1]].copy()
        self.dictionary = np.ascontiguousarray(self.search_effects.remove(self.dictionary.T).T)
        self.squares = self.dictionary**2
        self.clusters = None if clusters is None else clusters[self.rows]
        self.clumping = _clumping(self.search_x, self.clusters)

    def narrow_to(self, tier: Tier) -> None:
        self.tier = tier
        if tier == Tier.LINES:
            self.dictionary, self.squares = self.dictionary[: self.x.shape[1]], self.squares[: self.x.shape[1]]

    def fit(self, used: np.ndarray) -> tuple[Floats, list[Term]]:
        """Predictions for every row of x from the training rows marked `used`, and the chosen terms."""
        terms = _Selection(self, used[self.rows]).run()
        rows = np.flatnonzero(used)
        design = _design(terms, len(self.x))
        design[:, 1:] = self.fixed_effects.remove(design[:, 1:])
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


def _design(terms: list[Term], rows: int) -> Floats:
    return np.column_stack([np.ones(rows), *(term.values for term in terms)])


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
        self.active = np.zeros(space.x.shape[1], dtype=bool)
        self.basis = np.zeros((0, len(used)))
        self.residuals = (space.search_y * self.weights).astype(np.float64)
        self.norms = (space.squares @ self.weights).astype(np.float64)
        self.least_norms = 1e-4 * self.norms + 1e-9
        self.overlaps = (space.dictionary @ self.residuals.astype(np.float32)).astype(np.float64)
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
        shadow = self.space.dictionary @ direction.astype(np.float32)
        step = direction @ self.residuals
        self.norms -= shadow**2
        self.overlaps -= step * shadow
        self.residuals -= step * direction
        self.error = float(self.residuals @ self.residuals)
        self.basis = np.vstack([self.basis, direction])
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
        rows = np.flatnonzero(self.weights)
        rows = rows[np.argsort(self.space.search_x[rows, column], kind="stable")]
        ordered = self.space.search_x[rows, column]
        norms = np.arange(1, len(rows) + 1) - (np.cumsum(self.basis[:, rows], axis=1) ** 2).sum(axis=0)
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
        lines, squares = space.lines, space.lines**2
        explained = ((lines * residuals) @ lines.T) ** 2 / ((squares * self.weights) @ squares.T + 1e-6)
        np.fill_diagonal(explained, 0)
        first, second = divmod(int(np.argmax(explained)), width)
        values = space.entry(first)[0] * space.entry(second)[0]
        offers = [Term(values, frozenset([first, second]), penalty("product", space.width**2 / 2), Tier.PRODUCTS)]
        # Many small products that add up to more than chance are the mark of a curve along a diagonal.
        if 2 < width < self.count / 2.5 and explained.mean() * self.count / self.error > 1 + 8 / width:
            offers.append(self._squared_index())

        parents = [term for term in self.terms if len(term.columns) < 3][:_MOST_PARENTS]
        if parents:
            factors = np.array([term.values[space.rows] for term in parents], dtype=np.float32)
            centres = factors @ self.weights / self.count
            factors = (factors - centres[:, None]) * self.weights
            explained = np.array(
                [(space.dictionary @ (row * residuals)) ** 2 / (space.squares @ row**2 + 1e-6) for row in factors]
            )
            penalties = self._penalties("product with a term", len(parents))
            parent, best = divmod(int(np.argmax(self.count * explained / self.error - penalties)), len(penalties))
            factor, column = space.entry(best)
            columns = parents[parent].columns | {column}
            offers.append(
                Term((parents[parent].values - centres[parent]) * factor, columns, penalties[best], Tier.PRODUCTS)
            )
        return offers

    def _squared_index(self) -> Term:
        """The best (v·x)²: the principal Hessian direction (Li 1992), polished by damped Gauss-Newton steps."""
        width = len(self.active)
        x: Floats = self.space.lines * self.weights.astype(np.float64)
        curvatures, axes = np.linalg.eigh((x * self.residuals) @ x.T)
        slopes: Floats = axes[:, np.argmax(np.abs(curvatures))]
        for _ in range(6):
            jacobian = 2 * x * (slopes @ x)
            jacobian -= (jacobian @ self.basis.T) @ self.basis
            square = slopes @ jacobian / 2
            scale = (square @ self.residuals) / (square @ square + 1e-12)
            errors, gram = self.residuals - scale * square, scale**2 * jacobian @ jacobian.T
            gram[np.diag_indices(width)] += width * (errors @ errors) / self.count + 1e-9
            slopes += np.linalg.solve(gram, scale * jacobian @ errors)
            slopes /= np.linalg.norm(slopes)
        values = ((self.space.x - self.space.centres[:width]) @ slopes) ** 2
        columns = frozenset(np.flatnonzero(slopes**2 > 0.5 / width).tolist())
        return Term(values, columns, index_penalty(width), Tier.PRODUCTS)

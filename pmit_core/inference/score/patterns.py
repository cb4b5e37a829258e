"""The shapes in W that are searched, and the best of each kind for given residuals."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import chdtrc

from pmit_core.arrays import Floats, Indices, midranks
from pmit_core.inference.least_squares import WINSOR_LIMIT, weighted
from pmit_core.inference.score import index
from pmit_core.inference.score.curves import DEGREES, bendable_columns, curve_bases
from pmit_core.inference.score.null_law import NullLaw
from pmit_core.inference.score.t_statistic import ScoreTests, joint_t

_PAIRED_COLUMNS = 300
"""Products are searched among at most this many columns of W and of Z, since the time grows with its square."""
_BLOCK_CELLS = 200_000
"""Curves are made for this many cells of W at a time, which bounds the memory."""

Outcomes = Sequence[ScoreTests]
"""The residuals of each outcome column."""


@dataclass(frozen=True, eq=False)
class Pattern:
    kind: str
    values: Floats
    """One for each row, with the controls projected out."""
    law: NullLaw
    """Its law if its kind had the whole level."""
    outcome: int | None = None
    """A pattern that is fitted is fitted to each outcome column apart, and this is the best of them."""
    columns: tuple[int, ...] = ()
    """The two columns of a product, counted through W and then Z."""

    def t_statistic(self, outcomes: Outcomes, values: Floats) -> float:
        """The t statistic of its values, or of an altered copy of them."""
        return joint_t(outcomes if self.outcome is None else [outcomes[self.outcome]], values, self.kind == "ranks")


def cross_fitted_pattern(kind: str, outcomes: Outcomes, fits: Sequence[Floats], dimensions: float) -> Pattern:
    """The best of the outcome columns' `fits`, in which each row's value was fitted to other rows."""
    law = NullLaw(outcomes[0].df, searched=len(fits), dimensions=dimensions, cross_fitted=True)
    return _strongest([Pattern(kind, values, law, at) for at, values in enumerate(fits)], outcomes)


def is_group(w: Floats) -> bool:
    """Whether W is more than one number, or one category's indicators."""
    return w.shape[1] > 1 and bool(np.any((w > w.min(axis=0)).sum(axis=1) > 1) or bendable_columns(w).any())


def straight_patterns(searches: Sequence[Outcomes], w: Floats) -> Iterator[list[Pattern]]:
    """For each kind of straight line, the best pattern of every search. W arrives standardised.

    All searches have the same controls, so each kind's features are made once.
    """
    own = searches[0][0].project(w)
    yield [_best_column("line", outcomes, own, w.shape[1]) for outcomes in searches]
    if w.shape[1] > 1:
        yield _all_columns("many lines", searches, own)


def curved_patterns(searches: Sequence[Outcomes], z: Floats, w: Floats) -> Iterator[list[Pattern]]:
    """The same for the ranks, the curves and the products, as far as a W and a Z like these allow them."""
    width, tests, numbers = w.shape[1], searches[0][0], w[:, bendable_columns(w)]
    if count := numbers.shape[1]:
        ranks = tests.project(midranks(numbers) - 0.5)
        yield [_best_column("ranks", outcomes, ranks, count) for outcomes in searches]
        yield from _curves(searches, numbers)
    if width + z.shape[1] > 1:
        own = tests.unweighted(tests.project(w))
        factors = own / np.maximum(own.std(axis=0), 1e-6), z
        own, partners = (np.clip(part, -WINSOR_LIMIT, WINSOR_LIMIT) for part in factors)
        yield [_best_product(outcomes, own, partners) for outcomes in searches]


def index_patterns(searches: Sequence[Outcomes], residuals: Floats, w: Floats, folds: Indices) -> list[Pattern]:
    """The direction is sought in each search's `residuals` before projection, which would mix the rows' values."""
    tests, x = searches[0][0], index.coordinates(w)
    fits = (
        [tests.project(index.bend_along_index(x, weighted(one, tests.weights), folds)) for one in each]
        for each in residuals
    )
    return [cross_fitted_pattern("index", *pair, index.DIMENSIONS) for pair in zip(searches, fits, strict=True)]


def _best_column(kind: str, outcomes: Outcomes, features: Floats, searched: int) -> Pattern:
    """A quick score shortlists two columns, and the full test picks among them."""
    scores = np.sum([tests.squared_scores(features) for tests in outcomes], axis=0)
    law = NullLaw(outcomes[0].df, searched=searched)
    return _strongest([Pattern(kind, features[:, at].copy(), law) for at in np.argsort(-scores)[:2]], outcomes)


def _strongest(patterns: list[Pattern], outcomes: Outcomes) -> Pattern:
    if len(patterns) == 1:
        return patterns[0]
    return min(patterns, key=lambda one: one.law.pvalue_alone(one.t_statistic(outcomes, one.values)))


def _all_columns(kind: str, searches: Sequence[Outcomes], features: Floats) -> list[Pattern]:
    """A pattern fitted from all the features at once, which suits an effect that is spread thinly over them."""
    features = features / np.float32(np.linalg.norm(features) + 1e-20)
    gram = features.T @ features if features.shape[1] < len(features) else features @ features.T
    dimensions = 1 / max(float(np.sum(gram**2)), 1 / len(gram))
    fits = [[tests.beyond_controls(tests.fitted_to_others(features)) for tests in outcomes] for outcomes in searches]
    return [cross_fitted_pattern(kind, *pair, dimensions) for pair in zip(searches, fits, strict=True)]


def _curves(searches: Sequence[Outcomes], numbers: Floats) -> Iterator[list[Pattern]]:
    """The best curve in any one column, and then a bend in all of them at once."""
    count, shortlists, bends = numbers.shape[1], [list[Pattern]() for _ in searches], []
    for block in np.array_split(numbers, min(count, 1 + numbers.size // _BLOCK_CELLS), axis=1):
        bases = curve_bases(searches[0][0], block)
        bends.append(bases[:, :, 1].T.astype(np.float32))
        for outcomes, shortlist in zip(searches, shortlists, strict=True):
            shortlist.append(_best_curve(outcomes, bases, count))
    yield [_strongest(*pair) for pair in zip(shortlists, searches, strict=True)]
    if count > 1:
        yield _all_columns("many bends", searches, np.hstack(bends))


def _best_curve(outcomes: Outcomes, bases: Floats, columns: int) -> Pattern:
    """The least-squares fit in the best space. Their classical tests shortlist a few, and the full test picks."""
    ends, searched = np.array(DEGREES) - 1, columns * len(DEGREES) * len(outcomes)
    slopes = np.array([tests.residuals / (tests.residuals.std() + 1e-150) @ bases for tests in outcomes])
    dimensions = np.maximum(np.cumsum(slopes.any(axis=0), axis=1)[:, ends], 1)
    pvalues, shortlist = chdtrc(dimensions, np.cumsum(slopes**2, axis=2)[..., ends]), []
    for at in np.argsort(pvalues, axis=None, kind="stable")[: len(DEGREES)]:
        outcome, column, space = map(int, np.unravel_index(at, pvalues.shape))
        values = bases[column, :, : DEGREES[space]] @ slopes[outcome, column, : DEGREES[space]]
        law = NullLaw(outcomes[0].df, searched=searched, dimensions=float(dimensions[column, space]))
        shortlist.append(Pattern("curve", values, law, outcome))
    return _strongest(shortlist, outcomes)


def _best_product(outcomes: Outcomes, w: Floats, z: Floats) -> Pattern:
    """The best product of a column of W with another column of W or Z."""
    residuals = np.array([weighted(tests.residuals, tests.weights) for tests in outcomes], dtype=np.float32)
    searched = w.shape[1] * (w.shape[1] - 1) // 2 + w.shape[1] * z.shape[1]
    squares = np.sum(residuals**2, axis=0)
    of_w, of_z = _most_tied_to_spread(w, squares), _most_tied_to_spread(z, squares)
    places = np.concatenate([of_w, w.shape[1] + of_z])
    w, partners = w[:, of_w], np.hstack([w[:, of_w], z[:, of_z]])

    def squared_scores(errors: Floats) -> Floats:
        variances = (w**2 * (errors**2 + errors.var())[:, None]).T @ partners**2
        return ((w * errors[:, None]).T @ partners) ** 2 / (variances + 1e-20)

    scores = np.sum([squared_scores(errors) for errors in residuals], axis=0)
    scores[np.tril_indices(len(scores), m=scores.shape[1])] = -1
    first, second = np.unravel_index(np.argsort(-scores, axis=None)[: min(5, searched)], scores.shape)
    products = outcomes[0].project(w[:, first] * partners[:, second])
    best = _best_column("product", outcomes, products, searched)
    at = np.argmax((products == best.values[:, None]).all(axis=0))
    return replace(best, columns=(int(places[first[at]]), int(places[second[at]])))


def _most_tied_to_spread(x: Floats, squares: Floats) -> Indices:
    """The likeliest columns, where pairs are too many. One in an interaction has larger residuals at its extremes."""
    if x.shape[1] <= _PAIRED_COLUMNS:
        return np.arange(x.shape[1])
    return np.argsort(-(squares - np.mean(squares)) @ x**2, kind="stable")[:_PAIRED_COLUMNS]

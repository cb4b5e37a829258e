"""Least squares on the terms that forward selection chooses, for each fold and for all rows."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from pmit_core.arrays import Floats, Indices, random_stream
from pmit_core.learners.base import is_large
from pmit_core.learners.curves import clip_to_seen
from pmit_core.learners.fixed_effects import NO_FIXED_EFFECTS, FixedEffects
from pmit_core.learners.forward import ForwardSearch, Term, Tier, design_of
from pmit_core.learners.screening import strongest_columns

SEARCHED_COLUMNS = 200
_MOST_ROWS = 20_000
_SEARCHED_ROWS = 3000
"""Each half of a large sample seeks curves and products in so many of its rows. They are then fitted to all rows."""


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
    the place of least squares: it is given a constant and the chosen terms as columns, and masks.
    """
    screens, by_halves = screen and x.shape[1] > SEARCHED_COLUMNS, len(used) > 1 and is_large(len(y), clusters)
    most_rows = _SEARCHED_ROWS if by_halves and tier == Tier.PRODUCTS else _MOST_ROWS

    def space(rows: np.ndarray, tier: Tier) -> tuple[ForwardSearch, Indices]:
        searched: Indices = np.arange(x.shape[1])
        if screens:
            searched = strongest_columns(x[: len(y)][rows], y[rows], SEARCHED_COLUMNS)
        among = _some_rows(rows if by_halves else used[-1], most_rows, fixed_effects)
        return ForwardSearch(x[:, searched], y, x.shape[1], tier, clusters, fixed_effects, among), searched

    if by_halves:
        # Each half chooses the terms that predict the other half, and the folds only fit those terms again.
        in_first = np.argmin(used, axis=0) % 2 == 0
        fits: Floats = np.zeros((len(used), len(x)))
        actives, most_bends = [], 0
        for half in (in_first, ~in_first):
            search, searched = space(half, tier)
            terms = search.choose(half)
            design = search.design(terms)
            own = refit(design, used) if refit else clip_to_seen(_least_squares(design, y, used), y)
            fits += own * np.append(~half, np.full(len(x) - len(y), 0.5))
            actives.append(searched[_columns(terms)])
            most_bends = max(most_bends, _bends(terms))
        return fits, np.union1d(*actives), most_bends

    search, searched = space(used[-1], tier)
    on_all, terms = search.fit(used[-1])
    # The folds stand in for the fit on all rows, so they need not search kinds of term that it passed over.
    search.narrow_to(max((term.tier for term in terms), default=Tier.LINES))
    found = [(space(rows, search.tier)[0] if screens else search).fit(rows) for rows in used[:-1]] + [(on_all, terms)]
    if refit:
        fits = np.vstack(
            [refit(design_of(own, len(x)), rows[None]) for (_, own), rows in zip(found, used, strict=True)]
        )
    else:
        fits = clip_to_seen(np.array([fit for fit, _ in found]), y)
    return fits, searched[_columns(terms)], _bends(terms)


def chosen_terms(
    x: Floats, y: Floats, clusters: Indices | None, fixed_effects: FixedEffects = NO_FIXED_EFFECTS
) -> list[Term]:
    """Those of the fit on all rows."""
    searched = strongest_columns(x, y, SEARCHED_COLUMNS)
    every = np.ones(len(y), dtype=bool)
    among = _some_rows(every, _MOST_ROWS, fixed_effects)
    _, terms = ForwardSearch(x[:, searched], y, x.shape[1], Tier.PRODUCTS, clusters, fixed_effects, among).fit(every)
    return [replace(term, columns=frozenset(searched[list(term.columns)].tolist())) for term in terms]


def _some_rows(allowed: np.ndarray, most: int, fixed_effects: FixedEffects) -> Indices | slice:
    """Rows from all over the table. A level of fixed effects stays whole, since one of its rows alone tells nothing."""
    rows = np.flatnonzero(allowed)
    if len(rows) <= most:
        return slice(len(rows)) if allowed.all() else rows
    levels = fixed_effects.categories[0][rows] if fixed_effects else rows
    places = random_stream(0, 14).permutation(levels.max() + 1)[levels]
    return np.sort(rows[np.argsort(places, kind="stable")[:most]])


def _columns(terms: list[Term]) -> list[int]:
    return sorted({column for term in terms for column in term.columns})


def _bends(terms: list[Term]) -> int:
    return sum(term.tier > Tier.LINES for term in terms)


def _least_squares(design: Floats, y: Floats, used: np.ndarray) -> Floats:
    """For each mask of the first rows, the fit of all rows. A term that a fold alone holds gets no slope without it."""
    seen = design[: len(y)]
    gram, moments = seen.T @ seen, seen.T @ y
    slopes = [
        np.linalg.lstsq(gram - (held := seen[~rows]).T @ held, moments - held.T @ y[~rows], rcond=1e-12)[0]
        for rows in used
    ]
    return np.array(slopes) @ design.T

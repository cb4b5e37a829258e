"""The shapes in W that are searched, and the best of each kind for given residuals."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from pmit_core.arrays import Floats, Indices, midranks
from pmit_core.inference.least_squares import WINSOR_LIMIT, weighted
from pmit_core.inference.score.t_statistic import ScoreTests, joint_t
from pmit_core.learners.ridge import Kernel, gaussian_kernel, kernel_features

PERCENTILES = (0.15, 0.3, 0.5, 0.7, 0.85)
"""Steps and bends are tried here. Any threshold between the outer two is within a tenth of the rows of one of them."""
_SHARPNESS = 2.0
"""The Gaussian kernel gives rows one standard deviation apart a similarity of e⁻², so that it can follow a wave."""
_LANDMARKS = 200
"""A kernel is approximated from at most this many rows, so that its time grows only linearly with the rows."""
_PAIRED_COLUMNS = 300
"""Products are searched among at most this many columns of W and of Z, since the time grows with its square."""
_BLOCK_CELLS = 400_000
"""Steps are made for this many cells at a time, which bounds the memory."""


@dataclass(frozen=True, eq=False)
class Pattern:
    kind: str
    values: Floats
    """One for each row, with the controls projected out."""
    searched: int = 1
    """How many patterns it is the best of."""
    dimensions: float | None = None
    """Where each row's value is fitted to the other rows: the effective number of features of that fit."""
    outcome: int | None = None
    """Such a pattern is fitted to each outcome column apart, and this is the best of them."""
    columns: tuple[int, ...] = ()
    """The two columns of a product, counted through W and then Z."""

    def t_statistic(self, outcomes: Sequence[ScoreTests], values: Floats) -> float:
        """The t statistic of its values, or of an altered copy of them."""
        return joint_t(outcomes if self.outcome is None else [outcomes[self.outcome]], values, self.kind == "ranks")


def fitted_pattern(kind: str, outcomes: Sequence[ScoreTests], fits: Sequence[Floats], dimensions: float) -> Pattern:
    best = int(np.argmax([tests.t_statistic(values) for tests, values in zip(outcomes, fits, strict=True)]))
    return Pattern(kind, fits[best], len(fits), dimensions, best)


def is_group(w: Floats) -> bool:
    """Whether W is more than one number, or one category's indicators."""
    return w.shape[1] > 1 and bool(np.any((w > w.min(axis=0)).sum(axis=1) > 1) or bendable_columns(w).any())


def best_patterns(
    searches: Sequence[Sequence[ScoreTests]], z: Floats, w: Floats, lines_only: bool
) -> Iterator[list[Pattern]]:
    """For each kind that a W and a Z like these allow, the best pattern of every search. Both arrive standardised.

    A search has each outcome column's residuals. All have the same controls, so each kind's features are made once.
    """
    (rows, width), tests = w.shape, searches[0][0]
    own = tests.project(w)

    def fitted(kind: str, kernel: Kernel, enough: int) -> list[Pattern]:
        return _fitted(kind, searches, tests.project(kernel_features(kernel, rows, min(enough, _LANDMARKS))))

    yield _best("line", searches, [own], width)
    if width > 1:
        yield _fitted("many lines", searches, own)
    if lines_only:
        return
    bendable, group = bendable_columns(w), is_group(w)
    if count := int(bendable.sum()):
        ranks = midranks(w[:, bendable])
        yield _best("ranks", searches, [tests.project(ranks - 0.5)], count)
        yield _best("bend", searches, [_bends(tests, ranks, own[:, bendable])], count)
        blocks = np.array_split(ranks, min(count, 1 + ranks.size * len(PERCENTILES) // _BLOCK_CELLS), axis=1)
        above = (part[..., None] > np.array(PERCENTILES, dtype=np.float32) for part in blocks)
        steps = (tests.project(part.reshape(rows, -1).astype(np.float32)) for part in above)
        yield _best("step", searches, steps, count * len(PERCENTILES))
    own = tests.unweighted(own)
    own = np.clip(own / np.maximum(own.std(axis=0), 1e-6), -WINSOR_LIMIT, WINSOR_LIMIT)
    if width + z.shape[1] > 1:
        partners = np.clip(z, -WINSOR_LIMIT, WINSOR_LIMIT)
        yield [_best_product(outcomes, own, partners) for outcomes in searches]
    if group and width > 2:
        yield fitted(
            "many products", lambda some, others: (own[some] @ own[others].T / width) ** 2, width * (width + 1)
        )
    if 2**width <= rows and (count or group):  # with fewer rows than orthants, no row has near neighbours
        yield fitted("smooth", gaussian_kernel(w, _SHARPNESS), 30 * width)


def bendable_columns(w: Floats) -> np.ndarray:
    """The columns that have more than two values, and so can have a curve."""
    return np.any((w > w.min(axis=0)) & (w < w.max(axis=0)), axis=0)


def _best(
    kind: str, searches: Sequence[Sequence[ScoreTests]], blocks: Iterable[Floats], searched: int
) -> list[Pattern]:
    """A quick score shortlists two columns of each block, and the full test picks among them."""
    shortlists: list[list[Pattern]] = [[] for _ in searches]
    for block in blocks:
        for outcomes, shortlist in zip(searches, shortlists, strict=True):
            scores = np.sum([tests.squared_scores(block) for tests in outcomes], axis=0)
            shortlist += [Pattern(kind, block[:, at].copy(), searched) for at in np.argsort(-scores)[:2]]
    return [_strongest(shortlist, outcomes) for outcomes, shortlist in zip(searches, shortlists, strict=True)]


def _strongest(patterns: list[Pattern], outcomes: Sequence[ScoreTests]) -> Pattern:
    if len(patterns) == 1:
        return patterns[0]
    return max(patterns, key=lambda pattern: abs(pattern.t_statistic(outcomes, pattern.values)))


def _fitted(kind: str, searches: Sequence[Sequence[ScoreTests]], features: Floats) -> list[Pattern]:
    """A pattern fitted from all the features at once, which suits an effect that is spread thinly over them."""
    features = features / np.float32(np.linalg.norm(features) + 1e-20)
    gram = features.T @ features if features.shape[1] < len(features) else features @ features.T
    dimensions = 1 / max(float(np.sum(gram**2)), 1 / len(gram))
    fits = [[tests.beyond_controls(tests.fitted_to_others(features)) for tests in outcomes] for outcomes in searches]
    return [fitted_pattern(kind, outcomes, own, dimensions) for outcomes, own in zip(searches, fits, strict=True)]


def _bends(tests: ScoreTests, ranks: Floats, lines: Floats) -> Floats:
    """A U in each column's ranks, less the part that a line in that column would catch."""
    bends = tests.project((ranks - 0.5) ** 2)
    rest = bends - lines * ((bends * lines).sum(axis=0) / ((lines**2).sum(axis=0) + 1e-20))
    return rest * (rest.var(axis=0) > 1e-8 * bends.var(axis=0))


def _best_product(outcomes: Sequence[ScoreTests], w: Floats, z: Floats) -> Pattern:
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
    [best] = _best("product", [outcomes], [products], searched)
    at = np.argmax((products == best.values[:, None]).all(axis=0))
    return replace(best, columns=(int(places[first[at]]), int(places[second[at]])))


def _most_tied_to_spread(x: Floats, squares: Floats) -> Indices:
    """The likeliest columns, where pairs are too many. One in an interaction has larger residuals at its extremes."""
    if x.shape[1] <= _PAIRED_COLUMNS:
        return np.arange(x.shape[1])
    return np.argsort(-(squares - np.mean(squares)) @ x**2, kind="stable")[:_PAIRED_COLUMNS]

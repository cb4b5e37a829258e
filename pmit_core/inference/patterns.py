"""The shapes that ĝ may take, and the best of each kind for given residuals."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pmit_core.arrays import Floats, Indices, midranks
from pmit_core.inference.scores import ScoreTests
from pmit_core.learners.ridge import Kernel, gaussian_kernel, kernel_features

_STEPS = np.array([0.15, 0.3, 0.5, 0.7, 0.85], dtype=np.float32)
_SMOOTHED_COLUMNS = 12
"""Beyond this many columns, no row has near neighbours."""
# Limits on time and memory.
_LANDMARKS = 200
_PAIRED_COLUMNS = 300
_BLOCK_CELLS = 400_000


@dataclass(frozen=True, eq=False)
class Pattern:
    kind: str
    values: Floats
    """One for each row, with the controls projected out."""
    searched: int = 1
    """How many patterns it is the best of."""
    dimensions: float | None = None
    """Where each row's value is fitted to the other rows: the effective number of features of that fit."""


def is_group(w: Floats) -> bool:
    """Whether W is more than one number, or one category's indicators."""
    return w.shape[1] > 1 and bool(np.any((w > w.min(axis=0)).sum(axis=1) > 1) or _bendable(w).any())


def best_patterns(tests: ScoreTests, z: Floats, w: Floats, lines_only: bool) -> Iterator[Pattern]:
    """One pattern of each kind that a W and a Z like these allow. Both arrive standardised."""
    rows, width = w.shape
    own = tests.beyond_controls(w)

    def fitted(kind: str, kernel: Kernel, enough: int) -> Pattern:
        return _fitted(kind, tests, tests.beyond_controls(kernel_features(kernel, rows, min(enough, _LANDMARKS))))

    yield _best("line", tests, iter([own]), width)
    if width > 1:
        yield _fitted("many lines", tests, own)
    if lines_only:
        return
    bendable, group = _bendable(w), is_group(w)
    if count := int(bendable.sum()):
        ranks = midranks(w[:, bendable])
        yield _best("bend", tests, iter([_bends(tests, ranks, own[:, bendable])]), count)
        blocks = np.array_split(ranks, min(count, 1 + ranks.size * len(_STEPS) // _BLOCK_CELLS), axis=1)
        steps = (
            tests.beyond_controls((part[..., None] > _STEPS).reshape(rows, -1).astype(np.float32)) for part in blocks
        )
        yield _best("step", tests, steps, count * len(_STEPS))
    own = np.clip(own / np.maximum(own.std(axis=0), 1e-6), -4, 4)
    if width + z.shape[1] > 1:
        yield _best_product(tests, own, np.clip(z, -4, 4))
    if group and width > 2:
        yield fitted(
            "many products", lambda some, others: (own[some] @ own[others].T / width) ** 2, width * (width + 1)
        )
    if width <= _SMOOTHED_COLUMNS and (count or group):
        yield fitted("smooth", gaussian_kernel(w, 2.0), 30 * width)


def _bendable(w: Floats) -> np.ndarray:
    """Two values make no curve."""
    return np.any((w > w.min(axis=0)) & (w < w.max(axis=0)), axis=0)


def _best(kind: str, tests: ScoreTests, blocks: Iterator[Floats], searched: int) -> Pattern:
    """A quick score shortlists two columns of each block, and the full test picks among them."""
    shortlist = [block[:, at].copy() for block in blocks for at in np.argsort(-tests.squared_scores(block))[:2]]
    return Pattern(kind, max(shortlist, key=lambda values: abs(tests.t_statistic(values))), searched)


def _fitted(kind: str, tests: ScoreTests, features: Floats) -> Pattern:
    """All of the features at once, which suits an effect that is spread thinly over them."""
    features = features / np.float32(np.linalg.norm(features) + 1e-20)
    gram = features.T @ features if features.shape[1] < len(features) else features @ features.T
    dimensions = 1 / max(float(np.sum(gram**2)), 1 / len(gram))
    return Pattern(kind, tests.beyond_controls(tests.fitted_to_others(features)), dimensions=dimensions)


def _bends(tests: ScoreTests, ranks: Floats, lines: Floats) -> Floats:
    """A U in each column's ranks, less the part that a line in that column would catch."""
    bends = tests.beyond_controls((ranks - 0.5) ** 2)
    rest = bends - lines * ((bends * lines).sum(axis=0) / ((lines**2).sum(axis=0) + 1e-20))
    return rest * (rest.var(axis=0) > 1e-8 * bends.var(axis=0))


def _best_product(tests: ScoreTests, w: Floats, z: Floats) -> Pattern:
    """The best product of a column of W with another column of W or Z."""
    residuals = tests.residuals.astype(np.float32)
    searched = w.shape[1] * (w.shape[1] - 1) // 2 + w.shape[1] * z.shape[1]
    w = w[:, _most_tied_to_spread(w, residuals)]
    partners = np.hstack([w, z[:, _most_tied_to_spread(z, residuals)]])
    variances = (w**2 * (residuals**2 + residuals.var())[:, None]).T @ partners**2
    scores = np.triu(((w * residuals[:, None]).T @ partners) ** 2 / (variances + 1e-20), 1)
    scores[np.tril_indices_from(scores)] = -1
    first, second = np.unravel_index(np.argsort(-scores, axis=None)[: min(5, searched)], scores.shape)
    return _best("product", tests, iter([tests.beyond_controls(w[:, first] * partners[:, second])]), searched)


def _most_tied_to_spread(x: Floats, residuals: Floats) -> Indices:
    """Where pairs are too many: a column in an interaction makes the residuals larger at its extremes."""
    if x.shape[1] <= _PAIRED_COLUMNS:
        return np.arange(x.shape[1])
    ties = (residuals**2 - np.mean(residuals**2)) @ x**2
    return np.argsort(-ties, kind="stable")[:_PAIRED_COLUMNS]

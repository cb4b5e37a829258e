"""Distance-correlation screening (Li, Zhong and Zhu 2012), always on a fit's own training rows."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import log

import numpy as np

from pmit_core.arrays import Floats, Indices
from pmit_core.learners.base import Problem, Wrapper

WIDE_COLUMNS = 500
PAPER_COLUMNS = 7
"""The paper does not say how many columns it kept. This comes closest to its table of coverage."""


def distance_correlations(x: Floats, y: Floats, levels: int = 12) -> Floats:
    """The squared distance correlation of each column with y, in O(n log n) a column.

    Uses dCov² = 4∬(F_xy − F_x·F_y)², with y rounded to `levels` quantile groups. It is exact where y has no
    more distinct values than that.
    """
    rows = len(y)
    values, group = np.unique(y, return_inverse=True)
    if len(values) > levels:
        ranks = np.searchsorted(np.sort(y), y)
        group = np.unique(ranks * levels // rows, return_inverse=True)[1]
        values = np.bincount(group, y) / np.bincount(group)
    below = (group[None, :] <= np.arange(len(values) - 1)[:, None]).astype(np.float32)
    below = (below - below.mean(axis=1, keepdims=True)) * np.sqrt(np.diff(values), dtype=np.float32)[:, None]
    y_variance = _distance_variance(np.diff(np.sort(values[group]))[None, :])

    scores = []
    for block in np.array_split(x.T, max(1, x.size // 200_000)):
        order = np.argsort(block, axis=1)
        gaps = np.diff(np.take_along_axis(block, order, axis=1), axis=1)
        excess = np.zeros(gaps.shape, dtype=np.float32)
        for indicator in below:
            excess += np.cumsum(indicator[order[:, :-1]], axis=1) ** 2
        covariance = 4 * np.einsum("ij,ij->i", gaps, excess) / rows**2
        scores.append(covariance / np.sqrt(np.maximum(_distance_variance(gaps) * y_variance, 1e-30)))
    return np.concatenate(scores)


def _distance_variance(gaps: Floats) -> Floats:
    """dVar² = 4∬(F(min) − F·F)² from the gaps between each variable's sorted values."""
    share = np.arange(1, gaps.shape[1] + 1) / (gaps.shape[1] + 1)
    lower, upper = gaps * share**2, gaps * (1 - share) ** 2
    return 4 * np.einsum("ij,ij->i", 2 * np.cumsum(lower, axis=1) - lower, upper)


def strongest_columns(x: Floats, y: Floats, count: int) -> Indices:
    if x.shape[1] <= count:
        return np.arange(x.shape[1])
    return np.sort(np.argsort(-distance_correlations(x, y), kind="stable")[:count])


@dataclass(frozen=True)
class Screened(Wrapper):
    """Another learner, shown only the columns with the highest distance correlation."""

    count: int | None = None
    """How many to keep; by default n / ln n, as Li, Zhong and Zhu do."""

    @property
    def name(self) -> str:  # type: ignore[override]
        return f"screened {self.learner.name}"

    @property
    def description(self) -> str:  # type: ignore[override]
        return f"{self.learner.description} after distance-correlation screening"

    def fit_predict(self, problems: Sequence[Problem]) -> list[Floats]:
        narrowed = []
        for problem in problems:
            kept = strongest_columns(problem.x, problem.y, self.count or int(len(problem.y) / log(len(problem.y))))
            narrowed.append(replace(problem, x=problem.x[:, kept], x_new=problem.x_new[:, kept]))
        return self.learner.fit_predict(narrowed)

"""Rows that give themselves away as summaries of the others, whatever their label or its language."""

from collections.abc import Sequence

import numpy as np

_MOST_BELOW = 8
_FEWEST_ROWS = 5
_COLUMNS_EXAMINED = 40
_CELLS_EXAMINED = 1_000_000
LARGEST = 1e150
"""Beyond this, a sum of squares may overflow."""
_ORDINARY = 0.1
_MOST_CHANCE = 1e-4
"""That a row of data would come as near to the summaries in all of its columns."""


def summary_rows(columns: Sequence[np.ndarray]) -> list[int]:
    """The first row, and the last few, if they are the sums, means or the like of the rest."""
    # A counter may run on through the summary.
    filled = (column for column in columns[: 5 * _COLUMNS_EXAMINED] if np.isfinite(column).sum() >= _FEWEST_ROWS)
    varying = [column for column in filled if not (column[1:] == column[:-1] + 1).all()]
    if not varying:
        return []
    count = len(varying[0])
    values = np.array(varying[: max(2, min(_COLUMNS_EXAMINED, _CELLS_EXAMINED // count))]).T
    values[np.abs(values) > LARGEST] = np.nan
    for above in (0, 1):
        for below in range(min(_MOST_BELOW, count - _FEWEST_ROWS), 0, -1):
            if _are_summaries(values[count - below :], values[above : count - below]):
                return [
                    *range(above * _are_summaries(values[:1], values[1 : count - below])),
                    *range(count - below, count),
                ]
    return [0] * _are_summaries(values[:1], values[1:])


def half_unit(values: np.ndarray) -> np.ndarray:
    """Of each value's last decimal place: how far rounding may have moved it."""
    scales = 10.0 ** np.arange(7)
    is_whole = ~(np.abs(np.round(values[..., None] * scales) / scales - values[..., None]) >= 1e-9)
    return 0.5 * 10.0 ** -np.where(is_whole.any(axis=-1), is_whole.argmax(axis=-1), 7)


def _are_summaries(rows: np.ndarray, body: np.ndarray) -> bool:
    counts, sums = np.isfinite(body).sum(axis=0), np.nansum(body, axis=0)
    if (counts < 2).any():
        rows, body, counts, sums = rows[:, counts > 1], body[:, counts > 1], counts[counts > 1], sums[counts > 1]
    # Only a sum or a mean is proof: a row of data can well be the smallest or the largest in every column.
    means = sums / counts
    either = np.where(np.abs(rows - sums) < np.abs(rows - means), sums, means)
    if not any(_chance(row, summary, body) < _MOST_CHANCE for row, summary in zip(rows, either, strict=True)):
        return False
    spreads = [np.nanstd(body, axis=0, ddof=freedom) for freedom in (0, 1)]
    places = np.nanquantile(body, [0, 0.25, 0.5, 0.75, 1], axis=0)
    summaries = [*either, counts, *spreads, spreads[1] ** 2, spreads[1] / counts**0.5, *places]
    chances = [min(_chance(row, summary, body) for summary in summaries) for row in rows]
    return bool(chances[0] < _MOST_CHANCE and np.isfinite(chances).all())


def _chance(row: np.ndarray, summary: np.ndarray, body: np.ndarray) -> float:
    """Infinite if the row is not the summary, as far as its digits go."""
    shown = np.isfinite(row)
    row, summary = row[shown], summary[shown]
    tolerance = half_unit(row) + 1e-9 * np.abs(summary)
    if not shown.any() or (np.abs(row - summary) > tolerance).any():
        return np.inf
    body = body[:, shown]
    spread = np.maximum(np.nanstd(body, axis=0), 1e-300)
    distance = np.abs(summary - np.nanmean(body, axis=0)) / spread
    nearby = np.maximum(np.mean(np.abs(body - summary) <= tolerance, axis=0), tolerance / spread / (1 + distance**2))
    # An ordinary value is no evidence, however many columns have one: a respondent may tick the middle box throughout.
    return float(np.prod(nearby[nearby < _ORDINARY]))

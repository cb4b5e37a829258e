"""Rows within a table that hold the sums or means of a block of rows, whatever their label or its language.

Something sets such rows apart: a word that their labels share, or the cells that they leave empty. Each such set
cuts the table into blocks, and arithmetic then says whether the set sums them up.
"""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import islice, product

import numpy as np
import pyarrow as pa

from .levels import Levels, levels_of
from .raw import as_text
from .totals import LARGEST, half_unit

_COLUMNS_EXAMINED = 10
_ROWS_EXAMINED = 3000
_MOST_WORDS = 30
_FEW_VALUES = 10
_MOST_COMPANIONS = 5
"""Further rows beside each sum or mean, such as its SD and its n."""
_MOST_CHANCE = 1e-7
_WORD = re.compile(r"[^\W\d_]+|∑")


def subtotal_rows(numbers: Sequence[np.ndarray], texts: Sequence[pa.Array]) -> np.ndarray | None:
    """A mask. `numbers` are all columns as numbers, and `texts` those that hold words."""
    heads = ((column, column[:_ROWS_EXAMINED]) for column in numbers[: 10 * _COLUMNS_EXAMINED])
    varying = (column for column, head in heads if -LARGEST < np.fmin.reduce(head) < np.fmax.reduce(head) < LARGEST)
    if not (columns := list(islice(varying, _COLUMNS_EXAMINED))):
        return None
    # The first rows show cheaply whether there is anything to find.
    for rows in sorted({min(_ROWS_EXAMINED, len(columns[0])), len(columns[0])}):
        values = np.array([column[:rows] for column in columns]).T
        labels = [levels_of(as_text(text[:rows]), literally=True) for text in texts[:_COLUMNS_EXAMINED]]
        found = _search(values, list(_set_apart(values, labels)))
        if found is None:
            found = next(_away_from_their_blocks(values, labels), None)
        if found is None:
            break
    return found


def _search(values: np.ndarray, sets: list[np.ndarray]) -> np.ndarray | None:
    """The first of the sets that sums its blocks up, with any companions."""
    candidates = {marked.tobytes(): marked for marked in sets if 1 < marked.sum() <= len(marked) / 2}
    for way in (1, -1):  # below its block, or above
        ordered = values[::way]
        sums = np.nancumsum(ordered, axis=0)
        means = sums / np.maximum(1, np.cumsum(~np.isnan(ordered), axis=0))
        for marked in candidates.values():
            rows = np.flatnonzero(marked[::way])
            if _sum_up(marked[::way], ordered, 0):
                return marked
            # Where companions stand beside them, the first block shows how many come before.
            first = ordered[rows[0]]
            tolerance = np.minimum(1.01 * half_unit(first), 0.01 * np.abs(first))
            for before in range(min(_MOST_COMPANIONS + 1, rows[0] - 1)):
                last = rows[0] - before - 1
                if not ((np.abs(first - [sums[last], means[last]]) < tolerance) & (first != ordered[0])).any():
                    continue
                for after in range(_MOST_COMPANIONS + 1 - before):
                    widened = np.isin(np.arange(len(marked)), rows[:, None] + np.arange(-before, after + 1))
                    if _sum_up(widened, ordered, before):
                        return widened[::way]
    return None


def _set_apart(values: np.ndarray, labels: list[Levels]) -> Iterator[np.ndarray]:
    gaps = list(np.isnan(values).T)
    for levels in labels:
        gaps.append(levels.codes < 0)
        words = [_words(label) for label in levels.labels.to_pylist()]
        counts = Counter(word for code in levels.codes[:_ROWS_EXAMINED] if code >= 0 for word in words[code])
        # A block's own name stands in adjacent rows, and a summary's word seldom does.
        for word, _ in counts.most_common(_MOST_WORDS):
            marked = np.array([*(word in some for some in words), False])[levels.codes]
            if (marked[1:] & marked[:-1]).sum() <= marked.sum() / 2:
                yield marked
    patterns = np.array(gaps).T @ 2 ** np.arange(len(gaps))
    for pattern, _ in Counter(patterns.tolist()).most_common(_COLUMNS_EXAMINED):
        yield patterns == pattern
    for column, way in product(values.T[-3:], (1, -1)):
        if len(np.unique(column[:_ROWS_EXAMINED])) > _FEW_VALUES:
            yield _running_sums(np.nan_to_num(column[::way]))[::way]


def _away_from_their_blocks(values: np.ndarray, labels: list[Levels]) -> Iterator[np.ndarray]:
    """At the foot, or after sorting, "North total" still names its block. Such rows are put back below it."""
    for levels in labels:
        code_of = {label: code for code, label in enumerate(levels.labels.to_pylist())}
        named = [
            code_of.get(label.rpartition(" ")[0], code_of.get(label.partition(" ")[2], code))
            for label, code in code_of.items()
        ]
        blocks = np.array([*named, -1])[levels.codes]
        marked = blocks != levels.codes
        if marked.any() and _sum_up(marked[order := np.lexsort((marked, blocks))], values[order], 0):
            yield marked


def _words(label: str) -> list[str]:
    """Where a script has no spaces, the word is the last two signs."""
    words = _WORD.findall(label.casefold())
    return list(dict.fromkeys([*words, *(word[-2:] for word in words[-1:] if word[-1] > "\u2e80")]))


def _running_sums(column: np.ndarray) -> np.ndarray:
    """For sums that nothing sets apart: the rows that equal the sum of all since the last such row."""
    marked, start = np.zeros(len(column), dtype=bool), 0
    while len(ahead := column[start : start + _ROWS_EXAMINED]) > 1:
        hits = np.flatnonzero(np.abs(np.cumsum(ahead)[:-1] - ahead[1:]) < 1e-9 * np.abs(ahead[1:]))
        if not len(hits):
            break
        marked[start + hits[0] + 1] = True
        start += hits[0] + 2
    return marked & (start > max(0.8 * len(column), 2.9 * marked.sum()))


def _sum_up(marked: np.ndarray, values: np.ndarray, before: int) -> bool:
    rows, chances, varies = _chances(marked, values, before)
    hits, evidence = np.isfinite(chances), 0.0
    fitting = 2 * hits.sum(axis=0) >= len(rows)
    # A row of data has values of its own in the other columns.
    if len(rows) < 2 or (fitting & varies).sum() < min(2, varies.sum() / 2):
        return False
    for column in np.flatnonzero(fitting & varies):
        # The middle of a design's 1, 2, 3 is their mean in every block, so a value counts once.
        firsts = np.unique(rows[hits[:, column], column], return_index=True)[1]
        misses = (~hits[:, column]).mean() * len(firsts)
        evidence += min(0, np.log(chances[hits[:, column], column][firsts]).sum() + misses * np.log(len(firsts) + 1))
    return evidence < np.log(_MOST_CHANCE)


def _chances(marked: np.ndarray, values: np.ndarray, before: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The row after each block; the chance that data would come as near its sum or mean, or infinity where the row is
    neither; and which columns have values in those rows and vary within blocks.
    """
    edges = np.flatnonzero(np.diff(marked, prepend=True))  # each block's first row, and the row after its last
    edges = edges[: len(edges) // 2 * 2]
    if not len(edges):
        return values[:0], values[:0], np.zeros(values.shape[1], dtype=bool)
    known, row = ~np.isnan(values), values[np.minimum(edges[1::2] + before, len(values) - 1)]
    filled = np.where(known, values, 0)
    counts, sums, squares = (np.add.reduceat(part, edges)[::2] for part in (known * 1.0, filled, filled**2))
    largest = np.maximum.reduceat(filled, edges)[::2]
    with np.errstate(all="ignore"):
        means = sums / counts
        spread = np.sqrt(np.maximum(squares / counts - means**2, 0))
        # A sheet sums unrounded numbers and shows rounded ones. Whole numbers are taken as exact.
        rounding = np.nan_to_num(np.fmin.reduce(half_unit(values[edges[::2]]), axis=0))
        rounding = np.where(rounding < 0.5, rounding, 0)
        shown = np.fmin.reduce(half_unit(row), axis=0) + 1e-9 * np.abs(row)
        chances = np.full(row.shape, np.inf)
        for summary, tolerance in ((means, shown + rounding / counts**0.5), (sums, shown + rounding * counts**0.5 * 2)):
            chance = np.fmin(1, 2 * tolerance / np.hypot(spread, (summary - means) * (spread > 0)))
            chance[(row == 0) | (row == largest)] = 1  # beside zeros, a repeated value is a sum too
            chances = np.where(np.abs(row - summary) <= tolerance, np.minimum(chances, chance), chances)
    return row, chances, ((spread > 1e-7 * np.abs(means)) & ~np.isnan(row)).mean(axis=0) >= 0.5

"""Values that are written once for a block of rows."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from pmit_core.phrases import counted, quoted

from .levels import levels_of
from .raw import as_text

Corner = tuple[int, int]
_MOST_UNEVEN = 4
"""The longest block over the shortest. Occasional remarks in a column are spaced far less evenly."""


def fill_merged(
    rows: list[list[Any]], ranges: Sequence[tuple[Corner, Corner]], first_data: int, notes: list[str]
) -> None:
    """Give every row of a cell that is merged downwards its value."""
    down = [
        (top, bottom, left)
        for (top, left), (bottom, right) in ranges
        if left == right and first_data <= top < len(rows)
    ]
    down = [
        (top, bottom, column) for top, bottom, column in down if column < len(rows[top]) and rows[top][column] != ""
    ]
    for top, bottom, column in down:
        for row in rows[top + 1 : bottom + 1]:
            row[column] = rows[top][column]
    if down:
        notes.append(f"{counted(len(down), 'cell')} merged downwards gave each of their rows their value.")


def once_a_record(present: np.ndarray, records: np.ndarray) -> float:
    """If most records have one value and hardly any has more, the chance that random gaps fall so; else 1."""
    if not 0.7 <= np.count_nonzero(present) / max(1, records.max() + 1) <= 1.5 or (records[~present] < 0).all():
        return 1.0
    sizes = np.bincount(records[records >= 0])
    values = np.bincount(records[present & (records >= 0)], minlength=len(sizes))
    if (values == 1).mean() < 0.7 or (values > 1).mean() > 0.05:
        return 1.0
    share, sizes = present.mean(), sizes[values == 1]
    exactly_one = np.log(sizes * share) + (sizes - 1) * np.log1p(-share)
    # The exceptions could have been any of the records.
    ways = math.lgamma(len(values) + 1) - math.lgamma(len(sizes) + 1) - math.lgamma(len(values) - len(sizes) + 1)
    return math.exp(min(-1e-9, exactly_one.sum() + ways))


def heads_blocks(present: np.ndarray) -> float:
    """If the first row has a value and values are spread out, the chance that gaps at random would leave them so."""
    if not present[0] or len(sizes := np.diff(np.flatnonzero(present), append=len(present))) < 3:
        return 1.0
    # At random, short and long blocks are both common.
    share = present.mean()
    within = (1 - share) ** (sizes.min() - 1) - (1 - share) ** sizes.max()
    return float(within ** (len(sizes) - 1)) if sizes.min() > 1 or sizes.max() <= _MOST_UNEVEN / 2 / share else 1.0


def filled_down(name: str, cells: pa.Array, notes: list[str]) -> pa.Array:
    """What is left of merged cells in a format that forgets them: each label once, heading a block of empty cells."""
    text = as_text(cells)
    if len(text) < 6 or text[1].as_py() not in (None, "") or not text[0].as_py():
        return cells
    levels = levels_of(text, literally=True)
    starts = np.flatnonzero(levels.codes >= 0)
    sizes = np.diff(starts, append=len(text))
    if len(starts) < 2 or levels.counts.max() > 1 or sizes.min() < 2 or sizes.max() > _MOST_UNEVEN * sizes.min():
        return cells
    notes.append(
        f"In {quoted(name)}, each label heads a block of empty cells, as if merged, and was given to them all."
    )
    return text.take(np.repeat(starts, sizes))

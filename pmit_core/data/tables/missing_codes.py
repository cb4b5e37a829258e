"""Numbers that look as if they stood for missing values."""

import numpy as np

from pmit_core.notices import Notice
from pmit_core.phrases import counted, quoted

_USUAL = np.array([9, 77, 88, 97, 98, 99, 99.9, 99.99, 777, 888, 997, 998, 999, 999.9, 9998, 9999, 99999, 999999])
_CODES = np.concatenate([_USUAL, -_USUAL, [-1, -7, -8]])
_FEWEST_OTHERS = 2


def suspected_codes(names: list[str], values: np.ndarray) -> Notice | None:
    """`values` has a row for each column. The notice has each column's codes as the fact `codes`."""
    low, high = np.fmin.reduce(values, axis=1), np.fmax.reduce(values, axis=1)
    found, by_column = [], {}
    for at in np.flatnonzero(np.isin(low, _CODES) | np.isin(high, _CODES)):
        if len(codes := _far_out(values[at][np.isfinite(values[at])])):
            by_column[names[at]] = [f"{code:g}" for code in np.unique(codes)]
            found.append(f"{quoted(names[at])} is {' or '.join(by_column[names[at]])} in {counted(len(codes), 'row')}")
    return Notice("missing_code", suspects=found, columns=tuple(by_column), codes=by_column) if found else None


def _far_out(column: np.ndarray) -> np.ndarray:
    """The usual codes that lie beyond a gap. A lone one needs a gap that no tail of real values would leave."""
    is_code = np.isin(column, _CODES)
    if len(np.unique(column[~is_code])) < _FEWEST_OTHERS:
        return column[:0]
    low, high = column[~is_code].min(), column[~is_code].max()
    codes = column[is_code]
    gaps = np.maximum(low - codes, codes - high)
    widest = np.diff(np.unique(column[(column >= low) & (column <= high)])).max()
    far = gaps > max((high - low) / 2, 2 * widest)
    if far.sum() > 1:
        return codes[far]
    return codes[(np.abs(codes) >= 99) & (gaps > 2 * (high - low))]

"""Numbers and dates that look as if they stood for missing values."""

import numpy as np

from pmit_core.notices import Notice
from pmit_core.phrases import counted, quoted

from .levels import Levels
from .options import ReadOptions
from .remedies import as_missing

_USUAL = np.array([9, 77, 88, 97, 98, 99, 99.9, 99.99, 777, 888, 997, 998, 999, 999.9, 9998, 9999, 99999, 999999])
_CODES = np.concatenate([_USUAL, -_USUAL, [-1, -7, -8]])
_FEWEST_OTHERS = 2
# Besides the turns of a decade, such as 1899-12-30, 1970-01-01 and 2099-12-31.
_USUAL_DAYS = np.array(
    ["1753-01-01", "1901-01-01", "1904-01-01", "1909-09-09", "1911-11-11", "1999-09-09", "2038-01-19", "2079-06-06"],
    dtype="datetime64[D]",
)
_EPOCHS = np.array(["1899-12-30", "1900-01-01", "1960-01-01", "1970-01-01"], dtype="datetime64[D]")
_FEWEST_IN_A_HEAP = 5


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


def suspected_dates(name: str, written: Levels, days: np.ndarray, options: ReadOptions) -> Notice | None:
    """`days` are the local ones of the rows that count, and NaN in the others."""
    distinct, counts = np.unique(np.floor(days[~np.isnan(days)]), return_counts=True)
    suspects = distinct[_are_placeholders(distinct, counts)]
    if not (rows := np.isin(np.floor(days), suspects)).any():
        return None
    cells = written.labels.take(np.unique(written.codes[rows])).to_pylist()
    remedy = as_missing(options, {name: cells})
    return Notice("missing_code", "dates", remedies=[remedy], column=name, dates=cells, count=int(rows.sum()))


def _are_placeholders(days: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """Of distinct days in order: the usual ones that lie beyond a gap, and a program's day 0 where rows heap up."""
    dates = days.astype("datetime64[D]")
    before, years, after = (1970 + (dates + shift).astype("datetime64[Y]").astype(int) for shift in (-1, 0, 2))
    is_usual = ((before < after) & (after % 10 == 0)) | np.isin(dates, _USUAL_DAYS) | (years < 1700) | (years > 2099)
    if not len(others := days[~is_usual]):
        return np.zeros(len(days), dtype=bool)
    spread = min(np.diff(others).max(initial=0), np.ptp(np.quantile(others, [0.25, 0.75])))
    stretch = np.cumsum(np.append(False, np.diff(days) > max(3 * spread, 366)))
    is_far = (stretch < stretch[~is_usual][0]) | (stretch > stretch[~is_usual][-1])
    is_heap = (counts >= _FEWEST_IN_A_HEAP) & (counts > 2 * counts[~is_usual].max()) & (len(others) > 20)
    return is_far | (is_heap & np.isin(dates, _EPOCHS))

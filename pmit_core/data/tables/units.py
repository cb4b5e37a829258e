"""Numbers that are written with their unit."""

import re
from collections import Counter
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from pmit_core.phrases import listed_in_quotes, quoted

from .levels import Levels
from .numerals import other_mark, parse_numbers

_NUMBER = r"(?P<number>[-+−]?[.,]?\d(?:[\d.,'’ ]*\d)?)"
_AFTER = re.compile(rf"{_NUMBER}\s?(?P<unit>(?:[^\W\d_]|[°‰/])[^\s\d]{{0,11}}[23]?)")
_BEFORE = re.compile(rf"(?P<unit>USD|EUR|GBP|CHF|JPY|CNY|INR|CAD|AUD|R\$|Rs\.?|kr\.?|₹)\s?{_NUMBER}")
_FEWEST = 0.25
"""The share of cells with a unit. Below it, they are stray entries."""


@dataclass(frozen=True)
class Measured:
    values: np.ndarray  # for each level
    unit: str  # the commonest
    conflict: str = ""  # why the values are not on one scale


def measured(name: str, levels: Levels, decimal: str) -> Measured | None:
    labels = levels.labels.to_pylist()
    bare = parse_numbers(levels.labels, decimal).values
    found = [_AFTER.fullmatch(label) or _BEFORE.fullmatch(label) for label in labels]
    numbers = pa.array([one and one["number"] for one in found], pa.string())
    values = min(
        (parse_numbers(numbers, mark).values for mark in (decimal, other_mark(decimal))),
        key=lambda some: np.isnan(some).sum(),
    )
    has_unit = ~np.isnan(values) & np.isnan(bare)
    if not has_unit.any() or levels.counts[has_unit].sum() < _FEWEST * levels.counts.sum():
        return None
    units = Counter(one["unit"] for one, counts in zip(found, has_unit, strict=True) if one and counts)
    spellings = [unit for unit, _ in units.most_common()]
    low, high = np.abs(values[has_unit]).min(), np.abs(values[has_unit]).max()
    apart = (bare != 0) & ((np.abs(bare) < low / 3) | (np.abs(bare) > 3 * high))
    conflict = ""
    if len(set(map(_key, spellings))) > 1:
        conflict = f"{quoted(name)} holds numbers in different units: {listed_in_quotes(spellings)}."
    elif apart.any():
        conflict = (
            f"{quoted(name)} holds numbers in {quoted(spellings[0])}, and others of another size with no unit, such "
            f"as {quoted(labels[np.argmax(apart)])}."
        )
    cure = " Convert them to one unit in the file." if conflict else ""
    return Measured(np.where(has_unit, values, bare), spellings[0], conflict + cure)


def _key(unit: str) -> str:
    """Kg, kg and kgs are one unit. So are not m and ms, or mg and Mg."""
    unit = unit.removesuffix(".")
    unit = unit.removesuffix("s") if len(unit) > 2 else unit
    return unit[0] + unit[1:].lower() if len(unit) == 2 and unit[0] in "mM" and unit[1] not in "lL" else unit.lower()

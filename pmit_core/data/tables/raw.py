"""The form in which every format hands over its cells, before the columns get a kind."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pmit_core.notices import Notice

# A float64 NumPy array, an Arrow string array, or an Arrow dictionary array where the source declares a category.
Cells = Any

_CELLS_PER_BLOCK = 500_000
_FEW_CELLS = 200


@dataclass
class RawTable:
    names: list[str]  # as written: possibly blank or repeated
    columns: list[Cells]
    positions: np.ndarray  # where the user finds each observation in the file, counted from 1
    decimal: str = "."  # the mark of numbers that are still text
    notes: list[str] = field(default_factory=list)
    axis: str = "row"  # what `positions` counts: "column" once transposed
    codes: dict[str, dict[str, float]] = field(default_factory=dict)  # by name: the number behind each level
    ordered: set[str] = field(default_factory=set)  # the names whose codes are a scale
    labels: dict[str, str] = field(default_factory=dict)  # by name: what the file calls a column
    units: dict[str, str] = field(default_factory=dict)
    hidden: list[int] = field(default_factory=list)  # the positions that a sheet does not show
    notices: list[Notice] = field(default_factory=list)


def is_numeric(cells: Cells) -> bool:
    return isinstance(cells, np.ndarray)


def as_text(cells: Cells, decimal: str = ".") -> pa.Array:
    """The cells as strings; numbers in the shortest form that reads back exactly."""
    if not is_numeric(cells):
        return cells if cells.type == pa.string() else cells.cast(pa.string())
    text = pa.array(cells + 0.0, from_pandas=True).cast(pa.string())
    return text if decimal == "." else pc.replace_substring(text, ".", decimal)


def text_blocks(columns: Sequence[Cells]) -> Iterator[tuple[list[int], pa.Array]]:
    """Text columns joined end to end, with their indices: a call per column is too slow for 20,000 of them."""
    indices = [index for index, cells in enumerate(columns) if not is_numeric(cells)]
    step = max(1, _CELLS_PER_BLOCK // max(1, len(columns[0]))) if indices else 1
    for start in range(0, len(indices), step):
        block = indices[start : start + step]
        parts = [as_text(columns[index]) for index in block]
        yield block, pa.concat_arrays(parts)


def cut_into_columns(rows: Sequence[pa.Array]) -> list[pa.Array]:
    """Rows of equal length, as columns."""
    height, width = len(rows), len(rows[0])
    cells = pa.concat_arrays(rows).take(np.arange(height * width).reshape(height, width).T.ravel())
    return [cells.slice(start, height) for start in range(0, len(cells), height)]


def mask(condition: pa.Array) -> np.ndarray:
    """An Arrow boolean array as a NumPy one, false where it is null."""
    return condition.fill_null(False).to_numpy(zero_copy_only=False)


def matches(cells: pa.Array, pattern: str) -> np.ndarray:
    """Which cells match the whole of a regular expression, in any letter case. It must suit both re and RE2."""
    if len(cells) <= _FEW_CELLS:  # Arrow compiles the pattern anew in each call
        fullmatch = re.compile(pattern, re.ASCII | re.IGNORECASE).fullmatch
        return np.array([cell is not None and bool(fullmatch(cell)) for cell in cells.to_pylist()], dtype=bool)
    return mask(pc.match_substring_regex(cells, f"^(?:{pattern})$", ignore_case=True))

"""Data frames, given in memory or read from a format that stores each column's type."""

import datetime
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from pmit_core.errors import InputError

from .assemble import assemble
from .decimals import EXACT_INTEGERS_BELOW
from .model import Table
from .options import ReadOptions
from .rating_scales import positions
from .raw import Cells, RawTable


def table_from_frame(frame: pd.DataFrame, name: str = "data") -> Table:
    """Give a data frame's columns their kinds, by the rules for files. Every row is kept and the index is ignored."""
    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"The data must be a pandas DataFrame; got {type(frame).__name__}.")
    return assemble(raw_from_frame(frame), name, "data frame", ReadOptions(), from_file=False)


def raw_from_frame(frame: pd.DataFrame) -> RawTable:
    names = [" ".join(map(str, name)) if isinstance(name, tuple) else str(name) for name in frame.columns.tolist()]
    # Taking the float columns as one block is many times faster than one by one.
    is_float = np.array([isinstance(dtype, np.dtype) and dtype.kind == "f" for dtype in frame.dtypes], dtype=bool)
    floats = iter((frame if is_float.all() else frame.iloc[:, is_float]).to_numpy(dtype=np.float64).T)
    columns = [next(floats) if is_float[index] else cells_of(frame.iloc[:, index]) for index in range(len(names))]
    scales = {
        name: positions([cell_text(level) for level in dtype.categories])
        for name, dtype in zip(names, frame.dtypes, strict=True)
        if isinstance(dtype, pd.CategoricalDtype) and dtype.ordered
    }
    return RawTable(names, columns, np.arange(1, len(frame) + 1), codes=scales, ordered=set(scales))


def cells_of(column: pd.Series) -> Cells:
    dtype = column.dtype
    if isinstance(dtype, pd.CategoricalDtype):
        codes = column.cat.codes.to_numpy()
        levels = pa.array([cell_text(level) for level in dtype.categories], pa.string())
        return pa.DictionaryArray.from_arrays(pa.array(codes, mask=codes < 0), levels)
    if dtype.kind in "iuf":
        values = column.to_numpy(dtype=np.float64, na_value=np.nan)
        if dtype.kind == "f" or not (np.abs(values) >= EXACT_INTEGERS_BELOW).any():
            return values
    elif dtype.kind == "m":
        return column.dt.total_seconds().to_numpy(dtype=np.float64, na_value=np.nan)
    elif dtype.kind in "bM":
        codes, distinct = column.factorize()
        return pa.array([cell_text(value) for value in distinct], pa.string()).take(pa.array(codes, mask=codes < 0))
    elif isinstance(dtype, pd.StringDtype):
        text = pa.array(column, from_pandas=True).cast(pa.string())
        return text.combine_chunks() if isinstance(text, pa.ChunkedArray) else text
    return pa.array([cell_text(value) for value in column.astype(object)], pa.string())


def cell_text(value: Any, decimal: str = ".") -> str:
    """A cell of any type as a text file would hold it."""
    if isinstance(value, str):
        return value if value.isascii() else value.encode(errors="replace").decode()  # Arrow refuses lone surrogates
    if value is None or value is pd.NA or value is pd.NaT:
        return ""
    if isinstance(value, bool | np.bool_):
        return "true" if value else "false"
    if isinstance(value, float | np.floating):
        return repr(float(value)).removesuffix(".0").replace(".", decimal)
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    if isinstance(value, datetime.timedelta):
        return cell_text(value.total_seconds(), decimal)
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    return str(value)

"""Parquet files."""

import json

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from pmit_core.phrases import listed_in_quotes

from . import limits
from .frames import cell_text, cells_of
from .rating_scales import positions
from .raw import Cells, RawTable

# As floats, long identifiers with a missing value among them would lose digits.
_NULLABLE_INTEGERS = {pa.int64(): pd.Int64Dtype(), pa.uint64(): pd.UInt64Dtype()}


def read_parquet(data: bytes) -> RawTable:
    import pyarrow.parquet as pq

    file = pq.ParquetFile(pa.BufferReader(data))
    metadata, schema = file.metadata, file.schema_arrow
    groups = [metadata.row_group(index) for index in range(metadata.num_row_groups)]
    limits.check_shape(max(metadata.num_rows, sum(group.num_rows for group in groups)), metadata.num_columns)
    limits.check_unpacked(sum(group.total_byte_size for group in groups), len(data))

    # Text stays a dictionary until its size is known: one long string, repeated, takes no room in the file.
    flat = [field for field in schema if not pa.types.is_nested(field.type)]
    nested = [field.name for field in schema if pa.types.is_nested(field.type)]
    file = pq.ParquetFile(pa.BufferReader(data), metadata=metadata, read_dictionary=[field.name for field in flat])
    table = file.read(columns=list(dict.fromkeys(field.name for field in flat)) if nested else None)
    limits.check_bytes(sum(_text_bytes(chunk) for column in table.columns for chunk in column.chunks))

    columns = [_cells(column, field) for column, field in zip(table.columns, flat, strict=True)]
    names = ["" if field.name == "__index_level_0__" else field.name for field in flat]
    if "" in names:  # pandas stores its index last; row names come first
        at = names.index("")
        names.insert(0, names.pop(at))
        columns.insert(0, columns.pop(at))
    notes = [f"Left out columns that hold lists or records: {listed_in_quotes(nested)}."] if nested else []
    scales = {
        field.name: positions([cell_text(level) for level in column.combine_chunks().dictionary.to_pylist()])
        for column, field in zip(table.columns, flat, strict=True)
        if getattr(field.type, "ordered", False) and pa.types.is_dictionary(column.type)
    }
    return RawTable(names, columns, np.arange(1, table.num_rows + 1), notes=notes, codes=scales, ordered=set(scales))


def _text_bytes(chunk: pa.Array) -> int:
    if not pa.types.is_dictionary(chunk.type):
        return chunk.nbytes
    return pc.sum(pc.binary_length(chunk.dictionary).take(chunk.indices)).as_py() or 0


def _cells(column: pa.ChunkedArray, field: pa.Field) -> Cells:
    stored_type, details = field.type, field.metadata or {}
    if details.get(b"ARROW:extension:name") == b"pandas.period":  # which Arrow knows only once pandas has written one
        ordinals = column.fill_null(pd.NaT.value).to_numpy()
        every = json.loads(details[b"ARROW:extension:metadata"])["freq"]
        return cells_of(pd.Series(pd.PeriodIndex.from_ordinals(ordinals, freq=every)))
    if getattr(stored_type, "extension_name", "") == "pandas.period":
        return cells_of(pd.Series(stored_type.to_pandas_dtype().__from_arrow__(column)))
    if pa.types.is_floating(stored_type):
        return column.to_numpy().astype(np.float64, copy=False)
    if not pa.types.is_dictionary(stored_type):
        column = column.cast(stored_type)
    return cells_of(column.to_pandas(types_mapper=_NULLABLE_INTEGERS.get))

"""Tables with one variable a row, as gene expression files have."""

import numpy as np
import pyarrow as pa

from pmit_core.errors import InputError

from . import limits
from .raw import RawTable, as_text, cut_into_columns, is_numeric


def transposed(table: RawTable) -> RawTable:
    """The first column becomes the names, and the header, if there is one, becomes the first column."""
    used = [index for index, name in enumerate(table.names) if name.strip() or not _is_blank(table, index)]
    if len(used) < 2:
        raise InputError("A table of one column cannot be transposed. Check the separator, or do not transpose.")
    first, *rest = used
    limits.check_shape(len(rest), len(table.positions))
    names = as_text(table.columns[first]).fill_null("").to_pylist()
    body = [table.columns[index] for index in rest]
    if all(map(is_numeric, body)):
        columns = list(np.stack(body, axis=1))
    else:
        columns = cut_into_columns([as_text(column, table.decimal) for column in body])
    if any(table.names):
        names.insert(0, table.names[first])
        columns.insert(0, pa.array([table.names[index] for index in rest], pa.string()))
    notes = [*table.notes, "The table was transposed: each row of the file is a column here."]
    return RawTable(names, columns, np.array(rest) + 1, table.decimal, notes, axis="column")


def _is_blank(table: RawTable, index: int) -> bool:
    cells = table.columns[index]
    return bool(np.isnan(cells).all()) if is_numeric(cells) else not any(as_text(cells).unique().to_pylist())

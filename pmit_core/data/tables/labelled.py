"""SPSS, Stata and SAS files, with their value labels and missing codes."""

import io
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pmit_core.data.phrases import listed_in_quotes, quoted
from pmit_core.errors import InputError

from . import limits
from .frames import cell_text, cells_of, raw_from_frame
from .model import ReadOptions
from .raw import RawTable, is_numeric

_READERS = {"SPSS": "read_sav", "Stata": "read_dta", "SAS": "read_sas7bdat", "SAS transport": "read_xport"}
FORMATS = tuple(_READERS)
_TRANSPORT_RECORD_BYTES = 80


def read_labelled(data: bytes, format: str, options: ReadOptions, path: Path | None) -> tuple[RawTable, ReadOptions]:
    import pyreadstat

    if format == "SAS transport" and len(data) % _TRANSPORT_RECORD_BYTES:
        raise InputError("This SAS transport file is cut short. Copy it again.")  # it states no row count to check
    read = getattr(pyreadstat, _READERS[format])
    _, metadata = read(io.BytesIO(data), metadataonly=True, encoding=options.encoding)
    width = max(1, metadata.number_columns)
    limits.check_shape(metadata.number_rows or 0, width)
    limits.check_bytes((metadata.number_rows or 0) * sum(metadata.variable_storage_width.values()))
    # Not every file states its length. Missing codes become NaN by default.
    row_limit = 0 if metadata.number_rows else min(limits.MAX_ROWS, limits.MAX_CELLS // width) + 1
    frame, metadata = read(io.BytesIO(data), encoding=options.encoding, row_limit=row_limit)
    limits.check_shape(*frame.shape)

    table = raw_from_frame(frame)
    labels = metadata.variable_value_labels
    if format == "SAS" and (catalog := _sas_catalog(path)):
        formats = pyreadstat.read_sas7bcat(catalog, encoding=options.encoding)[1].value_labels
        labels = {name: formats[used] for name, used in metadata.variable_to_label.items() if used in formats}
    apply_labels(table, labels, options)
    return table, ReadOptions(encoding=options.encoding)


def apply_labels(table: RawTable, labels: Mapping[str, Mapping[Any, str]], options: ReadOptions) -> None:
    """Make a category of each column whose codes all have a label. A scale labelled only at its ends stays numbers."""
    labelled, partly = [], []
    for index, name in enumerate(table.names):
        if name not in labels or options.column_types.get(name) == "number":
            continue
        cells = table.columns[index]
        codes = pd.Series(cells) if is_numeric(cells) else cells.to_pandas().replace("", np.nan)
        present = codes.dropna().unique()
        known = [code for code in present if code in labels[name]]
        if known and (len(known) == len(present) or not is_numeric(cells)):
            levels = {code: labels[name].get(code, code) for code in present}
            table.columns[index] = cells_of(codes.map(levels).astype("category"))
            labelled.append(name)
        elif known:
            partly.append(
                f"{quoted(name)} has labels for only some values, such as {cell_text(known[0])} = "
                f"{quoted(labels[name][known[0]])}, so all its values were kept as numbers."
            )
    if labelled:
        table.notes.append(f"Value labels replace the codes in {listed_in_quotes(labelled)}.")
    table.notes.extend(partly)


def _sas_catalog(path: Path | None) -> Path | None:
    """SAS keeps value labels in a separate file."""
    if path is None:
        return None
    return next(filter(Path.is_file, (path.with_suffix(".sas7bcat"), path.with_name("formats.sas7bcat"))), None)

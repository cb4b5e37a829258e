"""A digest of a table's names and values, whatever file they came from."""

import hashlib
from collections.abc import Iterable

import numpy as np
import pyarrow.compute as pc

from .raw import Cells, is_numeric


def fingerprint(columns: Iterable[tuple[str, Cells]]) -> str:
    digest = hashlib.sha256()
    for name, cells in columns:
        digest.update(f"{len(name)}:{name}:{len(cells)}:{is_numeric(cells)}".encode(errors="replace"))
        if is_numeric(cells):
            values = (cells + 0.0).astype("<f8", copy=False)  # the sum makes -0 equal to 0
            values[np.isnan(values)] = np.nan  # R's NA is a NaN with other bits
            digest.update(values.tobytes())
            continue
        text = cells.fill_null("")
        lengths = pc.binary_length(text).to_numpy().astype("<i8")
        digest.update(lengths.tobytes())
        if size := int(lengths.sum()):
            _, offsets, content = text.buffers()
            digest.update(content.slice(int(np.frombuffer(offsets, np.int32)[text.offset]), size))
    return digest.hexdigest()

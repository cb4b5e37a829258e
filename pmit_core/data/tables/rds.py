"""R's data frames and matrices, in .rds files and workspaces. The file is only parsed; no R code runs."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from zoneinfo import available_timezones

import numpy as np
import pandas as pd

from pmit_core.errors import InputError
from pmit_core.phrases import listed_in_quotes, quoted

from . import limits
from .frames import cell_text, cells_of
from .labelled import apply_labels
from .options import ReadOptions
from .rating_scales import scale_of
from .raw import Cells, RawTable

_SECONDS_PER_UNIT = {"Date": 86_400, "POSIXct": 1}
_YEARS_1_TO_9999 = -62_135_596_800, 253_402_300_799


def read_rds(data: bytes, options: ReadOptions) -> RawTable:
    with _parsed(data, ".rds", options) as (root, converter):
        return converter.table(root, options)


def read_workspace(data: bytes, options: ReadOptions) -> tuple[RawTable, ReadOptions, tuple[str, ...]]:
    """The chosen data frame or matrix, or else the first data frame; and the names of them all."""
    with _parsed(data, ".rda", options) as (root, converter):
        objects = _pairs(root)
        frames = [name for name, item in objects.items() if converter.is_data_frame(item)]
        names = (*frames, *(name for name, item in objects.items() if _is_matrix(item)))
        if not names:
            raise InputError("The R workspace holds no data frame or matrix. Save one with save(x, file = ...).")
        if (chosen := options.sheet or names[0]) not in names:
            raise InputError(f"The workspace has no table {quoted(chosen)}. Choose one of {listed_in_quotes(names)}.")
        table = converter.table(objects[chosen], options)
    if options.sheet is None and len(names) > 1:
        table.notes.append(f"Read {quoted(chosen)}. The workspace also has {listed_in_quotes(names[1:])}.")
    return table, ReadOptions(encoding=options.encoding, sheet=chosen), names


@contextmanager
def _parsed(data: bytes, extension: str, options: ReadOptions) -> Iterator[tuple[Any, "_Converter"]]:
    import rdata

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about R classes that it has no Python type for
        parsed = rdata.parser.parse_data(data, extension=extension, altrep_constructor_dict=_guarded_sequences())
        yield parsed.object, _Converter(options.encoding or parsed.extra.encoding or "utf-8")


def _guarded_sequences() -> dict[bytes, Any]:
    """R stores 1:n as three numbers, so its length is checked before it is written out."""
    from rdata.parser import DEFAULT_ALTREP_MAP

    total = 0

    def guarded(expand: Any) -> Any:
        def check_and_expand(state: Any) -> Any:
            nonlocal total
            total += int(state.value[0])
            limits.check_shape(int(state.value[0]), total // max(1, int(state.value[0])))
            return expand(state)

        return check_and_expand

    return {name: guarded(f) if name.startswith(b"compact_") else f for name, f in DEFAULT_ALTREP_MAP.items()}


class _Converter:
    """Walks the parsed objects itself: rdata's data frames lose repeated names, dates and value labels."""

    def __init__(self, encoding: str) -> None:
        from rdata.conversion import SimpleConverter

        self.convert = SimpleConverter(constructor_dict={}, default_encoding=encoding).convert

    def is_data_frame(self, item: Any) -> bool:
        return "data.frame" in self.strings(_attributes(item).get("class"))

    def table(self, root: Any, options: ReadOptions) -> RawTable:
        if self.is_data_frame(root):
            return self.data_frame(root, options)
        if _is_matrix(root):
            return self.matrix(root)
        raise InputError("The R file holds no data frame or matrix. Save one with saveRDS(as.data.frame(x), file).")

    def data_frame(self, root: Any, options: ReadOptions) -> RawTable:
        attributes = _attributes(root)
        names, columns, labels, nested = [], [], {}, []
        factors, ordered, described = {}, set(), {name: dict[str, str]() for name in ("label", "units")}
        # Beside a local time, one in UTC has to say so.
        usual_zone = "UTC" if any(map(self.zone, root.value)) else None
        for name, column in zip(self.strings(attributes.get("names")), root.value, strict=True):
            own = _attributes(column)
            if column.info.type.name == "VEC" or ("dim" in own and np.prod(own["dim"].value[1:]) != 1):
                nested.append(name)
                continue
            limits.check_shape(len(column.value), len(root.value))
            names.append(name)
            columns.append(self.cells(column, self.zone(column) or usual_zone))
            if "levels" in own:
                factors[name] = {level.strip(): float(at) for at, level in enumerate(self.strings(own["levels"]), 1)}
                # Levels are alphabetical unless someone ordered them, or moved one to the front as the reference.
                later = [level.casefold() for level in factors[name]][1:]
                if "ordered" in self.strings(own.get("class")) or later != sorted(later):
                    ordered.add(name)
                elif scale_of(list(factors[name]), {}):  # the words of a rating say more than their alphabet
                    del factors[name]
            for attribute, by_name in described.items():  # as the packages haven and Hmisc write them
                if attribute in own and own[attribute].info.type.name == "STR":
                    by_name[name] = " ".join(self.strings(own[attribute])[:1])
            if "labels" in own:  # as the package haven writes them
                texts = self.strings(_attributes(own["labels"]).get("names"))
                labels[name] = dict(zip(self.values(own["labels"]), texts, strict=True))
        table = self.with_row_names(names, columns, attributes.get("row.names"))
        table.codes, table.ordered, table.labels, table.units = factors, ordered, described["label"], described["units"]
        apply_labels(table, labels, options)
        if nested:
            table.notes.append(f"Left out columns that hold lists or matrices: {listed_in_quotes(nested)}.")
        return table

    def matrix(self, root: Any) -> RawTable:
        attributes = _attributes(root)
        rows, width = map(int, attributes["dim"].value)
        limits.check_shape(rows, width)
        row_names, names = attributes["dimnames"].value if "dimnames" in attributes else (None, None)
        cells = self.cells(root)
        columns = [cells[index * rows : (index + 1) * rows] for index in range(width)]
        return self.with_row_names(self.strings(names) or [""] * width, columns, row_names)

    def with_row_names(self, names: list[str], columns: list[Cells], row_names: Any) -> RawTable:
        if texts := self.strings(row_names):
            names, columns = ["", *names], [cells_of(pd.Series(texts)), *columns]
        (rows,) = {len(cells) for cells in columns} or {0}
        return RawTable(names, columns, np.arange(1, rows + 1))

    def zone(self, vector: Any) -> str | None:
        """R stores a time in UTC, and shows it in this zone."""
        name = "".join(self.strings(_attributes(vector).get("tzone"))[:1])
        return name if name not in ("", "UTC", "GMT") and name in available_timezones() else None

    def cells(self, vector: Any, zone: str | None = None) -> Cells:
        attributes, values = _attributes(vector), self.values(vector)
        classes = self.strings(attributes.get("class"))
        if "factor" in classes:
            levels = dict(enumerate(self.strings(attributes["levels"]), 1))
            return cells_of(values.map(levels).astype("category"))
        if "integer64" in classes:  # the bits of an integer, stored as a double
            integers = pd.Series(values.to_numpy().view(np.int64), dtype="Int64")
            return cells_of(integers.mask(integers == np.iinfo(np.int64).min))
        for name, seconds in _SECONDS_PER_UNIT.items():
            if name in classes:
                moments = pd.to_datetime(values * seconds, unit="s", errors="coerce")
                if moments.count() < values.count():  # nanoseconds reach only from 1678 to 2262
                    known = (values * seconds).where((values * seconds).between(*_YEARS_1_TO_9999))
                    moments = pd.Series(known.to_numpy().astype("datetime64[s]"))
                if zone and name == "POSIXct":
                    moments = moments.where(values.between(*_YEARS_1_TO_9999 + np.array([86_400, -86_400])))
                    moments = moments.dt.tz_localize("UTC").dt.tz_convert(zone)
                return cells_of(moments)
        if "na_values" in attributes:
            values = values.mask(values.isin(self.values(attributes["na_values"])))
        if "na_range" in attributes:
            values = values.mask(values.between(*self.values(attributes["na_range"])))
        return cells_of(values)

    def values(self, vector: Any) -> pd.Series:
        if vector.info.type.name == "STR":
            return pd.Series([self.convert(text) for text in vector.value], dtype=object)
        if vector.info.type.name == "CPLX":
            return pd.Series(vector.value)
        numbers = pd.Series(np.ma.filled(vector.value.astype(np.float64), np.nan))
        return numbers.astype("boolean") if vector.info.type.name == "LGL" else numbers

    def strings(self, vector: Any) -> list[str]:
        if vector is None or vector.info.type.name != "STR":
            return []
        return [cell_text(self.convert(text)) for text in vector.value]


def _is_matrix(item: Any) -> bool:
    shape = _attributes(item).get("dim")
    return shape is not None and len(shape.value) == 2 and item.info.type.name != "VEC"


def _attributes(item: Any) -> dict[str, Any]:
    return _pairs(item.attributes)


def _pairs(node: Any) -> dict[str, Any]:
    found = {}
    while node is not None and node.info.type.name == "LIST":
        symbol = node.tag.referenced_object or node.tag
        found[symbol.value.value.decode()], node = node.value
    return found

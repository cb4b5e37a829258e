"""SPSS, Stata and SAS files, with their value labels and missing codes."""

import io
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pmit_core.errors import InputError
from pmit_core.phrases import listed_in_quotes, quoted

from . import limits
from .frames import cell_text, cells_of, raw_from_frame
from .options import ReadOptions
from .rating_scales import is_no_answer
from .raw import RawTable, is_numeric

_READERS = {
    "SPSS": "read_sav",
    "SPSS portable": "read_por",
    "Stata": "read_dta",
    "SAS": "read_sas7bdat",
    "SAS transport": "read_xport",
}
FORMATS = tuple(_READERS)
_TRANSPORT_RECORD_BYTES = 80
_FURTHEST_SECONDS = 4e10
# Each program's formats for dates, with the seconds in one of their units.
_DATE_FORMATS: dict[str, dict[str, float]] = {
    "SPSS": {r"[aejs]?date|datetime|ymdhms|moyr|qyr|wkyr": 1},
    "Stata": {r"%-?tc.*": 1e-3, r"%-?t?d.*": 86_400},
    "SAS": {
        r"datetime|dateampm|mdyampm|dt(?:date|monyy|wkdatx|year|yyqc)|nldatm[a-z]*|[a-z]{3}dfdt"
        r"|(?:[be]|is)8601(?:d[ntxz]|lx)": 1,
        r"date|(?:week|word)dat[ex]|nldate[a-z]*|(?:[be]|is)8601da|[a-z]{3}df(?:d[den]|dwn|m[ny]|w[dk]x)|monyy|yymon"
        r"|(?:yyqr?|yymm|mmyy|yymmdd|mmddyy|ddmmyy)[bcdnps]?|(?:yy)?week[uvw]|jul(?:day|ian)|pdjul[gi]|day|weekday"
        r"|downame|month|monname|qtrr?|year|nengo|minguo|h(?:eb)?date": 86_400,
    },
}
_STATA_PERIODS = {"w": 52, "m": 12, "q": 4, "h": 2}


def read_labelled(data: bytes, format: str, options: ReadOptions, path: Path | None) -> tuple[RawTable, ReadOptions]:
    import pyreadstat

    if format == "SAS transport" and len(data) % _TRANSPORT_RECORD_BYTES:
        raise InputError("This SAS transport file is cut short. Copy it again.")  # it states no row count to check
    encoding = {} if format == "SPSS portable" else {"encoding": options.encoding}

    def read(**details: Any) -> Any:
        return getattr(pyreadstat, _READERS[format])(io.BytesIO(data), **encoding, **details)

    _, metadata = read(metadataonly=True)
    width = max(1, metadata.number_columns)
    limits.check_shape(metadata.number_rows or 0, width)
    limits.check_bytes((metadata.number_rows or 0) * sum(metadata.variable_storage_width.values()))
    # Not every file states its length. Missing codes become NaN by default.
    row_limit = 0 if metadata.number_rows else min(limits.MAX_ROWS, limits.MAX_CELLS // width) + 1
    try:
        frame, metadata = read(row_limit=row_limit)
    except OverflowError:  # one impossible date
        frame, metadata = read(row_limit=row_limit, disable_datetime_conversion=True)
    _convert_dates(frame, metadata.original_variable_types, format)
    limits.check_shape(*frame.shape)

    table = raw_from_frame(frame)
    table.labels, labels = dict(metadata.column_names_to_labels), metadata.variable_value_labels
    if format == "SAS" and (catalog := _sas_catalog(path)):
        formats = pyreadstat.read_sas7bcat(catalog, encoding=options.encoding)[1].value_labels
        labels = {name: formats[used] for name, used in metadata.variable_to_label.items() if used in formats}
    apply_labels(table, labels, options)
    table.ordered = {name for name in table.codes if metadata.variable_measure.get(name) in ("ordinal", "scale")}
    return table, ReadOptions(encoding=options.encoding)


def apply_labels(table: RawTable, labels: Mapping[str, Mapping[Any, str]], options: ReadOptions) -> None:
    """Make a category of each column whose codes all have a label. A scale labelled only at its ends stays numbers."""
    labelled, partly = [], []
    for index, name in enumerate(table.names):
        if name not in labels:
            continue
        cells = table.columns[index]
        if options.column_types.get(name) == "number":
            off = {code: label for code, label in labels[name].items() if is_no_answer(label) and not label.isdigit()}
            if (
                is_numeric(cells)
                and (rows := np.isin(cells, [code for code in off if not isinstance(code, str)])).any()
            ):
                table.columns[index] = np.where(rows, np.nan, cells)
                table.notes.append(f"In {quoted(name)}, {listed_in_quotes([*off.values()])} counted as missing.")
            continue
        codes = pd.Series(cells) if is_numeric(cells) else cells.to_pandas().replace("", np.nan)
        present = codes.dropna().unique()
        known = [code for code in present if code in labels[name]]
        if known and (len(known) == len(present) or not is_numeric(cells)):
            levels = {code: labels[name].get(code, code) for code in present}
            table.columns[index] = cells_of(codes.map(levels).astype("category"))
            labelled.append(name)
            if is_numeric(cells):
                declared = [(code, label) for code, label in labels[name].items() if not isinstance(code, str)]
                table.codes[name] = {level.strip(): float(code) for code, level in declared + sorted(levels.items())}
        elif known:
            partly.append(
                f"{quoted(name)} has labels for only some values, such as {cell_text(known[0])} = "
                f"{quoted(labels[name][known[0]])}, so all its values were kept as numbers."
            )
    if labelled:
        table.notes.append(f"Value labels replace the codes in {listed_in_quotes(labelled)}.")
    table.notes.extend(partly)


def _convert_dates(frame: pd.DataFrame, formats: Mapping[str, str], format: str) -> None:
    """Those that are still a program's count of seconds, days or periods. What is out of range becomes missing."""
    units = _DATE_FORMATS[format.split()[0]].items()
    for name, shown in formats.items():
        if not shown or frame[name].dtype.kind not in "if":
            continue
        if period := re.match(r"%-?t([wmqh])", shown):
            each_year = _STATA_PERIODS[period[1]]
            years, within = np.divmod(frame[name].where(frame[name].abs() < 1000 * each_year).to_numpy(), each_year)
            months, days = (0, 7 * within) if period[1] == "w" else (within * 12 / each_year, 0 * within)
            starts = np.datetime64("1960-01") + (12 * years + months).astype("timedelta64[M]")
            frame[name] = (starts + days.astype("timedelta64[D]")).astype("datetime64[s]")
        elif unit := next((unit for names, unit in units if re.fullmatch(rf"(?i)(?:{names})[\d.]*", shown)), None):
            seconds = frame[name] * unit
            origin = np.datetime64("1582-10-14" if format.startswith("SPSS") else "1960-01-01", "s")
            frame[name] = origin + seconds.where(seconds.abs() < _FURTHEST_SECONDS).to_numpy().astype("timedelta64[s]")


def _sas_catalog(path: Path | None) -> Path | None:
    """SAS keeps value labels in a separate file."""
    if path is None:
        return None
    return next(filter(Path.is_file, (path.with_suffix(".sas7bcat"), path.with_name("formats.sas7bcat"))), None)

"""The kind of each column."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pmit_core.errors import Remedy
from pmit_core.notices import Notice
from pmit_core.phrases import listed, quoted

from . import identifiers
from .dates import SERIALS, are_dates, are_dotted_months, are_packed_dates
from .levels import Levels, levels_of, merged
from .model import ColumnKind
from .multiple_choice import are_lists_of_choices
from .numerals import CENSORED, other_mark, parse_numbers
from .rating_scales import scale_of
from .raw import RawTable, as_text, matches
from .remedies import as_type
from .units import measured

_WITH_UNIT = (
    r"-?\d[\d.,]*(?: [a-zµμ°][a-zµμ/²³]{0,7}|[kcmµμn][gml]|°[cf]|mmhg|lbs?)"
    r"|-?\d+[.,]\d+[a-z]{1,4}|[a-z]{3} \d+[.,][\d.,]+"
)
_FORMULA = r"=(?:…|.*[a-z]\$?\d.*|\D*\d.*[-+*/^].*|[\w.]+\(.*\))"
_MAX_LEVELS = 1000
_FEW_LEVELS = 10
_NO_DAYS = 0, 2_958_465, 9999_12_31, 9999_99_99
"""Placeholders among dates that are numbers. The second is a spreadsheet's last day."""


@dataclass(frozen=True)
class Column:
    """A column that is not stored as floats."""

    kind: ColumnKind
    levels: Levels
    problem: Notice | None = None


def numeric_kinds(names: list[str], values: np.ndarray, has_row_names: bool) -> list[ColumnKind]:
    """The kinds of numeric columns, given one a row. Only a few need a look one by one."""
    low, high = np.fmin.reduce(values, axis=1), np.fmax.reduce(values, axis=1)
    varies = low < high
    kinds: list[ColumnKind] = ["number" if flag else "constant" for flag in varies.tolist()]
    for index in np.flatnonzero(varies & (low == np.floor(low)) & (high == np.floor(high))):
        present = values[index][~np.isnan(values[index])]
        if np.isinf(low[index]) or np.isinf(high[index]) or (present != np.floor(present)).any():
            continue
        if identifiers.integers_are_identifier(names[index], present, has_row_names and index == 0):
            kinds[index] = "identifier"
        elif high[index] >= SERIALS[0] and len(real := present[~np.isin(present, _NO_DAYS)]):
            are_days = identifiers.integers_are_dates(names[index], real.min(), real.max()) or are_packed_dates(real)
            kinds[index] = "date" if are_days else "number"
    may_be_months = ((low > 1.17) & (high < 12.22)) | ((low > 1800) & (high < 2101))
    for index in np.flatnonzero(may_be_months & (low > np.floor(low)) & (high < np.floor(high) + 0.22)):
        if are_dotted_months(values[index]):
            kinds[index] = "date"
    return kinds


def text_column(name: str, cells: pa.Array, table: RawTable, is_row_names: bool) -> Column:
    """The kind of a column that is not all numbers, or that its source declares to be a category."""
    is_declared = pa.types.is_dictionary(cells.type)
    levels = levels_of(as_text(cells))
    if not is_declared and (problem := formula_problem(name, levels, table)):
        return Column("mixed", levels, problem)
    if len(levels.labels) < 2:
        return Column("constant", levels)
    if identifiers.has_identifier_name(name) or (is_row_names and levels.counts.max() == 1):
        return Column("identifier", levels)
    if are_dates(levels):
        return Column("date", levels)
    if problem := _mixed_problem(name, levels, table, is_declared):
        return Column("mixed", levels, problem)
    if not is_declared and (problem := _unit_problem(name, levels, table)):
        return Column("mixed", levels, problem)

    notes: list[str] = []
    tidy = merged(name, levels, notes) if len(levels.labels) <= 3 * _MAX_LEVELS else levels
    count, present = len(tidy.labels), levels.counts.sum()
    seldom_repeats = (count == present > 4 and not is_declared) or (count > _FEW_LEVELS and count > present / 2)
    if seldom_repeats or count > _MAX_LEVELS:
        has_sentences = pc.mean(pc.count_substring(levels.labels, " ")).as_py() >= 1.5
        return Column("text" if has_sentences else "identifier", levels)
    if doubtful := [quoted(word) for word in _doubtful_missing(cells, levels)]:
        notes.append(
            f"In {quoted(name)}, {listed(doubtful, 6)} counted as missing. If it is a level, say that the column has "
            "no missing-value code."
        )
    table.notes.extend(notes)
    if count < 2:
        return Column("constant", tidy)
    return Column(
        "identifier" if identifiers.labels_are_identifier(name, tidy.labels, tidy.counts) else "category", tidy
    )


def _doubtful_missing(cells: pa.Array, levels: Levels) -> list[str]:
    """The words read as missing that some fields use as a level, as genetics does "null"."""
    if levels.counts.sum() == len(cells):
        return []
    written = pc.utf8_trim_whitespace(as_text(cells).filter(levels.codes < 0).unique()).unique()
    # Among other abbreviations, NA may be North America or "not applicable".
    abbreviated = all(label.isupper() and len(label) > 1 for label in levels.labels.to_pylist())
    return written.filter(matches(written, r"null|missing|[-–—]" + ("|na" if abbreviated else ""))).to_pylist()


def formula_problem(name: str, levels: Levels, table: RawTable) -> Notice | None:
    are_formulas = matches(levels.labels, _FORMULA)
    if not are_formulas.any():
        return None
    # Among a few labels, one that starts with = is a label too.
    others = levels.labels.filter(~are_formulas)
    if levels.counts[are_formulas].min() > 1 and len(others) and parse_numbers(others, table.decimal).stray.all():
        return None
    rows = np.flatnonzero(np.append(are_formulas, False)[levels.codes])
    cells = listed([_cell(levels, table, row) for row in rows[:4]], 4, len(rows))
    return Notice("unreadable", "formulas", column=name, count=len(rows), cells=cells)


def _unit_problem(name: str, levels: Levels, table: RawTable) -> Notice | None:
    if len(levels.labels) <= _FEW_LEVELS:
        return None
    with_unit = matches(levels.labels, _WITH_UNIT)
    if with_unit.mean() < 0.8 or not (quantities := measured(name, levels, table.decimal)):
        return None
    if quantities.conflict:
        return Notice.verbatim("unreadable", quantities.conflict, column=name)
    row = np.argmax(np.append(with_unit, False)[levels.codes])
    remedy = as_type("Read the numbers without the unit", "number", name)
    return Notice("unreadable", "unit", remedies=[remedy], column=name, cell=_cell(levels, table, row))


def _cell(levels: Levels, table: RawTable, row: int | np.integer) -> str:
    return f"{table.axis} {table.positions[row]} ({quoted(levels.labels[levels.codes[row]].as_py())})"


def _mixed_problem(name: str, levels: Levels, table: RawTable, is_declared: bool) -> Notice | None:
    """If the column is mostly numbers, a message that names the cells that are not."""
    if not matches(levels.labels, r"[^a-z]*\d.*").any():
        return None
    parsed = parse_numbers(levels.labels, table.decimal)
    is_number = ~np.isnan(parsed.values)
    other_way = parsed.stray & ~np.isnan(parse_numbers(levels.labels, other_mark(table.decimal)).values)
    numeric = is_number | other_way
    if not parsed.stray.any() or not numeric.any() or (is_declared and numeric.sum() <= _FEW_LEVELS):
        return None
    words = parsed.stray & ~other_way & ~matches(levels.labels, CENSORED)
    # Many different numbers beside one frequent word are measurements too.
    if 2 * levels.counts[words].sum() > levels.counts.sum() and numeric.sum() < 3 * words.sum():
        return None
    if len(levels.labels) <= _MAX_LEVELS:
        labels = levels.labels.to_pylist()
        if are_lists_of_choices(labels) or scale_of(labels, {}):
            return None
    remedies = [as_type("Make it a category", "category", name)]
    if (quantities := measured(name, levels, table.decimal)) and quantities.conflict:
        return Notice.verbatim("unreadable", quantities.conflict, remedies=remedies, column=name)

    rows = np.flatnonzero(np.append(parsed.stray, False)[levels.codes])
    cells = listed([_cell(levels, table, row) for row in rows[:10]], 6, len(rows))
    if levels.counts[other_way].sum() < levels.counts[is_number].sum():
        remedies.insert(0, as_type("Read it as numbers, with any other cell missing", "number", name))
    if other_way.any():
        remedies.insert(0, Remedy("Choose the other decimal mark", reading={"decimal": other_mark(table.decimal)}))
    case = "decimal_marks" if other_way.any() else "stray_cells"
    return Notice("unreadable", case, remedies=remedies, column=name, count=len(rows), cells=cells)

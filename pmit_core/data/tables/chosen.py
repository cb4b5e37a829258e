"""What the user has said of single columns: their empty cells, their missing-value codes, and that they are numbers."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from pmit_core.errors import InputError
from pmit_core.phrases import counted, listed, listed_in_quotes, quoted

from .dates import are_dates, read_days
from .kinds import formula_problem
from .levels import Levels, levels_of, merged
from .merged_cells import filled_down
from .missing_codes import suspected_dates
from .names import tidy_name
from .numerals import parse_numbers
from .options import ReadOptions
from .parsed import Parsed
from .rating_scales import is_no_answer, number_in, scores_by_words, scoring_note
from .raw import RawTable, as_text, mask
from .units import measured


def apply_choices(columns: dict[str, Parsed], raw: RawTable, options: ReadOptions, from_file: bool) -> None:
    for what, named in (
        ("A type", options.column_types),
        ("A missing-value code", options.missing_codes),
        ("A rule for empty cells", [*options.blanks, *options.carry, *filter(None, options.carry.values())]),
    ):
        if unknown := sorted(set(named) - set(columns)):
            raise InputError(
                f"{what} was set for {listed_in_quotes(unknown)}, but the table has no such column. "
                f"Its columns are {listed_in_quotes(list(columns))}."
            )
    level_codes = {tidy_name(name): codes for name, codes in raw.codes.items()}
    # A record's own name may be given once too. A code that heads a block stands for all of it.
    for name, record in sorted(options.carry.items(), key=lambda pair: bool(pair[1])):
        _carry(name, columns[name], record and (record, columns[record]), raw)
    for name, column in columns.items():
        if options.blanks.get(name) == "zero":
            _blank_as_zero(name, column, raw)
        if declared := options.missing_codes.get(name):
            _mark_missing(name, column, declared, raw)
        if column.strays and options.column_types.get(name) == "number" and name in level_codes:
            answers = {level: code for level, code in level_codes[name].items() if not is_no_answer(level)}
            scores = as_text(column.text).to_pandas().map(answers)
            column.values, column.strays = scores.to_numpy(np.float64, na_value=np.nan), 0
        elif column.strays and from_file and name not in options.blanks:
            column.text = filled_down(name, column.text, raw.notes)
    numbers = [name for name, kind in options.column_types.items() if kind == "number"]
    texts = {}
    if any(columns[name].strays for name in numbers):
        texts = {name: levels_of(as_text(column.text)) for name, column in columns.items() if column.strays}
    for name in numbers:
        if columns[name].strays:
            _as_numbers(name, columns[name], texts, raw, options)
        elif np.isnan(columns[name].values).all():
            raise InputError(f"The type of {quoted(name)} was set to number, but it is empty. Fill it in the file.")


def _carry(name: str, column: Parsed, record: tuple[str, Parsed] | str, raw: RawTable) -> None:
    gaps = column.missing()
    sources = pd.Series(np.arange(len(gaps))).mask(gaps)
    if isinstance(record, str):
        sources, source = sources.ffill(), "the value above them"
    else:
        cells = record[1].values if record[1].text is None else record[1].text
        codes = levels_of(as_text(cells)).codes
        records = sources.groupby(np.where(codes < 0, np.nan, codes))
        sources = sources.fillna(records.ffill()).fillna(records.bfill())
        source = f"the value of their {quoted(record[0])}"
    column.take(sources.fillna(pd.Series(np.arange(len(gaps)))).to_numpy(np.int64), raw.decimal)
    raw.notes.append(f"In {quoted(name)}, {counted(int(sources[gaps].count()), 'empty cell')} took {source}.")


def _blank_as_zero(name: str, column: Parsed, raw: RawTable) -> None:
    gaps, tick = column.missing(), ""
    if column.strays:
        marks = merged(name, levels_of(as_text(column.text)), []).labels.to_pylist()
        if len(marks) > 1:
            raise InputError(
                f"Empty cells can be 0 only among numbers or beside one kind of tick, but {quoted(name)} holds "
                f"{listed_in_quotes(marks)}. Let them count as missing."
            )
        column.values, tick = np.ones(len(gaps)), f", and {quoted(marks[0])} became 1"
    column.values, column.text, column.strays = np.where(gaps, 0, column.values), None, 0
    raw.notes.append(f"In {quoted(name)}, {counted(int(gaps.sum()), 'empty cell')} became 0{tick}.")


def _mark_missing(name: str, column: Parsed, codes: tuple[str, ...], raw: RawTable) -> None:
    numbers = [parse_numbers(pa.array(codes), mark).values for mark in (".", raw.decimal)]
    coded = np.isin(column.values, np.where(np.isnan(numbers[0]), numbers[1], numbers[0]))
    if column.text is not None:
        text = as_text(column.text)
        coded |= mask(pc.is_in(pc.utf8_lower(pc.utf8_trim_whitespace(text)), pa.array([one.lower() for one in codes])))
        emptied = pc.if_else(coded, None, text)
        column.text = emptied.dictionary_encode() if pa.types.is_dictionary(column.text.type) else emptied
    column.values = np.where(coded, np.nan, column.values)
    column.count_strays(raw.decimal)
    raw.notes.append(f"In {quoted(name)}, {listed(codes)} marked {counted(int(coded.sum()), 'value')} as missing.")


def _as_numbers(name: str, column: Parsed, texts: dict[str, Levels], raw: RawTable, options: ReadOptions) -> None:
    """Dates become days, ratings scores, and a number sheds its unit or its label. What is left is missing."""
    levels = texts[name]
    if problem := formula_problem(name, levels, raw):
        raise problem.error()
    if are_dates(levels):
        others = ((other, some) for other, some in texts.items() if other != name and are_dates(some))
        days = read_days(name, levels, others, options, True)
        raw.notices += filter(None, [days.doubt, suspected_dates(name, levels, days.local, options)])
        values, notes = days.values, [f"The dates in {quoted(name)} became days since 1970-01-01.", *days.assumed]
    elif quantities := measured(name, levels, raw.decimal):
        if quantities.conflict:
            raise InputError(quantities.conflict)
        values = np.append(quantities.values, np.nan)[levels.codes]
        raw.units[name] = quantities.unit
        notes = [f"In {quoted(name)}, the unit {quoted(quantities.unit)} was dropped."]
    else:
        labels = levels.labels.to_pylist()
        scores = np.array([*map(number_in, labels), np.nan])[levels.codes]
        values = np.where(np.isnan(column.values), scores, column.values)
        are_labelled = (np.isnan(column.values) & ~np.isnan(scores)).any()
        notes = [f"In {quoted(name)}, numbered answers became their numbers."] if are_labelled else []
        items = (some.labels[:100].to_pylist() for some in texts.values())
        are_words = all(np.isnan(number_in(label)) or is_no_answer(label) for label in labels)
        if are_words and (scale := scores_by_words(labels, items)):
            values = np.array([*(scale.get(label, np.nan) for label in labels), np.nan])[levels.codes]
            notes = [scoring_note([quoted(name)], scale)]
    if np.isnan(values).all():
        raise InputError(
            f"The type of {quoted(name)} was set to number, but none of its cells is one: it holds "
            f"{listed_in_quotes(levels.labels[:3].to_pylist())} and the like. Leave its type as detected, or "
            "write numbers in the file."
        )
    if lost := int((np.isnan(values) & (levels.codes >= 0)).sum()):
        notes.append(f"In {quoted(name)}, {counted(lost, 'cell')} held no number and became missing.")
    column.values = values
    raw.notes += notes

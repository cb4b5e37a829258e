"""What the reader could not settle, where it bears on the columns that a question uses."""

from collections.abc import Collection, Iterator
from dataclasses import replace

import numpy as np

from pmit_core.analysis.notices import Concern, Notice
from pmit_core.analysis.question import Question, leaving_out
from pmit_core.data.preparing.changes import on_rows
from pmit_core.data.preparing.lineage import with_sources
from pmit_core.data.tables import Table, doubts
from pmit_core.data.tables.cures import Doubt
from pmit_core.data.tables.steps import Keep, Recode


def check_reading(table: Table, question: Question, predictors: Collection[str]) -> Iterator[Concern]:
    """Raises InputError for a column that cannot be used as it was read."""
    wanted = set(predictors)
    for doubt in _doubts(table, question, wanted):
        if doubt.code is None:
            error = doubt.error(table.options, table.is_file)
            spare = [name for name in doubt.columns if name in wanted]
            raise error.mended_by(*error.remedies, *([leaving_out(*spare)] if spare else []))
        yield Concern(Notice(doubt.code, doubt.message(table.is_file)), doubt.remedies(table.options, table.is_file))


def _doubts(table: Table, question: Question, wanted: set[str]) -> Iterator[Doubt]:
    """A column that a step made is as doubtful as the file's columns that went into it."""
    read, clusters = table.as_read, question.clusters
    conditions = [name for done in table.done if isinstance(done.step, Keep) for name in done.uses]
    named = with_sources(table, question.named - set(question.without))
    inputs, outcome = with_sources(table, [*wanted, *conditions]), with_sources(table, [question.response])
    used = [name for name in read.kinds if name in inputs or name in named]
    values = [name for name in used if name != clusters]

    # Any entry can name a cluster, but for a formula.
    are_formulas = clusters in read.problems and read.frame[clusters].str.startswith("=").any()
    checked = set(used if are_formulas else values)
    yield from (doubt for doubt in read.doubts if not doubt.columns or checked & set(doubt.columns))
    yield from (Doubt(problem, columns=(name,)) for name, problem in read.problems.items() if name in checked)

    # A formula may well ask where a column of ticks is missing.
    direct = wanted | question.named
    as_they_are = [name for name in values if name in direct]
    yield from (replace(doubt, code=None) for doubt in doubts.ticks(read, as_they_are, any_value=True))
    yield from doubts.ticks(read, [name for name in values if name not in direct])
    if question.given is None or (question.tested is None and not question.groups):  # "all the others" skips them
        seen = direct.union(used)
        yield from doubts.ticks(read, [name for name in read.kinds if name not in seen])
    kept = on_rows(read, np.unique(table.preparation.rows)) if table.preparation and conditions else read
    yield from doubts.read_as_numbers(kept, [name for name in used if name in outcome])
    yield from doubts.read_as_numbers(kept, [name for name in used if name in inputs and name not in outcome])
    records = clusters if clusters in read.kinds else None
    yield from doubts.given_once(read, [name for name in used if name in inputs or name == clusters], records)
    yield from doubts.totals_left(kept)
    yield from _of_prepared_columns(table, question.response, wanted)
    yield from doubts.assumed_of_dates(read, values)


def _of_prepared_columns(table: Table, response: str, wanted: set[str]) -> Iterator[Doubt]:
    """Reading the file in another way cannot cure a column that a step made."""
    recoded = (name for done in table.done if isinstance(done.step, Recode) for name in done.uses)
    made, predictors = {*table.sources, *recoded}, [name for name in table.kinds if name in wanted]
    for doubt in (*doubts.lost_order(table, response), *doubts.codes_for_categories(table, [response, *predictors])):
        yield doubt if made.isdisjoint(doubt.columns) else replace(doubt, cures=())

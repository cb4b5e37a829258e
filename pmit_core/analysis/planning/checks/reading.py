"""What the reader could not settle, where it bears on the columns that a question uses."""

from collections.abc import Collection, Iterator

import numpy as np

from pmit_core.analysis.question import Question, leaving_out
from pmit_core.data.preparing.changes import on_rows
from pmit_core.data.preparing.lineage import with_sources
from pmit_core.data.tables import Table, checks
from pmit_core.data.tables.remedies import for_source
from pmit_core.data.tables.steps import Keep, Recode
from pmit_core.notices import Notice
from pmit_core.notices.topic import Weight


def check_reading(table: Table, question: Question, predictors: Collection[str]) -> Iterator[Notice]:
    """Raises InputError for a column that cannot be used as it was read."""
    wanted = set(predictors)
    for found in _notices(table, question, wanted):
        notice = for_source(found, table.is_file)
        if notice.topic.weight is Weight.ERROR:
            spare = [name for name in notice.columns if name in wanted]
            raise notice.error().mended_by(*notice.remedies, *([leaving_out(*spare)] if spare else []))
        yield notice


def _notices(table: Table, question: Question, wanted: set[str]) -> Iterator[Notice]:
    """A column that a step made is as doubtful as the file's columns that went into it."""
    read, clusters = table.as_read, question.cluster_columns
    conditions = [name for done in table.done if isinstance(done.step, Keep) for name in done.uses]
    named = with_sources(table, question.named - set(question.without))
    inputs, outcome = with_sources(table, [*wanted, *conditions]), with_sources(table, [question.response])
    used = [name for name in read.kinds if name in inputs or name in named]
    values = [name for name in used if name not in clusters]

    # Any entry can name a cluster, but for a formula.
    formulas = [name for name in clusters if name in read.problems and read.frame[name].str.startswith("=").any()]
    checked = {*values, *formulas}
    yield from (notice for notice in read.notices if not notice.columns or checked & set(notice.columns))
    yield from (
        Notice.verbatim("unreadable", text, column=name) for name, text in read.problems.items() if name in checked
    )

    # A formula may well ask where a column of ticks is missing.
    direct = wanted | question.named
    as_they_are = [name for name in values if name in direct]
    for notice in checks.ticks(read, as_they_are, any_value=True):
        yield Notice("unreadable", "ticks", remedies=notice.remedies, columns=notice.columns)
    yield from checks.ticks(read, [name for name in values if name not in direct])
    if question.given is None or (question.tested is None and not question.groups):  # "all the others" skips them
        seen = direct.union(used)
        yield from checks.ticks(read, [name for name in read.kinds if name not in seen])
    kept = on_rows(read, np.unique(table.preparation.rows)) if table.preparation and conditions else read
    yield from checks.read_as_numbers(kept, [name for name in used if name in outcome])
    yield from checks.read_as_numbers(kept, [name for name in used if name in inputs and name not in outcome])
    yield from checks.read_as_dates(read, values, table.row_numbers - 1)
    records = next((name for name in clusters if name in read.kinds), None)
    yield from checks.given_once(read, [name for name in used if name in inputs or name in clusters], records)
    yield from checks.totals_left(kept)
    yield from _of_prepared_columns(table, question.response, wanted)
    yield from checks.assumed_of_dates(read, values)


def _of_prepared_columns(table: Table, response: str, wanted: set[str]) -> Iterator[Notice]:
    """Reading the file in another way cannot cure a column that a step made."""
    recoded = (name for done in table.done if isinstance(done.step, Recode) for name in done.uses)
    made, predictors = {*table.sources, *recoded}, [name for name in table.kinds if name in wanted]
    for notice in (*checks.lost_order(table, response), *checks.codes_for_categories(table, [response, *predictors])):
        yield notice if made.isdisjoint(notice.columns) else notice.with_remedies()

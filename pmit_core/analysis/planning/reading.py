"""What the reader could not settle, where it bears on the columns that a question uses."""

from collections.abc import Collection, Iterator
from dataclasses import replace

from pmit_core.analysis.notices import Concern, Notice
from pmit_core.analysis.question import Question, leaving_out
from pmit_core.data.tables import Table, doubts
from pmit_core.data.tables.cures import Doubt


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
    named, clusters = question.named - set(question.without), question.clusters
    used = [name for name in table.kinds if name in wanted or name in named]
    predictors = [name for name in used if name in wanted]
    values = [name for name in used if name != clusters]

    # Any entry can name a cluster, but for a formula.
    are_formulas = clusters in table.problems and table.frame[clusters].str.startswith("=").any()
    checked = set(used if are_formulas else values)
    yield from (doubt for doubt in table.doubts if not doubt.columns or checked & set(doubt.columns))
    yield from (Doubt(problem, columns=(name,)) for name, problem in table.problems.items() if name in checked)

    yield from (replace(doubt, code=None) for doubt in doubts.ticks(table, values, any_value=True))
    if question.given is None or (question.tested is None and not question.groups):  # "all the others" skips them
        yield from doubts.ticks(table, [name for name in table.kinds if name not in question.named])
    yield from doubts.read_as_numbers(table, [question.response])
    yield from doubts.read_as_numbers(table, predictors)
    yield from doubts.given_once(table, [name for name in used if name in wanted or name == clusters], clusters)
    yield from doubts.totals_left(table)
    yield from doubts.lost_order(table, question.response)
    yield from doubts.codes_for_categories(table, [question.response, *predictors])
    yield from doubts.assumed_of_dates(table, values)

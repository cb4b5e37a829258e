"""What the reader could not settle, where it bears on the columns that a question uses."""

from collections.abc import Collection, Iterator

import numpy as np

from pmit_core.analysis.notices import Concern, Notice
from pmit_core.analysis.question import Question, leaving_out
from pmit_core.data.tables import Table
from pmit_core.data.tables.missing_codes import suspected_codes
from pmit_core.errors import InputError


def check_reading(table: Table, question: Question, predictors: Collection[str]) -> Iterator[Concern]:
    """Raises InputError for a column that cannot be used as it was read."""
    wanted = set(predictors)
    for name in (question.response, question.event, question.weights, *predictors):
        if name in table.problems:
            raise InputError(table.problems[name]).mended_by(*([leaving_out(name)] if name in wanted else []))
    is_number = dict(zip(table.kinds, (table.frame.dtypes == np.float64).tolist(), strict=True))
    for names in ([question.response], [name for name in table.kinds if name in wanted]):
        numeric = [name for name in names if is_number[name]]
        if numeric and (suspects := suspected_codes(numeric, table.frame[numeric].to_numpy().T)):
            yield Concern(Notice("missing_code", suspects))

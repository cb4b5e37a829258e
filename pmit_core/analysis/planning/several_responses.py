"""The plan for several responses: each has a plan of its own, on its own rows, and none controls for another."""

from itertools import accumulate

from pmit_core.analysis.fits import Hypothesis
from pmit_core.analysis.planning.plan import Plan
from pmit_core.analysis.planning.tables import MOST_HYPOTHESES, TablePlan
from pmit_core.analysis.question import Question
from pmit_core.analysis.settings import Settings
from pmit_core.analysis.workload import Workload
from pmit_core.data.tables import Table
from pmit_core.errors import InputError
from pmit_core.inference.sample import Method
from pmit_core.notices import Notice
from pmit_core.runtime.progress import Step
from pmit_core.runtime.runner import Runner

MOST_RESPONSES = 50


class SeveralResponses(Plan):
    """Where a page needs one sample to describe, it is the first response's."""

    def __init__(self, table: Table, question: Question, settings: Settings, plan: type[TablePlan] = TablePlan) -> None:
        if len(question.responses) > MOST_RESPONSES:
            raise InputError(f"That is {len(question.responses):,} responses. Choose at most {MOST_RESPONSES}.")
        self._parts = [_planned(plan, table, question.led_by(name), settings) for name in question.responses]
        first = self._parts[0]
        super().__init__(question, settings, first.encoded, first.method.learner)
        self.roles, self.row_numbers = first.roles, first.row_numbers
        self.wordings = [wording for part in self._parts for wording in part.wordings]
        if len(self.wordings) > MOST_HYPOTHESES:
            raise InputError(
                f"That is {len(self.wordings):,} hypotheses, and the limit is {MOST_HYPOTHESES:,}. Choose fewer "
                "responses, or test the columns together."
            )
        ends = list(accumulate((len(part.wordings) for part in self._parts), initial=0))
        self.batches = list(map(range, ends, ends[1:]))
        self.notes = list(dict.fromkeys(note for part in self._parts for note in part.notes))
        self.notices = self._merged_notices()

    @property
    def parts(self) -> list[Plan]:
        return list(self._parts)

    def part(self, number: int) -> Plan:
        return self._parts[self._place(number)]

    def prepare(self, numbers: range, runner: Runner) -> tuple[Method, list[Hypothesis]]:
        return self.part(numbers.start).prepare(self._within(numbers), runner)

    _hypotheses = prepare

    def workload(self, hypotheses: int = 1) -> Workload:
        return self._parts[0].workload(hypotheses)

    def steps(self, batches_done: int = 0) -> list[Step]:
        return [step for part in self._parts[batches_done:] for step in part.steps()]

    def _place(self, number: int) -> int:
        return next(at for at, numbers in enumerate(self.batches) if number in numbers)

    def _within(self, numbers: range) -> range:
        start = numbers.start - self.batches[self._place(numbers.start)].start
        return range(start, start + len(numbers))

    def _merged_notices(self) -> list[Notice]:
        """Each once, with the responses that it is about unless that is all of them."""
        responses: dict[Notice, list[str]] = {}
        for part in self._parts:
            for notice in part.notices:
                responses.setdefault(notice, []).append(part.question.response)
        return [
            notice if len(names) == len(self._parts) else notice.with_facts(only_for_responses=names)
            for notice, names in responses.items()
        ]


def _planned(plan: type[TablePlan], table: Table, question: Question, settings: Settings) -> TablePlan:
    try:
        return plan(table, question, settings)
    except InputError as error:
        error.args = (f'For the response "{question.response}": {error}',)
        raise

"""The plan for several responses: each has a plan of its own, on its own rows, and none controls for another."""

from collections.abc import Sequence

from pmit_core.analysis.planning.plan import Plan, ResponsePlan
from pmit_core.analysis.planning.tables import TablePlan
from pmit_core.analysis.question import Question
from pmit_core.analysis.settings import Settings
from pmit_core.data.tables import Table
from pmit_core.errors import InputError
from pmit_core.notices import Notice

MOST_RESPONSES = 50


class SeveralResponses(Plan):
    def __init__(self, table: Table, question: Question, settings: Settings, plan: type[TablePlan]) -> None:
        if len(question.responses) > MOST_RESPONSES:
            raise InputError(f"That is {len(question.responses):,} responses. Choose at most {MOST_RESPONSES}.")
        self._parts = [_planned(plan, table, question.led_by(name), settings) for name in question.responses]
        first = self._parts[0]
        self.question, self.settings, self.encoded, self.method = question, settings, first.encoded, first.method
        self.wordings = [wording for part in self._parts for wording in part.wordings]
        if len(self.wordings) > plan.most_hypotheses:
            raise InputError(
                f"That is {len(self.wordings):,} hypotheses, and the limit is {plan.most_hypotheses:,}. Choose "
                "fewer responses, or test the columns together."
            )
        self.notes = list(dict.fromkeys(note for part in self._parts for note in part.notes))
        self.notices = self._merged_notices()

    @property
    def parts(self) -> Sequence[ResponsePlan]:
        return self._parts

    def _merged_notices(self) -> list[Notice]:
        """Each notice once, with the responses that it is about unless that is all of them."""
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

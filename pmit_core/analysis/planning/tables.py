"""The plan for a table: a hypothesis for each group of columns, all on one sample."""

import numpy as np

from pmit_core.analysis.fits import Hypothesis
from pmit_core.analysis.notices import Notice
from pmit_core.analysis.planning.encoding import encode
from pmit_core.analysis.planning.leaks import Leaks
from pmit_core.analysis.planning.plan import Plan
from pmit_core.analysis.question import Question, Wording, assign
from pmit_core.analysis.settings import Settings
from pmit_core.analysis.workload import Workload
from pmit_core.data.phrases import listed
from pmit_core.data.tables import Table
from pmit_core.errors import InputError
from pmit_core.inference.sample import Method, Roles
from pmit_core.learners.base import Learner
from pmit_core.runtime.runner import Runner

MOST_HYPOTHESES = 2000


class TablePlan(Plan):
    def __init__(self, table: Table, question: Question, settings: Settings, learner: Learner | None = None) -> None:
        if question.regions:
            raise InputError("Regions belong to images, and this file is a table. Choose columns to test instead.")
        assignment = assign(table, question)
        if len(assignment.groups) > MOST_HYPOTHESES:
            raise InputError(
                f"That is {len(assignment.groups):,} hypotheses, and the limit is {MOST_HYPOTHESES:,}. Test the "
                "columns together or in groups."
            )
        tested = list(dict.fromkeys(name for group in assignment.groups for name in group.columns))
        encoded = encode(table, question.response, [*assignment.given, *tested], question.clusters, settings.missing)
        sample, variables = encoded.sample, encoded.variables
        super().__init__(question, settings, encoded, settings.table_learner(sample.x.shape, learner))

        leaks = Leaks(encoded, question.response)
        self.hypotheses, self.wordings, self.batches = [], [], [range(len(assignment.groups))]
        for group in assignment.groups:
            members = {name: variables[name] for name in group.columns if name in variables}
            if not members:
                raise InputError(
                    f'"{listed(group.columns)}" is constant on the rows used. Choose a column that varies.'
                )
            in_group = np.zeros(sample.x.shape[1], dtype=bool)
            in_group[[column for variable in members.values() for column in variable.columns]] = True
            roles = Roles(np.flatnonzero(~in_group), np.flatnonzero(in_group))
            leaks.refuse_if_determined(roles)
            in_order = tuple(sorted(members.values(), key=lambda variable: variable.columns))
            self.hypotheses.append(Hypothesis(group.name, sample, roles, in_order))
            given = listed([name for name in variables if name not in members])
            tested_text = f"the group ({group.name})" if len(group.columns) > 1 and not question.groups else group.name
            self.wordings.append(Wording(group.name, tested_text, given))
        self.notices += leaks.notices()
        if assignment.left_out:
            self.notes.append(f"Left out as identifiers, text, dates or constants: {listed(assignment.left_out, 8)}.")
        repeated = [name for name in table.repeated_identifiers() if name not in variables]
        if repeated and question.clusters is None:
            message = (
                f'"{repeated[0]}" looks like a subject measured more than once, but the rows were treated as '
                "independent, which can make the p-value far too small. If so, choose it as the cluster column."
            )
            self.notices.append(Notice("repeated_measures", message))

    def prepare(self, numbers: range, runner: Runner) -> tuple[Method, list[Hypothesis]]:
        return self.method, [self.hypotheses[number] for number in numbers]

    @property
    def workload(self) -> Workload:
        rows, columns = self.encoded.sample.x.shape
        tested = round(np.mean([len(one.roles.tested) for one in self.hypotheses]))
        return Workload(self.settings, self.method.learner, rows, columns - tested, tested, len(self.hypotheses))

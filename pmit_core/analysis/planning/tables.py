"""The plan for a table: a hypothesis for each group of columns, all on one sample."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pmit_core.analysis.fits import Hypothesis
from pmit_core.analysis.notices import Concern, Notice
from pmit_core.analysis.planning.encoding import encode
from pmit_core.analysis.planning.leaks import Leaks
from pmit_core.analysis.planning.plan import Plan
from pmit_core.analysis.planning.suggestions import suggestions
from pmit_core.analysis.planning.twins import Twins
from pmit_core.analysis.question import Group, Question, RoleNames, Wording, as_clusters, assign, leaving_out
from pmit_core.analysis.settings import Settings
from pmit_core.analysis.workload import Workload
from pmit_core.data.phrases import listed
from pmit_core.data.tables import Table
from pmit_core.errors import InputError, Remedy
from pmit_core.inference.sample import Method, Roles
from pmit_core.learners.base import Learner
from pmit_core.learners.estimator import Estimator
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
        encoded = encode(table, question, [*assignment.given, *tested], settings.missing)
        if isinstance(learner, Estimator) and learner.picks_by_name:  # screening would move its columns
            learner = replace(
                learner, layout=tuple((one.name, one.columns, one.levels) for one in encoded.variables.values())
            )
        else:
            learner = settings.table_learner(encoded.sample.x.shape, learner)
        super().__init__(question, settings, encoded, learner)
        varying = (tuple(name for name in names if name in encoded.variables) for names in (tested, assignment.given))
        self.roles, leaks, twins = RoleNames(*varying), Leaks(encoded, question.response), Twins(encoded)

        groups, among_tested = assignment.groups, twins.pairs(self.roles.tested, self.roles.tested)
        if question.each and not question.groups and among_tested:
            groups = _joined(groups, among_tested)
            together = [group.name for group in groups if len(group.columns) > 1]
            self.notes.append(f"Tested together, since one can be worked out from another: {listed(together)}.")
        self.hypotheses = [self._hypothesis(group, among_tested) for group in groups]
        for hypothesis in self.hypotheses:
            leaks.refuse_if_determined(hypothesis.roles)
        self.wordings = [self._wording(*pair) for pair in zip(groups, self.hypotheses, strict=True)]
        self.batches = [range(len(groups))]

        if assignment.left_out:
            self.notes.append(f"Left out as identifiers, text, dates or constants: {listed(assignment.left_out, 8)}.")
        controls = {*self.roles.given, *self.roles.tested * (len(groups) > 1)}
        apart = [pair for pair in among_tested if not any(set(pair) <= set(group.columns) for group in groups)]
        used = {*encoded.variables, question.response, question.event, question.weights}
        self.concerns += [
            *suggestions(table, question),
            *leaks.concerns([name for name in twins.of_response() if name in controls]),
            *_about_twins([*twins.pairs(self.roles.tested, self.roles.given), *apart], self.roles.given),
            *_about_subjects([name for name in table.repeated_identifiers() if name not in used], question),
        ]

    def _hypothesis(self, group: Group, twins: list[tuple[str, str]]) -> Hypothesis:
        sample, variables, names = self.encoded.sample, self.encoded.variables, set(group.columns)
        members = [variable for variable in variables.values() if variable.name in names]
        if not members:
            error = InputError(f'"{listed(group.columns)}" is constant on the rows used. Choose a column that varies.')
            raise error.mended_by(leaving_out(*group.columns))
        in_group = np.zeros(sample.x.shape[1], dtype=bool)
        in_group[[column for variable in members for column in variable.columns]] = True
        derived = {function for argument, function in twins if argument in names}
        return Hypothesis(
            group.name,
            sample,
            Roles(np.flatnonzero(~in_group), np.flatnonzero(in_group)),
            tuple(variable for variable in members if variable.name not in derived) or tuple(members),
            tuple(variable for variable in variables.values() if variable.name not in names),
        )

    def _wording(self, group: Group, hypothesis: Hypothesis) -> Wording:
        tested = f"the group ({group.name})" if len(group.columns) > 1 and not self.question.groups else group.name
        return Wording(group.name, tested, listed([variable.name for variable in hypothesis.controls]))

    def _hypotheses(self, numbers: range, runner: Runner) -> tuple[Method, list[Hypothesis]]:
        return self.method, [self.hypotheses[number] for number in numbers]

    def workload(self, hypotheses: int = 1) -> Workload:
        rows, columns = self.encoded.sample.x.shape
        tested = round(np.mean([len(one.roles.tested) for one in self.hypotheses]))
        shape = rows, columns - tested, tested
        return Workload(self.settings, self.method.learner, *shape, hypotheses, self.encoded.kind, self.has_pmit)


def _joined(groups: tuple[Group, ...], twins: list[tuple[str, str]]) -> tuple[Group, ...]:
    """Single columns, with each set of twins as one group in the place of its first."""
    names = [group.name for group in groups]
    first = dict(zip(names, range(len(names)), strict=True))
    for pair in twins:
        kept, merged = sorted(first[name] for name in pair)
        first = {name: kept if place == merged else place for name, place in first.items()}
    members = [tuple(name for name in names if first[name] == place) for place in sorted(set(first.values()))]
    return tuple(Group(listed(columns), columns) for columns in members)


def _about_twins(twins: list[tuple[str, str]], given: tuple[str, ...]) -> Iterator[Concern]:
    if twins:
        found = listed([f'"{function}" can be worked out from "{argument}"' for argument, function in twins])
        message = (
            f"{found}. With one as a control, little or nothing of the other is left to test, so even a strong effect "
            "can show no evidence. Test them together, or leave one out."
        )
        names = tuple(dict.fromkeys(name for pair in twins for name in pair))
        controls = [name for name in names if name in given]
        remedies = Remedy(f"Test {listed(names)} together", test=names), *([leaving_out(*controls)] if controls else [])
        yield Concern(Notice("function_of_control", message), remedies)


def _about_subjects(repeated: list[str], question: Question) -> Iterator[Concern]:
    if repeated and question.clusters is None:
        message = (
            f'"{repeated[0]}" looks like a subject measured more than once, but the rows are treated as independent, '
            "which can make the p-value far too small. If so, choose it as the cluster column."
        )
        yield Concern(Notice("repeated_measures", message), (as_clusters(repeated[0]),))

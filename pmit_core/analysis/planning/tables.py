"""The plan for a table: a hypothesis for each group of columns, all on one sample."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from pmit_core.analysis.fits import Hypothesis
from pmit_core.analysis.imputed import imputations
from pmit_core.analysis.planning.checks.functions import FunctionsOfColumns
from pmit_core.analysis.planning.checks.ignored_roles import about_ignored_roles
from pmit_core.analysis.planning.checks.later_measurements import about_later_measurements
from pmit_core.analysis.planning.checks.leaks import Leaks
from pmit_core.analysis.planning.checks.raw_channels import about_raw_channels
from pmit_core.analysis.planning.checks.serial_dependence import about_dependence
from pmit_core.analysis.planning.encoding.encoded import Encoded, encode
from pmit_core.analysis.planning.encoding.time_series import in_time
from pmit_core.analysis.planning.plan import Plan
from pmit_core.analysis.planning.roles import assign
from pmit_core.analysis.question import Group, Question, RoleNames, Wording, as_clusters, leaving_out
from pmit_core.analysis.settings import Settings
from pmit_core.analysis.workload import Workload
from pmit_core.data.tables import Table
from pmit_core.errors import InputError, Remedy
from pmit_core.inference.sample import Method, Roles
from pmit_core.learners.base import Learner
from pmit_core.learners.estimator import Estimator
from pmit_core.notices import Notice
from pmit_core.phrases import counted, listed
from pmit_core.runtime.progress import Step
from pmit_core.runtime.runner import Runner

MOST_HYPOTHESES = 2000
_MOST_GROUPS = 10


class TablePlan(Plan):
    def __init__(self, table: Table, question: Question, settings: Settings, learner: Learner | None = None) -> None:
        if question.is_of_images:
            raise InputError("Regions belong to images, and this file is a table. Choose columns to test instead.")
        assignment = assign(table, question)
        if len(assignment.groups) > MOST_HYPOTHESES:
            raise InputError(
                f"That is {len(assignment.groups):,} hypotheses, and the limit is {MOST_HYPOTHESES:,}. Test the "
                "columns together or in groups."
            )
        tested = list(dict.fromkeys(name for group in assignment.groups for name in group.columns))
        columns = encode(table, question, assignment.given, tested, settings.missing)
        leaks, twins, roles = (
            Leaks(columns, question.response),
            FunctionsOfColumns(columns),
            _roles(columns, set(tested)),
        )
        names = RoleNames(
            *(tuple(name for name in some if name in columns.variables) for some in (tested, assignment.given))
        )
        if not names.tested:
            raise _constant(tested)
        if question.by is not None:
            _check_groups(table.frame[question.by].iloc[columns.rows].nunique(), question.by)
        encoded = columns if question.time is None else in_time(columns, roles, question)
        if isinstance(learner, Estimator) and learner.picks_by_name:  # screening would move its columns
            learner = replace(
                learner, layout=tuple((one.name, one.columns, one.levels) for one in encoded.variables.values())
            )
        else:
            learner = settings.table_learner(encoded.sample.x.shape, learner)
        super().__init__(question, settings, encoded, learner)
        self.allow_for_steps(table, assignment)
        for_time = tuple(name for name in encoded.variables if name not in columns.variables)
        self.roles, self._tested_columns = RoleNames(names.tested, names.given + for_time), roles.tested

        parted_twins = self._pose(assignment.groups, twins)
        for hypothesis in self.hypotheses:
            leaks.refuse_if_determined(hypothesis.roles)
        self.batches = [range(len(self.hypotheses))]

        if assignment.left_out:
            self.notes.append(f"Left out as identifiers, text, dates or constants: {listed(assignment.left_out, 8)}.")
        controls = {*self.roles.given, *self.roles.tested * (len(self.hypotheses) > 1)}
        used = {
            *encoded.variables,
            *question.responses,
            question.event,
            question.weights,
            question.time,
            question.start,
        }
        self.notices += [
            *about_ignored_roles(table, question),
            *about_later_measurements(question.response, names.given, columns),
            *leaks.notices([name for name in twins.of_response() if name in controls]),
            *_about_twins(parted_twins, names.given),
            *_about_subjects([name for name in table.repeated_identifiers() if name not in used], question),
        ]
        if not question.regions:
            self.notices += about_raw_channels(table, assignment.groups, columns)
        if question.time is None and not any(notice.code == "repeated_measures" for notice in self.notices):
            self.notices += about_dependence(table, question, encoded, roles)

    def _pose(self, groups: tuple[Group, ...], twins: FunctionsOfColumns) -> list[tuple[str, str]]:
        """Make the hypotheses and their wordings. Returns the twins that some hypothesis has on opposite sides."""
        tested = self.roles.tested
        among_tested = twins.pairs(tested, tested)
        if self.question.each and not self.question.groups and among_tested:
            groups = _joined(groups, among_tested)
            together = [group.name for group in groups if len(group.columns) > 1]
            self.notes.append(f"Tested together, since one can be worked out from another: {listed(together)}.")
        self.hypotheses = [self._hypothesis(group, among_tested) for group in groups]
        self.wordings = [self._wording(*pair) for pair in zip(groups, self.hypotheses, strict=True)]
        apart = [pair for pair in among_tested if not any(set(pair) <= set(group.columns) for group in groups)]
        return [*twins.pairs(tested, self.roles.given), *apart]

    def _hypothesis(self, group: Group, twins: list[tuple[str, str]]) -> Hypothesis:
        sample, variables, names = self.encoded.sample, self.encoded.variables, set(group.columns)
        members = [variable for variable in variables.values() if variable.name in names]
        if not members:
            raise _constant(group.columns)
        derived = {function for argument, function in twins if argument in names}
        return Hypothesis(
            group.name,
            sample,
            _roles(self.encoded, names),
            tuple(variable for variable in members if variable.name not in derived) or tuple(members),
            tuple(variable for variable in variables.values() if variable.name not in names),
            by=variables.get(self.question.by or ""),
        )

    def _wording(self, group: Group, hypothesis: Hypothesis) -> Wording:
        tested = f"the group ({group.name})" if len(group.columns) > 1 and not self.question.groups else group.name
        return Wording(group.name, tested, listed([variable.name for variable in hypothesis.controls]))

    def _hypotheses(self, numbers: range, runner: Runner) -> tuple[Method, list[Hypothesis]]:
        hypotheses, encoded = [self.hypotheses[number] for number in numbers], self.encoded
        if not encoded.imputation:
            return self.method, hypotheses
        variables, seed = list(encoded.variables.values()), self.settings.seed
        samples = imputations(encoded.sample, variables, self._tested_columns, encoded.features, seed, runner)
        return self.method, [one.on(samples) for one in hypotheses]

    def _preparation(self, numbers: range) -> list[Step]:
        return self.workload().imputing() if self.encoded.imputation else []

    def workload(self, hypotheses: int = 1) -> Workload:
        rows, columns = self.encoded.sample.x.shape
        tested = round(np.mean([len(one.roles.tested) for one in self.hypotheses]))
        shape, imputation = (rows, columns - tested, tested), self.encoded.imputation
        copies = imputation.copies if imputation else 1
        return Workload(
            self.settings, self.method.learner, *shape, hypotheses, self.encoded.kind, self.has_pmit, copies
        )


def _roles(encoded: Encoded, tested: set[str]) -> Roles:
    is_tested = np.zeros(encoded.sample.x.shape[1], dtype=bool)
    is_tested[[column for one in encoded.variables.values() if one.name in tested for column in one.columns]] = True
    return Roles(np.flatnonzero(~is_tested), np.flatnonzero(is_tested))


def _check_groups(count: int, name: str) -> None:
    if not 2 <= count <= _MOST_GROUPS:
        raise InputError(
            f'"{name}" has {counted(count, "value")} on the rows used, and from 2 to {_MOST_GROUPS} groups can be '
            "compared. Choose another column, or prepare one with bands or merged levels."
        )


def _constant(names: Sequence[str]) -> InputError:
    error = InputError(f'"{listed(names)}" is constant on the rows used. Choose a column that varies.')
    return error.mended_by(leaving_out(*names))


def _joined(groups: tuple[Group, ...], twins: list[tuple[str, str]]) -> tuple[Group, ...]:
    """Single columns, with each set of twins as one group in the place of its first."""
    names = [group.name for group in groups]
    first = dict(zip(names, range(len(names)), strict=True))
    for pair in twins:
        kept, merged = sorted(first[name] for name in pair)
        first = {name: kept if place == merged else place for name, place in first.items()}
    members = [tuple(name for name in names if first[name] == place) for place in sorted(set(first.values()))]
    return tuple(Group(listed(columns), columns) for columns in members)


def _about_twins(twins: list[tuple[str, str]], given: tuple[str, ...]) -> Iterator[Notice]:
    if twins:
        relations = [f'"{function}" can be worked out from "{argument}"' for argument, function in twins]
        names = tuple(dict.fromkeys(name for pair in twins for name in pair))
        controls = [name for name in names if name in given]
        remedies = Remedy(f"Test {listed(names)} together", test=names), *([leaving_out(*controls)] if controls else [])
        yield Notice("function_of_control", remedies=remedies, relations=relations)


def _about_subjects(repeated: list[str], question: Question) -> Iterator[Notice]:
    if repeated and question.clusters is None:
        yield Notice("repeated_measures", remedies=[as_clusters(repeated[0])], column=repeated[0])

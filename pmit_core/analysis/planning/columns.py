"""The plan for groups of columns: a hypothesis for each group, all on one sample. Tables and arrays both have one."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from pmit_core.analysis.planning.checks.combinations import allows_fixed_effects
from pmit_core.analysis.planning.checks.functions import FunctionsOfColumns
from pmit_core.analysis.planning.checks.leaks import Leaks
from pmit_core.analysis.planning.checks.serial_dependence import about_dependence
from pmit_core.analysis.planning.checks.within_clusters import about_variation_within
from pmit_core.analysis.planning.encoding.encoded import Encoded, encode
from pmit_core.analysis.planning.encoding.time_series import in_time
from pmit_core.analysis.planning.plan import ResponsePlan
from pmit_core.analysis.question import Group, Question, RoleNames, Wording, leaving_out
from pmit_core.analysis.settings import Settings
from pmit_core.data.tables import Table
from pmit_core.errors import InputError, Remedy
from pmit_core.inference.design import Design, Sample
from pmit_core.learners.base import Learner
from pmit_core.learners.estimator import Estimator
from pmit_core.notices import Notice
from pmit_core.phrases import counted, joined, listed
from pmit_core.runtime.scheduler import Scheduler

_MOST_GROUPS = 10
"""The effects in more groups than this would not fit in a table or a plot."""


class ColumnPlan(ResponsePlan):
    hypotheses: list[Design]
    """They are on the sample as it was encoded, which may still lack values."""

    def __init__(
        self,
        table: Table,
        question: Question,
        settings: Settings,
        groups: tuple[Group, ...],
        given: Sequence[str],
        learner: Learner | None = None,
    ) -> None:
        tested = list(dict.fromkeys(name for group in groups for name in group.columns))
        absorbs = learner is None and allows_fixed_effects(
            question, settings
        )  # A user's own learner gets every column.
        columns = encode(table, question, given, tested, settings.missing, absorbs_controls=absorbs)
        leaks, functions = Leaks(columns, question.response), FunctionsOfColumns(columns)
        varying_tested, varying_given = (
            tuple(name for name in some if name in columns.variables) for some in (tested, given)
        )
        if not varying_tested:
            raise _constant(tested)
        if question.by is not None:
            _check_groups(table.frame[question.by].iloc[columns.rows].nunique(), question.by)

        # The checks treat all tested columns as one group.
        self._whole = columns.design_for(tested)
        encoded = columns if question.time is None else in_time(columns, self._whole, question)
        super().__init__(question, settings, encoded, _equipped(learner, encoded, settings))
        self.row_numbers = table.row_numbers[encoded.rows]
        for_time = tuple(name for name in encoded.variables if name not in columns.variables)
        self.roles = RoleNames(varying_tested, varying_given + encoded.fixed_effects + for_time)

        separated = self._pose(groups, functions)
        for design in self.hypotheses[: 1 if question.separately else None]:  # Those all have the same controls.
            leaks.refuse_if_determined(design.controls)
        self.notices += about_variation_within(encoded, self.hypotheses, question.response)
        controls = {*self.roles.given, *self.roles.tested * (len(self.hypotheses) > 1 and not question.separately)}
        cuts = [name for name in functions.of_response() if name in controls]
        self.notices += self._check(table, [*leaks.notices(cuts), *_about_functions(separated, varying_given)])

    def designs(self, numbers: Sequence[int], samples: Sequence[Sample], run: Scheduler) -> list[list[Design]]:
        return [[self.hypotheses[number].on(sample) for sample in samples] for number in numbers]

    def _check(self, table: Table, about_overlaps: list[Notice]) -> Iterator[Notice]:
        """The warnings that the numbers themselves call for."""
        yield from about_overlaps
        if self.question.time is None:
            yield from about_dependence(table, self.question, self.encoded, self._whole)

    def _pose(self, groups: tuple[Group, ...], functions: FunctionsOfColumns) -> list[tuple[str, str]]:
        """Make the hypotheses and their wordings.

        Returns each pair of a column and a function of it that some hypothesis has on opposite sides.
        """
        tested = self.roles.tested
        among_tested = functions.pairs(tested, tested)
        if self.question.each and not self.question.groups and among_tested:
            groups = _joined(groups, among_tested)
            together = [group.name for group in groups if len(group.columns) > 1]
            self.notes.append(f"Tested together, since one can be worked out from another: {listed(together)}.")
        self.hypotheses = [self._design(group, among_tested) for group in groups]
        self.wordings = [self._wording(*pair) for pair in zip(groups, self.hypotheses, strict=True)]
        apart = [pair for pair in among_tested if not any(set(pair) <= set(group.columns) for group in groups)]
        return [*functions.pairs(tested, self.roles.given), *apart]

    def _design(self, group: Group, pairs: list[tuple[str, str]]) -> Design:
        variables, names = self.encoded.variables, set(group.columns)
        members = [variable for variable in variables.values() if variable.name in names]
        if not members:
            raise _constant(group.columns)
        derived = {function for argument, function in pairs if argument in names}
        return replace(
            self.encoded.design_for(group.columns),
            name=group.name,
            tested_variables=tuple(variable for variable in members if variable.name not in derived) or tuple(members),
            control_variables=tuple(variable for variable in variables.values() if variable.name not in names),
            by=variables.get(self.question.by or ""),
        )

    def _wording(self, group: Group, design: Design) -> Wording:
        name = group.name if self.question.groups else listed(self.encoded.labels(group.columns))
        tested = f"the group ({name})" if len(group.columns) > 1 and not self.question.groups else name
        given = [*self.encoded.fixed_effects, *(variable.name for variable in design.control_variables)]
        return Wording(name, tested, joined(self.encoded.labels(given)))


def _equipped(learner: Learner | None, encoded: Encoded, settings: Settings) -> Learner:
    if isinstance(learner, Estimator) and learner.picks_by_name:  # Screening would move its columns.
        return replace(learner, layout=tuple((one.name, one.columns, one.levels) for one in encoded.variables.values()))
    return settings.table_learner(encoded.sample.x.shape, learner)


def _check_groups(count: int, name: str) -> None:
    if not 2 <= count <= _MOST_GROUPS:
        raise InputError(
            f'"{name}" has {counted(count, "value")} on the rows used, and from 2 to {_MOST_GROUPS} groups can be '
            "compared. Choose another column, or prepare one with bands or merged levels."
        )


def _constant(names: Sequence[str]) -> InputError:
    error = InputError(f'"{listed(names)}" is constant on the rows used. Choose a column that varies.')
    return error.mended_by(leaving_out(*names))


def _joined(groups: tuple[Group, ...], pairs: list[tuple[str, str]]) -> tuple[Group, ...]:
    """Single columns, with those that are functions of one another as one group in the place of its first."""
    names = [group.name for group in groups]
    first = dict(zip(names, range(len(names)), strict=True))
    for pair in pairs:
        kept, merged = sorted(first[name] for name in pair)
        first = {name: kept if place == merged else place for name, place in first.items()}
    members = [tuple(name for name in names if first[name] == place) for place in sorted(set(first.values()))]
    return tuple(Group(listed(columns), columns) for columns in members)


def _about_functions(pairs: list[tuple[str, str]], given: tuple[str, ...]) -> Iterator[Notice]:
    if pairs:
        relations = [f'"{function}" can be worked out from "{argument}"' for argument, function in pairs]
        names = tuple(dict.fromkeys(name for pair in pairs for name in pair))
        controls = [name for name in names if name in given]
        remedies = Remedy(f"Test {listed(names)} together", test=names), *([leaving_out(*controls)] if controls else [])
        yield Notice("function_of_control", remedies=remedies, relations=relations)

"""The plan for testing each column, or each group, on its own: given Z alone, and on the rows where it was seen."""

from collections.abc import Sequence

import numpy as np

from pmit_core.analysis.planning.checks.functions import FunctionsOfColumns
from pmit_core.analysis.planning.encoding.grouping import FEWEST_CLUSTERS
from pmit_core.analysis.planning.encoding.missing import FEWEST_ROWS
from pmit_core.analysis.planning.tables import TablePlan
from pmit_core.analysis.question import Group, Question, Wording
from pmit_core.analysis.settings import Settings
from pmit_core.data.tables import Table
from pmit_core.errors import InputError, Remedy
from pmit_core.inference.design import Design, Sample
from pmit_core.phrases import counted, joined, listed
from pmit_core.runtime.scheduler import Scheduler

_MOST_IN_FULL = 50
"""More columns than this are screened, since the whole analysis of each takes about half a second."""


class SeparatePlan(TablePlan):
    most_hypotheses = 100_000

    def __init__(self, table: Table, question: Question, settings: Settings) -> None:
        super().__init__(table, question, settings)
        self.is_screen = len(self.hypotheses) > _MOST_IN_FULL and not question.groups
        if self.is_screen:
            self._check_screen()

    def designs(self, numbers: Sequence[int], samples: Sequence[Sample], run: Scheduler) -> list[list[Design]]:
        """Those with no gaps keep one sample, and so share their fits of ĥ."""
        return [[design.where_seen() for design in copies] for copies in super().designs(numbers, samples, run)]

    def _pose(self, groups: tuple[Group, ...], functions: FunctionsOfColumns) -> list[tuple[str, str]]:
        encoded, variables = self.encoded, self.encoded.variables
        given = tuple(variables[name] for name in self.roles.given if name in variables)
        controls, by = encoded.columns_of(self.roles.given), variables.get(self.question.by or "")
        beyond = joined(encoded.labels([*encoded.fixed_effects, *(variable.name for variable in given)]))
        has_gaps = np.isnan(encoded.sample.x).any(axis=0) & (not encoded.missing.imputes)
        self.hypotheses, self.wordings, sparse = [], [], []
        for group in groups:
            if not (members := tuple(variables[name] for name in group.columns if name in variables)):
                continue  # A notice has said that it is constant.
            design = Design(encoded.sample, controls, encoded.columns_of(group.columns), group.name, members, given, by)
            if has_gaps[design.tested].any() and not _has_enough(design.where_seen().sample):
                sparse.append(group.name)
            else:
                self.hypotheses.append(design)
                [name] = [group.name] if self.question.groups else encoded.labels([group.name])
                self.wordings.append(Wording(name, name, beyond))
        if not self.hypotheses:
            raise InputError(
                f"Each tested column needs at least {FEWEST_ROWS} rows with a value, among which the response varies, "
                "and none has them. Check how the file was read, or choose other columns."
            )
        if has_gaps.any():
            self.notes.append("A column with missing values is tested on the rows where it has a value.")
        if sparse:
            self.notes.append(f"Not tested, since too few rows have a value: {listed(sparse, 8)}.")
        return functions.pairs(self.roles.tested, self.roles.given)

    def _check_screen(self) -> None:
        settings, many = self.settings, f"A screen of {counted(len(self.hypotheses), 'column')}"
        fewer = f"or choose at most {_MOST_IN_FULL} columns"
        if self.encoded.missing.imputes:
            raise InputError(
                f"{many} is too large to impute. Test each on the rows where it has a value, {fewer}."
            ).mended_by(Remedy("Use the rows that have values", missing="drop"))
        if self.question.target not in ("mean", "distribution"):
            raise InputError(
                f"{many} fits the response once, but a quantile or the spread needs new fits for every column. Test "
                f"the mean or the whole distribution, {fewer}."
            )
        is_plain = settings.rule == "pooled" and settings.xi != "adaptive" and not settings.comparators
        if not (is_plain and self.method.learner.traits.within_search):
            raise InputError(
                f"{many} uses the pooled score test, with the automatic or the linear learner, a fixed training share "
                f"and no second opinions. Set the method back to its defaults, {fewer}."
            )


def _has_enough(sample: Sample) -> bool:
    dependence = sample.dependence
    is_large = (
        dependence.rows >= FEWEST_ROWS and min(dependence.fewest_units, dependence.rows_left(0)) >= FEWEST_CLUSTERS
    )
    return is_large and bool(np.ptp(sample.y))

"""The plan for a table, whose columns have names, types and a history that can each call for a warning."""

from collections.abc import Iterator

from pmit_core.analysis.planning.checks.ignored_roles import about_ignored_roles
from pmit_core.analysis.planning.checks.later_measurements import about_later_measurements
from pmit_core.analysis.planning.checks.raw_channels import about_raw_channels
from pmit_core.analysis.planning.checks.reading import check_reading
from pmit_core.analysis.planning.checks.within_clusters import about_comparing_across, about_unnamed_clusters
from pmit_core.analysis.planning.columns import ColumnPlan
from pmit_core.analysis.planning.roles import assign
from pmit_core.analysis.question import Question, as_clusters
from pmit_core.analysis.settings import Settings
from pmit_core.data.tables import Table
from pmit_core.data.tables.steps import Describe
from pmit_core.errors import InputError
from pmit_core.learners.base import Learner
from pmit_core.notices import Notice
from pmit_core.phrases import listed


class TablePlan(ColumnPlan):
    most_hypotheses = 2000
    """Each hypothesis needs its own fits, so more would take hours."""

    def __init__(self, table: Table, question: Question, settings: Settings, learner: Learner | None = None) -> None:
        if question.is_of_images:
            raise InputError("Regions belong to images, and this file is a table. Choose columns to test instead.")
        self._assignment = assignment = assign(table, question)
        if len(assignment.groups) > self.most_hypotheses:
            raise InputError(
                f"That is {len(assignment.groups):,} hypotheses, and the limit is {self.most_hypotheses:,}. Test "
                f"the columns together{'' if question.separately else ', each on its own'} or in groups."
            )
        tested = [name for group in assignment.groups for name in group.columns]
        about_reading = list(check_reading(table, question, [*assignment.given, *tested]))
        super().__init__(table, question, settings, assignment.groups, assignment.given, learner)
        self.notices[:0] = about_reading
        self.notes[:0] = (done.note for done in table.done if not isinstance(done.step, Describe))
        self.notes += assignment.tied.notes()
        if assignment.left_out:
            self.notes.append(f"Left out as identifiers, text, dates or constants: {listed(assignment.left_out, 8)}.")

    def _check(self, table: Table, about_overlaps: list[Notice]) -> Iterator[Notice]:
        question, encoded = self.question, self.encoded
        controls = [name for name in self._assignment.given if name in encoded.variables]
        yield from about_ignored_roles(table, question)
        yield from about_later_measurements(question.response, controls, encoded)
        yield from about_overlaps

        used = {*encoded.variables, *encoded.fixed_effects, *question.named}.difference(question.without)
        subjects = [name for name in table.repeated_identifiers() if name not in used and not encoded.clusters]
        unnamed = [Notice("repeated_measures", remedies=[as_clusters(name)], column=name) for name in subjects[:1]]
        if not question.regions:
            unnamed = unnamed or list(about_unnamed_clusters(table, question, encoded, self._whole))
            yield from about_comparing_across(question, encoded, encoded.design_for(self.roles.tested))
        yield from unnamed
        if not (question.regions or question.separately):
            yield from about_raw_channels(table, self._assignment.groups, encoded)
        if not unnamed:  # A cluster's rows would look serially dependent too.
            yield from super()._check(table, [])

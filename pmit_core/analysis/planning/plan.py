"""What the plans for tables and for images have in common."""

from abc import ABC, abstractmethod

from pmit_core.analysis.fits import Hypothesis
from pmit_core.analysis.fitting import of_kind
from pmit_core.analysis.planning.encoding.encoded import Encoded, about_units
from pmit_core.analysis.planning.roles import Assignment
from pmit_core.analysis.question import Question, RoleNames, Wording, question_sentence
from pmit_core.analysis.settings import Settings
from pmit_core.analysis.workload import Workload
from pmit_core.arrays import Indices
from pmit_core.data.tables import Table
from pmit_core.errors import InputError
from pmit_core.inference.rounds import round_count, splits_per_round
from pmit_core.inference.sample import Method
from pmit_core.learners.base import Learner
from pmit_core.runtime.progress import Step
from pmit_core.runtime.runner import Runner


class Plan(ABC):
    """Building a plan raises every error that can be seen before any fit."""

    wordings: list[Wording]
    roles: RoleNames
    batches: list[range]
    """The hypotheses' numbers, in the groups that are fitted together."""

    def __init__(self, question: Question, settings: Settings, encoded: Encoded, learner: Learner) -> None:
        few = list(about_units(encoded, question.clusters, encoded.missing.unit))
        settings.check_size(encoded.sample)
        if encoded.about.extends_paper and (settings.protocol == "paper" or settings.comparators):
            which = "The paper's protocol is" if settings.protocol == "paper" else "PCM, vim and DSP are"
            raise InputError(
                f"{which} for a plain, unweighted mean, and this question is about {encoded.about.subject}. Use the "
                "calibrated protocol, without second opinions."
            )
        self.question, self.settings, self.encoded = question, settings, encoded
        self.method = Method(learner, settings.protocol, settings.seed)
        self.notes, self.notices = list(encoded.notes), [*encoded.notices, *few]
        self.row_numbers: Indices = encoded.rows + 1

    def allow_for_steps(self, table: Table, assignment: Assignment) -> None:
        """Number the rows as the file does, and say what the recipe did."""
        self.row_numbers = table.row_numbers[self.encoded.rows]
        self.notes = [*(done.note for done in table.done), *self.notes, *assignment.tied.notes()]

    @property
    def parts(self) -> list["Plan"]:
        """A plan for each response."""
        return [self]

    def part(self, number: int) -> "Plan":
        """That of this hypothesis's response."""
        return self

    @property
    def sentence(self) -> str:
        return question_sentence(self.encoded.about.subject, self.parts[0].wordings, self.question.responses)

    @property
    def has_pmit(self) -> bool:
        return not self.encoded.about.extends_paper

    @property
    def pooled_rounds(self) -> tuple[int, int]:
        """How many rounds the pooled test has under `calibrated`, and how many splits are in each."""
        xi = self.settings.first_xi(self.encoded.sample.unit_count)
        return round_count(self.method.learner, xi, self.settings.splits), splits_per_round(xi)

    def prepare(self, numbers: range, runner: Runner) -> tuple[Method, list[Hypothesis]]:
        """A batch of hypotheses, or a part of one, with the method that fits them."""
        method, hypotheses = self._hypotheses(numbers, runner)
        return method, of_kind(hypotheses, self.encoded.kind, method, runner)

    @abstractmethod
    def _hypotheses(self, numbers: range, runner: Runner) -> tuple[Method, list[Hypothesis]]: ...

    @abstractmethod
    def workload(self, hypotheses: int = 1) -> Workload: ...

    def steps(self, batches_done: int = 0) -> list[Step]:
        batches = self.batches[batches_done:]
        return [step for one in batches for step in (*self._preparation(one), *self.workload(len(one)).run())]

    def _preparation(self, numbers: range) -> list[Step]:
        return []

"""What all plans have in common. Making a plan raises every error that can be seen before a fit, and runs none."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

from pmit_core.analysis.planning.checks.combinations import refuse_what_the_design_rules_out
from pmit_core.analysis.planning.encoding.encoded import Encoded, about_units
from pmit_core.analysis.question import Question, RoleNames, Wording, question_sentence
from pmit_core.analysis.settings import Settings
from pmit_core.arrays import Indices
from pmit_core.inference.design import Design, Sample
from pmit_core.inference.fits.method import Method
from pmit_core.learners.base import Learner
from pmit_core.notices import Notice
from pmit_core.runtime.scheduler import Scheduler


class Plan(ABC):
    """Where there are several responses, `encoded` and `method` are those of the first."""

    question: Question
    settings: Settings
    encoded: Encoded
    method: Method
    wordings: list[Wording]
    """There is one for each hypothesis."""
    notes: list[str]
    notices: list[Notice]

    @property
    @abstractmethod
    def parts(self) -> Sequence["ResponsePlan"]:
        """A plan for each response."""

    def locate(self, number: int) -> tuple["ResponsePlan", int]:
        """The plan for a hypothesis's response, and the hypothesis's number in that plan."""
        return [(part, own) for part in self.parts for own in range(len(part.wordings))][number]

    @property
    def sentence(self) -> str:
        responses = self.encoded.labels(self.question.responses)
        return question_sentence(self.encoded.about.subject, self.parts[0].wordings, self.question, responses)

    @property
    def has_pmit(self) -> bool:
        return not self.encoded.about.extends_paper


class ResponsePlan(Plan):
    """The plan for one response, which makes the designs of its hypotheses."""

    roles: RoleNames
    batch_size = 50
    """So many hypotheses are fitted side by side, which keeps the workers busy and still lets progress show."""

    def __init__(self, question: Question, settings: Settings, encoded: Encoded, learner: Learner) -> None:
        refuse_what_the_design_rules_out(question, settings, encoded)
        few = list(about_units(encoded, encoded.missing.unit))
        settings.check_size(encoded.sample)
        self.question, self.settings, self.encoded = question, settings, encoded
        self.method = settings.method_for(encoded.sample, learner)
        self.notes, self.notices = list(encoded.notes), [*encoded.notices, *few]
        self.row_numbers: Indices = encoded.rows + 1

    @property
    def parts(self) -> Sequence["ResponsePlan"]:
        return [self]

    def method_for(self, numbers: Sequence[int]) -> Method:
        """The method that fits a batch of hypotheses, or a part of one."""
        return self.method

    @abstractmethod
    def designs(self, numbers: Sequence[int], samples: Sequence[Sample], run: Scheduler) -> list[list[Design]]:
        """For each of these hypotheses, a design on each of the `samples`, which may be imputed copies."""

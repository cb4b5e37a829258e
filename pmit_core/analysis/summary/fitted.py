"""An analysis that still has its evidence, so that τ, α and the confidence level are free to change."""

from dataclasses import dataclass, field, replace
from typing import Self

from pmit_core.analysis.evidence.record import Evidence
from pmit_core.analysis.records.analysis import Analysis
from pmit_core.analysis.settings import Settings
from pmit_core.analysis.summary.results import summarise_all
from pmit_core.learners.base import Learner


@dataclass(frozen=True, kw_only=True)
class FittedAnalysis(Analysis):
    evidence: tuple[Evidence, ...] = field(repr=False)
    fitted_learner: Learner = field(repr=False)

    def read_like(self, settings: Settings) -> Self:
        """The same evidence, read with another τ, α, combination rule or confidence level."""
        wanted = self.settings.read_like(settings)
        if settings.combine == "rank" and self.evidence[0].subsamples:
            wanted = replace(wanted, combine="rank")
        if wanted == self.settings:
            return self
        responses, data = (
            [result.response for result in self.results],
            self.by_response or {self.question.response: self.data},
        )
        return replace(self, settings=wanted, results=summarise_all(self.evidence, wanted, responses, data))

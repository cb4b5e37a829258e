"""A finished analysis: the results, with the data, question and settings that they belong to."""

from dataclasses import dataclass, field, replace
from typing import Self

from pmit_core.analysis.question import Question, Wording, question_sentence
from pmit_core.analysis.records.contrasts import ByGroups, Contrast, ModelRatio, Profile, Sensitivity, UsualModel
from pmit_core.analysis.records.data import DataSummary
from pmit_core.analysis.records.pgmc import AddedValue, EffectResult, PredictionErrors
from pmit_core.analysis.records.tests import TestResult
from pmit_core.analysis.settings import Settings
from pmit_core.data.images import Region
from pmit_core.data.tables.captions import Caption
from pmit_core.notices import Notice
from pmit_core.responses.base import About
from pmit_core.responses.curves import SurvivalCurve
from pmit_core.responses.mean import Mean

_MOST_NAMED_REGIONS = 8
"""The labels of more regions would not fit on a picture."""


@dataclass(frozen=True)
class Result:
    """One hypothesis of an analysis. The adjusted p-values allow for all of its hypotheses."""

    name: str
    test: TestResult
    effect: EffectResult
    pvalue_holm: float
    pvalue_bh: float
    significant: bool
    """Whether Holm's p-value is at most α."""
    warnings: tuple[Notice, ...]
    second_opinions: dict[str, float]
    profiles: tuple[Profile, ...] = field(repr=False, compare=False)
    contrasts: tuple[Contrast, ...] = ()
    regression_pvalue: float | None = None
    model_ratios: tuple[ModelRatio, ...] = ()
    """Those of the model with straight lines that gave `regression_pvalue`, where that reports ratios."""
    survival_curves: tuple[SurvivalCurve, ...] = field(default=(), repr=False, compare=False)
    sensitivity: Sensitivity | None = None
    """For a finding about one variable with one slope."""
    by: ByGroups | None = None
    response: str = ""
    """Empty in an analysis that an older version saved, which has only one."""
    prediction_errors: PredictionErrors | None = None
    usual_model: UsualModel | None = None
    model_coefficients: tuple[ModelRatio, ...] = ()
    """In the place of `model_ratios`, where the model with straight lines reports differences."""
    added_value: AddedValue | None = None
    rows_used: int | None = None
    """Where a column that was tested on its own has gaps. Otherwise it has all of the analysis's rows."""
    is_screened: bool = False
    """Whether it is one of very many columns, and has only the pooled test and the pGMC of a line or its pattern."""
    correlation: float | None = None
    """In a screen: the partial correlation of a single column with the response, which gives the direction."""


@dataclass(frozen=True)
class Analysis:
    """A finished run. `results` has one entry for each hypothesis."""

    data: DataSummary
    question: Question
    settings: Settings
    learner: str
    wordings: tuple[Wording, ...]
    results: list[Result]
    finished: str
    versions: dict[str, str]
    by_response: dict[str, DataSummary] = field(default_factory=dict, repr=False)
    """Where there are several responses, the data of each. `data` and `about` are those of `question.response`."""

    def focused(self, number: int) -> Self:
        """The same analysis, with this hypothesis's response in front."""
        if not self.by_response:
            return self
        response = self.results[number].response
        return replace(self, data=self.by_response[response], question=self.question.led_by(response))

    @property
    def numbers(self) -> list[int]:
        """Of the hypotheses about the response in front."""
        return [at for at, result in enumerate(self.results) if result.response in ("", self.question.response)]

    def region(self, number: int) -> Region:
        """Each response has the same ones."""
        return self.question.regions[number % len(self.question.regions)]

    def label(self, number: int) -> str:
        """What tells a hypothesis from the others."""
        result = self.results[number]
        if not self.by_response:
            return self.wordings[number].name
        response = self.caption(result.response).label
        return (
            response if len(self.results) == len(self.by_response) else f"{self.wordings[number].name} for {response}"
        )

    def caption(self, column: str) -> Caption:
        """A column's label and unit. Any other name, such as a region's, stands for itself."""
        return next(
            (data.captions[column] for data in (self.data, *self.by_response.values()) if column in data.captions),
            Caption(column),
        )

    @property
    def sentence(self) -> str:
        responses = [self.caption(name).label for name in self.question.responses]
        return question_sentence(
            self.about.subject, [self.wordings[at] for at in self.numbers], self.question, responses
        )

    @property
    def about(self) -> About:
        return self.data.about or Mean().about(self.question.response)

    @property
    def rows_used(self) -> int:
        return self.data.rows_used

    @property
    def is_map(self) -> bool:
        """Whether there are too many regions to name one by one."""
        return len(self.question.regions) > _MOST_NAMED_REGIONS

    @property
    def is_screen(self) -> bool:
        return any(result.is_screened for result in self.results)

    @property
    def leading(self) -> int:
        """The hypothesis to show first: the clearest, or in a map the finding that adds most for its size."""
        numbers = list(range(len(self.results)))
        if self.question.is_of_bands:  # All the channels together lead only where a scan finds nothing narrower.
            parts = [at for at in numbers if self.region(at).area() < len(self.question.tested or ())]
            if parts and (not self.is_map or any(self.results[at].significant for at in parts)):
                numbers = [at for at in parts if not any(self._is_finding_inside(other, at) for other in parts)]
        found = [number for number in numbers if self.results[number].significant]
        if found and (self.is_map or self.question.is_of_bands):
            return max(found, key=lambda at: self.results[at].effect.estimate / self.region(at).area())
        return min(numbers, key=lambda number: self.results[number].test.pvalue)

    def _is_finding_inside(self, inner: int, outer: int) -> bool:
        """Whether one band has evidence, and lies within a wider one that was tested for the same response."""
        (*_, start, stop), (*_, first, last) = (self.region(at).bounds() for at in (inner, outer))
        is_narrower = first <= start and stop <= last and stop - start < last - first
        return (
            is_narrower
            and self.results[inner].significant
            and self.results[inner].response == self.results[outer].response
        )

    def read_like(self, settings: Settings) -> Self:
        """A reopened analysis stays as it was reported. A `FittedAnalysis` can be read with other settings."""
        return self

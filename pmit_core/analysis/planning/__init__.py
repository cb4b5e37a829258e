"""A data set and a question, checked and turned into designs."""

from pmit_core.analysis.planning.bands import BandPlan
from pmit_core.analysis.planning.images import ImagePlan
from pmit_core.analysis.planning.plan import Plan
from pmit_core.analysis.planning.roles import without_ranges
from pmit_core.analysis.planning.separately import SeparatePlan
from pmit_core.analysis.planning.several_responses import SeveralResponses
from pmit_core.analysis.planning.tables import TablePlan
from pmit_core.analysis.question import Question
from pmit_core.analysis.settings import Settings
from pmit_core.data.images import ImageSet
from pmit_core.data.tables import Table

__all__ = ["BandPlan", "ImagePlan", "Plan", "TablePlan", "make_plan"]


def make_plan(data: Table | ImageSet, question: Question, settings: Settings) -> Plan:
    if isinstance(data, ImageSet):
        return ImagePlan(data, without_ranges(question, data.labels.kinds), settings)
    question = without_ranges(question, data.kinds)
    plan = BandPlan if question.is_of_bands else SeparatePlan if question.separately else TablePlan
    return (
        SeveralResponses(data, question, settings, plan) if question.more_responses else plan(data, question, settings)
    )

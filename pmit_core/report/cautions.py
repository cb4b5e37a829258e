"""What the warnings do to a verdict."""

from collections.abc import Iterable, Sequence
from typing import Literal

from pmit_core.analysis.records.analysis import Result
from pmit_core.notices import Notice
from pmit_core.notices.topic import Weight

Standing = Literal["evidence", "doubtful", "none"]
STANDINGS: dict[Standing, str] = {"evidence": "Evidence", "doubtful": "Evidence in doubt", "none": "No evidence"}


def by_weight(notices: Iterable[Notice]) -> tuple[list[Notice], list[Notice]]:
    """The warnings, and the mere notes."""
    notices = list(notices)
    notes = [one for one in notices if one.topic.weight is Weight.NOTE]
    return [one for one in notices if one.topic.weight is not Weight.NOTE], notes


def shared_notices(results: Sequence[Result]) -> list[Notice]:
    """Those that every result has, and that therefore need saying only once."""
    return [notice for notice in results[0].warnings if all(notice in result.warnings for result in results)]


def undermining(result: Result) -> list[Notice]:
    return [notice for notice in result.warnings if notice.topic.weight is Weight.UNDERMINING]


def standing(result: Result) -> Standing:
    if not result.significant:
        return "none"
    return "doubtful" if undermining(result) else "evidence"


def overall_standing(results: Iterable[Result]) -> Standing:
    """The best of them."""
    return min(map(standing, results), key=list(STANDINGS).index)

"""The columns that "all the others" skips because a recipe ties them to the response or to W."""

from collections.abc import Collection, Iterator
from typing import NamedTuple

from pmit_core.data.phrases import listed
from pmit_core.data.preparing.lineage import other_forms, relatives
from pmit_core.data.tables import Table

_MOST_LISTED = 12


class Tied(NamedTuple):
    to_response: tuple[str, ...] = ()
    to_tested: tuple[str, ...] = ()

    @classmethod
    def among(cls, others: Collection[str], table: Table, outcome: Collection[str], tested: Collection[str]) -> "Tied":
        """A control that is W in another form would leave nothing of W to test. One made from W and more may not."""
        of_response, of_tested = relatives(table, outcome), other_forms(table, tested)
        return cls(
            tuple(name for name in others if name in of_response),
            tuple(name for name in others if name in of_tested and name not in of_response),
        )

    def notes(self) -> Iterator[str]:
        opening = 'Left out of "all the others"'
        if self.to_response:
            names = listed(self.to_response, _MOST_LISTED)
            yield f"{opening}, since a step ties them to the response: {names}."
        if self.to_tested:
            yield f"{opening}, as a tested column in another form: {listed(self.to_tested, _MOST_LISTED)}."

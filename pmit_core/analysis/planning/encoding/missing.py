"""Missing values: which rows are used, what each column costs, and when their loss may change the question.

Complete rows keep the null hypothesis true whenever being missing does not depend on both Y and W, and need no model.
So they are the default, and imputation is for tables that have too few of them.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc

from pmit_core.analysis.question import leaving_out
from pmit_core.analysis.records.data import RowLoss
from pmit_core.arrays import Floats, Indices, standardise
from pmit_core.errors import InputError, Remedy
from pmit_core.inference.imputation.chain import IMPUTATIONS
from pmit_core.inference.least_squares import orthonormal
from pmit_core.notices import Notice
from pmit_core.phrases import listed, listed_in_quotes

FEWEST_ROWS = 20
"""With fewer, a split would have less than four test rows."""
IMPUTING = Remedy("Impute the missing values", missing="fill")
_FEWEST_COMPLETE = 0.1
"""If a smaller share of the rows is complete, they can hardly stand for the table."""
_FEWEST_SEEN = 10
"""A column needs so many observed values for the rest to be imputed."""
_FEWEST_IN_A_LEVEL = 5
"""A smaller level can be lost by chance, which calls for no warning."""
_MOST_NAMED = 12
_CLEAR_PVALUE = 0.01
"""It is corrected for the number of columns, so that chance seldom raises the warning."""


@dataclass(frozen=True)
class ColumnCost:
    name: str
    missing: int
    regained: int
    """The rows that would be complete without it."""
    is_control: bool


@dataclass(frozen=True)
class Levels:
    """A response, an event or a tested column, where it has only a few values."""

    name: str
    codes: Indices
    """−1 for a missing value."""
    labels: list[str]
    is_response: bool

    def counts(self, rows: np.ndarray) -> Indices:
        return np.bincount(self.codes[rows & (self.codes >= 0)], minlength=len(self.labels))


class MissingValues:
    """`needs` has, for each reason to drop a row whatever is chosen, the rows that are spared.

    With `own_rows`, each tested column will be tested on the rows where it was seen, so its gaps cost no row here.
    """

    def __init__(
        self,
        needs: dict[str, np.ndarray],
        cells: np.ndarray,
        names: list[str],
        tested: set[str],
        choice: str,
        unit: str,
        own_rows: bool = False,
    ) -> None:
        self.counts, self.is_tested = cells.sum(axis=0), np.array([name in tested for name in names], dtype=bool)
        cells = cells & ~self.is_tested if own_rows else cells
        self.names, self.cells, self.unit, self.choice = names, cells, unit, choice
        self.kept = np.ones(len(cells), dtype=bool)
        self.losses: list[RowLoss] = []
        for reason, spared in needs.items():
            self._drop(reason, spared)
        self.eligible = self.kept
        if self.is_tested.any():  # a row with nothing of W says nothing about it
            which = names[self.is_tested.argmax()] if self.is_tested.sum() == 1 else "tested value"
            self._drop(f"with no {which}", np.any(~cells[:, self.is_tested], axis=1))

        usable, per_row = self.kept, cells.sum(axis=1)
        missing, regained = cells[self.eligible].sum(axis=0), cells[self.eligible & (per_row == 1)].sum(axis=0)
        self.costs = [
            ColumnCost(names[at], int(missing[at]), int(regained[at]), not self.is_tested[at])
            for at in np.lexsort([-regained, -missing])[: np.count_nonzero(missing)]
        ]
        self.incomplete = [names[at] for at in np.flatnonzero(cells[usable].any(axis=0))]
        self.usable, self.complete = int(usable.sum()), int(np.sum(usable & (per_row == 0)))
        too_few = self.complete < max(FEWEST_ROWS, _FEWEST_COMPLETE * self.usable)
        self.imputes = bool(self.incomplete) and unit == "row" and (choice == "fill" or (choice == "auto" and too_few))
        self.imputed_values = int(per_row[usable].sum()) if self.imputes else 0
        if not self.imputes:
            self._drop(f"with gaps in {listed(self.incomplete, _MOST_NAMED)}", per_row == 0)

    def _drop(self, reason: str, spared: np.ndarray) -> None:
        if dropped := int(np.sum(self.kept & ~spared)):
            self.kept = self.kept & spared
            self.losses.append(RowLoss(reason, dropped, int(self.kept.sum())))

    @property
    def lost(self) -> str:
        return "; ".join(f"{loss.dropped:,} {loss.reason}" for loss in self.losses)

    @property
    def remedies(self) -> tuple[Remedy, ...]:
        """Those that would bring rows back."""
        can_impute = self.incomplete and not self.imputes and self.unit == "row" and self.usable >= FEWEST_ROWS
        costliest = [leaving_out(cost.name) for cost in self.costs if cost.is_control][:1]
        return (*costliest, *([IMPUTING] if can_impute else [])) if not self.imputes else ()

    def refuse_if_too_few(self) -> None:
        if (count := int(self.kept.sum())) < FEWEST_ROWS:
            message = f"Too few {self.unit}s: {count} can be used, and at least {FEWEST_ROWS} are needed."
            if self.losses:
                message += f" Dropped: {self.lost}."
            if self.remedies:
                message += (
                    f" Leave out columns with many gaps{', or impute them' if IMPUTING in self.remedies else ''}."
                )
            raise InputError(message).mended_by(*self.remedies)
        seen = np.sum(~self.cells[self.kept], axis=0)
        if sparse := [self.names[at] for at in np.flatnonzero(seen < _FEWEST_SEEN)]:
            raise InputError(
                f"Fewer than {_FEWEST_SEEN} values were seen in {listed_in_quotes(sparse)}, too few to impute the rest "
                "from. Leave that out."
            ).mended_by(leaving_out(*sparse))

    def notices(self, levels: Sequence[Levels], response: str, features: Floats) -> Iterator[Notice]:
        """`features` describe the response, in every row of the table."""
        if self.losses:
            case = "not_imputed" if self.incomplete and self.choice == "fill" and not self.imputes else ""
            dropped, total = int(np.sum(~self.kept)), len(self.kept)
            yield Notice("rows_dropped", case, dropped=dropped, total=total, unit=self.unit, reasons=self.lost)
        if self.imputes:
            yield Notice(
                "values_filled",
                "too_few_complete" if self.choice == "auto" else "",
                count=self.imputed_values,
                columns=self.incomplete,
                copies=IMPUTATIONS,
                complete=self.complete,
            )
        lost = [notice for one in levels for notice in self._about_levels(one)]
        yield from lost
        if not lost:
            yield from self._about_response(response, features)

    def _about_levels(self, levels: Levels) -> Iterator[Notice]:
        before, after = levels.counts(np.ones_like(self.kept)), levels.counts(self.kept)
        shares, others = after / np.maximum(before, 1), (after.sum() - after) / np.maximum(before.sum() - before, 1)
        # Of a level that fares like the rest, so few would be left by luck less than once in a hundred times.
        unlucky = before * others - after > 2.5 * np.sqrt(before * others * (1 - others)) + 0.5
        for at in np.flatnonzero((before >= _FEWEST_IN_A_LEVEL) & (shares < 0.5) & (shares < others / 1.5) & unlucky):
            which = f'the {before[at]:,} {self.unit}s where "{levels.name}" is {levels.labels[at]}'
            if not after[at] and np.count_nonzero(after) < 2 and levels.is_response:
                raise InputError(
                    f"All of {which} would be dropped ({self.lost}), which would answer another question. Fill in "
                    "their values in the file, or leave out the column that they lack."
                ).mended_by(*(one for one in self.remedies if one != IMPUTING))
            yield Notice(
                "level_lost",
                "dropped",
                remedies=self.remedies,
                column=levels.name,
                level=levels.labels[at],
                dropped=before[at] - after[at],
                total=before[at],
                unit=self.unit,
                share_of_rest=1 - others[at],
            )
        for at in np.flatnonzero(after >= _FEWEST_IN_A_LEVEL) if self.imputes else ():
            unseen = self.cells[self.kept & (levels.codes == at)].all(axis=0)
            if names := [self.names[column] for column in np.flatnonzero(unseen)]:
                where = {"grouping": levels.name, "level": levels.labels[at]}
                yield Notice("level_lost", "never_seen", remedies=[leaving_out(*names)], columns=names, **where)

    def _about_response(self, response: str, features: Floats) -> Iterator[Notice]:
        cells = self.cells[self.eligible]
        columns = np.flatnonzero(cells.sum(axis=0) >= _FEWEST_IN_A_LEVEL)
        if not len(columns):
            return
        basis = orthonormal(standardise(features[self.eligible], len(cells)))
        squares = np.sum((basis.T @ standardise(cells[:, columns], len(cells))) ** 2, axis=0)
        clear = chdtrc(max(basis.shape[1], 1), squares) * len(columns) < _CLEAR_PVALUE
        if names := [self.names[at] for at in columns[clear]]:
            case = "imputed" if self.imputes else "dropped"
            yield Notice("missing_by_response", case, remedies=self.remedies, columns=names, response=response)

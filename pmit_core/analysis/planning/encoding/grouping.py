"""How a table's rows are grouped: its clusters, and the controls whose levels are taken out by their means."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from pmit_core.analysis.question import Question, leaving_out
from pmit_core.arrays import Floats, Indices, is_nested, standardise, unit_sums
from pmit_core.data.tables import Table
from pmit_core.errors import InputError, Remedy
from pmit_core.inference.dependence import Clusters, Crossed, Dependence, Independent
from pmit_core.inference.design import Variable
from pmit_core.learners.fixed_effects import FixedEffects
from pmit_core.phrases import counted, listed

FEWEST_CLUSTERS = 10
"""With fewer, a split's test rows would be a single cluster."""
_MANY_LEVELS = 30
"""A control with no more levels gets a column for each, so that the learners can also find its interactions."""
_SMALL_LEVEL = 10
"""In levels with fewer rows, each row is a large part of the others' mean, so a level has to stay in one fold."""
_FEWEST_COMPARISONS = 10
"""So many degrees of freedom must be left within the levels."""
_MATCHED_SHARE = 0.75
"""Sets are matched if this share has the same number of cases, or the same ratio. By chance, at most half would."""


class Grouping:
    """It is made of all of the table's rows. A code of −1 is a missing value."""

    def __init__(self, table: Table, question: Question, given: Sequence[str], absorbs_controls: bool) -> None:
        many = [name for name in given if absorbs_controls and _has_many_levels(table, name)]
        absorbed = [name for name in given if name in many or name in question.cluster_columns]
        self.clusters, self.absorbed = (
            {name: pd.factorize(table.frame[name], sort=True)[0] for name in names}
            for names in (question.cluster_columns, absorbed)
        )
        self.is_in_time = question.time is not None
        self.notes: list[str] = []

    @property
    def needs(self) -> dict[str, np.ndarray]:
        """For each reason to drop a row, the rows that are spared."""
        needs = {f"with no {name}": codes >= 0 for name, codes in (self.absorbed | self.clusters).items()}
        if len(self.clusters) == 1:
            needs["with no cluster"] = needs.pop(f"with no {next(iter(self.clusters))}")
        return needs

    def on_rows(self, rows: Indices, x: Floats, tested: Sequence[Variable]) -> tuple[Dependence, tuple[str, ...]]:
        """The dependence among these rows, and the names of the columns that make its clusters."""
        fixed_effects = FixedEffects.of(*(codes[rows] for codes in self.absorbed.values()))
        if len(rows) - fixed_effects.count < _FEWEST_COMPARISONS:
            raise InputError(
                f"Nearly every row has a level of {listed(list(self.absorbed))} to itself, so there is too little to "
                "compare within the levels. Check that this is the column which groups the rows."
            ).mended_by(leaving_out(*self.absorbed))
        if fixed_effects:
            self.notes.append(f"Rows are compared only within the same {' and the same '.join(self.absorbed)}.")
        clusters = {name: codes[rows] for name, codes in self.clusters.items()} or dict(self._small_levels(rows))
        names = tuple(clusters)
        if len(names) == 2:
            names = self._distinct_sets(clusters, x[:, [column for one in tested for column in one.columns]])
        if len(names) == 2:
            for name in names:
                refuse_if_too_few(len(np.unique(clusters[name])), name)
            return Crossed(len(rows), clusters[names[0]], fixed_effects, crossing=clusters[names[1]]), names
        if names:
            return Clusters(len(rows), clusters[names[0]], fixed_effects), names
        return Independent(len(rows), None, fixed_effects), names

    def _small_levels(self, rows: Indices) -> Iterator[tuple[str, Indices]]:
        """The first control whose levels are so small that they serve as the clusters, where none were named."""
        for name, codes in self.absorbed.items() if not self.is_in_time else ():
            sizes = np.unique(codes[rows], return_counts=True)[1]
            if sizes.mean() < _SMALL_LEVEL and sizes.max() * FEWEST_CLUSTERS <= len(rows):
                self.notes.append(f"Each {name} has only a few rows, so they also count as one cluster.")
                yield name, codes[rows]
                return

    def _distinct_sets(self, clusters: dict[str, Indices], w: Floats) -> tuple[str, ...]:
        """Of two sets, the first is that in which W is more alike, since a fold must not tell another's W."""
        for inner, outer in (list(clusters), reversed(clusters)):
            if is_nested(clusters[inner], clusters[outer]):
                self.notes.append(f"Each {inner} lies within one {outer}, so the clusters of {outer} allow for both.")
                return (outer,)
        w = standardise(w, len(w))
        return tuple(sorted(sorted(clusters), key=lambda name: -np.sum(unit_sums(w, clusters[name]) ** 2)))


def refuse_if_too_few(count: int, name: str) -> None:
    if count < FEWEST_CLUSTERS:
        raise InputError(
            f'"{name}" makes only {counted(count, "cluster")}, and at least {FEWEST_CLUSTERS} are needed. With so '
            "few, use it as a control instead."
        ).mended_by(Remedy(f"Use {name} as a control instead", control=name))


def is_matched(y: Floats, sets: Indices) -> bool:
    """Whether the design, and not chance, has fixed how many of each set are cases. Either array may have gaps."""
    seen = ~np.isnan(y) & (sets >= 0)
    values, codes = np.unique(y[seen]), np.unique(sets[seen], return_inverse=True)[1]
    if len(values) != 2:
        return False
    cases, sizes = np.bincount(codes, y[seen] == values[1]), np.bincount(codes)
    is_mixed = (cases > 0) & (cases < sizes)
    commonest = (
        np.unique(count[is_mixed], return_counts=True)[1].max(initial=0)
        for count in (cases, sizes - cases, cases / sizes)
    )
    return bool(max(commonest) >= _MATCHED_SHARE * len(sizes))


def _has_many_levels(table: Table, name: str) -> bool:
    """Levels that are nearly all different are left to the check of the predictors, which refuses them."""
    if table.kinds[name] in ("number", "date"):
        return False
    column = table.frame[name]
    return _MANY_LEVELS < column.nunique() <= len(column) / 2

"""The plan for bands of ordered columns: a hypothesis for each, given the other channels and the controls."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby, pairwise

import numpy as np
import pandas as pd

from pmit_core.analysis.bands import CELLS, band_name, cell_edges, span
from pmit_core.analysis.planning.checks.functions import FunctionsOfColumns
from pmit_core.analysis.planning.encoding.grouping import FEWEST_CLUSTERS
from pmit_core.analysis.planning.features.channels import described, own_part
from pmit_core.analysis.planning.roles import check_distinct
from pmit_core.analysis.planning.tables import TablePlan
from pmit_core.analysis.question import Group, Question, Wording
from pmit_core.analysis.records.data import Spectrum
from pmit_core.analysis.settings import Settings
from pmit_core.arrays import Indices
from pmit_core.data.tables import Table
from pmit_core.data.tables.channels import mean_curve, ordered_runs
from pmit_core.errors import InputError
from pmit_core.inference.dependence import Clusters, Independent
from pmit_core.inference.design import Design, Sample
from pmit_core.phrases import counted, joined, listed_in_quotes
from pmit_core.runtime.scheduler import Scheduler

_ROOM = 0.6
"""The share of the rows that the components and the controls may take, so that all of Z can be projected out."""
_MOST_COMPONENTS = 400
"""A limit on time."""


class BandPlan(TablePlan):
    def __init__(self, table: Table, question: Question, settings: Settings) -> None:
        self.channels = question.tested or ()
        _check(table, question, self.channels)
        self._runs = [run for run in ordered_runs(table) if not set(run).isdisjoint(self.channels)]
        super().__init__(table, question, settings)
        # A control cannot join the channels.
        self.notices = [
            one.with_remedies(*(remedy for remedy in one.remedies if not remedy.test)) for one in self.notices
        ]
        is_cut = self._room < len(self.roles.tested) + sum(map(len, self._beside))
        self.spectrum = Spectrum(mean_curve(table, self.channels, self.encoded.rows), self._room if is_cut else None)
        if is_cut:
            self.notes.append(f"The channels are too many to use whole, so {self._room} components describe them.")

    def _pose(self, groups: tuple[Group, ...], functions: FunctionsOfColumns) -> list[tuple[str, str]]:
        """Channels are expected to resemble one another, so they are checked only against the other controls."""
        bands, given = self.question.regions, set(self.roles.given)
        self._beside = [list(part) for run in self._runs for taken, part in groupby(run, given.__contains__) if taken]
        beside = [name for part in self._beside for name in part]
        controls = [name for name in self.roles.given if name not in beside]
        self._controls = self._columns(controls)
        room = min(int(_ROOM * len(self.encoded.rows)) - len(self._controls), _MOST_COMPONENTS)
        self._room = max(room, len(self._pieces(sorted({*cell_edges(len(self.channels))}))))

        self._keep_copies_together()
        self.hypotheses, self.wordings = [], []
        for band in bands:
            design = self.encoded.design_for(self.channels[slice(*span(band))])
            self.hypotheses.append(replace(design, name=band.name))
            is_whole = span(band) == (0, len(self.channels))
            tested = (
                f"the whole range ({band_name(self.channels, *span(band))})" if is_whole else f"the band {band.name}"
            )
            others = ["the other channels"] if beside or not is_whole else []
            self.wordings.append(Wording(band.name, tested, joined([*others, *self.encoded.labels(controls)])))
        return functions.pairs(self.roles.tested, controls)

    def _keep_copies_together(self) -> None:
        """As identical images are. Where few rows are distinct, the values are coarse and alike by chance."""
        sample = self.encoded.sample
        if isinstance(sample.dependence, Independent) and self.question.time is None:
            copies, distinct = pd.factorize(
                pd.util.hash_pandas_object(pd.DataFrame(sample.x).assign(y=sample.y), False)
            )
            if len(copies) > len(distinct) >= max(len(copies) / 2, 2 * FEWEST_CLUSTERS):
                self.encoded = replace(self.encoded, sample=replace(sample, dependence=Clusters(len(copies), copies)))
                self.settings.check_size(self.encoded.sample)
                self.method = self.settings.method_for(self.encoded.sample, self.method.learner)
                repeats = counted(len(copies) - len(distinct), "row")
                self.notes.append(f"Exact copies of other rows ({repeats}) were kept on their side of every split.")

    def designs(self, numbers: Sequence[int], samples: Sequence[Sample], run: Scheduler) -> list[list[Design]]:
        """Bands that end where cells do share their components. Any other band cuts two of its cells."""
        components: dict[tuple[int, ...], tuple[list[Sample], Indices]] = {}
        designs = []
        for number in numbers:
            start, stop = span(self.question.regions[number])
            edges = tuple(sorted({*cell_edges(len(self.channels)), start, stop}))
            if edges not in components:
                components[edges] = described(samples, self._pieces(edges), self._controls, self._room)
            copies, pieces = components[edges]
            inside = (edges.index(start) <= pieces) & (pieces < edges.index(stop))
            design = replace(self.hypotheses[number], controls=np.flatnonzero(~inside), tested=np.flatnonzero(inside))
            copies = own_part(copies, design.tested, np.flatnonzero(~inside & (pieces >= 0)))
            designs.append([design.on(copy) for copy in copies])
        return designs

    def _pieces(self, edges: Sequence[int]) -> list[Indices]:
        """The sample's columns between these edges, and then those of any channels that are among the controls."""
        pieces = [self._columns(self.channels[start:stop]) for start, stop in pairwise(edges)]
        for part in self._beside:
            count = min(CELLS, len(part), -(-len(part) * CELLS // len(self.channels)))
            pieces += np.array_split(self._columns(part), count)
        return pieces

    def _columns(self, names: Sequence[str]) -> Indices:
        """A column that is constant on the rows used has none."""
        variables = self.encoded.variables
        return np.array([at for name in names if name in variables for at in variables[name].columns], dtype=int)


def _check(table: Table, question: Question, channels: tuple[str, ...]) -> None:
    if question.each or question.separately or question.groups:
        raise InputError("Bands take the place of groups, and of testing each column. Leave those out.")
    if question.by is not None:
        raise InputError("A band has no single difference to compare between groups. Use that column as a control.")
    check_distinct([band.name for band in question.regions], "bands")
    for band in question.regions:
        start, stop = span(band)
        if band.box != (0, 1, start, stop) or not 0 <= start < stop <= len(channels):
            raise InputError(
                f'"{band.name}" is no band of the {len(channels):,} columns to test. A band is the box (0, 1, start, '
                "stop), as band_regions makes it. Other regions belong to images."
            )
    # The plan refuses an unknown column by its name, and a mixed one by its stray entries.
    known = [name for name in channels if name in table.kinds and name not in table.problems]
    if others := [name for name in known if table.frame[name].dtype != np.float64]:
        raise InputError(
            f"Bands lie along numbers, and {listed_in_quotes(others)} is not read as one. Narrow the range to the "
            "channels, or set that column's type to number."
        )

"""Rows in time: the controls that stand for time, and the blocks of rows that count as independent.

A series is cut into blocks of consecutive moments, which are then clusters to every split and variance. The trend is
made more flexible until the dependence that it leaves dies out within a block.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from math import isqrt

import numpy as np

from pmit_core.analysis.planning.encoding.calendar import Moments, indicators, waves
from pmit_core.analysis.planning.encoding.encoded import Encoded
from pmit_core.analysis.planning.encoding.grouping import FEWEST_CLUSTERS
from pmit_core.analysis.question import Question
from pmit_core.analysis.records.data import TimeHandling
from pmit_core.arrays import Floats, Indices, is_nested, unit_means
from pmit_core.errors import InputError
from pmit_core.inference import serial
from pmit_core.inference.dependence import Dependence, Panel, Series
from pmit_core.inference.design import Design, Sample, Variable
from pmit_core.notices import Notice
from pmit_core.phrases import listed

_FEWEST_BLOCKS = 14
"""With fewer blocks, no p-value could be small."""
_MOST_BETWEEN_BLOCKS = 0.3
"""If more of a score's variance lies between even the longest blocks, the trend is made more flexible."""
_FEWEST_MOMENTS = 20
"""With fewer moments, each of several rows, a level for each is more reliable than a smooth trend."""
_MOST_NAMED = 10
_MOST_WAVES = 200
"""This and the next limit the time that the search for controls takes."""
_MOST_CYCLES = 4
_MOST_PERIODS = 300
"""Beyond this many moments, a level for each costs too much."""
_ROWS_TO_A_PERIOD = 3
"""With fewer rows to a moment, a level for each would use up too many of them."""
_SPARSEST = 10
"""A grid of times with more cells than this to a row is too empty to tell anything."""


@dataclass(frozen=True, eq=False)
class _Timing:
    controls: dict[str, Floats]
    """By name, in a word or a few."""
    dependence: Dependence
    settled: bool = True
    """False where the dependence outlasts the blocks, however flexible the trend."""


def in_time(encoded: Encoded, design: Design, question: Question) -> Encoded:
    """With the controls that stand for time after the table's own columns."""
    assert encoded.moments is not None
    if not np.ptp(encoded.moments.values):
        raise InputError(f'"{question.time}" never changes, so it cannot be the time column. Choose another.')
    sample, variables = encoded.sample, dict(encoded.variables)
    timing, width = _timing(encoded.moments, sample, design, str(question.clusters)), sample.x.shape[1]
    for name, block in timing.controls.items():
        label = f"{name} (in time)" if name in variables else name
        variables[label] = Variable(label, tuple(range(width, width := width + block.shape[1])))
    x = np.hstack([sample.x, *timing.controls.values()])
    sample = replace(sample, x=x, dependence=timing.dependence)

    is_series = isinstance(timing.dependence, Series)
    blocks = timing.dependence.unit_count if is_series and timing.dependence.clusters is not None else 0
    note = f"For time, these join the controls: {listed(list(timing.controls), _MOST_NAMED)}."
    if blocks:
        note += f" The rows count as {blocks:,} independent blocks of time."
    elif is_series:
        note += " They leave too little dependence between rows to matter."
    unsettled = [] if timing.settled else [Notice("serial_dependence", "between_blocks")]
    return replace(
        encoded,
        sample=sample,
        variables=variables,
        notes=(*encoded.notes, note),
        notices=(*encoded.notices, *unsettled),
        time=TimeHandling(tuple(timing.controls), blocks, is_series),
    )


def _timing(moments: Moments, sample: Sample, design: Design, cluster_name: str) -> _Timing:
    """The sample's rows are in the order of the moments."""
    ranks = np.unique(moments.values, return_inverse=True)[1]
    count, w = int(ranks.max()) + 1, sample.x[:, design.tested]
    subjects = None if sample.dependence.clusters is None else sample.dependence.units
    panel = sample.dependence if subjects is None else Panel(len(ranks), subjects, sample.dependence.fixed_effects)
    are_shared = len(ranks) >= _ROWS_TO_A_PERIOD * count
    if count < _FEWEST_BLOCKS or (count < _FEWEST_MOMENTS and are_shared):
        return _Timing({"period": indicators(ranks)}, panel)
    series = _TimeControls(moments, ranks, sample, design)
    if subjects is None:
        return series.in_blocks()
    if panel.unit_count >= FEWEST_CLUSTERS and not are_shared:
        return _Timing(series.controls, panel)
    if panel.unit_count >= FEWEST_CLUSTERS and count <= _MOST_PERIODS and _varies_within(w, ranks):
        return _Timing({"period": indicators(ranks)}, panel)
    # Subjects that are few, or share W, or share more moments than can have levels, are not independent enough.
    if not _varies_within(w, subjects):
        return _Timing(series.controls, panel)
    if panel.unit_count <= _MOST_PERIODS and not any(
        is_nested(codes, subjects) for codes in panel.fixed_effects.categories
    ):
        series.controls[cluster_name] = indicators(subjects)
    return series.in_blocks()


def _varies_within(w: Floats, groups: Indices) -> bool:
    """Whether every column does."""
    w = np.nan_to_num(w - np.nanmean(w, axis=0))
    between = np.sum(unit_means(w, groups)[groups] ** 2, axis=0)
    return bool(np.all(between < (1 - 1e-6) * np.sum(w**2, axis=0)))


@dataclass
class _TimeControls:
    moments: Moments
    ranks: Indices
    sample: Sample
    design: Design
    controls: dict[str, Floats] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.count = int(self.ranks.max()) + 1
        self.first_waves = min(isqrt(self.count) // 3, _MOST_WAVES // 10)
        self.controls = {"trend": self.moments.trend(self.first_waves), **dict(self.moments.seasons())}

    @property
    def width(self) -> int:
        return sum(block.shape[1] for block in self.controls.values())

    def in_blocks(self) -> _Timing:
        self._add_cycles()
        rows, tried = len(self.ranks), []
        for count in self._flexibilities():
            self.controls["trend"] = self.moments.trend(count)
            errors, w = self._residuals()
            tried.append((serial.between_blocks(errors, w, rows // _FEWEST_BLOCKS), errors, count))
            if tried[-1][0][-1] <= _MOST_BETWEEN_BLOCKS:
                break
        between, errors, count = min(tried, key=lambda one: one[0][-1])
        self.controls["trend"] = self.moments.trend(count)

        # A true effect lends Y all of W's persistence, and each control for time ties the residuals together a little.
        # Neither is cause for a warning.
        left = serial.between_blocks(*self._residuals(given_w=True), rows // _FEWEST_BLOCKS)[-1]
        settled = min(left, between[-1]) <= _MOST_BETWEEN_BLOCKS + self.width / rows

        # Long enough for the score, and for the errors themselves, which a fit could otherwise copy from neighbours.
        for_score = int(np.argmax(np.append(between <= serial.NEGLIGIBLE_CORRELATION, True))) + 1
        for_errors = serial.memory(errors, round(rows / self.count))
        # The far lags are mostly noise, and alone must not make the blocks of a long series few.
        number = max(min(max(rows // for_score, isqrt(2 * self.count)), self.count // for_errors), _FEWEST_BLOCKS)
        blocks = None if number == rows else self.ranks * number // self.count
        return _Timing(self.controls, Series(rows, blocks, self.sample.dependence.fixed_effects), settled)

    def _flexibilities(self) -> Iterator[int]:
        count = self.first_waves
        while count <= max(min(self.count // 4, _MOST_WAVES), self.first_waves):
            yield count
            count += max(count // 2, 2)

    def _add_cycles(self) -> None:
        """Two series with one period look related for ever, so no block would do."""
        places = (self.moments.values - self.moments.values.min()) / self.moments.step
        if places.max() > _SPARSEST * self.count:
            return
        steps = np.round(places).astype(int)
        for _ in range(_MOST_CYCLES):
            period = serial.clearest_period(np.hstack(self._residuals()), steps, self.first_waves // 2 + 1)
            if period is None or self.width > self.count // 3:
                return
            phases = steps / period % 1
            terms = self.moments.cycle(phases, period) if period.is_integer() else waves(phases, 1)
            length = f"{period * self.moments.step:.3g}{' days' if self.moments.are_dates else ''}"
            self.controls.setdefault(f"a cycle of {length}", terms)

    def _residuals(self, given_w: bool = False) -> tuple[Floats, Floats]:
        """Under the null, as a rule: a chance likeness to W would hide the very dependence that brought it about."""
        x, design = self.sample.x, self.design
        z = np.hstack([x[:, design.controls], *self.controls.values()])
        return serial.both_residuals(
            self.sample.y, x[:, design.tested], z, self.sample.dependence.fixed_effects, given_w
        )

"""The response's columns as numbers, and the kind of response that a question makes of them."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from pmit_core.analysis.planning.encoding.calendar import Moments
from pmit_core.analysis.planning.encoding.events import event_value, is_by_convention, value_names
from pmit_core.analysis.planning.encoding.missing import Levels
from pmit_core.analysis.question import Question
from pmit_core.arrays import Floats, Indices, effective_rows, midranks
from pmit_core.data.preparing.lineage import with_sources
from pmit_core.data.tables import Table
from pmit_core.data.tables.captions import Caption
from pmit_core.data.tables.checks import read_as_dates
from pmit_core.data.tables.dates import dated, elapsed, side_by_side
from pmit_core.data.tables.decimals import computed, error_of, without_twins
from pmit_core.data.tables.rating_scales import scale_of
from pmit_core.data.tables.remedies import for_source
from pmit_core.errors import InputError, Remedy
from pmit_core.inference.dependence import Dependence
from pmit_core.inference.design import Sample
from pmit_core.notices import Notice
from pmit_core.phrases import counted, listed
from pmit_core.responses.base import About, Kind
from pmit_core.responses.censored import Censored
from pmit_core.responses.classes import Classes, OrderedLevels
from pmit_core.responses.distribution import Distribution
from pmit_core.responses.mean import Mean, Rate
from pmit_core.responses.quantile import Quantile, quantile_name
from pmit_core.responses.spread import Spread

MOST_CLASSES = 20
"""Each class needs fits of its own, and a column with more is seldom meant as a response."""
_MOST_STARTS = 4
_FEW = 10
"""With fewer events or rows in a class, the normal approximation is poor."""
_FEWEST = 3
"""With fewer events, or rows beyond a quantile, nothing could be found."""
_FEW_EFFECTIVE_ROWS = 30
"""This matches the warning for few unweighted rows."""
_TIED_SHARE = 0.3
"""If more rows than this lie on the quantile, W can shift many of them and leave it where it is."""
_FOLLOWED_TO_HORIZON = 0.1
"""The default horizon is a time that this share of the rows reach, since later estimates rest on too few."""
_COUNT_NAMES = "n", "count", "counts", "freq", "frequency", "fweight"


@dataclass
class Response:
    """Made of all of a table's rows, with NaN for missing values. `on_rows` then checks those that are used."""

    question: Question
    y: Floats
    levels: tuple[str, ...] = ()
    """Where Y is not a number, the names of its codes."""
    ordered: bool = False
    events: Floats | None = None
    event: str = ""
    event_counts: str = ""
    unit: str = ""
    statuses: Levels | None = None
    """The event column's own values."""
    weights: Floats | None = None
    exposure: Floats | None = None
    notes: list[str] = field(default_factory=list)
    notices: list[Notice] = field(default_factory=list)

    @classmethod
    def read(cls, table: Table, question: Question) -> "Response":
        column = table.frame[question.response]
        if question.start is not None or table.kinds[question.response] == "date":
            response = cls(question, _span(table, question))
            response.unit = "" if column.dtype == np.float64 else "days"
            unit = response.unit and f", in {response.unit}"
            response.notes.append(f'The response is the time from "{question.start}" to "{question.response}"{unit}.')
        elif column.dtype == np.float64:
            response = cls(question, column.to_numpy())
        else:
            response = cls(question, *_classes(table, question.response))
        if question.event is not None:
            response._read_events(table, question.event)
        if question.weights is not None:
            response.weights = _weights(table, question.weights)
        if question.exposure is not None:
            response._read_exposure(table, question.exposure)
        return response

    @property
    def needs(self) -> dict[str, np.ndarray]:
        """For each reason to drop a row, the rows that are spared."""
        parts = {"response" if self.events is None else self.name: self.y, "event": self.events, "weight": self.weights}
        needs = {f"with no {name}": ~np.isnan(values) for name, values in parts.items() if values is not None}
        if (exposure := self.exposure) is not None:
            name = self.question.exposure
            needs |= {
                f"with no {name}": ~np.isnan(exposure),
                f"where {name} is zero, which gives no rate": exposure > 0,
            }
        return needs if self.weights is None else needs | {"with a weight of zero": self.weights > 0}

    @property
    def name(self) -> str:
        question = self.question
        return question.response if question.start is None else f"the time from {question.start} to {question.response}"

    @property
    def features(self) -> Floats:
        """Columns that say what each row's response is: itself, its classes, or its event and its time's rank."""
        if self.events is not None:
            return np.column_stack([self.events, midranks(np.nan_to_num(self.y))])
        if self.exposure is not None:
            return (self.y / np.where(self.exposure > 0, self.exposure, np.nan))[:, None]
        return 1.0 * (self.y[:, None] == np.arange(1, len(self.levels))) if self.levels else self.y[:, None]

    def in_levels(self) -> Iterator[Levels]:
        if self.statuses:
            yield self.statuses
        codes, values = pd.factorize(self.y, sort=True)
        if self.levels or len(values) == 2:
            labels = [self.levels[int(value)] if self.levels else f"{value:.15g}" for value in values]
            yield Levels(self.question.response, codes, labels, is_response=True)

    def on_rows(
        self,
        rows: Indices,
        x: Floats,
        dependence: Dependence,
        is_matched: bool,
        unit: str,
        captions: dict[str, Caption],
    ) -> tuple[Sample, Kind, About]:
        own = captions.get(self.question.response, Caption(self.name))
        own = Caption(self.name, self.unit or own.unit) if self.question.start else own
        name, y = self.name, self.y[rows] / (1 if self.exposure is None else self.exposure[rows])
        values, codes, counts = np.unique(y, return_inverse=True, return_counts=True)
        if len(values) == 1:
            raise InputError(
                f'The response "{name}" is constant, so there is nothing to explain. Choose another column.'
            )
        self._warn_if_few(len(y) - counts.max(), "values", response=name, unit=unit)
        sample = Sample(codes.astype(float) if self.levels and self.exposure is None else y, x, dependence)
        if self.weights is not None and np.ptp(weights := self.weights[rows]) > 1e-12 * weights.max():
            sample = replace(sample, weights=np.round(weights / weights.mean(), 12) + 1e-12)
        kind: Kind
        if self.exposure is not None:
            sample = replace(sample, weights=self.exposure[rows] / self.exposure[rows].mean(), is_rate=True)
            at_risk = captions.get(str(self.question.exposure), Caption(str(self.question.exposure)))
            kind = Rate(per=at_risk.one_unit if at_risk.unit else f"unit of {at_risk.label}")
        elif self.events is not None:
            sample = replace(sample, events=self.events[rows] == 1)
            kind = self._censored(y, self.events[rows] == 1, own.unit)
        elif self.levels or len(values) == 2:
            kind = self._of_levels(values, counts, unit)
        else:
            kind = self._of_number(y)
        kind = Mean.of(sample, kind.level, is_matched) if type(kind) is Mean else kind
        about = kind.about(own.label)
        if own.unit and not (about.chances or about.span or sample.is_rate):
            about = replace(about, unit=own.unit, axis=Caption(about.axis, own.unit).heading)
        if sample.weights is not None and not sample.is_rate:
            about = self._weighted(about, effective_rows(sample.weights), len(y))
        return sample, kind, about

    def _read_exposure(self, table: Table, name: str) -> None:
        response = self.question.response
        if len(self.levels) > 2:
            raise InputError(
                f'With an exposure, the response is a count of events, but "{response}" holds classes. Choose the '
                "column of counts, or remove the exposure."
            )
        if table.frame[name].dtype != np.float64:
            raise InputError(f'The exposure "{name}" is not a number. Choose the column of time or people at risk.')
        if self.levels:
            self.notes.append(f'Each "{self.levels[-1]}" in "{response}" counts as one event.')
        self.exposure = exposure = table.frame[name].to_numpy()
        for column, is_faulty, fault in (
            (response, self.y < 0, "is negative, so it is no count of events"),
            (name, (exposure < 0) | np.isinf(exposure), "is negative or infinite, which an exposure cannot be"),
            (name, (exposure == 0) & (self.y > 0), "is zero though the row has events, which need some exposure"),
        ):
            if is_faulty.any():
                raise InputError(
                    f'In data row {table.row_numbers[is_faulty.argmax()]}, "{column}" {fault}. Correct it, or empty '
                    "the cell to leave the row out."
                )

    def _read_events(self, table: Table, name: str) -> None:
        if self.levels:
            raise InputError(
                f'With an event column, the response is the time until the event, but "{self.question.response}" is '
                "not a number. Choose the column of times as the response."
            )
        if len(negative := np.flatnonzero(self.y < 0)):
            raise InputError(
                f'"{self.question.response}" is negative in data row {table.row_numbers[negative[0]]}, so it is no '
                "time until an event. Correct it, or empty the cell to mark it missing."
            )
        codes, names = value_names(table, name)
        value = event_value(self.question, names)
        self.events, self.event = np.where(codes < 0, np.nan, codes == names.index(value)), f"{name} = {value}"
        self.statuses = Levels(name, codes, names, is_response=True)
        if self.question.event_value is None and is_by_convention(name, names):
            self.notices.append(Notice("event_assumed", column=name, values=names, event=value))
        timed = ~np.isnan(self.y)
        if np.sum(self.events == 0) >= _FEWEST and not np.any(timed & (self.events == 0)):
            raise InputError(
                f'All {np.sum(self.events == 0):,} censored rows have no "{self.question.response}", so only those '
                "with the event would be analysed. Give each censored row the time at which it was last seen."
            )
        if len(names) > 2:
            self.notices.append(Notice("competing_events", column=name, event=value))

    def _censored(self, times: Floats, happened: np.ndarray, unit: str) -> Kind:
        horizon = self.question.horizon
        if horizon is not None and horizon > times.max():
            self.notes.append(f"The horizon was brought in to the longest follow-up, {times.max():,.10g}.")
        count = int(np.sum(happened & (times <= (horizon or np.inf))))
        within = " up to the horizon" if horizon else ""
        if count < _FEWEST:
            raise InputError(
                f"{self.event} in only {counted(count, 'row')}{within}, too few events to test. Check the value that "
                f"means the event{', or choose a later horizon' if horizon else ''}."
            )
        self._warn_if_few(count, "events", within=within)
        censored = int(np.sum(~happened))
        events = counted(len(times) - censored, "row")
        self.event_counts = f"The event is {self.event}, in {events}; {censored:,} are censored."
        self.notes.append(self.event_counts)
        usual = _rounded_down(float(np.quantile(times, 1 - _FOLLOWED_TO_HORIZON)) or float(times.max()))
        return Censored(self.event, min(horizon or usual, float(times.max())), horizon is None, unit)

    def _of_levels(self, values: Floats, counts: Indices, unit: str) -> Kind:
        name = self.question.response
        if self.question.target not in ("mean", "distribution"):
            raise InputError(
                f'"{name}" has only {len(values)} levels, so it has no quantile or spread apart from their chances. '
                "Set the target back to its default, which covers those."
            )
        if not self.levels:
            return Mean(f"{values[1]:.15g}" if values[1] - values[0] == 1 else "")
        levels = tuple(self.levels[int(value)] for value in values)
        if len(levels) == 2:
            self.notes.append(
                f'The response counts "{levels[1]}" as 1 and "{levels[0]}" as 0, so its mean is a probability.'
            )
            return Mean(levels[1])
        if rare := [f"{level} ({count})" for level, count in zip(levels, counts, strict=True) if count < _FEW]:
            self.notices.append(Notice("rare_class", unit=unit, classes=rare))
        if self.ordered:
            self.notes.append(f"The levels of the response are taken in this order: {listed(levels, MOST_CLASSES)}.")
        return OrderedLevels(levels) if self.ordered else Classes(levels)

    def _of_number(self, y: Floats) -> Kind:
        name, target = self.question.response, self.question.target
        if isinstance(target, str):
            return {"mean": Mean, "spread": Spread, "distribution": Distribution}[target]()
        beyond, quantile = int(len(y) * min(target, 1 - target) + 1e-9), quantile_name(target)
        if beyond < _FEWEST:
            raise InputError(
                f"Of {len(y):,} rows, {beyond} would lie beyond the {quantile}, too few to test it. Choose a quantile "
                "nearer the middle."
            )
        self._warn_if_few(beyond, "quantile", response=name, quantile=quantile)
        value = np.quantile(y, target, method="nearest")
        if (share := np.mean(y == value)) > _TIED_SHARE:
            self.notices.append(Notice("tied_quantile", response=name, quantile=quantile, value=value, share=share))
        return Quantile(target)

    def _weighted(self, about: About, effective: float, rows: int) -> About:
        name = self.question.weights
        if effective < _FEW:
            raise InputError(
                f'The weights in "{name}" are so unequal that the {rows:,} rows count for only {effective:.1f}. Check '
                "that this is the column of sampling weights, or trim the largest."
            )
        self.notices.append(Notice("weighted", column=name, rows=rows, effective_n=effective))
        if str(name).lower() in _COUNT_NAMES:
            self.notices.append(Notice("weights_are_counts", column=name))
        if effective < _FEW_EFFECTIVE_ROWS:
            self.notices.append(Notice("small_sample", "weighted"))
        method = f"rows were weighted by {name} (effective sample size {effective:,.0f}), with robust variances"
        return replace(
            about,
            subject=f"{about.subject} (weighted)",
            variance=about.variance.replace("variance", "weighted variance", 1),
            classical=about.classical and f"Weighted {about.classical.removeprefix('Ordinary ').lower()}",
            method="; and ".join(filter(None, (about.method, method))),
        )

    def _warn_if_few(self, count: int, case: str, **facts: Any) -> None:
        if count < _FEW and not any(notice.code == "rare_response" for notice in self.notices):
            self.notices.append(Notice("rare_response", case, count=count, **facts))


def has_classes(table: Table, name: str) -> bool:
    """Two levels do not count: they are tested as the mean of a yes or no."""
    return bool(
        table.frame[name].dtype != np.float64 and table.kinds[name] != "date" and table.frame[name].nunique() > 2
    )


def _classes(table: Table, name: str) -> tuple[Floats, tuple[str, ...], bool]:
    """The codes, their names, and whether those are in an order."""
    codes, found = pd.factorize(table.frame[name], sort=True)
    levels = [str(level) for level in found]
    if len(levels) > MOST_CLASSES:
        raise InputError(
            f'The response "{name}" is text with {len(levels):,} values ({listed(levels)}), which cannot be classes: '
            f"at most {MOST_CLASSES} can. Choose another column, or merge rare values."
        )
    order = scale_of(levels, table.scales.get(name, {}), table.options.column_types.get(name) == "category")
    names = order if order and len(levels) > 2 else levels
    places = [names.index(level) if level in names else np.nan for level in levels]  # "don't know" is missing
    return np.append(places, np.nan)[codes], tuple(names), names is order


def _weights(table: Table, name: str) -> Floats:
    if table.frame[name].dtype != np.float64:
        raise InputError(f'The weights in "{name}" are not numbers. Choose another column.')
    weights = table.frame[name].to_numpy()
    if len(bad := np.flatnonzero((weights < 0) | np.isinf(weights))):
        raise InputError(
            f'"{name}" is {weights[bad[0]]:g} in data row {table.row_numbers[bad[0]]}, but a weight must be finite '
            "and not negative. Correct it, or empty the cell to leave the row out."
        )
    return weights


def _span(table: Table, question: Question) -> Floats:
    end, start = question.response, question.start
    if start is None:
        earlier = [name for name, kind in table.kinds.items() if kind == "date" and name not in (end, question.time)]
        raise InputError(
            f'The response "{end}" holds dates. To analyse the days until them, say which column has the start date.'
        ).mended_by(*(Remedy(f"Analyse the days from {name} to {end}", start=name) for name in earlier[:_MOST_STARTS]))
    first, last = Moments.read(table, start), Moments.read(table, end)
    if first.are_dates != last.are_dates:
        raise InputError(f'Of "{start}" and "{end}", only one holds dates. Choose two dates, or two numbers.')
    if first.local is None or last.local is None:
        sides = last.values, first.values
        spans = without_twins(*computed(np.subtract, sides, [error_of(side) for side in sides]))
    else:
        spans = elapsed(*side_by_side([dated(table, end), dated(table, start)]))
        spans[(spans < 0) & (last.local == np.floor(first.local))] = 0  # among times, a cell may give only the day
    if len(negative := np.flatnonzero(spans < 0)):
        sources = sorted(with_sources(table, [start, end]).intersection(table.as_read.kinds))
        if doubt := next(read_as_dates(table.as_read, sources, table.row_numbers - 1), None):  # the likely cause
            raise for_source(doubt, table.is_file).error()
        raise InputError(
            f'"{end}" is before "{start}" in {counted(len(negative), "row")}, the first being data row '
            f"{table.row_numbers[negative[0]]}. Correct the dates, or choose another start."
        )
    return spans


def _rounded_down(value: float) -> float:
    """To two digits."""
    step = 10.0 ** (np.floor(np.log10(value)) - 1)
    return float(f"{np.floor(value / step + 1e-9) * step:.2g}")

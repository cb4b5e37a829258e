"""The response's columns as numbers, and the kind of response that a question makes of them."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from pmit_core.analysis.notices import Notice
from pmit_core.analysis.planning.events import event_value, value_names
from pmit_core.analysis.question import Question
from pmit_core.arrays import Floats, Indices, effective_rows
from pmit_core.data.phrases import counted, listed
from pmit_core.data.tables import Table
from pmit_core.data.tables.ladders import in_order
from pmit_core.errors import InputError
from pmit_core.inference.sample import Sample
from pmit_core.responses.base import About, Kind
from pmit_core.responses.censored import Censored
from pmit_core.responses.classes import Classes, OrderedLevels
from pmit_core.responses.distribution import Distribution
from pmit_core.responses.mean import Mean
from pmit_core.responses.quantile import Quantile, quantile_name
from pmit_core.responses.spread import Spread

MOST_CLASSES = 20
_FEW = 10
_FEWEST = 3
"""Events, or rows beyond a quantile."""
_FEW_EFFECTIVE_ROWS = 30
_TIED_SHARE = 0.3
_FOLLOWED_TO_HORIZON = 0.1
_COUNT_NAMES = "n", "count", "counts", "freq", "frequency", "fweight"


@dataclass
class Response:
    """Made of all of a table's rows, with NaN for gaps. `on_rows` then checks those that are used."""

    question: Question
    y: Floats
    levels: tuple[str, ...] = ()
    """Where Y is not a number, the names of its codes."""
    ordered: bool = False
    events: Floats | None = None
    event: str = ""
    weights: Floats | None = None
    notes: list[str] = field(default_factory=list)
    notices: list[Notice] = field(default_factory=list)

    @classmethod
    def read(cls, table: Table, question: Question) -> "Response":
        column = table.frame[question.response]
        if column.dtype == np.float64:
            response = cls(question, column.to_numpy())
        else:
            response = cls(question, *_classes(table, question.response))
        if question.event is not None:
            response._read_events(table, question.event)
        if question.weights is not None:
            response.weights = _weights(table, question.weights)
        return response

    @property
    def known(self) -> dict[str, np.ndarray]:
        """For each part that a row needs, whether it has it. A weight of zero is no weight."""
        parts = {"response": self.y, "event": self.events, "weight": self.weights}
        return {name: ~np.isnan(values) for name, values in parts.items() if values is not None}

    def on_rows(self, rows: Indices, x: Floats, clusters: Indices | None, unit: str) -> tuple[Sample, Kind, About]:
        name, y = self.question.response, self.y[rows]
        values, codes, counts = np.unique(y, return_inverse=True, return_counts=True)
        if len(values) == 1:
            raise InputError(
                f'The response "{name}" is constant, so there is nothing to explain. Choose another column.'
            )
        self._warn_if_few(len(y) - counts.max(), f'"{name}" differs from its most common value in', unit)
        sample = Sample(codes.astype(float) if self.levels else y, x, clusters)
        if self.events is not None:
            sample = replace(sample, events=self.events[rows] == 1)
            kind = self._censored(y, self.events[rows] == 1)
        elif self.levels or len(values) == 2:
            kind = self._of_levels(values, counts, unit)
        else:
            kind = self._of_number(y)
        about = kind.about(name)
        if self.weights is not None and np.ptp(weights := self.weights[rows]) > 1e-12 * weights.max():
            sample = replace(sample, weights=np.round(weights / weights.mean(), 12) + 1e-12)
            about = self._weighted(about, effective_rows(weights / weights.max()), len(y))
        return sample, kind, about

    def _read_events(self, table: Table, name: str) -> None:
        if self.levels:
            raise InputError(
                f'With an event column, the response is the time until the event, but "{self.question.response}" is '
                "not a number. Choose the column of times as the response."
            )
        if len(negative := np.flatnonzero(self.y < 0)):
            raise InputError(
                f'"{self.question.response}" is negative in data row {negative[0] + 1}, so it is no time until an '
                "event. Correct it, or empty the cell to mark it missing."
            )
        codes, names = value_names(table, name)
        value = event_value(self.question, names)
        self.events, self.event = np.where(codes < 0, np.nan, codes == names.index(value)), f"{name} = {value}"
        if self.question.event_value is None and names == ["1", "2"]:
            message = f'Of the values 1 and 2 in "{name}", 2 was taken for the event and 1 for censoring.'
            self.notices.append(Notice("event_assumed", f"{message} If it is the other way round, say so."))
        if len(names) > 2:
            message = (
                f'Every value of "{name}" but {value} counts as censored. If one is a competing event, the test is of '
                "this event's own hazard, and mean survival is what it would be if the other never happened."
            )
            self.notices.append(Notice("competing_events", message))

    def _censored(self, times: Floats, happened: np.ndarray) -> Kind:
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
        self._warn_if_few(count, f"The event happened{within} in", "row")
        censored = int(np.sum(~happened))
        self.notes.append(
            f"The event is {self.event}, in {counted(len(times) - censored, 'row')}; {censored:,} are censored."
        )
        usual = _rounded_down(float(np.quantile(times, 1 - _FOLLOWED_TO_HORIZON)) or float(times.max()))
        return Censored(self.event, min(horizon or usual, float(times.max())), tests_all=horizon is None)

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
            message = (
                f"Few {unit}s are {listed(rare)}. Little can be found about so rare a class, and its interval is rough."
            )
            self.notices.append(Notice("rare_class", message))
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
        self._warn_if_few(beyond, f'"{name}" lies beyond its {quantile} in', "row")
        value = np.quantile(y, target, method="nearest")
        if (share := np.mean(y == value)) > _TIED_SHARE:
            message = (
                f'The {quantile} of "{name}" is {value:g}, a value that {share:.0%} of the rows share. The test may '
                "then find a change in how many rows lie above that value, where the quantile itself does not move. "
                "Choose another quantile, or test the whole distribution."
            )
            self.notices.append(Notice("tied_quantile", message))
        return Quantile(target)

    def _weighted(self, about: About, effective: float, rows: int) -> About:
        name = self.question.weights
        if effective < _FEW:
            raise InputError(
                f'The weights in "{name}" are so unequal that the {rows:,} rows count for only {effective:.1f}. Check '
                "that this is the column of sampling weights, or trim the largest."
            )
        message = f'Weighted by "{name}", the {rows:,} rows have an effective N of {effective:,.0f}.'
        self.notices.append(Notice("weighted", f"{message} The estimates are for the weighted population."))
        if str(name).lower() in _COUNT_NAMES:
            message = (
                f'"{name}" looks like a count of identical rows, but each row is taken as one sampled unit, so the '
                "p-value is too large and the intervals too wide. If so, repeat each row that many times instead."
            )
            self.notices.append(Notice("weights_are_counts", message))
        if effective < _FEW_EFFECTIVE_ROWS:
            message = (
                "With so small an effective N, the p-value and the interval are rough and only large effects show."
            )
            self.notices.append(Notice("small_sample", message))
        method = f"rows were weighted by {name} (effective sample size {effective:,.0f}), with robust variances"
        return replace(
            about,
            subject=f"{about.subject} (weighted)",
            variance=about.variance.replace("variance", "weighted variance", 1),
            classical=about.classical and "Weighted linear regression",
            method="; and ".join(filter(None, (about.method, method))),
        )

    def _warn_if_few(self, count: int, what: str, unit: str) -> None:
        if count < _FEW and not any(notice.code == "rare_response" for notice in self.notices):
            message = f"{what} only {counted(count, unit)}, too few to trust the result. More of those are needed."
            self.notices.append(Notice("rare_response", message))


def has_classes(table: Table, name: str) -> bool:
    """Two levels do not count: they are tested as the mean of a yes or no."""
    return bool(table.frame[name].dtype != np.float64 and table.frame[name].nunique() > 2)


def _classes(table: Table, name: str) -> tuple[Floats, tuple[str, ...], bool]:
    """The codes, their names, and whether those are in an order."""
    codes, found = pd.factorize(table.frame[name], sort=True)
    levels = [str(level) for level in found]
    if len(levels) > MOST_CLASSES or (len(levels) > 2 and table.kinds[name] == "date"):
        raise InputError(
            f'The response "{name}" is text with {len(levels):,} values ({listed(levels)}), which cannot be classes: '
            f"at most {MOST_CLASSES} can, and dates cannot. Choose another column, merge rare values, or set its type "
            "to number."
        )
    scale = table.scales.get(name, {})
    order = sorted(levels, key=scale.__getitem__) if set(levels) <= set(scale) else in_order(levels)
    names = order if order and len(levels) > 2 else levels
    return np.append([names.index(level) for level in levels], np.nan)[codes], tuple(names), names is order


def _weights(table: Table, name: str) -> Floats:
    if table.frame[name].dtype != np.float64:
        raise InputError(f'The weights in "{name}" are not numbers. Choose another column, or set its type to number.')
    weights = table.frame[name].to_numpy()
    if len(bad := np.flatnonzero((weights < 0) | np.isinf(weights))):
        raise InputError(
            f'"{name}" is {weights[bad[0]]:g} in data row {bad[0] + 1}, but a weight must be finite and not negative. '
            "Correct it, or empty the cell to leave the row out."
        )
    return np.where(weights > 0, weights, np.nan)


def _rounded_down(value: float) -> float:
    """To two digits."""
    step = 10.0 ** (np.floor(np.log10(value)) - 1)
    return float(f"{np.floor(value / step + 1e-9) * step:.2g}")

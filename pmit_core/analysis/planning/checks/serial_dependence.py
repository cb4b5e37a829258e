"""Rows that follow one another in time, where the question takes them for independent."""

import re
from collections.abc import Iterator
from math import inf

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from pmit_core.analysis.planning.encoding.calendar import Moments, indicators
from pmit_core.analysis.planning.encoding.encoded import Encoded
from pmit_core.analysis.question import ROW_ORDER, Question
from pmit_core.arrays import Floats, Indices, midranks, random_stream, standardise, take, unit_means, unit_sums, units
from pmit_core.data.tables import Table
from pmit_core.errors import InputError, Remedy
from pmit_core.inference import serial
from pmit_core.inference.design import Design
from pmit_core.notices import Notice

_TIME_NAME = re.compile(r"(\w+_)?(year|yr|date|day|week|month|quarter|period)(_?(no|number|index))?|t|time|timestamp")
_HARMFUL_INFLATION = 1.2
"""If dependence multiplies a score's variance by less than this, a test at 5% stays below 7.5%."""
_CLEAR_DEPENDENCE = 2.3
"""Independent rows seldom pass this z statistic, though a few orders and ranges of lags are tried."""
_MOST_DATES = 3
"""This and the next three limits keep the check quick, since it runs after every change to a question."""
_MOST_KEYS = 4
_MOST_SEARCHED = 2000
_MOST_CELLS = 4_000_000
_ROWS_TO_A_RUN = 8
"""With runs this long, a sorted column is a grouping, and each run can have a level of its own."""
_SPANS = 12
"""With fewer moments than this there is no series, so the means of so many spans of time are compared."""
_SHARED_PVALUE = 0.01
"""Both Y and W must change between the spans this clearly, so that chance seldom raises the warning."""


def about_dependence(table: Table, question: Question, encoded: Encoded, design: Design) -> Iterator[Notice]:
    clocks, check = _clocks(table, question), _Check(table, encoded, design)
    for name in clocks:
        try:
            moments = Moments.read(table, name)
        except InputError:  # a column that is not in the question must not stop it
            continue
        if check.along(moments):
            remedy = Remedy(f"Use {name} as the time column", time=name)
            yield Notice("serial_dependence", "along_column", remedies=[remedy], column=name)
            return
    if inflation := check.down_the_table(clocks):
        remedy = Remedy("Allow for neighbouring rows being alike", time=ROW_ORDER)
        yield Notice("serial_dependence", "along_rows", remedies=[remedy], inflation=inflation)


def _clocks(table: Table, question: Question) -> list[str]:
    """Dates, and numbers with a name such as "year", that are not what the question is about."""
    asked = {question.response, question.start, *question.cluster_columns, *(question.tested or ())}
    found = [
        name
        for name, kind in table.kinds.items()
        if kind == "date" or (kind in ("number", "identifier") and _TIME_NAME.fullmatch(name.lower().replace(" ", "_")))
    ]
    return sorted((name for name in found if name not in asked), key=lambda name: table.kinds[name] != "date")[
        :_MOST_DATES
    ]


class _Check:
    def __init__(self, table: Table, encoded: Encoded, design: Design) -> None:
        self.table, self.rows, self.sample, self.design = table, encoded.rows, encoded.sample, design
        self.clusters = encoded.sample.dependence.clusters

    def along(self, moments: Moments) -> bool:
        """Rows that share a moment are taken in a random order, since the file's may mean something else."""
        values, clusters = moments.values[self.rows], self.clusters
        known = random_stream(0, 71).permutation(np.flatnonzero(~np.isnan(values)))
        rows = self._affordable(known[np.argsort(values[known], kind="stable")])
        count = len(np.unique(values[rows]))
        # A few years in a table of independent rows are a column like any other, which the user chose to leave out.
        if count < 2 or (count < _SPANS and clusters is None and not moments.are_dates):
            return False
        errors, w = self._residuals(rows)
        if clusters is None and count >= _SPANS:
            return _is_harmful(serial.serial_effect(errors, w)) or serial.share_a_period(errors, w)
        spans = (midranks(values[rows]) * _SPANS).astype(int)
        codes = units(len(rows), take(clusters, rows))[0]
        # Levels of the clusters' own would drown a shared change, unless the change is between the clusters.
        within = [part - unit_means(part, codes)[codes] for part in (errors, w)]
        return any(all(_differs_by(spans, part, codes) for part in both) for both in ((errors, w), within))

    def down_the_table(self, clocks: list[str]) -> float:
        """As `_inflation` does. Sorting makes independent rows look dependent, so its keys are allowed for."""
        rows = self._affordable(np.arange(len(self.rows)))
        return self._inflation(rows) and self._inflation(rows, *self._sort_keys(self.rows[rows], clocks))

    def _inflation(self, rows: Indices, *keys: Floats) -> float:
        """The factor by which a score's variance is too small: zero if that is harmless, and infinite if unknown."""
        errors, w = self._residuals(rows, *keys)
        if self.clusters is not None:
            codes = pd.factorize(self.clusters[rows])[0]
            errors, w = (unit_sums(part, codes) for part in (errors, w))
        if not (errors.any() and w.any()):
            # One of them is the key itself. The other's own dependence then tells a rising series from a sorting.
            return inf if _is_harmful(serial.serial_effect_beside_trend(np.hstack([errors, w]))) else 0.0
        if self.clusters is None and serial.share_a_period(errors, w):
            return inf
        effect = serial.serial_effect(errors, w)
        return effect.inflation if _is_harmful(effect) else 0.0

    def _affordable(self, rows: Indices) -> Indices:
        return rows[: max(_MOST_CELLS // self.sample.x.shape[1], 200)]

    def _residuals(self, rows: Indices, *keys: Floats) -> tuple[Floats, Floats]:
        w, z = (self.sample.x[np.ix_(rows, columns)] for columns in (self.design.tested, self.design.controls))
        fixed_effects = self.sample.dependence.fixed_effects.subset(rows)
        return serial.both_residuals(self.sample.y[rows], w, np.hstack([z, *keys]), fixed_effects, given_w=True)

    def _sort_keys(self, rows: Indices, clocks: list[str]) -> Iterator[Floats]:
        """Functions of each column that the rows are sorted or grouped by, within the groups of those before it."""
        kinds, frame = self.table.kinds, self.table.frame
        names = [name for name, kind in kinds.items() if kind in ("number", "category") and name not in clocks]
        codes = {name: pd.factorize(frame[name].to_numpy()[rows], sort=True)[0] for name in names[:_MOST_SEARCHED]}
        groups = np.zeros(len(rows), dtype=int)
        for _ in range(_MOST_KEYS):
            if not (keys := [name for name, own in codes.items() if _is_sorted(own, groups)]):
                return
            name = min(keys, key=lambda name: codes[name].max())
            own = codes.pop(name)
            runs = np.cumsum(np.append(False, (np.diff(own) != 0) | (np.diff(groups) != 0)))
            if kinds[name] == "number" and _is_counter(frame[name].to_numpy()[rows]):
                continue
            if (runs[-1] + 1) * _ROWS_TO_A_RUN <= len(rows):
                groups = runs
                yield indicators(runs) if runs[-1] < _MOST_SEARCHED // 10 else indicators(runs * 200 // runs[-1])
            elif kinds[name] == "number":
                values = standardise(frame[name].to_numpy()[rows], len(rows))
                curves = np.column_stack([values, np.polynomial.chebyshev.chebvander(2 * midranks(values) - 1, 8)])
                within = indicators(groups).T if (groups[-1] + 1) * 50 <= min(len(rows), 1000) else ()
                yield np.hstack([curves, *(curves[:, :5] * member[:, None] for member in within)])
                return


def _is_sorted(codes: Indices, groups: Indices) -> bool:
    """Within every group it only rises, only falls, or has each value in one run. Missing values do not count."""
    seen = codes >= 0
    steps = np.diff(codes[seen])[np.diff(groups[seen]) == 0]
    runs = np.count_nonzero(steps) + len(np.unique(groups[seen]))
    in_runs = runs == len(np.unique(codes[seen] + len(codes) * groups[seen]))
    is_long = np.count_nonzero(steps) * _ROWS_TO_A_RUN <= len(codes)
    return bool(steps.any() and ((steps >= 0).all() or (steps <= 0).all() or (in_runs and is_long)))


def _is_counter(values: Floats) -> bool:
    """Evenly spaced and never repeated, as the number of a day or of a run is."""
    steps = np.abs(np.diff(values))
    return bool(np.mean(np.isclose(steps, np.median(steps), rtol=0.01) & (steps > 0)) > 0.8)


def _is_harmful(found: serial.SerialEffect) -> bool:
    return found.inflation > _HARMFUL_INFLATION and found.z > _CLEAR_DEPENDENCE


def _differs_by(spans: Indices, values: Floats, clusters: Indices) -> bool:
    """Whether a column's mean changes from span to span of time by more than independent clusters would make it."""
    cells = np.unique(np.column_stack([spans, clusters]), axis=0, return_inverse=True)
    sums, owners = unit_sums(values, cells[1]), cells[0][:, 0]
    squares = np.sum(unit_sums(sums, owners) ** 2 / (unit_sums(sums**2, owners) + 1e-30), axis=0)
    return bool(chdtrc(len(np.unique(owners)), squares.max()) < _SHARED_PVALUE)

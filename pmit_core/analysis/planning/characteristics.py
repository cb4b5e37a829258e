"""Working out the participants' characteristics, a journal's "Table 1", from a table and its plan."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from pmit_core.analysis.planning import Plan
from pmit_core.analysis.planning.encoding.calendar import DAYS_IN_A_YEAR
from pmit_core.analysis.planning.encoding.events import value_names
from pmit_core.analysis.planning.encoding.response import MOST_CLASSES, Response
from pmit_core.analysis.records.characteristics import FEWEST_SUMMARISED, Characteristic, Characteristics, Summary
from pmit_core.arrays import Floats, Indices
from pmit_core.data.tables import Table
from pmit_core.data.tables.dates import days_of
from pmit_core.data.tables.rating_scales import scale_of

_MOST_IN_A_ROLE, _FIRST_OF_MANY = 50, 10
"""A table of more than 50 variables would not be read, so it lists only the first ten."""
_MOST_GROUPS = 4
"""More do not fit across a page."""
_MOST_SCORES = 5
"""Whole numbers with no more values than this are counted like levels."""
_SKEWED = 1.0
"""Beyond this skewness, the median and the quartiles describe a column better than the mean does."""


@dataclass(frozen=True)
class _Column:
    """On all of the table's rows, with NaN for a missing value. Where there are levels, the values are their places."""

    name: str
    role: str
    values: Floats
    levels: tuple[str, ...] = ()
    is_follow_up: bool = False


def describe(table: Table, plan: Plan) -> Characteristics:
    parts, question = plan.parts, plan.question
    rows = np.unique(np.concatenate([part.encoded.rows for part in parts]))
    responses = [Response.read(table, part.question) for part in parts]
    weights = responses[0].weights if any(part.encoded.sample.weights is not None for part in parts) else None

    # Regions, and the controls that stand for time, are no columns of the table.
    missing = {
        name: int(count)
        for values in (part.encoded.missing for part in parts)
        for name, count in zip(values.names, values.counts, strict=True)
    }
    tested = list(dict.fromkeys(name for part in parts for name in part.roles.tested if name in missing))
    given = list(dict.fromkeys(name for part in parts for name in part.roles.given if name in missing))
    shown = dict.fromkeys([] if question.is_of_bands else _some(tested), "tested") | dict.fromkeys(
        _some(given), "control"
    )
    shown |= {question.by: "control"} if question.by in given else {}
    left_out = [name for name in (*tested, *given) if name not in shown]
    columns = [column for response in responses for column in _of_response(response)]
    columns += [_of_predictor(table, name, role) for name, role in shown.items()]
    columns = [_on_rows(column, rows) for column in columns]

    candidates = [one for one in columns if tested == [one.name] or one.name == question.by]
    grouping = next((one for one in candidates if 2 <= len(one.levels) <= _MOST_GROUPS), None)
    groups = [rows, *(rows[grouping.values[rows] == at] for at in range(len(grouping.levels)))] if grouping else [rows]
    clusters = table.frame[question.cluster_columns[0]] if question.clusters else None
    return Characteristics(
        tuple(_characteristic(column, groups, weights, len(parts) > 1) for column in columns),
        len(table.frame),
        tuple(map(len, groups)),
        () if clusters is None else tuple(clusters.iloc[group].nunique() for group in groups),
        grouping.name if grouping else "",
        grouping.levels if grouping else (),
        weights is not None,
        len(left_out),
        sum(missing[name] for name in left_out),
        {
            part.question.response: _dropout(grouping, part.encoded.rows)
            for part in parts
            if grouping and len(part.encoded.rows) < len(table.frame)
        },
    )


def _dropout(grouping: _Column, used: Indices) -> tuple[tuple[int, int], ...]:
    members = [
        np.ones(len(grouping.values), dtype=bool),
        *(grouping.values == at for at in range(len(grouping.levels))),
    ]
    return tuple((int(one.sum() - one[used].sum()), int(one.sum())) for one in members)


def _some(names: list[str]) -> list[str]:
    return names if len(names) <= _MOST_IN_A_ROLE else names[:_FIRST_OF_MANY]


def _of_response(response: Response) -> Iterator[_Column]:
    name = f"{response.name} ({response.unit})" if response.unit else response.name
    yield _Column(name, "response", response.y, response.levels, is_follow_up=response.events is not None)
    if statuses := response.statuses:
        levels = [
            f"{label} ({'event' if response.event == f'{statuses.name} = {label}' else 'censored'})"
            for label in statuses.labels
        ]
        yield _Column(statuses.name, "response", np.where(statuses.codes < 0, np.nan, statuses.codes), tuple(levels))


def _of_predictor(table: Table, name: str, role: str) -> _Column:
    if table.kinds[name] == "date":
        return _Column(f"{name} (year)", role, 1970 + days_of(table, name) / DAYS_IN_A_YEAR)
    is_subject = table.kinds[name] == "identifier" and name in table.repeated_identifiers()
    if table.frame[name].dtype == np.float64 and not is_subject:
        return _Column(name, role, table.frame[name].to_numpy())
    codes, levels = value_names(table, name)
    is_scale = 2 < len(levels) <= MOST_CLASSES and not table.has_changed_levels(name)
    order = (scale_of(levels, table.scales.get(name, {}), keeps_all=True) if is_scale else None) or levels
    places = {level: at for at, level in enumerate(order)}
    return _Column(name, role, np.array([*(places[level] for level in levels), np.nan])[codes], tuple(order))


def _on_rows(column: _Column, rows: Indices) -> _Column:
    """With the levels that these rows have. A number with few values has them for levels."""
    values = column.values
    seen = np.unique(values[rows][~np.isnan(values[rows])])
    if column.levels:
        levels = [column.levels[int(value)] for value in seen]
    elif not column.is_follow_up and (len(seen) <= 2 or (len(seen) <= _MOST_SCORES and not np.any(seen % 1))):
        levels = [f"{value:.15g}" for value in seen]
    else:
        return column
    places = np.where(np.isin(values, seen), np.searchsorted(seen, values), np.nan)
    return replace(column, values=places, levels=tuple(levels))


def _characteristic(
    column: _Column, groups: Sequence[Indices], weights: Floats | None, several: bool
) -> Characteristic:
    is_missing = np.isnan(column.values)
    observed = [group[~is_missing[group]] for group in groups]
    if column.levels:
        form = "levels" if len(column.levels) <= MOST_CLASSES else "many levels"
    elif several and column.role == "response":  # in one form, so that they can be compared
        form = "mean"
    else:
        form = "median" if column.is_follow_up or _is_skewed(column.values[observed[0]]) else "mean"
    levels = column.levels if form == "levels" else ()
    summaries = [
        _summary(column.values[rows], None if weights is None else weights[rows], form, len(levels))
        for rows in observed
    ]
    return Characteristic(column.name, column.role, form, int(is_missing.sum()), tuple(summaries), levels)


def _is_skewed(values: Floats) -> bool:
    centred = values - values.mean()
    centred /= np.abs(centred).max()
    return bool(abs(np.mean(centred**3)) > _SKEWED * np.mean(centred**2) ** 1.5)


def _summary(values: Floats, weights: Floats | None, form: str, levels: int) -> Summary:
    count = len(values)
    if form == "many levels":
        return Summary(count, (float(len(np.unique(values))),))
    if count < FEWEST_SUMMARISED:
        return Summary(count)
    if form == "levels":
        counts, totals = (np.bincount(values.astype(int), each, levels) for each in (None, weights))
        return Summary(count, tuple((totals / totals.sum()).tolist()), tuple(counts.tolist()))
    if form == "mean":
        mean, variance = np.average(values, weights=weights), np.cov(values, aweights=weights)
        return Summary(count, (float(mean), float(np.sqrt(variance))))
    if weights is None:
        return Summary(count, tuple(np.quantile(values, [0.5, 0.25, 0.75]).tolist()))
    return Summary(
        count, tuple(np.quantile(values, [0.5, 0.25, 0.75], method="inverted_cdf", weights=weights).tolist())
    )

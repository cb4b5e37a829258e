"""The plan for the arguments of `pmit` and `pgmc`.

Arrays of numbers are taken as they are. Only columns with names, text or dates need the table reader.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse import issparse

from pmit_core.analysis.planning.columns import ColumnPlan
from pmit_core.analysis.planning.encoding.events import is_by_convention
from pmit_core.analysis.planning.tables import TablePlan
from pmit_core.analysis.question import Group, Question
from pmit_core.analysis.settings import Settings
from pmit_core.data.tables import ReadOptions, Table, table_from_frame
from pmit_core.data.tables.missing_codes import suspected_codes
from pmit_core.data.tables.model import ColumnKind
from pmit_core.errors import InputError
from pmit_core.learners.base import Learner
from pmit_core.notices import Notice
from pmit_core.phrases import listed

_MOST_DENSE_CELLS = 100_000_000
"""So many take 800 MB."""
_EARLIEST_MONTH = 1800_01
"""Whole numbers from here on may be dates, such as 202401 or 20240131."""


def plan_arrays(
    y: Any, w: Any, z: Any, columns: dict[str, Any], settings: Settings, learner: Learner | None, **kind: Any
) -> ColumnPlan:
    """Rows are matched by position. Unnamed columns become y, w1, w2, … and z1, z2, …

    `columns` and `kind` go by the fields of `Question`, and the first has arrays in the place of columns' names.
    """
    given = {"y": y, "z": z, "w": w, **columns}
    if y is None or w is None:
        raise InputError("y and w are both needed; only z may be None, for the overall test.")
    frames = {role: _as_frame(values, role) for role, values in given.items() if values is not None}
    are_numbers = all(_is_plain(frame) for role, frame in frames.items() if role != "clusters")
    frames = {role: _named(frame, role) for role, frame in frames.items()}
    for role, frame in frames.items():
        if len(frame) != len(frames["y"]):
            raise InputError(f"y has {len(frames['y'])} rows but {role} has {len(frame)}. They must match row by row.")
        if role not in ("z", "w") and frame.shape[1] != 1:
            raise InputError(f"{role} must be a single column; got {frame.shape[1]} columns.")
    if frames["y"].empty:
        raise InputError("y is empty. Give it a value for each row.")
    if not frames["w"].shape[1]:
        raise InputError("W is empty. Give at least one column to test.")
    notices = _compare_indexes(
        {role: values for role, values in given.items() if isinstance(values, pd.Series | pd.DataFrame)}
    )
    _refuse_shared_columns(frames)

    if "event" in frames:
        frames["event"] = _named_for_its_coding(frames["event"])
    joined = pd.concat(frames.values(), axis=1)
    are_numbers = are_numbers and joined.columns.is_unique
    table = _table_of_numbers(joined) if are_numbers else table_from_frame(joined)
    names = iter(table.kinds)
    roles = {role: tuple(next(names) for _ in frame.columns) for role, frame in frames.items()}
    if "clusters" in frames:  # as given: the table's tidying would merge labels such as "a" and "A"
        name, codes = roles["clusters"][0], pd.factorize(frames["clusters"].iloc[:, 0], sort=True)[0]
        table = replace(
            table,
            frame=table.frame.assign(**{name: np.where(codes < 0, np.nan, codes)}),
            kinds=table.kinds | {name: "number"},
            problems={other: problem for other, problem in table.problems.items() if other != name},
        )
    named: dict[str, Any] = {role: roles[role][0] for role in columns if role in roles}
    question = Question(roles["y"][0], roles["w"], roles.get("z", ()), **named, **kind)

    if are_numbers:
        group = Group(listed(roles["w"]), roles["w"])
        plan = ColumnPlan(table, question, settings, (group,), roles.get("z", ()), learner)
        notices += _about_missing_codes(table, roles["y"], (*roles.get("z", ()), *roles["w"]))
    else:
        plan = TablePlan(table, question, settings, learner)
    plan.notices[:0], plan.notes[:0] = notices, table.reading_notes
    return plan


def _is_plain(frame: pd.DataFrame) -> bool:
    """Whether it has no names, and holds only true and false, or numbers that cannot be dates."""
    if _has_names(frame) or not all(isinstance(kind, np.dtype) and kind.kind in "biuf" for kind in set(frame.dtypes)):
        return False
    values = frame.to_numpy(np.float64)
    large = values[:, np.fmin.reduce(values, axis=0, initial=np.nan) >= _EARLIEST_MONTH]
    return not (np.isfinite(large) & (large == large.round()) | np.isnan(large)).all(axis=0).any()


def _table_of_numbers(frame: pd.DataFrame) -> Table:
    """Any column but the clusters holds numbers, or true and false, which are two levels."""
    numbers = frame.select_dtypes("number").astype(np.float64)
    levels = frame.select_dtypes(bool).replace({False: "false", True: "true"}).astype("category")
    kinds: dict[str, ColumnKind] = {name: "category" if name in levels else "number" for name in frame.columns}
    typed = pd.concat([numbers, levels], axis=1).reindex(columns=frame.columns)
    return Table("data", typed, kinds, {}, (), ReadOptions(), (), "data frame", "")


def _about_missing_codes(table: Table, *groups: tuple[str, ...]) -> Iterator[Notice]:
    for names in groups:
        numeric = [name for name in names if table.kinds[name] == "number"]
        if notice := suspected_codes(numeric, table.frame[numeric].to_numpy(dtype=np.float64).T):
            yield notice


def _as_frame(values: Any, role: str) -> pd.DataFrame:
    if issparse(values):
        if math.prod(values.shape) > _MOST_DENSE_CELLS:
            raise InputError(f"{role} is a sparse matrix too large to make dense. Give fewer rows or columns.")
        values = values.toarray()
    if isinstance(values, pd.Series):
        values = values.to_frame(0 if values.name is None else values.name)
    try:
        return pd.DataFrame(values).reset_index(drop=True)
    except (ValueError, TypeError) as error:
        raise InputError(f"{role} must be an array with one or two dimensions, a Series or a DataFrame.") from error


def _has_names(frame: pd.DataFrame) -> bool:
    return any(isinstance(name, str) for name in frame.columns)


def _named(frame: pd.DataFrame, role: str) -> pd.DataFrame:
    if _has_names(frame):
        return frame
    numbered = [f"{role}{number}" for number in range(1, frame.shape[1] + 1)]
    return frame.set_axis([role] if len(numbered) == 1 else numbered, axis=1)


def _named_for_its_coding(event: pd.DataFrame) -> pd.DataFrame:
    """It is true or 1 where the event happened, whatever its name. Of 1 and 2, only R's convention can tell."""
    name = str(event.columns[0])
    if set(event.iloc[:, 0].dropna()) != {1, 2}:
        return event.set_axis(["event"], axis=1)
    if name == "event" or is_by_convention(name, ["1", "2"]):
        return event.set_axis(["status"], axis=1)
    raise InputError(f'"{name}" is 1 or 2, and either could mean the event. Give it as true or false.')


def _compare_indexes(indexed: dict[str, Any]) -> list[Notice]:
    """The same row labels in another order would silently pair the wrong rows."""
    first = next(iter(indexed), "")
    for role, values in indexed.items():
        if not values.index.equals(indexed[first].index) and set(values.index) == set(indexed[first].index):
            raise InputError(f"{first} and {role} have the same row labels in different orders. Sort them alike.")
    if differing := [role for role, values in indexed.items() if not values.index.equals(indexed[first].index)]:
        return [Notice("index_mismatch", first=first, others=differing)]
    return []


def _refuse_shared_columns(frames: dict[str, pd.DataFrame]) -> None:
    for first, second in (("y", "w"), ("y", "z"), ("w", "z"), ("event", "w"), ("event", "z")):
        if first in frames and second in frames:
            for name in set(frames[first].columns) & set(frames[second].columns):
                if frames[first][name].equals(frames[second][name]):
                    raise InputError(f'"{name}" is in both {first} and {second}. Keep it in one role only.')

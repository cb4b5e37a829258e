"""A table's columns as the numbers that the learners see: checked, one-hot coded, with gaps dropped or marked."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pmit_core.analysis.notices import Concern, Notice
from pmit_core.analysis.planning.events import value_names
from pmit_core.analysis.planning.reading import check_reading
from pmit_core.analysis.planning.response import Response
from pmit_core.analysis.question import Question, as_clusters, leaving_out
from pmit_core.arrays import Floats, Indices
from pmit_core.data.phrases import counted, listed
from pmit_core.data.tables import Table
from pmit_core.errors import InputError, Remedy
from pmit_core.inference.axes import MISSING_LEVEL
from pmit_core.inference.sample import Sample, Variable
from pmit_core.responses.base import About, Kind

FEWEST_ROWS = 20
FEWEST_CLUSTERS = 10
_FEW_CLUSTERS = 30
_MOST_CELLS = 200_000_000
_MOST_DROPPED = 0.3
_LARGEST = 1e100
_KIND_NAMES = {"text": "free text", "date": "dates", "identifier": "identifiers"}


@dataclass(frozen=True)
class Encoded:
    sample: Sample
    variables: dict[str, Variable]
    """The predictors that vary on the rows used."""
    rows: Indices
    """The table's rows that were used."""
    notes: tuple[str, ...]
    notices: tuple[Notice, ...]
    kind: Kind
    about: About
    concerns: tuple[Concern, ...] = ()


def encode(table: Table, question: Question, predictors: Sequence[str], missing: str, unit: str = "row") -> Encoded:
    """`predictors` are taken in the table's order, so the order in which they were picked does not matter."""
    frame, wanted, clusters = table.frame, set(predictors), question.clusters
    notes: list[str] = []
    notices: list[Notice] = []
    doubts = tuple(check_reading(table, question, predictors))
    is_number = dict(zip(table.kinds, (frame.dtypes == np.float64).tolist(), strict=True))
    if subjects := [name for name in table.repeated_identifiers() if name in wanted and is_number[name]]:
        is_number |= dict.fromkeys(subjects, False)
        notes.append(f"Used as categories, since they are identifiers that repeat: {listed(subjects)}.")
    numeric = [name for name in table.kinds if name in wanted and is_number[name]]
    coded = {name: _codes(table, name) for name in table.kinds if name in wanted and not is_number[name]}
    response = Response.read(table, question)
    x = frame[numeric].to_numpy(dtype=np.float64)
    _refuse_infinities(response.y[:, None], [question.response], can_go=False)
    _refuse_infinities(x, numeric, can_go=True)
    groups = None if clusters is None else pd.factorize(frame[clusters], sort=True)[0]

    gaps = np.column_stack([np.isnan(x), *(codes < 0 for codes, _ in coded.values())])
    gaps &= ~gaps.all(axis=0)  # an empty column is left out, and must not take every row with it
    known = response.known | ({} if groups is None else {"cluster": groups >= 0})
    usable, needed = np.all(list(known.values()), axis=0), " or ".join(known)
    rows = _choose_rows(usable, needed, gaps, [*numeric, *coded], missing, unit, notices)
    x, groups = x[rows] if len(rows) < len(x) else x, None if groups is None else groups[rows]
    _check_units(len(rows), groups, clusters, unit, notices)

    varies = np.fmax.reduce(x, axis=0) > np.fmin.reduce(x, axis=0)
    names = [name for name, kept in zip(numeric, varies, strict=True) if kept]
    blocks = [x if varies.all() else x[:, varies]]
    variables = {name: Variable(name, (column,)) for column, name in enumerate(names)}
    width = len(names)
    for name, (codes, levels) in coded.items():
        present = np.unique(codes[rows])
        if len(present) > len(rows) / 2 or len(rows) * (width + len(present)) > _MOST_CELLS:
            raise InputError(
                f'"{name}" has {len(present):,} levels, too many to learn from {len(rows):,} rows. Leave it out, merge '
                "rare levels, or use it as the cluster column."
            ).mended_by(leaving_out(name), as_clusters(name))
        if len(present) > 1:
            blocks.append(codes[rows, None] == (present[1:] if len(present) == 2 else present))
            shown = tuple(levels[code] if code >= 0 else MISSING_LEVEL for code in present)
            variables[name] = Variable(name, tuple(range(width, width := width + blocks[-1].shape[1])), shown)
    if counters := [name for name in names if table.kinds[name] == "identifier"]:
        notes.append(f"Used as numbers although they look like identifiers: {listed(counters)}.")
    if constant := [name for name in predictors if name not in variables]:
        notes.append(f"Left out because they do not vary on the rows used: {listed(constant)}.")
    x = np.ascontiguousarray(np.hstack(blocks) if len(blocks) > 1 else blocks[0])
    sample, kind, about = response.on_rows(rows, x, groups, unit)
    notes, notices = [*response.notes, *notes], [*notices, *response.notices]
    return Encoded(sample, variables, rows, tuple(notes), tuple(notices), kind, about, doubts)


def _codes(table: Table, name: str) -> tuple[Indices, list[str]]:
    """Identifiers or text that the user names are used as categories, provided that their values repeat."""
    codes, levels = value_names(table, name)
    if table.kinds[name] == "date" or (table.kinds[name] in _KIND_NAMES and len(levels) > len(codes) / 2):
        raise InputError(
            f'"{name}" holds {_KIND_NAMES[table.kinds[name]]}, which a model cannot use. Leave it out, or set its '
            "type to number or category."
        ).mended_by(leaving_out(name))
    return codes, levels


def _refuse_infinities(x: Floats, names: Sequence[str], can_go: bool) -> None:
    extreme = (x > _LARGEST) | (x < -_LARGEST)
    if extreme.any():
        row, column = np.argwhere(extreme)[0]
        what = "an infinite value" if np.isinf(x[row, column]) else f"a value too large to square ({x[row, column]:g})"
        raise InputError(
            f'"{names[column]}" has {what} in data row {row + 1}. Correct it, or empty the cell to mark it missing.'
        ).mended_by(*([leaving_out(names[column])] if can_go else []))


def _choose_rows(
    usable: np.ndarray, needed: str, gaps: np.ndarray, names: list[str], missing: str, unit: str, notices: list[Notice]
) -> Indices:
    """Incomplete rows are dropped, which keeps the test valid, unless that would cost too many of them."""
    complete = usable & ~gaps.any(axis=1)
    if missing == "auto":
        missing = "drop" if complete.sum() >= max((1 - _MOST_DROPPED) * usable.sum(), FEWEST_ROWS) else "fill"
    kept = complete if missing == "drop" else usable
    holed = listed([names[column] for column in np.flatnonzero(gaps[usable].any(axis=0))])
    reasons = [f"{int((~usable).sum()):,} with no {needed}"] if (~usable).any() else []
    reasons += [f"{int((usable & ~kept).sum()):,} with gaps in {holed}"] if (usable & ~kept).any() else []
    if kept.sum() < FEWEST_ROWS:
        lost = f" Dropped: {'; '.join(reasons)}. Leave out columns with many gaps, or fill them." if reasons else ""
        error = InputError(f"Too few {unit}s: {kept.sum()} can be used, and at least {FEWEST_ROWS} are needed.{lost}")
        raise error.mended_by(*[leaving_out(names[gaps.sum(axis=0).argmax()])] if (usable & ~kept).any() else [])
    if reasons:
        dropped = (
            f"{int((~kept).sum()):,} of {len(kept):,} {unit}s were dropped for missing values: {'; '.join(reasons)}."
        )
        notices.append(Notice("rows_dropped", f"{dropped} The result describes those that remain."))
    if filled := int(gaps[kept].sum()):
        notices.append(
            Notice(
                "values_filled",
                f"{filled:,} missing values in {holed} were filled with the training rows' mean, or made a level of "
                "their own. A filled control is only partly controlled for, so W can look more informative than it "
                "is. Compare with dropping the incomplete rows.",
            )
        )
    return np.flatnonzero(kept)


def _check_units(rows: int, groups: Indices | None, clusters: str | None, unit: str, notices: list[Notice]) -> None:
    count = rows if groups is None else len(np.unique(groups))
    if count < FEWEST_CLUSTERS:
        raise InputError(
            f'"{clusters}" makes only {counted(count, "cluster")}, and at least {FEWEST_CLUSTERS} are needed. With so '
            "few, use it as a control instead."
        ).mended_by(Remedy(f"Use {clusters} as a control instead", control=clusters))
    if count < _FEW_CLUSTERS:
        units = f"{unit}s" if groups is None else "clusters"
        message = f"With only {count} {units}, the p-value and the interval are rough and only large effects show."
        notices.append(Notice("small_sample", f"{message} Treat the result as exploratory."))

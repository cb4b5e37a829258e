"""A table's columns as the numbers that the learners see: checked, one-hot coded, and on the rows that are used."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from pmit_core.analysis.planning.encoding.calendar import DAYS_IN_A_YEAR, Moments
from pmit_core.analysis.planning.encoding.events import value_names
from pmit_core.analysis.planning.encoding.grouping import Grouping, is_matched, refuse_if_too_few
from pmit_core.analysis.planning.encoding.missing import Levels, MissingValues
from pmit_core.analysis.planning.encoding.response import MOST_CLASSES, Response
from pmit_core.analysis.question import Question, as_clusters, leaving_out
from pmit_core.analysis.records.data import Imputation, TimeHandling
from pmit_core.arrays import Floats, Indices
from pmit_core.data.tables import Table
from pmit_core.data.tables.captions import Caption
from pmit_core.data.tables.dates import days_of
from pmit_core.errors import InputError
from pmit_core.inference.dependence import Clusters
from pmit_core.inference.design import Design, Sample, Variable
from pmit_core.inference.imputation.chain import IMPUTATIONS, is_flexible
from pmit_core.notices import Notice
from pmit_core.phrases import listed, listed_in_quotes
from pmit_core.responses.base import About, Kind

_FEW_CLUSTERS = 30
"""Below this, cluster-robust variances are commonly held to be unreliable."""
_MOST_CELLS = 200_000_000
"""So many take 1.6 GB, once a category has a column for each level."""
_NEARLY_CONSTANT = 0.9
"""The share of a column's commonest value, from which its losing the others changes little."""
_LARGEST = 1e100
"""Sums of the squares of larger values, and their products, would overflow."""
_KIND_NAMES = {"text": "free text", "identifier": "identifiers"}


@dataclass(frozen=True)
class Encoded:
    sample: Sample
    variables: dict[str, Variable]
    """The predictors that vary on the rows used."""
    rows: Indices
    """The table's rows that were used, in the order of time if that is known."""
    notes: tuple[str, ...]
    notices: tuple[Notice, ...]
    kind: Kind
    about: About
    missing: MissingValues
    features: Floats
    """Columns that describe the response, for an imputation to see."""
    event: str
    """For a censored time, the sentence that says which rows had the event. It is among the notes."""
    clusters: tuple[str, ...]
    fixed_effects: tuple[str, ...]
    """As in `DataSummary`. The fixed effects are not among the variables."""
    captions: dict[str, Caption]
    moments: Moments | None = None
    time: TimeHandling | None = None

    def columns_of(self, names: Iterable[str]) -> Indices:
        """The sample's columns for these predictors, in the sample's order. One that is constant has none."""
        columns = (column for name in names if name in self.variables for column in self.variables[name].columns)
        return np.unique(np.fromiter(columns, dtype=int))

    def labels(self, names: Iterable[str]) -> list[str]:
        return [self.captions[name].label if name in self.captions else name for name in names]

    def design_for(self, tested: Iterable[str]) -> Design:
        """With all other columns as the controls."""
        columns = self.columns_of(tested)
        return Design(self.sample, np.setdiff1d(np.arange(self.sample.x.shape[1]), columns), columns)

    @property
    def imputation(self) -> Imputation | None:
        if not self.missing.imputes:
            return None
        values, rows = self.missing.imputed_values, self.missing.usable - self.missing.complete
        return Imputation(values, rows, tuple(self.missing.incomplete), IMPUTATIONS, is_flexible(self.sample))


def encode(
    table: Table,
    question: Question,
    given: Sequence[str],
    tested: Sequence[str],
    choice: str,
    unit: str = "row",
    absorbs_controls: bool = False,
) -> Encoded:
    """The predictors are taken in the table's order, so the order in which they were picked does not matter.

    With `absorbs_controls`, a control with many levels becomes a fixed effect.
    """
    grouping, response = Grouping(table, question, given, absorbs_controls), Response.read(table, question)
    predictors = _Predictors(table, {*given, *tested}.difference(grouping.absorbed))
    _refuse_infinities(table, response.y[:, None], [question.response], can_go=False)
    moments = None if question.time is None else Moments.read(table, question.time)

    needs = response.needs | grouping.needs
    if moments is not None:
        needs["with no time"] = ~np.isnan(moments.values)
    own_rows = question.separately and choice != "fill"
    missing = MissingValues(needs, predictors.is_missing, predictors.names, set(tested), choice, unit, own_rows)
    if missing.imputes and own_rows:
        return encode(table, question, given, tested, "fill", unit, absorbs_controls)
    missing.refuse_if_too_few()
    features = response.features
    notices = list(missing.notices([*response.in_levels(), *predictors.in_levels(tested)], question.response, features))

    rows = np.flatnonzero(missing.kept)
    if moments is not None:
        rows = rows[np.lexsort([*(codes[rows] for codes in grouping.clusters.values()), moments.values[rows]])]
    x, variables = predictors.on_rows(rows)
    notices += predictors.about_constants([name for name in predictors.names if name not in variables], missing)
    dependence, clusters = grouping.on_rows(rows, x, [variables[name] for name in tested if name in variables])
    matched = any(is_matched(response.y, sets) for sets in grouping.absorbed.values())
    captions = table.captions(sorted({*given, *tested, *question.named}.intersection(table.kinds)))
    sample, kind, about = response.on_rows(rows, x, dependence, matched, unit, captions)
    notes, notices = (*response.notes, *predictors.notes, *grouping.notes), [*notices, *response.notices]
    described = kind, about, missing, features[rows], response.event_counts, clusters, tuple(grouping.absorbed)
    return Encoded(sample, variables, rows, notes, tuple(notices), *described, captions, moments and moments.on(rows))


class _Predictors:
    """On all of the table's rows."""

    def __init__(self, table: Table, wanted: set[str]) -> None:
        self.table, self.notes = table, []
        is_number = dict(zip(table.kinds, (table.frame.dtypes == np.float64).tolist(), strict=True))
        if subjects := [name for name in table.repeated_identifiers() if name in wanted and is_number[name]]:
            is_number |= dict.fromkeys(subjects, False)
            self.notes.append(f"Used as categories, since they are identifiers that repeat: {listed(subjects)}.")
        names = [name for name in table.kinds if name in wanted]
        dates = [name for name in names if table.kinds[name] == "date"]
        self.numeric = [name for name in names if is_number[name]]
        self.x = table.frame[self.numeric].to_numpy(dtype=np.float64)
        _refuse_infinities(table, self.x, self.numeric, can_go=True)
        if dates:
            self.x = np.column_stack([self.x, *(1970 + days_of(table, name) / DAYS_IN_A_YEAR for name in dates)])
            self.numeric += dates
            self.notes.append(f"Dates that are used as numbers, in years: {listed(dates)}.")
        self.coded = {name: _codes(table, name) for name in names if not is_number[name] and name not in dates}
        self.names = [*self.numeric, *self.coded]
        self.is_missing = np.column_stack([np.isnan(self.x), *(codes < 0 for codes, _ in self.coded.values())])
        if empty := [self.names[at] for at in np.flatnonzero(self.is_missing.all(axis=0))]:
            raise InputError(
                f"{listed_in_quotes(empty)} has no value in any row, so it cannot be used. Check how the file was "
                "read and the column's type, or leave it out."
            ).mended_by(leaving_out(*empty))

    def in_levels(self, tested: Sequence[str]) -> Iterator[Levels]:
        for name in tested if len(tested) <= MOST_CLASSES else ():
            codes, labels = self.coded.get(name) or value_names(self.table, name)
            if len(labels) <= (MOST_CLASSES if name in self.coded else 2):
                yield Levels(name, codes, labels, is_response=False)

    def on_rows(self, rows: Indices) -> tuple[Floats, dict[str, Variable]]:
        """Those that vary there. A missing level is NaN in each of its columns."""
        x = self.x if np.array_equal(rows, np.arange(len(self.x))) else self.x[rows]
        varies = np.fmax.reduce(x, axis=0) > np.fmin.reduce(x, axis=0)
        names = [name for name, kept in zip(self.numeric, varies, strict=True) if kept]
        blocks = [x if varies.all() else x[:, varies]]
        variables = {name: Variable(name, (column,)) for column, name in enumerate(names)}
        width = len(names)
        for name, (all_codes, levels) in self.coded.items():
            codes = all_codes[rows, None]
            present = np.unique(codes[codes >= 0])
            if len(present) > len(rows) / 2 or len(rows) * (width + len(present)) > _MOST_CELLS:
                raise InputError(
                    f'"{name}" has {len(present):,} levels, too many to learn from {len(rows):,} rows. Leave it out, '
                    "merge rare levels, or use it as the cluster column."
                ).mended_by(leaving_out(name), as_clusters(name))
            if len(present) > 1:
                blocks.append(np.where(codes < 0, np.nan, codes == (present[1:] if len(present) == 2 else present)))
                shown = tuple(levels[code] for code in present)
                variables[name] = Variable(name, tuple(range(width, width := width + blocks[-1].shape[1])), shown)
        if counters := [name for name in names if self.table.kinds[name] == "identifier"]:
            self.notes.append(f"Used as numbers although they look like identifiers: {listed(counters)}.")
        return np.ascontiguousarray(np.hstack(blocks) if len(blocks) > 1 else blocks[0]), variables

    def about_constants(self, names: list[str], missing: MissingValues) -> Iterator[Notice]:
        """A column with one value is held fixed already. If it had others, in rows now dropped, those are lost."""
        shares = {name: self.table.frame[name].value_counts(normalize=True).max() for name in names}
        if lost := [name for name in names if shares[name] < _NEARLY_CONSTANT]:
            yield Notice("level_lost", "one_left", remedies=missing.remedies, columns=lost, reasons=missing.lost)
        if constant := [name for name in names if name not in lost]:
            yield Notice("constant_column", columns=constant)


def _codes(table: Table, name: str) -> tuple[Indices, list[str]]:
    """Identifiers or text that the user names are used as categories, provided that their values repeat."""
    codes, levels = value_names(table, name)
    if table.kinds[name] in _KIND_NAMES and len(levels) > len(codes) / 2:
        raise InputError(
            f'"{name}" holds {_KIND_NAMES[table.kinds[name]]}, with {len(levels):,} different values in '
            f"{len(codes):,} rows, which a model cannot use. Leave it out."
        ).mended_by(leaving_out(name))
    return codes, levels


def _refuse_infinities(table: Table, x: Floats, names: Sequence[str], can_go: bool) -> None:
    extreme = (x > _LARGEST) | (x < -_LARGEST)
    if extreme.any():
        row, column = np.argwhere(extreme)[0]
        what = "an infinite value" if np.isinf(x[row, column]) else f"a value too large to square ({x[row, column]:g})"
        raise InputError(
            f'"{names[column]}" has {what} in data row {table.row_numbers[row]}. Correct it, or empty the cell to '
            "mark it missing."
        ).mended_by(*([leaving_out(names[column])] if can_go else []))


def about_units(encoded: Encoded, unit: str) -> Iterator[Notice]:
    """Refuses too few clusters. Blocks of time are made to be enough."""
    dependence = encoded.sample.dependence
    by_rows = not isinstance(dependence, Clusters)
    count = dependence.rows if by_rows else dependence.fewest_units
    refuse_if_too_few(count, listed(encoded.clusters))
    if count < _FEW_CLUSTERS:
        yield Notice("small_sample", count=count, unit=unit if by_rows else "cluster")

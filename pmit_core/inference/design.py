"""A design is all that the statistics know of a hypothesis. Tables, bands, images and arrays each make designs."""

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from pmit_core.arrays import Floats, Indices, take
from pmit_core.inference.dependence import Dependence, clustered


@dataclass(frozen=True, eq=False)
class Sample:
    """The response and every predictor column, which several designs may share. A missing value in x is NaN."""

    y: Floats
    x: np.ndarray
    dependence: Dependence
    weights: Floats | None = None
    events: np.ndarray | None = None
    """Where y is a time: whether it ended in the event, and was not censored."""
    outcomes: Floats | None = None
    """The outcome columns that are tested in y's place, such as each class's indicator, with one in each row."""
    offsets: Floats | None = None
    """Where the outcome columns are residuals already: the predictions from Z that were subtracted from them."""
    pgmc_outcomes: Floats | None = None
    """Where the outcome columns were smoothed or weighted for the test: the plain ones that the pGMC is a share of."""
    imputed: np.ndarray | None = None
    """Which cells of x were imputed."""
    is_rate: bool = False
    """Whether y is a count divided by its exposure, which is then the weight."""

    @classmethod
    def of(cls, y: Floats, x: np.ndarray, clusters: Indices | None = None, **others: Any) -> Self:
        return cls(y, x, clustered(len(y), clusters), **others)

    @property
    def targets(self) -> Floats:
        """The outcome columns, or y alone where it is tested as it is."""
        return self.y[None] if self.outcomes is None else self.outcomes

    @property
    def is_plain_mean(self) -> bool:
        """Whether the question is the paper's, the only one to which pMIT applies."""
        return self.outcomes is None and (self.weights is None or self.is_rate)

    @cached_property
    def fingerprint(self) -> str:
        digest = hashlib.sha256(f"{type(self.dependence).__name__}{self.is_rate}".encode())
        for part in (*self.dependence.arrays, *(getattr(self, name) for name in _BY_LAST_AXIS), self.x, self.imputed):
            array = np.zeros(0) if part is None else np.ascontiguousarray(part)
            digest.update(f"{array.shape}{array.dtype}".encode())
            digest.update(array.data)
        return digest.hexdigest()

    def subset(self, rows: Indices) -> "Sample":
        by_row: dict[str, Any] = {name: take(getattr(self, name), rows) for name in _BY_LAST_AXIS}
        imputed = None if self.imputed is None else self.imputed[rows]
        return replace(self, x=self.x[rows], dependence=self.dependence.subset(rows), imputed=imputed, **by_row)

    def as_observed(self, columns: Indices) -> Floats:
        """These columns, with NaN for what was imputed."""
        x = self.x[:, columns]
        return x if self.imputed is None else np.where(self.imputed[:, columns], np.nan, x)


_BY_LAST_AXIS = "y", "weights", "events", "outcomes", "offsets", "pgmc_outcomes"
"""The arrays of a sample whose last axis is the rows."""


@dataclass(frozen=True)
class Variable:
    """A named predictor's place in a sample. A number or two levels take one column, and more levels one each."""

    name: str
    columns: tuple[int, ...]
    levels: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Design:
    """Do the `tested` columns of the sample (W) tell anything about its response beyond the `controls` (Z)?"""

    sample: Sample
    controls: Indices
    tested: Indices
    name: str = ""
    tested_variables: tuple[Variable, ...] = ()
    """The variables that get contrasts. One that is a function of another in W is not among them."""
    control_variables: tuple[Variable, ...] = ()
    by: Variable | None = None
    """The control in whose groups the contrasts are compared."""
    hypotheses: int = 1
    """How many share the level, which decides whether a p-value is borderline."""
    of_features: bool = False
    """Whether the columns are thousands of computed features, of which none means anything alone."""
    tested_fits: Floats | None = None
    """Where all steps share them: pairs of a column of W, less its lines in Z, and its flexible fit on Z."""

    @classmethod
    def of(cls, y: Floats, w: np.ndarray, z: np.ndarray, clusters: Indices | None = None, **others: Any) -> Self:
        """From complete numbers, with no checks."""
        x, width = np.column_stack([z, w]), z.size // len(y)
        return cls(Sample.of(y, x, clusters), np.arange(width), np.arange(width, x.shape[1]), **others)

    @property
    def predictors(self) -> Indices:
        """The columns of X: first Z, and then W."""
        return np.concatenate([self.controls, self.tested])

    @property
    def tested_df(self) -> int:
        """W's columns, less one for each category that has a column for every level."""
        return len(self.tested) - sum(len(variable.columns) > 1 for variable in self.tested_variables)

    def names_of(self, columns: Iterable[int]) -> tuple[str, ...]:
        """Empty where the columns have no names. One that is a function of another in W goes by the design's name."""
        variables = (*self.tested_variables, *self.control_variables)
        names = {column: variable.name for variable in variables for column in variable.columns}
        return tuple(names.get(column, self.name) for column in columns if names)

    def on(self, sample: Sample) -> Self:
        return replace(self, sample=sample)

    def narrowed(self) -> Self:
        """The same hypothesis on a sample of its own columns alone, which is cheap to copy or to send."""
        places = dict(zip(self.predictors.tolist(), range(len(self.predictors)), strict=True))

        def moved(variable: Variable) -> Variable:
            return replace(variable, columns=tuple(places[column] for column in variable.columns))

        imputed = None if self.sample.imputed is None else self.sample.imputed[:, self.predictors]
        return replace(
            self,
            sample=replace(self.sample, x=self.sample.x[:, self.predictors], imputed=imputed),
            controls=np.arange(len(self.controls)),
            tested=np.arange(len(self.controls), len(self.predictors)),
            tested_variables=tuple(map(moved, self.tested_variables)),
            control_variables=tuple(map(moved, self.control_variables)),
            by=self.by and moved(self.by),
        )

    @property
    def seen_rows(self) -> Indices:
        """The rows in which no column of W is missing."""
        return np.flatnonzero(~np.isnan(self.sample.x[:, self.tested]).any(axis=1))

    def where_seen(self) -> Self:
        if len(rows := self.seen_rows) == len(self.sample.y):
            return self
        narrow = self.narrowed()
        return narrow.on(narrow.sample.subset(rows))

    @cached_property
    def for_pgmc(self) -> Self:
        """Itself, with the outcome columns that the pGMC is a share of."""
        if (plain := self.sample.pgmc_outcomes) is None:
            return self
        return self.on(replace(self.sample, outcomes=plain, offsets=None, weights=None, pgmc_outcomes=None))

    def shuffled(self, rng: np.random.Generator) -> Self:
        """A copy in which the null hypothesis is true, because W's columns have moved together to other rows."""
        x = self.sample.x.copy()
        x[:, self.tested] = self.sample.x[np.ix_(self.sample.dependence.shuffle(rng), self.tested)]
        return self.on(replace(self.sample, x=x))

    def cache_key(self) -> tuple[object, ...]:
        columns = self.sample, self.controls, self.tested, self.tested_fits
        return *columns, self.hypotheses, self.of_features, self._variables_digest

    @cached_property
    def _variables_digest(self) -> str:
        return hashlib.sha256(repr((self.tested_variables, self.control_variables, self.by)).encode()).hexdigest()

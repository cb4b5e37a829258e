"""What the usual models share: their columns, Wald's test, and the way back to each variable's own units."""

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import chdtrc, fdtrc

from pmit_core.arrays import Floats, in_full, standardise
from pmit_core.inference.contrasts.shapes import axis_of
from pmit_core.inference.dependence import Dependence
from pmit_core.inference.design import Design, Variable
from pmit_core.inference.distributions import SMALLEST_PVALUE
from pmit_core.inference.least_squares import orthonormal, residualise

MOST_COLUMNS = 300
"""Nobody reports a generalised linear model with more, and its time grows with their cube."""
_LARGEST_ERROR = 10
"""A standardised column with a larger standard error has an estimate that the data do not bound."""


@dataclass(frozen=True)
class Coefficient:
    """A difference or the logarithm of a ratio, for one level against the first, or for one more unit of a number."""

    variable: str
    upper: str
    lower: str
    """Both are empty for a number."""
    estimate: float
    standard_error: float


@dataclass(frozen=True)
class Classical:
    pvalue: float | None = None
    coefficients: tuple[Coefficient, ...] = ()
    df: int | None = None
    """That of Student's t for the coefficients' intervals, or None for the normal law."""


def bases(design: Design) -> tuple[Floats, Floats]:
    """Uncorrelated standardised columns that span Z, and what W adds to it, both beyond any fixed effects."""
    sample, rows, within = design.sample, len(design.sample.y), design.sample.dependence.fixed_effects.remove
    z, w = (within(standardise(sample.x[:, own], rows).astype(np.float64)) for own in (design.controls, design.tested))
    basis = orthonormal(z)
    return basis * np.sqrt(rows), orthonormal(residualise(basis, w)) * np.sqrt(rows)


def sandwich(influences: Floats, dependence: Dependence) -> Floats:
    """The robust covariance of estimates, from each row's part in their errors."""
    return dependence.covariance(influences) * dependence.fewest_units / (dependence.fewest_units - 1)


def wald(design: Design, own: Floats, slopes: Floats, covariance: Floats, df: int | None = None) -> Classical:
    """Wald's test of the last slopes, which are those of `own`. It is an F-test where there is a `df`."""
    count = own.shape[1]
    slopes, covariance = slopes[-count:], covariance[-count:, -count:]
    if not np.isfinite(covariance).all() or np.linalg.eigvalsh(covariance)[0] <= 1e-12 * np.trace(covariance):
        return Classical()
    if design.sample.dependence.clusters is not None and count >= design.sample.dependence.df():
        return Classical()
    statistic = slopes @ np.linalg.solve(covariance, slopes)
    pvalue = chdtrc(count, statistic) if df is None else fdtrc(count, df, statistic / count)
    return Classical(max(float(pvalue), SMALLEST_PVALUE), coefficients(design, own, slopes, covariance))


def coefficients(design: Design, own: Floats, slopes: Floats, covariance: Floats) -> tuple[Coefficient, ...]:
    """From the slopes of `own` back to the variables' columns, if those span it and none is a copy of others."""
    named = [
        (one, column, level)
        for one in design.tested_variables
        for column, level in zip(one.columns[-max(len(one.levels) - 1, 1) :], one.levels[1:] or [""], strict=True)
    ]
    if len(named) != own.shape[1]:
        return ()
    raw = design.sample.x[:, [column for _, column, _ in named]]
    loadings = own.T @ standardise(raw, len(raw)) / len(raw)
    if np.linalg.cond(loadings) > 1e4:
        return ()
    back, found = np.linalg.inv(loadings), []
    for (variable, _, level), row, values in zip(named, back, raw.T, strict=True):
        if (error := float(np.sqrt(row @ covariance @ row))) < _LARGEST_ERROR:
            distinct = np.unique(values)
            ends = (level, variable.levels[0]) if level else ("", "")
            if not level and len(distinct) == 2:
                ends = in_full(distinct[1]), in_full(distinct[0])
            factor = float((np.ptp(distinct) if ends[0] else 1) / values.std())
            found.append(Coefficient(variable.name, *ends, factor * float(row @ slopes), factor * error))
    return tuple(found)


def with_splines(design: Design, names: Collection[str]) -> Design:
    """The design with further tested columns, which make a natural cubic spline of each of these numbers."""
    sample, variables = design.sample, list(design.tested_variables)
    blocks = {one.name: axis_of(sample, one, curved=True).basis[:, 1:] for one in variables if one.name in names}
    labels = [f"{name} (spline term {at + 2})" for name, block in blocks.items() for at in range(block.shape[1])]
    added = sample.x.shape[1] + np.arange(len(labels))
    return replace(
        design,
        sample=replace(sample, x=np.hstack([sample.x, *blocks.values()]), imputed=None),
        tested=np.concatenate([design.tested, added]),
        tested_variables=(*variables, *(Variable(label, (int(at),)) for label, at in zip(labels, added, strict=True))),
    )

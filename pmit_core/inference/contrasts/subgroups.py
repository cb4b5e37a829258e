"""Does the effect differ by another column? It is estimated in each group alone, between the same two points."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from pmit_core.arrays import Floats, Indices, in_full
from pmit_core.inference.contrasts.axes import Axis, Comparison
from pmit_core.inference.contrasts.differences import Difference, differences
from pmit_core.inference.contrasts.partly_linear import PartlyLinear, control_fits
from pmit_core.inference.contrasts.shapes import Shape, axis_of, columns_of
from pmit_core.inference.design import Design, Sample, Variable
from pmit_core.inference.distributions import SMALLEST_PVALUE, normal_with, squares_pvalue, t_pvalue
from pmit_core.inference.fits.method import Method

_FEWEST_ROWS = 20
"""A group gets an estimate only if it has as many rows as a whole analysis needs."""
_FEWEST_CLUSTERS = 5
"""Each of the five folds of a fit on Z needs a cluster."""
_FEWEST_AT_A_POINT = 5, 0.2
"""A group hardly has a value if fewer of its rows than this reach it, or less than this part of the usual share."""


@dataclass(frozen=True)
class GroupEffect:
    """The effect of one variable on one measure, in one group."""

    group: str
    variable: str
    measure: int
    differences: tuple[Difference, ...]
    df: int


@dataclass(frozen=True)
class Subgroups:
    sizes: dict[str, int]
    """Every group's rows, whether or not it has an estimate."""
    reasons: dict[str, str]
    """For each group in which a variable has no estimate, why."""
    effects: tuple[GroupEffect, ...]
    pvalue: float | None
    """None where no difference has an estimate in two groups."""
    dimensions: int


@dataclass(frozen=True, eq=False)
class _Estimate:
    value: float
    terms: Floats
    """Each independent unit's part in its error, scaled so that their squares add up to its variance."""
    df: int


def compare_groups(
    design: Design, method: Method, shapes: Sequence[Shape], by: Variable, lack: Callable[[Sample], str]
) -> Subgroups:
    """Compare the effects of the variables that have shapes, with a spline where the shape has one.

    `lack` says what a group's response lacks for an estimate, if anything.
    """
    sample, tested, controls = design.sample, design.tested_variables, design.control_variables
    groups, effects = dict(_groups(sample, by)), []
    reasons: dict[str, list[str]] = {}
    estimates: dict[tuple[str, int, str], list[_Estimate]] = {}
    for variable in tested:
        if not (shape := next((one for one in shapes if one.variable == variable.name), None)):
            continue
        whole = axis_of(sample, variable, shape.curved)
        others = [one for one in (*controls, *(tested if shape.within_group else ())) if one not in (variable, by)]
        for label, rows in groups.items():
            part, axis = sample.subset(rows), replace(whole, basis=whole.basis[rows])
            fits, reason = _fit_group(part, method, axis, variable, others, lack)
            for measure, fit in fits.items():
                comparisons, found = {one.upper: one for one in axis.comparisons}, []
                for one in differences(fit, axis, part.targets[measure]):
                    comparison = comparisons[one.upper]
                    found.append(replace(one, sparse=_is_sparse(comparison, rows)))
                    by_row = np.bincount(rows, comparison.mix @ fit.weights * fit.errors, len(sample.y))
                    terms = sample.dependence.sums(by_row.astype(float))
                    terms *= one.standard_error / (np.linalg.norm(terms) + 1e-300)
                    key = variable.name, measure, one.upper
                    estimates.setdefault(key, []).append(_Estimate(one.estimate, terms, fit.tests.df))
                effects.append(GroupEffect(label, variable.name, measure, tuple(found), fit.tests.df))
            if reason:
                reasons.setdefault(label, []).append(reason)
    return Subgroups(
        {label: len(rows) for label, rows in groups.items()},
        {label: "; ".join(dict.fromkeys(own)) for label, own in reasons.items()},
        tuple(effects),
        *_equality_test(list(estimates.values())),
    )


def _groups(sample: Sample, by: Variable) -> Iterator[tuple[str, Indices]]:
    columns = sample.x[:, by.columns]
    values = columns.argmax(axis=1) if columns.shape[1] > 1 else columns[:, 0]
    for value in np.unique(values):
        yield by.levels[int(value)] if by.levels else in_full(value), np.flatnonzero(values == value)


def _fit_group(
    part: Sample, method: Method, axis: Axis, variable: Variable, others: list[Variable], lack: Callable[[Sample], str]
) -> tuple[dict[int, PartlyLinear], str]:
    """A fit for each measure, or the reason why there is none."""
    if len(part.y) < _FEWEST_ROWS:
        return {}, f"fewer than {_FEWEST_ROWS} rows"
    if part.dependence.fewest_units < _FEWEST_CLUSTERS:
        return {}, f"fewer than {_FEWEST_CLUSTERS} clusters or blocks of time"
    if not np.ptp(axis.basis, axis=0).any():
        return {}, f"{variable.name} does not vary"
    if reason := lack(part):
        return {}, reason
    if not (controls := control_fits(part, method, columns_of(part, others), axis.basis)):
        return {}, "too few rows for so many controls"
    fits = {measure: PartlyLinear.of(axis.basis, one) for measure, one in controls.items()}
    if any(fit.combination(one.mix) for fit in fits.values() for one in axis.comparisons):
        return fits, ""
    if max(np.abs(fit.own).max() for fit in fits.values()) < 1e-3:
        return {}, f"the controls determine {variable.name}"
    return {}, f"it lacks the values of {variable.name} that are compared"


def _is_sparse(comparison: Comparison, rows: Indices) -> bool:
    count, part = _FEWEST_AT_A_POINT
    return any(side[rows].sum() < max(count, part * side.mean() * len(rows)) for side in comparison.sides)


def _equality_test(sets: Sequence[Sequence[_Estimate]]) -> tuple[float | None, int]:
    """Cochran's Q test that each set's estimates are equal, and its degrees of freedom.

    Each estimate's distance from its set's weighted mean becomes a normal score on Satterthwaite's degrees of freedom
    for that distance alone, so that a small group's uncertain variance does not weaken what the others show.
    """
    total, directions = 0.0, []
    for estimates in (own for own in sets if len(own) > 1):
        values, terms, df = (np.array([getattr(one, name) for one in estimates]) for name in ("value", "terms", "df"))
        variances = np.sum(terms**2, axis=1) + 1e-100
        weights = 1 / variances / np.sum(1 / variances)
        for mix, weight in zip(np.eye(len(values)) - weights, weights, strict=True):
            parts, error = mix**2 * variances + 1e-150, float(np.linalg.norm(mix @ terms)) + 1e-300
            pvalue = t_pvalue(mix @ values / error, parts.sum() ** 2 / np.sum(parts**2 / df))
            total += (1 - weight) * normal_with(pvalue) ** 2
            directions.append(np.sqrt(1 - weight) * mix @ terms / error)
    if not directions:
        return None, 0
    # Clusters that span groups, and differences that share a reference level, make the scores correlated.
    scales = np.linalg.eigvalsh(np.inner(directions, directions))
    dimensions = round(scales.sum() ** 2 / (scales @ scales + 1e-300))
    return max(squares_pvalue(total, scales), SMALLEST_PVALUE), max(dimensions, 1)

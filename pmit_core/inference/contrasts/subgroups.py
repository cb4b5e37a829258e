"""Does the effect differ by another column? It is estimated in each group alone, between the same two points."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import fdtrc

from pmit_core.arrays import Floats, Indices, in_full
from pmit_core.inference.contrasts.differences import Difference, differences
from pmit_core.inference.contrasts.partly_linear import PartlyLinear, control_fits
from pmit_core.inference.contrasts.shapes import Shape, axis_of, columns_of
from pmit_core.inference.design import Design, Sample, Variable
from pmit_core.inference.distributions import SMALLEST_PVALUE
from pmit_core.inference.fits.method import Method

_FEWEST_ROWS = 20
"""A group gets an estimate only if it has as many rows as a whole analysis needs."""
_FEWEST_CLUSTERS = 5
"""Each of the five folds of a fit on Z needs a cluster."""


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


def compare_groups(design: Design, method: Method, shapes: Sequence[Shape], by: Variable) -> Subgroups:
    """Compare the effects of the variables that have shapes, with a spline where the shape has one."""
    sample, tested, controls = design.sample, design.tested_variables, design.control_variables
    groups, effects = dict(_groups(sample, by)), []
    estimates: dict[tuple[str, int, str], list[_Estimate]] = {}
    for variable in tested:
        if not (own := [shape for shape in shapes if shape.variable == variable.name]):
            continue
        whole = axis_of(sample, variable, curved=own[0].straight is not None)
        others = [one for one in (*controls, *(tested if own[0].within_group else ())) if one not in (variable, by)]
        for label, rows in groups.items():
            part, axis = sample.subset(rows), replace(whole, basis=whole.basis[rows])
            if len(rows) < _FEWEST_ROWS or part.dependence.unit_count < _FEWEST_CLUSTERS:
                continue
            for measure, fits in control_fits(part, method, columns_of(part, others), axis.basis).items():
                fit = PartlyLinear.of(axis.basis, fits)
                found = differences(fit, axis, part.targets[measure])
                effects.append(GroupEffect(label, variable.name, measure, found, fit.tests.df))
                mixes = {one.upper: one.mix for one in axis.comparisons}
                for one in found:
                    by_row = np.bincount(rows, mixes[one.upper] @ fit.weights * fit.errors, len(sample.y))
                    terms = sample.dependence.sums(by_row.astype(float))
                    terms *= one.standard_error / (np.linalg.norm(terms) + 1e-300)
                    key = variable.name, measure, one.upper
                    estimates.setdefault(key, []).append(_Estimate(one.estimate, terms, fit.tests.df))
    sizes = {label: len(rows) for label, rows in groups.items()}
    return Subgroups(sizes, tuple(effects), *_equality_test(list(estimates.values())))


def _groups(sample: Sample, by: Variable) -> Iterator[tuple[str, Indices]]:
    columns = sample.x[:, by.columns]
    values = columns.argmax(axis=1) if columns.shape[1] > 1 else columns[:, 0]
    for value in np.unique(values):
        yield by.levels[int(value)] if by.levels else in_full(value), np.flatnonzero(values == value)


def _equality_test(sets: Sequence[Sequence[_Estimate]]) -> tuple[float | None, int]:
    """Wald's F test that each set's estimates are equal, on Satterthwaite's degrees of freedom for its worst pair."""
    pairs = []
    for estimates in sets:
        surest, *rest = sorted(estimates, key=lambda one: float(one.terms @ one.terms))
        pairs += [(one, surest) for one in rest]
    if not pairs:
        return None, 0
    contrasts = np.array([one.value - other.value for one, other in pairs])
    terms = np.array([one.terms - other.terms for one, other in pairs])
    standard_errors = np.linalg.norm(terms, axis=1) + 1e-300
    spectrum, axes = np.linalg.eigh((terms / standard_errors[:, None]) @ (terms / standard_errors[:, None]).T)
    # The chances of classes add up, so one direction of theirs holds nothing but the noise of the fits.
    kept = spectrum > 0.01
    if not (count := int(kept.sum())):
        return None, 0
    wald = float(np.sum((axes[:, kept].T @ (contrasts / standard_errors)) ** 2 / spectrum[kept]))
    df = min(
        sum(one.terms @ one.terms for one in pair) ** 2
        / (sum((one.terms @ one.terms) ** 2 / one.df for one in pair) + 1e-300)
        for pair in pairs
    )
    left = max(df - count + 1, 1)  # Hotelling's allowance for a covariance that is itself estimated
    return max(float(fdtrc(count, left, wald / count * left / max(df, 1))), SMALLEST_PVALUE), count

"""Kaplan and Meier's survival curves, by the levels or the thirds of one variable, with no adjustment."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pmit_core.arrays import Floats, in_full
from pmit_core.inference.design import Sample, Variable

_MOST_CURVES = 7
"""More curves could not be told apart in one plot."""
_MOST_STEPS = 300
"""A plot shows no finer steps than these."""


@dataclass(frozen=True)
class SurvivalCurve:
    variable: str
    label: str
    rows: int
    events: int
    times: np.ndarray
    survival: np.ndarray
    """From each of the times until the next."""
    is_thinned: bool = False
    """Whether it is known only at its times, as in an analysis that was saved without its data."""
    at_risk: tuple[tuple[float, int], ...] = ()
    """At a few round times, which all curves share, how many rows were still followed."""


def survival_curves(sample: Sample, variable: Variable) -> tuple[SurvivalCurve, ...]:
    """On the rows where the variable was seen. There are none for a category with many levels."""
    assert sample.events is not None
    if len(variable.levels) > _MOST_CURVES:
        return ()
    round_times = _round_times(float(sample.y.max()))
    return tuple(
        SurvivalCurve(
            variable.name,
            label,
            int(rows.sum()),
            int(sample.events[rows].sum()),
            *curve,
            at_risk=tuple((time, int(np.sum(sample.y[rows] >= time))) for time in round_times),
        )
        for label, rows in _groups(sample.as_observed(np.array(variable.columns)), variable.levels)
        if rows.any() and (curve := kaplan_meier(sample.y[rows], sample.events[rows]))
    )


def kaplan_meier(times: Floats, happened: np.ndarray) -> tuple[Floats, Floats]:
    distinct, steps = np.unique(times, return_inverse=True)
    at_risk = np.cumsum(np.bincount(steps)[::-1])[::-1]
    survival = np.cumprod(1 - np.bincount(steps, happened) / at_risk)
    shown = np.unique(np.linspace(0, len(distinct) - 1, _MOST_STEPS).round().astype(int))
    return np.append(0.0, distinct[shown]), np.append(1.0, survival[shown])


def _round_times(longest: float) -> list[float]:
    """From zero, at most seven, in steps of 1, 2 or 5 times a power of ten."""
    power = 10.0 ** np.floor(np.log10(longest / 7 or 1))
    step = next(size * power for size in (1, 2, 5, 10) if longest < 7 * size * power)
    return [float(f"{step * at:.3g}") for at in range(int(longest / step) + 1)]


def _groups(columns: Floats, levels: tuple[str, ...]) -> Iterator[tuple[str, np.ndarray]]:
    values = columns[:, 0]
    if columns.shape[1] > 1:
        yield from zip(levels, columns.T == 1, strict=True)
    elif len(distinct := np.unique(values[~np.isnan(values)])) <= 4:
        yield from ((levels[int(one)] if levels else in_full(one), values == one) for one in distinct)
    else:
        low, high = np.nanquantile(values, [1 / 3, 2 / 3], method="nearest")
        first, second = (in_full(float(f"{one:.4g}")) for one in (low, high))
        yield f"up to {first}", values <= low
        yield f"over {first}, up to {second}", (values > low) & (values <= high)
        yield f"over {second}", values > high

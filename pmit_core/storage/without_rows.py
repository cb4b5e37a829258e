"""An analysis with nothing left that belongs to one row.

A row's errors with and without W give its W away. So does the time of a step in a survival curve, to anyone who knows
when the event was, and the numbers of the rows that were used tell who passed a filter.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pmit_core.analysis.records.analysis import Analysis, Result
from pmit_core.analysis.records.data import DataSummary
from pmit_core.analysis.records.pgmc import FEWEST_ROWS
from pmit_core.responses.curves import SurvivalCurve


def without_rows(analysis: Analysis, keeps_curves: bool) -> Analysis:
    return replace(
        analysis,
        data=_data(analysis.data),
        by_response={name: _data(data) for name, data in analysis.by_response.items()},
        results=[_result(result, keeps_curves) for result in analysis.results],
    )


def holds_rows(analysis: Analysis) -> bool:
    """Whether it comes from a file of an older format, whose plot of the predictions has a point for each row."""
    return any(result.effect.grouped_fits is None for result in analysis.results)


def _data(data: DataSummary) -> DataSummary:
    return replace(data, row_numbers=None, not_aligned={})


def _result(result: Result, keeps_curves: bool) -> Result:
    effect = result.effect if result.effect.grouped_fits is None else replace(result.effect, predictions=None)
    curves = result.survival_curves if keeps_curves else _thinned(result.survival_curves)
    return replace(result, effect=effect, survival_curves=curves)


def _thinned(curves: Sequence[SurvivalCurve]) -> tuple[SurvivalCurve, ...]:
    """The curves at common times, between which at least FEWEST_ROWS events happened."""
    if not curves or curves[0].is_thinned:
        return tuple(curves)
    drops = np.unique(np.concatenate([curve.times[1:][np.diff(curve.survival) < 0] for curve in curves]))
    if len(drops) < FEWEST_ROWS:
        return ()
    times = np.array([part[-1] for part in np.array_split(drops, len(drops) // FEWEST_ROWS)])
    thinned = []
    for curve in curves:
        # Up to the end of the stretch in which its last row left, where the estimate stops changing.
        own = times[: np.searchsorted(times, curve.times[-1]) + 1]
        survival = curve.survival[np.searchsorted(curve.times, own, side="right") - 1]
        thinned.append(replace(curve, times=np.append(0.0, own), survival=np.append(1.0, survival), is_thinned=True))
    return tuple(thinned)

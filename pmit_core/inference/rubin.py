"""One answer from several imputations, with the uncertainty between them (Rubin 1987).

Let r be the variance of a z statistic between imputations. Under the null their mean has the variance 1 + r, and each
alone 1 + 2r. So a statistic that is squared or searched afresh in each imputation pays r twice, as in the D₂ rule of
Li, Meng, Raghunathan and Rubin (1991). The pooled test charges a fixed pattern the same, as a margin for the
imputer's own misfit.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from math import sqrt
from operator import attrgetter
from typing import Any, TypeVar

import numpy as np
from scipy.special import chdtrc, chdtri, fdtrc, stdtrit

from pmit_core.arrays import Floats
from pmit_core.inference.calibration import SMALLEST_PVALUE, normal_with, t_pvalue, t_with
from pmit_core.inference.differences import Difference
from pmit_core.inference.effect import Interval
from pmit_core.inference.pooled import PooledTest
from pmit_core.inference.search import Score
from pmit_core.inference.sensitivity import Strengths
from pmit_core.inference.shapes import Shape
from pmit_core.inference.spaces import Space
from pmit_core.inference.statistic import PAPERS_TAU, Pmit, Split

T = TypeVar("T")

_MOST_FREEDOM = 1e6
_PARTS = "noise", "learned", "enhancement"


def in_all(each: Sequence[Sequence[T]], *names: str) -> list[list[T]]:
    """For whatever every imputation has, its copies. They are told by these attributes, and keep the first's order."""
    key = attrgetter(*names)
    by_key = [{key(one): one for one in own} for own in each]
    return [[own[found] for own in by_key] for found in by_key[0] if all(found in own for own in by_key)]


def added_variance(values: Sequence[float] | Floats) -> Floats:
    """(1 + 1/m) times the variance between the m imputations, which lie along the first axis."""
    return (1 + 1 / len(values)) * np.var(values, axis=0, ddof=1)


def freedom(added: float, within: float, count: float, complete: float = _MOST_FREEDOM) -> float:
    """After Barnard and Rubin (1999), so that it is that of the complete data where nothing is added."""
    share = added / (within + added + 1e-300)
    return 1 / (share**2 / (count - 1) + 1 / max(complete * (1 - share), 1))


def usual_increase(tests: Sequence[PooledTest]) -> float:
    """r, averaged over W's lines, which are the same patterns in every imputation."""
    return float(np.mean(added_variance(np.array([test.line_scores for test in tests]))))


def pooled_test(tests: Sequence[PooledTest]) -> PooledTest:
    """The residuals and the checks are those of the imputation with the middle p-value."""
    usual, kinds = usual_increase(tests), in_all([test.scores for test in tests], "kind")
    middle = sorted(tests, key=lambda test: test.pvalue)[len(tests) // 2]
    return replace(middle, scores=tuple(_score(scores, usual) for scores in kinds))


def _score(scores: list[Score], usual: float) -> Score:
    law, count = scores[0].law, len(scores)
    z = np.array([np.sign(one.t) * normal_with(t_pvalue(one.t, one.law.freedom)) for one in scores])
    if law.dimensions is not None:  # t = (S − d)/√S
        squares = (z + np.sqrt(z**2 + 4 * law.dimensions)) ** 2 / 4
        square = float(chdtri(law.dimensions, _squares_pvalue(squares, law.dimensions, usual)))
        size = max(square - law.dimensions, 0) / sqrt(square + 1e-300)
        return replace(scores[0], t=t_with(float(chdtrc(1, size**2)), law.freedom))
    if law.searched > 1:  # the imputations may have chosen different patterns
        z = np.abs(z)
    mean, added = float(z.mean()), max(float(added_variance(z)), usual)
    pvalue = t_pvalue(mean / sqrt(1 + 2 * added), freedom(added, 1, count))
    usual_pick = Counter(one.columns for one in scores).most_common(1)[0][0]
    return replace(scores[0], columns=usual_pick, t=float(np.sign(mean)) * t_with(pvalue, law.freedom))


def _squares_pvalue(squares: Floats, dimensions: float, usual: float) -> float:
    """Of χ² statistics."""
    f, left = _pooled_f(squares / dimensions, dimensions, usual, _MOST_FREEDOM)
    return max(float(fdtrc(dimensions, left, f)), SMALLEST_PVALUE)


def _pooled_f(values: Floats, dimensions: float, usual: float, complete: float) -> tuple[float, float]:
    """The F statistic of the mean estimate, and its denominator's degrees of freedom.

    Whatever more the statistics vary than the lines do is uncertainty about the noise, and costs degrees of freedom.
    """
    count, mean = len(values), float(values.mean())
    excess = max(float(added_variance(np.sqrt(dimensions * values))) - usual, 0)
    unsteadiness = 1 / freedom(usual, 1, (count - 1) * max(dimensions, 1) + 1, complete)
    unsteadiness += 2 * excess / max(dimensions * mean, 1)
    return max(mean - usual * (count - 1) / (count + 1), 0) / (1 + usual), max(1 / unsteadiness, 2)


def pvalue(pvalues: Sequence[float], dimensions: int, usual: float) -> float:
    """Of another test, on so many degrees of freedom."""
    return _squares_pvalue(chdtri(dimensions, np.maximum(pvalues, SMALLEST_PVALUE)), dimensions, usual)


def pmit(tests: Sequence[Pmit], usual: float) -> Pmit:
    """Each split has the same rows in every imputation."""
    return Pmit(tuple(_split(splits, usual) for splits in zip(*(test.splits for test in tests), strict=True)))


def _split(splits: Sequence[Split], usual: float) -> Split:
    """The parts keep their mean shares of a V* that is pooled on the scale of its root."""
    roots = np.sqrt([split.statistic(PAPERS_TAU) for split in splits])
    wanted = roots.mean() ** 2 / (1 + 2 * usual)
    factor = float(wanted / (np.mean(roots**2) + 1e-300))
    mean: dict[str, Any] = {
        name: float(np.mean([getattr(split, name) for split in splits])) * (factor if name in _PARTS else 1)
        for name in (*_PARTS, "r2_controls", "r2_full", "kept")
    }
    return replace(splits[0], **mean)


def spaces(each: Sequence[Sequence[Space]], usual: float) -> tuple[Space, ...]:
    """Those that every imputation has."""
    pooled = []
    for alike in in_all(each, "kind"):
        found = np.array([(one.f, one.dimensions, one.freedom, one.precision, one.captured) for one in alike])
        _, dimensions, complete, precision, captured = map(float, found.mean(axis=0))
        # Where the terms differ so do the dimensions, and it is the signals that are averaged.
        values = np.maximum(1 + (found[:, 0] - 1) * found[:, 1] / dimensions, 0)
        f, left = _pooled_f(values, dimensions, usual, complete)
        pooled.append(Space(alike[0].kind, f, dimensions, left, precision / (1 + usual), captured))
    return tuple(pooled)


def interval(each: Sequence[Interval], level: float) -> Interval:
    """Of estimates with a normal law."""
    value, error, left = _estimate([one.estimate for one in each], [one.standard_error for one in each])
    quantile = max(float(stdtrit(left, (1 + level) / 2)), (each[0].high - each[0].low) / (2 * each[0].standard_error))
    return Interval(value, value - quantile * error, value + quantile * error, error)


def _estimate(
    estimates: Sequence[float], errors: Sequence[float], complete: float = _MOST_FREEDOM
) -> tuple[float, float, float]:
    """With its standard error and degrees of freedom."""
    added, within = float(added_variance(estimates)), float(np.mean(np.square(errors)))
    return float(np.mean(estimates)), sqrt(within + added), freedom(added, within, len(estimates), complete)


def shapes(each: Sequence[Sequence[Shape]]) -> tuple[Shape, ...]:
    """Those that every imputation has. They share their grids, which come from the values that were seen."""
    return tuple(filter(None, map(_shape, in_all(each, "variable", "measure"))))


def differences(each: Sequence[Sequence[Difference]], complete: float) -> tuple[tuple[Difference, ...], int]:
    """Those that every imputation has, and the fewest degrees of freedom among them."""
    pooled, left = [], [complete]
    for found in in_all(each, "upper"):
        value, error, own_freedom = _estimate([one.estimate for one in found], [one.error for one in found], complete)
        shared = [name for name in found[0].others if all(name in one.others for one in found)]
        others = {name: estimate([one.others[name] for one in found]) for name in shared}
        pooled.append(replace(found[0], estimate=value, error=error, others=others))
        left.append(own_freedom)
    return tuple(pooled), max(int(min(left)), 1)


def estimate(each: Sequence[tuple[float, float]]) -> tuple[float, float]:
    """From estimates with their standard errors."""
    return _estimate([one[0] for one in each], [one[1] for one in each])[:2]


def _strengths(each: Sequence[Strengths | None]) -> Strengths | None:
    """Those of the imputation in which W is of middling strength."""
    found = [one for one in each if one]
    return sorted(found, key=lambda one: one.of_w)[len(found) // 2] if found else None


def _shape(each: list[Shape]) -> Shape | None:
    pooled, left = differences([shape.differences for shape in each], each[0].freedom)
    if not pooled:
        return None
    means, partners = np.array([shape.means for shape in each]), [shape.depends_on for shape in each]
    return replace(
        each[0],
        means=means.mean(axis=0),
        errors=np.sqrt(np.mean([shape.errors**2 for shape in each], axis=0) + added_variance(means)),
        differences=pooled,
        freedom=left,
        strengths=_strengths([shape.strengths for shape in each]),
        bends=all(shape.bends for shape in each),
        depends_on=partners[0] if len(set(partners)) == 1 else "",
        straight=_shape([shape.straight or shape for shape in each]) if any(one.straight for one in each) else None,
    )

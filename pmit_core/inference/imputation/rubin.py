"""One answer from several imputations, with the uncertainty between them (Rubin 1987).

Let r be the variance of a z statistic between imputations. Under the null their mean has the variance 1 + r, and each
alone 1 + 2r. So a statistic that is squared or searched afresh in each imputation is deflated by 1 + 2r, as in the D₂
rule of Li, Meng, Raghunathan and Rubin (1991). The pooled test treats a fixed pattern in the same way, which leaves a
margin for a wrong imputation model.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from math import sqrt
from operator import attrgetter
from typing import Any, TypeVar

import numpy as np
from scipy.special import chdtri, fdtrc

from pmit_core.arrays import Floats
from pmit_core.inference.contrasts.differences import Difference
from pmit_core.inference.contrasts.sensitivity import Strengths
from pmit_core.inference.contrasts.shapes import Shape
from pmit_core.inference.distributions import SMALLEST_PVALUE, normal_with, t_pvalue
from pmit_core.inference.pgmc.cross_fitted import CrossFitted
from pmit_core.inference.pgmc.spaces import Space
from pmit_core.inference.pmit.statistic import PAPERS_TAU, Pmit, Split
from pmit_core.inference.score.pooled import PooledTest
from pmit_core.inference.score.search import Score

T = TypeVar("T")

_INFINITE_DF = 1e6
"""With so many degrees of freedom, Student's law is the normal one."""


def in_all(each: Sequence[Sequence[T]], *names: str) -> list[list[T]]:
    """For whatever every imputation has, its copies. They are told by these attributes, and keep the first's order."""
    key = attrgetter(*names)
    by_key = [{key(one): one for one in own} for own in each]
    return [[own[found] for own in by_key] for found in by_key[0] if all(found in own for own in by_key)]


def added_variance(values: Sequence[float] | Floats) -> Floats:
    """(1 + 1/m) times the variance between the m imputations, which lie along the first axis."""
    return (1 + 1 / len(values)) * np.var(values, axis=0, ddof=1)


def pooled_df(added: float, within: float, count: float, complete: float = _INFINITE_DF) -> float:
    """Barnard and Rubin's (1999) degrees of freedom, which are those of the complete data where nothing is added."""
    share = added / (within + added + 1e-300)
    return 1 / (share**2 / (count - 1) + 1 / max(complete * (1 - share), 1))


def variance_increase(tests: Sequence[PooledTest]) -> float:
    """r, averaged over W's lines, which are the same patterns in every imputation."""
    return float(np.mean(added_variance(np.array([test.line_scores for test in tests]))))


def pooled_test(tests: Sequence[PooledTest]) -> PooledTest:
    """The checks are those of the imputation with the middle p-value."""
    increase, kinds = variance_increase(tests), in_all([test.scores for test in tests], "kind")
    middle = sorted(tests, key=lambda test: test.pvalue)[len(tests) // 2]
    return replace(middle, scores=tuple(_score(scores, increase) for scores in kinds))


def _score(scores: list[Score], increase: float) -> Score:
    law, count = max((one.law for one in scores), key=attrgetter("dimensions")), len(scores)
    alone = [one.law.pvalue_alone(one.t) for one in scores]
    if law.dimensions > 1 or law.cross_fitted:
        return replace(scores[0], law=law, t=law.t_with(pvalue(alone, law.dimensions, increase)))
    z = np.array([normal_with(one) for one in alone])
    if law.searched == 1:  # Otherwise the imputations may have chosen different patterns, whose signs differ.
        z *= np.sign([one.t for one in scores])
    mean, added = float(z.mean()), max(float(added_variance(z)), increase)
    t = law.t_with(t_pvalue(mean / sqrt(1 + 2 * added), pooled_df(added, 1, count)))
    commonest = Counter(one.columns for one in scores).most_common(1)[0][0]
    return replace(scores[0], law=law, columns=commonest, t=float(np.sign(mean)) * t)


def _pooled_f(values: Floats, dimensions: float, increase: float, complete: float) -> tuple[float, float]:
    """The F statistic of the mean estimate, and its denominator's degrees of freedom.

    If the statistics vary more than those of the lines do, the noise is uncertain, which lowers the degrees of freedom.
    """
    count, mean = len(values), float(values.mean())
    excess = max(float(added_variance(np.sqrt(dimensions * values))) - increase, 0)
    unsteadiness = 1 / pooled_df(increase, 1, (count - 1) * max(dimensions, 1) + 1, complete)
    unsteadiness += 2 * excess / max(dimensions * mean, 1)
    return max(mean - increase * (count - 1) / (count + 1), 0) / (1 + increase), max(1 / unsteadiness, 2)


def pvalue(pvalues: Sequence[float], dimensions: float, increase: float) -> float:
    """The pooled p-value of a test on so many degrees of freedom."""
    squares = chdtri(dimensions, np.maximum(pvalues, SMALLEST_PVALUE))
    f, df = _pooled_f(squares / dimensions, dimensions, increase, _INFINITE_DF)
    return max(float(fdtrc(dimensions, df, f)), SMALLEST_PVALUE)


def pmit(tests: Sequence[Pmit], increase: float) -> Pmit:
    """The splits are pooled by their numbers."""
    return Pmit(tuple(_split(splits, increase) for splits in zip(*(test.splits for test in tests), strict=True)))


def _split(splits: Sequence[Split], increase: float) -> Split:
    """The parts keep their mean shares of a V* that is pooled on the scale of its root."""
    roots = np.sqrt([split.statistic(PAPERS_TAU) for split in splits])
    wanted = roots.mean() ** 2 / (1 + 2 * increase)
    factor = float(wanted / (np.mean(roots**2) + 1e-300))
    parts = "noise", "learned", "enhancement"
    mean: dict[str, Any] = {
        name: float(np.mean([getattr(split, name) for split in splits])) * (factor if name in parts else 1)
        for name in (*parts, "r2_controls", "r2_full", "kept")
    }
    return replace(splits[0], **mean)


def spaces(each: Sequence[Sequence[Space]], increase: float) -> tuple[Space, ...]:
    """Pool the spaces that every imputation has."""
    pooled = []
    for alike in in_all(each, "kind"):
        found = np.array([(one.f, one.dimensions, one.df, one.effective_n, one.captured) for one in alike])
        _, dimensions, complete, effective_n, captured = map(float, found.mean(axis=0))
        # Where the terms differ so do the dimensions, and it is the signals that are averaged.
        values = np.maximum(1 + (found[:, 0] - 1) * found[:, 1] / dimensions, 0)
        f, df = _pooled_f(values, dimensions, increase, complete)
        pooled.append(Space(alike[0].kind, f, dimensions, df, effective_n / (1 + increase), captured))
    return tuple(pooled)


def cross_fitted(each: Sequence[CrossFitted]) -> CrossFitted:
    value, standard_error, df = _estimate([one.estimate for one in each], [one.standard_error for one in each])
    return CrossFitted(value, standard_error, min(df, each[0].df or df))


def _estimate(
    estimates: Sequence[float], errors: Sequence[float], complete: float = _INFINITE_DF
) -> tuple[float, float, float]:
    """Rubin's estimate, with its standard error and degrees of freedom."""
    added, within = float(added_variance(estimates)), float(np.mean(np.square(errors)))
    return float(np.mean(estimates)), sqrt(within + added), pooled_df(added, within, len(estimates), complete)


def shapes(each: Sequence[Sequence[Shape]]) -> tuple[Shape, ...]:
    """Pool the shapes that every imputation has. They share their grids, which come from the observed values."""
    return tuple(filter(None, map(_shape, in_all(each, "variable", "measure"))))


def differences(each: Sequence[Sequence[Difference]], complete: float) -> tuple[tuple[Difference, ...], int]:
    """Pool the differences that every imputation has, and give the fewest degrees of freedom among them."""
    pooled, df = [], [complete]
    for found in in_all(each, "upper"):
        value, error, own_df = _estimate(
            [one.estimate for one in found], [one.standard_error for one in found], complete
        )
        shared = [name for name in found[0].others if all(name in one.others for one in found)]
        others = {name: estimate([one.others[name] for one in found]) for name in shared}
        pooled.append(replace(found[0], estimate=value, standard_error=error, others=others))
        df.append(own_df)
    return tuple(pooled), max(int(min(df)), 1)


def estimate(each: Sequence[tuple[float, float]]) -> tuple[float, float]:
    """Pool pairs of an estimate and its standard error."""
    return _estimate([one[0] for one in each], [one[1] for one in each])[:2]


def _strengths(each: Sequence[Strengths | None]) -> Strengths | None:
    """The strengths in the imputation with the median strength of W."""
    found = [one for one in each if one]
    return sorted(found, key=lambda one: one.of_w)[len(found) // 2] if found else None


def _shape(each: list[Shape]) -> Shape | None:
    pooled, df = differences([shape.differences for shape in each], each[0].df)
    if not pooled:
        return None
    means, partners = np.array([shape.means for shape in each]), [shape.depends_on for shape in each]
    return replace(
        each[0],
        means=means.mean(axis=0),
        standard_errors=np.sqrt(np.mean([shape.standard_errors**2 for shape in each], axis=0) + added_variance(means)),
        differences=pooled,
        df=df,
        strengths=_strengths([shape.strengths for shape in each]),
        bends=all(shape.bends for shape in each),
        depends_on=partners[0] if len(set(partners)) == 1 else "",
    )

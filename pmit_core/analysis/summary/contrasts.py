"""W's effect in the response's own units, with intervals at a given confidence level."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain
from math import exp

from scipy.special import ndtri, stdtrit

from pmit_core.analysis.evidence.contrasts import Contrasts
from pmit_core.analysis.records.analysis import Result
from pmit_core.analysis.records.contrasts import (
    ByGroups,
    Contrast,
    Estimate,
    GroupResult,
    ModelRatio,
    Profile,
    Sensitivity,
    UsualModel,
)
from pmit_core.inference.contrasts import differences, sensitivity
from pmit_core.inference.contrasts.differences import Difference
from pmit_core.inference.contrasts.shapes import Shape
from pmit_core.inference.contrasts.subgroups import Subgroups
from pmit_core.phrases import listed
from pmit_core.responses.base import About
from pmit_core.responses.coefficients import Classical

_LARGEST_LOG = 300
"""A ratio with a larger logarithm could overflow, and says only that the data cannot bound it."""


def with_contrasts(result: Result, fitted: Contrasts, level: float, about: About) -> Result:
    shapes = (
        () if about.is_matched else fitted.shapes
    )  # Differences in the chance of a case would show only the design.
    named, subgroups = len({one.variable for one in shapes}) > 1, fitted.subgroups
    found = (contrasts(one, one.differences, one.df, level, named, about) for one in shapes)
    is_single_finding = result.significant and len(shapes) == 1 and about.averages
    return replace(
        result,
        profiles=tuple(profile(shape, level) for shape in shapes),
        contrasts=tuple(chain.from_iterable(found)),
        regression_pvalue=fitted.classical.pvalue,
        model_ratios=tuple(model_ratios(fitted.classical, level)) if about.ratio else (),
        model_coefficients=() if about.ratio else tuple(_terms(fitted.classical, level)),
        usual_model=usual_model(fitted, level, about),
        survival_curves=fitted.survival_curves,
        sensitivity=robustness(shapes[0], level) if is_single_finding else None,
        by=by_groups(subgroups, shapes, level, named, about) if subgroups else None,
    )


def profile(shape: Shape, level: float) -> Profile:
    curve = shape.values, shape.means, _t_quantile(shape.df, level) * shape.standard_errors, shape.counts
    return Profile(shape.variable, shape.levels, *curve, shape.bends, shape.depends_on, shape.measure)


def contrasts(
    shape: Shape, found: Sequence[Difference], df: int, level: float, named: bool, about: About
) -> Iterator[Contrast]:
    """`found` are the shape's own differences, or those of one group."""
    names = [*filter(None, [about.measures[shape.measure].label]), *([shape.variable] if named else [])]
    quantile, span = _t_quantile(df, level), 1.0 if about.chances else shape.span
    for one in found:
        label = f"{one.upper} vs {one.lower}"
        label = f"upper vs lower quartile ({label})" if one.quartiles else label
        size, others = _interval(one.estimate, one.standard_error, quantile), one.others
        forms = {name: _interval(*pair, quantile) for name, pair in others.items()}
        yield Contrast(
            ": ".join([*names, label]),
            size.estimate,
            size.low,
            size.high,
            shape.variable,
            one.upper,
            one.lower,
            one.quartiles,
            shape.within_group,
            shape.measure,
            size.high - size.low <= span and size.low <= span and size.high >= -span,
            forms.get(differences.UNADJUSTED) if about.averages else None,
            forms.get(differences.PER_UNIT),
            _exponential(forms.get(differences.LOG_RATIO)) if about.chances else None,
            _exponential(forms.get(differences.UNADJUSTED_LOG_RATIO)) if about.chances else None,
            one.sparse,
        )


def usual_model(fitted: Contrasts, level: float, about: About) -> UsualModel | None:
    splines = () if fitted.with_splines.pvalue is None else fitted.splines
    model = fitted.with_splines if splines else fitted.classical
    if model.pvalue is None:
        return None
    spline = f"{' and' if ' with ' in about.classical else ' with'} a spline in {listed(splines)}" if splines else ""
    return UsualModel(about.classical + spline, model.pvalue, tuple(_terms(model, level)), splines)


def model_ratios(model: Classical, level: float) -> Iterator[ModelRatio]:
    for one in _terms(model, level):
        if ratio := _exponential(Estimate(one.estimate, one.low, one.high)):
            yield replace(one, **vars(ratio))


def _terms(model: Classical, level: float) -> Iterator[ModelRatio]:
    quantile = float(ndtri((1 + level) / 2)) if model.df is None else _t_quantile(model.df, level)
    for one in model.coefficients:
        size = _interval(one.estimate, one.standard_error, quantile)
        yield ModelRatio(one.variable, one.upper, one.lower, size.estimate, size.low, size.high)


def robustness(shape: Shape, level: float) -> Sensitivity | None:
    if not (strengths := shape.strengths):
        return None
    [difference], f = shape.differences, strengths.of_w
    clear = 1 - _t_quantile(shape.df, level) * difference.standard_error / max(abs(difference.estimate), 1e-300)
    values = sensitivity.robustness_value(f), sensitivity.robustness_value(f * clear)
    if not (control := strengths.benchmark):
        return Sensitivity(*values)
    bounds = sensitivity.as_strong_as(control)
    removed = bounds and sensitivity.share_removed(f, *bounds)
    return Sensitivity(*values, control.name, control.with_w, control.with_y, removed)


def by_groups(found: Subgroups, shapes: Sequence[Shape], level: float, named: bool, about: About) -> ByGroups:
    by_name = {(shape.variable, shape.measure): shape for shape in shapes}

    def of(label: str) -> Iterator[Contrast]:
        for one in found.effects:
            if one.group == label and (shape := by_name.get((one.variable, one.measure))):
                yield from contrasts(shape, one.differences, one.df, level, named, about)

    groups = (
        GroupResult(label, rows, tuple(of(label)), found.reasons.get(label, "")) for label, rows in found.sizes.items()
    )
    return ByGroups(found.pvalue, tuple(groups))


def _t_quantile(df: int, level: float) -> float:
    return float(stdtrit(df, (1 + level) / 2))


def _interval(estimate: float, error: float, quantile: float) -> Estimate:
    return Estimate(estimate, estimate - quantile * error, estimate + quantile * error)


def _exponential(logs: Estimate | None) -> Estimate | None:
    if logs is None or max(-logs.low, logs.high) > _LARGEST_LOG:
        return None
    return Estimate(exp(logs.estimate), exp(logs.low), exp(logs.high))

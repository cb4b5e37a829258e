"""The evidence of imputed copies, pooled into one by the rules in `inference.imputation.rubin`."""

from collections.abc import Sequence
from dataclasses import replace

from pmit_core.analysis.evidence.contrasts import Contrasts
from pmit_core.analysis.evidence.record import Evidence, Pgmc
from pmit_core.inference.contrasts.subgroups import Subgroups
from pmit_core.inference.design import Design
from pmit_core.inference.imputation import rubin
from pmit_core.responses.coefficients import Classical


def pool(each: Sequence[Evidence], design: Design) -> Evidence:
    """A single copy passes through unchanged. The residuals and predictions are those of the first."""
    if len(each) == 1:
        return each[0]
    tests, pmits = [one.pooled for one in each], [one.pmit for one in each if one.pmit]
    increase, pgmcs = rubin.variance_increase(tests), [one.pgmc for one in each if one.pgmc]
    return replace(
        each[0],
        pooled=rubin.pooled_test(tests),
        pmit=rubin.pmit(pmits, increase) if pmits else None,
        pgmc=_pool_pgmc(pgmcs, increase) if pgmcs else None,
        contrasts=_pool_contrasts([one.contrasts for one in each], design.tested_df, increase),
        imputation_variance=increase,
    )


def pool_opinions(each: Sequence[dict[str, float]], increase: float | None) -> dict[str, float]:
    """From each comparator's p-values in each copy."""
    by_name: dict[str, list[float]] = {}
    for name, pvalue in (item for part in each for item in part.items()):
        by_name.setdefault(name, []).append(pvalue)
    return {name: own[0] if increase is None else rubin.pvalue(own, 1, increase) for name, own in by_name.items()}


def _pool_pgmc(each: Sequence[Pgmc], increase: float) -> Pgmc:
    spaces = [one.spaces for one in each if one.spaces is not None]
    cross_fitted = [one.cross_fitted for one in each if one.cross_fitted]
    return replace(
        each[0],
        spaces=rubin.spaces(spaces, increase) if spaces else None,
        cross_fitted=rubin.cross_fitted(cross_fitted) if cross_fitted else None,
    )


def _pool_contrasts(each: Sequence[Contrasts], dimensions: int, increase: float) -> Contrasts:
    subgroups = [one.subgroups for one in each if one.subgroups]
    # The model with splines is pooled only if all the copies have the same.
    splines = each[0].splines if len({one.splines for one in each}) == 1 else ()
    curved = [one.with_splines for one in each]
    return Contrasts(
        rubin.shapes([one.shapes for one in each]),
        _pool_classical([one.classical for one in each], dimensions, increase),
        each[0].survival_curves,
        _pool_subgroups(subgroups, increase) if subgroups else None,
        _pool_classical(curved, max(len(curved[0].coefficients), dimensions), increase) if splines else Classical(),
        splines,
    )


def _pool_classical(each: Sequence[Classical], dimensions: int, increase: float) -> Classical:
    coefficients = []
    for alike in rubin.in_all([model.coefficients for model in each], "variable", "upper"):
        estimate, error = rubin.estimate([(one.estimate, one.standard_error) for one in alike])
        coefficients.append(replace(alike[0], estimate=estimate, standard_error=error))
    pvalue = _pool_pvalues([model.pvalue for model in each], dimensions, increase)
    return Classical(pvalue, tuple(coefficients), each[0].df)


def _pool_subgroups(each: Sequence[Subgroups], increase: float) -> Subgroups:
    effects = []
    for alike in rubin.in_all([found.effects for found in each], "group", "variable", "measure"):
        differences, df = rubin.differences([one.differences for one in alike], alike[0].df)
        effects.append(replace(alike[0], differences=differences, df=df))
    pvalue = _pool_pvalues([found.pvalue for found in each], each[0].dimensions, increase)
    return replace(each[0], effects=tuple(effects), pvalue=pvalue)


def _pool_pvalues(each: Sequence[float | None], dimensions: int, increase: float) -> float | None:
    pvalues = [pvalue for pvalue in each if pvalue is not None]
    return rubin.pvalue(pvalues, dimensions, increase) if len(pvalues) == len(each) else None

"""Imputed copies of a sample, and their fits pooled into one. A single copy passes through unchanged."""

from collections.abc import Sequence
from dataclasses import replace

from pmit_core.analysis.fits import Description, EffectFits, TestFits
from pmit_core.analysis.reruns import Retest
from pmit_core.analysis.workload import Stage
from pmit_core.arrays import Floats, Indices
from pmit_core.inference import rubin
from pmit_core.inference.imputation import completed, impute
from pmit_core.inference.pooled import PooledTest
from pmit_core.inference.sample import Sample, Variable
from pmit_core.inference.statistic import Pmit
from pmit_core.inference.subgroups import Subgroups
from pmit_core.inference.tuning import IMPUTATIONS
from pmit_core.responses.classical import Classical
from pmit_core.runtime.runner import Runner
from pmit_core.runtime.tasks import Task


def imputations(
    sample: Sample, variables: Sequence[Variable], tested: Indices, response: Floats, seed: int, runner: Runner
) -> list[Sample]:
    columns = tuple(variable.columns for variable in variables)
    tasks = [Task(impute, sample, (columns, tested, response, seed, number)) for number in range(IMPUTATIONS)]
    return [completed(sample, values) for values in runner.run(Stage.IMPUTING, tasks)]


def pool_tests(each: Sequence[TestFits]) -> TestFits:
    if len(each) == 1:
        return each[0]
    pooled, pmit = _both([one.pooled for one in each], [one.pmit for one in each])
    return replace(each[0], pooled=pooled, pmit=pmit, imputations=tuple(each))


def pool_retests(each: Sequence[Retest]) -> Retest | None:
    if len(each) <= 1:
        return next(iter(each), None)
    return Retest(each[0].rows, *_both([one.pooled for one in each], [one.pmit for one in each]))


def _both(pooled: list[PooledTest], pmits: list[Pmit | None]) -> tuple[PooledTest, Pmit | None]:
    found = [one for one in pmits if one]
    return rubin.pooled_test(pooled), rubin.pmit(found, rubin.usual_increase(pooled)) if found else None


def pool_effects(each: Sequence[EffectFits], test: TestFits | None) -> EffectFits:
    """There is no test only under the paper's protocol, which has no spaces."""
    first = replace(each[0], pooled_pvalue=test.pooled.pvalue if test else 1.0)
    if len(each) == 1:
        return first
    if test and first.spaces is not None:
        first = replace(first, spaces=rubin.spaces([one.spaces or () for one in each], _usual_increase(test)))
    return replace(first, imputations=tuple(each))


def pool_descriptions(each: Sequence[Description], test: TestFits, dimensions: int) -> Description:
    if len(each) <= 1:
        return next(iter(each), Description())
    usual, subgroups = _usual_increase(test), [one.subgroups for one in each if one.subgroups]
    return Description(
        rubin.shapes([one.shapes for one in each]),
        _pool_classical([one.classical for one in each], dimensions, usual),
        each[0].curves,
        _pool_subgroups(subgroups, usual) if subgroups else None,
    )


def _pool_classical(each: Sequence[Classical], dimensions: int, usual: float) -> Classical:
    coefficients = []
    for alike in rubin.in_all([model.coefficients for model in each], "variable", "upper"):
        estimate, error = rubin.estimate([(one.estimate, one.error) for one in alike])
        coefficients.append(replace(alike[0], estimate=estimate, error=error))
    return Classical(_pool_pvalues([model.pvalue for model in each], dimensions, usual), tuple(coefficients))


def _pool_subgroups(each: Sequence[Subgroups], usual: float) -> Subgroups:
    effects = []
    for alike in rubin.in_all([found.effects for found in each], "group", "variable", "measure"):
        differences, freedom = rubin.differences([one.differences for one in alike], alike[0].freedom)
        effects.append(replace(alike[0], differences=differences, freedom=freedom))
    pvalue = _pool_pvalues([found.pvalue for found in each], each[0].dimensions, usual)
    return replace(each[0], effects=tuple(effects), pvalue=pvalue)


def _pool_pvalues(each: Sequence[float | None], dimensions: int, usual: float) -> float | None:
    pvalues = [pvalue for pvalue in each if pvalue is not None]
    return rubin.pvalue(pvalues, dimensions, usual) if len(pvalues) == len(each) else None


def pool_opinions(found: Sequence[dict[str, float]], test: TestFits) -> dict[str, float]:
    """From each comparator's p-values in each imputation."""
    by_name: dict[str, list[float]] = {}
    for name, pvalue in (item for part in found for item in part.items()):
        by_name.setdefault(name, []).append(pvalue)
    return {
        name: rubin.pvalue(pvalues, 1, _usual_increase(test)) if len(pvalues) > 1 else pvalues[0]
        for name, pvalues in by_name.items()
    }


def _usual_increase(test: TestFits) -> float:
    return rubin.usual_increase([one.pooled for one in test.imputations])

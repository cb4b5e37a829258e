"""The test and the effect size as plain functions of arrays."""

from dataclasses import replace
from typing import Any, Literal

from pmit_core.data.in_memory import as_question
from pmit_core.fitting import Fitter
from pmit_core.inference.sample import Protocol
from pmit_core.planning import TablePlan
from pmit_core.results import EffectResult, TestResult, summarise_effect, summarise_test
from pmit_core.runtime.runner import Runner
from pmit_core.settings import Rule, Settings


def pmit(
    y: Any,
    w: Any,
    z: Any = None,
    *,
    learner: Any = "auto",
    xi: float | Literal["formula", "adaptive"] = 0.8,
    splits: int = 10,
    tau: float = 1.0,
    combine: Rule = "pooled",
    protocol: Protocol = "calibrated",
    clusters: Any = None,
    seed: int = 0,
    n_jobs: int = -1,
    alpha: float = 0.05,
    screening: Literal["auto", "on", "off"] = "auto",
    missing: Literal["auto", "drop", "fill"] = "auto",
    permutations: int = 200,
    scheduler: str | None = None,
) -> TestResult:
    """Test H₀: E(Y | Z, W) = E(Y | Z), or with z=None, E(Y | W) = E(Y).

    y, w, z and clusters are arrays, Series or DataFrames with one row for each observation. `learner` is "auto",
    "linear", "xgboost", "dnn", a learner object or a scikit-learn regressor. `xi` is the share of rows that trains,
    `splits` the number of random splits and `tau` the weight of the power enhancement, which moves the p-value only
    under the `paper` protocol. `alpha` matters only to the warnings and to an adaptive xi. Bad input raises InputError.
    """
    settings = Settings(
        xi=xi,
        splits=splits,
        tau=tau,
        combine=combine,
        protocol=protocol,
        alpha=alpha,
        screening=screening,
        missing=missing,
        permutations=permutations,
        seed=seed,
    )
    plan = _plan(y, w, z, clusters, learner, settings)
    with Runner(n_jobs, scheduler) as runner:
        [fits] = Fitter(plan.method, settings, runner).tests(plan.hypotheses)
    result = summarise_test(fits, settings, plan.row_numbers)
    return replace(result, warnings=(*plan.notices, *result.warnings))


def pgmc(
    y: Any,
    w: Any,
    z: Any = None,
    *,
    learner: Any = "auto",
    confidence_level: float = 0.95,
    protocol: Protocol = "calibrated",
    clusters: Any = None,
    seed: int = 0,
    n_jobs: int = -1,
    screening: Literal["auto", "on", "off"] = "auto",
    missing: Literal["auto", "drop", "fill"] = "auto",
    scheduler: str | None = None,
) -> EffectResult:
    """Estimate r² = 1 − E(Y − E(Y | Z, W))² / E(Y − E(Y | Z))², with its interval; with z=None, the GMC.

    The arguments are those of `pmit`. The interval lies above zero exactly where `pmit` rejects at
    1 − confidence_level; under the `paper` protocol it is valid only where r² > 0.
    """
    settings = Settings(
        protocol=protocol, confidence_level=confidence_level, screening=screening, missing=missing, seed=seed
    )
    plan = _plan(y, w, z, clusters, learner, settings)
    with Runner(n_jobs, scheduler) as runner:
        fitter = Fitter(plan.method, settings, runner)
        tests = fitter.tests(plan.hypotheses) if protocol == "calibrated" else []
        [fits] = fitter.effects(plan.hypotheses, tests)
    result = summarise_effect(fits, settings, rejected=None)
    matching = replace(settings, alpha=1 - settings.confidence_level)
    about_test = [notice for test in tests for notice in summarise_test(test, matching, plan.row_numbers).warnings]
    return replace(result, warnings=(*plan.notices, *about_test, *result.warnings))


def _plan(y: Any, w: Any, z: Any, clusters: Any, learner: Any, settings: Settings) -> TablePlan:
    if isinstance(learner, str):
        settings, learner = replace(settings, learner=learner), None
    return TablePlan(*as_question(y, w, z, clusters), settings, learner)

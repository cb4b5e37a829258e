"""The tests on altered data: with W shuffled, which checks them and chooses ξ, and on subsamples for the rank rule."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pmit_core.analysis.evidence.held_out import control_residuals, learned_signal
from pmit_core.analysis.evidence.published import published_pmit
from pmit_core.analysis.settings import Settings
from pmit_core.analysis.stages import Stage
from pmit_core.arrays import draw_seed, random_stream
from pmit_core.inference.design import Design
from pmit_core.inference.fits.method import Method
from pmit_core.inference.pmit import split_ratio, subsamples
from pmit_core.inference.pmit.calibrated import calibrated_pmit
from pmit_core.inference.pmit.published import fit_together
from pmit_core.inference.pmit.split_ratio import XiTrial
from pmit_core.inference.pmit.statistic import PAPERS_TAU, Pmit
from pmit_core.inference.score.pooled import pooled_test
from pmit_core.runtime.runner import NestedRunner
from pmit_core.runtime.scheduler import Scheduler
from pmit_core.runtime.tasks import Task, batches

_NETWORKS_AT_ONCE = 10
"""This many shuffles fill a batch of networks, and still leave enough tasks to go round the workers."""


def pvalues_on_shuffles(
    stage: Stage, design: Design, method: Method, rule: str, tau: float, numbers: range, run: Scheduler
) -> list[float]:
    """pMIT's under this rule. Where the rule is "pooled", or pMIT does not apply, they are the pooled test's."""
    if rule == "pooled" or not design.sample.is_plain_mean:
        residuals = control_residuals(design, method, run, stage)
        return run.run(stage, [Task.of(_shuffled_pooled, design, method, residuals, number) for number in numbers])
    in_batches = method.protocol == "paper" and method.learner.traits.batch > 1
    tasks = [
        Task.of(shuffled_pmit, design, method, part)
        for part in batches(numbers, _NETWORKS_AT_ONCE if in_batches else 1)
    ]
    return [pmit.pvalue(tau, rule) for part in run.run(stage, tasks) for pmit in part]


def choose_xi(design: Design, method: Method, settings: Settings, run: Scheduler) -> tuple[XiTrial, ...]:
    """The candidates that were tried, of which the last is the choice. They use τ = 1, so τ can change later."""

    def shuffle(xi: float, numbers: range) -> list[float]:
        one_split = replace(method, xi=xi, splits=1)
        return pvalues_on_shuffles(Stage.XI, design, one_split, "cauchy", PAPERS_TAU, numbers, run)

    return split_ratio.search_xi(shuffle, design.sample.dependence.unit_count, settings.permutations, settings.alpha)


def subsample_pmits(design: Design, method: Method, run: Scheduler) -> tuple[Pmit, ...]:
    _, count = subsamples.subsample_plan(design.sample.dependence.unit_count)
    tasks = [Task.of(_subsample_pmit, design, method, number) for number in range(count)]
    return tuple(run.run(Stage.SUBSAMPLES, tasks))


def _shuffled_pooled(design: Design, method: Method, residuals: np.ndarray, number: int) -> float:
    """ĥ never sees W, so all shuffles share its `residuals`."""
    shuffled = design.shuffled(random_stream(method.seed, 30, number))
    return pooled_test(shuffled, method, residuals, learned_signal(shuffled, method, residuals, NestedRunner())).pvalue


def shuffled_pmit(design: Design, method: Method, numbers: Sequence[int]) -> list[Pmit]:
    """Each shuffle has splits of its own, since their noise is part of pMIT's null law."""
    streams = [random_stream(method.seed, 30, number) for number in numbers]
    draws = [(design.shuffled(rng), rng) for rng in streams]
    if method.protocol == "paper":  # This goes split by split, so that networks are trained as one batch.
        return [
            Pmit(splits) for splits in zip(*(fit_together(draws, method) for _ in range(method.splits)), strict=True)
        ]
    return [_pmit_alone(shuffled, method, rng) for shuffled, rng in draws]


def _subsample_pmit(design: Design, method: Method, number: int) -> Pmit:
    part = design.on(subsamples.subsample(design.sample, method.seed, number))
    return _pmit_alone(part, method, random_stream(method.seed, 33, number))


def _pmit_alone(design: Design, method: Method, rng: np.random.Generator) -> Pmit:
    design, method, run = replace(design, name=""), replace(method, seed=draw_seed(rng)), NestedRunner()
    if method.protocol == "paper":
        return published_pmit(design, method, run)
    residuals = control_residuals(design, method, run)
    return calibrated_pmit(design, method, residuals, learned_signal(design, method, residuals, run))

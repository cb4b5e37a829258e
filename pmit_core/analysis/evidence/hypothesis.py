"""The evidence for a whole hypothesis: `evidence` on each imputed copy, then pooling, then the checks."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from pmit_core.analysis.evidence.calibrated import evidence
from pmit_core.analysis.evidence.held_out import full_residuals
from pmit_core.analysis.evidence.pooling import pool, pool_opinions
from pmit_core.analysis.evidence.published import published_evidence
from pmit_core.analysis.evidence.record import TESTS_ONLY, Evidence, Pgmc, Wanted
from pmit_core.analysis.evidence.resampling import choose_xi, subsample_pmits
from pmit_core.analysis.settings import Settings
from pmit_core.analysis.stages import Stage
from pmit_core.arrays import Floats, draw_seed, random_stream
from pmit_core.inference.added_value import Gain, gain_in_auc, gain_in_r2
from pmit_core.inference.comparators import COMPARATORS
from pmit_core.inference.design import Design
from pmit_core.inference.fits.method import Method
from pmit_core.responses.base import Kind, Outcomes
from pmit_core.responses.censored import Censored
from pmit_core.responses.classes import Classes
from pmit_core.responses.mean import Mean
from pmit_core.runtime.runner import NestedRunner
from pmit_core.runtime.scheduler import Scheduler
from pmit_core.runtime.tasks import Task


def examine(
    kind: Kind, method: Method, settings: Settings, wanted: Wanted, copies: Sequence[Design], run: Scheduler
) -> Evidence:
    """`copies` has a design for each imputation, or just one where nothing was imputed."""
    copies = with_outcomes(copies, kind, method, run)
    design, trials = copies[0], choose_xi(copies[0], method, settings, run) if settings.xi == "adaptive" else ()
    method = replace(method, xi=trials[-1].xi) if trials else method

    if design.of_features and method.learner.traits.shares_rounds:
        found = run.call(Stage.WHOLE, _in_one_task, copies, kind, method, wanted)
    else:
        found = _pooled_evidence(copies, kind, method, wanted, run)

    return replace(
        found,
        xi_trials=trials,
        subsamples=subsample_pmits(design, method, run) if settings.combine == "rank" and found.pmit else (),
        second_opinions=_second_opinions(copies, method, settings.comparators, found, run),
    ).named_after(design)


def with_outcomes(copies: Sequence[Design], kind: Kind, method: Method, run: Scheduler) -> Sequence[Design]:
    """The designs, with the outcome columns that this kind of response tests in Y's place."""
    if isinstance(kind, Mean):  # Y is tested as it is, so hypotheses go on sharing one sample.
        return copies
    outcomes = run.run(Stage.OUTCOMES, [Task.of(_tested_outcomes, design, kind, method) for design in copies])
    return [own.put_in(design) for design, own in zip(copies, outcomes, strict=True)]


def _tested_outcomes(design: Design, kind: Kind, method: Method) -> Outcomes:
    return kind.tested(design, method.with_default_learner)


def _in_one_task(copies: Sequence[Design], kind: Kind, method: Method, wanted: Wanted) -> Evidence:
    """Decomposing thousands of features is most of a ridge learner's work. In one process, all stages share that."""
    return _pooled_evidence(copies, kind, method, wanted, NestedRunner())


def _pooled_evidence(copies: Sequence[Design], kind: Kind, method: Method, wanted: Wanted, run: Scheduler) -> Evidence:
    # Each further copy has folds of its own, so that pooling averages their noise too.
    seeds = [method.seed, *(draw_seed(random_stream(method.seed, 34, number)) for number in range(1, len(copies)))]
    methods, numbers = [replace(method, seed=seed) for seed in seeds], range(len(copies))

    def of_each(protocol: Callable[..., Evidence], designs: Sequence[Design], parts: Wanted) -> list[Evidence]:
        return run.each(lambda at, run: protocol(designs[at], kind, methods[at], parts, run), numbers)

    if method.protocol == "paper":
        return pool(of_each(published_evidence, copies, wanted), copies[0])
    each = of_each(evidence, copies, wanted)
    found = pool(each, copies[0])

    full: list[Floats] = []
    if wanted.pgmc and found.pooled.pvalue < wanted.cross_fit_below:
        full = run.each(lambda at, run: full_residuals(copies[at].for_pgmc, methods[at], run), numbers)
        found = pool(list(map(_with_papers_estimate, each, copies, full)), copies[0])

    # Imputed values were drawn with Y in view, so no row would be held out. Features cost too much to fit for nothing.
    if wanted.contrasts and wanted.cross_fit_below and len(copies) == 1 and (full or not copies[0].of_features):
        found = replace(found, gain=_gain(copies[0], kind, method, found.residuals, full, run))

    if outlying := found.pooled.outlying_rows:
        rest = np.delete(np.arange(len(copies[0].sample.y)), outlying)
        reduced = [replace(design, sample=design.sample.subset(rest), name="") for design in copies]
        retested = of_each(evidence, reduced, replace(TESTS_ONLY, pmit=wanted.pmit))
        found = replace(found, without_outliers=pool(retested, reduced[0]))
    return found


def _gain(
    design: Design, kind: Kind, method: Method, residuals: Floats, full: list[Floats], run: Scheduler
) -> Gain | None:
    """What W adds to prediction, for a response that is itself predicted. `full` has any known residuals of m̂."""
    sample = design.sample
    if isinstance(kind, Censored):
        return run.call(Stage.CROSS_FITTING, _survival_gain, design, kind, method)
    if not isinstance(kind, Mean | Classes) or (isinstance(kind, Mean) and kind.is_matched):
        return None
    with_w = full[0] if full else full_residuals(design, method, run)
    without = residuals[:, : with_w.shape[1]]
    if isinstance(kind, Mean) and kind.level and not sample.dependence.fixed_effects:
        return gain_in_auc(sample, method, without, with_w)
    return gain_in_r2(sample, without, with_w)


def _survival_gain(design: Design, kind: Censored, method: Method) -> Gain:
    return kind.gain(design, method.with_default_learner)


def _with_papers_estimate(found: Evidence, design: Design, full: Floats) -> Evidence:
    assert found.pgmc is not None
    return replace(found, pgmc=Pgmc.of(design.for_pgmc.sample, found.pgmc.spaces, found.pgmc.residuals, full))


def _second_opinions(
    copies: Sequence[Design], method: Method, names: Sequence[str], found: Evidence, run: Scheduler
) -> dict[str, float]:
    tasks = [Task.of(COMPARATORS[name], design, method) for name in names for design in copies]
    return pool_opinions(run.run(Stage.OPINIONS, tasks), found.imputation_variance)

"""The evidence under the paper's own protocol, which is there for comparison."""

from dataclasses import replace

from pmit_core.analysis.evidence.calibrated import evidence
from pmit_core.analysis.evidence.contrasts import describe
from pmit_core.analysis.evidence.held_out import full_model, refuse_if_nothing_is_left
from pmit_core.analysis.evidence.record import Evidence, Pgmc, Wanted
from pmit_core.analysis.stages import Stage
from pmit_core.inference.design import Design
from pmit_core.inference.fits.method import Method
from pmit_core.inference.pgmc.cross_fitted import predict_halves
from pmit_core.inference.pmit.published import published_splits
from pmit_core.inference.pmit.statistic import Pmit
from pmit_core.learners.catalogue import pooled_beside
from pmit_core.responses.base import Kind
from pmit_core.runtime.scheduler import Scheduler
from pmit_core.runtime.tasks import Task, batches


def published_evidence(design: Design, kind: Kind, method: Method, wanted: Wanted, run: Scheduler) -> Evidence:
    """pMIT and the pGMC as published. The pooled score test and the contrasts stand beside them, as usual."""
    calibrated = replace(method, learner=pooled_beside(method.learner), protocol="calibrated")
    found = evidence(design, kind, calibrated, Wanted(pmit=False, pgmc=False, contrasts=False), run)
    if wanted.pmit:
        found = replace(found, pmit=published_pmit(design, method, run))
    if wanted.pgmc:
        found = replace(found, pgmc=_published_pgmc(design, method, run))
    if wanted.contrasts and design.tested_variables:
        found = replace(
            found, contrasts=run.call(Stage.CONTRASTS, describe, design, kind, method, found.pooled.found_curve)
        )
    return found


def published_pmit(design: Design, method: Method, run: Scheduler) -> Pmit:
    parts = batches(range(method.splits), method.learner.traits.batch)
    fitted = run.run(Stage.PMIT, [Task.of(published_splits, design, method, part) for part in parts])
    return Pmit(tuple(split for part in fitted for split in part))


def _published_pgmc(design: Design, method: Method, run: Scheduler) -> Pgmc:
    sample, models = design.sample, [(design.controls, 0), full_model(design)]
    controls, full = run.run(Stage.PGMC, [Task.of(predict_halves, sample, *model, method) for model in models])
    refuse_if_nothing_is_left(design, sample.y - controls)
    return Pgmc.of(sample, None, sample.y - controls[None], sample.y - full[None])

"""From a design to its evidence. `evidence` takes the steps in the order in which docs/methods.md explains them."""

from pmit_core.analysis.evidence.contrasts import Contrasts, describe
from pmit_core.analysis.evidence.held_out import (
    can_add_rounds,
    control_residuals,
    learned_signal,
    with_extra_rounds,
    with_tested_fits,
)
from pmit_core.analysis.evidence.record import Evidence, Pgmc, Wanted
from pmit_core.analysis.stages import Stage
from pmit_core.inference.design import Design
from pmit_core.inference.fits.method import Method
from pmit_core.inference.pgmc.spaces import fit_spaces
from pmit_core.inference.pmit.calibrated import calibrated_pmit
from pmit_core.inference.score.pooled import pooled_test
from pmit_core.responses.base import Kind
from pmit_core.runtime.scheduler import Scheduler


def evidence(design: Design, kind: Kind, method: Method, wanted: Wanted, run: Scheduler) -> Evidence:
    """Does W tell anything about the mean of Y beyond Z, and how much?

    `run.call(stage, function, ...)` is `function(...)`, taken from the cache or computed by a worker.
    """
    # The held-out fits give r = Y − ĥ(Z). A learner that can find more than the search also fits ĝ(X) to r.
    residuals = control_residuals(design, method, run)
    learned = learned_signal(design, method, residuals, run)
    design = with_tested_fits(design, method, run)

    # The pooled score test asks whether any pattern in W predicts r, over all rows.
    pooled, all_residuals = run.call(Stage.POOLED, pooled_test, design, method, residuals, learned), residuals
    if pooled.is_borderline(design.hypotheses) and can_add_rounds(design, method):
        all_residuals = with_extra_rounds(design, method, residuals, run)
        pooled = run.call(Stage.EXTRA_ROUNDS, pooled_test, design, method, all_residuals, learned)

    # pMIT takes ĝ from each split's training rows, and computes V* on its test rows.
    pmit = None
    if wanted.pmit and design.sample.is_plain_mean:
        pmit = run.call(Stage.PMIT, calibrated_pmit, design, method, residuals, learned)

    # The pGMC comes from the F statistics of nested spaces in W. `Pgmc.interval` inverts them at any level.
    pgmc = None
    if wanted.pgmc:
        plain = design.for_pgmc
        errors = all_residuals if plain is design else control_residuals(plain, method, run)
        spaces = run.call(Stage.PGMC, fit_spaces, plain, method, errors.mean(axis=1), pooled.pattern)
        pgmc = Pgmc.of(plain.sample, spaces, errors)

    # The contrasts give the effect of each variable in Y's own units.
    contrasts = Contrasts()
    if wanted.contrasts and design.tested_variables:
        contrasts = run.call(Stage.CONTRASTS, describe, design, kind, method, pooled.found_curve)

    return Evidence(method.xi, all_residuals, pooled, pmit, pgmc, contrasts)

"""Carrying out a plan: the one path that the app, the command and the public functions all take."""

import platform
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import UTC, datetime
from functools import cache, partial

from pmit_core.analysis.evidence.hypothesis import examine, with_outcomes
from pmit_core.analysis.evidence.record import Evidence, Wanted
from pmit_core.analysis.evidence.resampling import pvalues_on_shuffles
from pmit_core.analysis.evidence.screening import screen
from pmit_core.analysis.planning.characteristics import describe
from pmit_core.analysis.planning.data_summary import summarise_data
from pmit_core.analysis.planning.plan import Plan, ResponsePlan
from pmit_core.analysis.planning.separately import SeparatePlan
from pmit_core.analysis.records.data import DataSummary
from pmit_core.analysis.stages import Stage
from pmit_core.analysis.summary.fitted import FittedAnalysis
from pmit_core.analysis.summary.results import summarise_all
from pmit_core.analysis.summary.warnings import about_fallbacks
from pmit_core.data.images import ImageSet
from pmit_core.data.tables import Table
from pmit_core.inference.design import Sample
from pmit_core.inference.imputation.chain import completed, impute
from pmit_core.runtime.progress import Tally
from pmit_core.runtime.runner import Runner
from pmit_core.runtime.scheduler import Scheduler
from pmit_core.runtime.tasks import Task, batches, library_versions
from pmit_core.version import __version__

IN_FULL_AFTER_A_SCREEN = 10
"""So many of the clearest columns get the whole analysis. More would not be read."""


def carry_out(data: Table | ImageSet, plan: Plan, runner: Runner, label_sheet: str | None = None) -> FittedAnalysis:
    characteristics = describe(data.labels if isinstance(data, ImageSet) else data, plan)
    runner.progress.hypotheses = Tally(len(plan.wordings))
    summaries: dict[str, DataSummary] = {}
    evidence: list[Evidence] = []
    responses: list[str] = []
    for part in plan.parts:
        response = part.question.response
        summary = replace(summarise_data(data, part), label_sheet=label_sheet, characteristics=characteristics)
        for batch in evidence_by_batch(part, Wanted(), runner, len(plan.wordings)):
            evidence += batch
            responses += [response] * len(batch)
            summaries[response] = replace(summary, notices=(*part.notices, *about_fallbacks(runner.fallbacks)))
            runner.progress.hypotheses.add(len(batch))
            runner.progress.so_far = cache(partial(_analysis, plan, tuple(evidence), tuple(responses), dict(summaries)))
    return _analysis(plan, tuple(evidence), tuple(responses), summaries)


def evidence_by_batch(
    plan: ResponsePlan, wanted: Wanted, run: Scheduler, hypotheses: int = 1
) -> Iterator[list[Evidence]]:
    """The hypotheses of a batch are examined side by side. So many `hypotheses`, of all responses, share the level."""
    samples, kind, every = completed_samples(plan, run), plan.encoded.kind, range(len(plan.wordings))

    def in_full(numbers: Sequence[int]) -> list[Evidence]:
        work = partial(examine, kind, plan.method_for(numbers), plan.settings, wanted)
        designs = plan.designs(numbers, samples, run)
        found = run.each(work, [[replace(one, hypotheses=hypotheses) for one in copies] for copies in designs])
        return [_on_own_rows(one, plan, number) for one, number in zip(found, numbers, strict=True)]

    if not (isinstance(plan, SeparatePlan) and plan.is_screen):
        yield from map(in_full, batches(every, plan.batch_size))
        return
    found = screen(plan.hypotheses, kind, plan.method, run)
    clearest = sorted(every, key=lambda number: found[number].pooled.pvalue)[:IN_FULL_AFTER_A_SCREEN]
    for number, whole in zip(clearest, in_full(clearest), strict=True):
        found[number] = replace(whole, correlation=found[number].correlation)
    yield found


def _on_own_rows(found: Evidence, plan: ResponsePlan, number: int) -> Evidence:
    """Where W's gaps left it fewer rows than the plan has, say so, and number any outliers as the plan does."""
    if not isinstance(plan, SeparatePlan) or found.residuals.shape[-1] == len(plan.row_numbers):
        return found
    rows = plan.hypotheses[number].seen_rows
    outlying = tuple(rows[list(found.pooled.outlying_rows)].tolist())
    return replace(found, pooled=replace(found.pooled, outlying_rows=outlying), rows_used=len(rows))


def completed_samples(plan: ResponsePlan, run: Scheduler) -> list[Sample]:
    """The plan's sample, or where missing values are imputed, a completed copy for each imputation."""
    encoded = plan.encoded
    if not encoded.imputation:
        return [encoded.sample]
    variables = tuple(variable.columns for variable in encoded.variables.values())
    arguments = encoded.sample, variables, encoded.columns_of(plan.roles.tested), encoded.features, plan.settings.seed
    tasks = [Task.of(impute, *arguments, number) for number in range(encoded.imputation.copies)]
    return [completed(encoded.sample, values) for values in run.run(Stage.IMPUTING, tasks)]


def shuffled_pvalues(plan: Plan, number: int, xi: float, repeats: int, run: Scheduler) -> list[float]:
    """The test that decides one hypothesis, repeated with W shuffled in the first imputation.

    The rank rule would take too long, so Cauchy's stands in for it.
    """
    (part, own), settings = plan.locate(number), plan.settings
    numbers = range(own, own + 1)
    [copies], method = (
        part.designs(numbers, completed_samples(part, run), run),
        replace(part.method_for(numbers), xi=xi),
    )
    [design] = with_outcomes(copies[:1], part.encoded.kind, method, run)
    rule = "cauchy" if settings.rule == "rank" else settings.rule
    return pvalues_on_shuffles(Stage.SHUFFLES, design, method, rule, settings.tau, range(repeats), run)


def _analysis(
    plan: Plan, evidence: tuple[Evidence, ...], responses: tuple[str, ...], summaries: dict[str, DataSummary]
) -> FittedAnalysis:
    # While some hypotheses are still to come, they keep their share of α.
    settings = replace(plan.settings, alpha=plan.settings.alpha * (len(evidence) / len(plan.wordings)))
    return FittedAnalysis(
        summaries[plan.question.response],
        plan.question,
        settings,
        plan.method.learner.name,
        tuple(plan.wordings),
        summarise_all(evidence, settings, responses, summaries),
        datetime.now(UTC).isoformat(timespec="seconds"),
        {"pMIT": __version__, "Python": platform.python_version(), **library_versions()},
        summaries if plan.question.more_responses else {},
        evidence=evidence,
        fitted_learner=plan.method.learner,
    )

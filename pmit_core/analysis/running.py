"""Carrying out a plan: the one path that the app, the command line and `analyse` all take."""

import platform
from collections.abc import Iterator
from dataclasses import replace
from datetime import UTC, datetime

from pmit_core.analysis.fitting import Fitter
from pmit_core.analysis.planning import BandPlan, Plan
from pmit_core.analysis.planning.characteristics import describe
from pmit_core.analysis.records.data import DataSummary, RowLoss
from pmit_core.analysis.summary.fitted import FittedAnalysis
from pmit_core.analysis.summary.results import Context, summarise_all
from pmit_core.analysis.summary.warnings import about_fallbacks
from pmit_core.arrays import effective_rows
from pmit_core.data.images import ImageSet
from pmit_core.data.tables import Table
from pmit_core.data.tables.steps import Keep, Stack
from pmit_core.runtime.runner import Runner
from pmit_core.runtime.tasks import library_versions
from pmit_core.version import __version__


def carry_out(data: Table | ImageSet, plan: Plan, runner: Runner, label_sheet: str | None = None) -> FittedAnalysis:
    summaries: dict[str, DataSummary] = {}
    fits, responses = [], []
    characteristics = describe(data.labels if isinstance(data, ImageSet) else data, plan)
    for done, numbers in enumerate(plan.batches):
        runner.progress.expect(plan.steps(done))
        part = plan.part(numbers.start)
        response = part.question.response
        summary = summaries.get(response) or replace(_summarise_data(data, part), label_sheet=label_sheet)
        summary = replace(summary, roles=part.roles, characteristics=characteristics)
        method, hypotheses = plan.prepare(numbers, runner)
        fits += Fitter(method, plan.settings, runner).fit(hypotheses)
        responses += [response] * len(numbers)
        summaries[response] = replace(summary, notices=(*part.notices, *about_fallbacks(runner.fallbacks)))
        # While some are still to come, they keep their share of α.
        settings = replace(plan.settings, alpha=plan.settings.alpha * (len(fits) / len(plan.wordings)))
        runner.progress.so_far = analysis = FittedAnalysis(
            summaries[plan.question.response],
            plan.question,
            settings,
            plan.method.learner.name,
            tuple(plan.wordings),
            summarise_all(fits, settings, [Context.of(summaries[name], name) for name in responses]),
            datetime.now(UTC).isoformat(timespec="seconds"),
            {"pMIT": __version__, "Python": platform.python_version(), **library_versions()},
            dict(summaries) if plan.question.more_responses else {},
            fits=tuple(fits),
            fitted_learner=plan.method.learner,
        )
    return analysis


def shuffled_pvalues(plan: Plan, number: int, xi: float, repeats: int, runner: Runner) -> list[float]:
    """The test that decides one hypothesis, repeated with W shuffled."""
    method, [hypothesis] = plan.prepare(range(number, number + 1), runner)
    runner.progress.expect(plan.workload().shuffles(repeats))
    return Fitter(method, plan.settings, runner).shuffled_pvalues(hypothesis, xi, repeats)


def _summarise_data(data: Table | ImageSet, plan: Plan) -> DataSummary:
    table = data.labels if isinstance(data, ImageSet) else data
    notes, notices = (
        (*(data.reading_notes if isinstance(data, Table) else data.notes), *plan.notes),
        tuple(plan.notices),
    )
    rows, columns = table.as_read.frame.shape
    used = plan.row_numbers
    summary = DataSummary(data.name, data.fingerprint, rows, columns, len(used), used, notes, notices)
    weights = plan.encoded.sample.weights
    summary = replace(
        summary,
        about=plan.encoded.about,
        effective_rows=None if weights is None else effective_rows(weights),
        losses=(*lost_in_preparing(table), *plan.encoded.missing.losses),
        imputation=plan.encoded.imputation,
        time=plan.encoded.time,
        spectrum=plan.spectrum if isinstance(plan, BandPlan) else None,
    )
    if isinstance(data, Table):
        step_notes = tuple(done.note for done in data.done)
        return replace(summary, read_options=data.options, steps=data.steps, step_notes=step_notes)
    notes += (data.credit,) if data.credit else ()
    if data.alignment and (left_out := data.alignment.left_out):
        losses = RowLoss("that could not be aligned", len(left_out), rows), *summary.losses
        summary = replace(summary, rows=rows + len(left_out), losses=losses, not_aligned=left_out)
    return replace(
        summary, notes=notes, image_options=data.options, mean_image=data.mean_image(), image_size=data.original_size
    )


def lost_in_preparing(table: Table) -> Iterator[RowLoss]:
    for done in table.done:
        if isinstance(step := done.step, Stack):
            yield RowLoss("in stacking the repeated measures", 0, done.rows)
        elif isinstance(step, Keep):
            if failing := done.rows_before - done.rows - done.unknown:
                yield RowLoss(f"that did not meet the condition {step.condition}", failing, done.rows + done.unknown)
            if done.unknown:
                yield RowLoss(f"for which it is unknown whether {step.condition}", done.unknown, done.rows)

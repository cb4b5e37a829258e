"""What an analysis will remember of its data."""

from collections.abc import Iterator
from dataclasses import replace

from pmit_core.analysis.planning.bands import BandPlan
from pmit_core.analysis.planning.plan import ResponsePlan
from pmit_core.analysis.records.data import DataSummary, RowLoss
from pmit_core.arrays import Indices, effective_rows
from pmit_core.data.images import ImageSet
from pmit_core.data.preparing.changes import reference_note
from pmit_core.data.preparing.columns import level_codes
from pmit_core.data.tables import Table
from pmit_core.data.tables.steps import Keep, Reference, Stack


def summarise_data(data: Table | ImageSet, plan: ResponsePlan) -> DataSummary:
    table = data.labels if isinstance(data, ImageSet) else data
    notes, notices = (
        (*(data.reading_notes if isinstance(data, Table) else data.notes), *plan.notes),
        tuple(plan.notices),
    )
    rows, columns = table.as_read.frame.shape
    used = plan.row_numbers
    summary = DataSummary(data.name, data.fingerprint, rows, columns, len(used), used, notes, notices)
    weights = None if plan.encoded.sample.is_rate else plan.encoded.sample.weights
    summary = replace(
        summary,
        about=plan.encoded.about,
        effective_rows=None if weights is None else effective_rows(weights),
        losses=(*_lost_in_preparing(table), *plan.encoded.missing.losses),
        imputation=plan.encoded.imputation,
        roles=plan.roles,
        time=plan.encoded.time,
        spectrum=plan.spectrum if isinstance(plan, BandPlan) else None,
        clusters=plan.encoded.clusters,
        captions=plan.encoded.captions,
        fixed_effects=plan.encoded.fixed_effects,
    )
    if isinstance(data, Table):
        amended = dict(_references_used(data, plan.encoded.rows))
        step_notes = tuple(amended.get(done.note, done.note) for done in data.done)
        notes = tuple(amended.get(note, note) for note in notes)
        return replace(summary, notes=notes, read_options=data.options, steps=data.steps, step_notes=step_notes)
    notes += (data.credit,) if data.credit else ()
    if data.alignment and (left_out := data.alignment.left_out):
        losses = RowLoss("that could not be aligned", len(left_out), rows), *summary.losses
        summary = replace(summary, rows=rows + len(left_out), losses=losses, not_aligned=left_out)
    return replace(
        summary, notes=notes, image_options=data.options, mean_image=data.mean_image(), image_size=data.original_size
    )


def _references_used(table: Table, rows: Indices) -> Iterator[tuple[str, str]]:
    """A step's note, and what holds in the end: later steps or gaps may have taken its reference level away."""
    for done in table.done:
        if isinstance(done.step, Reference) and (name := done.uses[0]) in table.kinds:
            codes, levels = level_codes(table, name)
            if len(used := codes[rows][codes[rows] >= 0]) and levels[used.min()] != done.step.level:
                yield done.note, reference_note(name, levels[used.min()], table.as_read.kinds.get(name) == "number")


def _lost_in_preparing(table: Table) -> Iterator[RowLoss]:
    for done in table.done:
        if isinstance(step := done.step, Stack):
            yield RowLoss("in stacking the repeated measures", 0, done.rows)
        elif isinstance(step, Keep):
            if failing := done.rows_before - done.rows - done.unknown:
                yield RowLoss(f"that did not meet the condition {step.condition}", failing, done.rows + done.unknown)
            if done.unknown:
                yield RowLoss(f"for which it is unknown whether {step.condition}", done.unknown, done.rows)

"""Who was analysed, as tables of text: their characteristics, and the rows at each stage."""

from collections.abc import Iterator
from itertools import groupby, takewhile
from math import floor, log10

import pandas as pd

from pmit_core.analysis.records.analysis import Analysis
from pmit_core.analysis.records.characteristics import FEWEST_SUMMARISED, Characteristic, Characteristics, Summary
from pmit_core.analysis.records.data import RowLoss
from pmit_core.phrases import counted
from pmit_core.report.effect_tables import INDENT, TextTable
from pmit_core.report.handling import response_views

_ROLES = {"response": "Response", "tested": "Tested", "control": "Controls"}
_FORMS = {"mean": "mean (SD)", "median": "median [IQR]", "levels": "n (%)", "many levels": "number of categories"}
_TOO_FEW = "–"


def participant_tables(analysis: Analysis) -> list[TextTable]:
    """The characteristics, which older saved files lack, and the rows at each stage."""
    return [table for table in (characteristics_table(analysis), stages_table(analysis)) if table]


def stages_table(analysis: Analysis) -> TextTable:
    views, unit = response_views(analysis), _unit(analysis)
    losses = {name: _losses(view) for name, view in views.items()}
    in_step = takewhile(lambda stages: len(set(stages)) == 1, zip(*losses.values(), strict=False))
    shared = [stages[0] for stages in in_step]
    rows = [(f"{unit.capitalize()}s read", "", f"{analysis.data.rows:,}"), *map(_stage, shared)]
    if all(len(own) == len(shared) for own in losses.values()):
        rows.append(("Analysed", "", f"{analysis.rows_used:,}"))
    else:
        for name, view in views.items():
            own = [*map(_stage, losses[name][len(shared) :]), ("Analysed", "", f"{view.rows_used:,}")]
            rows += [
                (f"For {analysis.caption(name).label}", "", ""),
                *((INDENT + stage, dropped, left) for stage, dropped, left in own),
            ]
    caption = f"Each {unit} is counted at the first stage that excludes it." if any(row[1] for row in rows) else ""
    if _was_imputed(analysis):
        caption += " Rows whose gaps were imputed are among those analysed."
    frame = pd.DataFrame(rows, columns=["Stage", "Excluded", "Remaining"])
    return TextTable(f"{unit.capitalize()}s at each stage", frame.loc[:, (frame != "").any()], caption.strip())


def _losses(view: Analysis) -> list[RowLoss]:
    if view.data.losses or view.rows_used == view.data.rows:
        return list(view.data.losses)
    return [RowLoss("that were dropped", view.data.rows - view.rows_used, view.rows_used)]


def _stage(loss: RowLoss) -> tuple[str, str, str]:
    if not loss.dropped:
        return "After stacking the repeated measures", "", f"{loss.left:,}"
    return f"Those {loss.reason}", f"{loss.dropped:,}", f"{loss.left:,}"


def characteristics_table(analysis: Analysis) -> TextTable | None:
    if not (found := analysis.data.characteristics):
        return None
    grouping = analysis.caption(found.grouped_by).label
    names = ["All", *(f"{grouping}: {group}" for group in found.groups)]
    headers = [f"{name} (n\u00a0=\u00a0{count:,})" for name, count in zip(names, found.rows, strict=True)]
    first_set = analysis.question.cluster_columns[:1] if found.clusters else ()
    rows = [[f"Clusters ({analysis.caption(name).label})", *(f"{n:,}" for n in found.clusters)] for name in first_set]
    # The headers already count the groups, so their own variable gets rows only to show its gaps.
    shown = [variable for variable in found.variables if variable.name != found.grouped_by or variable.missing]
    for role, variables in groupby(shown, lambda variable: variable.role):
        rows.append([_ROLES[role] + "s" * (role == "response" and bool(analysis.by_response))])
        rows += [
            row for variable in variables for row in _rows(variable, analysis.caption(variable.name).heading, found)
        ]
    rows += [["Not analysed, of those eligible"]] * bool(found.dropout)
    for response, counts in found.dropout.items():
        label = f"For {analysis.caption(response).label}" if analysis.by_response else "For a missing value"
        rows.append(
            [f"{label}, n/N (%)", *(f"{lost:,}/{total:,} ({100 * lost / total:.1f})" for lost, total in counts)]
        )
    columns = ["Variable", *headers, f"Missing (of\u00a0{found.eligible:,})", "Imputed"]
    frame = pd.DataFrame([row + [""] * (len(columns) - len(row)) for row in rows], columns=columns)
    if not _was_imputed(analysis):
        frame = frame.drop(columns=columns[-1 if _has_gaps(found) else -2 :])
    title = f"Characteristics of the {counted(found.rows[0], _unit(analysis))} analysed"
    by = f", by {grouping}" if found.groups else ""
    return TextTable(title + by, frame, " ".join(_notes(analysis, found, frame)))


def _has_gaps(found: Characteristics) -> bool:
    return any(variable.missing for variable in found.variables)


def _rows(variable: Characteristic, heading: str, found: Characteristics) -> Iterator[list[str]]:
    summaries, label = variable.summaries, f"{heading}, {_FORMS[variable.form]}"
    imputed = found.rows[0] - summaries[0].observed
    gaps = [f"{variable.missing:,}", "" if variable.role == "response" else f"{imputed:,}"]
    if variable.form != "levels":
        yield [label, *_numbers(variable), *gaps]
        return
    yield [label, *[""] * len(summaries), *gaps]
    for at, level in enumerate(variable.levels):
        shown = summaries[:1] if variable.name == found.grouped_by else summaries
        yield [INDENT + level, *(_count(summary, at) for summary in shown)]


def _count(summary: Summary, level: int) -> str:
    return f"{summary.counts[level]:,} ({100 * summary.figures[level]:.1f})" if summary.counts else _TOO_FEW


def _numbers(variable: Characteristic) -> list[str]:
    """All to the same decimals: those that give the overall spread two digits, or three from 10 to 100."""
    every = [summary.figures for summary in variable.summaries]
    if variable.form == "many levels":
        return [f"{count:,.0f}" for (count,) in every]
    if not (overall := every[0]):
        return [_TOO_FEW] * len(every)
    spread = overall[1] if variable.form == "mean" else overall[2] - overall[1]
    power = floor(log10(spread or max(abs(value) for figures in every for value in figures) or 1))
    decimals = 0 if power > 1 else max(1, 1 - power)
    if variable.form == "median" and not any(value % 1 for figures in every for value in figures):
        decimals = 0
    form = "{} ({})" if variable.form == "mean" else "{} [{} to {}]"
    comma = "," if any(abs(value) >= 10_000 for figures in every for value in figures) else ""  # A year gets none.
    return [
        form.format(*(_number(one, decimals, comma) for one in figures)) if figures else _TOO_FEW for figures in every
    ]


def _number(value: float, decimals: int, comma: str) -> str:
    if decimals > 8 or abs(value) >= 1e12:
        return f"{value:.4g}".replace("-", "−")
    return f"{value:z{comma}.{decimals}f}".replace("-", "−")


def _notes(analysis: Analysis, found: Characteristics, frame: pd.DataFrame) -> Iterator[str]:
    unit, forms = _unit(analysis), {variable.form for variable in found.variables}
    if len({view.rows_used for view in response_views(analysis).values()} | {found.rows[0]}) > 1:
        yield "These rows were analysed for at least one response. Each response is described where it is present."
    which = "that the preparation left" if found.eligible != analysis.data.rows else "that were read"
    before = f", including the {found.eligible - found.rows[0]:,} then excluded" * (found.eligible > found.rows[0])
    if _has_gaps(found):
        yield f"Missing values are counted among all {counted(found.eligible, unit)} {which}{before}."
    else:
        yield "None of these values was missing."
    if _was_imputed(analysis):
        yield "Summaries and percentages are of the observed values, without the imputed ones."
    if found.is_weighted:
        yield f"Counts are unweighted; all other figures are weighted by {analysis.question.weights}."
    if found.clusters or analysis.data.stacked_rows:
        yield f"Figures are over {unit}s, so a subject or cluster counts once for each of its {unit}s."
    if found.groups and sum(found.clusters[1:]) > sum(found.clusters[:1]):
        yield "A cluster can be in several groups."
    if analysis.question.event:
        yield "The time is that to the event or to censoring, so its median is not the median survival."
    if found.left_out:
        gaps = f", with {counted(found.missing_left_out, 'missing value')}" * bool(found.missing_left_out)
        yield f"For want of room, the table leaves out {counted(found.left_out, 'further variable')}{gaps}."
    if (frame == _TOO_FEW).any(axis=None):
        yield f"A dash stands for fewer than {FEWEST_SUMMARISED} values."
    if "mean" in forms:
        yield "SD, standard deviation."
    if "median" in forms:
        yield "IQR, interquartile range, from the lower quartile to the upper."


def _was_imputed(analysis: Analysis) -> bool:
    return any(view.data.imputation for view in response_views(analysis).values())


def _unit(analysis: Analysis) -> str:
    return "image" if analysis.question.is_of_images else "row"

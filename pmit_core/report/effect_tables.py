"""A hypothesis's effects as tables of text, the same in the app, the command and the report."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from math import floor, log10

import pandas as pd

from pmit_core.analysis.records.analysis import Analysis, Result
from pmit_core.analysis.records.contrasts import Contrast, Estimate, GroupResult, ModelRatio
from pmit_core.responses.base import About

Figures = Contrast | Estimate | ModelRatio
INDENT = "\u2003"
"""Starts a row that belongs to the one above."""
_FIGURES = re.compile(r"([-+−–<\d.,e()\[\]/ ]|to|points)+")


@dataclass(frozen=True)
class TextTable:
    title: str
    frame: pd.DataFrame
    caption: str = ""

    @property
    def rows(self) -> list[list[str]]:
        """A row with nothing but its first cell heads those below, and has no others here."""
        return [row if any(row[1:]) else row[:1] for row in self.frame.to_numpy().tolist()]

    @property
    def numeric(self) -> list[bool]:
        """Whether each column is mostly figures. The first names the rows."""
        cells = [[cell for cell in column if cell] for column in self.frame.to_numpy().T[1:]]
        return [False, *(sum(bool(_FIGURES.fullmatch(cell)) for cell in some) >= 0.75 * len(some) for some in cells)]


def effect_tables(analysis: Analysis, number: int) -> list[TextTable]:
    result, makers = analysis.results[number], (_differences, _model_ratios, _by_groups)
    return [table for make in makers if (table := make(analysis, result))]


def joint_effect_tables(analysis: Analysis, numbers: Sequence[int]) -> list[TextTable]:
    """Each kind of table once, with the rows of all these hypotheses."""
    kinds: dict[str, dict[int, TextTable]] = {}
    for make in (_differences, _model_ratios, _by_groups):
        for number in numbers:
            if table := make(analysis.focused(number), analysis.results[number]):
                title = "Differences in each response" if analysis.by_response and make is _differences else table.title
                kinds.setdefault(title, {})[number] = table
    joint = []
    for title, tables in kinds.items():
        frame = pd.concat([table.frame for table in tables.values()], ignore_index=True).fillna("")
        if analysis.by_response:
            responses = [
                analysis.caption(analysis.results[at].response).heading
                for at, table in tables.items()
                for _ in table.frame.index
            ]
            frame.insert(0, "Response", responses)
        joint.append(TextTable(title, frame, max((table.caption for table in tables.values()), key=len)))
    return joint


def _differences(analysis: Analysis, result: Result) -> TextTable | None:
    if not result.contrasts:
        return None
    about, has_controls = analysis.about, any(one.unadjusted for one in result.contrasts)
    columns: dict[str, Callable[[Contrast], str]] = {
        "Comparison": lambda one: comparison(one, analysis),
        "Unadjusted": lambda one: difference_text(one.unadjusted, about),
        "Adjusted" if has_controls else "Difference": lambda one: in_brief(one, about),
        "Adjusted, per unit" if has_controls else "Per unit": lambda one: difference_text(one.per_unit, about),
        "Risk ratio, unadjusted": lambda one: ratio_text(one.unadjusted_risk_ratio),
        "Risk ratio, adjusted" if has_controls else "Risk ratio": lambda one: ratio_text(one.risk_ratio),
    }
    frame = pd.DataFrame({name: list(map(cell, result.contrasts)) for name, cell in columns.items()})
    subject = about.measures[0].phrase if len(about.measures) == 1 else f"the {about.noun}"
    unit = ", in percentage points" if about.chances else f", in {about.unit}" * bool(about.unit and not about.span)
    caption = f"{level_text(analysis)} intervals are in brackets."
    if any(one.quartiles for one in result.contrasts):
        caption += " A number's upper quartile is compared with its lower."
    return TextTable(f"Differences in {subject}{unit}", frame.loc[:, (frame != "").any()], caption)


def _model_ratios(analysis: Analysis, result: Result) -> TextTable | None:
    """Or where the usual model reports no ratios, its coefficients."""
    about = analysis.about
    if result.model_ratios:
        heading, cells = about.ratio, {one: ratio_text(one) for one in result.model_ratios}
    elif result.model_coefficients and not about.is_matched:
        heading, cells = "Coefficient", {one: difference_text(one, about) for one in result.model_coefficients}
    else:
        return None
    rows = [(comparison(one, analysis), text) for one, text in cells.items()]
    assumption = " and proportional hazards" if analysis.question.event else ""
    if about.classical.startswith("Ordinal"):
        assumption = ", and one ratio for the odds of exceeding every level"
    caption = f"{level_text(analysis)} intervals are in brackets. The model assumes straight lines{assumption}."
    return TextTable(about.classical, pd.DataFrame(rows, columns=["Comparison", heading]), caption)


def _by_groups(analysis: Analysis, result: Result) -> TextTable | None:
    if not result.by:
        return None
    by = analysis.caption(str(analysis.question.by)).label
    rows = [
        (group.label, f"{group.rows:,}", *cells)
        for group in result.by.groups
        for cells in _group_cells(group, analysis)
    ]
    frame = pd.DataFrame(rows, columns=["Group", "Rows", "Comparison", "Difference", "Per unit"])
    caption = f"The difference is estimated in each group on its own. {level_text(analysis)} intervals are in brackets."
    if any(one.sparse for group in result.by.groups for one in group.contrasts):
        caption += " † The group has hardly any rows at one of the two values, so this difference is uncertain."
    return TextTable(f"Differences by {by}", frame.loc[:, (frame != "").any()], caption)


def _group_cells(group: GroupResult, analysis: Analysis) -> Iterator[tuple[str, str, str]]:
    about = analysis.about
    for one in group.contrasts:
        yield comparison(one, analysis), in_brief(one, about) + " †" * one.sparse, difference_text(one.per_unit, about)
    if group.reason or not group.contrasts:
        yield "", f"no estimate: {group.reason}" if group.reason else "no estimate", ""


def comparison(one: Contrast | ModelRatio, analysis: Analysis) -> str:
    variable = analysis.caption(one.variable)
    if not one.upper:
        return f"{variable.label}, per {variable.one_unit}"
    measure = analysis.about.measures[one.measure].label if isinstance(one, Contrast) else ""
    return f"{variable.heading}: {value_text(one.upper)} vs {value_text(one.lower)}" + f" ({measure})" * bool(measure)


def value_text(value: str) -> str:
    """A level stays as it is, but a negative number gets a true minus sign."""
    return f"−{value[1:]}" if re.fullmatch(r"-[\d.]+", value) else value


def in_brief(contrast: Contrast, about: About) -> str:
    return difference_text(contrast, about) if contrast.determined else "not determined"


def difference_text(figures: Figures | None, about: About) -> str:
    if figures is None:
        return ""
    estimate, low, high = signed(figures, about)
    return f"{estimate}{' points' if about.chances else ''} ({low} to {high})"


def ratio_text(figures: Figures | None) -> str:
    """With two decimals, or as many more as tell the limits apart."""
    if figures is None:
        return ""
    decimals = min(max(2, 1 - floor(log10(max(figures.high - figures.low, 1e-300)))), 8)
    estimate, low, high = (f"{value:,.{decimals}f}" for value in _three(figures))
    return f"{estimate} ({low} to {high})"


def signed(figures: Figures, about: About) -> list[str]:
    """The estimate and its limits, with the decimals that give half of the interval two digits. Zero has no sign."""
    scale = 100 if about.chances else 1
    margin = max(scale * (figures.high - figures.low) / 2, 1e-9 * scale * abs(figures.estimate), 1e-300)
    decimals = 1 - floor(log10(margin))
    form = f"+,.{max(decimals, 0)}f" if abs(decimals) < 13 else "+.6g"
    texts = [format(scale * value, form) for value in _three(figures)]
    return [text[1:] if not text.strip("+-0.") else text[0].replace("-", "−") + text[1:] for text in texts]


def _three(figures: Figures) -> Sequence[float]:
    return figures.estimate, figures.low, figures.high


def level_text(analysis: Analysis) -> str:
    return f"{100 * analysis.settings.confidence_level:g}%"

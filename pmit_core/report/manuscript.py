"""What the report says, in order, as blocks of plain text, tables and plots. The HTML and Word files both render it."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import pandas as pd

from pmit_core.analysis.records.analysis import Analysis
from pmit_core.notices import Notice
from pmit_core.phrases import counted, joined, listed
from pmit_core.report import answer, cautions, pvalue_tables, two_tests, wording
from pmit_core.report.effect_tables import TextTable, effect_tables, joint_effect_tables
from pmit_core.report.figures import Panel
from pmit_core.report.handling import response_views
from pmit_core.report.methods import (
    DETAILS,
    correction,
    long_lists,
    main_and_details,
    methods_paragraph,
    references,
    works_cited,
)
from pmit_core.report.panels import detail_panels, overview_panels, picture_panel
from pmit_core.report.participants import characteristics_table, stages_table
from pmit_core.report.script import python_script
from pmit_core.report.tables import by_evidence, settings_rows
from pmit_core.storage.run_list import Run

_FEW, _MOST_DISCUSSED = 10, 5
_MOST_WARNINGS_IN_FRONT = 8
_MOST_OF_A_SCREEN = 50
_TALLEST_PLOT = 900  # pixels; a printed page holds no more
_DIAGNOSTICS = {"pvalues", "enhancement", "patterns", "effect", "fit", "xi"}
_CUT_SHORT = re.compile(r" and [\d,]+ more$")


@dataclass(frozen=True)
class Heading:
    text: str
    level: int = 1
    """0 is the title."""
    starts_page: bool = False


@dataclass(frozen=True)
class Paragraph:
    text: str
    kind: Literal["body", "quiet", "warning", "reference", "code"] | cautions.Standing = "body"
    lead: str = ""
    """Opening words in bold."""


@dataclass(frozen=True)
class Exhibit:
    """A numbered table or figure."""

    content: TextTable | Panel
    series: str
    """What stands before the number, as "Table " or, in the appendix, "Figure A"."""
    number: int


Block = Heading | Paragraph | Exhibit
_Part = Heading | Paragraph | TextTable | Panel


def manuscript(analysis: Analysis, runs: Sequence[Run]) -> list[Block]:
    """The main text is what a journal would print. Whatever only a careful reader needs is in the appendix."""
    unlisted, (methods, details) = list(_unlisted_controls(analysis)), main_and_details(analysis)
    analysis = _without_cut_lists(analysis)
    count, clearest = len(analysis.results), by_evidence(analysis)
    numbers = list(range(count)) if count <= _FEW else clearest[: _MOST_OF_A_SCREEN if analysis.is_screen else None]
    discussed, leading = _discussed(analysis, numbers), analysis.leading
    panels = {number: detail_panels(analysis.focused(number), number) for number in {*discussed, leading}}
    warnings, notes = _notices(analysis, sorted(numbers))
    in_front = len(warnings) <= _MOST_WARNINGS_IN_FRONT
    further: list[_Part] = [pvalue_tables.of_several(analysis, numbers, with_all_pvalues=True)] if count > 1 else []
    further += [
        _of(analysis, at, one) for at in discussed if at != leading for one in panels[at] if one.key not in _DIAGNOSTICS
    ]
    cited = works_cited(" ".join(methods))
    main: list[_Part] = [
        Heading(_in_brief(analysis.sentence), 0),
        Paragraph(f"pMIT report on {analysis.data.name} · {analysis.finished[:10]}", "quiet"),
        *_summary(analysis, discussed),
        *(warnings if in_front else [_pointer_to_warnings(analysis)]),
        Heading("Methods"),
        *map(Paragraph, methods),
        *([Paragraph(caveat, "warning")] if (caveat := correction(analysis)) else []),
        *unlisted,
        Heading("Results"),
        *_data(analysis),
        *(_one_result(analysis) if count == 1 else _several_results(analysis, numbers, discussed)),
        *_overview(analysis),
        *(_of(analysis, leading, panel) for panel in panels[leading] if panel.key not in _DIAGNOSTICS),
        Heading("References"),
        *(Paragraph(reference, "reference") for reference in cited),
    ]
    appendix: list[_Part] = [
        Heading("Appendix", starts_page=True),
        *_section("Warnings", [] if in_front else warnings),
        *_section(DETAILS, list(map(Paragraph, details))),
        *(Paragraph(reference, "reference") for reference in references(analysis) if reference not in cited),
        *_about_the_data(analysis, notes),
        *_lists(analysis),
        *_section("Further results", further),
        *_diagnostics(analysis, panels[leading]),
        *_record(analysis, runs),
    ]
    return [*_numbered(main, ""), *_numbered(appendix, "A")]


def _section(title: str, parts: Sequence[_Part]) -> list[_Part]:
    """Of the appendix. With no parts it is left out."""
    return [Heading(title, 2), *parts] if parts else []


def _discussed(analysis: Analysis, numbers: list[int]) -> list[int]:
    """The hypotheses that get sentences of their own. Regions and bands would say much the same many times."""
    if analysis.question.regions:
        return [analysis.leading]
    if len(numbers) <= _MOST_DISCUSSED:
        return numbers
    in_full = [number for number in by_evidence(analysis) if not analysis.results[number].is_screened]
    return [number for number in in_full[:_MOST_DISCUSSED] if analysis.results[number].significant] or in_full[:1]


def _numbered(parts: Sequence[_Part], prefix: str) -> Iterator[Block]:
    counts: Counter[str] = Counter()
    for part in parts:
        if isinstance(part, TextTable | Panel):
            series = f"{'Figure' if isinstance(part, Panel) else 'Table'} {prefix}"
            counts[series] += 1
            yield Exhibit(part, series, counts[series])
        else:
            yield part


def _without_cut_lists(analysis: Analysis) -> Analysis:
    """Sentences say "the controls" in place of "a, b, c and 6 more". The methods name them all."""
    among_others = len(analysis.numbers) > 1 and not (analysis.question.regions or analysis.question.separately)
    given = "the other variables" if among_others else "the controls"
    wordings = [replace(one, given=given) if _CUT_SHORT.search(one.given) else one for one in analysis.wordings]
    return replace(analysis, wordings=tuple(wordings))


def _unlisted_controls(analysis: Analysis) -> Iterator[Paragraph]:
    """A paragraph that an older version saved stays as it was written, even where it cut a list short."""
    if analysis.data.roles or not re.search(r" and [\d,]+ more", methods_paragraph(analysis)):
        return
    if given := analysis.question.given:
        yield Paragraph(f"The controls that were chosen: {listed(given, len(given))}.")
    else:
        yield Paragraph("The version that saved this analysis did not keep the name of every variable.", "warning")


def _summary(analysis: Analysis, discussed: Sequence[int]) -> Iterator[_Part]:
    yield Heading("Summary")
    if len(analysis.results) == 1:
        yield Paragraph(wording.verdict(analysis, 0), cautions.standing(analysis.results[0]))
    else:
        yield Paragraph(wording.overall_verdict(analysis), cautions.overall_standing(analysis.results))
    found = [number for number in discussed if analysis.results[number].significant]
    for number in discussed if analysis.by_response else found or [analysis.leading]:
        view = analysis.focused(number)
        share = _share(view, number) if len(discussed) == 1 or len(found) == 1 else None
        if sentences := " ".join(filter(None, [*answer.headline(view, number), share])):
            yield Paragraph(sentences)


def _share(analysis: Analysis, number: int) -> str | None:
    """Without evidence, the verdict has already said how large it may be."""
    return wording.effect_meaning(analysis, number) if analysis.results[number].significant else None


def _notices(analysis: Analysis, numbers: Sequence[int]) -> tuple[list[Paragraph], list[Paragraph]]:
    """The warnings and the notes of these hypotheses, each once, with its own unless that is all of them."""
    found: dict[Notice, list[int]] = {}
    for number in numbers:
        for notice in dict.fromkeys(analysis.results[number].warnings):
            if not (notice.code == "rows_dropped" and analysis.focused(number).data.losses):  # they have a table
                found.setdefault(notice, []).append(number)

    def lead(notice: Notice) -> str:
        labels = [analysis.label(number) for number in found[notice]]
        which = listed(labels, len(labels)) if len(labels) <= _FEW else f"{len(labels):,} of the {len(numbers):,} tests"
        whose = f" ({which})" if len(labels) < len(numbers) else ""
        return f"{notice.topic.title}{whose}."

    warnings, notes = cautions.by_weight(found)
    return (
        [Paragraph(one.statement, "warning", f"Warning: {lead(one)}") for one in warnings],
        [Paragraph(one.statement, "quiet", lead(one)) for one in notes],
    )


def _pointer_to_warnings(analysis: Analysis) -> Paragraph:
    warnings, _ = cautions.by_weight(notice for result in analysis.results for notice in result.warnings)
    titles = "; ".join(dict.fromkeys(notice.topic.title for notice in warnings))
    return Paragraph(
        f"{titles}. The appendix has each in full, with the results that it is about.", "warning", "Warnings:"
    )


def _data(analysis: Analysis) -> Iterator[_Part]:
    data, views = analysis.data, response_views(analysis)
    unit = "image" if analysis.question.is_of_images else "row"
    stacked = f", stacked into {data.stacked_rows:,} rows" if data.stacked_rows else ""
    used = [f"{view.rows_used:,} for {analysis.caption(name).label}" for name, view in views.items()]
    analysed = joined(used, len(used)) if len(views) > 1 else f"{analysis.rows_used:,}"
    if analysis.rows_used == (data.stacked_rows or data.rows) and len({view.rows_used for view in views.values()}) == 1:
        analysed = "all of them"
    text = f"The data have {counted(data.rows, unit)}{stacked}, and we analysed {analysed}."
    if table := characteristics_table(analysis):
        yield from (Paragraph(f"{text} Table 1 describes them, and the tables after it give the results."), table)
    else:
        yield Paragraph(text)


def _about_the_data(analysis: Analysis, notices: Sequence[Paragraph]) -> list[_Part]:
    views, in_methods = response_views(analysis).values(), methods_paragraph(analysis)
    notes = dict.fromkeys(note for view in views for note in view.data.notes if note not in in_methods)
    parts: list[_Part] = [stages_table(analysis)] if any(view.rows_used != view.data.rows for view in views) else []
    parts += [Paragraph(" ".join(notes), "quiet", "Notes on the data.")] if notes else []
    return _section("The data", [*parts, *notices])


def _one_result(analysis: Analysis) -> Iterator[_Part]:
    """The summary has the verdict and the estimate, so this has what supports them."""
    yield pvalue_tables.of_one(analysis)
    yield from effect_tables(analysis, 0)
    if support := " ".join(filter(None, [two_tests.remark(analysis, 0), *answer.paragraphs(analysis, 0)])):
        yield Paragraph(support)


def _several_results(analysis: Analysis, numbers: Sequence[int], discussed: Sequence[int]) -> Iterator[_Part]:
    if analysis.is_screen:
        yield Paragraph(f"The tables have the {len(numbers):,} clearest of the {len(analysis.results):,} variables.")
    yield pvalue_tables.of_several(analysis, numbers)
    yield from joint_effect_tables(analysis, numbers)
    for number in discussed:
        if support := " ".join(answer.paragraphs(analysis.focused(number), number)):
            yield Paragraph(support, lead=f"{analysis.label(number)}.")


def _overview(analysis: Analysis) -> list[Panel]:
    """A picture, or a few rows of the table, already show the effect sizes side by side."""
    if analysis.question.regions:
        return [picture_panel(analysis)]
    panels = overview_panels(analysis) if len(analysis.results) > _MOST_DISCUSSED else []
    return [panel for panel in panels if (panel.figure.layout.height or 0) <= _TALLEST_PLOT]


def _of(analysis: Analysis, number: int, panel: Panel) -> Panel:
    return replace(panel, title=f"{panel.title}: {analysis.label(number)}") if len(analysis.results) > 1 else panel


def _lists(analysis: Analysis) -> Iterator[_Part]:
    if lists := long_lists(analysis):
        yield Heading("Variables", 2)
    for title, names in lists.items():
        yield Paragraph(listed(names, len(names)), "quiet", f"{title} ({len(names):,}).")


def _diagnostics(analysis: Analysis, panels: Sequence[Panel]) -> Iterator[_Part]:
    """Of the leading hypothesis."""
    yield Heading("Diagnostics", 2)
    if (result := analysis.results[analysis.leading]).effect.paper and not result.effect.cross_fitted:
        yield Paragraph(wording.papers_estimate(analysis, result))
    yield from (_of(analysis, analysis.leading, panel) for panel in panels if panel.key in _DIAGNOSTICS - {"effect"})


def _in_brief(question: str) -> str:
    """Counts in the place of lists that name only their first three. A run keeps nothing but this sentence."""
    if cut := re.fullmatch(r"(.* beyond ).* and ([\d,]+) more\?", question):
        question = f"{cut[1]}{3 + int(cut[2].replace(',', '')):,} controls?"
    return re.sub(r" \(.*? and [\d,]+ more\)(?=(, each on its own,)? tell us)", "", question)


def _record(analysis: Analysis, runs: Sequence[Run]) -> Iterator[_Part]:
    yield Heading("Runs and settings", 2)
    if runs:
        rows = [
            (run.when, _in_brief(run.question), run.settings, wording.pvalue_figure(run.smallest_pvalue))
            for run in runs
        ]
        frame = pd.DataFrame(rows, columns=["When (UTC)", "Question", "Settings", "Smallest p"])
        yield TextTable("Every run on this data set", frame, "The p-values in this report do not allow for other runs.")
    settings = [*settings_rows(analysis), ("finished", analysis.finished), ("fingerprint", analysis.data.fingerprint)]
    yield TextTable("Settings and versions", pd.DataFrame(settings, columns=["Setting", "Value"]))
    yield from (Heading("To reproduce", 2), Paragraph(python_script(analysis).rstrip(), "code"))

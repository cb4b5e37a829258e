"""What the report says, in order, as blocks of plain text, tables and plots. The HTML and Word files both render it."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import pandas as pd

from pmit_core.analysis.records.analysis import Analysis
from pmit_core.notices import Notice
from pmit_core.phrases import counted, listed
from pmit_core.report import answer, cautions, pvalue_tables, two_tests, wording
from pmit_core.report.effect_tables import TextTable, effect_tables, joint_effect_tables
from pmit_core.report.figures import Panel
from pmit_core.report.handling import response_views
from pmit_core.report.methods import correction, long_lists, methods_paragraph, references
from pmit_core.report.panels import detail_panels, overview_panels, picture_panel
from pmit_core.report.participants import participant_tables
from pmit_core.report.script import python_script
from pmit_core.report.tables import by_evidence, settings_rows
from pmit_core.storage.run_list import Run

_FEW, _MOST_DISCUSSED, _MOST_DIAGNOSED = 10, 20, 5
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
    unlisted = list(_unlisted_controls(analysis))
    analysis = _without_cut_lists(analysis)
    count, clearest = len(analysis.results), by_evidence(analysis)
    numbers = list(range(count)) if count <= _FEW else clearest[: _MOST_OF_A_SCREEN if analysis.is_screen else None]
    discussed = _discussed(analysis, numbers)
    panels = {number: detail_panels(analysis.focused(number), number) for number in discussed}
    diagnosed = [number for number in discussed if len(discussed) == 1 or number in clearest[:_MOST_DIAGNOSED]]
    warnings, notes = _notices(analysis, sorted(numbers))
    in_front = len(warnings) <= _MOST_WARNINGS_IN_FRONT
    main: list[_Part] = [
        Heading(_in_brief(analysis.sentence), 0),
        Paragraph(f"pMIT report on {analysis.data.name} · {analysis.finished[:10]}", "quiet"),
        *_summary(analysis),
        *(warnings if in_front else [_pointer_to_warnings(analysis)]),
        *_methods(analysis),
        *unlisted,
        Heading("Results"),
        *_data(analysis, notes),
        *(_one_result(analysis, panels[0]) if count == 1 else _several_results(analysis, numbers, panels)),
        Heading("References"),
        *(Paragraph(reference, "reference") for reference in references(analysis)),
    ]
    appendix: list[_Part] = [
        Heading("Appendix", starts_page=True),
        *([] if in_front else [Heading("Warnings", 2)]),
        *([] if in_front else warnings),
        *_lists(analysis),
        *_diagnostics(analysis, {number: panels[number] for number in diagnosed}),
        *_record(analysis, runs),
    ]
    return [*_numbered(main, ""), *_numbered(appendix, "A")]


def _discussed(analysis: Analysis, numbers: list[int]) -> list[int]:
    """The hypotheses that get a section. A map's windows overlap, so theirs would say the same many times."""
    if analysis.is_map:
        return [analysis.leading]
    if analysis.is_screen:
        return [number for number in numbers if not analysis.results[number].is_screened][:_MOST_DIAGNOSED]
    found = sum(result.significant for result in analysis.results)
    return numbers if len(numbers) <= _FEW else numbers[: min(max(found, _MOST_DIAGNOSED), _MOST_DISCUSSED)]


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
        yield Paragraph("This saved file does not name every variable. For the full list, run it again.", "warning")


def _summary(analysis: Analysis) -> Iterator[_Part]:
    yield Heading("Summary")
    if len(analysis.results) > 1:
        yield Paragraph(wording.overall_verdict(analysis), cautions.overall_standing(analysis.results))
        return
    yield Paragraph(wording.verdict(analysis, 0), cautions.standing(analysis.results[0]))
    if size := " ".join(filter(None, [answer.quotable(analysis, 0), _share(analysis, 0)])):
        yield Paragraph(size)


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
        whose = f" ({listed(labels, len(labels))})" if len(labels) < len(numbers) else ""
        return f"{notice.topic.title}{whose}."

    warnings, notes = cautions.by_weight(found)
    return (
        [Paragraph(one.message, "warning", f"Warning: {lead(one)}") for one in warnings],
        [Paragraph(one.message, "quiet", lead(one)) for one in notes],
    )


def _pointer_to_warnings(analysis: Analysis) -> Paragraph:
    warnings, _ = cautions.by_weight(notice for result in analysis.results for notice in result.warnings)
    titles = "; ".join(dict.fromkeys(notice.topic.title for notice in warnings))
    return Paragraph(
        f"{titles}. The appendix has each in full, with the results that it is about.", "warning", "Warnings:"
    )


def _methods(analysis: Analysis) -> Iterator[_Part]:
    yield from (Heading("Methods"), Paragraph(methods_paragraph(analysis)))
    if caveat := correction(analysis):
        yield Paragraph(caveat, "warning")


def _data(analysis: Analysis, notices: Sequence[Paragraph]) -> Iterator[_Part]:
    data, views = analysis.data, response_views(analysis)
    unit = "image" if analysis.question.is_of_images else "row"
    size = counted(data.rows, unit) + f" and {counted(data.columns, 'column')}" * (unit == "row")
    stacked = f", stacked into {data.stacked_rows:,} rows" if data.stacked_rows else ""
    used = ", ".join(f"{view.rows_used:,} {unit}s were used for {name}" for name, view in views.items())
    used = used if len(views) > 1 else f"{analysis.rows_used:,} {unit}s were used"
    yield Heading("Data", 2)
    yield Paragraph(f"The data, {data.name}, have {size}{stacked}. Of these, {used}.")
    yield from participant_tables(analysis)
    in_methods = methods_paragraph(analysis)
    if notes := dict.fromkeys(note for view in views.values() for note in view.data.notes if note not in in_methods):
        yield Paragraph(" ".join(notes), "quiet", "Notes on the data.")
    yield from notices


def _one_result(analysis: Analysis, panels: Sequence[Panel]) -> Iterator[_Part]:
    yield Heading("Tests and effects", 2)
    yield from _discussion(analysis, 0)
    yield pvalue_tables.of_one(analysis)
    yield from effect_tables(analysis, 0)
    yield from _overview(analysis)
    yield from (panel for panel in panels if panel.key not in _DIAGNOSTICS)


def _several_results(analysis: Analysis, numbers: Sequence[int], panels: dict[int, list[Panel]]) -> Iterator[_Part]:
    yield Heading("Tests and effects", 2)
    if len(panels) < len(numbers):
        which = "the leading one" if analysis.is_map else f"the {len(panels)} with the smallest p-values"
        some = "the clearest" if analysis.is_screen else "all"
        rest = " The app's Excel file lists every one." * analysis.is_screen
        yield Paragraph(
            f"The tables have {some} {len(numbers):,} hypotheses, and the text after them has {which}.{rest}"
        )
    yield pvalue_tables.of_several(analysis, numbers)
    yield from joint_effect_tables(analysis, numbers)
    yield from _overview(analysis)
    for number, own in panels.items():
        yield Heading(analysis.label(number), 2)
        yield from _discussion(analysis.focused(number), number)
        yield from (_of(analysis, number, panel) for panel in own if panel.key not in _DIAGNOSTICS)


def _overview(analysis: Analysis) -> list[Panel]:
    panels = [picture_panel(analysis)] if analysis.question.regions else []
    return panels + [one for one in overview_panels(analysis) if (one.figure.layout.height or 0) <= _TALLEST_PLOT]


def _discussion(analysis: Analysis, number: int) -> Iterator[Paragraph]:
    opening = wording.verdict(analysis, number), two_tests.remark(analysis, number), _share(analysis, number)
    yield Paragraph(" ".join(filter(None, opening)))
    yield from map(Paragraph, filter(None, [answer.quotable(analysis, number), *answer.paragraphs(analysis, number)]))


def _of(analysis: Analysis, number: int, panel: Panel) -> Panel:
    return replace(panel, title=f"{panel.title}: {analysis.label(number)}") if len(analysis.results) > 1 else panel


def _lists(analysis: Analysis) -> Iterator[_Part]:
    if lists := long_lists(analysis):
        yield Heading("Variables", 2)
    for title, names in lists.items():
        yield Paragraph(listed(names, len(names)), "quiet", f"{title} ({len(names):,}).")


def _diagnostics(analysis: Analysis, panels: dict[int, list[Panel]]) -> Iterator[_Part]:
    yield Heading("Diagnostics", 2)
    if len(panels) < len(analysis.results):
        yield Paragraph(f"These are for {len(panels)} of the {len(analysis.results):,} hypotheses. The app has all.")
    for number, own in panels.items():
        yield from (_of(analysis, number, panel) for panel in own if panel.key in _DIAGNOSTICS)


def _in_brief(question: str) -> str:
    """Counts in the place of lists that name only their first three. A run keeps nothing but this sentence."""
    if cut := re.fullmatch(r"(.* beyond ).* and ([\d,]+) more\?", question):
        question = f"{cut[1]}{3 + int(cut[2].replace(',', '')):,} controls?"
    return re.sub(r"(?<=\d) \(.*? and [\d,]+ more\)(?= tell us)", "", question)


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

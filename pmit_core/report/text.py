"""An analysis as the command prints it."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from operator import attrgetter

from pmit_core.analysis.records.analysis import Analysis
from pmit_core.notices import Notice
from pmit_core.report import answer, bands, cautions, two_tests, wording
from pmit_core.report.effect_tables import effect_tables
from pmit_core.report.tables import by_evidence, cell_text, overview_table

NoticeWording = Callable[[Notice], str]
_MOST_PRINTED = 25


def as_text(analysis: Analysis, word: NoticeWording = attrgetter("message")) -> str:
    lines = list(_about_the_data(analysis))
    if analysis.is_screen or (analysis.question.is_of_bands and analysis.is_map):
        return "\n".join([*lines, "", *_about_a_scan(analysis, word)])
    if analysis.question.is_of_bands:
        lines += ["", bands.MEANING]
    if analysis.by_response:
        lines += ["", wording.overall_verdict(analysis)]
    shared = cautions.shared_notices(analysis.results) if len(analysis.results) > 1 else []
    for number, result in enumerate(analysis.results):
        own = [notice for notice in result.warnings if notice not in shared]
        lines += ["", *filter(None, _about_a_result(analysis.focused(number), number)), *_cautions(own, word)]
    if shared:
        lines += ["", "For every result:", *_cautions(shared, word)]
    return "\n".join(lines)


def _about_the_data(analysis: Analysis) -> Iterator[str]:
    data, each = analysis.data, analysis.by_response
    rows = f"{data.stacked_rows:,} stacked" if data.stacked_rows else f"{data.rows:,}"
    used = [f"{own.rows_used:,} of {rows} rows used for {name}" for name, own in each.items()]
    yield f"{data.name}: {'; '.join(used) or f'{analysis.rows_used:,} of {rows} rows used'}."
    yield from dict.fromkeys(note for own in (data, *each.values()) for note in own.notes)


def _about_a_scan(analysis: Analysis, word: NoticeWording) -> Iterator[str]:
    """A line for each band, or for the clearest columns of a screen, and each of their warnings once."""
    numbers, meaning = by_evidence(analysis), bands.MEANING
    if analysis.is_screen:
        numbers, meaning = (
            numbers[:_MOST_PRINTED],
            f"These are the clearest {_MOST_PRINTED}. The JSON output has all of them.",
        )
    yield from (wording.overall_verdict(analysis), meaning, "")
    table = overview_table(analysis).head(len(numbers))
    formats = {name: partial(cell_text, name) for name in table.select_dtypes("float")}
    yield from (line.rstrip() for line in table.to_string(index=False, formatters=formats).splitlines())
    yield from _cautions(
        dict.fromkeys(notice for at in sorted(numbers) for notice in analysis.results[at].warnings), word
    )


def _about_a_result(analysis: Analysis, number: int) -> Iterator[str | None]:
    result = analysis.results[number]
    yield wording.verdict(analysis, number)
    yield from answer.headline(analysis, number)
    for table in effect_tables(analysis, number):
        yield from (f"{table.title}:", table.frame.to_string(index=False), table.caption)
    yield two_tests.in_a_line(analysis, number)
    yield two_tests.remark(analysis, number)
    yield wording.effect_meaning(analysis, number)
    yield from answer.paragraphs(analysis, number)
    for name, pvalue in result.second_opinions.items():
        yield f"Second opinion, {name}: {wording.pvalue_text(pvalue)}"


def _cautions(warnings: Iterable[Notice], word: NoticeWording) -> Iterator[str]:
    for weight, notices in zip(("Warning", "Note"), cautions.by_weight(warnings), strict=True):
        yield from (f"{weight}: {notice.topic.title}. {word(notice)}" for notice in notices)

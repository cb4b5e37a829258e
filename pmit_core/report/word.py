"""The report as a Word document."""

from collections.abc import Sequence

from pmit_core.analysis.records.analysis import Analysis
from pmit_core.report.manuscript import manuscript
from pmit_core.storage.run_list import Run


def word_report(analysis: Analysis, runs: Sequence[Run]) -> bytes:
    from pmit_core.report.printed.pages import as_docx  # python-docx and matplotlib are slow to load

    return as_docx(manuscript(analysis, runs))

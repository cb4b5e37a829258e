"""What a .pmit file of the current version holds: the records of `analysis.records`, as they were reported."""

from dataclasses import dataclass

from pmit_core.analysis.records.analysis import Analysis
from pmit_core.storage.run_list import Run

VERSION = 5


@dataclass(frozen=True)
class ReportedAnalysis(Analysis):
    methods: str = ""
    """The methods paragraph, as it was reported."""


@dataclass(frozen=True)
class File:
    analysis: ReportedAnalysis
    runs: tuple[Run, ...]
    files: tuple[tuple[str, bytes], ...] = ()
    """The name and content of each file of data, if the user chose to include them."""

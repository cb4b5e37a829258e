"""The .pmit file: an analysis as it was reported, with its list of runs and without the predictor columns."""

from collections.abc import Sequence
from dataclasses import dataclass

import msgspec

from pmit_core.analysis.finished import Analysis
from pmit_core.errors import InputError
from pmit_core.runtime.codec import DamagedData, decode, encode
from pmit_core.storage import schema, version1, version1_layout, version2
from pmit_core.storage.run_list import Run

_SIGNATURE = b"pMIT"


@dataclass(frozen=True)
class SavedAnalysis(Analysis):
    """A reopened analysis, with its methods paragraph as it was reported and the runs that it listed."""

    methods: str = ""
    runs: tuple[Run, ...] = ()


def pack(analysis: Analysis, methods: str, runs: Sequence[Run]) -> bytes:
    contents = {"analysis": vars(analysis) | {"methods": methods}, "runs": runs}
    file = msgspec.convert(contents, schema.File, from_attributes=True)
    return _SIGNATURE + schema.VERSION.to_bytes(2, "big") + encode(file)


def unpack(content: bytes) -> SavedAnalysis:
    if not content.startswith(_SIGNATURE):
        raise InputError("This is not a saved pMIT analysis. Choose a .pmit file from the Results page.")
    if (version := int.from_bytes(content[4:6], "big")) > schema.VERSION:
        raise InputError(f"This analysis was saved by a newer pMIT (format {version}). Update pMIT to open it.")
    try:
        file = _current(content[6:], version)
    except DamagedData as error:
        raise InputError(f"This saved analysis is damaged ({error}). Open another copy, or run it again.") from error
    return msgspec.convert(
        msgspec.structs.asdict(file.analysis) | {"runs": file.runs}, SavedAnalysis, from_attributes=True
    )


def _current(body: bytes, version: int) -> schema.File:
    if version == 1:
        return version1.migrate(decode(body, version1_layout.File))
    if version == 2:
        return version2.migrate(decode(body, dict))
    return decode(body, schema.File)

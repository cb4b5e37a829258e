"""The .pmit file: an analysis as it was reported, with its list of runs, but none of the predictor columns."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import msgspec

from pmit_core.analysis import Analysis
from pmit_core.errors import InputError
from pmit_core.history import Run
from pmit_core.report.wording import methods_paragraph
from pmit_core.runtime.codec import DamagedData, decode, encode
from pmit_core.storage import schema, version1, version1_layout

_SIGNATURE = b"pMIT"


@dataclass(frozen=True)
class Saved:
    analysis: Analysis
    runs: tuple[Run, ...]


def save(analysis: Analysis, runs: Sequence[Run]) -> bytes:
    saved = Saved(replace(analysis, methods=methods_paragraph(analysis)), tuple(runs))
    file = msgspec.convert(saved, schema.File, from_attributes=True)
    return _SIGNATURE + schema.VERSION.to_bytes(2, "big") + encode(file)


def reopen(content: bytes) -> Saved:
    if not content.startswith(_SIGNATURE):
        raise InputError("This is not a saved pMIT analysis. Choose a .pmit file from the Results page.")
    if (version := int.from_bytes(content[4:6], "big")) > schema.VERSION:
        raise InputError(f"This analysis was saved by a newer pMIT (format {version}). Update pMIT to open it.")
    try:
        file = decode(content[6:], version1_layout.File if version == 1 else schema.File)
    except DamagedData as error:
        raise InputError(f"This saved analysis is damaged ({error}). Open another copy, or run it again.") from error
    return msgspec.convert(version1.migrate(file) if version == 1 else file, Saved, from_attributes=True)

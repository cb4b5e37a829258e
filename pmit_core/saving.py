"""The .pmit file: an analysis with its predictions and its list of runs, but none of the predictor columns.

The field names of the stored dataclasses are the format. A new field needs a default; a rename or a removal needs
a new FORMAT_VERSION, a migration here and a fixture in tests/fixtures.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from pmit_core.analysis import Analysis
from pmit_core.errors import InputError
from pmit_core.history import Run
from pmit_core.runtime.codec import DamagedData, decode, encode

FORMAT_VERSION = 1
_SIGNATURE = b"pMIT"


@dataclass(frozen=True)
class Saved:
    analysis: Analysis
    runs: tuple[Run, ...]


def save(analysis: Analysis, runs: Sequence[Run]) -> bytes:
    return _SIGNATURE + FORMAT_VERSION.to_bytes(2, "big") + encode(Saved(analysis, tuple(runs)))


def reopen(content: bytes) -> Saved:
    if not content.startswith(_SIGNATURE):
        raise InputError("This is not a saved pMIT analysis. Choose a .pmit file from the Results page.")
    if (version := int.from_bytes(content[4:6], "big")) > FORMAT_VERSION:
        raise InputError(f"This analysis was saved by a newer pMIT (format {version}). Update pMIT to open it.")
    try:
        return decode(content[6:], Saved)
    except DamagedData as error:
        raise InputError(f"This saved analysis is damaged ({error}). Open another copy, or run it again.") from error

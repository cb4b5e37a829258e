"""The .pmit file: an analysis as it was reported, with its list of runs, and by choice its data."""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields

from pmit_core.analysis.records.analysis import Analysis
from pmit_core.analysis.records.pgmc import FEWEST_ROWS
from pmit_core.data.images import ImageSet, read_images
from pmit_core.data.tables import Table, read_table
from pmit_core.errors import InputError
from pmit_core.phrases import listed
from pmit_core.runtime.codec import DamagedData, encode
from pmit_core.storage import migrations
from pmit_core.storage.layout import VERSION, File, ReportedAnalysis
from pmit_core.storage.run_list import Run
from pmit_core.storage.without_rows import holds_rows, without_rows

_SIGNATURE = b"pMIT"


@dataclass(frozen=True)
class SavedAnalysis(ReportedAnalysis):
    """A reopened analysis, with its methods paragraph as it was reported and the runs that it listed."""

    runs: tuple[Run, ...] = ()
    files: tuple[tuple[str, bytes], ...] = field(default=(), repr=False)
    """The name and content of each file of data, if it was saved with them."""


def pack(
    analysis: Analysis,
    methods: str,
    runs: Sequence[Run],
    files: Sequence[tuple[str, bytes]] = (),
    beside_data: bool = False,
) -> bytes:
    """Survival curves stay exact only with the data: in `files`, or beside the file."""
    reduced = without_rows(analysis, keeps_curves=beside_data or bool(files))
    recorded = {one.name: getattr(reduced, one.name) for one in fields(Analysis)}
    file = File(ReportedAnalysis(**recorded, methods=methods), tuple(runs), tuple(files))
    return _SIGNATURE + VERSION.to_bytes(2, "big") + encode(file)


def check_belongs(files: Sequence[tuple[str, bytes]], analysis: Analysis) -> None:
    summary, (name, content) = analysis.data, files[0]
    if summary.image_options:
        data: Table | ImageSet = read_images(files, summary.image_options)
    else:
        data = read_table(content, summary.read_options, name=name)
    if not summary.describes(data):
        raise InputError(f"{name} does not hold the data that were analysed. Give the file that they were read from.")


def contents(analysis: Analysis, file_names: Sequence[str] = ()) -> str:
    """What `pack` puts in the file, for a user who may want to share it."""
    if file_names:
        return f"It holds all of {listed(file_names)}, with the rows and columns that were not used. Share it as data."
    if holds_rows(analysis):
        return (
            "An older version made this analysis, which holds each row's response and errors. A row's W can often be "
            "worked out from them, so share it as you would the data, or run it again."
        )
    parts = [
        "It holds no row's response, predictor or prediction: only results and summaries, the names of columns and "
        "levels, and any value or file name that a step, note or warning quotes."
    ]
    if analysis.question.is_of_images:
        parts.append("Of the images it holds only their mean.")
    if any(result.survival_curves for result in analysis.results):
        parts.append(f"Survival curves are kept only at times that lie {FEWEST_ROWS} or more events apart.")
    return " ".join(parts)


def unpack(content: bytes) -> SavedAnalysis:
    if not content.startswith(_SIGNATURE):
        raise InputError("This is not a saved pMIT analysis. Choose a .pmit file from the Results page.")
    if (version := int.from_bytes(content[4:6], "big")) > VERSION:
        raise InputError(f"This analysis was saved by a newer pMIT (format {version}). Update pMIT to open it.")
    try:
        file = migrations.read(content[6:], version)
    except DamagedData as error:
        raise InputError(f"This saved analysis is damaged ({error}). Open another copy, or run it again.") from error
    return SavedAnalysis(**vars(file.analysis), runs=file.runs, files=file.files)

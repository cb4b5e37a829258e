"""Uploads, examples and saved analyses. Other data becomes work of its own, and a corrected file continues this one."""

import hashlib
import io
import zipfile
from contextlib import suppress
from dataclasses import replace
from typing import Any

from pages.components.changes import accept, data_for, propose
from pages.components.drafts import draft_of
from pages.components.workspace import ARCHIVES, Proposal, Workspace
from pmit_core.analysis.planning.roles import matching
from pmit_core.analysis.records.data import DataSummary
from pmit_core.analysis.settings import Settings
from pmit_core.data.images import ImageOptions, ImageSet, drawn_face_regions, face_regions
from pmit_core.data.tables import EXTENSIONS, ReadOptions, Table
from pmit_core.errors import InputError, Remedy
from pmit_core.learners.catalogue import learners_for
from pmit_core.phrases import listed, quoted
from pmit_core.simulation.examples import EXAMPLES, load_example
from pmit_core.storage.saved import SavedAnalysis, unpack
from pmit_core.storage.shelf import Files
from pmit_core.storage.work import Columns, QuestionDraft, Work

BY_COLUMN = {
    "column_types": "the type",
    "missing_codes": "the missing-value codes",
    "blanks": "the rule for the empty cells",
    "carry": "the rule for the empty cells",
}
"""The reading options that name columns."""


def take_upload(workspace: Workspace, files: Files, images: bool = False) -> None:
    if not images and files[0][0].lower().endswith(".pmit"):
        take_saved(workspace, files[0][1])
        return
    latest = proposed(workspace)
    if images and latest.work.image_options and all(_is_sheet(name) for name, _ in files):
        files = (*(file for file in latest.files if not _is_sheet(file[0])), *files)  # labels for earlier images
    work = Work(_name_for(files), image_options=ImageOptions() if images or _holds_images(*files[0]) else None)
    if not _take_as_correction(workspace, work, files):
        settings = _chosen_ahead(workspace, for_images=bool(work.image_options))
        propose(workspace, Proposal(replace(work, settings=settings), files, is_other_data=True))


def take_example(workspace: Workspace, name: str) -> None:
    try:
        data = load_example(name)
    except InputError as error:
        workspace.refused = Proposal(Work(), is_other_data=True, error=error)
        return
    if workspace.analysis and not workspace.data and workspace.analysis.data.describes(data):
        accept(workspace, Proposal(replace(workspace.work, example=name, upload="", image_options=None)), data)
        return
    question, tested = QuestionDraft(EXAMPLES[name].response), EXAMPLES[name].tested
    if isinstance(data, ImageSet):
        regions = (drawn_face_regions if data.synthetic else face_regions)(data.original_size)
        question = replace(question, regions=regions, mirror=True)
    elif "*" in tested:
        question = replace(question, tested=Columns("pattern", pattern=tested))
    else:
        question = replace(question, tested=Columns("pick", tuple(matching(data.kinds, tested))))
    work = Work(example=name, question=question, settings=_chosen_ahead(workspace, isinstance(data, ImageSet)))
    accept(workspace, Proposal(work, is_other_data=True), data)


def take_saved(workspace: Workspace, content: bytes) -> None:
    """It joins the open work if it is of that data. Otherwise it is work of its own, with its data if it has any."""
    try:
        saved = unpack(content)
        if found := _read_as_analysed(workspace, saved.data):
            workspace = _show(workspace, saved, *found)
        else:
            work = _with_reading(Work(_name_for(saved.files) if saved.files else ""), saved.data)
            proposal = Proposal(work, saved.files, is_other_data=True)
            workspace = _show(workspace, saved, proposal, data_for(workspace, work, saved.files))
        workspace.view["opens_on_results"] = True
    except InputError as error:
        workspace.refused = Proposal(Work(), is_other_data=True, error=error)


def show_run(workspace: Workspace, saved: SavedAnalysis) -> None:
    """An earlier run of this work. One that was made before the file was corrected will show as out of date."""
    _show(workspace, saved, *(_read_as_analysed(workspace, saved.data) or _read(workspace, workspace.work)))


def proposed(workspace: Workspace) -> Proposal:
    """What the reading controls act on: a file that was refused, or else the one that is open."""
    refused = workspace.refused
    return refused if refused and refused.files else Proposal(workspace.work, workspace.files)


def reading_options(workspace: Workspace) -> ReadOptions | ImageOptions:
    work = proposed(workspace).work
    return work.image_options or work.table_options


def read_with(workspace: Workspace, changes: dict[str, Any]) -> None:
    """Set reading options, and read again."""
    proposal = proposed(workspace)
    if options := proposal.work.image_options:
        work = replace(proposal.work, image_options=replace(options, **changes))
    else:
        work = replace(proposal.work, table_options=replace(proposal.work.table_options, **changes))
    propose(workspace, replace(proposal, work=work))


def read_with_remedy(workspace: Workspace, remedy: Remedy) -> None:
    """Its rules for some columns join those that were already set for others."""
    options = reading_options(workspace)
    changes = remedy.reading.items()
    read_with(workspace, {name: getattr(options, name) | new if name in BY_COLUMN else new for name, new in changes})


def _take_as_correction(workspace: Workspace, upload: Work, files: Files) -> bool:
    """A file continues the open work if it is a new version of its file, or the data of its saved analysis."""
    work, saved = replace(workspace.work, upload=upload.upload), workspace.analysis
    has_same_name = files[0][0] in (workspace.name, *(name for name, _ in workspace.files[:1]))
    is_awaited = bool(saved and not workspace.data)
    if work.example or bool(work.image_options) != bool(upload.image_options) or not (has_same_name or is_awaited):
        return False
    try:
        work, data, dropped = _read_as_before(workspace, work, files)
    except InputError as error:
        if has_same_name:
            workspace.refused = Proposal(work, files, error=error)
        return has_same_name
    is_analysed = bool(saved and saved.data.fingerprint == data.fingerprint)
    if not (is_analysed or ((has_same_name or data.name == workspace.name) and _is_alike(workspace.data, data))):
        return False
    accept(workspace, Proposal(work, files), data)
    if dropped:
        workspace.message = f"These no longer apply to the new file: {listed(dropped, 12)}. {workspace.message}"
    return True


def _read_as_before(workspace: Workspace, work: Work, files: Files) -> tuple[Work, Table | ImageSet, list[str]]:
    """With those reading options that still apply. Also returns the others, in words."""

    def read(options: ReadOptions) -> Any:
        return data_for(workspace, replace(work, table_options=options), files)

    options, dropped = work.table_options, []
    try:
        return work, read(options), []
    except InputError:
        if work.image_options or options == ReadOptions():
            raise
    no_rules: dict[str, Any] = {option: {} for option in BY_COLUMN}
    try:
        columns = read(replace(options, **no_rules)).kinds
    except InputError:
        of_the_file = "sheet", "separator", "decimal", "encoding", "header_row"
        dropped = [f"the choice of the {name.replace('_', ' ')}" for name in of_the_file if getattr(options, name)]
        detected: dict[str, Any] = dict.fromkeys(of_the_file)
        options = replace(options, **detected)
        columns = read(replace(options, **no_rules)).kinds
    left: dict[str, Any] = {}
    for option, words in BY_COLUMN.items():
        rules = getattr(options, option)
        gone = [name for name, rule in rules.items() if not {name, rule if option == "carry" else ""} <= {*columns, ""}]
        dropped += [f"{words} of {quoted(name)}" for name in gone]
        left[option] = {name: rule for name, rule in rules.items() if name not in gone}
    options = replace(options, **left)
    return replace(work, table_options=options), read(options), dropped


def _is_alike(old: Table | ImageSet | None, new: Table | ImageSet) -> bool:
    """Many files are called data.csv. Another version of one shares at least half of its columns, or of its images."""
    if old is None:
        return True
    first, second = (set(one.as_read.kinds if isinstance(one, Table) else one.files) for one in (old, new))
    return 2 * len(first & second) >= min(len(first), len(second))


def _chosen_ahead(workspace: Workspace, for_images: bool) -> Settings:
    """Settings that were chosen before there was any data are meant for the first that comes."""
    settings = workspace.work.settings
    return settings if not workspace.name and settings.learner in learners_for(for_images) else Settings()


def _read(workspace: Workspace, work: Work) -> tuple[Proposal, Table | ImageSet | None]:
    return Proposal(work, workspace.files), data_for(workspace, work, workspace.files)


def _read_as_analysed(workspace: Workspace, saved: DataSummary) -> tuple[Proposal, Table | ImageSet | None] | None:
    """The open data, if it is that of the analysis, perhaps once it is read as it was then."""
    if workspace.data and saved.describes(workspace.data):
        return _read(workspace, workspace.work)
    if workspace.files and saved.name == workspace.name:
        with suppress(InputError):
            proposal, data = _read(workspace, _with_reading(workspace.work, saved))
            return (proposal, data) if data and saved.describes(data) else None
    return None


def _with_reading(work: Work, saved: DataSummary) -> Work:
    return replace(work, table_options=saved.read_options or ReadOptions(), image_options=saved.image_options)


def _show(workspace: Workspace, saved: SavedAnalysis, proposal: Proposal, data: Table | ImageSet | None) -> Workspace:
    """With the steps, the question and the settings that made it. Returns the workspace that has it."""
    settings = saved.settings
    if saved.versions["pMIT"] == "0.1.0" and (settings.protocol, settings.combine) == ("calibrated", "cauchy"):
        settings = replace(settings, combine=Settings().combine)  # that was its default, and a new run should get ours
    question = draft_of(saved.question, saved.data.image_size)
    work = replace(proposal.work, steps=saved.data.steps, question=question, settings=settings)
    workspace = accept(workspace, replace(proposal, work=work), data)
    workspace.analysis, workspace.name = replace(saved, files=()), workspace.name or saved.data.name
    workspace.runs += saved.runs
    workspace.view.pop("detail", None)
    return workspace


def _name_for(files: Files) -> str:
    """The same for the same files, so that they are kept once."""
    digests = [(name, hashlib.sha256(content).hexdigest()) for name, content in files]
    return f"upload-{hashlib.sha256(ascii(digests).encode()).hexdigest()[:16]}.zip"


def _is_sheet(name: str) -> bool:
    return name.lower().rpartition(".")[2] in EXTENSIONS and not name.lower().endswith(ARCHIVES)


def _holds_images(name: str, content: bytes) -> bool:
    """For an archive that was dropped where tables go."""
    try:
        entries = zipfile.ZipFile(io.BytesIO(content)).namelist() if name.lower().endswith(ARCHIVES) else []
    except (zipfile.BadZipFile, ValueError, NotImplementedError):
        return False
    return any(entry.lower().endswith((".npy", ".jpg", ".jpeg", ".png", ".tif", ".tiff", ".webp")) for entry in entries)

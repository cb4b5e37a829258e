"""Uploads, examples and saved analyses into the workspace. An upload is kept as bytes, to be read again."""

import gc
import io
import threading
import zipfile
from dataclasses import fields, replace
from typing import Any

from pages.components import choices, steps
from pages.components.workspace import ARCHIVES, Workspace
from pmit_core.analysis.evidence.hypothesis import examine
from pmit_core.analysis.planning.roles import matching
from pmit_core.analysis.records.data import DataSummary
from pmit_core.data.images import ImageOptions, ImageSet, drawn_face_regions, face_regions, read_images
from pmit_core.data.tables import EXTENSIONS, ReadOptions, Table, read_table
from pmit_core.errors import InputError, Remedy
from pmit_core.runtime.processes import warm_up
from pmit_core.simulation.examples import EXAMPLES, load_example
from pmit_core.storage.saved import SavedAnalysis, unpack


def take_upload(workspace: Workspace, files: list[tuple[str, bytes]], images: bool) -> None:
    if not images and files[0][0].lower().endswith(".pmit"):
        take_saved(workspace, files[0][1])
        return
    if images and workspace.files_are_images and all(_is_sheet(name) for name, _ in files):
        files = [*(file for file in workspace.files if not _is_sheet(file[0])), *files]  # labels for earlier images
    workspace.files, workspace.files_are_images = files, images or _holds_images(*files[0])
    workspace.example = ""
    workspace.forget("read.")
    steps.start_afresh(workspace, files[0][0])
    read_again(workspace)
    _read_like_analysis(workspace)
    _resume_steps(workspace)


def read_with(workspace: Workspace, changes: dict[str, Any]) -> None:
    """Set reading options, and read again."""
    workspace.choices |= {f"read.{option}": value for option, value in changes.items()}
    read_again(workspace)


def read_with_remedy(workspace: Workspace, remedy: Remedy) -> None:
    """Its rules for some columns join those that were already set for others."""
    changes = dict(remedy.reading)
    for option, rules in remedy.reading.items():
        if isinstance(rules, dict):
            changes[option] = dict(workspace.choices.get(f"read.{option}") or ()) | rules
    read_with(workspace, changes)


def read_again(workspace: Workspace) -> None:
    """Read the kept upload with the reading choices as they are now."""
    kind = ImageOptions if workspace.files_are_images else ReadOptions
    chosen = {field.name: workspace.choices.get(f"read.{field.name}") for field in fields(kind)}
    options = {name: value for name, value in chosen.items() if value is not None}
    if isinstance(names := options.get("label_names"), str):
        options["label_names"] = tuple(filter(str.strip, names.split(",")))
    try:
        if workspace.files_are_images:
            _use(workspace, read_images(workspace.files, ImageOptions(**options)))
        else:
            _use(workspace, read_table(workspace.files[0][1], ReadOptions(**options), name=workspace.files[0][0]))
    except InputError as error:
        workspace.data, workspace.data_error = None, error


def take_example(workspace: Workspace, name: str) -> None:
    try:
        data = load_example(name)
    except InputError as error:
        workspace.data_error = error
        return
    example, workspace.files, workspace.example = EXAMPLES[name], [], name
    workspace.forget("prepare.")
    steps.start_afresh(workspace, name)
    _use(workspace, data)
    _resume_steps(workspace)
    workspace.forget("read.")
    workspace.forget("question.")
    workspace.choices["question.response"] = example.response
    if isinstance(data, ImageSet):
        regions = (drawn_face_regions if data.synthetic else face_regions)(data.original_size)
        workspace.choices |= {"question.regions": regions, "question.mirror": True}
    elif "*" in example.tested:
        workspace.choices |= {"question.w.how": "pattern", "question.w.pattern": example.tested}
    else:
        workspace.choices["question.w.columns"] = matching(data.kinds, example.tested)


def take_saved(workspace: Workspace, content: bytes) -> None:
    try:
        show_saved(workspace, unpack(content))
        workspace.choices["just_reopened"] = True
    except InputError as error:
        workspace.data_error = error


def show_saved(workspace: Workspace, saved: SavedAnalysis) -> None:
    """With its choices and steps, and its data if it has them."""
    workspace.analysis, workspace.data_error, workspace.loss = replace(saved, files=()), None, ""
    workspace.forget("detail")
    workspace.runs.setdefault(saved.data.fingerprint, []).extend(saved.runs)
    if saved.files:
        workspace.files, workspace.files_are_images = list(saved.files), saved.data.image_options is not None
        workspace.example = ""
        steps.start_afresh(workspace, saved.files[0][0])
        _choose_reading(workspace, saved.data)
        read_again(workspace)
    else:
        _read_like_analysis(workspace)
    _resume_steps(workspace)
    choices.adopt(workspace, saved)


def load_again(workspace: Workspace) -> None:
    """The workspace's files or its example, with the choices and steps that it has."""
    if workspace.files:
        read_again(workspace)
    elif workspace.example:
        try:
            _use(workspace, load_example(workspace.example))
        except InputError as error:
            workspace.data_error = error


def _read_like_analysis(workspace: Workspace) -> None:
    """The file of an analysis on show may need the reading choices that were made for it then."""
    saved = workspace.analysis and workspace.analysis.data
    if saved and workspace.files and saved.name == workspace.data_name and not _matches_analysis(workspace):
        before = dict(workspace.choices)
        _choose_reading(workspace, saved)
        read_again(workspace)
        if not _matches_analysis(workspace):
            workspace.choices = before
            read_again(workspace)


def _choose_reading(workspace: Workspace, saved: DataSummary) -> None:
    options = saved.image_options if workspace.files_are_images else saved.read_options
    workspace.forget("read.")
    workspace.choices |= {f"read.{name}": value for name, value in (vars(options) if options else {}).items()}


def _resume_steps(workspace: Workspace) -> None:
    """A reopened analysis gives its steps to its own file, or to a later version under the same name."""
    saved, data = workspace.analysis, workspace.data
    if isinstance(saved, SavedAnalysis) and isinstance(data, Table):
        is_same = saved.data.fingerprint == data.fingerprint
        if is_same or (saved.data.name == data.name and not workspace.steps):
            clusters = workspace.choices.get("question.clusters")  # the saved question has said
            steps.set_steps(workspace, saved.data.steps)
            workspace.choices["question.clusters"] = clusters


def _is_sheet(name: str) -> bool:
    return name.lower().rpartition(".")[2] in EXTENSIONS and not name.lower().endswith(ARCHIVES)


def _holds_images(name: str, content: bytes) -> bool:
    """For an archive that was dropped where tables go."""
    try:
        entries = zipfile.ZipFile(io.BytesIO(content)).namelist() if name.lower().endswith(ARCHIVES) else []
    except (zipfile.BadZipFile, ValueError, NotImplementedError):
        return False
    return any(entry.lower().endswith((".npy", ".jpg", ".jpeg", ".png", ".tif", ".tiff", ".webp")) for entry in entries)


def _matches_analysis(workspace: Workspace) -> bool:
    return bool(workspace.data and workspace.analysis and workspace.analysis.data.describes(workspace.data))


def _use(workspace: Workspace, data: Table | ImageSet) -> None:
    workspace.data, workspace.data_error, workspace.plan, workspace.loss = data, None, None, ""
    workspace.forget_failure()
    steps.apply_steps(workspace)
    gc.collect()  # cycles may hold earlier data, and config.toml stops Streamlit collecting after each page
    threading.Thread(target=warm_up, args=(choices.workers(workspace), examine.__module__), daemon=True).start()

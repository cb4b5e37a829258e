"""A workspace to the disk and back, and the results of its earlier runs."""

from contextlib import suppress
from dataclasses import asdict
from datetime import date
from typing import Any

import msgspec

from pages.components import loading
from pages.components.workspace import Kept, Workspace
from pmit_core.analysis.records.analysis import Analysis
from pmit_core.data.images import Region
from pmit_core.data.tables.steps import Step
from pmit_core.errors import InputError
from pmit_core.report.methods import methods_paragraph
from pmit_core.storage import run_list
from pmit_core.storage.files import read_file
from pmit_core.storage.run_list import Run
from pmit_core.storage.saved import pack, unpack
from pmit_core.storage.work import State

_KEPT_CHOICES = "read.", "prepare.", "question.", "method.", "detail"
"""Their keys are part of the stored format: a widget that is renamed needs its old key read too."""


def note_run(workspace: Workspace, analysis: Analysis) -> list[Run]:
    """List the run and keep its result. Returns all runs on its data."""
    data, run = analysis.data, run_list.as_run(analysis)
    runs = workspace.runs[data.fingerprint] = run_list.record(analysis, workspace.runs.get(data.fingerprint, ()))
    key, results = run.key(data.fingerprint), workspace.results.setdefault(data.name, {})
    if key not in results:
        results[key] = pack(analysis, methods_paragraph(analysis), runs, beside_data=True)
    workspace.latest_run = key, run.question
    keep(workspace)
    return runs


def reopenable(workspace: Workspace) -> set[str]:
    """The keys of the runs whose results are at hand."""
    return {key for results in workspace.results.values() for key in results} | set(
        workspace.shelf.results() if workspace.shelf else ()
    )


def reopen(workspace: Workspace, key: str) -> None:
    content = next((results[key] for results in workspace.results.values() if key in results), None)
    if content is None and workspace.shelf and (path := workspace.shelf.results().get(key)):
        content = read_file(path)
    if content is None:
        raise InputError("That run's result has been deleted. Run it again.")
    loading.show_saved(workspace, unpack(content))


def keep(workspace: Workspace) -> None:
    """Write what has changed. It may be called from a job's thread."""
    with workspace.writing:
        try:
            _write(workspace)
            workspace.keeping_error = ""
        except OSError as error:
            assert workspace.shelf
            workspace.keeping_error = (
                f"Your latest work could not be kept in {workspace.shelf.folder}: {error.strerror}. Make room there, "
                "or save the analysis on the Results page."
            )


def resume(workspace: Workspace) -> None:
    with workspace.writing:
        if (kept := workspace.kept) and kept.is_waiting:
            try:
                _read(workspace, kept)
            except InputError as error:
                workspace.kept, workspace.loss = None, str(error)
            kept.is_waiting = False


def _write(workspace: Workspace) -> None:
    shelf, kept, name = workspace.shelf, workspace.kept, workspace.data_name
    if not shelf or not name or (kept and kept.is_waiting):
        return
    if kept and _has_moved_on(workspace, kept):
        if workspace.data_error:  # a file that cannot be read is no new piece of work
            return
        _leave(kept)
        kept = workspace.kept = None
    was_deleted = kept and kept.state and not kept.work.exists()
    if not shelf.is_on or was_deleted or (not kept and workspace.data_error):
        return
    kept = workspace.kept = kept or Kept(shelf.new())
    files, upload = workspace.files, kept.state.upload if kept.state else ""
    if files is not kept.files:
        upload = kept.work.write_files(files) if files else ""
    results = dict(workspace.results.get(name, {}))
    for key, content in results.items():
        kept.work.add_result(key, content)
    shown = workspace.latest_run
    if shown[0] not in results:
        shown = (kept.state.result, kept.state.question) if kept.state else ("", "")
    choices = {key: _tagged(value) for key, value in dict(workspace.choices).items() if key.startswith(_KEPT_CHOICES)}
    steps = msgspec.to_builtins(list(workspace.steps))
    state = State(name, workspace.token, upload, workspace.files_are_images, workspace.example, steps, choices, *shown)
    if state != kept.state:
        kept.work.write_state(state)
    kept.state, kept.files = state, files


def _has_moved_on(workspace: Workspace, kept: Kept) -> bool:
    """To other data. A corrected file replaces its earlier version only if no result rests on that."""
    if kept.state is None:
        return False
    if kept.state.name != workspace.data_name:
        return True
    if workspace.files is kept.files:
        return False
    return not kept.work.exists() or bool(kept.files and kept.state.result and workspace.files != kept.files)


def _leave(kept: Kept) -> None:
    """An example that was only looked at would clutter the list."""
    if kept.state and kept.state.example and not kept.state.steps and not kept.state.result:
        with suppress(InputError):
            kept.work.delete()


def _read(workspace: Workspace, kept: Kept) -> None:
    state = kept.state = kept.work.state()
    results = workspace.results[state.name] = kept.work.results()
    workspace.files = kept.files = kept.work.files(state.upload) if state.upload else []
    workspace.files_are_images, workspace.example = state.are_images, state.example
    workspace.steps = msgspec.convert(state.steps, tuple[Step, ...])
    workspace.choices |= _untagged({"dict": state.choices})
    loading.load_again(workspace)
    if state.result in results and workspace.analysis is None:
        saved = workspace.analysis = unpack(results[state.result])
        workspace.runs[saved.data.fingerprint] = list(saved.runs)


def _tagged(value: Any) -> Any:
    """For JSON, which has no tuples, dates or regions."""
    if isinstance(value, Region):
        return {"region": asdict(value)}
    if isinstance(value, date):
        return {"date": value.isoformat()}
    if isinstance(value, dict):
        return {"dict": {key: _tagged(part) for key, part in value.items()}}
    if isinstance(value, tuple):
        return {"tuple": [_tagged(part) for part in value]}
    if isinstance(value, list):
        return [_tagged(part) for part in value]
    return value.item() if hasattr(value, "item") else value  # NumPy's numbers


def _untagged(stored: Any) -> Any:
    match stored:
        case {"region": fields}:
            return Region(**fields)
        case {"date": text}:
            return date.fromisoformat(text)
        case {"dict": parts}:
            return {key: _untagged(part) for key, part in parts.items()}
        case {"tuple": parts}:
            return tuple(map(_untagged, parts))
        case list():
            return [_untagged(part) for part in stored]
    return stored

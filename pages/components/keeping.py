"""A workspace to the disk and back, the results of its earlier runs, and deleting all of that."""

from contextlib import suppress

from pages.components import changes, loading
from pages.components.workspace import Workspace, close, open_workspaces
from pmit_core.analysis.records.analysis import Analysis
from pmit_core.errors import InputError
from pmit_core.report.methods import methods_paragraph
from pmit_core.runtime.cache import Cache, cache_folder
from pmit_core.storage import run_list
from pmit_core.storage.files import read_file
from pmit_core.storage.run_list import Run
from pmit_core.storage.saved import pack, unpack
from pmit_core.storage.shelf import Shelf, WorkFolder
from pmit_core.storage.work import KeptWork


def note_run(workspace: Workspace, analysis: Analysis) -> list[Run]:
    """List the run and keep its result. Returns all runs on the data, however it was read or aligned."""
    fingerprint, run = analysis.data.fingerprint, run_list.as_run(analysis)
    workspace.fingerprints = tuple(dict.fromkeys([*workspace.fingerprints, fingerprint]))
    known = [*workspace.runs, *(one for each in workspace.fingerprints for one in run_list.stored_runs(each))]
    runs = run_list.record(analysis, known) if workspace.is_keeping else run_list.merged(known, analysis)
    if (key := run.key(fingerprint)) not in workspace.results:
        workspace.results[key] = pack(analysis, methods_paragraph(analysis), runs, beside_data=True)
    workspace.runs, workspace.latest_run = tuple(runs), (key, run.question)
    keep(workspace)
    return runs


def result_keys(workspace: Workspace) -> dict[Run, str]:
    """The runs whose results are at hand, in this piece of work or in another on the same data."""
    at_hand = {*workspace.results, *(workspace.shelf.results() if workspace.shelf else ())}
    keys = ((run, run.key(fingerprint)) for run in workspace.runs for fingerprint in workspace.fingerprints)
    return {run: key for run, key in keys if key in at_hand}


def reopen(workspace: Workspace, key: str) -> None:
    content = workspace.results.get(key)
    if content is None and workspace.shelf and (path := workspace.shelf.results().get(key)):
        content = read_file(path)
    if content is None:
        raise InputError("That run's result has been deleted. Run it again.")
    loading.show_run(workspace, unpack(content))


def keep(workspace: Workspace) -> None:
    """Write what has changed. It may be called from a job's thread."""
    with workspace.writing:
        if not (workspace.shelf and workspace.name and workspace.is_keeping) or workspace.is_on_disk_only:
            return
        try:
            _write(workspace, workspace.shelf)
            workspace.keeping_error = ""
        except OSError as error:
            workspace.keeping_error = (
                f"Your latest work could not be kept in {workspace.shelf.folder}: {error.strerror}. Make room there, "
                "or save the analysis on the Results page."
            )


def resume(workspace: Workspace) -> None:
    """Read back work that is on the disk only. What is damaged there is left alone."""
    assert workspace.folder
    try:
        kept, results = workspace.folder.read(), workspace.folder.results()
        files = workspace.folder.upload(kept.work.upload) if kept.work.upload else ()
        if kept.result in results and workspace.analysis is None:
            saved = workspace.analysis = unpack(results[kept.result])
            workspace.runs = kept.runs or saved.runs
    except InputError as error:
        workspace.folder, workspace.written, workspace.message = None, None, str(error)
    else:
        workspace.name, workspace.work, workspace.earlier = kept.name, kept.work, kept.earlier
        workspace.uploads, workspace.results, workspace.fingerprints = (
            {kept.work.upload: files},
            results,
            kept.fingerprints,
        )
        workspace.latest_run, workspace.written = (kept.result, kept.question), kept
        changes.restore(workspace, kept.work)
    workspace.is_on_disk_only = False


def leave(workspace: Workspace) -> None:
    """Once its window has gone on to other work. An example that was only looked at would clutter the list."""
    if workspace.folder and workspace.work.example and not (workspace.earlier or workspace.results or workspace.jobs):
        with suppress(InputError):
            workspace.folder.delete()
        close(workspace)


def turn(shelf: Shelf, on: bool) -> None:
    shelf.turn(on)
    for workspace in open_workspaces() if not on else ():
        for job in list(workspace.jobs.values()):
            job.runner.cache = Cache(None)


def delete(shelf: Shelf, folder: WorkFolder | None) -> None:
    """One piece of work, or with None all. Its workspace closes, and its lists of runs and the cached fits go too."""
    for workspace in open_workspaces():
        if workspace.folder and folder in (None, workspace.folder):
            close(workspace)
    try:
        run_list.forget(_fingerprints(folder) if folder else None)
    except OSError as error:
        raise InputError(f"Could not delete {error.filename}: {error.strerror}. Delete it by hand.") from error
    Cache(cache_folder()).clear()  # all of them, since a fit's name does not tell whose it is
    if folder:
        folder.delete()
    else:
        shelf.empty()


def _write(workspace: Workspace, shelf: Shelf) -> None:
    folder = workspace.folder = workspace.folder or shelf.new()
    for name, files in list(workspace.uploads.items()):
        if files:
            folder.add_upload(name, files)
    workspace.uploads = {workspace.work.upload: workspace.files}  # Undo reads earlier ones back
    result, question = workspace.latest_run
    for key, content in list(workspace.results.items()):
        folder.add_result(key, content)
    parts = workspace.work, workspace.earlier, workspace.runs, workspace.fingerprints
    if (kept := KeptWork(workspace.name, workspace.token, result, question, *parts)) != workspace.written:
        folder.write(kept)
        workspace.written = kept


def _fingerprints(folder: WorkFolder) -> set[str]:
    """Work of format 1, or with a damaged state, has them only in its results."""
    found: set[str] = set()
    with suppress(InputError):
        found.update(folder.read().fingerprints)
    with suppress(InputError):
        for content in folder.results().values():
            with suppress(InputError):
                found.add(unpack(content).data.fingerprint)
    return found

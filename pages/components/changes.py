"""The one way in which work changes: a new value replaces the old only if its data can be read."""

import gc
import threading
from dataclasses import fields, replace

from pages.components.drafts import fitted_to
from pages.components.workspace import Proposal, Workspace
from pmit_core.analysis.evidence.hypothesis import examine
from pmit_core.data.images import ImageSet, read_images
from pmit_core.data.preparing.recipe import apply_as_far_as_possible
from pmit_core.data.tables import Table, read_table
from pmit_core.errors import InputError
from pmit_core.phrases import listed_in_quotes
from pmit_core.runtime.processes import warm_up
from pmit_core.runtime.runner import core_count
from pmit_core.simulation.examples import load_example
from pmit_core.storage.shelf import Files
from pmit_core.storage.work import Work

_MOST_UNDONE = 200
_PARTS = {
    "upload": "the new version of the file",
    "table_options": "the change to how the file is read",
    "image_options": "the change to how the images are read",
    "steps": "the change to the steps",
    "question": "the change to the question",
    "settings": "the change to the method",
}


def change(workspace: Workspace, work: Work) -> None:
    if workspace.is_on_disk_only:  # the server let go of the data while the page stood open
        restore(workspace, workspace.work)
    if work != workspace.work:
        propose(workspace, Proposal(work, workspace.files))


def propose(workspace: Workspace, proposal: Proposal) -> None:
    try:
        data = data_for(workspace, proposal.work, proposal.files)
    except InputError as error:
        workspace.refused = replace(proposal, error=error)
    else:
        accept(workspace, proposal, data)


def accept(workspace: Workspace, proposal: Proposal, data: Table | ImageSet | None) -> Workspace:
    """Take a proposal whose data has been read. Returns the workspace that has it: for other data, a new one."""
    work, earlier = proposal.work, (*workspace.earlier, workspace.work)[-_MOST_UNDONE:]
    if proposal.is_other_data:
        workspace, earlier = workspace.hand_over() if workspace.name or workspace.is_deleted else workspace, ()
    data, step_error = _prepared(workspace, work, data)
    lost: list[str] = []
    # A step that cannot be taken may be the one that makes the question's columns.
    if data and not step_error and data is not workspace.data and work.question == workspace.work.question:
        question, lost = fitted_to(work.question, data, workspace.data)
        work = replace(work, question=question)
    if work != workspace.work:
        workspace.earlier = earlier
    _install(workspace, work, proposal.files, data, step_error)
    if lost:
        workspace.message = f"The question no longer names {listed_in_quotes(lost)}, which the table now lacks."
    return workspace


def undo(workspace: Workspace) -> None:
    if workspace.earlier and restore(workspace, workspace.earlier[-1]):
        workspace.earlier = workspace.earlier[:-1]


def last_change(workspace: Workspace) -> str:
    """In words, what Undo would take back."""
    old, new = workspace.earlier[-1], workspace.work
    changed = (field.name for field in fields(Work) if getattr(old, field.name) != getattr(new, field.name))
    return _PARTS.get(next(changed, ""), "the last change")


def restore(workspace: Workspace, work: Work) -> bool:
    """Go back to work exactly as it was. Returns whether its data could still be read."""
    files = workspace.uploads.get(work.upload, ())
    try:
        if work.upload and not files and workspace.folder:
            files = workspace.folder.upload(work.upload)
        data = data_for(workspace, work, files)
    except InputError as error:
        workspace.refused = Proposal(work, files, error=error)
        return False
    _install(workspace, work, files, *_prepared(workspace, work, data))
    return True


def data_for(workspace: Workspace, work: Work, files: Files) -> Table | ImageSet | None:
    """Before any step. It is None for a saved analysis without its data. Raises InputError."""
    if (data := workspace.data) and work.reads_like(workspace.work):
        return data.as_read if isinstance(data, Table) else data
    if work.example:
        return load_example(work.example)
    if not files:
        return None
    if work.image_options:
        return read_images(list(files), work.image_options)
    return read_table(files[0][1], work.table_options, name=files[0][0])


def workers(workspace: Workspace) -> int:
    return int(workspace.preferences.get("workers", core_count()))


def _prepared(
    workspace: Workspace, work: Work, data: Table | ImageSet | None
) -> tuple[Table | ImageSet | None, InputError | None]:
    """A step that no longer fits stays in the list with those after it, and nothing runs until it is settled."""
    if not isinstance(data, Table):
        return data, None
    if isinstance(workspace.data, Table) and data is workspace.data.as_read and work.steps == workspace.work.steps:
        return workspace.data, workspace.step_error
    return apply_as_far_as_possible(data, work.steps)


def _install(
    workspace: Workspace, work: Work, files: Files, data: Table | ImageSet | None, step_error: InputError | None
) -> None:
    is_newly_read = workspace.data is None or not work.reads_like(workspace.work)
    with workspace.writing:
        if data is not workspace.data:
            workspace.form = {} if "number" in workspace.form else workspace.form  # the step being edited may be gone
            workspace.plan = None
            workspace.forget_failure()
        if files:
            workspace.uploads[work.upload] = files
        workspace.work, workspace.data, workspace.step_error = work, data, step_error
        workspace.refused, workspace.message = None, ""
        if data:
            workspace.name, workspace.is_on_disk_only = data.name, False
            workspace.fingerprints = tuple(dict.fromkeys([*workspace.fingerprints, data.fingerprint]))
    if data and is_newly_read:
        gc.collect()  # cycles may hold earlier data, and config.toml stops Streamlit collecting after each page
        threading.Thread(target=warm_up, args=(workers(workspace), examine.__module__), daemon=True).start()

"""A piece of work as it is open on the server: its value, the data that it stands for, its jobs and its results.

It lives under a random token that the page's address carries, so a reload finds it again and no other visitor can.
`changes.py` changes it, and `keeping.py` mirrors it on disk. It stays light, because the first page waits for it.
"""

import secrets
import threading
import time
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

from pmit_core.storage.shelf import Files, Shelf, WorkFolder

if TYPE_CHECKING:
    from pmit_core.analysis.planning import Plan
    from pmit_core.analysis.records.analysis import Analysis
    from pmit_core.data.images import ImageSet
    from pmit_core.data.tables import Table
    from pmit_core.errors import InputError
    from pmit_core.runtime.jobs import Job
    from pmit_core.storage.run_list import Run
    from pmit_core.storage.work import KeptWork, Work

ARCHIVES = (".zip", ".npz")
SIMULATIONS = "curves", "rows"
"""The jobs that belong to no data."""
_KEPT_SECONDS = 24 * 3600
_MOST_KEPT = 30
_MOST_BYTES = 3e9
"""Past this many workspaces with data, or this much data, those unused for longest give theirs up."""
_MOST_EMPTY = 200
_EXPIRED = "The work behind this address was deleted, or it was not kept."


@dataclass(frozen=True)
class Proposal:
    """Work that has still to be read. If it is refused, it waits with its error for other reading options."""

    work: "Work"
    files: Files = ()
    is_other_data: bool = False
    error: "InputError | None" = None


@dataclass(eq=False)
class Workspace:
    shelf: Shelf | None = None
    token: str = field(default_factory=lambda: secrets.token_urlsafe(16))
    name: str = ""
    """That of the data. It is empty until there is some."""
    earlier: "tuple[Work, ...]" = ()
    """What Undo goes back to, the latest last."""
    uploads: dict[str, Files] = field(default_factory=dict)
    data: "Table | ImageSet | None" = None
    """As the steps leave it."""
    step_error: "InputError | None" = None
    """Of the first step that cannot be taken."""
    refused: Proposal | None = None
    message: str = ""
    """What the user should know of the last change."""
    plan: "tuple[Any, Plan | InputError] | None" = None
    """The last plan or its error, with what it was made from."""

    jobs: "dict[str, Job[Any]]" = field(default_factory=dict)
    analysis: "Analysis | None" = None
    runs: "tuple[Run, ...]" = ()
    results: dict[str, bytes] = field(default_factory=dict)
    """The saved analysis of each run, by the run's key."""
    latest_run: tuple[str, str] = "", ""
    """Its key and its question."""
    fingerprints: tuple[str, ...] = ()

    view: dict[str, Any] = field(default_factory=dict)
    """What is in view, such as the open tab. It changes no result, and is not kept."""
    form: dict[str, Any] = field(default_factory=dict)
    """The entries of a step that is being written."""
    preferences: dict[str, Any] = field(default_factory=dict)
    """What has nothing to do with the data, such as the number of workers. It passes on to the next piece of work."""

    folder: WorkFolder | None = None
    written: "KeptWork | None" = None
    is_on_disk_only: bool = False
    keeping_error: str = ""
    writing: threading.Lock = field(default_factory=threading.Lock)
    successor: "Workspace | None" = None
    """Where the browser window goes next."""
    last_seen: float = 0.0
    is_deleted: bool = False

    @cached_property
    def work(self) -> "Work":
        from pmit_core.storage.work import Work

        return Work()

    @property
    def files(self) -> Files:
        return self.uploads.get(self.work.upload, ())

    @property
    def label_sheet(self) -> str | None:
        """The name of a sheet that was uploaded beside an archive of images."""
        others = [name for name, _ in self.files if not name.lower().endswith(ARCHIVES)]
        return others[0] if self.work.image_options and len(self.files) == 2 and len(others) == 1 else None

    @property
    def is_keeping(self) -> bool:
        """Whether anything about the data may be written. A folder that was deleted from outside stays deleted."""
        was_deleted = self.folder and self.written and not self.folder.exists()
        return bool(self.shelf and self.shelf.is_on and not was_deleted)

    @property
    def is_busy(self) -> bool:
        return any(job.running for job in self.jobs.values())

    def hand_over(self, other: "Workspace | None" = None) -> "Workspace":
        """Send the browser window on to another workspace, by default an empty one."""
        other = self.successor = other or Workspace(self.shelf)
        other.preferences, self.refused = self.preferences, None
        other.jobs |= {name: self.jobs.pop(name) for name in SIMULATIONS if name in self.jobs}
        return other

    def data_bytes(self) -> int:
        """Roughly: the uploads, and the numbers twice over, since a plan holds a copy. So do steps."""
        pixels, frame = getattr(self.data, "pixels", None), getattr(self.data, "frame", None)
        read = 2 * 8 * frame.size if frame is not None else 0 if pixels is None else 2 * pixels.nbytes
        if preparation := getattr(self.data, "preparation", None):
            read += 8 * preparation.as_read.frame.size
        uploads = [*self.uploads.values(), self.refused.files if self.refused else ()]
        return sum(len(content) for files in uploads for _, content in files) + int(read)

    def give_up_data(self) -> None:
        self.uploads, self.data, self.plan, self.step_error, self.refused = {}, None, None, None, None
        self.is_on_disk_only = self.is_keeping and self.written is not None and not self.keeping_error
        if not self.is_on_disk_only:
            self.message = (
                "The server was short of room and let go of your data. Load it again: your choices and any result "
                "are kept."
            )

    def forget_failure(self) -> None:
        """A run's error, or its cancelling, says nothing about other data or choices."""
        for name in ("analysis", "check"):
            if (job := self.jobs.get(name)) and not job.running and not job.result:
                del self.jobs[name]


_workspaces: dict[str, Workspace] = {}
_lock = threading.Lock()


def visit(shown: Workspace | None, token: str, shelf: Shelf | None) -> Workspace:
    """The workspace for a browser window that has `shown` the one, or else has come to this token's address."""
    with _lock:
        workspace = shown or _at_address(token, shelf)
        while successor := workspace.successor:
            workspace.successor, workspace = None, successor
        if workspace.is_deleted:
            workspace = Workspace(shelf, message="The work that was open has been deleted.")
        workspace.last_seen, _workspaces[workspace.token] = time.monotonic(), workspace
        _make_room()
    return workspace


def open_workspaces() -> list[Workspace]:
    with _lock:
        return list(_workspaces.values())


def workspace_of(folder: WorkFolder, shelf: Shelf) -> Workspace:
    """The one that has this work open, or else a new one, at the work's old address if that is free."""
    with _lock:
        if found := next((one for one in _workspaces.values() if one.folder == folder), None):
            return found
        workspace, token = Workspace(shelf, folder=folder, is_on_disk_only=True), folder.summary().token
        workspace.token = workspace.token if token in _workspaces else token
        return workspace


def close(workspace: Workspace) -> None:
    """Stop its jobs and empty it, also for any other window that has it open."""
    for job in list(workspace.jobs.values()):
        job.runner.cancel()
        job.wait()
    with _lock, workspace.writing:
        _workspaces.pop(workspace.token, None)
        emptied = Workspace(workspace.shelf, writing=workspace.writing, successor=workspace.successor, is_deleted=True)
        workspace.__dict__ = vars(emptied)


def _at_address(token: str, shelf: Shelf | None) -> Workspace:
    if (workspace := _workspaces.get(token)) and (shelf or not workspace.shelf):
        return workspace
    if shelf and token and (folder := shelf.find(token)):
        return Workspace(shelf, token, folder=folder, is_on_disk_only=True)
    return Workspace(shelf, message=_EXPIRED if token else "")


def _make_room() -> None:
    """A result is never dropped for room, and new visitors cannot push out anyone's work."""
    holders = empty = held = 0
    for place, workspace in enumerate(sorted(_workspaces.values(), key=lambda one: one.last_seen, reverse=True)):
        size, in_use = workspace.data_bytes(), place == 0 or workspace.is_busy
        has_work = bool(size or workspace.name or workspace.jobs)
        empty += not has_work
        if not in_use and (
            time.monotonic() - workspace.last_seen > _KEPT_SECONDS or (not has_work and empty > _MOST_EMPTY)
        ):
            del _workspaces[workspace.token]
        elif size and not in_use and (holders >= _MOST_KEPT or held + size > _MOST_BYTES):
            workspace.give_up_data()
        else:
            holders, held = holders + bool(size), held + size

"""One user's data, choices, jobs and results.

A workspace lives on the server under a random token that the page's address carries, so a reload finds it again
and no other visitor can. `keeping.py` mirrors it on disk. This module stays light, because the first page waits for it.
"""

import secrets
import threading
import time
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import streamlit as st

from pmit_core.storage.work import Shelf, State, Work

if TYPE_CHECKING:
    from pmit_core.analysis.planning import Plan
    from pmit_core.analysis.records.analysis import Analysis
    from pmit_core.data.images import ImageSet
    from pmit_core.data.tables import Table
    from pmit_core.data.tables.steps import Step
    from pmit_core.errors import InputError
    from pmit_core.runtime.jobs import Job
    from pmit_core.storage.run_list import Run

_KEPT_SECONDS = 24 * 3600
_MOST_KEPT = 30
_MOST_BYTES = 3e9
"""Past this many workspaces with data, or this much data, those unused for longest give theirs up."""
_MOST_EMPTY = 200
_EXPIRED = "The work behind this address was not kept: the app was restarted, or it was not used for a day."
_LOOPBACK = {"localhost", "127.0.0.1", "::1"}
ARCHIVES = (".zip", ".npz")


@dataclass
class Kept:
    """Where a workspace is on disk, and what was last written there."""

    work: Work
    state: State | None = None
    files: list[tuple[str, bytes]] = field(default_factory=list)
    is_waiting: bool = False
    """Whether it has still to be read back."""


@dataclass
class Workspace:
    token: str = field(default_factory=lambda: secrets.token_urlsafe(16))
    last_seen: float = 0.0
    choices: dict[str, Any] = field(default_factory=dict)
    """Every widget's value, by key."""
    files: list[tuple[str, bytes]] = field(default_factory=list)
    files_are_images: bool = False
    example: str = ""
    data: "Table | ImageSet | None" = None
    """A table as the steps leave it."""
    data_error: "InputError | None" = None
    steps: "tuple[Step, ...]" = ()
    earlier_steps: "list[tuple[Step, ...]]" = field(default_factory=list)
    """What Undo goes back to."""
    step_error: "InputError | None" = None
    """Of the first step that could not be taken."""
    plan: "tuple[Any, Plan | InputError] | None" = None
    """The last plan or its error, with what it was made from."""
    jobs: "dict[str, Job[Any]]" = field(default_factory=dict)
    analysis: "Analysis | None" = None
    runs: "dict[str, list[Run]]" = field(default_factory=dict)
    """By the data's fingerprint."""
    results: "dict[str, dict[str, bytes]]" = field(default_factory=dict)
    """The saved analysis of each run, by the data's name and the run's key."""
    latest_run: tuple[str, str] = "", ""
    """Its key and its question."""
    loss: str = ""
    """What the server had to let go, to tell the user."""
    shelf: Shelf | None = None
    kept: Kept | None = None
    keeping_error: str = ""
    writing: threading.Lock = field(default_factory=threading.Lock)

    @property
    def label_sheet(self) -> str | None:
        """The name of a sheet that was uploaded beside an archive of images."""
        others = [name for name, _ in self.files if not name.lower().endswith(ARCHIVES)]
        return others[0] if self.files_are_images and len(self.files) == 2 and len(others) == 1 else None

    @property
    def data_name(self) -> str:
        """That of the data, or of a file that could not be read, or of the data behind a reopened analysis."""
        if self.data:
            return self.data.name
        return self.files[0][0] if self.files else self.analysis.data.name if self.analysis else ""

    def data_bytes(self) -> int:
        """Roughly: the upload, and the numbers twice over, since a plan holds a copy. So do steps."""
        pixels, frame = getattr(self.data, "pixels", None), getattr(self.data, "frame", None)
        read = 2 * 8 * frame.size if frame is not None else 0 if pixels is None else 2 * pixels.nbytes
        if preparation := getattr(self.data, "preparation", None):
            read += 8 * preparation.as_read.frame.size
        return sum(len(content) for _, content in self.files) + int(read)

    def give_up_data(self) -> None:
        self.files, self.data, self.plan, self.step_error = [], None, None, None
        if self.kept and self.shelf and self.shelf.is_on and self.kept.work.exists() and not self.keeping_error:
            self.kept = Kept(self.kept.work, is_waiting=True)
        else:
            self.kept, self.example = None, ""
            self.loss = "The server was short of room and let go of your data. Your choices and any result are kept."

    def forget(self, prefix: str) -> None:
        self.choices = {key: value for key, value in self.choices.items() if not key.startswith(prefix)}

    def forget_failure(self) -> None:
        """A run's error, or its cancelling, says nothing about other data or choices."""
        for name in ("analysis", "check"):
            if (job := self.jobs.get(name)) and not job.running and not job.result:
                del self.jobs[name]

    def fresh_key(self, name: str, renew: bool = False) -> str:
        """A widget key that changes when renewed, which is the only way to empty an uploader or a selection."""
        self.choices[f"round.{name}"] = self.choices.get(f"round.{name}", 0) + renew
        return f"{name}_{self.choices[f'round.{name}']}"


_workspaces: dict[str, Workspace] = {}
_lock = threading.Lock()


def current_workspace() -> Workspace:
    with _lock:
        token = st.query_params.get("w", "")
        workspace = st.session_state.get("workspace") or _workspaces.get(token) or _new(token)
        workspace.last_seen = time.monotonic()
        _workspaces[workspace.token] = st.session_state["workspace"] = workspace
        _make_room()
    if st.query_params.get("w") != workspace.token:
        st.query_params["w"] = workspace.token
    return workspace


def switch_to(work: Work, token: str) -> None:
    """Give this browser window the workspace that has the work open, or a new one, at its old address if it can."""
    with _lock:
        workspace = next((one for one in _workspaces.values() if one.kept and one.kept.work == work), None)
        if workspace is None:
            workspace = Workspace(shelf=_shelf(), kept=Kept(work, is_waiting=True))
            workspace.token = workspace.token if token in _workspaces else token
        st.session_state["workspace"] = workspace


def _new(token: str) -> Workspace:
    shelf = _shelf()
    if shelf and token and (work := shelf.find(token)):
        return Workspace(token, shelf=shelf, kept=Kept(work, is_waiting=True))
    return Workspace(shelf=shelf, loss=_EXPIRED if token else "")


def _shelf() -> Shelf | None:
    """The first page offers kept work to whoever comes, so a server that other computers can reach keeps none."""
    is_proxied = any(name in st.context.headers for name in ("Forwarded", "X-Forwarded-For", "X-Forwarded-Host"))
    hosts = {st.get_option("server.address"), *(st.get_option("server.allowedHosts") or ())}
    return Shelf.from_environment() if hosts <= _LOOPBACK and not is_proxied else None


def _make_room() -> None:
    """A result is never dropped for room, and new visitors cannot push out anyone's work."""
    holders = empty = held = 0
    for place, workspace in enumerate(sorted(_workspaces.values(), key=lambda one: one.last_seen, reverse=True)):
        size, in_use = workspace.data_bytes(), place == 0 or any(job.running for job in workspace.jobs.values())
        has_work = bool(size or workspace.analysis or workspace.jobs)
        empty += not has_work
        if not in_use and (
            time.monotonic() - workspace.last_seen > _KEPT_SECONDS or (not has_work and empty > _MOST_EMPTY)
        ):
            del _workspaces[workspace.token]
        elif size and not in_use and (holders >= _MOST_KEPT or held + size > _MOST_BYTES):
            workspace.give_up_data()
        else:
            holders, held = holders + bool(size), held + size

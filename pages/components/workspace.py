"""One user's data, choices, jobs and results.

A workspace lives on the server under a random token that the page's address carries, so a reload finds it again
and no other visitor can. This module stays light, because the first page waits for it.
"""

import secrets
import threading
import time
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import streamlit as st

if TYPE_CHECKING:
    from pmit_core.analysis.finished import Analysis
    from pmit_core.analysis.planning import Plan
    from pmit_core.data.images import ImageSet
    from pmit_core.data.tables import Table
    from pmit_core.errors import InputError
    from pmit_core.runtime.jobs import Job
    from pmit_core.storage.run_list import Run

_KEPT_SECONDS = 24 * 3600
_MOST_KEPT = 30


@dataclass
class Workspace:
    token: str = field(default_factory=lambda: secrets.token_urlsafe(16))
    last_seen: float = 0.0
    choices: dict[str, Any] = field(default_factory=dict)
    """Every widget's value, by key."""
    files: list[tuple[str, bytes]] = field(default_factory=list)
    files_are_images: bool = False
    data: "Table | ImageSet | None" = None
    data_error: "InputError | None" = None
    plan: "tuple[Any, Plan | InputError] | None" = None
    """The last plan or its error, with what it was made from."""
    jobs: "dict[str, Job[Any]]" = field(default_factory=dict)
    analysis: "Analysis | None" = None
    runs: "dict[str, list[Run]]" = field(default_factory=dict)
    """By the data's fingerprint."""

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
        workspace = st.session_state.get("workspace") or _workspaces.get(st.query_params.get("w", "")) or Workspace()
        workspace.last_seen = time.monotonic()
        _workspaces[workspace.token] = st.session_state["workspace"] = workspace
        _drop_abandoned()
    if st.query_params.get("w") != workspace.token:
        st.query_params["w"] = workspace.token
    return workspace


def _drop_abandoned() -> None:
    """Empty workspaces go first, so that a stream of new visitors cannot push out anyone's work."""
    ranked = sorted(_workspaces.values(), key=lambda one: (bool(one.data or one.analysis), one.last_seen), reverse=True)
    for place, workspace in enumerate(ranked):
        abandoned = place >= _MOST_KEPT or time.monotonic() - workspace.last_seen > _KEPT_SECONDS
        if abandoned and not any(job.running for job in workspace.jobs.values()):
            del _workspaces[workspace.token]

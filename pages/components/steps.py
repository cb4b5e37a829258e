"""The workspace's list of steps: changing it, undoing that, and applying it to the table as it was read."""

from pages.components.workspace import Workspace
from pmit_core.data.preparing.recipe import apply_as_far_as_possible
from pmit_core.data.tables import Table
from pmit_core.data.tables.steps import Step


def apply_steps(workspace: Workspace) -> None:
    """A step that no longer fits stays in the list with those after it, and nothing runs until it is settled."""
    workspace.step_error = None
    if isinstance(workspace.data, Table):
        workspace.data, workspace.step_error = apply_as_far_as_possible(workspace.data.as_read, workspace.steps)
        workspace.plan = None
        workspace.forget_failure()


def set_steps(workspace: Workspace, steps: tuple[Step, ...]) -> None:
    if steps != workspace.steps:
        workspace.earlier_steps.append(workspace.steps)
        _change(workspace, steps)


def remove_step(workspace: Workspace, number: int) -> None:
    set_steps(workspace, workspace.steps[:number] + workspace.steps[number + 1 :])


def undo(workspace: Workspace) -> None:
    if workspace.earlier_steps:
        _change(workspace, workspace.earlier_steps.pop())


def start_afresh(workspace: Workspace, name: str) -> None:
    """Steps outlast a new upload of their own file, which may have been corrected, but no other."""
    if workspace.choices.get("prepare.file") != name:
        if workspace.choices.get("question.clusters") == _subject(workspace):
            workspace.choices.pop("question.clusters", None)
        workspace.steps, workspace.earlier_steps, workspace.step_error = (), [], None
        workspace.forget("prepare.")
        workspace.choices["prepare.file"] = name


def _change(workspace: Workspace, steps: tuple[Step, ...]) -> None:
    """The cluster column comes and goes with the stacking, unless the user chose another."""
    before = _subject(workspace)
    workspace.steps = steps
    apply_steps(workspace)
    if (after := _subject(workspace)) != before and workspace.choices.get("question.clusters") in (None, before):
        workspace.choices["question.clusters"] = after


def _subject(workspace: Workspace) -> str | None:
    return workspace.data.subject if isinstance(workspace.data, Table) else None

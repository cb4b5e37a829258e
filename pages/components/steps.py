"""Changing the list of steps."""

from dataclasses import replace

from pages.components.changes import change
from pages.components.workspace import Workspace
from pmit_core.data.preparing.recipe import apply_as_far_as_possible
from pmit_core.data.tables import Table
from pmit_core.data.tables.steps import Step
from pmit_core.errors import InputError


def set_steps(workspace: Workspace, steps: tuple[Step, ...]) -> None:
    change(workspace, replace(workspace.work, steps=steps))


def put_step(workspace: Workspace, step: Step | None, number: int | None = None) -> None:
    """In place of the step with this number, or else at the end. None removes that step."""
    steps = list(workspace.work.steps)
    number = len(steps) if number is None else number
    steps[number : number + 1] = [step] if step else []
    set_steps(workspace, tuple(steps))


def swap_with_next(workspace: Workspace, table: Table, number: int) -> None:
    """Raises InputError if one of the two needs the other first."""
    steps = list(workspace.work.steps)
    steps[number : number + 2] = steps[number : number + 2][::-1]
    after, error = apply_as_far_as_possible(table.as_read, steps)
    if len(after.done) < len(table.done):
        raise InputError(f"Steps {number + 1} and {number + 2} cannot change places. {error}")
    set_steps(workspace, tuple(steps))

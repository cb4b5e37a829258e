"""The question and the plan that the open work stands for, and whether a result still answers them."""

from dataclasses import replace
from typing import Any

from pages.components.drafts import Unfinished, question_of
from pages.components.workspace import Workspace
from pmit_core.analysis.planning import Plan, make_plan
from pmit_core.analysis.question import Question
from pmit_core.analysis.records.analysis import Analysis
from pmit_core.errors import InputError


def current_question(workspace: Workspace) -> Question:
    if workspace.data is None:
        raise Unfinished("Load some data first.")
    if workspace.step_error:
        raise InputError("A step that prepares the table cannot be taken. Mend or remove it on the Data page.")
    return question_of(workspace.work.question, workspace.data)


def current_plan(workspace: Workspace) -> Plan:
    """Raises InputError for what is wrong or unfinished. Kept between reruns, since a large table takes a while."""
    question, settings, data = current_question(workspace), workspace.work.settings, workspace.data
    assert data is not None
    if workspace.plan is None or workspace.plan[0] != (data, question, settings):
        workspace.forget_failure()
        try:
            workspace.plan = (data, question, settings), make_plan(data, question, settings)
        except InputError as error:
            workspace.plan = (data, question, settings), error
    if isinstance(workspace.plan[1], InputError):
        raise workspace.plan[1].with_traceback(None)
    return workspace.plan[1]


def what_changed(workspace: Workspace, analysis: Analysis) -> str | None:
    """The first thing that no longer matches the analysis, such as the data or the question."""
    if workspace.data is None:
        return None
    if workspace.data.fingerprint != analysis.data.fingerprint:
        return "data"
    if not analysis.data.describes(workspace.data):
        return "reading of a column"
    if workspace.step_error or not analysis.data.is_prepared_like(workspace.data):
        return "preparation of the table"
    try:
        if _comparable(current_question(workspace)) != _comparable(analysis.question):
            return "question"
    except InputError:
        return "question"
    return None if workspace.work.settings == analysis.settings else "method"


def _comparable(question: Question) -> tuple[Any, ...]:
    no_others_left = question.is_of_images or (question.tested is None and not question.groups)
    given = None if question.given is None and not no_others_left else frozenset(question.given or ())
    return replace(question, given=None), given

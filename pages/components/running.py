"""Starting, watching and cancelling background jobs."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import streamlit as st

from pages.components import aligning, keeping, missing_values, navigation
from pages.components.changes import workers
from pages.components.current import current_plan
from pages.components.drafts import Unfinished, remedied
from pages.components.loading import read_with_remedy
from pages.components.reading_controls import show_refused
from pages.components.waiting import ImageJob, show_regions
from pages.components.widgets import in_work, plain
from pages.components.workspace import Workspace
from pmit_core.analysis.planning import Plan
from pmit_core.analysis.records.analysis import Analysis
from pmit_core.analysis.running import carry_out
from pmit_core.data.images import ImageSet
from pmit_core.errors import InputError, Remedy
from pmit_core.notices import Notice
from pmit_core.phrases import counted
from pmit_core.report.cautions import by_weight
from pmit_core.report.progress import progress_text
from pmit_core.runtime.cache import Cache
from pmit_core.runtime.jobs import Job
from pmit_core.runtime.runner import Runner


def is_running(workspace: Workspace, name: str) -> bool:
    return name in workspace.jobs and workspace.jobs[name].running


def start(workspace: Workspace, name: str, work: Callable[[Runner], Any], kind: Callable[..., Job[Any]] = Job) -> None:
    if is_running(workspace, name):
        return
    scheduler = workspace.preferences.get("scheduler", "").strip() or None
    try:
        cache = Cache.from_environment() if workspace.is_keeping else Cache(None)
        workspace.jobs[name] = kind(work, Runner(workers(workspace), scheduler, cache, isolate=True))
    except InputError as error:
        st.error(plain(str(error)))
        st.stop()


def run_panel(workspace: Workspace) -> None:
    """The question as a sentence with the Run button, or else what stands in the way."""
    show_refused(workspace, with_controls=False)
    try:
        plan = current_plan(workspace)
    except InputError as error:
        (st.info if isinstance(error, Unfinished) else st.error)(plain(str(error)))
        _offer(workspace, error.remedies)
        return
    with st.container(border=True):
        st.subheader(plain(plan.sentence), anchor=False)
        if event := plan.encoded.event:
            st.markdown(f"**{plain(event)}**")
        used = counted(len(plan.encoded.rows), "image" if plan.question.is_of_images else "row")
        if len(plan.parts) > 1:
            used = ", ".join(f"{len(one.encoded.rows):,} rows for {one.question.response}" for one in plan.parts)
        st.caption(plain(" ".join([f"{used} will be used.", *(note for note in plan.notes if note != event)])))
        warnings, notes = by_weight(plan.notices)
        for notice in warnings:
            st.warning(titled(notice))
            _offer(workspace, notice.remedies, notice.code)
        for note in notes:
            st.caption(titled(note))
        missing_values.show_costs(workspace, plan.encoded.missing, partial(_apply, workspace))
        clicked = st.button("Run", type="primary", width=140, disabled=is_running(workspace, "analysis"))
    if clicked:
        start_analysis(workspace, plan)
        st.switch_page(navigation.page("results"))


def rerun_button(workspace: Workspace) -> None:
    """For the Results page, where the one banner above a result says that it is out of date."""
    try:
        plan = current_plan(workspace)
    except InputError:
        plan = None
    with st.container(horizontal=True, vertical_alignment="center"):
        if plan and st.button("Run", type="primary", width=140):
            start_analysis(workspace, plan)
            st.rerun()
        if plan:
            st.caption(plain(plan.sentence))
        if not plan or by_weight(plan.notices)[0]:
            st.page_link(navigation.page("question"), label="The question needs a look first")


def offer_remedies(workspace: Workspace, number: int, notices: Sequence[Notice]) -> None:
    """For those of a result's warnings that were known before the run."""
    known = [notice for notice in current_plan(workspace).locate(number)[0].notices if notice in notices]
    if remedies := {remedy.label: remedy for notice in known for remedy in notice.remedies}:
        _offer(workspace, tuple(remedies.values()))


def titled(notice: Notice) -> str:
    return f"**{plain(notice.topic.title)}.** {plain(notice.message)}"


def _offer(workspace: Workspace, remedies: tuple[Remedy, ...], about: str = "") -> None:
    with st.container(horizontal=True):
        for number, remedy in enumerate(remedies):
            key = f"remedy_{about}_{number}_{hash(repr(remedies))}"
            st.button(plain(remedy.label), key, on_click=_apply, args=(workspace, remedy))


def _apply(workspace: Workspace, remedy: Remedy) -> None:
    if "align" in remedy.reading:
        aligning.read_aligned(workspace, remedy.reading["align"])
    elif remedy.reading:
        workspace.refused = None
        read_with_remedy(workspace, remedy)
    elif remedy.missing:
        in_work(workspace, "settings.missing").store(remedy.missing)
    elif workspace.data:
        in_work(workspace, "question").store(remedied(workspace.work.question, remedy, workspace.data))


def start_analysis(workspace: Workspace, plan: Plan) -> None:
    data, sheet = workspace.data, workspace.label_sheet
    assert data is not None

    def work(runner: Runner) -> Analysis:
        analysis = carry_out(data, plan, runner, sheet)
        keeping.note_run(workspace, analysis)  # here, so that a run counts even if nobody looks at it
        return analysis

    start(workspace, "analysis", work, partial(ImageJob, data, plan) if isinstance(data, ImageSet) else Job)


def show_failure(workspace: Workspace, name: str) -> None:
    job = workspace.jobs.get(name)
    if job and job.error:
        st.error(plain(job.error))
    elif job and job.cancelled:
        st.info("The run was cancelled. Running it again picks up the fits that had finished, if your work is kept.")


def watch(workspace: Workspace, with_picture: bool) -> bool:
    """Show the progress of the running jobs, and take over a finished analysis. Returns whether any is running."""
    jobs = {name: job for name, job in workspace.jobs.items() if job.running}
    if "analysis" not in jobs and (done := workspace.jobs.get("analysis")) and done.result:
        workspace.analysis = workspace.jobs.pop("analysis").result
        workspace.view.pop("detail", None)
    images = job if with_picture and isinstance(job := jobs.get("analysis"), ImageJob) else None

    # The browser draws the picture on the cores that the fits need.
    @st.fragment(run_every=1.5 if images else 0.4)
    def poll() -> None:
        if not all(job.running for job in jobs.values()):
            st.rerun()
        with st.container(border=True, key="progress_with_picture" if images else "progress"):
            for name, job in jobs.items():
                progress = job.runner.progress
                bar, button = st.columns([6, 1], vertical_alignment="center")
                bar.progress(progress.tasks.fraction, progress_text(progress))
                button.button("Cancel", key=f"cancel_{name}", on_click=job.runner.cancel, width="stretch")
            if images:
                show_regions(images)

    if jobs:
        poll()
    return bool(jobs)

"""Results: the verdict, the plots behind it, and the ways to hand it in."""

import streamlit as st

from pages.components import current, hand_in, keeping, method_controls, result_views, running, shell
from pages.components.widgets import in_dict, kept, plain
from pmit_core.analysis.summary.fitted import FittedAnalysis
from pmit_core.report.participants import participant_tables
from pmit_core.version import __version__

workspace, top = shell.enter("Results")
if (job := workspace.jobs.get("analysis")) and not (job.error or job.cancelled):
    st.caption("You can change pages or reload while this runs.")
    st.stop()
if workspace.analysis is None:
    if workspace.data is None:
        shell.send_back("There is no result yet. First load some data or an example, then ask a question.", "data")
    running.run_panel(workspace)
    shell.send_back("There is no result yet. Set up the question, then click Run.", "question")

# A new τ or α counts as a run, but only if nothing else has changed that would need new fits.
analysis = workspace.analysis.read_like(workspace.work.settings)
changed = current.what_changed(workspace, analysis)
is_current = not changed and analysis.settings == workspace.work.settings
if is_current:
    workspace.analysis = analysis
analysis = workspace.analysis
runs = keeping.note_run(workspace, analysis)
with top:
    hand_in.show_downloads(workspace, analysis, runs)
if changed:
    reason = f"the {changed} has changed since this result was made"
    if changed == "data":
        reason = f"this result was made from different data ({analysis.data.name}) than is loaded now"
    st.warning(plain(f"Out of date: {reason}. Run again to update it."))
    running.rerun_button(workspace)
elif workspace.data is None:
    st.caption(plain(f"Reopened with no refit. To change it, load {analysis.data.name} on the Data page."))
if (version := analysis.versions["pMIT"]) != __version__:
    st.caption(plain(f"These are the results as pMIT {version} reported them. A new run uses today's method."))

can_run = workspace.data is not None and not changed
result_views.show_headline(workspace, analysis, can_run)
number = result_views.show_overview(workspace, analysis)
focused = analysis.focused(number)
result_views.show_detail(
    workspace, focused, number, can_run, can_reread=is_current and isinstance(analysis, FittedAnalysis)
)

names = "Methods", "Who was analysed", "Check this test", "Second opinions", "Level and details"
open_tab = kept(in_dict(workspace.view, "tab", names[0]))
methods, participants, check, opinions, details, history = st.tabs([*names, "Runs on this data"], **open_tab)
with methods:
    hand_in.show_methods(analysis)
with participants:
    for described in participant_tables(analysis):
        result_views.show_table(described)
with check:
    result_views.show_check(workspace, focused, number, can_run)
with opinions:
    result_views.show_second_opinions(workspace, focused, number, can_run)
with details:
    test = analysis.results[number].test
    result_views.show_method_used(focused, number)
    if isinstance(analysis, FittedAnalysis):
        method_controls.level_controls(workspace)
        if test.pmit:
            method_controls.deciding_controls(workspace, st, offer_rank=bool(analysis.evidence[0].subsamples))
    else:
        st.caption("A reopened analysis keeps the levels that it was saved with. For others, run it again.")
    for title, table in (("The pooled score test's patterns", test.patterns), ("The splits", test.splits)):
        if not table.empty:
            st.markdown(f"**{title}**")
            st.dataframe(result_views.formatted(table), hide_index=True)
    for note in focused.data.notes:
        st.caption(plain(note))
with history:
    hand_in.show_runs(workspace, runs)

"""The parts of the Results page."""

from collections.abc import Sequence

import pandas as pd
import streamlit as st

from pages.components import choices, method_controls, running
from pages.components.widgets import choose, kept, plain, plot
from pages.components.workspace import Workspace
from pmit_core.analysis.finished import Analysis
from pmit_core.analysis.notices import judge_shuffles
from pmit_core.analysis.running import shuffled_pvalues
from pmit_core.inference.comparators import COMPARATORS
from pmit_core.report import figures, tables, wording
from pmit_core.report.document import html_report
from pmit_core.report.panels import Panel, detail_panels, overview_panels
from pmit_core.report.script import python_script
from pmit_core.storage.run_list import Run
from pmit_core.storage.saved import pack

_SHUFFLES = 100
_NEEDS_DATA = "This needs the result's own data and choices. Load the data, or run again."


def show_panel(workspace: Workspace, panel: Panel) -> None:
    st.subheader(panel.title, anchor=False)
    plot(workspace, panel.figure, panel.key)
    st.caption(plain(panel.caption))


def show_overview(workspace: Workspace, analysis: Analysis) -> int:
    """The table and plots of all hypotheses. Returns the one to show in detail."""
    results = analysis.results
    if len(results) > 1:
        (st.success if any(result.significant for result in results) else st.info)(
            plain(wording.overall_verdict(analysis))
        )
        table, key = tables.results_table(analysis), f"table_{analysis.finished}"

        def open_clicked() -> None:
            for row in st.session_state[key].selection.rows or [
                row for row, _ in st.session_state[key].selection.cells
            ]:
                workspace.choices["detail"] = row

        formats = {
            name: st.column_config.NumberColumn(format="%.2g" if name.startswith("p ") or name == "p" else "%.3f")
            for name in table.select_dtypes("number")
        }
        st.dataframe(
            table,
            hide_index=True,
            column_config=formats,
            key=key,
            on_select=open_clicked,
            selection_mode=["single-row", "single-cell"],
        )
        st.caption(
            "Click a row for its detail, or a heading to sort. Holm guards against any false alarm; BH "
            "(Benjamini–Hochberg) limits their share."
        )
    if panels := overview_panels(analysis):
        for cell, panel in zip(st.columns(len(panels), border=True), panels, strict=True):
            with cell:
                show_panel(workspace, panel)
    if len(results) == 1:
        return 0
    order = sorted(range(len(results)), key=lambda number: results[number].test.pvalue)
    return int(
        choose(workspace, st.selectbox, "In detail", "detail", {number: results[number].name for number in order})
    )


def show_detail(workspace: Workspace, analysis: Analysis, number: int) -> None:
    result, panels = analysis.results[number], {panel.key: panel for panel in detail_panels(analysis, number)}
    doubtful = any(warning.code in ("split_noise", "proxy") for warning in result.warnings)
    with st.container(key="verdict"):
        (st.success if result.significant and not doubtful else st.info)(
            f"**{plain(wording.verdict(analysis, number))}**"
        )
    for warning in result.warnings:
        st.warning(plain(warning.message))

    numbers, effect = st.columns([1, 3], border=True)
    numbers.metric("p-value", wording.pvalue_text(result.test.pvalue, "").strip(" ="))
    numbers.metric(
        "pGMC" if analysis.wordings[number].given else "GMC",
        f"{result.effect.estimate:{'.1g' if 0 < result.effect.estimate < 0.001 else '.3f'}}",
    )
    numbers.caption(
        f"{analysis.rows_used:,} rows · {analysis.settings.splits} splits · ξ = {result.test.xi:.2f} · "
        f"{analysis.learner}"
    )
    with effect:
        show_panel(workspace, panels.pop("effect"))
    listed = list(panels.values())
    for start in range(0, len(listed), 2):
        for cell, panel in zip(st.columns(len(listed[start : start + 2]), border=True), listed[start:], strict=False):
            with cell:
                show_panel(workspace, panel)
                if panel.key == "enhancement" and analysis.fits:
                    method_controls.tau_control(workspace)


def show_second_opinions(workspace: Workspace, analysis: Analysis, number: int, can_run: bool) -> None:
    if opinions := analysis.results[number].second_opinions:
        for cell, (name, pvalue) in zip(st.columns(len(opinions)), opinions.items(), strict=True):
            cell.metric(name, wording.pvalue_text(pvalue))
        st.caption(
            "Other tests of the same question; those ending in M combine several splits. Most are more "
            "cautious than pMIT."
        )
        return
    st.write("PCM, vim and DSP are the tests that the paper compares with. They answer the same question.")
    if not can_run:
        st.caption(_NEEDS_DATA)
    elif st.button("Get second opinions"):
        workspace.choices["method.comparators"] = list(COMPARATORS)
        running.start_analysis(workspace, choices.current_plan(workspace))
        st.rerun()


def show_check(workspace: Workspace, analysis: Analysis, number: int, can_run: bool) -> None:
    st.write(
        "Shuffling W makes the null hypothesis true, so every rejection is a false alarm. This checks your settings "
        "on your own data. It cannot reveal a W that stands in for Z, since shuffling also cuts that tie."
    )
    name = f"check_{hash((analysis.finished, analysis.settings, number))}"
    repeats = st.number_input("Shuffled copies", 20, 2000, step=20, width=200, **kept(workspace, "shuffles", _SHUFFLES))
    if can_run:
        plan, xi = choices.current_plan(workspace), analysis.results[number].test.xi
        label = f"Check this test on my data ({running.estimate(workspace, plan.workload.shuffles(repeats))})"
        if st.button(label, disabled=running.is_running(workspace, name)):
            running.start(workspace, name, lambda runner: shuffled_pvalues(plan, number, xi, repeats, runner))
    else:
        st.caption(_NEEDS_DATA)
    running.progress_panel(workspace, name)
    if name in workspace.jobs and (pvalues := workspace.jobs[name].result):
        sound, message = judge_shuffles(pvalues, analysis.settings.alpha)
        (st.success if sound else st.warning)(plain(message))
        plot(workspace, figures.pvalue_qq(pvalues), "qq")
        st.caption(
            "Points on or above the line are safe. Points well below it, at the left, mean too many small p-values."
        )


def show_exports(workspace: Workspace, analysis: Analysis, runs: Sequence[Run]) -> None:
    downloads = (
        ("Report (HTML)", "pmit-report.html", lambda: html_report(analysis, runs).encode()),
        ("Save the analysis", "analysis.pmit", lambda: pack(analysis, wording.methods_paragraph(analysis), runs)),
        ("Tables (Excel)", "pmit-results.xlsx", lambda: tables.as_excel(analysis)),
        ("Results (CSV)", "pmit-results.csv", lambda: tables.as_csv(tables.results_table(analysis))),
        ("Splits (CSV)", "pmit-splits.csv", lambda: tables.as_csv(tables.splits_table(analysis))),
    )
    with st.container(horizontal=True):
        for label, file_name, make in downloads:
            st.download_button(label, make, file_name, on_click="ignore", icon=":material/download:")
    choose(
        workspace,
        st.radio,
        "The camera above each plot saves it as",
        "plot_format",
        {"png": "PNG", "svg": "SVG"},
        horizontal=True,
    )
    st.markdown("**Methods paragraph**")
    st.code(f"{wording.methods_paragraph(analysis)}\n\n{wording.CITATION}", language=None, wrap_lines=True)
    with st.expander("Copy as Python"):
        st.code(python_script(analysis), language="python", wrap_lines=True)


def show_runs(runs: Sequence[Run]) -> None:
    rows = [(run.when, run.question, run.settings, run.smallest_pvalue) for run in runs]
    table = pd.DataFrame(rows, columns=["When (UTC)", "Question", "Settings", "Smallest p"])
    st.dataframe(table, hide_index=True, column_config={"Smallest p": st.column_config.NumberColumn(format="%.2g")})
    st.caption("Trying settings until p falls below α makes false alarms likely, so this list goes into the report.")

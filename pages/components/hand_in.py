"""The ways to take a result out of the app, and back to an earlier one."""

from collections.abc import Callable, Sequence
from typing import Any

import streamlit as st

from pages.components import keeping
from pages.components.widgets import choose, in_dict, plain
from pages.components.workspace import Workspace
from pmit_core.analysis.records.analysis import Analysis
from pmit_core.errors import InputError
from pmit_core.phrases import file_stem
from pmit_core.report import tables
from pmit_core.report.document import report_named
from pmit_core.report.methods import DETAILS, correction, main_and_details, methods_paragraph, references
from pmit_core.report.script import python_script
from pmit_core.report.wording import pvalue_text
from pmit_core.storage.run_list import Run
from pmit_core.storage.saved import contents, pack

_MOST_RUNS = 50


def show_downloads(workspace: Workspace, analysis: Analysis, runs: Sequence[Run]) -> None:
    stem = file_stem(analysis.data.name)

    def save(files: Sequence[tuple[str, bytes]] = ()) -> bytes:
        return pack(analysis, methods_paragraph(analysis), runs, files)

    def offer_report(label: str, name: str, **details: Any) -> None:
        _download(label, name, lambda: report_named(name, analysis, runs), **details)

    offer_report("Word document", f"{stem}-report.docx", type="primary")
    offer_report("Report (HTML)", f"{stem}-report.html")
    _download("Save the analysis", f"{stem}.pmit", save, help=plain(contents(analysis)))
    with st.popover("More"):
        if (files := workspace.files) and workspace.data and analysis.data.describes(workspace.data):
            _download("Save it with the data", f"{stem}-with-data.pmit", lambda: save(files))
            st.caption(plain(contents(analysis, [name for name, _ in files])))
        _download("Tables (Excel)", f"{stem}-results.xlsx", lambda: tables.as_excel(analysis))
        _download("Results (CSV)", f"{stem}-results.csv", lambda: tables.as_csv(tables.results_table(analysis)))
        if any(result.contrasts for result in analysis.results):
            differences = tables.contrasts_table
            _download("Differences (CSV)", f"{stem}-differences.csv", lambda: tables.as_csv(differences(analysis)))
        if not analysis.results[analysis.leading].test.splits.empty:
            _download("Splits (CSV)", f"{stem}-splits.csv", lambda: tables.as_csv(tables.splits_table(analysis)))
        formats = {"png": "PNG", "svg": "SVG"}
        slot = in_dict(workspace.preferences, "plot_format", "png")
        choose(st.radio, "The camera above each plot saves it as", slot, formats, horizontal=True)


def _download(label: str, file_name: str, make: Callable[[], bytes], **details: Any) -> None:
    st.download_button(label, make, file_name, on_click="ignore", icon=":material/download:", **details)


def show_methods(analysis: Analysis) -> None:
    main, details = main_and_details(analysis)
    st.code("\n\n".join([*main, *references(analysis)]), language=None, wrap_lines=True)
    if details:
        st.expander(DETAILS).code("\n\n".join(details), language=None, wrap_lines=True)
    if caveat := correction(analysis):
        st.warning(plain(caveat))
    with st.expander("Copy as Python"):
        st.code(python_script(analysis), language="python", wrap_lines=True)


def show_runs(workspace: Workspace, runs: Sequence[Run]) -> None:
    st.caption("Trying settings until p falls below α makes false alarms likely, so this list goes into the report.")
    keys = keeping.result_keys(workspace)
    for run in runs[::-1][:_MOST_RUNS]:
        key = keys.get(run)
        with st.container(horizontal=True, vertical_alignment="center", border=True):
            facts = f"{run.when} UTC · {run.settings} · smallest {pvalue_text(run.smallest_pvalue)}"
            st.markdown(f"{plain(run.question)}  \n:gray[{plain(facts)}]", width="stretch")
            if key == workspace.latest_run[0]:
                st.caption("On show", width="content")
            elif key is None:
                st.caption("Its result was not kept", width="content")
            elif st.button("Reopen", key=f"reopen_{key}"):
                _reopen(workspace, key)
    if len(runs) > _MOST_RUNS:
        st.caption(f"The latest {_MOST_RUNS} of {len(runs):,}.")


def _reopen(workspace: Workspace, key: str) -> None:
    try:
        keeping.reopen(workspace, key)
    except InputError as error:
        st.error(plain(str(error)))
    else:
        st.toast("The earlier run is on show, with its choices.")
        st.rerun()

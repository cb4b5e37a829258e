"""The parts of the Results page."""

from functools import partial
from typing import Any

import pandas as pd
import streamlit as st

from pages.components import current, method_controls, picture, running
from pages.components.widgets import choose, in_dict, kept, plain, plot
from pages.components.workspace import Workspace
from pmit_core.analysis.records.analysis import Analysis
from pmit_core.analysis.running import shuffled_pvalues
from pmit_core.analysis.summary.warnings import judge_shuffles
from pmit_core.inference.comparators import COMPARATORS
from pmit_core.learners.catalogue import learners_for
from pmit_core.phrases import counted
from pmit_core.report import answer, figures, tables, two_tests, wording
from pmit_core.report.cautions import by_weight, overall_standing, standing
from pmit_core.report.effect_tables import INDENT, TextTable, effect_tables
from pmit_core.report.figures import Panel
from pmit_core.report.panels import detail_panels, overview_panels

_SHUFFLES = 100
_OF_THE_EFFECT = "profiles", "survival"
_MOST_STYLED = 500
"""Formatting each cell of a longer table, or listing each row in a menu, would slow every click."""
_BANNERS = {"evidence": st.success, "doubtful": st.warning, "none": st.info}
_NEEDS_DATA = "This needs the result's own data and choices. Load the data, or run again."


def show_panel(workspace: Workspace, panel: Panel) -> None:
    st.subheader(panel.title, anchor=False)
    plot(workspace, panel.figure, panel.key)
    st.caption(plain(panel.caption))


def show_table(table: TextTable) -> None:
    st.markdown(f"###### {plain(table.title)}")
    cells = table.frame.map(lambda cell: "&emsp;" * cell.startswith(INDENT) + plain(cell)).rename(columns=plain)
    st.table(cells, hide_index=True, border="horizontal")
    st.caption(plain(table.caption))


def show_headline(workspace: Workspace, analysis: Analysis, can_run: bool) -> None:
    """The verdict on all hypotheses; for images, beside their picture."""
    workspace.view.setdefault("detail", analysis.leading)
    left, right = st.columns([3, 2], gap="medium") if analysis.question.regions else (None, st.container())
    with right:
        if len(analysis.results) > 1:
            _BANNERS[overall_standing(analysis.results)](plain(wording.overall_verdict(analysis)))
        if left:
            if len(analysis.results) > 1:
                st.markdown(plain(wording.in_short(analysis, workspace.view["detail"])))
            else:
                _show_verdict(analysis, 0)
            picture.show_picture(workspace, analysis, left, can_run)


def show_overview(workspace: Workspace, analysis: Analysis) -> int:
    """The table and plots of all hypotheses. Returns the one to show in detail."""
    results, order = analysis.results, tables.by_evidence(analysis)
    # An image's picture is its overview, and pMIT's plots should follow that closely.
    heading = "All bands" if analysis.question.is_of_bands else "All regions"
    cell = st.expander(heading) if analysis.question.regions and len(results) > 1 else st.container()
    if len(results) > 1:
        key = f"table_{analysis.finished}"

        def open_clicked() -> None:
            for row in st.session_state[key].selection.rows or [
                row for row, _ in st.session_state[key].selection.cells
            ]:
                workspace.view["detail"] = order[row]

        with_all = cell.toggle("Show all p-values", **kept(in_dict(workspace.view, "all_pvalues", False)))
        table = tables.overview_table(analysis, with_all)
        is_long = len(table) > _MOST_STYLED
        formats = {name: "%.2g" if "p" in name.split() else "%.3f" for name in table.select_dtypes("float")}
        cell.dataframe(
            table if is_long else formatted(table),
            column_config={name: st.column_config.NumberColumn(format=one) for name, one in formats.items() if is_long},
            hide_index=True,
            key=key,
            on_select=open_clicked,
            selection_mode=["single-row", "single-cell"],
        )
        meaning = "The corrected p-value allows for the number of tests, by Holm's method."
        if with_all:
            meaning = f"{two_tests.which_decides(analysis)} Holm's correction guards against any false alarm."
        if "p (BH)" in table:
            meaning += " BH (Benjamini and Hochberg's correction) limits the share of the findings that are false."
        cell.caption(f"Click a row for its detail, or a heading to sort. {meaning}")
    for panel in overview_panels(analysis):
        with cell.container(border=True):
            show_panel(workspace, panel)
    if len(results) == 1:
        return 0
    listed = [*order[:_MOST_STYLED], *(number for number in order if number == workspace.view["detail"])]
    return int(
        choose(
            st.selectbox, "In detail", in_dict(workspace.view, "detail", 0), {at: analysis.label(at) for at in listed}
        )
    )


def show_detail(workspace: Workspace, analysis: Analysis, number: int, can_run: bool, can_reread: bool) -> None:
    """First the answer: the verdict, the effect and its plot. Then what supports it."""
    if len(analysis.results) > 1 or not analysis.question.regions:
        _show_verdict(analysis, number)
    warnings, notes = by_weight(analysis.results[number].warnings)
    if warnings:
        st.warning("\n\n".join(map(running.titled, warnings)))
    if can_run:
        running.offer_remedies(workspace, number, warnings)
    panels = [panel for panel in detail_panels(analysis, number) if panel.key != "covered"]  # it is beside the picture
    with st.container(key="answer"):
        for sentence in answer.headline(analysis, number):
            st.markdown(f"**{plain(sentence)}**" if analysis.results[number].significant else plain(sentence))
        _show_panels(workspace, [panel for panel in panels if panel.key in _OF_THE_EFFECT], can_reread)
        for table in effect_tables(analysis, number):
            show_table(table)
        _show_numbers(analysis, number)
        for paragraph in answer.paragraphs(analysis, number):
            st.markdown(plain(paragraph))
    for note in notes:
        st.caption(running.titled(note))
    _show_panels(workspace, [panel for panel in panels if panel.key not in _OF_THE_EFFECT], can_reread)


def _show_panels(workspace: Workspace, panels: list[Panel], can_reread: bool) -> None:
    for start in range(0, len(panels), 2):
        pair = panels[start : start + 2]
        for cell, panel in zip(st.columns(len(pair), border=True), pair, strict=True):
            with cell:
                show_panel(workspace, panel)
                if panel.key == "enhancement" and can_reread:
                    method_controls.tau_control(workspace)


def _show_verdict(analysis: Analysis, number: int) -> None:
    with st.container(key="verdict"):
        _BANNERS[standing(analysis.results[number])](f"**{plain(wording.verdict(analysis, number))}**")


def _show_numbers(analysis: Analysis, number: int) -> None:
    tests = two_tests.named_tests(analysis, number)
    with st.container(key="numbers"):
        *cells, last = st.columns(len(tests) + 1, border=True)
    for cell, test in zip(cells, tests, strict=True):
        cell.metric(test.label, "Does not apply" if test.pvalue is None else wording.pvalue_text(test.pvalue))
        cell.caption(plain(test.basis + ". Before the correction for several tests" * (len(analysis.results) > 1)))
    name, estimate, interval = wording.effect_size(analysis, number)
    last.metric(name, estimate)
    last.markdown(f"**{interval}**")
    last.caption(plain(wording.effect_definition(analysis, number)))
    if remark := two_tests.remark(analysis, number):
        st.markdown(plain(remark))


def show_method_used(analysis: Analysis, number: int) -> None:
    result, used = (
        analysis.results[number],
        counted(analysis.rows_used, "image" if analysis.question.is_of_images else "row"),
    )
    choice = learners_for(analysis.question.is_of_images)[analysis.settings.learner]
    st.caption(
        f"{used} · learner: {choice.label.removesuffix(' (recommended)')} · training share ξ = {result.test.xi:.2f}"
    )
    if result.effect.paper and not result.effect.cross_fitted:
        st.markdown(plain(wording.papers_estimate(analysis, result)))


def formatted(table: pd.DataFrame) -> Any:
    """The numbers stay numbers, so that a click on a heading sorts them."""
    return table.style.format({name: partial(tables.cell_text, name) for name in table.select_dtypes("float")})


def show_second_opinions(workspace: Workspace, analysis: Analysis, number: int, can_run: bool) -> None:
    if opinions := analysis.results[number].second_opinions:
        for cell, (name, pvalue) in zip(st.columns(len(opinions)), opinions.items(), strict=True):
            cell.metric(name, wording.pvalue_text(pvalue))
        st.caption("Other tests of the same question; those ending in M combine several splits.")
        return
    st.write("PCM, vim and DSP are the tests that the paper compares with. They too test a plain, unweighted mean.")
    if analysis.about.extends_paper:
        st.caption(plain(f"So they cannot answer this question, which is about {analysis.about.subject}."))
    elif not can_run:
        st.caption(_NEEDS_DATA)
    elif st.button("Get second opinions"):
        method_controls.setting(workspace, "comparators").store(tuple(COMPARATORS))
        running.start_analysis(workspace, current.current_plan(workspace))
        st.rerun()


def show_check(workspace: Workspace, analysis: Analysis, number: int, can_run: bool) -> None:
    settings, by_pmit = analysis.settings, two_tests.pmit_decides(analysis)
    test = f"the {wording.POOLED}"
    if by_pmit:
        test = "pMIT, by Cauchy's rule since the rank rule is too slow," if settings.rule == "rank" else "pMIT"
    st.write(
        f"Shuffling W makes the null hypothesis true, so every rejection is a false alarm. This checks {test} with "
        "your settings on your own data. It cannot reveal a W that stands in for Z, since shuffling also cuts that tie."
    )
    if analysis.data.time and analysis.data.time.is_series:
        st.caption("W moves in a few long stretches of time, so that it keeps most of its own dependence.")
    if analysis.data.imputation:
        st.caption("The shuffles are of the first imputation, so they do not check the imputing itself.")
    repeats = st.number_input(
        "Shuffled copies", 20, 2000, step=20, width=200, **kept(in_dict(workspace.view, "shuffles", _SHUFFLES))
    )
    checked = analysis.finished, number, settings.rule, settings.tau if by_pmit else None
    if can_run:
        plan, xi = current.current_plan(workspace), analysis.results[number].test.xi
        if st.button("Check this test on my data", disabled=running.is_running(workspace, "check")):
            running.start(
                workspace, "check", lambda runner: (checked, shuffled_pvalues(plan, number, xi, repeats, runner))
            )
            st.rerun()
    else:
        st.caption(_NEEDS_DATA)
    running.show_failure(workspace, "check")
    if "check" in workspace.jobs and workspace.jobs["check"].result:
        was_checked, pvalues = workspace.jobs["check"].result
        if was_checked != checked:
            st.caption("The last check was of another hypothesis, or of other settings.")
            return
        sound, message = judge_shuffles(pvalues, settings.alpha)
        (st.info if sound else st.warning)(plain(message))
        plot(workspace, figures.pvalue_qq(pvalues), "qq")
        st.caption(
            "Points on or above the line are safe. Points well below it, at the left, mean too many small p-values."
        )

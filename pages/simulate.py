"""Simulate: size, power and coverage where the truth is known, and the number of rows that a study needs."""

from dataclasses import replace
from functools import partial

import streamlit as st

from pages.components import running, shell
from pages.components.widgets import choose, in_dict, kept, plain, plot
from pmit_core.errors import InputError
from pmit_core.learners.catalogue import TABLE_LEARNERS
from pmit_core.report.figures import rate_curves
from pmit_core.report.studies import PROCEDURES, conclusions, design_title, rejection_curves, study_table
from pmit_core.report.tables import as_csv
from pmit_core.simulation.designs import DESIGNS
from pmit_core.simulation.studies import PowerStudy, rows_needed

workspace, _ = shell.enter("Simulate", can_undo=False)
entered = partial(in_dict, workspace.preferences)
st.write(
    "See how the methods behave on simulated data, where the truth is known. Other settings come from the Method page."
)

first, second, third = st.columns([2, 1, 1])
ordered = sorted(DESIGNS, key=lambda name: (name != "one variable", DESIGNS[name].kind))
design = choose(
    first.selectbox, "Design", entered("simulate.design", None), {name: design_title(name) for name in ordered}
)
first.caption(plain(DESIGNS[design].description))
learner = choose(
    second.selectbox,
    "Learner",
    entered("simulate.learner", None),
    {name: choice.label for name, choice in TABLE_LEARNERS.items()},
)
hint = "Fresh data sets for each point. With 100, a rate is known to within about 0.1."
replications = third.number_input(
    "Replications", 10, 5000, step=10, help=hint, **kept(entered("simulate.replications", 40))
)
settings = replace(workspace.work.settings, learner=learner)
has_effect = DESIGNS[design].kind == "effect"

curves_tab, rows_tab = st.tabs(["False alarms, power and coverage", "How many rows do I need?"])
with curves_tab:
    first, second, third = st.columns([1, 1, 2])
    rows = first.number_input("Rows (N)", 20, 20_000, step=50, **kept(entered("simulate.rows", 200)))
    hint = "The curve runs from no effect, where every finding is a false alarm, up to this true pGMC."
    largest = second.number_input(
        "Largest effect (pGMC)",
        0.01,
        0.95,
        disabled=not has_effect,
        help=hint,
        **kept(entered("simulate.effect", 0.15)),
    )
    hint = "The last three are the other tests that the paper compares with."
    procedures = third.multiselect(
        "Methods",
        list(PROCEDURES),
        format_func=PROCEDURES.__getitem__,
        help=hint,
        **kept(entered("simulate.procedures", ["tests", "pGMC"])),
    )
    try:
        study = PowerStudy(design, rows, largest, tuple(procedures), settings, replications)
    except InputError as error:
        st.error(plain(str(error)))
    else:
        if st.button("Simulate", type="primary", disabled=running.is_running(workspace, "curves")):
            running.start(workspace, "curves", study.run)
            st.rerun()
    running.show_failure(workspace, "curves")
    if "curves" in workspace.jobs and (curves := workspace.jobs["curves"].result):
        done = curves.study
        st.subheader(
            plain(
                f"{design_title(done.design)}, N = {done.rows}, {done.settings.learner} learner, "
                f"{done.replications} replications"
            ),
            anchor=False,
        )
        st.info("\n\n".join(map(plain, conclusions(curves))))
        if rejections := rejection_curves(curves):
            plot(
                workspace,
                rate_curves(done.pgmcs, rejections, ("True pGMC", "Rejection rate"), done.settings.alpha),
                "power",
            )
        if coverage := curves.curve("coverage"):
            titles = "True pGMC", "Coverage"
            plot(
                workspace,
                rate_curves(done.pgmcs, {"pGMC interval": coverage}, titles, done.settings.confidence_level),
                "coverage",
            )
        table = study_table(curves)
        st.dataframe(table, hide_index=True)
        st.download_button("Table (CSV)", as_csv(table), "pmit-simulation.csv", on_click="ignore")

with rows_tab:
    first, second, _ = st.columns([1, 1, 2])
    pgmc = first.number_input(
        "To detect a pGMC of", 0.005, 0.9, step=0.01, format="%.3f", **kept(entered("simulate.pgmc", 0.05))
    )
    power = second.number_input("With power", 0.5, 0.99, step=0.05, **kept(entered("simulate.power", 0.8)))
    if not has_effect:
        st.info("This design has no effect to detect. Choose another above.")
    elif st.button("Find the number of rows", type="primary", disabled=running.is_running(workspace, "rows")):
        running.start(
            workspace, "rows", lambda runner: rows_needed(design, pgmc, power, settings, replications, runner)
        )
        st.rerun()
    running.show_failure(workspace, "rows")
    if "rows" in workspace.jobs and (needed := workspace.jobs["rows"].result):
        st.info(plain(needed.answer))
        points = [(mean.value, mean.error) for mean in needed.powers.values()]
        plot(
            workspace,
            rate_curves(list(needed.powers), {"The test that decides": points}, ("Rows", "Power"), needed.power),
            "rows",
        )
        st.caption("The answer depends on the design: more columns, or a more complex effect, need more rows.")

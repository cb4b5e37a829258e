"""Method: the learner and the splits. Every default is sound, so this page can be skipped."""

from contextlib import suppress

import streamlit as st

from pages.components import choices, method_controls, running, shell
from pages.components.method_controls import setting
from pages.components.widgets import choose, kept, plain
from pmit_core.analysis.workload import Stage
from pmit_core.data.images import ImageSet
from pmit_core.errors import InputError
from pmit_core.inference.comparators import COMPARATORS
from pmit_core.runtime.cache import Cache
from pmit_core.runtime.runner import core_count

workspace = shell.enter("Method")
st.write("The defaults suit most data, so you can skip this page.")

left, right = st.columns(2, border=True)
learner = method_controls.learner_control(workspace, left, isinstance(workspace.data, ImageSet))
rules = {"fixed": "Fixed", "formula": "By formula", "adaptive": "Adaptive"}
hint = (
    "The share of rows that trains the models; the rest test them. The formula depends on the number of rows. "
    "Adaptive takes the smallest share that keeps false alarms within α when W is shuffled, and is slower."
)
rule = choose(workspace, right.radio, "Training share ξ", "method.xi_rule", rules, horizontal=True, help=hint)
if rule == "fixed":
    setting(workspace, right.slider, "ξ", "xi", 0.5, 0.95, step=0.01)
elif rule == "adaptive":
    setting(workspace, right.number_input, "Shuffles for each candidate", "permutations", 20, 2000, step=20)
hint = (
    "At ξ = 0.8, every five splits hold out each row once, and the automatic learner pools at least 20. More make the "
    "p-value depend less on the seed."
)
setting(workspace, right.number_input, "Splits", "splits", 1, 200, help=hint)

with st.expander("Advanced"):
    method_controls.reading_controls(workspace)
    if workspace.choices["method.combine"] == "rank":
        with suppress(InputError):  # the panel below names what is wrong
            steps = choices.current_plan(workspace).steps()
            slow = running.estimate(workspace, steps)
            quick = running.estimate(workspace, [step for step in steps if step.stage != Stage.SUBSAMPLES])
            st.warning(f"The rank rule repeats the whole test on many subsamples: {slow}, instead of {quick}.")
    method_controls.tau_control(workspace)
    cells = st.columns(4)
    hint = "The published procedure lets early stopping see the test rows, and can reject too often."
    choose(
        workspace,
        cells[0].selectbox,
        "Protocol",
        "method.protocol",
        {"calibrated": "Calibrated", "paper": "As in the paper"},
        help=hint,
    )
    hint = "Keep only the columns with the highest distance correlation, judged on training rows."
    choose(
        workspace,
        cells[1].selectbox,
        "Screening",
        "method.screening",
        {"auto": "For very wide data", "on": "Always", "off": "Never"},
        help=hint,
    )
    hint = "Automatic drops incomplete rows unless that loses more than 30% of them, and then fills the gaps."
    gaps = {"auto": "Automatic", "drop": "Drop incomplete rows", "fill": "Fill the gaps"}
    choose(workspace, cells[2].selectbox, "Missing values", "method.missing", gaps, help=hint)
    setting(workspace, cells[3].number_input, "Seed", "seed", 0, 2**32 - 1, help="The same seed gives the same result.")
    hint = "The tests that the paper compares with, run with the same learner."
    setting(
        workspace, st.multiselect, "Second opinions", "comparators", list(COMPARATORS), placeholder="None", help=hint
    )
    method_controls.learner_details(workspace, learner)
    st.button("Back to the defaults", on_click=workspace.forget, args=("method.",))

with st.expander("Computing"):
    cores, cluster = st.columns(2)
    cores.number_input(
        "Worker processes",
        1,
        core_count(),
        help="The result does not depend on this.",
        **kept(workspace, "machine.workers", core_count()),
    )
    hint = "Leave this empty to keep everything on this computer. With an address, your data is sent to that cluster."
    cluster.text_input(
        "Dask scheduler", placeholder="tcp://host:8786", help=hint, **kept(workspace, "machine.scheduler", "")
    )
    try:
        cache = Cache.from_environment()
    except InputError as error:
        st.error(plain(str(error)))
    else:
        st.button("Clear the cache", on_click=cache.clear, disabled=cache.folder is None)
        st.caption(
            f"Cached fits take {cache.size() / 1e6:.1f} of at most {cache.limit / 1e6:,.0f} MB."
            if cache.folder
            else "The cache is off."
        )

running.run_panel(workspace)
if workspace.data is None:
    shell.link("data", "Go to Data")

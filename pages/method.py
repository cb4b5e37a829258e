"""Method: which test decides, the learner and the splits. Every default is sound, so this page can be skipped."""

from contextlib import suppress

import streamlit as st

from pages.components import current, method_controls, running, shell
from pages.components.method_controls import in_range, setting
from pages.components.widgets import choose, in_dict, in_work, kept, plain
from pmit_core.analysis.settings import Settings
from pmit_core.data.images import ImageSet
from pmit_core.errors import InputError
from pmit_core.inference.comparators import COMPARATORS
from pmit_core.runtime.cache import Cache
from pmit_core.runtime.runner import core_count

workspace, _ = shell.enter("Method")
st.write("The defaults suit most data, so you can skip this page.")

plan = None
with suppress(InputError):  # the panel at the end names what is wrong
    plan = current.current_plan(workspace)
has_pmit, for_images = (
    plan is None or plan.has_pmit,
    isinstance(workspace.data, ImageSet) or bool(workspace.work.image_options),
)

with st.container(border=True):
    if has_pmit:
        method_controls.deciding_controls(workspace, st)
    else:
        st.write("The pooled score test decides. pMIT tests only one unweighted mean, so it does not apply here.")
    if plan and has_pmit and plan.settings.combine == "rank":
        st.warning("The rank rule repeats pMIT on many subsamples, so the run takes many times as long.")

left, right = st.columns(2, border=True)
learner = method_controls.learner_control(workspace, left, for_images)
method_controls.xi_controls(workspace, right, plan)
method_controls.splits_control(workspace, right, plan)
if has_pmit:
    method_controls.tau_control(workspace, right)

with st.expander("Advanced"):
    method_controls.level_controls(workspace)
    cells = iter(st.columns(3))
    if has_pmit:
        method_controls.protocol_control(workspace, next(cells))
    if not for_images:
        hint = "Keep only the columns with the highest distance correlation, judged on training rows."
        screening = {"auto": "For very wide data", "on": "Always", "off": "Never"}
        if learner.learner.traits.within_search and workspace.work.settings.screening != "on":
            del screening["on"]  # these learners screen only where they need to
        choose(next(cells).selectbox, "Screening", setting(workspace, "screening"), screening, help=hint)
    hint = "The same seed gives the same result."
    in_range(next(cells).number_input, "Seed", setting(workspace, "seed"), 0, 2**32 - 1, help=hint)
    if has_pmit:
        hint, names = "The tests that the paper compares with, run with the same learner.", list(COMPARATORS)
        st.multiselect(
            "Second opinions", names, placeholder="None", help=hint, **kept(setting(workspace, "comparators"))
        )
    method_controls.learner_details(workspace, learner)
    st.button("Back to the defaults", on_click=in_work(workspace, "settings").store, args=(Settings(),))

with st.expander("Computing"):
    cores, cluster = st.columns(2)
    cores.number_input(
        "Worker processes",
        1,
        core_count(),
        help="The result does not depend on this.",
        **kept(in_dict(workspace.preferences, "workers", core_count())),
    )
    hint = "Leave this empty to keep everything on this computer. With an address, your data is sent to that cluster."
    cluster.text_input(
        "Dask scheduler",
        placeholder="tcp://host:8786",
        help=hint,
        **kept(in_dict(workspace.preferences, "scheduler", "")),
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

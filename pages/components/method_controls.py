"""The method's widgets. Those that need no refit also appear beside the results."""

from collections.abc import Callable
from dataclasses import fields, replace
from typing import Any

import streamlit as st

from pages.components.widgets import Slot, choose, in_work, kept
from pages.components.workspace import Workspace
from pmit_core.analysis.planning import Plan
from pmit_core.analysis.settings import DEFAULT_XI
from pmit_core.inference.fits.rounds import round_count, splits_per_round
from pmit_core.learners.catalogue import Choice, learners_for
from pmit_core.storage.work import Work


def setting(workspace: Workspace, name: str) -> Slot:
    return in_work(workspace, f"settings.{name}")


def in_range(widget: Callable[..., Any], label: str, slot: Slot, low: float, high: float, **details: Any) -> None:
    """A reopened analysis may hold a value beyond the usual range, which then widens."""
    widget(label, min(low, slot.value), max(high, slot.value), **kept(slot), **details)


def tau_control(workspace: Workspace, cell: Any = st) -> None:
    hint = (
        "The weight of pMIT's power enhancement: 0 turns it off, and 1 is the paper's choice. Above 1, false alarms "
        "can exceed α. It needs no new run, and does not touch the pooled score test."
    )
    in_range(cell.slider, "Enhancement τ", setting(workspace, "tau"), 0.0, 3.0, step=0.1, help=hint)


def level_controls(workspace: Workspace) -> None:
    left, right = st.columns(2)
    steps = {"step": 0.01, "format": "%.3f"}
    hint = "The false-alarm rate that you accept."
    in_range(left.number_input, "Level α", setting(workspace, "alpha"), 0.001, 0.2, help=hint, **steps)
    hint, slot = "How often the pGMC's interval should hold the true value.", setting(workspace, "confidence_level")
    in_range(right.number_input, "Confidence level", slot, 0.5, 0.999, help=hint, **steps)


def deciding_controls(workspace: Workspace, cell: Any, offer_rank: bool = True) -> None:
    """Which test decides, and where that is pMIT, by which rule."""
    settings, combine = workspace.work.settings, setting(workspace, "combine")
    if settings.protocol == "paper":
        cell.caption("Under the paper's protocol, pMIT decides the verdict. The pooled score test is shown beside it.")
    else:
        tests = {"pooled": "The pooled score test (recommended)", "cauchy": "pMIT"}
        captions = [
            "Uses all rows at once. It finds more, and hardly depends on the splits.",
            "Cai, Guo and Zhong's test, on each split's test rows.",
        ]
        label, hint = "Which test decides the verdict?", "Every run gives both p-values."
        decides = Slot("settings.decides", "pooled" if settings.combine == "pooled" else "cauchy", combine.store)
        if choose(cell.radio, label, decides, tests, captions=captions, help=hint) == "pooled":
            return
    usual = "pooled" if settings.protocol == "paper" and settings.combine != "cauchy" else "cauchy"  # both are Cauchy's
    rules = {usual: "Cauchy's rule" if settings.splits > 1 else "The one split's own p-value"}
    if settings.splits > 1 or settings.combine == "quantile":
        rules["quantile"] = "The quantile rule"
    if offer_rank or settings.combine == "rank":
        rules["rank"] = "Rank-transformed subsampling"
    hint = "The paper prefers Cauchy's. The quantile rule is cautious, and the rank rule is slow."
    choose(cell.selectbox, "How pMIT's splits are combined", combine, rules, help=hint)


def learner_control(workspace: Workspace, cell: Any, for_images: bool) -> Choice:
    learners = learners_for(for_images)
    labels, captions = {name: one.label for name, one in learners.items()}, [one.caption for one in learners.values()]
    hint = (
        "The model that predicts Y from the controls, for both tests and the pGMC. Trees and networks also learn, for "
        "pMIT, the part that W adds."
    )
    return learners[choose(cell.radio, "Learner", setting(workspace, "learner"), labels, captions=captions, help=hint)]


def xi_controls(workspace: Workspace, cell: Any, plan: Plan | None) -> None:
    slot = setting(workspace, "xi")
    rules = {DEFAULT_XI["calibrated"]: "Fixed", "formula": "By formula", "adaptive": "Adaptive"}
    hint = "The share of rows that trains the models in each split; the rest test them."
    rule = choose(
        cell.radio, "Training share ξ", replace(slot, key="settings.xi_rule"), rules, horizontal=True, help=hint
    )
    if rule == "adaptive":
        test = "pMIT" if plan is None or plan.has_pmit else "the pooled score test"
        cell.caption(f"The smallest share at which {test} keeps its false alarms within α when W is shuffled. Slower.")
        shuffles = setting(workspace, "permutations")
        in_range(cell.number_input, "Shuffles for each candidate", shuffles, 20, 2000, step=20)
    elif rule != "formula":
        in_range(cell.slider, "ξ", slot, 0.5, 0.95, step=0.01)
    elif plan:
        dependence = plan.encoded.sample.dependence
        xi, count = plan.method.xi, dependence.unit_count
        unit = "rows" if dependence.clusters is None else "clusters"
        cell.markdown(f"The formula gives **ξ = {xi:.2f}**: {round(xi * count):,} of the {count:,} {unit} train.")
    else:
        cell.caption("The formula's ξ depends on the number of rows, and shows here once the question is set.")


def splits_control(workspace: Workspace, cell: Any, plan: Plan | None) -> None:
    hint = "More make the p-values depend less on the seed."
    in_range(cell.number_input, "Splits", setting(workspace, "splits"), 1, 200, help=hint)
    if plan and plan.settings.xi != "adaptive" and plan.settings.protocol == "calibrated":
        rounds, each = round_count(plan.method, plan.encoded.sample.dependence), splits_per_round(plan.method.xi)
        only = "pMIT uses this many. " if plan.has_pmit else ""
        cell.caption(f"{only}The pooled score test uses {rounds * each}, in {rounds} rounds that hold out every row.")


def protocol_control(workspace: Workspace, cell: Any) -> None:
    def with_its_xi(work: Work) -> Work:
        is_default = work.settings.xi in DEFAULT_XI.values()
        return replace(work, settings=replace(work.settings, xi="auto")) if is_default else work

    hint = (
        "Calibrated is pMIT with three repairs that keep its level. The paper's procedure has none of them, no "
        "additive start, and lets early stopping see the test rows. It can reject too often."
    )
    protocols = {"calibrated": "Calibrated", "paper": "As in the paper"}
    choose(cell.selectbox, "Protocol", in_work(workspace, "settings.protocol", with_its_xi), protocols, help=hint)


def learner_details(workspace: Workspace, choice: Choice) -> None:
    if not choice.options:
        return
    options = fields(getattr(workspace.work.settings, choice.options))
    for cell, option in zip(st.columns(len(options)), options, strict=True):
        slot = _with_zero_for(option.default, setting(workspace, f"{choice.options}.{option.name}"))
        details: dict[str, Any] = {"step": 0.001, "format": "%.4f"} if isinstance(option.default, float) else {}
        in_range(cell.number_input, option.metadata["label"], slot, *option.metadata["range"], **details)


def _with_zero_for(default: Any, slot: Slot) -> Slot:
    return Slot(slot.key, slot.value or 0, lambda value: slot.store(value or default))

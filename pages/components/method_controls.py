"""The method's widgets. Those that need no refit also appear beside the results."""

from collections.abc import Callable
from dataclasses import fields
from typing import Any

import streamlit as st

from pages.components.choices import method_choices
from pages.components.widgets import choose, kept
from pages.components.workspace import Workspace
from pmit_core.analysis.planning import Plan
from pmit_core.analysis.settings import Settings
from pmit_core.inference.fits.rounds import round_count, splits_per_round
from pmit_core.learners.catalogue import Choice, learners_for

_DEFAULTS = method_choices(Settings())


def setting(
    workspace: Workspace, widget: Callable[..., Any], label: str, name: str, *limits: Any, **details: Any
) -> Any:
    key = f"method.{name}"
    if len(limits) == 2:  # a reopened analysis may hold a value beyond the widget's usual range
        value = workspace.choices.get(key, _DEFAULTS[key])
        limits = min(limits[0], value), max(limits[1], value)
    return widget(label, *limits, **kept(workspace, key, _DEFAULTS[key]), **details)


def current(workspace: Workspace, name: str) -> Any:
    return workspace.choices.get(f"method.{name}", _DEFAULTS[f"method.{name}"])


def tau_control(workspace: Workspace, cell: Any = st) -> None:
    hint = (
        "The weight of pMIT's power enhancement: 0 turns it off, and 1 is the paper's choice. Above 1, false alarms "
        "can exceed α. It needs no new run, and does not touch the pooled score test."
    )
    setting(workspace, cell.slider, "Enhancement τ", "tau", 0.0, 3.0, step=0.1, help=hint)


def level_controls(workspace: Workspace) -> None:
    level, confidence = st.columns(2)
    steps = {"step": 0.01, "format": "%.3f"}
    hint = "The false-alarm rate that you accept."
    setting(workspace, level.number_input, "Level α", "alpha", 0.001, 0.2, help=hint, **steps)
    hint = "How often the pGMC's interval should hold the true value."
    setting(workspace, confidence.number_input, "Confidence level", "confidence_level", 0.5, 0.999, help=hint, **steps)


def deciding_controls(workspace: Workspace, cell: Any, offer_rank: bool = True) -> None:
    """Which test decides, and where that is pMIT, by which rule."""
    if current(workspace, "protocol") == "paper":
        cell.caption("Under the paper's protocol, pMIT decides the verdict. The pooled score test is shown beside it.")
    else:
        tests = {"pooled": "The pooled score test (recommended)", "pmit": "pMIT"}
        captions = [
            "Uses all rows at once. It finds more, and hardly depends on the splits.",
            "Cai, Guo and Zhong's test, on each split's test rows.",
        ]
        label, hint = "Which test decides the verdict?", "Every run gives both p-values."
        if choose(workspace, cell.radio, label, "method.decides", tests, captions=captions, help=hint) == "pooled":
            return
    rules = {"cauchy": "Cauchy's rule"}
    if current(workspace, "splits") > 1:
        rules["quantile"] = "The quantile rule"
    if offer_rank or current(workspace, "combine") == "rank":
        rules["rank"] = "Rank-transformed subsampling"
    if current(workspace, "splits") == 1:
        rules["cauchy"] = "The one split's own p-value"
    hint = "The paper prefers Cauchy's. The quantile rule is cautious, and the rank rule is slow."
    choose(workspace, cell.selectbox, "How pMIT's splits are combined", "method.combine", rules, help=hint)


def learner_control(workspace: Workspace, cell: Any, for_images: bool) -> Choice:
    learners = learners_for(for_images)
    labels, captions = {name: one.label for name, one in learners.items()}, [one.caption for one in learners.values()]
    hint = (
        "The model that predicts Y from the controls, for both tests and the pGMC. Trees and networks also learn, for "
        "pMIT, the part that W adds."
    )
    return learners[choose(workspace, cell.radio, "Learner", "method.learner", labels, captions=captions, help=hint)]


def xi_controls(workspace: Workspace, cell: Any, plan: Plan | None) -> None:
    rules = {"fixed": "Fixed", "formula": "By formula", "adaptive": "Adaptive"}
    hint = "The share of rows that trains the models in each split; the rest test them."
    rule = choose(workspace, cell.radio, "Training share ξ", "method.xi_rule", rules, horizontal=True, help=hint)
    if rule == "fixed":
        setting(workspace, cell.slider, "ξ", "xi", 0.5, 0.95, step=0.01)
    elif rule == "adaptive":
        test = "pMIT" if plan is None or plan.has_pmit else "the pooled score test"
        cell.caption(f"The smallest share at which {test} keeps its false alarms within α when W is shuffled. Slower.")
        setting(workspace, cell.number_input, "Shuffles for each candidate", "permutations", 20, 2000, step=20)
    elif plan:
        dependence = plan.encoded.sample.dependence
        xi, count = plan.method.xi, dependence.unit_count
        unit = "rows" if dependence.clusters is None else "clusters"
        cell.markdown(f"The formula gives **ξ = {xi:.2f}**: {round(xi * count):,} of the {count:,} {unit} train.")
    else:
        cell.caption("The formula's ξ depends on the number of rows, and shows here once the question is set.")


def splits_control(workspace: Workspace, cell: Any, plan: Plan | None) -> None:
    hint = "More make the p-values depend less on the seed."
    setting(workspace, cell.number_input, "Splits", "splits", 1, 200, help=hint)
    if plan and plan.settings.xi != "adaptive" and plan.settings.protocol == "calibrated":
        rounds, each = round_count(plan.method), splits_per_round(plan.method.xi)
        only = "pMIT uses this many. " if plan.has_pmit else ""
        cell.caption(f"{only}The pooled score test uses {rounds * each}, in {rounds} rounds that hold out every row.")


def protocol_control(workspace: Workspace, cell: Any) -> None:
    def take_its_xi() -> None:
        defaults = method_choices(Settings(protocol=current(workspace, "protocol")))
        if current(workspace, "xi_rule") != "adaptive" and current(workspace, "xi") == defaults["method.xi"]:
            workspace.choices["method.xi_rule"] = defaults["method.xi_rule"]

    hint = (
        "Calibrated is pMIT with three repairs that keep its level. The paper's procedure has none of them, no "
        "additive start, and lets early stopping see the test rows. It can reject too often."
    )
    protocols = {"calibrated": "Calibrated", "paper": "As in the paper"}
    choose(workspace, cell.selectbox, "Protocol", "method.protocol", protocols, take_its_xi, help=hint)


def learner_details(workspace: Workspace, choice: Choice) -> None:
    if not choice.options:
        return
    options = fields(getattr(Settings(), choice.options))
    for cell, option in zip(st.columns(len(options)), options, strict=True):
        label, limits = option.metadata["label"], option.metadata["range"]
        details = {"step": 0.001, "format": "%.4f"} if isinstance(option.default, float) else {}
        setting(workspace, cell.number_input, label, f"{choice.options}.{option.name}", *limits, **details)

"""The method's widgets. Those that need no refit also appear beside the results."""

from collections.abc import Callable
from dataclasses import fields
from typing import Any

import streamlit as st

from pages.components.choices import method_choices
from pages.components.widgets import choose, kept
from pages.components.workspace import Workspace
from pmit_core.analysis.settings import Settings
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


def tau_control(workspace: Workspace) -> None:
    hint = (
        "The weight of the power enhancement. 0 is plain pMIT and 1 the paper's choice. It moves the p-value only "
        "under the paper's protocol, where false alarms rise with it."
    )
    setting(workspace, st.slider, "Enhancement τ", "tau", 0.0, 3.0, step=0.1, help=hint)


def reading_controls(workspace: Workspace, offer_rank: bool = True) -> None:
    level, confidence, combination = st.columns(3)
    hint = "The false-alarm rate that you accept."
    setting(workspace, level.number_input, "Level α", "alpha", 0.001, 0.2, step=0.01, format="%.3f", help=hint)
    hint = "How often the pGMC's interval should hold the true value."
    setting(
        workspace,
        confidence.number_input,
        "Confidence level",
        "confidence_level",
        0.5,
        0.999,
        step=0.01,
        format="%.3f",
        help=hint,
    )
    rules = {"pooled": "Pooled", "cauchy": "Cauchy", "quantile": "Quantile"}
    if offer_rank or workspace.choices.get("method.combine") == "rank":
        rules["rank"] = "Rank-transformed subsampling"
    hint = (
        "How the splits become one p-value. Pooled tests all held-out rows at once; under the paper's protocol it "
        "means Cauchy. The others combine the splits' p-values: quantile is cautious, and the rank rule is slow."
    )
    choose(workspace, combination.selectbox, "Combination rule", "method.combine", rules, help=hint)


def learner_control(workspace: Workspace, cell: Any, for_images: bool) -> Choice:
    learners = learners_for(for_images)
    labels, captions = {name: one.label for name, one in learners.items()}, [one.caption for one in learners.values()]
    hint = "The model that predicts Y. The test can find only what the learner can learn."
    return learners[choose(workspace, cell.radio, "Learner", "method.learner", labels, captions=captions, help=hint)]


def learner_details(workspace: Workspace, choice: Choice) -> None:
    if not choice.options:
        return
    options = fields(getattr(Settings(), choice.options))
    for cell, option in zip(st.columns(len(options)), options, strict=True):
        label, limits = option.metadata["label"], option.metadata["range"]
        details = {"step": 0.001, "format": "%.4f"} if isinstance(option.default, float) else {}
        setting(workspace, cell.number_input, label, f"{choice.options}.{option.name}", *limits, **details)

"""The method's widgets. Those that need no refit also appear beside the results."""

from collections.abc import Callable
from typing import Any

import streamlit as st

from pages.components.choices import method_choices
from pages.components.widgets import choose, kept
from pages.components.workspace import Workspace
from pmit_core.settings import Settings

_DEFAULTS = method_choices(Settings())
TABLE_LEARNERS = {
    "auto": ("Automatic (recommended)", "Blends lines, curves, steps and interactions as the data warrant."),
    "linear": ("Linear", "The fastest. It misses curves, and a curved Z can then make W look informative."),
    "xgboost": ("XGBoost", "Boosted trees, as in the paper, on top of an additive fit."),
    "dnn": ("Neural network", "Three hidden layers, as in the paper, on top of an additive fit."),
}
IMAGE_LEARNERS = {
    "auto": ("ResNet-18 with a fast head (recommended)", "Pretrained and frozen. The first use downloads 47 MB."),
    "resnet-mlp": ("ResNet-18 with two layers", "The paper's two fully connected layers, on frozen features."),
    "resnet-full": ("Train the whole network", "The paper's method. It takes hours without a GPU."),
    "pixels": ("Pixels", "Ridge regression on a thumbnail. Weaker, but it needs no download."),
}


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


def learner_details(workspace: Workspace, learner: str) -> None:
    rate = {"step": 0.001, "format": "%.4f"}
    fields: dict[str, list[tuple[str, str, float, float]]] = {
        "xgboost": [
            ("Depth (0: the default, 2)", "xgboost.depth", 0, 12),
            ("Learning rate", "xgboost.learning_rate", 0.001, 1.0),
            ("Most rounds", "xgboost.rounds", 1, 5000),
            ("Patience", "xgboost.patience", 1, 500),
        ],
        "dnn": [
            ("Hidden layers", "network.layers", 1, 8),
            ("Width", "network.width", 2, 512),
            ("Learning rate", "network.learning_rate", 0.0001, 0.1),
            ("Batch size", "network.batch_size", 8, 1024),
            ("Most epochs", "network.epochs", 1, 2000),
            ("Patience", "network.patience", 1, 200),
        ],
    }
    if learner in fields:
        for cell, (label, name, least, most) in zip(st.columns(len(fields[learner])), fields[learner], strict=True):
            setting(workspace, cell.number_input, label, name, least, most, **(rate if "rate" in name else {}))

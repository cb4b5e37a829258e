"""Every choice about how a question is answered, checked when it is made."""

from dataclasses import dataclass, field, replace
from numbers import Integral, Real
from typing import Any, Literal, get_args

from pmit_core.errors import InputError
from pmit_core.inference.comparators import COMPARATORS
from pmit_core.inference.sample import Protocol
from pmit_core.learners.boosting import XGBoost
from pmit_core.learners.network import Network

Rule = Literal["pooled", "cauchy", "quantile", "rank"]

TABLE_LEARNERS = ("auto", "linear", "xgboost", "dnn")
IMAGE_LEARNERS = ("auto", "resnet-mlp", "resnet-full", "pixels")
_CHOICES = {
    "learner": tuple(dict.fromkeys(TABLE_LEARNERS + IMAGE_LEARNERS)),
    "combine": get_args(Rule),
    "protocol": ("calibrated", "paper"),
    "screening": ("auto", "on", "off"),
    "missing": ("auto", "drop", "fill"),
}


@dataclass(frozen=True)
class Settings:
    """See docs/python.md for each field."""

    learner: str = "auto"
    xi: float | Literal["formula", "adaptive"] = 0.8
    splits: int = 10
    tau: float = 1.0
    combine: Rule = "pooled"
    protocol: Protocol = "calibrated"
    alpha: float = 0.05
    confidence_level: float = 0.95
    screening: Literal["auto", "on", "off"] = "auto"
    missing: Literal["auto", "drop", "fill"] = "auto"
    permutations: int = 200
    comparators: tuple[str, ...] = ()
    seed: int = 0
    xgboost: XGBoost = field(default_factory=XGBoost)
    network: Network = field(default_factory=Network)

    def __post_init__(self) -> None:
        for name, choices in _CHOICES.items():
            _require(getattr(self, name) in choices, name, f"be one of {', '.join(choices)}", getattr(self, name))
        if self.xi not in ("formula", "adaptive"):
            self._number("xi", lambda xi: 0 < xi < 1, 'lie between 0 and 1, or be "formula" or "adaptive"')
        self._number("tau", lambda tau: 0 <= tau < float("inf"), "be 0 or more")
        for name in ("alpha", "confidence_level"):
            self._number(name, lambda share: 0 < share < 1, "lie between 0 and 1")
        for name, least, most in (("splits", 1, 1000), ("permutations", 20, 10_000), ("seed", 0, 2**32 - 1)):
            value = getattr(self, name)
            whole = isinstance(value, Integral) and least <= int(value) <= most
            _require(whole, name, f"be a whole number from {least} to {most}", value)
            object.__setattr__(self, name, int(value))
        known = set(self.comparators) <= set(COMPARATORS)
        _require(known, "comparators", f"be among {', '.join(COMPARATORS)}", self.comparators)
        object.__setattr__(self, "comparators", tuple(self.comparators))

    def _number(self, name: str, holds: Any, rule: str) -> None:
        value = getattr(self, name)
        _require(isinstance(value, Real) and holds(value), name, rule, value)
        object.__setattr__(self, name, float(value))

    @property
    def rule(self) -> Rule:
        """The paper's splits overlap and one split stands alone, so neither can be pooled."""
        return "cauchy" if self.combine == "pooled" and (self.protocol == "paper" or self.splits == 1) else self.combine

    def read_like(self, other: "Settings") -> "Settings":
        """These settings with the other's τ, α, combination and confidence level, which need no new fit.

        The rank rule carries over only to a run that fitted its subsamples. An adaptive ξ was chosen for its α, and
        under `paper` for its τ, so those stay: a new run with others might choose another.
        """
        combine = self.combine if other.combine == "rank" else other.combine
        alpha = self.alpha if self.xi == "adaptive" else other.alpha
        tau = self.tau if (self.xi, self.protocol) == ("adaptive", "paper") else other.tau
        return replace(self, tau=tau, alpha=alpha, confidence_level=other.confidence_level, combine=combine)


def _require(holds: bool, name: str, rule: str, value: Any) -> None:
    if not holds:
        raise InputError(f"{name} must {rule}; got {value!r}.")

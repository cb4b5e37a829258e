"""Every choice about how a question is answered, checked when it is made."""

from dataclasses import dataclass, field, fields, replace
from numbers import Integral, Real
from typing import Any, Literal, get_args

from pmit_core.errors import InputError
from pmit_core.inference.comparators import COMPARATORS
from pmit_core.inference.design import Sample
from pmit_core.inference.fits.method import Method, Protocol
from pmit_core.inference.pmit import split_ratio, subsamples
from pmit_core.learners.base import Learner
from pmit_core.learners.boosting import XGBoost
from pmit_core.learners.catalogue import IMAGE_LEARNERS, TABLE_LEARNERS, equipped, learners_for
from pmit_core.learners.network import Network

Rule = Literal["pooled", "cauchy", "quantile", "rank"]
Xi = float | Literal["auto", "formula", "adaptive"]

DEFAULT_XI: dict[str, Xi] = {"calibrated": 0.8, "paper": "formula"}
"""At 0.8 the published statistic rejects a true null up to four times too often."""

_CHOICES = {
    "learner": tuple(TABLE_LEARNERS | IMAGE_LEARNERS),
    "combine": get_args(Rule),
    "protocol": ("calibrated", "paper"),
    "screening": ("auto", "on", "off"),
    "missing": ("auto", "drop", "fill"),
}


@dataclass(frozen=True)
class Settings:
    """How `analyse` answers a question. A bad value raises InputError at once.

    Parameters
    ----------
    learner : str
        For a table "auto", "linear", "xgboost" or "dnn"; for images "auto", "resnet-mlp", "resnet-full" or "pixels".
    xi, splits, tau, combine, protocol, alpha, screening, missing, permutations, seed
        As in `pmit`. `alpha` is also the level of each result's `significant`.
    confidence_level : float
        As in `pgmc`.
    comparators : sequence of {"PCM", "vim", "DSP"}
        Other tests of the same question, for each result's `second_opinions`.
    xgboost : XGBoost
    network : Network
        The settings of the learners "xgboost" and "dnn".

    Examples
    --------
    >>> from pmit_core import Settings
    >>> Settings(splits=0)
    Traceback (most recent call last):
    pmit_core.errors.InputError: splits must be a whole number from 1 to 1000; got 0.
    """

    learner: str = "auto"
    xi: Xi = "auto"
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
        if self.xi == "auto":
            object.__setattr__(self, "xi", DEFAULT_XI[self.protocol])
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
        """What decides where pMIT applies: "pooled", or pMIT's rule. Under the paper's protocol it is always pMIT."""
        return self.pmit_rule if self.protocol == "paper" else self.combine

    @property
    def pmit_rule(self) -> Rule:
        return "cauchy" if self.combine == "pooled" else self.combine

    def read_like(self, other: "Settings") -> "Settings":
        """These settings with the other's τ, α, combination and confidence level, which need no new fit.

        The rank rule carries over only to a run that fitted its subsamples. An adaptive ξ was chosen for its α, so that
        stays: a new run with another might choose another ξ.
        """
        combine = self.combine if other.combine == "rank" else other.combine
        alpha = self.alpha if self.xi == "adaptive" else other.alpha
        return replace(self, tau=other.tau, alpha=alpha, confidence_level=other.confidence_level, combine=combine)

    def changed(self) -> dict[str, object]:
        """The fields that differ from their defaults."""
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        defaults = Settings(xi=DEFAULT_XI[self.protocol])
        return {name: value for name, value in values.items() if value != getattr(defaults, name)}

    def chosen_learner(self, for_images: bool) -> Learner:
        choices = learners_for(for_images)
        if self.learner not in choices:
            other = "tables" if for_images else "images"
            raise InputError(f"The {self.learner} learner is for {other}. Choose one of {', '.join(choices)}.")
        choice = choices[self.learner]
        return getattr(self, choice.options) if choice.options else choice.learner

    def table_learner(self, shape: tuple[int, ...], own: Learner | None = None) -> Learner:
        """For columns of this shape. The user's `own` takes the place of the one that is named."""
        return equipped(own or self.chosen_learner(for_images=False), shape, self.screening, self.protocol == "paper")

    def method_for(self, sample: Sample, learner: Learner) -> Method:
        return Method(learner, self.protocol, self.seed, self.first_xi(sample.dependence.unit_count), self.splits)

    def first_xi(self, count: int) -> float:
        """ξ for this many rows or clusters; for an adaptive ξ, its first candidate."""
        if self.xi == "formula":
            return split_ratio.formula_xi(count)
        return split_ratio.CANDIDATES[0] if self.xi == "adaptive" else float(self.xi)

    def check_size(self, sample: Sample) -> None:
        """Refuse a ξ, or a combination rule, that leaves too little to train or to test on."""
        count, unit = sample.dependence.unit_count, "rows" if sample.dependence.clusters is None else "clusters"
        xi = self.first_xi(count)
        least_training, least_test = split_ratio.fewest_units(count)
        if not split_ratio.is_feasible(xi, count):
            raise InputError(
                f"xi = {xi:g} leaves {round(xi * count)} training and {count - round(xi * count)} test {unit}; at "
                f"least {least_training} and {least_test} are needed. Choose xi between "
                f"{least_training / count + 0.005:.2f} and {1 - least_test / count - 0.005:.2f}."
            )
        size = subsamples.subsample_plan(count)[0]
        if self.combine == "rank" and not split_ratio.is_feasible(xi, size, split_ratio.FEWEST_UNITS):
            raise InputError(
                f"The rank rule tests subsamples of {size} {unit}, too few to split at xi = {xi:g}. Choose another "
                "rule."
            )


def _require(holds: bool, name: str, rule: str, value: Any) -> None:
    if not holds:
        raise InputError(f"{name} must {rule}; got {value!r}.")

"""The mean of a number, the chance of one of two levels, or a rate: the paper's own question."""

from dataclasses import dataclass, replace

import numpy as np

from pmit_core.inference.design import Design, Sample
from pmit_core.inference.fits.method import Method
from pmit_core.responses.base import About, Kind, Measure, Outcomes
from pmit_core.responses.classical import linear, logistic
from pmit_core.responses.coefficients import MOST_COLUMNS, Classical
from pmit_core.responses.statsmodels_fits import conditional_logistic, poisson

CONDITIONAL = "Conditional logistic regression"
_MODELS = {
    "Ordinary linear regression": (linear, ""),
    "Linear regression with fixed effects": (linear, ""),
    "Logistic regression": (logistic, "Odds ratio"),
    "Logistic regression with fixed effects": (logistic, "Odds ratio"),
    CONDITIONAL: (conditional_logistic, "Odds ratio"),
    "Poisson regression with an offset": (poisson, "Rate ratio"),
}
"""Each usual model's fit, and the ratio that it reports."""
_MOST_CONDITIONAL_WORK = 5000
"""The sum of each set's rows times its cases. With more, the conditional likelihood takes many seconds."""
_ROWS_FOR_A_LEVEL = 20
"""With fewer rows to a level, a column for each biases the odds ratios by more than 5%."""


@dataclass(frozen=True)
class Mean(Kind):
    level: str = ""
    """Where Y has two levels, the one whose probability is its mean."""
    model: str = "Ordinary linear regression"
    is_matched: bool = False

    @classmethod
    def of(cls, sample: Sample, level: str = "", is_matched: bool = False) -> "Mean":
        """With the usual model for such a sample."""
        fixed_effects = sample.dependence.fixed_effects
        if not fixed_effects:
            return cls(level, "Logistic regression") if level else cls()
        if level and len(fixed_effects.categories) == 1 and sample.weights is None:
            [sets] = fixed_effects.categories
            work = np.bincount(sets) @ np.bincount(sets, sample.y == sample.y.max())
            if is_matched or work <= _MOST_CONDITIONAL_WORK:
                return cls(level, CONDITIONAL, is_matched)
        if level and fixed_effects.count <= min(len(sample.y) / _ROWS_FOR_A_LEVEL, MOST_COLUMNS / 2):
            return cls(level, "Logistic regression with fixed effects", is_matched)
        return cls(level, "Linear regression with fixed effects", is_matched)

    def about(self, name: str) -> About:
        measure = f"chance that {name} is {self.level}" if self.level else f"mean of {name}"
        return About(
            f"the mean of {name}",
            f"the variance in {name}",
            (Measure(f"the {measure}"),),
            "mean",
            measure[0].upper() + measure[1:],
            chances=bool(self.level),
            classical=self.model,
            averages=True,
            ratio=_MODELS[self.model][1],
            is_matched=self.is_matched,
        )

    def tested(self, design: Design, method: Method) -> Outcomes:
        return Outcomes(design.sample.y[None], weights=design.sample.weights)

    def described(self, design: Design, method: Method) -> Outcomes:
        """A level's indicator is 0 or 1, also where the table has 1 and 2."""
        sample = design.sample
        return Outcomes((sample.y - sample.y.min() if self.level else sample.y)[None], weights=sample.weights)

    def classical(self, design: Design) -> Classical:
        return _MODELS[self.model][0](design)


@dataclass(frozen=True)
class Rate(Mean):
    """Y is the count divided by the exposure, and the exposure is each row's weight."""

    model: str = "Poisson regression with an offset"
    per: str = ""
    """As in "person-year"."""

    def about(self, name: str) -> About:
        rate = f"rate of {name} per {self.per}"
        return replace(
            super().about(name),
            subject=f"the {rate}",
            variance=f"the variance in the rate of {name}",
            measures=(Measure(f"the {rate}"),),
            noun="rate",
            axis=rate[0].upper() + rate[1:],
        )

"""The mean of a number, or the chance of one of two levels: the paper's own question."""

from dataclasses import dataclass

from pmit_core.inference.design import Design
from pmit_core.inference.fits.method import Method
from pmit_core.responses.base import About, Kind, Measure, Outcomes
from pmit_core.responses.classical import Classical, linear_pvalue, logistic


@dataclass(frozen=True)
class Mean(Kind):
    level: str = ""
    """Where Y has two levels, the one whose probability is its mean."""

    def about(self, name: str) -> About:
        measure = f"chance that {name} is {self.level}" if self.level else f"mean of {name}"
        return About(
            f"the mean of {name}",
            f"the variance in {name}",
            (Measure(f"the {measure}"),),
            "mean",
            measure[0].upper() + measure[1:],
            chances=bool(self.level),
            classical="Logistic regression" if self.level else "Ordinary linear regression",
            averages=True,
            ratio="Odds ratio" if self.level else "",
        )

    def tested(self, design: Design, method: Method) -> Outcomes:
        return Outcomes(design.sample.y[None], weights=design.sample.weights)

    def described(self, design: Design, method: Method) -> Outcomes:
        """A level's indicator is 0 or 1, also where the table has 1 and 2."""
        sample = design.sample
        return Outcomes((sample.y - sample.y.min() if self.level else sample.y)[None], weights=sample.weights)

    def classical(self, design: Design) -> Classical:
        return logistic(design) if self.level else Classical(linear_pvalue(design))

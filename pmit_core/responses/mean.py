"""The mean of a number, or the chance of one of two levels: the paper's own question."""

from dataclasses import dataclass

from pmit_core.inference.regression import regression_pvalue
from pmit_core.inference.sample import Method, Roles, Sample
from pmit_core.responses.base import About, Kind, Measure, Outcomes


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
            classical="Ordinary linear regression",
        )

    def tested(self, sample: Sample, roles: Roles, method: Method) -> Outcomes:
        return Outcomes(sample.y[None], weights=sample.weights)

    described = tested

    def classical_pvalue(self, sample: Sample, roles: Roles) -> float | None:
        return regression_pvalue(sample, roles)

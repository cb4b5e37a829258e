"""Three or more classes, with or without an order. Y holds their numbers, from 0."""

from dataclasses import dataclass, replace

import numpy as np

from pmit_core.arrays import midranks
from pmit_core.inference.design import Design
from pmit_core.inference.fits.method import Method
from pmit_core.responses.base import About, Kind, Measure, Outcomes
from pmit_core.responses.coefficients import Classical
from pmit_core.responses.statsmodels_fits import ordinal_logistic


@dataclass(frozen=True)
class Classes(Kind):
    levels: tuple[str, ...]

    def about(self, name: str) -> About:
        return About(
            f"the class of {name}",
            f"the variance among the classes of {name}",
            tuple(Measure(f"the chance that {name} is {level}", level) for level in self.levels),
            "chance of each class",
            f"Chance of each {name}",
            chances=True,
            averages=True,
            method=f"the means of the indicators of the {len(self.levels)} classes were tested jointly",
        )

    def tested(self, design: Design, method: Method) -> Outcomes:
        return self.described(design, method)

    def described(self, design: Design, method: Method) -> Outcomes:
        return Outcomes(1.0 * (design.sample.y == np.arange(len(self.levels))[:, None]), weights=design.sample.weights)


@dataclass(frozen=True)
class OrderedLevels(Classes):
    """The rank shows a shift along the order. Two cuts, near the quartiles, show a move towards both ends."""

    def about(self, name: str) -> About:
        return replace(
            super().about(name),
            subject=f"the level of {name}",
            variance=f"the variance in the rank of {name} and in whether it is low or high",
            noun="chance of each level",
            axis=f"Chance of each level of {name}",
            method="three means were tested jointly, of the level's rank and of exceeding a lower and an upper level",
            classical="Ordinal logistic regression",
            ratio="Odds ratio",
        )

    def tested(self, design: Design, method: Method) -> Outcomes:
        sample = design.sample
        below = np.cumsum(np.bincount(sample.y.astype(int)))[:-1] / len(sample.y)
        lower = np.abs(below[:-1] - 0.25).argmin()
        upper = lower + 1 + np.abs(below[lower + 1 :] - 0.75).argmin()
        values = np.array([midranks(sample.y), sample.y > lower, sample.y > upper], dtype=np.float64)
        return Outcomes(values, weights=sample.weights)

    def classical(self, design: Design) -> Classical:
        return ordinal_logistic(design)

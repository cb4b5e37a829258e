"""Three or more classes, with or without an order. Y holds their numbers, from 0."""

from dataclasses import dataclass, replace

import numpy as np

from pmit_core.inference.sample import Roles, Sample
from pmit_core.learners.base import Learner
from pmit_core.responses.base import About, Aspects, Kind, Measure

_MOST_CUTS = 4


@dataclass(frozen=True)
class Classes(Kind):
    levels: tuple[str, ...]

    @property
    def aspect_count(self) -> int:
        return len(self.levels)

    def about(self, name: str) -> About:
        return About(
            f"the class of {name}",
            f"the variance among the classes of {name}",
            tuple(Measure(f"the chance that {name} is {level}", level) for level in self.levels),
            "chance of each class",
            f"Chance of each {name}",
            chances=True,
            method=f"the means of the indicators of the {len(self.levels)} classes were tested jointly",
        )

    def tested(self, sample: Sample, roles: Roles, learner: Learner) -> Aspects:
        return self.described(sample, roles, learner)

    def described(self, sample: Sample, roles: Roles, learner: Learner) -> Aspects:
        return Aspects(1.0 * (sample.y == np.arange(len(self.levels))[:, None]), weights=sample.weights)


@dataclass(frozen=True)
class OrderedLevels(Classes):
    """A shift along the order moves every cut the same way, so the cuts show it more clearly than the levels do."""

    @property
    def aspect_count(self) -> int:
        return min(len(self.levels) - 1, _MOST_CUTS)

    def about(self, name: str) -> About:
        return replace(
            super().about(name),
            subject=f"the level of {name}",
            variance=f"the variance among the levels of {name}",
            noun="chance of each level",
            axis=f"Chance of each level of {name}",
            method=f"the chances of exceeding cuts between the {len(self.levels)} ordered levels were tested jointly",
        )

    def tested(self, sample: Sample, roles: Roles, learner: Learner) -> Aspects:
        cuts = np.arange(len(self.levels) - 1)
        if len(cuts) > _MOST_CUTS:  # those that come nearest to making equal parts
            below = np.cumsum(np.bincount(sample.y.astype(int)))[:-1] / len(sample.y)
            cuts = np.unique(np.abs(below[:, None] - np.linspace(0, 1, _MOST_CUTS + 2)[1:-1]).argmin(axis=0))
        return Aspects(1.0 * (sample.y > cuts[:, None]), weights=sample.weights)

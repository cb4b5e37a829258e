"""What every kind of response provides."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace

import numpy as np

from pmit_core.arrays import Floats, Indices, standardise
from pmit_core.inference.design import Design, Sample
from pmit_core.inference.fits.method import Method
from pmit_core.responses.coefficients import Classical


@dataclass(frozen=True)
class Measure:
    """Something in the response's own units, whose differences are reported."""

    phrase: str
    """As in "the chance that species is Adelie"."""
    label: str = ""
    """What tells it from the others, where there are several."""


@dataclass(frozen=True)
class About:
    """The words for what an analysis is about. They are saved with it."""

    subject: str
    """What W may tell us something about."""
    variance: str
    """What the pGMC is a share of."""
    measures: tuple[Measure, ...]
    noun: str
    """What the measures are, in a word or two."""
    axis: str
    chances: bool = False
    classical: str = ""
    """The usual model for such a response, where its p-value is given too."""
    method: str = ""
    """For the methods paragraph, where the question goes beyond the paper's one unweighted mean."""
    averages: bool = False
    """Whether each measure is a mean, so that its difference without controls is that of the same outcome column."""
    ratio: str = ""
    """What the usual model reports, as "Hazard ratio"."""
    span: str = ""
    """The time over which mean survival is taken, as in "over the first 620 days"."""
    unit: str = ""
    """That of the differences, where it is known."""
    is_matched: bool = False
    """Whether the design fixed how many are cases, so that the data show odds ratios, but no chance or risk."""

    @property
    def extends_paper(self) -> bool:
        return bool(self.method)


@dataclass(frozen=True)
class Outcomes:
    """Outcome columns, with the fields that `Sample` has for them."""

    values: np.ndarray
    offsets: np.ndarray | None = None
    weights: np.ndarray | None = None
    pgmc_outcomes: np.ndarray | None = None

    def put_in(self, design: Design) -> Design:
        sample = replace(design.sample, outcomes=self.values, offsets=self.offsets, weights=self.weights)
        return design.on(replace(sample, pgmc_outcomes=self.pgmc_outcomes))


class Kind(ABC):
    """A frozen dataclass. The `method` that it is given has the user's seed, but always the default learner."""

    @abstractmethod
    def about(self, name: str) -> About: ...

    @abstractmethod
    def tested(self, design: Design, method: Method) -> Outcomes:
        """The outcome columns to test. Under the null hypothesis, their means given Z and W depend on Z alone."""

    @abstractmethod
    def described(self, design: Design, method: Method) -> Outcomes:
        """A column for each measure, with that as its mean given Z and W. The design holds the tested columns."""

    def classical(self, design: Design) -> Classical:
        """The usual model's answer."""
        return Classical()

    def lack(self, group: Sample) -> str:
        """Why the response of these rows can give no estimate, or nothing if it can."""
        return "" if np.ptp(group.y) else "the response does not vary"

    def cache_key(self) -> str:
        return repr(self)


def predictors(sample: Sample, columns: Indices) -> Floats:
    return standardise(sample.x[:, columns], len(sample.y))

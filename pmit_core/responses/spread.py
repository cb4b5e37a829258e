"""The spread of a number: its mean distance from its own mean given Z and W."""

from dataclasses import dataclass

import numpy as np

from pmit_core.inference.sample import Roles, Sample
from pmit_core.learners.base import Learner
from pmit_core.responses.base import About, Aspects, Kind, Measure, held_out, predictors


@dataclass(frozen=True)
class Spread(Kind):
    side_fits = 1

    def about(self, name: str) -> About:
        return About(
            f"the spread of {name}",
            f"the variance in the distance of {name} from its mean",
            (Measure(f"the spread of {name}, as the average distance from its mean,"),),
            "spread",
            f"Average distance of {name} from its mean",
            method="the mean tested was that of the absolute held-out residual from a fit on all of the variables",
        )

    def tested(self, sample: Sample, roles: Roles, learner: Learner) -> Aspects:
        errors = sample.y - held_out(learner, sample, predictors(sample, np.sort(roles.both)), sample.y)
        # Where errors are skewed, a fit that is slightly off changes their mean size. The second term undoes that.
        return Aspects((np.abs(errors) - np.sign(errors).mean() * errors)[None])

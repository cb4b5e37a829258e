"""The spread of a number: its mean distance from its own mean given Z and W."""

from dataclasses import dataclass, replace

import numpy as np

from pmit_core.arrays import Floats
from pmit_core.errors import InputError
from pmit_core.inference.design import Design
from pmit_core.inference.fits.method import Method
from pmit_core.inference.fits.rounds import predict_rounds
from pmit_core.responses.base import About, Kind, Measure, Outcomes

# Both were set by simulation, so that a mean that is hard to learn is not taken for spread.
_EXTRAPOLATION = 1.5
"""How far to go beyond the fits on most rows, as a multiple of their gain over the fits on half."""
_DOUBT_WEIGHT = 4.5
"""How fast a row loses weight as those fits disagree about it."""


@dataclass(frozen=True)
class Spread(Kind):
    def about(self, name: str) -> About:
        return About(
            f"the spread of {name}",
            f"the variance in the distance of {name} from its mean",
            (Measure(f"the spread of {name}, as the average distance from its mean,"),),
            "spread",
            f"Average distance of {name} from its mean",
            method="the mean tested was that of the absolute held-out residual from a fit on all of the variables, "
            "corrected for that fit's own error",
        )

    def tested(self, design: Design, method: Method) -> Outcomes:
        """Where the mean is hard to learn, the fit's own error would pass for spread.

        So the sizes are extrapolated from fits on half of the rows, through fits on most, towards a perfect fit. Rows
        on which the fits disagree also weigh less.
        """
        sample = design.sample
        columns = np.sort(design.predictors)
        most = predict_rounds(sample, columns, 0, None, replace(method, xi=0.8), (0, 1, 2, 3)).mean(axis=0)
        halves = predict_rounds(sample, columns, 0, None, replace(method, xi=0.5), (4, 5, 6, 7))
        if np.median(np.abs(sample.y - most)) < 1e-4 * np.subtract(*np.quantile(sample.y, [0.75, 0.25])):
            raise InputError(
                "Z and W determine the response, so it has no spread about its mean. Take out the columns that it "
                "was calculated from."
            )
        sizes = _sizes(sample.y - most)
        excess = np.mean([_sizes(sample.y - fit) for fit in halves], axis=0) - sizes
        usual = max(float(np.median(np.abs(sample.y - most))), 0.1 * float(sizes.mean()), 1e-150)
        doubt = np.mean(((halves - most) / usual) ** 2, axis=0)
        values, weights = sizes - _EXTRAPOLATION * excess, 1 / (1 + _DOUBT_WEIGHT * doubt)
        return Outcomes(values[None], weights=weights, pgmc_outcomes=np.abs(sample.y - most)[None])

    def described(self, design: Design, method: Method) -> Outcomes:
        return Outcomes(design.sample.targets)


def _sizes(errors: Floats) -> Floats:
    """Where errors are skewed, a fit that is slightly off changes their mean size. The second term undoes that."""
    return np.abs(errors) - np.sign(errors).mean() * errors

"""The pGMC of a hypothesis, and the held-out predictions behind it."""

from dataclasses import dataclass, field

import numpy as np

from pmit_core.inference.pgmc.interval import Interval
from pmit_core.notices import Notice

FEWEST_ROWS = 10
"""In anything that a saved analysis holds in place of rows."""


@dataclass(frozen=True)
class Predictions:
    """Each row's response, and the held-out errors of the models on Z and on Z and W, both weighted.

    Several outcome columns lie end to end, so that their variances add up.
    """

    response: np.ndarray
    control_errors: np.ndarray
    full_errors: np.ndarray | None
    """None where the pooled test was so far from rejecting that the model with W was not fitted."""


@dataclass(frozen=True)
class GroupedFit:
    """One model's predictions, for equal groups of rows from the lowest predicted to the highest."""

    predicted: np.ndarray
    observed: np.ndarray
    """Both are the groups' means."""
    error: np.ndarray
    """The root of each group's mean squared error."""


@dataclass(frozen=True)
class PredictionErrors:
    """Mean absolute errors; or for a response of two levels, the shares of rows that are put on the wrong side."""

    controls: float
    full: float | None
    """None where the model with W was not fitted."""


@dataclass(frozen=True)
class AddedValue:
    """How well held-out rows are predicted without W and with it. The limits are those of the gain."""

    measure: str
    without: float
    with_w: float
    low: float
    high: float


@dataclass(frozen=True)
class EffectResult:
    """The pGMC and its interval, held inside [0, 1]. The `raw_` fields are as computed."""

    estimate: float
    low: float
    high: float
    standard_error: float
    raw_estimate: float
    raw_low: float
    raw_high: float
    r2_controls: float
    r2_full: float
    """What `r2_controls` and the estimate add up to."""
    warnings: tuple[Notice, ...]
    predictions: Predictions | None = field(repr=False, compare=False)
    """None in a reopened analysis, unless an older version saved it."""
    cross_fitted: bool | None = None
    """Whether it is the paper's, as under the paper's protocol. Older versions, which mixed the two, have None."""
    paper: Interval | None = None
    """The paper's cross-fitted estimate with the user's learner, wherever the model with W was fitted."""
    notes: tuple[str, ...] = ()
    """From `pgmc`. An analysis has them in `data.notes`."""
    grouped_fits: tuple[GroupedFit, ...] | None = field(default=None, repr=False, compare=False)
    """Of the models on Z and on Z and W, or empty where the second was not fitted. Older versions have None."""

    @property
    def has_both_fits(self) -> bool:
        return bool(self.grouped_fits) or (self.predictions is not None and self.predictions.full_errors is not None)

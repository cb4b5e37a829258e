"""A time until an event, which for some rows had not come when they were last seen."""

import re
from dataclasses import dataclass

import numpy as np

from pmit_core.arrays import Floats, Indices
from pmit_core.inference.design import Design, Sample
from pmit_core.inference.fits.method import Method
from pmit_core.inference.fits.rounds import cross_validated
from pmit_core.responses.base import About, Kind, Measure, Outcomes, predictors
from pmit_core.responses.classical import cox
from pmit_core.responses.coefficients import Classical
from pmit_core.responses.hazards import Hazards, fit_cox

_EVENTS_PER_COLUMN = 3
"""With fewer, Cox's model is on the flexible score alone."""
_UNIT = re.compile(r"(?<![a-z])(hour|day|week|month|year)s?(?![a-z])", re.IGNORECASE)
_MOST_STEPS = 200
"""A finer grid of times would cost memory in every row, and hardly change the result."""
_LEAST_FOLLOWED = 0.05
"""The floor under a row's chance of being uncensored, whose inverse is a weight."""


@dataclass(frozen=True)
class Censored(Kind):
    event: str
    """In words, as "status = 2"."""
    horizon: float
    """Where mean survival is cut off."""
    tests_all: bool
    """Whether the test goes on past the horizon."""
    unit: str = ""
    """Of the times, where it is known."""

    def about(self, name: str) -> About:
        limit = f"up to {name} = {self.horizon:,.10g}"
        named = _UNIT.search(name)
        unit = self.unit or (f"{named[1].lower()}s" if named else f"units of {name}")
        return About(
            f"survival ({name} until {self.event}{f', up to {self.horizon:,.10g}' if not self.tests_all else ''})",
            "the variance in excess events (martingale residuals)",
            (Measure(f"mean survival {limit}"),),
            "mean survival",
            f"Mean survival {limit}",
            classical="Cox regression",
            method="the mean tested was that of the martingale residual from a Cox model on the controls and a "
            f"flexible risk score; rows without {self.event} were censored, which is taken to be independent of "
            f"survival given the variables; and mean survival is the restricted mean {limit}",
            averages=True,
            ratio="Hazard ratio",
            span=f"the first {self.horizon:,.10g} {unit}",
            unit=unit,
        )

    def tested(self, design: Design, method: Method) -> Outcomes:
        sample = design.sample
        steps, happened = self._follow_up(sample)
        model = _hazards(method, sample, predictors(sample, design.controls), steps, happened)
        return Outcomes(model.residuals[None], happened.mean() * np.log(model.risks)[None])

    def described(self, design: Design, method: Method) -> Outcomes:
        """The restricted mean's pseudo-outcome, which is right if the model of the events or of the censoring is."""
        sample = design.sample
        x, happened = predictors(sample, design.predictors), _events(sample) & (sample.y < self.horizon)
        times, steps = _coarsened(np.minimum(sample.y, self.horizon), self.horizon)
        events = _hazards(method, sample, x, steps, happened)
        # At one time, events come first.
        losses = _hazards(method, sample, x, 2 * steps + ~happened, ~happened & (sample.y < self.horizon))
        return Outcomes(restricted_times(times, steps, happened, events, losses)[None])

    def classical(self, design: Design) -> Classical:
        return cox(design, *self._follow_up(design.sample))

    def lack(self, group: Sample) -> str:
        return "" if np.any(_events(group) & (group.y < self.horizon)) else "no event within the time that is compared"

    def _follow_up(self, sample: Sample) -> tuple[Indices, np.ndarray]:
        return np.unique(sample.y, return_inverse=True)[1], _events(sample) & (
            self.tests_all | (sample.y <= self.horizon)
        )


def restricted_times(times: Floats, steps: Indices, happened: np.ndarray, events: Hazards, losses: Hazards) -> Floats:
    """The expected time, less each step's surprise times what was at stake. With no censoring it is the time itself."""
    followed = np.zeros(len(steps))  # the log of the chance of being uncensored
    for step in range(len(times) - 1):
        followed += _log_escape(losses, 2 * step + 1)
    ahead, lost = np.zeros(len(steps)), np.zeros(len(steps))
    for step in reversed(range(len(times))):
        chance = events.at(step)
        surprise = (happened & (steps == step)) - chance * (steps >= step)
        lost += surprise * ahead / np.maximum(np.exp(followed), _LEAST_FOLLOWED)
        ahead = times[step] - (times[step - 1] if step else 0) + (1 - chance) * ahead
        followed -= _log_escape(losses, 2 * step - 1) if step else 0
    return ahead - lost


def _log_escape(model: Hazards, step: int) -> Floats:
    return np.log(np.maximum(1 - model.at(step), 1e-12))


def _events(sample: Sample) -> np.ndarray:
    assert sample.events is not None
    return sample.events


def _hazards(method: Method, sample: Sample, x: Floats, steps: Indices, happened: np.ndarray) -> Hazards:
    """The flexible score is a fit to the residuals of a model with no columns.

    It keeps their scale, so that the penalty removes a score that has learned next to nothing.
    """
    excess = fit_cox(x[:, :0], steps, happened, 0).residuals
    score = cross_validated(method, x, excess, sample.dependence) / (excess.std() or 1)
    columns = x if _EVENTS_PER_COLUMN * x.shape[1] <= happened.sum() else x[:, :0]
    return fit_cox(np.column_stack([columns, score]), steps, happened, 1.0)


def _coarsened(times: Floats, horizon: float) -> tuple[Floats, Indices]:
    """The times of the steps, and each row's step. Many distinct times are pooled, at their means."""
    edges = np.unique(times)
    if len(edges) > _MOST_STEPS:
        edges = np.union1d(np.quantile(times, np.linspace(0, 1, _MOST_STEPS)), [horizon])
    steps = np.unique(np.searchsorted(edges, times, side="right"), return_inverse=True)[1]
    return np.bincount(steps, times) / np.bincount(steps), steps

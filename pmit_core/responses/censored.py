"""A time until an event, which for some rows had not come when they were last seen."""

import re
from dataclasses import dataclass

import numpy as np

from pmit_core.arrays import Floats, Indices
from pmit_core.inference.added_value import Gain, gain_in_concordance
from pmit_core.inference.design import Design, Sample
from pmit_core.inference.fits.method import Method
from pmit_core.inference.fits.rounds import cross_validated, draw_round
from pmit_core.responses.base import About, Kind, Measure, Outcomes, predictors
from pmit_core.responses.classical import cox
from pmit_core.responses.coefficients import Classical
from pmit_core.responses.hazards import Hazards, cox_slopes, fit_cox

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
        named = _UNIT.search(name)
        unit = self.unit or (f"{named[1].lower()}s" if named else "")
        horizon = f"{self.horizon:,.10g}"
        span = f"over the first {horizon} {unit}" if unit else f"up to time {horizon}"
        return About(
            f"survival ({name} until {self.event}{'' if self.tests_all else f', up to {horizon}'})",
            "the variation in survival",
            (Measure(f"mean survival {span}"),),
            "mean survival",
            f"Mean survival ({unit or name})",
            classical="Cox regression",
            method="the mean tested was that of the martingale residual from a Cox model on the controls and a "
            "flexible risk score, and the pGMC is a share of that residual's variance; rows without "
            f"{self.event} were censored, which is taken to be independent of survival given the variables; and mean "
            f"survival is the restricted mean {span}",
            averages=True,
            ratio="Hazard ratio",
            span=span,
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

    def gain(self, design: Design, method: Method) -> Gain:
        """In the C-index of Cox's models on the columns and a flexible score, each fitted without the rows it ranks."""
        sample, (steps, happened) = design.sample, self._follow_up(design.sample)
        risks = [
            _held_out_risks(method, sample, predictors(sample, columns), steps, happened)
            for columns in (design.controls, design.predictors)
        ]
        return gain_in_concordance("C-index", sample, sample.y, happened, *risks)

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
    return fit_cox(_with_flexible_score(method, sample, x, steps, happened), steps, happened, 1.0)


def _held_out_risks(method: Method, sample: Sample, x: Floats, steps: Indices, happened: np.ndarray) -> Floats:
    """Each row's log risk, averaged over two rounds of folds."""
    risks = np.zeros(len(x))
    if x.size:
        columns = _with_flexible_score(method, sample, x, steps, happened).astype(np.float64)
        columns -= columns.mean(axis=0)
        # A score that has learned nothing runs against its own rows' events, and a negative slope would exploit that.
        columns[:, -1] *= columns[:, -1] @ fit_cox(x[:, :0], steps, happened, 0).residuals > 0
        for folds in (draw_round(sample.dependence, method, number) for number in range(2)):
            for held in (folds == fold for fold in np.unique(folds)):
                seen_steps = np.unique(steps[~held], return_inverse=True)[1]
                risks[held] += columns[held] @ cox_slopes(columns[~held], seen_steps, happened[~held], 1.0) / 2
    return risks


def _with_flexible_score(method: Method, sample: Sample, x: Floats, steps: Indices, happened: np.ndarray) -> Floats:
    """The columns of a Cox model. The flexible score is a fit to the residuals of a model with no columns.

    It keeps their scale, so that the penalty removes a score that has learned next to nothing.
    """
    excess = fit_cox(x[:, :0], steps, happened, 0).residuals
    score = cross_validated(method, x, excess, sample.dependence) / (excess.std() or 1)
    columns = x if _EVENTS_PER_COLUMN * x.shape[1] <= happened.sum() else x[:, :0]
    return np.column_stack([columns, score])


def _coarsened(times: Floats, horizon: float) -> tuple[Floats, Indices]:
    """The times of the steps, and each row's step. Many distinct times are pooled, at their means."""
    edges = np.unique(times)
    if len(edges) > _MOST_STEPS:
        edges = np.union1d(np.quantile(times, np.linspace(0, 1, _MOST_STEPS)), [horizon])
    steps = np.unique(np.searchsorted(edges, times, side="right"), return_inverse=True)[1]
    return np.bincount(steps, times) / np.bincount(steps), steps

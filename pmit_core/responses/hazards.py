"""Cox's model, with Breslow's treatment of ties. Times are given as steps: whole numbers from 0, in order."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from pmit_core.arrays import Floats, Indices


@dataclass(frozen=True, eq=False)
class Hazards:
    risks: Floats
    """Each row's multiple of the baseline."""
    baseline: Floats
    """At each step."""
    residuals: Floats
    """Each row's martingale residual: its events, less those expected while it was followed."""
    log_likelihood: float

    @classmethod
    def of(cls, scores: Floats, steps: Indices, happened: np.ndarray) -> "Hazards":
        scores = np.maximum(scores - scores.max(), -300)
        risks, counts = np.exp(scores), np.bincount(steps, happened)
        at_risk = np.cumsum(np.bincount(steps, risks)[::-1])[::-1]
        residuals = happened - risks * np.cumsum(counts / at_risk)[steps]
        return cls(risks, counts / at_risk, residuals, float(scores @ happened - counts @ np.log(at_risk)))

    def at(self, step: int) -> Floats:
        """Each row's chance of the event at a step that it reaches."""
        return np.minimum(self.baseline[step] * self.risks, 1)


def fit_cox(x: Floats, steps: Indices, happened: np.ndarray, penalty: float) -> Hazards:
    return Hazards.of(x @ cox_slopes(x, steps, happened, penalty), steps, happened)


def cox_slopes(x: Floats, steps: Indices, happened: np.ndarray, penalty: float) -> Floats:
    """On standardised columns, with a ridge penalty."""
    x, events = x.astype(np.float64), max(int(happened.sum()), 1)

    def loss(slopes: Floats) -> tuple[float, Floats]:
        model = Hazards.of(x @ slopes, steps, happened)
        value = penalty * slopes @ slopes / 2 - model.log_likelihood
        return float(value) / events, (penalty * slopes - model.residuals @ x) / events

    slopes = np.zeros(x.shape[1])
    if slopes.size:
        slopes = minimize(loss, slopes, jac=True, method="L-BFGS-B", tol=1e-10).x
    return slopes


def cox_information(x: Floats, model: Hazards, steps: Indices, happened: np.ndarray) -> Floats:
    """The negative Hessian of the log likelihood in the slopes of x."""
    totals = np.zeros((len(model.baseline), x.shape[1] + 1))
    np.add.at(totals, steps, np.column_stack([x, np.ones(len(x))]) * model.risks[:, None])
    at_risk = np.cumsum(totals[::-1], axis=0)[::-1]
    means = at_risk[:, :-1] / at_risk[:, -1:]
    return (x.T * (happened - model.residuals)) @ x - (means.T * np.bincount(steps, happened)) @ means

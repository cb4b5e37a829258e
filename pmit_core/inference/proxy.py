"""Measures of whether W may only be standing in for something in Z that ĥ has not learned.

No test is immune to this (Shah and Peters 2020), and shuffling W hides it. What can be seen is its two
ingredients: the part of W that matters is predictable from Z, and ĥ has more to learn.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from pmit_core.arrays import Floats, Indices, random_stream, split_rows, standardise, take
from pmit_core.inference.sample import Roles, Sample, columns_for, pose, solve
from pmit_core.inference.scan import AFFORDABLE_CONTROLS, Scan
from pmit_core.inference.splits import Method, confirming_learner, scan_residuals
from pmit_core.inference.statistic import critical_value
from pmit_core.learners.auto import Linear
from pmit_core.learners.base import Learner, Prediction

_MOST_ROWS = 20_000


@dataclass(frozen=True)
class ProxyCheck:
    """The numbers, but for the p-value, are shares of a variance."""

    predictable: float
    """Of the part of W that the test leans on, how much Z predicts."""
    curved: float
    """How much of that lies beyond straight lines."""
    curvature_pvalue: float
    unlearned: float
    """How much of ĥ's error goes with twice the rows, or with a better learner."""
    signal: float
    """How much of ĥ's error the pattern in W explains."""

    projected: Literal["all", "some", "too many"]
    """Whether the scan took out every control's straight-line part, left some as unrelated to W, or could not."""

    @property
    def suspicious(self) -> bool:
        """Z shapes W in a way that is hard to learn, or along straight lines that were not all taken out."""
        if self.curvature_pvalue < 0.002 and self.curved > 0.03:
            return True
        if self.projected == "too many":
            return self.predictable > 0.08
        return self.projected == "some" and self.predictable > 0.25 and self.unlearned > 0.5 * self.signal


def check_proxy(sample: Sample, roles: Roles, method: Method) -> ProxyCheck:
    rng, learner = random_stream(method.seed, 50), method.learner
    if len(sample.y) > _MOST_ROWS:
        sample = sample.subset(split_rows(len(sample.y), _MOST_ROWS / len(sample.y), rng, sample.clusters)[0])
    y, rows, controls = sample.y, np.arange(len(sample.y)), len(roles.controls)
    x = columns_for(learner, sample, rows, rows[:0], roles.both)

    def cross_fit(learner: Learner, z: Floats, target: Floats, rows: np.ndarray = rows) -> Prediction:
        details = {"seed": method.seed, "clusters": take(sample.clusters, rows), "training_predictions": "out_of_fold"}
        return solve(learner, [pose(z[rows], target[rows], None, **details)])[0]

    def error(learner: Learner, z: Floats, target: Floats, rows: np.ndarray = rows) -> float:
        return float(np.sum((target[rows] - cross_fit(learner, z, target, rows).training) ** 2))

    control_fit = cross_fit(learner, x[:, :controls], y)
    control_error = float(np.sum((y - control_fit.training) ** 2)) + 1e-300
    halves = split_rows(len(y), 0.5, rng, sample.clusters)
    unlearned = sum(error(learner, x[:, :controls], y, half) for half in halves) / control_error - 1

    scan, flexible = (
        scan_residuals(x, roles, learner, y - control_fit.training, sample.clusters),
        confirming_learner(learner),
    )
    if type(learner) is not type(flexible):
        unlearned = max(unlearned, 1 - error(flexible, scan.z, y) / control_error)
    leads = scan.patterns(learner.for_images)
    # A curve of W is nonlinear in Z even where W is not, so a column that matters as it stands speaks for itself.
    lead = leads[0] if leads[0].pvalue < 0.01 else min(leads, key=lambda lead: lead.pvalue / lead.weight)
    residuals, values = scan.tests.residuals, lead.values.astype(np.float64)
    signal = (residuals @ values) ** 2 / ((residuals @ residuals) * (values @ values) + 1e-300)

    too_many = controls > AFFORDABLE_CONTROLS * 0.8 * len(y)  # as a split's training rows see it
    projected: Literal["all", "some", "too many"] = "too many" if too_many else "all" if scan.projects_all else "some"
    source = standardise(lead.source, len(y)).astype(np.float64)
    if not source.any():
        return ProxyCheck(0.0, 0.0, 1.0, unlearned, float(signal), projected)
    if learner.for_images:  # thousands of features are already a flexible basis, with no curvature to look for
        return ProxyCheck(1 - error(flexible, scan.z, source) / len(y), 0.0, 1.0, unlearned, float(signal), projected)
    linear_fit = cross_fit(Linear(), scan.z, source).training
    linear, predictable = 1 - np.mean((source - linear_fit) ** 2), 1 - error(flexible, scan.z, source) / len(y)
    curvature = _curvature_pvalue(scan.z, source, linear_fit, sample.clusters)
    curved = max(predictable - linear, (1 - linear) * critical_value(curvature) / len(y))
    return ProxyCheck(float(max(linear, predictable)), float(curved), curvature, unlearned, float(signal), projected)


def _curvature_pvalue(z: Floats, source: Floats, linear_fit: Floats, clusters: Indices | None) -> float:
    """The scan, turned round: does Z predict what straight lines leave of `source`?"""
    rest = standardise(source - linear_fit, len(source)).astype(np.float64)
    leads = [lead for lead in Scan(z[:, :0], z, rest, clusters).patterns() if "line" not in lead.family]
    total = sum(lead.weight for lead in leads)
    return max(min([1.0, *(lead.pvalue * total / lead.weight for lead in leads)]), 1e-300)

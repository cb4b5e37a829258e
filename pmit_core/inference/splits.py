"""The costly half of pMIT: fit ĥ and ĝ on each split's training rows and predict its test rows."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from pmit_core.arrays import Floats, Indices, draw_seed, random_stream, split_rows, standardise, take
from pmit_core.inference.sample import Regression, Roles, Sample, columns_for, pose, solve
from pmit_core.inference.scan import Scan
from pmit_core.learners.auto import Auto
from pmit_core.learners.base import Learner, Prediction
from pmit_core.learners.image_heads import RidgeHead

Protocol = Literal["calibrated", "paper"]

EVIDENCE_GATE = 0.2
"""Under `calibrated`, ĝ is zero unless the training rows' evidence has a smaller p-value than this."""


@dataclass(frozen=True)
class Method:
    """What decides a fit, apart from the data and the rows."""

    learner: Learner
    protocol: Protocol = "calibrated"
    seed: int = 0


@dataclass(frozen=True)
class SplitFit:
    """One split's held-out predictions. Every array has an entry for each test row."""

    training_rows: int
    rows: np.ndarray
    response: np.ndarray
    residuals: np.ndarray
    """r = Y − ĥ(Z)."""
    signal: np.ndarray
    """ĝ(X)."""
    clusters: np.ndarray | None
    evidence: float | None = None
    """The training rows' p-value for ĝ; None under `paper`."""
    variance: float | None = None
    """Replaces σ̂² in the paper's overall test, which takes the variance of Y on all rows."""


def fit_splits(sample: Sample, roles: Roles, method: Method, xi: float, numbers: tuple[int, ...]) -> list[SplitFit]:
    """The numbered splits of a run. A split's rows depend on the seed and its number alone."""
    return fit_together([Split(sample, roles, method, xi, random_stream(method.seed, 10, n)) for n in numbers])


def fit_together(splits: list["Split"]) -> list[SplitFit]:
    """Fit stage by stage, so that a learner can train the models of several splits as one batch."""
    learner = splits[0].method.learner
    for split, fit in zip(splits, solve(learner, [split.control_regression() for split in splits]), strict=True):
        split.take_control_fit(fit)
    wanted = [split for split in splits if split.needs_signal_fit()]
    fits = dict(zip(wanted, solve(learner, [split.signal_regression() for split in wanted]), strict=True))
    return [split.finish(fits.get(split)) for split in splits]


class Split:
    """One split on its way through the stages. The protocols differ only where `calibrated` is consulted."""

    def __init__(self, sample: Sample, roles: Roles, method: Method, xi: float, rng: np.random.Generator) -> None:
        self.sample, self.roles, self.method = sample, roles, method
        self.calibrated = method.protocol == "calibrated"
        self.train, self.test = split_rows(len(sample.y), xi, rng, sample.clusters)
        self.seed = draw_seed(rng)
        self.clusters = take(sample.clusters, self.train)
        self.x = columns_for(method.learner, sample, self.train, self.test, roles.both)

    def control_regression(self) -> Regression:
        y = self.sample.y
        return self._pose(self.x[:, : len(self.roles.controls)], y[self.train], y[self.test], self.seed)

    def take_control_fit(self, fit: Prediction) -> None:
        learner, y = self.method.learner, self.sample.y
        self.training_residuals, self.test_residuals = y[self.train] - fit.training, y[self.test] - fit.new
        if self.calibrated:
            self.training_residuals -= self.training_residuals.mean()
            self.scan = scan_residuals(self.x, self.roles, learner, self.training_residuals, self.clusters)
            self.leads = self.scan.patterns(learner.lines_only)
            if learner.follows_scan:
                self._settle_evidence()

    def needs_signal_fit(self) -> bool:
        """Where the scan covers what the learner can find, a scan that finds nothing saves the fit."""
        return not (self.calibrated and self.method.learner.follows_scan) or self.lead.pvalue < EVIDENCE_GATE

    def signal_regression(self) -> Regression:
        details = {"tested_columns": len(self.roles.tested), "is_residual": True}
        return self._pose(self.x, self.training_residuals, self.test_residuals, self.seed + 100, **details)

    def finish(self, fit: Prediction | None) -> SplitFit:
        evidence, variance = None, None
        if self.calibrated:
            signal, evidence = self._calibrated_signal(fit), max(self.lead.pvalue, 1e-300)
        else:
            assert fit is not None
            signal, variance = fit.new, None if len(self.roles.controls) else float(self.sample.y.var())
        held_out = (self.test, self.sample.y[self.test], self.test_residuals, signal)
        return SplitFit(len(self.train), *held_out, take(self.sample.clusters, self.test), evidence, variance)

    def _settle_evidence(self) -> None:
        self.lead = self.scan.strongest(self.leads, confirming_learner(self.method.learner), self.seed, EVIDENCE_GATE)

    def _calibrated_signal(self, fit: Prediction | None) -> Floats:
        """ĝ on the test rows: zero without evidence, else the learner's fit or the scan's pattern."""
        rows, residuals, follows_scan = len(self.train), self.training_residuals, self.method.learner.follows_scan
        if fit and not follows_scan:
            self.leads.append(self.scan.learned(standardise(np.concatenate([fit.training, fit.new]), rows)))
            self._settle_evidence()
        if fit is None or self.lead.pvalue >= EVIDENCE_GATE:
            return np.zeros(len(self.test))
        if follows_scan:
            values = self.lead.values.astype(np.float64)
            pattern = values * (values[:rows] @ residuals) / (values[:rows] @ values[:rows])
            if np.sum((residuals - pattern[:rows]) ** 2) < np.sum((residuals - fit.training) ** 2):
                return pattern[rows:]
        return fit.new

    def _pose(self, x: Floats, y: Floats, y_test: Floats, seed: int, **details: Any) -> Regression:
        watched, kind = (None, "out_of_fold") if self.calibrated else (y_test, "in_sample")
        return pose(x, y, watched, seed=seed, clusters=self.clusters, training_predictions=kind, **details)


def scan_residuals(x: Floats, roles: Roles, learner: Learner, residuals: Floats, clusters: Indices | None) -> Scan:
    """The scan of what ĥ left unexplained. `x` is Z and then W; `residuals` covers its training rows."""
    rows, controls = len(residuals), len(roles.controls)
    x = standardise(x, rows) if learner.takes_pixels else x
    residuals = standardise(residuals, rows).astype(np.float64)
    return Scan(x[:, :controls], x[:, controls:], residuals, clusters)


def confirming_learner(learner: Learner) -> Learner:
    """The learner that looks for Z inside a pattern. Beside torch it must not reach for xgboost."""
    return RidgeHead() if learner.for_images else Auto(boost=learner.runtime == "xgboost")

"""The paper's estimate of the pGMC, from the held-out errors η = Y − ĥ(Z) and ε = Y − m̂(X).

Its interval is valid only where the pGMC is above zero, and both models have learned nearly all there is.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import ndtri, stdtrit

from pmit_core.arrays import Floats, Indices, draw_seed, random_stream, take
from pmit_core.inference.dependence import Dependence
from pmit_core.inference.design import Sample
from pmit_core.inference.fits.method import Method, columns_for, pose, solve
from pmit_core.inference.pgmc.interval import Interval


@dataclass(frozen=True)
class CrossFitted:
    estimate: float
    standard_error: float
    df: float | None = None
    """None for the normal law."""

    @classmethod
    def of(cls, control_errors: Floats, full_errors: Floats, dependence: Dependence) -> Self:
        """r² = 1 − mean ε²/mean η². Its standard error is √(ΣΦ²)/N, where Φ = ((1 − r²)η² − ε²)/mean η²."""
        unexplained = max(float(np.mean(control_errors**2)), 1e-300)
        kept = float(np.mean(full_errors**2)) / unexplained
        influences = (kept * control_errors**2 - full_errors**2) / unexplained
        standard_error = float(np.sqrt(dependence.variance(influences))) / len(influences)
        return cls(1 - kept, standard_error, None if dependence.clusters is None else dependence.df())

    def interval(self, level: float) -> Interval:
        upper = (1 + level) / 2
        margin = self.standard_error * float(ndtri(upper) if self.df is None else stdtrit(self.df, upper))
        return Interval(self.estimate, self.estimate - margin, self.estimate + margin, self.standard_error)


def halves(sample: Sample, seed: int) -> Indices:
    """The two folds on which the published protocol cross-fits."""
    return sample.dependence.folds(2, random_stream(seed, 20, 2))


def predict_halves(sample: Sample, columns: Indices, tested_columns: int, method: Method) -> np.ndarray:
    """One round: each half's predictions of Y from the given columns of the other half."""
    labels, regressions = halves(sample, method.seed), []
    for half in (0, 1):
        train, held = np.flatnonzero(labels != half), np.flatnonzero(labels == half)
        regressions.append(
            pose(
                columns_for(method.learner, sample, train, held, columns),
                sample.y[train],
                sample.y[held],
                seed=draw_seed(random_stream(method.seed, 21, half)),
                clusters=take(sample.dependence.clusters, train),
                tested_columns=tested_columns,
            )
        )
    predictions = np.empty((1, len(labels)))
    for half, fit in enumerate(solve(method.learner, regressions)):
        predictions[0, labels == half] = fit.new
    return predictions

"""The pGMC: the share of the variance left by Z that W explains, from cross-fitted predictions."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri, stdtrit

from pmit_core.arrays import Floats, Indices, draw_seed, fold_labels, random_stream, take, unit_sums
from pmit_core.inference.sample import Sample, columns_for, pose, solve
from pmit_core.inference.splits import Method

FOLDS = {"calibrated": 10, "paper": 2}


@dataclass(frozen=True)
class Interval:
    """The estimate and its limits as computed: they may stray outside [0, 1]."""

    estimate: float
    low: float
    high: float
    standard_error: float


def assign_folds(sample: Sample, method: Method, folds: int) -> Indices:
    return fold_labels(len(sample.y), folds, random_stream(method.seed, 20, folds), sample.clusters)


def predict_folds(
    sample: Sample, columns: Indices, tested_columns: int, method: Method, folds: int, numbers: tuple[int, ...]
) -> list[np.ndarray]:
    """For each numbered fold, the predictions of Y on its rows from the given columns of all other rows."""
    labels = assign_folds(sample, method, folds)
    regressions = []
    for number in numbers:
        train, held = np.flatnonzero(labels != number), np.flatnonzero(labels == number)
        regressions.append(
            pose(
                columns_for(method.learner, sample, train, held, columns),
                sample.y[train],
                sample.y[held] if method.protocol == "paper" else None,
                seed=draw_seed(random_stream(method.seed, 21, number)),
                clusters=take(sample.clusters, train),
                tested_columns=tested_columns,
            )
        )
    return [prediction.new for prediction in solve(method.learner, regressions)]


def influences(control_errors: Floats, full_errors: Floats) -> tuple[float, Floats]:
    """r² = 1 − mean ε²/mean η², and each row's Φ = ((1 − r²)η² − ε²)/mean η²."""
    unexplained = max(float(np.mean(control_errors**2)), 1e-300)
    kept = float(np.mean(full_errors**2)) / unexplained
    return 1 - kept, (kept * control_errors**2 - full_errors**2) / unexplained


def interval(control_errors: Floats, full_errors: Floats, clusters: Indices | None, level: float) -> Interval:
    """r² ± z·√(ΣΦ²)/N, from η = Y − ĥ(Z) and ε = Y − m̂(X). With clusters, Φ is summed within each and z is a t."""
    estimate, influence = influences(control_errors, full_errors)
    sums = unit_sums(influence, clusters)
    error = float(np.sqrt(sums @ sums)) / len(influence)
    quantile = float(ndtri((1 + level) / 2) if clusters is None else stdtrit(len(sums) - 1, (1 + level) / 2))
    return Interval(estimate, estimate - quantile * error, estimate + quantile * error, error)

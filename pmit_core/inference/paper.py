"""The fits of the published protocol: independent random splits for the test, and two halves for the pGMC.

Early stopping watches the test rows, and ĝ is fitted to ĥ's in-sample residuals. Those are not centred, so that a
network's ĝ starts from zero: their mean is only ĥ's error, which the enhancement would count as signal. The
enhancement is that of a standardised Y, since as published it has the units of Y².
"""

from collections.abc import Sequence

import numpy as np

from pmit_core.arrays import Floats, Indices, draw_seed, fold_labels, random_stream, split_rows, take
from pmit_core.inference.sample import Method, Regression, Roles, Sample, columns_for, pose, solve
from pmit_core.inference.statistic import Split, Variances, variance_of_mean


def fit_splits(sample: Sample, roles: Roles, method: Method, xi: float, numbers: tuple[int, ...]) -> list[Split]:
    """The numbered splits of a run. A split's rows depend on the seed and its number alone."""
    return fit_together([(sample, random_stream(method.seed, 10, number)) for number in numbers], roles, method, xi)


def fit_together(
    draws: Sequence[tuple[Sample, np.random.Generator]], roles: Roles, method: Method, xi: float
) -> list[Split]:
    """One split of each sample, stage by stage, so that a learner can train their models as one batch."""
    splits = [(sample, *split_rows(len(sample.y), xi, rng, sample.clusters), draw_seed(rng)) for sample, rng in draws]

    def posed(split: tuple[Sample, Indices, Indices, int], targets: tuple[Floats, Floats], with_w: bool) -> Regression:
        sample, train, test, seed = split
        return pose(
            columns_for(method.learner, sample, train, test, roles.both if with_w else roles.controls),
            *targets,
            centred=not with_w,
            seed=seed + 100 * with_w,
            clusters=take(sample.clusters, train),
            tested_columns=with_w * len(roles.tested),
            is_residual=with_w,
            training_predictions="in_sample",
        )

    responses = [(sample.y[train], sample.y[test]) for sample, train, test, _ in splits]
    controls = solve(method.learner, [posed(*pair, False) for pair in zip(splits, responses, strict=True)])
    residuals = [(y - fit.training, new - fit.new) for (y, new), fit in zip(responses, controls, strict=True)]
    signals = solve(method.learner, [posed(*pair, True) for pair in zip(splits, residuals, strict=True)])
    fits = []
    for (sample, _, test, _), (_, held_out), signal in zip(splits, residuals, signals, strict=True):
        # The paper's overall test takes the variance of Y on all rows.
        variance = float(np.mean(held_out**2) if len(roles.controls) else sample.y.var())
        of_mean = variance if sample.clusters is None else variance_of_mean(held_out, sample.clusters[test])
        fits.append(Split.of(sample.y, held_out, signal.new, Variances(of_mean, variance, float(sample.y.var()))))
    return fits


def halves(sample: Sample, seed: int) -> Indices:
    return fold_labels(len(sample.y), 2, random_stream(seed, 20, 2), sample.clusters)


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
                clusters=take(sample.clusters, train),
                tested_columns=tested_columns,
            )
        )
    predictions = np.empty((1, len(labels)))
    for half, fit in enumerate(solve(method.learner, regressions)):
        predictions[0, labels == half] = fit.new
    return predictions

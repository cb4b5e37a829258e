"""pMIT's splits as the paper has them: each is drawn afresh, and nothing is repaired.

Early stopping watches the test rows, and ĝ is fitted to ĥ's in-sample residuals. Those are not centred, so that a
network's ĝ starts from zero: their mean is only ĥ's error, which the enhancement would count as signal. The
enhancement is that of a standardised Y, since as published it has the units of Y².
"""

from collections.abc import Sequence

import numpy as np

from pmit_core.arrays import Floats, Indices, draw_seed, random_stream, take
from pmit_core.inference.design import Design, Sample
from pmit_core.inference.fits.method import Method, Regression, columns_for, pose, solve
from pmit_core.inference.pmit.statistic import Split, Variances


def published_splits(design: Design, method: Method, numbers: range) -> list[Split]:
    """The numbered splits of a run. A split's rows depend on the seed and its number alone."""
    return fit_together([(design, random_stream(method.seed, 10, number)) for number in numbers], method)


def fit_together(draws: Sequence[tuple[Design, np.random.Generator]], method: Method) -> list[Split]:
    """One split of each design, stage by stage, so that a learner can train their models as one batch.

    The designs may differ only in their samples.
    """
    design = draws[0][0]
    splits = [(one.sample, *one.sample.dependence.split(method.xi, rng), draw_seed(rng)) for one, rng in draws]

    def posed(split: tuple[Sample, Indices, Indices, int], targets: tuple[Floats, Floats], with_w: bool) -> Regression:
        sample, train, test, seed = split
        return pose(
            columns_for(method.learner, sample, train, test, design.predictors if with_w else design.controls),
            *targets,
            centred=not with_w,
            seed=seed + 100 * with_w,
            clusters=take(sample.dependence.clusters, train),
            tested_columns=with_w * len(design.tested),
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
        variance = float(np.mean(held_out**2) if len(design.controls) else sample.y.var())
        units = sample.dependence.subset(test)
        of_mean = variance if units.clusters is None else units.variance(held_out) / len(test)
        fits.append(Split.of(sample.y, held_out, signal.new, Variances(of_mean, variance, float(sample.y.var()))))
    return fits

"""What W adds to predictions for rows that the models have not seen: R², the AUC or the C-index, without and with it.

The standard error is that of scoring these two models on a sample. It leaves out how they would vary if refitted.
"""

from dataclasses import dataclass

import numpy as np

from pmit_core.arrays import Floats, random_stream, unit_means
from pmit_core.inference.design import Sample
from pmit_core.inference.fits.method import Method
from pmit_core.inference.fits.rounds import draw_round
from pmit_core.inference.least_squares import weighted

_MOST_PAIRS = 4_000_000
"""Of more pairs of rows, a random set is compared, in which every row has equally many partners."""
_TIED = 1e-6
"""Predictions that differ by less than this share of the response's range are tied."""


@dataclass(frozen=True)
class Gain:
    measure: str
    without: float
    with_w: float
    standard_error: float
    """That of the difference."""
    df: int


def gain_in_r2(sample: Sample, controls: Floats, full: Floats) -> Gain:
    """From both models' residuals, by outcome column, round and row. Fixed effects count as known, not as predicted."""
    fixed_effects = sample.dependence.fixed_effects.weighted_by(sample.weights)
    centred = sample.targets - np.average(sample.targets, axis=1, weights=sample.weights)[:, None]
    total = np.sum(fixed_effects.remove(weighted(centred.T, sample.weights)) ** 2, axis=1)
    before, after = (np.sum(weighted(one.mean(axis=1).T, sample.weights) ** 2, axis=1) for one in (controls, full))
    gain = (before.sum() - after.sum()) / total.sum()
    variance = sample.dependence.variance((before - after - gain * total) / total.sum())
    without, df = float(1 - before.sum() / total.sum()), sample.dependence.df(0, sample.weights)
    return Gain("Within-cluster R²" if fixed_effects else "R²", without, without + float(gain), variance**0.5, df)


def gain_in_auc(sample: Sample, method: Method, controls: Floats, full: Floats) -> Gain:
    """The same residuals, for a yes or no."""
    y, rounds = sample.y, [draw_round(sample.dependence, method, number) for number in range(full.shape[1])]

    def risks(residuals: Floats) -> Floats:
        """A fold with many cases leaves few to train on, so its predictions would rank low unless they were centred."""
        fits = [(y - one) / np.ptp(y) for one in residuals[0]]
        return np.mean([fit - unit_means(fit, folds)[folds] for fit, folds in zip(fits, rounds, strict=True)], axis=0)

    return gain_in_concordance("AUC", sample, -y, y == y.max(), risks(controls), risks(full))


def gain_in_concordance(
    measure: str, sample: Sample, times: Floats, happened: np.ndarray, without: Floats, with_w: Floats
) -> Gain:
    """Harrell's C: of the pairs in which one row is known to fail first, the share where its risk is the higher."""
    rows, order = len(times), random_stream(0, 72).permutation(len(times))
    weights, risks = np.ones(rows) if sample.weights is None else sample.weights, np.array([without, with_w])
    pairs, concordant = np.zeros(rows), np.zeros((2, rows))
    for shift in range(1, min(rows, 1 + max(_MOST_PAIRS // rows, 1))):
        first, second = order, np.roll(order, shift)
        outlived = (times[first] < times[second]) | ((times[first] == times[second]) & ~happened[second])
        counted = (happened[first] & outlived) * weights[first] * weights[second]
        ahead = risks[:, first] - risks[:, second]
        scores = counted * np.where(np.abs(ahead) < _TIED, 0.5, ahead > 0)
        for side in (first, second):
            pairs[side] += counted
            concordant[:, side] += scores
    total = max(pairs.sum(), 1e-300)
    before, after = concordant.sum(axis=1) / total
    influences = 2 * (concordant[1] - concordant[0] - (after - before) * pairs) / total
    df = sample.dependence.df(0, sample.weights)
    return Gain(measure, float(before), float(after), sample.dependence.variance(influences) ** 0.5, df)

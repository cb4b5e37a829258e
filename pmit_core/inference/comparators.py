"""The tests that the paper compares pMIT with, on the same learners. None of their fits watches a test row."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr

from pmit_core.arrays import Floats, Indices, draw_seed, random_stream, take
from pmit_core.inference.dependence import clustered
from pmit_core.inference.design import Design
from pmit_core.inference.fits.method import Method, columns_for, pose, solve
from pmit_core.inference.pmit.combination import hommel
from pmit_core.learners.base import Prediction

_PCM_SPLITS, _DSP_SPLITS = 6, 5
"""These are the numbers of splits that the two methods' authors use."""
_DSP_TEST_SHARES, _DSP_NOISES = (0.2, 0.4, 0.6, 0.8), (0.01, 0.05, 0.1, 0.5, 1.0)
"""Dai, Shen and Pan search these grids of test shares and perturbations."""
_DSP_SHUFFLES, _DSP_LEVEL = 100, 0.05
"""They choose from the grids by this many shuffles, at this level."""

Half = tuple[Indices, Indices]


class _Regressions:
    """Fits the same regression on several pairs of training and new rows, as one batch."""

    def __init__(self, design: Design, method: Method, label: int) -> None:
        self.design, self.sample, self.learner = design, design.sample, method.learner
        self.rng = random_stream(method.seed, label)

    def split(self, training_share: float) -> Half:
        return self.sample.dependence.split(training_share, self.rng)

    def fit(self, halves: Sequence[Half], with_w: bool, targets: Sequence[Floats] | None = None) -> list[Prediction]:
        columns = self.design.predictors if with_w else self.design.controls
        matrices = [columns_for(self.learner, self.sample, train, new, columns) for train, new in halves]
        trains = [train for train, _ in halves]
        return self.fit_matrices(matrices, trains, with_w, targets or [self.sample.y[train] for train in trains])

    def fit_matrices(
        self, matrices: Sequence[Floats], trains: Sequence[Indices], with_w: bool, targets: Sequence[Floats]
    ) -> list[Prediction]:
        shared: dict[str, Any] = {
            "tested_columns": with_w * len(self.design.tested),
            "training_predictions": "in_sample",
        }
        regressions = [
            pose(x, y, None, seed=draw_seed(self.rng), clusters=take(self.sample.dependence.clusters, train), **shared)
            for x, train, y in zip(matrices, trains, targets, strict=True)
        ]
        return solve(self.learner, regressions)

    def studentised(self, values: Floats, rows: Indices) -> float:
        """√n·mean/sd, cluster-robust; 0 where the values do not vary."""
        spread = np.sqrt(self.sample.dependence.subset(rows).variance(values - values.mean()))
        return float(values.sum() / spread) if spread > 0 else 0.0


def pcm(design: Design, method: Method) -> dict[str, float]:
    """The projected covariance measure (Lundborg, Kim, Shah and Samworth), on one split and on six."""
    work, y = _Regressions(design, method, 40), design.sample.y
    halves = [work.split(0.5) for _ in range(_PCM_SPLITS)]
    full = work.fit(halves, with_w=True)
    reduced = work.fit(halves, with_w=False, targets=[fit.training for fit in full])
    squares = [(y[first] - fit.training) ** 2 for (first, _), fit in zip(halves, full, strict=True)]
    variances = work.fit(halves, with_w=True, targets=squares)
    projections = [
        _projection(y[first], *fits) for (first, _), *fits in zip(halves, full, reduced, variances, strict=True)
    ]
    seconds = [(second, np.arange(0)) for _, second in halves]
    y_fits, f_fits = work.fit(seconds, with_w=False), work.fit(seconds, with_w=False, targets=projections)
    scores = [
        work.studentised((y[rows] - y_fit.training) * (f - f_fit.training), rows) if np.ptp(f) else 0.0
        for (rows, _), f, y_fit, f_fit in zip(seconds, projections, y_fits, f_fits, strict=True)
    ]
    return {"PCM": float(ndtr(-scores[0])), "PCM_M": float(ndtr(-np.mean(scores)))}


def _projection(y: Floats, full: Prediction, reduced: Prediction, variance: Prediction) -> Floats:
    """f = ±(ĝ − m̃)/v on the second half."""
    gap, squares = full.training - reduced.training, (y - full.training) ** 2
    if gap.std() < 1e-6 * y.std():
        return np.zeros(len(full.new))
    fitted, least = np.maximum(variance.training, 0), 1e-6 * y.var()

    def excess(offset: float) -> float:
        return float(np.mean(squares / (fitted + offset))) - 1

    offset = least if excess(least) <= 0 else brentq(excess, least, 2 * squares.mean() + least)
    return np.sign((y - reduced.training) @ gap) * (full.new - reduced.new) / (np.maximum(variance.new, 0) + offset)


def vim(design: Design, method: Method) -> dict[str, float]:
    """Williamson, Gilbert, Simon and Carone's test: two of four folds score the model on X, two the model on Z."""
    work, sample = _Regressions(design, method, 41), design.sample
    labels = sample.dependence.folds(4, work.rng)
    difference = variance = 0.0
    for sign, folds in ((1, (0, 1)), (-1, (2, 3))):
        halves = [(np.flatnonzero(labels != fold), np.flatnonzero(labels == fold)) for fold in folds]
        rows = np.concatenate([held for _, held in halves])
        y = sample.y[rows]
        squares = (y - np.concatenate([fit.new for fit in work.fit(halves, with_w=sign > 0)])) ** 2
        if not y.var():
            return {"vim": 1.0}
        loss, total = squares.mean(), y.var()
        influence = -(squares - loss) / total + loss * ((y - y.mean()) ** 2 - total) / total**2
        difference += sign * float(1 - loss / total)
        variance += sample.dependence.subset(rows).variance(influence) / len(rows) ** 2
    return {"vim": float(ndtr(-difference / np.sqrt(variance))) if variance else 1.0}


def dsp(design: Design, method: Method) -> dict[str, float]:
    """Dai, Shen and Pan's perturbed loss difference, on one split and on five."""
    work = _Regressions(design, method, 42)
    share, noise = _tune_dsp(work)
    halves = [work.split(1 - share) for _ in range(_DSP_SPLITS)]
    pvalues = [
        _dsp_pvalue(work, test, full.new, reduced.new, noise)
        for (_, test), full, reduced in zip(halves, work.fit(halves, True), work.fit(halves, False), strict=True)
    ]
    return {"DSP": pvalues[0], "DSP_M": hommel(pvalues)}


def _dsp_pvalue(work: _Regressions, test: Indices, full: Floats, reduced: Floats, noise: float) -> float:
    with_w, without_w = (work.sample.y[test] - full) ** 2, (work.sample.y[test] - reduced) ** 2
    perturbed = with_w - without_w + noise * with_w.std() * work.rng.standard_normal(len(test))
    return float(ndtr(work.studentised(perturbed, test)))


def _tune_dsp(work: _Regressions) -> tuple[float, float]:
    """The first test share and noise that keep the level: one fit on shuffled W, judged on reshuffled test rows."""
    tried = []
    controls = len(work.design.controls)
    for share in _DSP_TEST_SHARES:
        train, test = work.split(1 - share)
        if len(train) < 10:
            break
        test = test[:2000]
        shuffled = work.design.shuffled(work.rng).sample
        x = columns_for(work.learner, shuffled, train, test, work.design.predictors)
        z, w = x[len(train) :, :controls], x[len(train) :, controls:]
        units = clustered(len(test), take(shuffled.dependence.clusters, test))
        shuffles = int(np.clip(50_000_000 // x[len(train) :].size, 20, _DSP_SHUFFLES))  # bounded memory
        copies = [np.hstack([z, w[units.shuffle(work.rng)]]) for _ in range(shuffles)]
        [full] = work.fit_matrices([np.vstack([x[: len(train)], *copies])], [train], True, [shuffled.y[train]])
        [reduced] = work.fit([(train, test)], with_w=False)
        for noise in _DSP_NOISES:
            pvalues = [_dsp_pvalue(work, test, one, reduced.new, noise) for one in full.new.reshape(shuffles, -1)]
            tried.append((np.mean(np.array(pvalues) < _DSP_LEVEL), share, noise))
            if tried[-1][0] < _DSP_LEVEL:
                return share, noise
    return min(tried)[1:]


COMPARATORS: dict[str, Callable[[Design, Method], dict[str, float]]] = {"PCM": pcm, "vim": vim, "DSP": dsp}

"""Classes, censored times, weighted samples, quantiles, spreads and distributions, beside the usual model of each.

Under a true null the controls act in a curve, and W may change anything but what is tested. For power they act
linearly, and the effect is a line that the usual model finds about four times in five.
"""

import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy.special import expit, ndtri, softmax
from scipy.stats import chi2

from benchmarks.planted import least_squares, scaled
from benchmarks.rows import Outcomes, Row, Sources, in_turn, rejections, size_and_power
from benchmarks.studies import Study, both_tests
from pmit_core.arrays import Floats

_ROWS = 200
Design = Callable[[Floats, Floats, Floats, Floats, Generator], Study]
"""It takes h with any effect of W added, W, Z, and a W that is zero where power is measured."""


def _classes(h: Floats, w: Floats, z: Floats, nuisance: Floats, rng: Generator) -> Study:
    chances = softmax(np.outer(h, [0, 1, -0.6]) + np.array([0, 0, -0.5]), axis=1)
    codes = (rng.random((len(h), 1)) > chances.cumsum(axis=1)[:, :-1]).sum(axis=1)
    return Study.of(np.array(["ash", "elm", "oak"])[codes], w, z)


def _survival(h: Floats, w: Floats, z: Floats, nuisance: Floats, rng: Generator) -> Study:
    time, last_seen = rng.exponential(np.exp(-h)) ** 0.75, rng.exponential(2 * np.exp(-0.6 * z[:, 0] - 0.7 * nuisance))
    return Study.of(np.minimum(time, last_seen), w, z, died=1.0 * (time <= last_seen)).asking(event="died")


def _weighted(h: Floats, w: Floats, z: Floats, nuisance: Floats, rng: Generator) -> Study:
    """Each row's Y is the first of its candidates to be sampled, by a chance that depends on Y itself."""
    errors = rng.standard_normal((len(h), 200))
    chances = 0.1 + 0.9 * expit((1 + nuisance[:, None]) * errors + z[:, :1] - 1)
    first = np.arange(len(h)), np.argmax(rng.random(errors.shape) < chances, axis=1)
    return Study.of(h + errors[first], w, z, weight=1 / chances[first]).asking(weights="weight")


def _quantile(level: float, h: Floats, w: Floats, z: Floats, nuisance: Floats, rng: Generator) -> Study:
    return Study.of(h + np.exp(nuisance / 3) * (rng.standard_normal(len(h)) - ndtri(level)), w, z).asking(target=level)


def _spread(h: Floats, w: Floats, z: Floats, nuisance: Floats, rng: Generator) -> Study:
    y = z[:, 0] + nuisance + nuisance**2 / 2 + np.exp(0.3 * h) * rng.standard_normal(len(h))
    return Study.of(y, w, z).asking(target="spread")


def _distribution(h: Floats, w: Floats, z: Floats, nuisance: Floats, rng: Generator) -> Study:
    return Study.of(h + rng.standard_normal(len(h)), w, z).asking(target="distribution")


# Each design, with its effect's slope times the length of what Z leaves of W.
_KINDS: dict[str, list[tuple[Design, float]]] = {
    "Three classes": [(_classes, 6.2)],
    "Survival": [(_survival, 3.8)],
    "Sampling weights": [(_weighted, 3.7)],
    "Median, 90th percentile": [(partial(_quantile, 0.5), 3.6), (partial(_quantile, 0.9), 4.8)],
    "Spread, distribution": [(_spread, 7.7), (_distribution, 3.6)],
}


def _usual(study: Study) -> float:
    """Multinomial, Cox, weighted or quantile regression, Glejser's test, or for the distribution, the median's."""
    import statsmodels.api as sm

    frame, question = study.frame, study.question
    y, x = frame["y"].to_numpy(), sm.add_constant(frame[[*(question.given or ()), "w"]].to_numpy())
    fit: Any
    if y.dtype.kind != "f":
        small, full = (sm.MNLogit(pd.factorize(y)[0], columns).fit(disp=False) for columns in (x[:, :-1], x))
        return float(chi2.sf(2 * (full.llf - small.llf), full.params.size - small.params.size))
    if question.event:
        fit = sm.PHReg(y, x[:, 1:], frame["died"].to_numpy()).fit()
    elif question.weights:
        fit = sm.WLS(y, x, frame["weight"].to_numpy()).fit(cov_type="HC2")
    elif question.target == "spread":
        fit = sm.OLS(np.abs(sm.OLS(y, x).fit().resid), x).fit()
    else:
        fit = sm.QuantReg(y, x).fit(0.5 if question.target == "distribution" else question.target)
    return float(fit.pvalues[-1])


def _replicate(design: Design, strength: float, rng: Generator, number: int) -> Outcomes:
    """Three normal controls, with which W correlates at 0.6."""
    z = rng.standard_normal((_ROWS, 3))
    w = 0.5 * z[:, 0] + 0.33 * z[:, 1] + 0.8 * rng.standard_normal(_ROWS)
    h = scaled(z @ [1, 0.7, -0.5] if strength else z[:, 0] + np.sin(2 * z[:, 1]) + 0.5 * z[:, 2] ** 2)
    effect = strength * w / np.linalg.norm(w - least_squares(z, w))
    study = design(h + effect, w, z, np.clip(w, -2.5, 2.5) * (not strength), rng)
    with warnings.catch_warnings(action="ignore"):
        usual = _usual(study)
    return rejections({"Pooled": both_tests(study, rng).pvalue_pooled, "Usual": usual})


def rows(_: Sources) -> list[Row]:
    return [
        size_and_power(
            name,
            in_turn([partial(_replicate, design, 0) for design, _ in designs]),
            in_turn([partial(_replicate, *one) for one in designs]),
        )
        for name, designs in _KINDS.items()
    ]

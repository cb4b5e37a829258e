"""Classes, censored times, weighted samples and skewed numbers, on simulated or real controls, with a known truth."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy.special import expit, ndtr, ndtri, softmax, stdtrit
from scipy.stats import chi2, poisson, rankdata

from benchmarks import planted
from pmit_core.arrays import Floats, Indices

GRID = (np.arange(400) + 0.5) / 400


@dataclass(frozen=True)
class Controls:
    z: Floats
    w: Floats
    h: Floats
    """The standardised index through which Z acts."""
    chance: Floats
    """Uniform, and all that is random in Y."""
    clusters: Indices | None = None


def _scaled(values: Floats) -> Floats:
    return (values - values.mean(axis=0)) / np.maximum(values.std(axis=0), 1e-12)


def simulated(rng: Generator, linear: bool, clustered: bool = False, rows: int = 400) -> Controls:
    """Five controls, with which W correlates at 0.6. Clusters of ten share half of the variance of W's own part."""
    clusters = np.arange(rows) // 10 if clustered else None
    z, noise = rng.standard_normal((rows, 5)), rng.standard_normal((2, rows))
    if clusters is not None:
        noise = (noise + rng.standard_normal((2, rows // 10))[:, clusters]) / 2**0.5
    h = z[:, 0] + 0.7 * z[:, 1] - 0.5 * z[:, 2] if linear else z[:, 0] + np.sin(2 * z[:, 1]) + 0.5 * z[:, 2] ** 2
    return Controls(z, (0.5 * z[:, 0] + 0.33 * z[:, 1] + 0.8 * noise[0])[:, None], _scaled(h), ndtr(noise[1]), clusters)


def real(rng: Generator, linear: bool, name: str, fewest_values: int) -> Controls:
    """One of a table's variables and the rest, with h fitted to its real response."""
    tested = planted.pick(name, rng, fewest_values)
    case, (h, _) = planted.question(name, tested), planted.truth(name, tested, "linear" if linear else "smooth")
    return Controls(case.z, case.w, _scaled(h), rng.random(len(h)))


def own_part(controls: Controls, bent: bool) -> tuple[Floats, float]:
    """W, or a U in it that no line sees, and the length of what Z leaves of it."""
    pattern = _scaled(controls.w[:, 0])
    if bent:
        pattern = (rankdata(pattern) / len(pattern) - 0.5) ** 2
        pattern = _scaled(pattern - planted.least_squares(np.hstack([controls.z, controls.w]), pattern))
    return pattern, float(np.linalg.norm(pattern - planted.least_squares(controls.z, pattern)))


# Each law is Y's quantile function. Its arguments broadcast: h, the effect, W (bounded) and the uniform chance.
Law = Callable[..., Any]


def _classes(starts: list[float], by_h: list[float], by_effect: list[float]) -> Law:
    def law(h: Floats, effect: Floats, w: Floats, u: Floats) -> Floats:
        chances = softmax(np.array(starts) + h[..., None] * by_h + effect[..., None] * by_effect, axis=-1)
        return (u[..., None] > chances.cumsum(axis=-1)[..., :-1]).sum(axis=-1)

    return law


def _ordered(h: Floats, effect: Floats, w: Floats, u: Floats) -> Indices:
    return np.digitize(h + effect + np.log(u / (1 - u)), [-2.2, -0.8, 0.5, 2])


def _weibull(h: Floats, effect: Floats, w: Floats, u: Floats) -> Floats:
    return (-np.log(u) * np.exp(-0.7 * h - effect)) ** 0.75


def _normal(h: Floats, effect: Floats, w: Floats, u: Floats) -> Floats:
    return h + effect + ndtri(u)


def _skewed(u: Floats | float) -> Floats:
    return -np.log1p(-u) - 1


def _wider_with_h(h: Floats, effect: Floats, w: Floats, u: Floats) -> Floats:
    return h + effect + np.exp(0.4 * np.clip(h, -2, 2)) * _skewed(u)


def _counts(h: Floats, effect: Floats, w: Floats, u: Floats) -> Floats:
    return poisson.ppf(u, np.exp(1 + 0.5 * np.clip(h, -3, 3) + effect))


def _scale_effect(h: Floats, effect: Floats, w: Floats, u: Floats) -> Floats:
    return h + np.exp(np.clip(effect, -2, 2)) * ndtri(u)


@dataclass(frozen=True)
class Design:
    law: Law
    kind: str
    """classes, ordered, survival, weights, spread, distribution or quantile."""
    strength: float = 0.0
    """The effect's slope times its length, at which the classical test has a power near 0.8. Zero for a null alone."""
    options: dict[str, Any] = field(default_factory=dict)
    censoring: Callable[[Floats, Floats], Floats] | None = None
    """Its hazard, from h and W."""
    selection: Callable[[Floats, Floats, Floats], Floats] | None = None
    """The chance of being sampled, from h, W and Y."""


def _by_h(h: Floats, w: Floats) -> Floats:
    return 0.5 * np.exp(0.6 * np.clip(h, -3, 3))


def _by_h_and_y(h: Floats, w: Floats, y: Floats) -> Floats:
    return 0.1 + 0.9 * expit(0.8 * h + y - 1)


_THREE = _classes([0, 0, -0.5], [0, 1, -0.7], [0, 1, -0.5])
DESIGNS = {
    "Two classes": Design(_classes([0, -1.5], [0, 1], [0, 1]), "classes", 7.0),
    "Three classes": Design(_THREE, "classes", 6.2),
    "Five classes": Design(_classes([0] * 5, [0, 1, -1, 0.5, -0.5], [0, 0.5, 1, -1, -0.5]), "classes", 5.0),
    "Rare classes": Design(_classes([0, -0.5, -3.5, -4.5], [0, 1, 0.5, -0.5], [0] * 4), "classes"),
    "Classes that Z nearly separates": Design(_classes([0, 1.5, 0], [-5, 0, 5], [0] * 3), "classes"),
    "Ordered levels": Design(_ordered, "ordered", 5.2),
    "Survival, censored by Z": Design(_weibull, "survival", 3.6, censoring=_by_h),
    "Survival, censored by Z and W": Design(_weibull, "survival", censoring=lambda h, w: _by_h(h, w) * np.exp(0.7 * w)),
    "Survival, hazards not proportional": Design(
        lambda h, effect, w, u: np.exp(-0.7 * h + ndtri(u)),
        "survival",
        censoring=lambda h, w: _by_h(h, w) * np.exp(w / 2),
    ),
    "Survival, few events": Design(_weibull, "survival", censoring=lambda h, w: 8 * _by_h(h, w)),
    "Weights by Z and Y": Design(_normal, "weights", 3.7, selection=_by_h_and_y),
    "Weights by W and Y": Design(_normal, "weights", selection=lambda h, w, y: 0.1 + 0.9 * expit(w * (y - h) + h - 1)),
    "Weights, case-control": Design(
        lambda h, effect, w, u: 1.0 * (u > 1 - expit(h - 3.5)), "weights", selection=lambda h, w, y: 0.05 + 0.95 * y
    ),
    "Weights and classes": Design(_THREE, "classes", selection=_by_h_and_y),
    "Median": Design(_normal, "quantile", 3.6, {"target": 0.5}),
    "Median, heavy tails": Design(lambda h, effect, w, u: h + effect + stdtrit(2, u), "quantile", 4.2, {"target": 0.5}),
    "Median, W changes the spread": Design(
        lambda h, effect, w, u: h + np.exp(w / 2) * (_skewed(u) - _skewed(0.5)), "quantile", 0, {"target": 0.5}
    ),
    "Median of counts": Design(_counts, "quantile", 0, {"target": 0.5}),
    "90th percentile": Design(_normal, "quantile", 4.8, {"target": 0.9}),
    "90th percentile, Z changes the spread": Design(_wider_with_h, "quantile", 0, {"target": 0.9}),
    "90th percentile, W moves the rest": Design(
        lambda h, effect, w, u: h + np.exp(w / 3) * (ndtri(u) - ndtri(0.9)), "quantile", 0, {"target": 0.9}
    ),
    "Spread": Design(_scale_effect, "spread", 2.3, {"target": "spread"}),
    "Spread, W shifts the mean": Design(lambda h, effect, w, u: h + w + _skewed(u), "spread", 0, {"target": "spread"}),
    "Spread, W bends the mean": Design(lambda h, effect, w, u: h + w**2 + ndtri(u), "spread", 0, {"target": "spread"}),
    "Spread, W moves the mean far": Design(
        lambda h, effect, w, u: h + 2 * np.exp(w) + ndtri(u), "spread", 0, {"target": "spread"}
    ),
    "Spread, W and Z move the mean together": Design(
        lambda h, effect, w, u: h + w * h + ndtri(u), "spread", 0, {"target": "spread"}
    ),
    "Spread, W makes the mean jump": Design(
        lambda h, effect, w, u: h + 3 * (w > 0.3) + ndtri(u), "spread", 0, {"target": "spread"}
    ),
    "Spread, Z changes it": Design(_wider_with_h, "spread", 0, {"target": "spread"}),
    "Distribution": Design(_normal, "distribution", 3.6, {"target": "distribution"}),
    "Distribution, Z changes the spread": Design(_wider_with_h, "distribution", 0, {"target": "distribution"}),
    "Distribution of counts": Design(_counts, "distribution", 0, {"target": "distribution"}),
}


def draw(design: Design, controls: Controls, effect: Floats, rng: Generator) -> pd.DataFrame:
    """The response, with any event and weight columns. A weighted sample has the rows as its Z and W."""
    h, w, u, columns = controls.h, np.clip(_scaled(controls.w[:, 0]), -2.5, 2.5), controls.chance, {}
    if design.selection:
        chances = design.selection(h[:, None], w[:, None], design.law(h[:, None], effect[:, None], w[:, None], GRID))
        cells = (u[:, None] * chances.sum(axis=1, keepdims=True) > chances.cumsum(axis=1)).sum(axis=1)
        u, columns["weights"] = (cells + rng.random(len(u))) / len(GRID), 1 / chances[np.arange(len(u)), cells]
    y = design.law(h, effect, w, u)
    if design.censoring:
        last_seen = rng.exponential(1 / design.censoring(h, w))
        y, columns["event"] = np.minimum(y, last_seen), 1.0 * (y <= last_seen)
    if design.kind in ("classes", "ordered"):
        y = pd.Categorical.from_codes(y, [f"class {name}" for name in "abcde"], ordered=design.kind == "ordered")
    return pd.DataFrame({"y": y, **columns})


def first_measure(design: Design, h: Floats, effect: float, horizon: float) -> Floats:
    """For each row, the true value of the first of the measures that are reported."""
    y = design.law(h[:, None], np.full((len(h), 1), effect), np.zeros((len(h), 1)), GRID)
    if design.kind in ("quantile", "distribution"):
        return np.quantile(y, 0.1 if design.kind == "distribution" else design.options["target"], axis=1)
    values = {"survival": np.minimum(y, horizon), "weights": y, "spread": np.abs(y - y.mean(axis=1, keepdims=True))}
    reported_class = 1 if y.max() == 1 else 0  # of two classes, only the second is reported
    return values.get(design.kind, y == reported_class).mean(axis=1)


def classical_pvalue(design: Design, controls: Controls, response: pd.DataFrame) -> float:
    """By statsmodels. The spread has Glejser's test, and the distribution a regression of the median."""
    import statsmodels.api as sm
    from scipy.linalg import orth
    from statsmodels.miscmodels.ordinal_model import OrderedModel

    z, y = orth(_scaled(controls.z), 1e-6) * len(controls.z) ** 0.5, response["y"]
    x = np.column_stack([z, _scaled(controls.w)])
    with warnings.catch_warnings(action="ignore"):
        if design.kind in ("classes", "ordered"):
            codes, quiet = pd.factorize(y, sort=True)[0], {"disp": False, "method": "bfgs", "maxiter": 300}
            if design.kind == "ordered":
                fits = [OrderedModel(codes, columns, distr="logit").fit(**quiet) for columns in (z, x)]
            else:
                fits = [sm.MNLogit(codes, sm.add_constant(columns)).fit(**quiet) for columns in (z, x)]
            return float(chi2.sf(2 * (fits[1].llf - fits[0].llf), fits[1].params.size - fits[0].params.size))
        y, both = y.to_numpy(), sm.add_constant(x)
        if design.kind == "survival":
            fit = sm.PHReg(y, x, response["event"].to_numpy()).fit()
        elif design.kind == "weights":
            fit = sm.WLS(y, both, response["weights"].to_numpy()).fit(cov_type="HC2")
        elif design.kind == "spread":
            fit = sm.OLS(np.abs(sm.OLS(y, both).fit().resid), both).fit()
        else:
            fit = sm.QuantReg(y, both).fit(0.5 if design.kind == "distribution" else design.options["target"])
        return float(fit.pvalues[-1])

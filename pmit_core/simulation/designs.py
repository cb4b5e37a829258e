"""Data-generating designs with known answers: the paper's examples, and harder ones of our own."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from typing import Literal, TypeVar

import numpy as np
from numpy.random import Generator

from pmit_core.arrays import Floats, Indices, midranks


@dataclass(frozen=True)
class Draw:
    """Y = base(Z) + effect·gain(X) + noise, where gain has mean zero given Z, up to a constant."""

    z: Floats
    w: Floats
    base: Floats
    noise: Floats
    gain: Floats | float = 0.0
    beyond_z: Floats | None = None
    """gain − E(gain | Z), where that is more than centring."""
    clusters: Indices | None = None

    def response(self, effect: float = 1.0) -> Floats:
        return self.base + effect * self.gain + self.noise


@dataclass(frozen=True)
class Design:
    name: str
    description: str
    draw: Callable[[int, Generator], Draw]
    kind: Literal["null", "effect"]


DESIGNS: dict[str, Design] = {}
Drawer = TypeVar("Drawer", bound=Callable[[int, Generator], Draw])


def _design(name: str, kind: Literal["null", "effect"], description: str) -> Callable[[Drawer], Drawer]:
    def register(draw: Drawer) -> Drawer:
        DESIGNS[name] = Design(name, description, draw, kind)
        return draw

    return register


@cache
def signal_to_noise(name: str) -> float:
    """E(m − h)² / E ε² at effect 1, by Monte Carlo on a million rows from the true functions."""
    rng, signal, noise = np.random.default_rng(0), 0.0, 0.0
    for _ in range(20 if DESIGNS[name].kind == "effect" else 0):
        draw = DESIGNS[name].draw(50_000, rng)
        signal += float(np.var(draw.gain if draw.beyond_z is None else draw.beyond_z))
        noise += float(np.mean(draw.noise**2))
    return signal / noise if signal else 0.0


def true_pgmc(name: str, effect: float = 1.0) -> float:
    ratio = effect**2 * signal_to_noise(name)
    return ratio / (1 + ratio)


def effect_for(name: str, pgmc: float) -> float:
    """The effect multiplier at which a design has this pGMC."""
    return float(np.sqrt(pgmc / (1 - pgmc) / signal_to_noise(name)))


def correlated(rows: int, columns: int, rho: float, rng: Generator) -> Floats:
    """Standard normal columns with correlation ρ^|i − j|."""
    x = rng.standard_normal((columns, rows))
    for column in range(1, columns):
        x[column] = rho * x[column - 1] + np.sqrt(1 - rho**2) * x[column]
    return x.T


def _example_a(rows: int, rng: Generator, active: int = 0, squared: bool = False) -> Draw:
    x = correlated(rows, 50, 0.3, rng)
    z, w = x[:, :25], x[:, 25:]
    theta = np.where(np.arange(25) < active, np.sqrt(0.5 / max(active, 1)), 0.0)
    index, through_z = w @ theta, z[:, -1] * (theta @ 0.3 ** np.arange(1, 26))
    gain, beyond_z = (index**2, index**2 - through_z**2) if squared else (index, index - through_z)
    return Draw(z, w, z[:, 0] + z[:, 1], 0.5 * rng.standard_normal(rows), gain, beyond_z)


_design("A1 null", "null", ("Y = Z₁ + Z₂ + ε, with 25 Z and 25 W (the null of the paper's examples A1 and A2)"))(
    _example_a
)
_design("A1 sparse", "effect", "A1: a linear effect of 2 of the 25 W")(lambda n, rng: _example_a(n, rng, 2))
_design("A1 dense", "effect", "A1: a linear effect of all 25 W")(lambda n, rng: _example_a(n, rng, 25))
_design("A2 sparse", "effect", "A2: the square of a sum of 5 W")(lambda n, rng: _example_a(n, rng, 5, True))
_design("A2 dense", "effect", "A2: the square of a sum of 12 W")(lambda n, rng: _example_a(n, rng, 12, True))


@_design("B1", "effect", "B1: three linear Z and three linear W, among 50 of each")
def _example_b1(rows: int, rng: Generator, each: int = 50) -> Draw:
    z, w = correlated(rows, each, 0.5, rng), correlated(rows, each, 0.5, rng)
    return Draw(z, w, z[:, :3].sum(1) / np.sqrt(3), rng.standard_normal(rows), w[:, :3].sum(1) / np.sqrt(3))


@_design("B2", "effect", "B2: Y = Z₁ + 2 sin(W₁/2) + ε, among 50 Z and 50 W")
def _example_b2(rows: int, rng: Generator, each: int = 50) -> Draw:
    z, w = correlated(rows, each, 0.5, rng), correlated(rows, each, 0.5, rng)
    return Draw(z, w, z[:, 0], rng.standard_normal(rows), 2 * np.sin(w[:, 0] / 2))


_design("B1 wide", "effect", "B1 with 100 Z and 100 W")(partial(_example_b1, each=100))
_design("B2 wide", "effect", "B2 with 100 Z and 100 W")(partial(_example_b2, each=100))


def _small(name: str, description: str, gain: Callable[[Floats, Floats], Floats], z: int = 10, w: int = 10) -> None:
    """Independent Z and W, Y = Z₁ + Z₂ + gain + standard normal noise."""

    @_design(name, "effect", description)
    def draw(rows: int, rng: Generator) -> Draw:
        controls, tested = correlated(rows, z, 0.3, rng), rng.standard_normal((rows, w))
        return Draw(controls, tested, controls[:, :2].sum(1), rng.standard_normal(rows), gain(controls, tested))


_small("one variable", "A linear effect of a single W, given 5 Z", lambda z, w: 0.3 * w[:, 0], z=5, w=1)
_small("W × W", "A pure interaction W₁W₂, among 10 Z and 10 W", lambda z, w: 0.45 * w[:, 0] * w[:, 1])
_small("W × Z", "A pure interaction W₁Z₃, among 10 Z and 10 W", lambda z, w: 0.45 * w[:, 0] * z[:, 2])
_small("W × W, no Z", "A pure interaction W₁W₂ among 10 W, overall test", lambda z, w: 0.45 * w[:, 0] * w[:, 1], z=0)
_small("threshold", "A jump where W₁ passes 0.6, among 10 Z and 10 W", lambda z, w: 0.9 * (w[:, 0] > 0.6))
_small("two thresholds", "A jump where both W₁ and W₂ pass 0", lambda z, w: 1.0 * ((w[:, 0] > 0) & (w[:, 1] > 0)))
_small("large step", "A jump of 2 where W₁ passes 0.4", lambda z, w: 2.0 * (w[:, 0] > 0.4))
_small("large interaction", "W₁Z₁ + ½W₂", lambda z, w: w[:, 0] * z[:, 0] + 0.5 * w[:, 1])


@_design("log-normal", "effect", "Y and a single W are log-normal, and their logarithms have a correlation of 0.9")
def _log_normal(rows: int, rng: Generator) -> Draw:
    log_w, error = 2 * rng.standard_normal((2, rows))
    mean, y = np.exp(0.9 * log_w + 2 * 0.19), np.exp(0.9 * log_w + np.sqrt(0.19) * error)
    return Draw(np.zeros((rows, 0)), np.exp(log_w)[:, None], np.zeros(rows), y - mean, mean)


def _null_a1(name: str, description: str, noise: Callable[[Draw, Generator], Floats]) -> None:
    @_design(name, "null", description)
    def draw(rows: int, rng: Generator) -> Draw:
        plain = _example_a(rows, rng)
        return Draw(plain.z, plain.w, plain.base, noise(plain, rng))


def _coin_flips(draw: Draw, rng: Generator) -> Floats:
    return (rng.random(len(draw.base)) < 1 / (1 + np.exp(-draw.base))) - draw.base


_null_a1(
    "heteroscedastic",
    ("Y = Z₁ + Z₂ + ε, and the noise grows with |W₁|"),
    lambda d, rng: d.noise * (0.5 + np.abs(d.w[:, 0])),
)
_null_a1("t₃ noise", "Y = Z₁ + Z₂ + ε, with heavy-tailed noise", lambda d, rng: 0.5 * rng.standard_t(3, len(d.base)))
_null_a1("binary response", "A yes or no whose log odds follow Z₁ + Z₂", _coin_flips)


@_design(
    "A2 dense, W shuffled",
    "null",
    ("The square of a sum of 12 W acts as skewed, loud noise, since W's rows are shuffled"),
)
def _shuffled_a2(rows: int, rng: Generator) -> Draw:
    draw = _example_a(rows, rng, 12, True)
    return Draw(draw.z, rng.permutation(draw.w), draw.base, draw.noise + draw.gain)


@_design("pure noise", "null", "Y is noise; the overall test of 25 W")
def _pure_noise(rows: int, rng: Generator) -> Draw:
    return Draw(np.zeros((rows, 0)), correlated(rows, 25, 0.3, rng), np.zeros(rows), rng.standard_normal(rows))


@_design("one variable, null", "null", "A single W, correlated 0.7 with a Z that matters")
def _single_null(rows: int, rng: Generator) -> Draw:
    x = correlated(rows, 6, 0.7, rng)
    return Draw(x[:, 1:], x[:, :1], x[:, 1] + 0.5 * x[:, 3], rng.standard_normal(rows))


@_design("untidy null", "null", "A count response; skewed, count and yes/no columns, with W tied to Z")
def _untidy_null(rows: int, rng: Generator) -> Draw:
    x = correlated(rows, 12, 0.5, rng)
    x[:, 0::3], x[:, 1::3], x[:, 2::3] = np.exp(x[:, 0::3]), rng.poisson(np.exp(x[:, 1::3] / 2)), x[:, 2::3] > 1
    z, w = x[:, :7], x[:, 7:]
    mean = 1 + np.log1p(z[:, 6]) + z[:, 5] + 0.5 * np.minimum(z[:, 1], 3)
    return Draw(z, w, mean, rng.poisson(mean) - mean)


@_design("repeated measures", "null", "Five rows a subject, a random subject effect, W constant within a subject")
def _repeated_measures(rows: int, rng: Generator) -> Draw:
    subject = np.arange(rows) // 5
    z, w = correlated(rows, 5, 0.3, rng), rng.standard_normal((subject[-1] + 1, 3))[subject]
    noise = rng.standard_normal(subject[-1] + 1)[subject] + 0.5 * rng.standard_normal(rows)
    return Draw(z, w, z[:, 0] + z[:, 1], noise, clusters=subject)


@_design("subject-level controls", "null", "Five rows a subject; W and 8 controls are constant within a subject")
def _subject_level(rows: int, rng: Generator) -> Draw:
    subject = np.arange(rows) // 5
    x = correlated(subject[-1] + 1, 11, 0.3, rng)[subject]
    noise = rng.standard_normal(subject[-1] + 1)[subject] + 0.5 * rng.standard_normal(rows)
    return Draw(x[:, :8], x[:, 8:], x[:, 6] + x[:, 7], noise, clusters=subject)


@_design("random slopes", "null", "Ten days a subject; each has its own trend over the days, and the mean trend is 0")
def _random_slopes(rows: int, rng: Generator) -> Draw:
    subject, day = np.divmod(np.arange(rows), 10)
    level, slope = rng.standard_normal((2, subject[-1] + 1))[:, subject]
    z, noise = rng.standard_normal((rows, 2)), level + 0.25 * slope * day + rng.standard_normal(rows)
    return Draw(z, 1.0 * day[:, None], z[:, 0], noise, clusters=subject)


@_design("unequal litters", "null", "Litters of 2 to 18 rows, 10 on average; a third of the litters are treated")
def _unequal_litters(rows: int, rng: Generator) -> Draw:
    count = max(rows // 10, 2)
    ends = np.cumsum(rng.permutation(np.linspace(2, 18, count)))
    litter = np.searchsorted(ends * rows / ends[-1], np.arange(rows) + 0.5)
    treated, z = rng.permutation(count) < count / 3, rng.standard_normal((rows, 2))
    noise = (rng.standard_normal(count) * (1 + 0.5 * treated))[litter] + rng.standard_normal(rows)
    return Draw(z, 1.0 * treated[litter, None], z[:, 0], noise, clusters=litter)


@_design("dense proxy", "null", "Y and a single W both follow the sum of 40 Z")
def _dense_proxy(rows: int, rng: Generator) -> Draw:
    z = rng.standard_normal((rows, 40))
    common = z.sum(axis=1) / np.sqrt(40)
    return Draw(z, (common + 0.6 * rng.standard_normal(rows))[:, None], common, rng.standard_normal(rows))


@_design("site proxy", "null", "Y and a single W both vary among 40 sites, which are Z")
def _site_proxy(rows: int, rng: Generator) -> Draw:
    z = np.eye(40)[rng.integers(40, size=rows)]
    common = z @ rng.standard_normal(40)
    return Draw(z, (common + rng.standard_normal(rows))[:, None], common, rng.standard_normal(rows))


def _crowded(name: str, columns: float, strength: float) -> None:
    """`columns` is a share of the rows, and `strength` the variance of the common part against noise of 1."""

    @_design(name, "null", f"Y and a single W both follow the sum of {columns:g}·N controls")
    def draw(rows: int, rng: Generator) -> Draw:
        z = rng.standard_normal((rows, round(columns * rows)))
        common = z.sum(axis=1) * np.sqrt(strength / z.shape[1])
        return Draw(z, (common + rng.standard_normal(rows))[:, None], common, rng.standard_normal(rows))


_crowded("crowded, 0.75 N", 0.75, 1.0)
_crowded("crowded, N", 1.0, 1.0)
_crowded("crowded, N, weak", 1.0, 0.4)
_crowded("crowded, 1.5 N", 1.5, 2.0)


def _awkward(
    name: str, description: str, response: Callable[[Floats, Generator], Floats], rare_w: bool = False
) -> None:
    """A null with 5 Z and one W that is tied to Z₁. `response` draws Y from Z₁."""

    @_design(name, "null", description)
    def draw(rows: int, rng: Generator) -> Draw:
        x = correlated(rows, 6, 0.4, rng)
        w = 1.0 * (midranks(x[:, :1]) > 0.95) if rare_w else x[:, :1]
        return Draw(x[:, 1:], w, np.zeros(rows), response(x[:, 1], rng))


def _events(share: float, z: Floats, rng: Generator) -> Floats:
    """Exactly this share of events, likelier where z is large."""
    return 1.0 * (midranks(0.7 * z + rng.logistic(size=len(z))) > 1 - share)


def _costs(z: Floats, rng: Generator) -> Floats:
    return _events(0.1, z, rng) * rng.lognormal(0.3 * z, 1.2)


def _one_outlier(z: Floats, rng: Generator) -> Floats:
    return z + rng.standard_normal(len(z)) + 50 * (np.arange(len(z)) == 0)


for _percent in (2, 5, 10, 15):
    _awkward(f"{_percent}% events", f"A yes/no Y with {_percent}% events", partial(_events, _percent / 100))
_awkward("rare W", "A skewed Y, and a yes/no W with 5% yes", lambda z, rng: z + rng.lognormal(size=len(z)), True)
_awkward("rare W, 10% events", "A yes/no Y with 10% events, and a W with 5% yes", partial(_events, 0.1), True)
_awkward("mostly zero", "A skewed cost that is zero in nine rows of ten", _costs)
_awkward("one outlier", "One Y lies 50 standard deviations out", _one_outlier)


@_design("linear proxy", "null", "Y = Z₁ + Z₂ + ε, and one of 25 W is a noisy copy of Z₁ + Z₂")
def _linear_proxy(rows: int, rng: Generator) -> Draw:
    draw = _example_a(rows, rng)
    draw.w[:, 0] = draw.base + 0.5 * draw.w[:, 0]
    return draw


def _proxy(name: str, formula: str, base: Callable[[Floats], Floats]) -> None:
    @_design(name, "null", f"Y = f + ε and W₁ = f + noise, with f = {formula}; 5 Z and 5 W")
    def draw(rows: int, rng: Generator) -> Draw:
        x = correlated(rows, 10, 0.3, rng)
        z, w = x[:, :5], x[:, 5:]
        w[:, 0] = base(z) + 0.5 * w[:, 0]
        return Draw(z, w, base(z), 0.5 * rng.standard_normal(rows))


_proxy("nonlinear proxy", "sin 2Z₁ + Z₂Z₃", lambda z: np.sin(2 * z[:, 0]) + z[:, 1] * z[:, 2])
_proxy("ridge proxy", "1.5 sin(Z₁ + Z₂ + Z₃) + |Z₄|", lambda z: 1.5 * np.sin(z[:, :3].sum(1)) + np.abs(z[:, 3]))
_proxy("checker proxy", "sign(Z₁Z₂) + max(Z₃, Z₄)", lambda z: np.sign(z[:, 0] * z[:, 1]) + z[:, 2:4].max(1))

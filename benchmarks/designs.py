"""Panels, crossovers, matched sets, crossed clusters, rates and time series, beside the usual model of each."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.random import Generator
from scipy.special import expit

from benchmarks import peers, series
from benchmarks.rows import Outcomes, Row, Sources, in_turn, rejections, size_and_power
from benchmarks.series import autoregression
from benchmarks.studies import Study, verdicts
from pmit_core.analysis.settings import Settings
from pmit_core.arrays import Floats


def _curve(z: Floats, effect: float, rng: Generator) -> Floats:
    """Under the null, a random mix of a line, a bend and a wave. For power it is a line, as the usual model assumes."""
    shapes = np.array([z, np.abs(z - rng.normal(0, 0.5)), np.sin(rng.uniform(1, 2.5) * z + rng.uniform(0, 6))])
    mix = z if effect else rng.normal(size=3) @ shapes
    return (mix - mix.mean()) / mix.std()


def _within(study: Study, name: str, **others: str) -> Study:
    return study.asking(given=(*(study.question.given or ()), name), clusters=name, **others)


def _crossover(people: int, periods: int, effect: float, rng: Generator) -> Study:
    person, period = np.divmod(np.arange(people * periods), periods)
    w = (rng.permutation(people)[person] + period) % 2.0
    y = 2 * rng.normal(size=people)[person] + 0.5 * period + rng.standard_t(8, len(w)) * np.sqrt(0.75)
    slope = 6.2 * effect / np.sqrt(len(w))
    return _within(Study.of(y + slope * w, w, period[:, None], person=person), "person")


def _panel(response: str, states: int, years: int, effect: float, rng: Generator) -> Study:
    """A state's level goes with its W, errors persist, all meet the same shocks, and a tenth of the rows are absent."""
    state, year = np.divmod(np.arange(states * years), years)
    level, own_z = rng.normal(size=(2, states))[:, state]
    errors, free, z = (autoregression(rng, years, rng.uniform(0, 0.7), states).ravel() for _ in range(3))
    z = 0.7 * (z + own_z)
    confounder = level + 0.5 * rng.normal(size=years)[year] + 0.6 * (curve := _curve(z, effect, rng))
    w, slope, others = confounder + free, 3.6 * effect / np.sqrt(len(z)), {}
    if response == "rate":
        others["people"] = np.round(200 * rng.lognormal(size=states)[state]) + 1
        means = 0.02 * others["people"] * np.exp(0.4 * confounder + 0.2 * errors + 0.45 * slope * free)
        y = 1.0 * rng.poisson(means)
    elif response == "yes or no":
        y = 1.0 * (rng.random(len(z)) < expit(0.7 * confounder + 0.5 * errors + 2.4 * slope * free))
    else:
        y = confounder + 0.4 * curve + errors + slope * w
    roles = {"time": "year"} | ({"exposure": "people"} if others else {})
    return _thinned(_within(Study.of(y, w, z[:, None], state=state, year=year, **others), "state", **roles), rng)


def _thinned(study: Study, rng: Generator) -> Study:
    return replace(study, frame=study.frame[rng.random(len(study.frame)) > 0.1])


def _matched(sets: int, controls: int, effect: float, rng: Generator) -> Study:
    """Each set's case is drawn from its members by their odds."""
    shape = sets, controls + 1
    z = 0.6 * rng.normal(size=(sets, 1)) + 0.8 * rng.normal(size=shape)
    curve = _curve(z.ravel(), effect, rng).reshape(shape)
    w = rng.normal(size=(sets, 1)) + 0.5 * curve + rng.normal(size=shape)
    log_odds = 0.5 * curve + 3.5 * effect * w / np.sqrt(sets * controls / (controls + 1))
    y = np.eye(controls + 1)[np.argmax(log_odds + rng.gumbel(size=shape), axis=1)]
    return _within(Study.of(y.ravel(), w.ravel(), z.reshape(-1, 1), pair=np.repeat(np.arange(sets), shape[1])), "pair")


def _crossed(varies: str, readers: int, words: int, effect: float, rng: Generator) -> Study:
    """Readers and words have levels of their own, and readers have slopes of their own that average zero."""
    reader, word = np.divmod(np.arange(readers * words), words)
    of_reader, of_word = rng.normal(size=(3, readers))[:, reader], rng.normal(size=(3, words))[:, word]
    noise, own = rng.normal(size=(2, len(word)))
    w, slope = (own, 0.27) if varies == "by row" else (of_word[0], 2.0 / np.sqrt(words))
    y = of_reader[0] + 0.5 * of_word[1] + 0.3 * of_word[2] + noise + (0.2 * of_reader[1] + effect * slope) * w
    z = np.column_stack([of_word[2], of_reader[2]])
    study = Study.of(1.0 * (y > 0) if varies == "yes or no" else y, w, z, reader=reader, word=word)
    return _thinned(study.asking(clusters=("reader", "word")), rng)


def _rates(events: float, dispersion: float, rows: int, effect: float, rng: Generator) -> Study:
    """Exposures are skewed and go with W. `events` is the mean count, and `dispersion` the rates' own variance."""
    z, (free, size) = rng.normal(size=(rows, 2)), rng.normal(size=(2, rows))
    w, exposure = 0.5 * z[:, 0] + 0.4 * size + free, np.exp(rng.uniform(0.5, 1.2) * size)
    slope = 3.2 * effect * np.sqrt((1 / events + 2.5 * dispersion) / rows)
    means = exposure * np.exp(0.4 * z[:, 0] + 0.3 * _curve(z[:, 1], effect, rng) + slope * w)
    frailty = rng.gamma(1 / dispersion, dispersion, rows) if dispersion else 1
    counts = 1.0 * rng.poisson(events * frailty * means / means.mean())
    return Study.of(counts, w, z, person_years=exposure).asking(exposure="person_years")


panel = partial(_panel, "number", 40, 8)
_DESIGNS: dict[str, list[Callable[[float, Generator], Study]]] = {
    "Crossovers and panels": [partial(_crossover, 24, 2), panel, partial(_panel, "yes or no", 100, 5)],
    "Panels of rates": [partial(_panel, "rate", 50, 8)],
    "Matched sets": [partial(_matched, 120, 1), partial(_matched, 80, 3)],
    "Crossed clusters": [
        partial(_crossed, "by word", 30, 24),
        partial(_crossed, "by row", 20, 20),
        partial(_crossed, "yes or no", 20, 30),
    ],
    "Rates": [partial(_rates, 5, 0, 200), partial(_rates, 20, 0.3, 200), partial(_rates, 0.15, 0, 600)],
}


def _stated(design: Callable[[float, Generator], Study], effect: float, rng: Generator, number: int) -> Outcomes:
    """The usual model is the one that the app gives as a second opinion."""
    study = design(effect, rng)
    plan = study.plan(Settings())
    return verdicts(study, rng) | rejections({"Usual": plan.encoded.kind.classical(plan.hypotheses[0]).pvalue or 1})


def _in_time(design: Callable[[Generator], Study], rng: Generator, number: int) -> Outcomes:
    study = design(rng)
    return verdicts(study, rng) | rejections({"Usual": peers.newey_west(study.frame)})


def rows(_: Sources) -> list[Row]:
    stated = [
        size_and_power(name, *(in_turn([partial(_stated, one, effect) for one in designs]) for effect in (0, 1)))
        for name, designs in _DESIGNS.items()
    ]
    in_time = (in_turn([partial(_in_time, one) for one in designs]) for designs in (series.NULLS, series.LINES))
    return [*stated, size_and_power("Time series", *in_time)]

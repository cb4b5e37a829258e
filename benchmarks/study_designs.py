"""Panels, matched sets, crossed clusters and rates: `python -m benchmarks.study_designs` prints Markdown tables.

Each true null draws its own curves for the controls' effects. Finished replications are kept in benchmarks/results,
so a stopped run resumes.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy.special import expit

from benchmarks import series, studies
from benchmarks.studies import ALPHA, Outcomes, Study, frame_of, stream
from pmit_core.analysis.question import Question
from pmit_core.analysis.settings import Settings
from pmit_core.arrays import Floats, draw_seed
from pmit_core.notices.topic import Weight


def _curve(z: Floats, effect: float, rng: Generator) -> Floats:
    """Under the null, a random mix of a line, a bend and a wave. For power it is a line, as the usual model assumes."""
    shapes = np.array([z, np.abs(z - rng.normal(0, 0.5)), np.sin(rng.uniform(1, 2.5) * z + rng.uniform(0, 6))])
    mix = z if effect else rng.normal(size=3) @ shapes
    return (mix - mix.mean()) / mix.std()


def _within(frame: pd.DataFrame, question: Question, name: str, **others: str) -> Study:
    return Study(frame, replace(question, given=(*(question.given or ()), name), clusters=name, **others))  # type: ignore[arg-type]


def _crossover(people: int, periods: int, effect: float, rng: Generator) -> Study:
    person, period = np.divmod(np.arange(people * periods), periods)
    w = (rng.permutation(people)[person] + period) % 2
    y = 2 * rng.normal(size=people)[person] + 0.5 * period + rng.standard_t(8, len(w)) * np.sqrt(0.75)
    slope = 6.2 * effect / np.sqrt(len(w))
    study = _within(*frame_of(y + slope * w, w, period[:, None], person=person), "person")
    return replace(study, slope=slope if effect else None)


def _panel(response: str, states: int, years: int, effect: float, rng: Generator) -> Study:
    """A state's level goes with its W, errors persist, all meet the same shocks, and a tenth of the rows are absent."""
    state, year = np.divmod(np.arange(states * years), years)
    level, own_z = rng.normal(size=(2, states))[:, state]
    errors, free, z = (series.autoregression(rng, years, rng.uniform(0, 0.7), states).ravel() for _ in range(3))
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
    frame, question = frame_of(y, w, z[:, None], state=state, year=year, **others)
    roles = {"time": "year"} | ({"exposure": "people"} if others else {})
    study = _within(frame[rng.random(len(z)) > 0.1], question, "state", **roles)
    return replace(study, slope=slope if effect and response == "number" else None)


def _matched(sets: int, controls: int, effect: float, rng: Generator) -> Study:
    """Each set's case is drawn from its members by their odds."""
    shape = sets, controls + 1
    z = 0.6 * rng.normal(size=(sets, 1)) + 0.8 * rng.normal(size=shape)
    curve = _curve(z.ravel(), effect, rng).reshape(shape)
    w = rng.normal(size=(sets, 1)) + 0.5 * curve + rng.normal(size=shape)
    log_odds = 0.5 * curve + 3.5 * effect * w / np.sqrt(sets * controls / (controls + 1))
    y = np.eye(controls + 1)[np.argmax(log_odds + rng.gumbel(size=shape), axis=1)]
    return _within(*frame_of(y.ravel(), w.ravel(), z.reshape(-1, 1), pair=np.repeat(np.arange(sets), shape[1])), "pair")


def _hospitals(count: int, rows: int, effect: float, rng: Generator) -> Study:
    """A control with many levels of unequal size, and no cluster column."""
    hospital = rng.choice(count, rows, p=rng.dirichlet(np.full(count, 2)))
    level, (z, free, errors) = rng.normal(size=count)[hospital], rng.normal(size=(3, rows))
    curve, slope = _curve(z, effect, rng), 3 * effect / np.sqrt(rows - count)
    w = level + 0.6 * curve + free
    names = [f"Hospital {code}" for code in hospital]
    frame, _ = frame_of(level + curve + errors + slope * w, w, z[:, None], hospital=names)
    return Study(frame, Question("y", ("w",), ("z0", "hospital")), slope=slope if effect else None)


def _crossed(varies: str, readers: int, words: int, effect: float, rng: Generator) -> Study:
    """Readers and words have levels of their own, and readers have slopes of their own that average zero."""
    reader, word = np.divmod(np.arange(readers * words), words)
    of_reader, of_word = rng.normal(size=(3, readers))[:, reader], rng.normal(size=(3, words))[:, word]
    noise, own = rng.normal(size=(2, len(word)))
    w, slope = (own, 0.27) if varies == "by row" else (of_word[0], 2.0 / np.sqrt(words))
    y = of_reader[0] + 0.5 * of_word[1] + 0.3 * of_word[2] + noise + (0.2 * of_reader[1] + effect * slope) * w
    z = np.column_stack([of_word[2], of_reader[2]])
    frame, question = frame_of(1.0 * (y > 0) if varies == "yes or no" else y, w, z, reader=reader, word=word)
    return Study(frame[rng.random(len(y)) > 0.1], replace(question, clusters=("reader", "word")))


def _rates(events: float, dispersion: float, rows: int, effect: float, rng: Generator) -> Study:
    """Exposures are skewed and go with W. `events` is the mean count, and `dispersion` the rates' own variance."""
    z, (free, size) = rng.normal(size=(rows, 2)), rng.normal(size=(2, rows))
    w, exposure = 0.5 * z[:, 0] + 0.4 * size + free, np.exp(rng.uniform(0.5, 1.2) * size)
    slope = 3.2 * effect * np.sqrt((1 / events + 2.5 * dispersion) / rows)
    means = exposure * np.exp(0.4 * z[:, 0] + 0.3 * _curve(z[:, 1], effect, rng) + slope * w)
    frailty = rng.gamma(1 / dispersion, dispersion, rows) if dispersion else 1
    frame, question = frame_of(1.0 * rng.poisson(events * frailty * means / means.mean()), w, z, person_years=exposure)
    return Study(frame, replace(question, exposure="person_years"))


DESIGNS: dict[str, Callable[[float, Generator], Study]] = {
    "crossover, 24 people twice": partial(_crossover, 24, 2),
    "crossover, 20 people four times": partial(_crossover, 20, 4),
    "panel, 40 states by 8 years": partial(_panel, "number", 40, 8),
    "panel of yes or no, 100 by 5": partial(_panel, "yes or no", 100, 5),
    "panel of rates, 50 by 8": partial(_panel, "rate", 50, 8),
    "matched, 120 pairs": partial(_matched, 120, 1),
    "matched, 80 sets of 1 to 3": partial(_matched, 80, 3),
    "hospitals, 100 in 400 rows": partial(_hospitals, 100, 400),
    "hospitals, 35 in 500 rows": partial(_hospitals, 35, 500),
    "crossed 30 by 24, W by word": partial(_crossed, "by word", 30, 24),
    "crossed 20 by 20, W by row": partial(_crossed, "by row", 20, 20),
    "crossed 20 by 30, yes or no": partial(_crossed, "yes or no", 20, 30),
    "rates, 200 rows": partial(_rates, 5, 0, 200),
    "rates, overdispersed": partial(_rates, 20, 0.3, 200),
    "rates, rare events": partial(_rates, 0.15, 0, 600),
}


def stated(effect: float, design: str, seed: int, number: int) -> Outcomes:
    rng = stream(design, seed, number)
    study, settings = DESIGNS[design](effect, rng), Settings(seed=draw_seed(rng))
    return study.outcomes(settings) | {"Usual model": _usual_rejects(study), "Warned": _is_warned(study)}


def _usual_rejects(study: Study) -> float:
    plan = study.plan(Settings())
    return float((plan.encoded.kind.classical(plan.hypotheses[0]).pvalue or 1) <= ALPHA)


def size(design: str, seed: int, number: int) -> Outcomes:
    return stated(0, design, seed, number)


def power(design: str, seed: int, number: int) -> Outcomes:
    """The usual model's power counts only as far as its size holds, so that is measured with the same controls."""
    null = DESIGNS[design](1e-12, stream(design, seed + 1, number))
    return stated(1, design, seed, number) | {"Its size": _usual_rejects(null)}


def imputed(design: str, seed: int, number: int) -> Outcomes:
    """True nulls in which the first control is missing in a quarter of the rows, more often where W is high."""
    rng = stream(design, seed, number)
    study = DESIGNS[design](0, rng)
    gaps = rng.random(len(study.frame)) < 0.1 + 0.3 * study.frame["w"].rank(pct=True)
    study = replace(study, frame=study.frame.assign(z0=study.frame["z0"].mask(gaps)))
    return study.outcomes(Settings(seed=draw_seed(rng), missing="fill"))


def unstated(design: str, seed: int, number: int) -> Outcomes:
    """True nulls, with only the first cluster column named, and then with nothing said of the design."""
    rng = stream(design, seed, number)
    study, settings, found = DESIGNS[design](0, rng), Settings(seed=draw_seed(rng)), Outcomes()
    controls = tuple(name for name in study.question.given or () if name.startswith("z"))
    bare = Question("y", ("w",), controls)
    questions = {"Nothing stated": bare}
    if clusters := study.question.cluster_columns:
        questions["Half stated"] = replace(study.question, given=controls, clusters=clusters[0])
    for name, question in questions.items():
        warned = _is_warned(half := Study(study.frame, question))
        found |= {
            f"{name}: warned": warned,
            f"{name}: false and unwarned": 0 if warned else half.outcomes(settings)["Pooled"],
        }
    return found


def _is_warned(study: Study) -> float:
    return float(any(one.topic.weight is not Weight.NOTE for one in study.plan(Settings()).notices))


def in_time(kind: str, seed: int, number: int) -> Outcomes:
    """True nulls in a series or a panel, for each kind of response, with weights, and with gaps."""
    rng = stream(kind, seed, number)
    study = series.NULLS[_SERIES[number % len(_SERIES)]](rng)
    frame, question, settings = study.frame, study.question, Settings(seed=draw_seed(rng))
    y = (frame["y"] - frame["y"].mean()) / frame["y"].std()
    if kind in ("classes", "yes or no"):
        names = ["ash", "oak", "elm"][: 2 + (kind == "classes")]
        frame["y"] = pd.qcut(y, len(names), names).astype(str)
    elif kind == "survival":
        time, last_seen = rng.exponential(np.exp(y)), rng.exponential(4, len(y))
        frame, question = (
            frame.assign(y=np.minimum(time, last_seen), died=1.0 * (time <= last_seen)),
            replace(question, event="died"),
        )
    elif kind == "rate":
        frame["people"] = np.exp(0.5 * rng.normal(size=len(y)))
        frame["y"], question = (
            1.0 * rng.poisson(5 * frame["people"] * np.exp(0.5 * y)),
            replace(question, exposure="people"),
        )
    elif kind == "weights":
        frame["share"], question = rng.lognormal(0, 0.6, len(y)), replace(question, weights="share")
    elif kind == "imputation":
        frame["z0"], settings = frame["z0"].mask(rng.random(len(y)) < 0.25), replace(settings, missing="fill")
    else:
        question = replace(question, target=_TARGETS[kind])
    return {"Pooled": Study(frame, question).outcomes(settings)["Pooled"]}


_TARGETS: dict[str, float | str] = {
    "median": 0.5,
    "90th percentile": 0.9,
    "spread": "spread",
    "distribution": "distribution",
}
_IMPUTED = "panel, 40 states by 8 years", "matched, 120 pairs", "hospitals, 100 in 400 rows", "rates, 200 rows"
_SERIES = [name for name in series.NULLS if not name.startswith(("real", "autocorrelation 0,")) and "400" not in name]


def main() -> None:
    kinds = ["yes or no", "classes", "survival", "rate", *_TARGETS, "weights", "imputation"]
    sections = {name.__name__: (name, list(DESIGNS)) for name in (size, power, unstated)}
    studies.run(__doc__, {**sections, "imputed": (imputed, _IMPUTED), "time": (in_time, kinds)})


if __name__ == "__main__":
    from benchmarks import study_designs  # by name, so that each worker imports the tasks once

    study_designs.main()

"""Whole results of varied runs, held to those that were recorded, so that no number moves unnoticed.

These say that nothing changed, and not that it is right. After a deliberate change of method, measure it with the
benchmarks, and then run this file with Python to record the results again.
"""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from pmit_core import Question, Settings, analyse, band_regions
from pmit_core.simulation.designs import DESIGNS

RECORD = Path(__file__).with_name("recorded.json")


def study():
    rng = np.random.default_rng(0)
    age, dose, u, error = rng.standard_normal((4, 160))
    litter = rng.permutation(160) % 32
    y = np.sin(1.5 * age) + 0.4 * dose + error + 0.5 * rng.standard_normal(32)[litter]
    columns = {
        "y": y,
        "ill": y > 0.5,
        "kind": np.array(list("pqr"))[np.digitize(y, [-0.5, 0.7])],
        "days": np.exp(y),
        "died": rng.random(160) < 0.7,
        "walk": y.cumsum(),
        "weight": rng.uniform(0.4, 3, 160),
        "sex": rng.choice(["f", "m"], 160),
        "partial": np.where(rng.random(160) < 0.2, np.nan, age + u),
    }
    channels = {f"x{at}": dose * np.exp(-((at - 3) ** 2) / 4) + 0.3 * rng.standard_normal(160) for at in range(16)}
    return pd.DataFrame(columns | channels | {"age": age, "dose": dose + 0.4 * age, "u": u, "litter": litter})


def of_study(response="y", tested="dose", given=("age", "u"), settings=None, **question):
    return lambda: (study(), Question(response, tested, given, **question), Settings(splits=3, **settings or {}))


def of_design(name, rows):
    def make():
        draw = DESIGNS[name].draw(rows, np.random.default_rng(0))
        w, z = pd.DataFrame(draw.w).add_prefix("w"), pd.DataFrame(draw.z).add_prefix("z")
        frame = pd.concat([z, w], axis=1).assign(y=draw.response(), litter=draw.clusters)
        clusters = None if draw.clusters is None else "litter"
        return frame, Question("y", tuple(w), tuple(z), clusters=clusters), Settings(splits=3)

    return make


RUNS = {
    "mean": of_study(),
    "each": of_study(tested=("dose", "u", "sex"), given="age", each=True),
    "yes or no": of_study("ill"),
    "classes": of_study("kind"),
    "survival": of_study("days", event="died"),
    "quantile": of_study(target=0.75),
    "spread": of_study("days", target="spread"),
    "distribution": of_study(target="distribution"),
    "weights": of_study(weights="weight"),
    "clusters and subgroups": of_study(clusters="litter", by="sex"),
    "time": of_study("walk", time="row order"),
    "imputation": of_study(given="partial", settings={"missing": "fill"}),
    "bands": of_study(tested="x0:x15", given="u", regions=band_regions(study(), "x0:x15", "x2:x5")),
    "paper": of_study(settings={"protocol": "paper", "learner": "linear"}),
    "half": of_study(tested="u", given="age", settings={"xi": 0.5}),
    **{name: of_design(name, 100) for name in ("5% events", "mostly zero", "random slopes", "unequal litters")},
    "a large sample": of_design("one variable, null", 2400),
}


def numbers(name):
    found = []
    # With two workers, this also checks that every kind of task can travel to one.
    for result in analyse(*RUNS[name](), n_jobs=2).results:
        pvalues = result.test.pvalue_pooled, result.test.pvalue_pmit, result.by and result.by.pvalue
        limits = [[one.estimate, one.low, one.high] for one in (result.effect, *result.contrasts[:3])]
        found += [*np.log([pvalue for pvalue in pvalues if pvalue is not None]), *np.ravel(limits)]
    return found


@pytest.mark.parametrize("name", RUNS)
def test_the_results_are_the_recorded_ones(name):
    # Fits in single precision round differently on other processors.
    assert numbers(name) == pytest.approx(json.loads(RECORD.read_text("utf-8"))[name], rel=2e-2, abs=5e-4)


if __name__ == "__main__":
    lines = (f"{json.dumps(name)}: {json.dumps([float(f'{one:.6g}') for one in numbers(name)])}" for name in RUNS)
    RECORD.write_text("{\n" + ",\n".join(lines) + "\n}\n", "utf-8")

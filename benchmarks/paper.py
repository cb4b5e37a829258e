"""The examples of Cai, Guo and Zhong (2025), beside the figures that they give for XGBoost."""

from functools import partial

from numpy.random import Generator

from benchmarks import peers
from benchmarks.planted import Case
from benchmarks.rows import SIZE, Outcomes, Row, Sources, in_turn, rejections
from benchmarks.studies import both_tests, verdicts
from pmit_core.simulation.designs import DESIGNS


def example(design: str, rows: int, rng: Generator) -> Case:
    drawn = DESIGNS[design].draw(rows, rng)
    return Case(drawn.response(), drawn.w, drawn.z)


def _default(design: str, rows: int, rng: Generator, number: int) -> Outcomes:
    case = example(design, rows, rng)
    return verdicts(case, rng) | rejections({"Least squares": peers.regression(case, robust=False)})


def _published(rng: Generator, number: int) -> Outcomes:
    test = both_tests(example("A1 null", 200, rng), rng, protocol="paper", learner="xgboost")
    return rejections({"pMIT": test.pvalue_pmit})


def rows(_: Sources) -> list[Row]:
    a2 = in_turn([partial(_default, design, 100) for design in ("A2 sparse", "A2 dense")])
    return [
        Row("A1, no effect, N = 200", partial(_default, "A1 null", 200), SIZE, {"The paper": "0.056"}),
        Row("The same, by the published procedure", _published, SIZE, {"The paper": "0.056"}),
        Row("A2, sparse and dense, N = 100", a2, 300, {"The paper": "0.65 and 0.71"}),
    ]

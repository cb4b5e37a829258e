"""True nulls that strain the tests: a W that stands in for Z, imputation, images, a large τ and a small α."""

from dataclasses import replace
from functools import partial

from numpy.random import Generator

from benchmarks import designs, images, paper, peers
from benchmarks.planted import Case
from benchmarks.rows import SIZE, Outcomes, Row, Sources, in_turn, rejections
from benchmarks.studies import Study, both_tests, verdicts


def _imputed(study: Study, rng: Generator) -> Outcomes:
    """The first control is missing in a quarter of the rows, more often where W is high."""
    gaps = rng.random(len(study.frame)) < 0.1 + 0.3 * study.frame["w"].rank(pct=True)
    frame = study.frame.assign(z0=study.frame["z0"].mask(gaps))
    test = both_tests(replace(study, frame=frame), rng, missing="fill")
    return rejections({"Pooled": test.pvalue_pooled, "pMIT": test.pvalue_pmit})


def _imputed_rows(rng: Generator, number: int) -> Outcomes:
    """W is closely tied to the control with gaps, and in every other replication Y and W both curve in it."""
    z, (noise, errors) = rng.standard_normal((200, 2)), rng.standard_normal((2, 200))
    common = z[:, 0] ** (1 + number % 2)
    return _imputed(Study.of(common + z[:, 1] + errors, common + 0.7 * noise, z), rng)


def _imputed_panel(rng: Generator, number: int) -> Outcomes:
    return _imputed(designs.panel(0, rng), rng)


def _proxy(design: str, rows: int, rng: Generator, number: int) -> Outcomes:
    case = paper.example(design, rows, rng)
    return verdicts(case, rng, count_unwarned=True) | rejections({"Regression": peers.regression(case)})


def _small_alpha(xi: float, rng: Generator, number: int) -> Outcomes:
    y, z, w = rng.standard_normal((3, 200, 1))
    test = both_tests(Case(y[:, 0], w, z), rng, xi=xi)
    return {"Pooled": float(test.pvalue <= 0.001), "pMIT": float((test.pvalue_pmit or 1) <= 0.001)}


def _large_tau(rng: Generator, number: int) -> Outcomes:
    return rejections({"pMIT": both_tests(paper.example("one variable, null", 200, rng), rng, tau=3).pvalue_pmit})


def rows(sources: Sources) -> list[Row]:
    proxies = in_turn([partial(_proxy, design, 200) for design in ("ridge proxy", "checker proxy")])
    return [
        Row("W is a noisy copy of an intricate h", proxies, SIZE),
        Row("A control is imputed", _imputed_rows, SIZE),
        Row("The same, with fixed effects", _imputed_panel, SIZE),
        Row("Eyes swapped between photographs", partial(images.swapped_eyes, sources.folder), 1000),
        Row("τ = 3", _large_tau, SIZE),
        *(Row(f"α = 0.001, ξ = {xi}", partial(_small_alpha, xi), 2000) for xi in (0.5, 0.8)),
    ]

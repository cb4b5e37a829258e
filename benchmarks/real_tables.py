"""Size and power on the columns of real tables, and how steady the answers about their own responses are."""

from functools import cache, partial

import numpy as np
from numpy.random import Generator

from benchmarks import peers, planted, shapes
from benchmarks.planted import Case
from benchmarks.rows import ALPHA, POWER, SIZE, Outcomes, Row, Sources, rejections
from benchmarks.studies import Study, both_tests, verdicts
from pmit_core import Question, Settings, analyse
from pmit_core.arrays import Floats, draw_seed
from pmit_core.report.cautions import by_weight

_LARGE_ROWS = 2500


def null(names: list[str], shape: str, rng: Generator, number: int, values: int = 0) -> Case:
    """h and the real errors, each with a random sign."""
    real, mean, errors = planted.draw(names, shape, rng, number, values)
    if len(np.unique(real.y)) == 2:
        return Case(1.0 * (rng.random(len(mean)) < mean), real.w, real.z)
    return Case(mean + errors * rng.choice([-1, 1], len(mean)), real.w, real.z)


def _beside_regression(case: Case, rng: Generator) -> Outcomes:
    return verdicts(case, rng, count_unwarned=True) | rejections({"Regression": peers.regression(case)})


def _size(names: list[str], hs: tuple[str, ...], rng: Generator, number: int) -> Outcomes:
    return _beside_regression(null(names, hs[number // len(names) % len(hs)], rng, number), rng)


def _line(names: list[str], rng: Generator, number: int) -> Outcomes:
    """A linear h and shuffled errors, for which regression is right."""
    real, mean, errors = planted.draw(names, "linear", rng, number, 2)
    y = mean + errors.std() * shapes.with_z(real.w[:, 0], real.z, shapes.LINE_Z, rng) + rng.permutation(errors)
    return _beside_regression(Case(y, real.w, real.z), rng)


def small(sources: Sources) -> list[Row]:
    return [
        Row("No effect, linear or smooth h", partial(_size, sources.tables, ("linear", "smooth")), 408),
        Row("No effect, forest h", partial(_size, sources.tables, ("forest",)), 408),
        Row("A line", partial(_line, sources.tables), 204),
    ]


@cache
def _boosted(name: str, tested: int) -> tuple[Case, Floats, Floats]:
    """Some rows of a large table, with h and Ê(W | Z) boosted on its other rows."""
    from xgboost import XGBRegressor

    real = planted.question(name, tested)
    order = np.random.default_rng(0).permutation(len(real.y))
    used, other = np.split(order, [min(_LARGE_ROWS, len(order) // 2)])
    model = XGBRegressor(n_estimators=150, max_depth=4, learning_rate=0.07, n_jobs=1)
    mean, of_w = (model.fit(real.z[other], one[other]).predict(real.z[used]) for one in (real.y, real.w[:, 0]))
    return Case(real.y[used], real.w[used], real.z[used]), mean.astype(float), of_w.astype(float)


def _large(names: list[str], expected_z: float, rng: Generator, number: int) -> Outcomes:
    """The real errors, each with a random sign. The line's z counts the part of W that Z leaves."""
    name = names[number % len(names)]
    real, mean, of_w = _boosted(name, planted.pick(name, rng, 2))
    errors, own = real.y - mean, real.w[:, 0] - of_w
    own = own - planted.least_squares(real.z, own)
    slope = expected_z * np.linalg.norm(own * errors) / (own @ own)
    case = Case(mean + slope * real.w[:, 0] + errors * rng.choice([-1, 1], len(mean)), real.w, real.z)
    return _beside_regression(case, rng) | rejections(
        {"Boosted GCM": peers.boosted_gcm(case.y, case.w, case.z, number)}
    )


def large(sources: Sources) -> list[Row]:
    replicate = partial(_large, sources.large_tables)
    return [Row("No effect", partial(replicate, 0), SIZE), Row("A line", partial(replicate, shapes.LINE_Z), POWER)]


def _own_response(questions: list[tuple[str, str]], rng: Generator, number: int) -> Outcomes:
    """The whole analysis of the table as it comes, and then the test with another seed and order of the rows."""
    name, tested = questions[number % len(questions)]
    frame, response = planted.read(name)
    if len(frame) > _LARGE_ROWS:
        frame = frame.sample(_LARGE_ROWS, random_state=rng)
    question = Question(response, (tested,))
    [result] = analyse(frame, question, Settings(seed=draw_seed(rng)), n_jobs=1).results
    again = both_tests(Study(frame.sample(frac=1, random_state=rng), question), rng)
    return {
        "Findings": float(result.significant),
        "Verdicts that change": float(result.significant != (again.pvalue <= ALPHA)),
        f"{'Findings' if result.significant else 'Others'} with a warning": float(bool(by_weight(result.warnings)[0])),
    }


def _each_variable(label: str, names: list[str]) -> Row:
    tables = {name: planted.read(name) for name in names}
    questions = [(name, tested) for name, (frame, response) in tables.items() for tested in frame if tested != response]
    return Row(label, partial(_own_response, questions), 4 * len(questions))


def responses(sources: Sources) -> list[Row]:
    return [
        _each_variable("Each variable, given the rest", sources.tables),
        _each_variable("The same in 2,500 rows of the large tables", sources.large_tables),
    ]

"""Results on real data and on the drawn faces: `python -m benchmarks.real_data [section ...] --data FOLDER`."""

import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from sklearn.ensemble import ExtraTreesRegressor
from sklearn.linear_model import LassoCV, lars_path

from benchmarks.measuring import run_sections
from pmit_core import ImageOptions, Question, Settings, analyse, pmit, read_images, read_table
from pmit_core.analysis.fitting import Fitter
from pmit_core.analysis.planning import ImagePlan
from pmit_core.analysis.results import summarise_test
from pmit_core.analysis.running import shuffled_pvalues
from pmit_core.data.images import ImageSet, drawn_faces, paper_regions
from pmit_core.data.tables import Table
from pmit_core.runtime.runner import Runner
from pmit_core.simulation.designs import DESIGNS


def describe(data: Table | ImageSet, question: Question, settings: Settings | None = None) -> Iterator[str]:
    start = time.perf_counter()
    analysis = analyse(data, question, settings)
    for result in analysis.results:
        effect, others = result.effect, "".join(f", {name} {p:.2g}" for name, p in result.second_opinions.items())
        yield (
            f"{result.name} ({analysis.learner}, {analysis.settings.protocol}): p = {result.test.pvalue:.2g}{others}; "
            f"pGMC {effect.estimate:.3f} ({effect.low:.3f} to {effect.high:.3f}); "
            f"{[warning.code for warning in result.warnings]}; {time.perf_counter() - start:.1f} s"
        )


def boston(folder: Path) -> Iterator[str]:
    for name in ("lstat", "crim", "indus"):
        yield from describe(read_table(folder / "boston.csv"), Question("medv", (name,)))


def adaptive_lasso(x: np.ndarray, y: np.ndarray, count: int) -> np.ndarray:
    """The first `count` columns on the path of a lasso weighted by a cross-validated lasso's coefficients."""
    x, y = (x - x.mean(axis=0)) / x.std(axis=0), y - y.mean()
    weights = np.abs(LassoCV(cv=10, eps=0.02, max_iter=5000).fit(x, y).coef_)
    path = lars_path(x * weights, y, method="lasso")[2]
    return np.flatnonzero(path[:, list(np.count_nonzero(path, axis=0)).index(count)])


def rats(folder: Path) -> Iterator[str]:
    table = read_table(folder / "rat_eye_3000.csv")
    yield from describe(table, Question("TRIM32", given=()))
    probes = table.frame.drop(columns="TRIM32")
    chosen = tuple(probes.columns[adaptive_lasso(probes.to_numpy(), table.frame["TRIM32"].to_numpy(), 19)])
    papers = [Settings(learner=name, protocol="paper") for name in ("xgboost", "dnn")]
    for settings in (Settings(comparators=("PCM", "vim", "DSP")), *papers):
        yield from describe(table, Question("TRIM32", given=chosen), settings)


def faces(folder: Path) -> Iterator[str]:
    images = read_images(folder / "faces.zip")
    yield from describe(images, Question("age", regions=paper_regions(images.original_size)))


def whole(_: Path) -> Iterator[str]:
    """The whole network, from end to end."""
    images = drawn_faces(200, size=48, seed=2026)
    eyes, _mouth, corner = paper_regions(images.original_size)
    for learner in ("resnet-full", "auto"):
        yield from describe(images, Question("age", regions=(eyes, corner)), Settings(learner=learner))


def swapped(folder: Path) -> Iterator[str]:
    """Z is blank in the region and W sees nothing else, so swapping its pixels is exactly a shuffle of W's features."""
    photographs = read_images(folder / "faces.zip", ImageOptions(sample=300))
    for learner, images, runs in (
        ("auto", photographs, 200),
        ("pixels", photographs, 200),
        ("resnet-mlp", photographs, 40),
        ("resnet-full", drawn_faces(60, size=32), 20),
    ):
        question = Question("age", regions=paper_regions(images.original_size)[:1])
        plan = ImagePlan(images, question, Settings(learner=learner, seed=2026))
        rejected = sum(pvalue <= 0.05 for pvalue in shuffled_pvalues(plan, 0, 0.8, runs, Runner()))
        yield f"Eyes swapped between {len(images.files)} images, {learner}: {rejected} of {runs} runs reject"


def forest(_: Path, runs: int = 100) -> Iterator[str]:
    """The size with a scikit-learn learner, which the simulations cannot name."""
    learner, draws = ExtraTreesRegressor(10), np.random.default_rng(2026).spawn(runs)
    nulls = (DESIGNS["A1 null"].draw(200, rng) for rng in draws)
    rejected = sum(pmit(one.response(), one.w, one.z, learner=learner).pvalue <= 0.05 for one in nulls)
    yield f"A1 null, N = 200, ten extra trees: {rejected} of {runs} runs reject"


def drawn(_: Path, sets: int = 20) -> Iterator[str]:
    rejected = np.zeros(3, dtype=int)
    for seed in range(2026, 2026 + sets):
        images = drawn_faces(seed=seed)
        plan, runner = (
            ImagePlan(images, Question("age", regions=paper_regions(images.original_size)), Settings(seed=seed)),
            Runner(),
        )
        for number, numbers in enumerate(plan.batches):
            method, batch = plan.prepare(numbers, runner)
            [fits] = Fitter(method, plan.settings, runner).tests(batch)
            rejected[number] += summarise_test(fits, plan.settings, plan.row_numbers).pvalue <= 0.05
    yield f"Drawn faces, {sets} sets: eyes, mouth and corner are rejected in {rejected.tolist()}"


if __name__ == "__main__":
    run_sections(
        __doc__, {section.__name__: section for section in (boston, rats, faces, whole, swapped, drawn, forest)}
    )

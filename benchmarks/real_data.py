"""Results on real data and on the drawn faces: `python -m benchmarks.real_data [section ...] --data FOLDER`."""

import os
import tempfile
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
from sklearn.ensemble import ExtraTreesRegressor
from sklearn.linear_model import LassoCV, lars_path

from benchmarks.measuring import run_sections
from pmit_core import ImageOptions, Question, Settings, analyse, pmit, read_images, read_table
from pmit_core.analysis.planning import ImagePlan
from pmit_core.analysis.running import shuffled_pvalues
from pmit_core.analysis.settings import Rule
from pmit_core.data.images import ImageSet, drawn_face_regions, drawn_faces, face_regions, paper_regions, scan_regions
from pmit_core.data.tables import Table, table_from_frame
from pmit_core.inference.fits.rounds import predict_rounds
from pmit_core.runtime.runner import Runner
from pmit_core.simulation.designs import DESIGNS


def describe(data: Table | ImageSet, question: Question, settings: Settings | None = None) -> Iterator[str]:
    start = time.perf_counter()
    analysis = analyse(data, question, settings)
    for result in analysis.results:
        test, effect = result.test, result.effect
        others = "".join(f", {name} {p:.2g}" for name, p in result.second_opinions.items())
        yield (
            f"{result.name} ({analysis.learner}, {analysis.settings.protocol}): pooled p = {test.pvalue_pooled:.2g}, "
            f"pMIT's {test.pvalue_pmit:.2g} ({test.pvalue_without_enhancement:.2g} at τ = 0){others}; "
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
    size = images.original_size
    with tempfile.TemporaryDirectory() as os.environ["PMIT_CACHE"]:
        for regions in (face_regions(size), paper_regions(size), scan_regions(size)):
            yield from describe(images, Question("age", regions=regions))
        plan = ImagePlan(images, Question("age", regions=regions), Settings())
        [[one]] = plan.designs(range(1), [plan.encoded.sample], Runner())
    y, every_tile = one.sample.y, np.arange(one.sample.x.shape[1])
    held_out = predict_rounds(one.sample, every_tile, 0, None, plan.method, (0, 1, 2, 3)).mean(axis=0)
    yield f"Held-out R² from the whole image: {1 - np.mean((y - held_out) ** 2) / y.var():.3f}"


def scan_null(folder: Path, runs: int = 200) -> Iterator[str]:
    """Swapping whole images between labels makes every window's null true."""
    images, alarms = read_images(folder / "faces.zip", ImageOptions(sample=300)), 0
    with tempfile.TemporaryDirectory() as os.environ["PMIT_CACHE"]:
        for seed in range(2026, 2026 + runs):
            shuffled = replace(images, labels=table_from_frame(images.labels.frame.sample(frac=1, random_state=seed)))
            analysis = analyse(
                shuffled, Question("age", regions=scan_regions(images.original_size)), Settings(seed=seed)
            )
            alarms += any(result.significant for result in analysis.results)
    yield f"Scans of {len(images.files)} images with shuffled ages: {alarms} of {runs} have a finding"


def whole(_: Path) -> Iterator[str]:
    """The whole network, from end to end."""
    images = drawn_faces(200, size=48, seed=2026)
    eyes, _mouth, corner = paper_regions(images.original_size)
    yield from describe(images, Question("age", regions=(eyes, corner)), Settings(learner="resnet-full"))


def swapped(folder: Path, rule: Rule = "pooled") -> Iterator[str]:
    """Z is blank in the region and W sees nothing else, so swapping its pixels is exactly a shuffle of W's features."""
    photographs = read_images(folder / "faces.zip", ImageOptions(sample=300))
    cases = [("auto", photographs, 400), ("pixels", photographs, 200)]
    if rule == "pooled":  # pMIT fits ĥ anew for each shuffle, which with a network takes hours
        cases += [("resnet-mlp", photographs, 40), ("resnet-full", drawn_faces(60, size=32), 20)]
    for learner, images, runs in cases:
        question = Question("age", regions=face_regions(images.original_size)[:1])
        plan = ImagePlan(images, question, Settings(learner=learner, combine=rule, seed=2026))
        rejected = sum(pvalue <= 0.05 for pvalue in shuffled_pvalues(plan, 0, 0.8, runs, Runner()))
        yield f"Eyes swapped between {len(images.files)} images, {learner}, {rule}: {rejected} of {runs} runs reject"


def swapped_pmit(folder: Path) -> Iterator[str]:
    return swapped(folder, "cauchy")


def forest(_: Path, runs: int = 100) -> Iterator[str]:
    """The size with a scikit-learn learner, which the simulations cannot name."""
    learner, draws = ExtraTreesRegressor(10), np.random.default_rng(2026).spawn(runs)
    nulls = (DESIGNS["A1 null"].draw(200, rng) for rng in draws)
    rejected = sum(pmit(one.response(), one.w, one.z, learner=learner).pvalue <= 0.05 for one in nulls)
    yield f"A1 null, N = 200, ten extra trees: {rejected} of {runs} runs reject"


def drawn(_: Path, sets: int = 20) -> Iterator[str]:
    found, warned = np.zeros(4, dtype=int), 0
    for seed in range(2026, 2026 + sets):
        images = drawn_faces(seed=seed)
        results = analyse(
            images, Question("age", regions=drawn_face_regions(images.original_size)), Settings(seed=seed)
        ).results
        found += [result.significant for result in results]
        warned += any(result.warnings for result in results)
    yield f"Drawn faces, {sets} sets: eyes, mouth, neck, corner found in {found.tolist()}; warnings in {warned}"


if __name__ == "__main__":
    sections = boston, rats, faces, whole, swapped, swapped_pmit, scan_null, drawn, forest
    run_sections(__doc__, {section.__name__.replace("_", "-"): section for section in sections})

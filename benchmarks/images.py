"""A true null on photographs: the eyes are swapped between faces."""

from dataclasses import replace
from functools import cache
from pathlib import Path

from numpy.random import Generator

from benchmarks.rows import Outcomes, rejections
from pmit_core import ImageOptions, Question, Settings, read_images
from pmit_core.analysis.evidence.hypothesis import examine
from pmit_core.analysis.evidence.record import TESTS_ONLY
from pmit_core.analysis.planning import ImagePlan
from pmit_core.arrays import draw_seed
from pmit_core.data.images import face_regions
from pmit_core.inference.design import Design
from pmit_core.inference.pmit.statistic import PAPERS_TAU
from pmit_core.runtime.runner import NestedRunner


@cache
def _eyes(folder: Path) -> tuple[ImagePlan, Design]:
    images = read_images(folder / "faces.zip", ImageOptions(sample=300))
    plan = ImagePlan(images, Question("age", regions=face_regions(images.original_size)[:1]), Settings())
    [[design]] = plan.designs(range(1), [plan.encoded.sample], NestedRunner())
    return plan, design


def swapped_eyes(folder: Path, rng: Generator, number: int) -> Outcomes:
    """Z is blank in the region and W sees nothing else, so swapping its pixels is exactly a shuffle of W's features."""
    plan, design = _eyes(folder)
    method = replace(plan.method_for(range(1)), seed=draw_seed(rng))
    found = examine(plan.encoded.kind, method, plan.settings, TESTS_ONLY, [design.shuffled(rng)], NestedRunner())
    return rejections({"Pooled": found.pooled.pvalue, "pMIT": found.pmit.pvalue(PAPERS_TAU) if found.pmit else None})

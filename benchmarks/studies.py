"""Our answers on one data set, which is either arrays or a whole table with its question."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.random import Generator

from benchmarks.planted import Case
from benchmarks.rows import ALPHA, Outcomes, rejections
from pmit_core.analysis.evidence.hypothesis import examine
from pmit_core.analysis.evidence.record import TESTS_ONLY, Evidence, Wanted
from pmit_core.analysis.planning import TablePlan
from pmit_core.analysis.question import Question
from pmit_core.analysis.records.tests import TestResult
from pmit_core.analysis.running import evidence_by_batch
from pmit_core.analysis.settings import Settings
from pmit_core.analysis.summary.pgmc import summarise_effect
from pmit_core.analysis.summary.tests import summarise_test
from pmit_core.arrays import Floats, draw_seed
from pmit_core.data.tables import table_from_frame
from pmit_core.inference.design import Design
from pmit_core.report.cautions import by_weight
from pmit_core.responses.mean import Mean
from pmit_core.runtime.runner import NestedRunner


@dataclass(frozen=True)
class Study:
    frame: pd.DataFrame
    question: Question

    @classmethod
    def of(cls, y: Any, w: Floats, z: Floats, **others: Any) -> "Study":
        controls = {f"z{at}": column for at, column in enumerate(z.T)}
        return cls(pd.DataFrame({"y": y, "w": w} | controls | others), Question("y", ("w",), tuple(controls)))

    def asking(self, **roles: Any) -> "Study":
        return replace(self, question=replace(self.question, **roles))

    def plan(self, settings: Settings) -> TablePlan:
        return TablePlan(table_from_frame(self.frame), self.question, settings)


def _evidence(data: Case | Study, settings: Settings, wanted: Wanted) -> Evidence:
    if isinstance(data, Study):
        [[found]] = evidence_by_batch(data.plan(settings), wanted, NestedRunner())
        return found
    design = Design.of(data.y, data.w, data.z, name="W")
    method = settings.method_for(design.sample, settings.table_learner(design.sample.x.shape))
    return examine(Mean(), method, settings, wanted, [design], NestedRunner())


def both_tests(data: Case | Study, rng: Generator, **choices: Any) -> TestResult:
    settings = Settings(seed=draw_seed(rng), **choices)
    found = _evidence(data, settings, TESTS_ONLY)
    return summarise_test(found, settings, np.arange(found.residuals.shape[-1]))


def verdicts(data: Case | Study, rng: Generator, count_unwarned: bool = False) -> Outcomes:
    test = both_tests(data, rng)
    unwarned = {"Unwarned": float(test.pvalue <= ALPHA and not by_weight(test.warnings)[0])} if count_unwarned else {}
    return rejections({"Pooled": test.pvalue_pooled}) | unwarned | rejections({"pMIT": test.pvalue_pmit})


def coverage(data: Case | Study, pgmc: float, rng: Generator) -> Outcomes:
    settings = Settings(seed=draw_seed(rng))
    found = _evidence(data, settings, Wanted(pmit=False, contrasts=False, cross_fit_below=0))
    effect = summarise_effect(found, settings, None)
    return {"Coverage": float(effect.low <= pgmc <= effect.high), "Length": effect.high - effect.low}

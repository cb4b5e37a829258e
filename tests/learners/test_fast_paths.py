"""The batched networks and the hand-stepped boosting, against the ordinary way. Each runs in its own workers."""

import numpy as np
import pytest

from benchmarks.baselines import RegressorLoop, SequentialLoop
from pmit_core import Network, XGBoost
from pmit_core.learners.base import Problem
from pmit_core.runtime.processes import run_in_workers
from pmit_core.runtime.tasks import Task


def predictions(learner, problems):
    task = Task(learner.fit_predict, (problems,), learner.traits.runtime)
    [(_, (result, *_))] = run_in_workers([task], 1, lambda: None)
    return result


@pytest.mark.parametrize(
    ("fast", "plain"),
    [(Network(epochs=25, patience=6), SequentialLoop(epochs=25, patience=6)), (XGBoost(), RegressorLoop())],
)
def test_matches_one_model_at_a_time(fast, plain):
    rng, problems = np.random.default_rng(0), []
    for seed, noise in enumerate([1.2, 0.7, 0.1]):  # so that they stop at different times
        x = rng.standard_normal((160 + seed, 4)).astype(np.float32)
        y = (x[:, 0] + noise * rng.standard_normal(len(x))).astype(np.float32)
        problems.append(Problem(x, y, x[: 10 + seed], seed))
    for ours, theirs in zip(predictions(fast, problems), predictions(plain, problems), strict=True):
        assert ours.std() > 0.05
        assert ours == pytest.approx(theirs, abs=2e-3)

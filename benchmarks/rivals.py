"""Time, size and power beside hidimstat and vimpy: `python -m benchmarks.rivals`.

First `pip install --no-deps hidimstat vimpy` (vimpy names a dependency that does not exist). Every method gets one
core and the same data sets. The others get XGBoost with 100 trees of depth 2, which suits these designs.
"""

import contextlib
import io
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from joblib import Parallel, delayed

from benchmarks.measuring import run_sections
from pmit_core import pgmc, pmit
from pmit_core.arrays import Floats
from pmit_core.simulation.designs import DESIGNS, effect_for

REPLICATIONS = 60
CASES = {
    "A1 null": ("A1 null", None),
    "A1 sparse": ("A1 sparse", None),
    "A1 sparse, pGMC 0.05": ("A1 sparse", 0.05),
    "A2 dense": ("A2 dense", None),
}


def _boosting() -> Any:
    from xgboost import XGBRegressor

    return XGBRegressor(n_estimators=100, max_depth=2, learning_rate=0.1, max_bin=32, n_jobs=1)


def ours(y: Floats, w: Floats, z: Floats, seed: int) -> float:
    pgmc(y, w, z, seed=seed, n_jobs=1)
    return pmit(y, w, z, seed=seed, n_jobs=1).pvalue


def hidimstat_loco(y: Floats, w: Floats, z: Floats, seed: int) -> float:
    from hidimstat import LOCOCV
    from sklearn.model_selection import KFold

    tested = {"w": list(range(z.shape[1], z.shape[1] + w.shape[1]))}
    loco = LOCOCV(_boosting(), KFold(5, shuffle=True, random_state=seed), features_groups=tested)
    with contextlib.redirect_stderr(io.StringIO()):
        loco.fit_importance(np.hstack([z, w]), y)
    return float(np.ravel(loco.pvalues_)[0])


def vimpy_cv(y: Floats, w: Floats, z: Floats, seed: int) -> float:
    from vimpy import cv_vim

    np.random.seed(seed)  # noqa: NPY002 - vimpy draws its folds from the global generator
    test = cv_vim(y, np.hstack([z, w]), z.shape[1] + np.arange(w.shape[1]), "r_squared", pred_func=_boosting())
    return float(test.get_point_est().get_influence_function().get_se().hypothesis_test().p_value_)


METHODS = (ours, hidimstat_loco, vimpy_cv)


def _replicate(design: str, effect: float, seed: int) -> list[tuple[float, bool]]:
    draw, outcomes = DESIGNS[design].draw(400, np.random.default_rng([2026, seed])), []
    for method in METHODS:
        start = time.process_time()
        pvalue = method(draw.response(effect), draw.w, draw.z, seed)
        outcomes.append((time.process_time() - start, pvalue <= 0.05))
    return outcomes


def compare(_: Path) -> Iterator[str]:
    for name, (design, size) in CASES.items():
        effect = effect_for(design, size) if size else 1.0
        found = np.array(Parallel(-1)(delayed(_replicate)(design, effect, seed) for seed in range(REPLICATIONS)))
        for method, times, rejections in zip(METHODS, found[:, :, 0].T, found[:, :, 1].T, strict=True):
            yield f"{name}, {method.__name__}: {np.median(times):.2f} s, rejects {rejections.mean():.2f}"


if __name__ == "__main__":
    run_sections(__doc__, {"compare": compare})

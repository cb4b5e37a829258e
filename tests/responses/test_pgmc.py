"""Each kind's pGMC is the share that its sentence names, and a control of pure noise leaves it alone."""

import numpy as np
import pytest
from scipy.stats import norm

from pmit_core import pgmc

GRID = norm.ppf((np.arange(2000) + 0.5) / 2000)


@pytest.mark.parametrize(
    "kind", ["mean", "yes or no", "classes", "survival", "median", "spread", "distribution", "weights"]
)
def test_a_control_of_pure_noise_changes_next_to_nothing(kind):
    rng = np.random.default_rng(0)
    arm, (error, noise) = 1.0 * (np.arange(200) % 2), rng.standard_normal((2, 200))
    y = arm + error
    y, options = {
        "mean": (y, {}),
        "yes or no": (y > 0.5, {}),
        "classes": (np.array(list("pqr"))[np.digitize(y, [0, 1])], {}),
        "survival": (np.exp(y), {"event": rng.random(200) < 0.8}),
        "median": (y, {"target": 0.5}),
        "spread": ((1 + arm) * error, {"target": "spread"}),
        "distribution": (y, {"target": "distribution"}),
        "weights": (y, {"weights": rng.uniform(0.5, 2, 200)}),
    }[kind]
    alone, given_noise = (pgmc(y, arm, z, n_jobs=1, **options) for z in (None, noise))
    assert alone.low > 0
    limits = [[one.estimate, one.low, one.high] for one in (alone, given_noise)]
    assert limits[0] == pytest.approx(limits[1], abs=0.025)


@pytest.mark.parametrize("level", [0.5, 0.8])
def test_a_quantiles_is_that_of_exceeding_it(level):
    z, w, error = np.random.default_rng(0).standard_normal((3, 3000))
    chances = norm.sf(norm.ppf(level) * np.hypot(0.8, 1) - 0.8 * GRID)
    found = pgmc(z + 0.8 * w + error, w, z, target=level, n_jobs=1)
    assert found.estimate == pytest.approx(chances.var() / (level * (1 - level)), abs=0.025)


def test_the_spreads_is_that_of_the_distance_from_the_mean():
    rng = np.random.default_rng(0)
    z, scale, error = rng.standard_normal(3000), 1.0 + np.arange(3000) % 2 * 2, rng.exponential(size=3000) - 1
    distances = np.abs(scale * error)
    found = pgmc(z + scale * error, scale, z, target="spread", n_jobs=1)
    assert found.estimate == pytest.approx(np.corrcoef(distances, scale)[0, 1] ** 2, abs=0.01)

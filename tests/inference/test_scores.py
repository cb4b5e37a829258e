import numpy as np
import pytest
from pmit_core.inference.scan import Scan
from scipy.stats import t

from pmit_core.inference.scores import ScoreTests
from pmit_core.learners.auto import Auto


@pytest.mark.parametrize("spread", [0, 1])
def test_single_is_the_worse_of_the_classical_and_hc3_t_tests(spread):
    z, w, noise = np.random.default_rng(spread).standard_normal((3, 200))
    y = z + 0.15 * w + noise * (0.5 + spread * np.abs(w))
    design = np.column_stack([np.ones(200), z, w])
    solver = np.linalg.pinv(design)
    errors, leverages = y - design @ solver @ y, np.diag(design @ solver)
    classical = errors @ errors / 197 * solver[2] @ solver[2]
    hc3 = np.sum((solver[2] * errors / (1 - leverages)) ** 2)
    tests = ScoreTests(y, z[:, None], None)
    expected = 2 * t.sf(abs(solver[2] @ y) / np.sqrt(max(classical, hc3)), 197)
    assert tests.single(tests.beyond_controls(w)) == pytest.approx(expected, rel=1e-4)


def test_joint_statistic_has_its_moments_under_random_signs():
    rng = np.random.default_rng(0)
    features = rng.standard_normal((60, 4))
    tests = ScoreTests(rng.standard_normal(60) * np.abs(features[:, 0]) ** 2, np.zeros((60, 0)), None)
    features = tests.beyond_controls(features)
    pairs = np.outer(tests.inflated, tests.inflated) * (features @ features.T)
    np.fill_diagonal(pairs, 0)
    joint = tests.joint(features)
    assert joint.spread**2 == pytest.approx(2 * np.sum(pairs**2), rel=1e-4)
    skewness = 8 * np.trace(pairs @ pairs @ pairs) / joint.spread**3
    assert joint.freedom == pytest.approx(8 / skewness**2, rel=1e-3)


def test_two_rare_events_that_coincide_are_weak_evidence():
    rare = (np.arange(200) < 2).astype(float)
    tests = ScoreTests(rare, np.zeros((200, 0)), None)
    assert tests.single(tests.beyond_controls(rare)) > 0.1


@pytest.mark.parametrize(
    ("family", "pattern"),
    [
        ("curve", lambda z, w: np.abs(w[:, 3])),
        ("product", lambda z, w: 0.6 * w[:, 0] * z[:, 1]),
        ("many lines", lambda z, w: 0.13 * w.sum(axis=1)),
    ],
)
def test_scan_names_the_pattern(family, pattern):
    rng = np.random.default_rng(0)
    z, w = np.split(rng.standard_normal((400, 25)).astype(np.float32), [5], axis=1)
    scan = Scan(z, w, pattern(z, w) + rng.standard_normal(400), None)
    lead = scan.strongest(scan.patterns(), Auto(), 0, 0.2)
    assert lead.family == family
    assert lead.pvalue < 1e-5


def test_a_pattern_that_z_reproduces_is_not_confirmed():
    rng = np.random.default_rng(0)
    z = rng.standard_normal((400, 3)).astype(np.float32)
    w = z[:, :1] ** 2 - 1 + rng.standard_normal((400, 1)).astype(np.float32)
    scan = Scan(z, w, 0.3 * z[:, 0] ** 2 + rng.standard_normal(400), None)
    assert scan.patterns()[0].pvalue < 1e-6
    assert scan.strongest(scan.patterns(), Auto(), 0, 0.2).pvalue > 0.01

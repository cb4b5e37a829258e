import numpy as np
import pytest
from scipy.signal import lfilter

from pmit_core.inference import serial
from pmit_core.inference.sample import Sample, shuffled_rows
from pmit_core.inference.scores import ScoreTests, autocorrelations, inflations


def autoregression(seed, rows, correlation, count=2):
    news = np.random.default_rng(seed).standard_normal((count, rows))
    return lfilter([np.sqrt(1 - correlation**2)], [1, -correlation], news)


def test_autocorrelations_are_the_usual_sums():
    values = autoregression(0, 41, 0.5).T
    expected = [np.sum(values[lag:] * values[:-lag], axis=0) / np.sum(values**2, axis=0) for lag in range(1, 11)]
    assert autocorrelations(values) == pytest.approx(np.array(expected))


def test_bartletts_formula_gives_the_known_inflation_of_two_autoregressions():
    errors, w = autoregression(1, 200_000, 0.8)
    assert inflations(errors, w[:, None])[0] == pytest.approx((1 + 0.64) / (1 - 0.64), rel=0.05)


def test_the_variance_holds_what_lies_between_blocks():
    """Blocks of two rows are far too short here, and alone would reject about a quarter of the time."""
    sizes = {"series": [], "none": []}
    for seed in range(300):
        errors, w = autoregression(seed, 400, 0.8)
        for order, found in sizes.items():
            sample = Sample(errors, w[:, None], np.arange(400) // 2, order=order)
            tests = ScoreTests.on(sample, errors, np.zeros((400, 0)))
            found.append(abs(tests.t_statistic(tests.project(w))) > 1.97)
    assert np.mean(sizes["series"]) < 0.08
    assert np.mean(sizes["none"]) > 0.15


def test_a_pattern_is_fitted_without_the_neighbouring_blocks():
    errors, w = autoregression(2, 60, 0.5)
    changed = errors + np.where(np.arange(60) // 5 == 4, [1, -1, 0, 2, -2] * 12, 0)
    sample = Sample(errors, w[:, None], np.arange(60) // 5, order="series")
    before, after = (
        ScoreTests.on(sample, one, np.zeros((60, 0))).fitted_to_others(w[:, None]) for one in (errors, changed)
    )
    moved = np.abs(after - before).reshape(12, 5).max(axis=1) > 0.01
    assert np.flatnonzero(~moved).tolist() == [3, 4, 5]


@pytest.mark.parametrize(
    ("cycle", "period"),
    [(lambda t: np.sin(2 * np.pi * t / 17.3), 17.3), (lambda t: 3.0 * (t % 12 == 5), 12), (lambda t: 0 * t, None)],
)
def test_a_cycle_is_found_beside_drift(cycle, period):
    steps = np.arange(400)
    values = (autoregression(3, 400, 0.7, 1)[0] + 1.5 * cycle(steps))[:, None]
    assert serial.clearest_period(values - values.mean(), steps, 0) == (period and pytest.approx(period, rel=0.01))


def test_shuffles_keep_the_order_of_time():
    rng, subjects = np.random.default_rng(4), np.tile(np.arange(10), 6)
    shifted = shuffled_rows(60, np.arange(60) // 4, rng, "series")
    assert sorted(shifted) == list(range(60))
    assert 1 < np.sum(np.diff(shifted) != 1) <= 5
    swapped = shuffled_rows(60, subjects, rng, "panel")
    assert np.array_equal(swapped // 10, np.arange(60) // 10)
    assert not np.array_equal(subjects[swapped], subjects)

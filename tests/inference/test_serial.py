import numpy as np
import pytest
from scipy.signal import lfilter

from pmit_core.inference import serial
from pmit_core.inference.serial import autocorrelations, bartlett_inflations


def autoregression(seed, rows, correlation, count=2):
    news = np.random.default_rng(seed).standard_normal((count, rows))
    return lfilter([np.sqrt(1 - correlation**2)], [1, -correlation], news)


def test_autocorrelations_are_the_usual_sums():
    values = autoregression(0, 41, 0.5).T
    expected = [np.sum(values[lag:] * values[:-lag], axis=0) / np.sum(values**2, axis=0) for lag in range(1, 11)]
    assert autocorrelations(values) == pytest.approx(np.array(expected))


def test_bartletts_formula_gives_the_known_inflation_of_two_autoregressions():
    errors, w = autoregression(1, 200_000, 0.8)
    assert bartlett_inflations(errors, w[:, None])[0] == pytest.approx((1 + 0.64) / (1 - 0.64), rel=0.05)


@pytest.mark.parametrize(
    ("cycle", "period"),
    [(lambda t: np.sin(2 * np.pi * t / 17.3), 17.3), (lambda t: 3.0 * (t % 12 == 5), 12), (lambda t: 0 * t, None)],
)
def test_a_cycle_is_found_beside_drift(cycle, period):
    steps = np.arange(400)
    values = (autoregression(3, 400, 0.7, 1)[0] + 1.5 * cycle(steps))[:, None]
    assert serial.clearest_period(values - values.mean(), steps, 0) == (period and pytest.approx(period, rel=0.01))

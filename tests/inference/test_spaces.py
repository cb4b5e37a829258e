"""Each part of the pGMC's construction, on a design that goes wrong without it."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import expit
from scipy.stats import norm

from pmit_core import pgmc
from pmit_core.arrays import standardise
from pmit_core.inference.design import Design
from pmit_core.inference.fits.method import Method
from pmit_core.inference.fits.rounds import predict_rounds
from pmit_core.inference.pgmc.interval import pgmc_interval
from pmit_core.inference.pgmc.spaces import Space, fit_spaces
from pmit_core.learners.auto import Auto
from pmit_core.learners.terms import chosen_terms


def spaces_of(y, w, z, clusters=None):
    design, method = Design.of(y, w, z, clusters), Method(Auto())
    residuals = y - predict_rounds(design.sample, design.controls, 0, None, method, (0,))
    return {space.kind: space for space in fit_spaces(design, method, residuals, np.zeros(len(y)))}


def interval(*data):
    return pgmc(*data, n_jobs=1)


def generators(count):
    return map(np.random.default_rng, range(count))


def spread_over(rng, rows, columns, share, shape=lambda w: w):
    z, w = rng.standard_normal(rows), rng.standard_normal((rows, columns))
    variance = columns * shape(norm.ppf(np.arange(0.0005, 1, 0.001))).var()
    return z + np.sqrt(share / (1 - share) / variance) * shape(w).sum(axis=1) + rng.standard_normal(rows), w, z


@pytest.mark.parametrize(
    ("rows", "columns", "shape"),
    [(300, 30, np.positive), (300, 30, np.square), (200, 100, np.positive)],
    ids=["lines", "bends", "more columns than fit"],
)
def test_an_effect_that_is_spread_thinly_is_covered(rows, columns, shape):
    found = interval(*spread_over(np.random.default_rng(0), rows, columns, 0.2, shape))
    assert found.low < 0.2 < found.high < found.low + 0.5


def test_the_f_of_lines_is_that_of_least_squares():
    y, w, z = spread_over(np.random.default_rng(0), 300, 30, 0.2)
    x = np.column_stack([np.ones(300), z, w])
    reduced, full = (np.linalg.lstsq(part, y)[1][0] for part in (x[:, :2], x))
    lines = spaces_of(y, w, z)["lines"]
    assert lines.f == pytest.approx((reduced - full) / 30 / (full / 268), rel=0.05)
    assert (lines.dimensions, lines.captured) == (pytest.approx(30, rel=0.1), pytest.approx(1))


def test_the_upper_limit_grows_by_what_the_leading_components_cannot_show():
    whole, half = (pgmc_interval([Space("lines", 1.5, 50, 100, 150, share)], 1.0, 0.95).high for share in (1, 0.5))
    assert half == pytest.approx(2 * whole)


def test_curves_that_show_raise_the_upper_limit():
    spaces = spaces_of(*spread_over(np.random.default_rng(0), 600, 10, 0.2, lambda w: np.sin(2.5 * w)))
    *without, _ = spaces.values()
    assert pgmc_interval(without, 0.01, 0.95).high < 0.2 < pgmc_interval(list(spaces.values()), 0.01, 0.95).high


def test_the_limit_is_wide_where_the_rows_cannot_bound_the_effect():
    assert min(interval(*spread_over(rng, 60, 1500, 0.5)).high for rng in generators(2)) > 0.8


def test_a_w_that_is_a_function_of_z_has_no_space():
    z, error = np.random.default_rng(0).standard_normal((2, 200))
    found = interval(z + error, 1.0 * (z > 0), np.column_stack([z, z > 0]))
    assert (found.low, found.estimate, found.high) == (0, 0, 1)


def test_a_two_valued_w_that_is_found_as_a_term_keeps_a_short_interval():
    rng = np.random.default_rng(0)
    (z, error), arm = rng.standard_normal((2, 400)), rng.integers(2, size=400)
    found = interval(z + arm + error, arm, z)
    assert found.low < 0.2 < found.high < found.low + 0.16


def test_a_lucky_small_f_does_not_give_a_limit_of_zero():
    assert pgmc_interval([Space("lines", 0.3, 20, 180, 200)], 1.0, 0.95).high > 0.03


def test_the_upper_limit_holds_for_a_pattern_that_only_the_pooled_test_sees():
    assert pgmc_interval([Space("lines", 1.0, 1, 399, 400)], 1e-4, 0.95).high > 0.07  # z = 3.9 alone gives 0.037


def test_no_space_lifts_the_lower_limit_without_the_pooled_test():
    strong = [Space("lines", 50.0, 1, 399, 400)]
    assert pgmc_interval(strong, 0.06, 0.95).low < 0 < 0.05 < pgmc_interval(strong, 1e-5, 0.95).low


def test_the_lower_limit_rises_smoothly_from_zero_however_much_a_space_shows():
    strong, levels = [Space("terms", 100.0, 1, 99, 100)], np.linspace(0.9, 0.99, 91)
    lows = np.array([max(pgmc_interval(strong, 0.023, level).low, 0) for level in levels])
    assert ((lows > 0) == (levels < 0.977 - 1e-9))[levels.round(3) != 0.977].all()
    assert np.abs(np.diff(lows)).max() < 0.005
    assert 0 < pgmc_interval(strong, 0.04, 0.95).low < 0.005
    assert pgmc_interval(strong, 1e-12, 0.95).low > 0.34  # the space's own limit


def test_the_standard_error_is_that_of_the_usual_level():
    found = [pgmc_interval([Space("lines", 4.0, 3, 96, 100)], 0.02, level) for level in (0.8, 0.95, 0.99)]
    assert [one.standard_error for one in found] == pytest.approx([(found[1].high - found[1].low) / 3.92] * 3, rel=1e-4)


def test_a_weighted_test_shows_no_more_than_its_pattern_explains():
    lines, pattern = (Space(kind, 2.0, 1, 399, 400) for kind in ("lines", "pattern"))
    alone, bounded = (pgmc_interval(spaces, 1e-6, 0.95) for spaces in ([lines], [lines, pattern]))
    assert alone.estimate > 0.05
    assert 0 < bounded.low < bounded.estimate == pytest.approx(2 / 402)


@given(st.floats(-3, 8), st.floats(1, 500), st.floats(2, 1e5), st.floats(-200, 0))
def test_the_limits_are_in_order_and_widen_with_the_level(log_f, dimensions, df, log_p):
    spaces = [Space("lines", 10**log_f, dimensions, df, df + dimensions)]
    narrow, wide = (pgmc_interval(spaces, 10**log_p, level) for level in (0.8, 0.99))
    assert wide.low <= narrow.low <= narrow.estimate == wide.estimate <= narrow.high <= wide.high <= 1


def test_a_perfect_fit():
    found = pgmc_interval([Space("lines", 1e12, 1, 99, 100)], 1e-30, 0.95)
    assert 0.999 < found.low <= found.estimate <= found.high <= 1


def test_chance_and_outliers_give_no_terms():
    def draw(rng):
        z, w = rng.standard_normal((200, 5)), rng.standard_normal((200, 20))
        return z[:, 0] + rng.standard_t(2, 200), w, z

    def has_candidates(y, w, z):
        return bool(chosen_terms(standardise(w, 200), standardise(y - z[:, 0], 200), None))

    # Only draws in which forward selection was misled can tell.
    misleading = [one for one in map(draw, generators(30)) if has_candidates(*one)]
    assert len(misleading) >= 3
    assert not any("terms" in spaces_of(*one) for one in misleading)


def test_what_z_predicts_of_w_does_not_dilute_its_effect():
    rng = np.random.default_rng(0)
    z, own = rng.standard_normal((1000, 2)), rng.standard_normal((1000, 5))
    w = own + 1.5 * z[:, :1] ** 2
    assert interval(0.15 * w.sum(axis=1) + rng.standard_normal(1000), w, z).estimate == pytest.approx(0.1, abs=0.03)


def test_a_chance_that_moves_more_in_some_rows():
    def draw(rows, rng):
        z, w = rng.standard_normal((2, rows))
        return z, w, expit(2 * z + 0.6 * w - 2)

    z, _, chance = draw(100_000, np.random.default_rng(99))
    given_z = expit(2 * z[:, None] + 0.6 * norm.ppf(np.arange(0.01, 1, 0.02)) - 2).mean(axis=1)
    truth, seen = 1 - np.mean(chance * (1 - chance)) / np.mean(given_z * (1 - given_z)), []
    for rng in generators(20):
        z, w, chance = draw(600, rng)
        spaces = spaces_of(1.0 * (rng.random(600) < chance), w, z)
        seen.append([spaces[kind].adjusted_r2 for kind in ("lines", "bends")])
    lines, whole = np.mean(seen, axis=0)
    assert whole > 1.05 * lines
    assert whole == pytest.approx(truth, rel=0.25)


def test_unequal_variances_give_the_robust_f():
    z, w, error = np.random.default_rng(0).standard_normal((3, 300))
    y, x = z + 0.2 * w + w * error, np.column_stack([w, z, np.ones(300)])
    solver = np.linalg.pinv(x)
    errors = y - x @ solver @ y
    hc2 = np.sum((solver[0] * errors) ** 2 / (1 - np.diag(x @ solver)))
    assert hc2 > 2 * errors.var() * solver[0] @ solver[0]
    assert spaces_of(y, w, z)["lines"].f == pytest.approx((solver[0] @ y) ** 2 / hc2, rel=0.15)


def test_clusters_are_no_effect():
    def f(rng):
        subject = np.arange(300) // 5
        z, w = rng.standard_normal(300), rng.standard_normal((60, 20))[subject]
        return spaces_of(z + rng.standard_normal(60)[subject] + rng.standard_normal(300), w, z, subject)["lines"].f

    assert np.mean([f(rng) for rng in generators(12)]) == pytest.approx(1, abs=0.2)


def test_long_tails_lengthen_the_interval_of_a_large_effect():
    def length(errors):
        z, w = np.random.default_rng(0).standard_normal((2, 500))
        found = interval(z + w + errors / errors.std(), w, z)
        return found.high - found.low

    rng = np.random.default_rng(1)
    assert length(rng.lognormal(size=500)) > 1.4 * length(rng.standard_normal(500))


def test_a_copy_of_an_outcome_column_adds_no_dimensions():
    y, w, z = spread_over(np.random.default_rng(0), 400, 10, 0.1)
    design = Design.of(y, w, z)
    doubled = design.on(replace(design.sample, outcomes=np.array([y, y])))
    spaces = fit_spaces(doubled, Method(Auto()), np.array([y - z, y - z]), np.zeros(400))
    assert {one.kind: one.dimensions for one in spaces}["lines"] == pytest.approx(10, rel=0.1)


def test_bends_too_thin_to_show_are_within_the_upper_limit():
    spaces = [Space("lines", 0.9, 30, 270, 300), Space("bends", 1.3, 60, 240, 300), Space("curves", 1.0, 150, 150, 300)]
    assert pgmc_interval(spaces[:1], 0.5, 0.95).high < 0.1 < pgmc_interval(spaces, 0.5, 0.95).high

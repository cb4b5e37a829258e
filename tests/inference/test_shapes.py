import numpy as np
import pandas as pd
import pytest
from scipy import stats

from pmit_core import Question, Settings, analyse
from pmit_core.inference.contrasts.axes import number_axis
from pmit_core.inference.design import Design
from pmit_core.responses.classical import linear


def result(columns, tested="w", level=0.95, **question):
    settings = Settings(splits=2, confidence_level=level)
    return analyse(pd.DataFrame(columns), Question("y", tested, **question), settings, n_jobs=1).results[0]


def normals(count, rows=400, seed=0):
    return np.random.default_rng(seed).standard_normal((count, rows))


def test_where_all_is_straight_it_is_least_squares_between_the_quartiles():
    z, u, error = normals(3)
    w = z + u
    y = 3 * z - 2 * w + error
    slope = np.linalg.lstsq(np.column_stack([w, z, np.ones(400)]), y)[0][0]
    found = result({"y": y, "w": w, "z": z})
    [contrast], [profile] = found.contrasts, found.profiles
    spread = np.diff(np.quantile(w, [0.25, 0.75], method="nearest"))[0]
    assert contrast.estimate == pytest.approx(slope * spread, rel=0.005)
    assert (contrast.high - contrast.low) / 2 == pytest.approx(1.966 * spread / np.linalg.norm(u), rel=0.12)
    assert np.diff(profile.means) / np.diff(profile.values) == pytest.approx(slope, rel=0.005)
    assert (profile.bends, profile.depends_on, profile.counts.sum()) == (False, "", 400)


def test_a_curved_confounder_that_misleads_regression_does_not_bias_it():
    z, u, error = normals(3, 1000)
    treated = z**2 + u > 1
    found = result({"y": 2 * z**2 + 0.5 * treated + error, "w": np.where(treated, "drug", "control"), "z": z})
    [contrast] = found.contrasts
    assert contrast.label == "drug vs control"
    assert contrast.low < 0.5 < contrast.high < 0.8  # least squares gives about 3


def test_each_level_is_compared_with_the_first_and_a_gap_is_no_level():
    error, level = normals(1, 600)[0], np.arange(600) % 3
    names = np.array(["a", "b", "c"], dtype=object)[level]
    names[:250] = None
    y = np.array([0, 1, -2])[level] + 0.3 * error
    contrasts = {one.label: one.estimate for one in result({"y": y, "w": names}).contrasts}
    assert list(contrasts) == ["b vs a", "c vs a"]
    assert contrasts["c vs a"] == pytest.approx(y[names == "c"].mean() - y[names == "a"].mean())


def test_a_bend_and_an_interaction_are_named():
    w, z, other, error = normals(4)
    bent = result({"y": np.exp(w) + z + error, "w": w, "z": z})
    [profile], [contrast] = bent.profiles, bent.contrasts
    assert profile.bends
    assert contrast.low < np.exp(float(contrast.upper)) - np.exp(float(contrast.lower)) < contrast.high
    assert result({"y": w * (1 + z) + error, "w": w, "other": other, "z": z}).profiles[0].depends_on == "z"


def test_a_small_group_is_mutually_adjusted_and_a_large_one_shows_its_leaders():
    x = normals(12)
    columns = {f"w{at}": x[at] + x[0] * (at == 1) for at in range(10)}
    columns["y"] = 2 * x[0] + x[10]
    small = result(columns, ("w0", "w1"), given=())
    assert [(one.variable, round(one.estimate)) for one in small.contrasts] == [("w0", 3), ("w1", 0)]  # w1 alone: 2
    large = result(columns, None, given=())
    assert [(one.variable, one.within_group) for one in large.contrasts[:2]] == [("w0", False), ("w1", False)]
    assert len(large.contrasts) == 3


def test_units_and_level_scale_it():
    w, z, error = normals(3)
    plain, scaled, strict = (
        result({"y": k * (w + z + error), "w": k * w + 7, "z": z}, level=level).contrasts[0]
        for k, level in ((1, 0.95), (1000, 0.95), (1, 0.99))
    )
    assert (scaled.low, scaled.high) == pytest.approx((1000 * plain.low, 1000 * plain.high), rel=1e-4)
    assert (strict.high - strict.low) / (plain.high - plain.low) == pytest.approx(2.588 / 1.966, rel=1e-3)


def test_what_the_controls_hide_has_no_contrast():
    z, error = normals(2)
    assert result({"y": z + error, "w": 2 * z, "z": z}).contrasts == ()


def test_twelve_clusters_give_a_t_interval_on_their_means():
    subject, (shared, error) = np.arange(96) // 8, normals(2, 96)
    y = subject % 2 + shared[subject] + error
    [contrast] = result({"y": y, "w": subject % 2, "litter": subject}, given=(), clusters="litter").contrasts
    arms = y.reshape(6, 2, 8).mean(axis=2)
    # Each cluster has a leverage of 1/12 on the mean, which gets HC2's correction, and as much on W, which gets HC3's.
    standard_error = np.linalg.norm(arms - arms.mean(axis=0)) / 6 * np.sqrt(11 / 12) / (10 / 12)
    expected = stats.t.interval(0.95, 11, np.diff(arms.mean(axis=0))[0], standard_error)
    assert (contrast.low, contrast.high) == pytest.approx(expected, rel=1e-4)


def test_regressions_pvalue_is_the_usual_f_test():
    *x, y = normals(5, 40)
    design = np.column_stack([np.ones(40), *x])
    full, reduced = (np.linalg.lstsq(part, y)[1][0] for part in (design, design[:, :3]))
    expected = stats.f.sf((reduced - full) / 2 / (full / 35), 2, 35)
    assert linear(Design.of(y, design[:, 3:], design[:, 1:3])).pvalue == pytest.approx(expected, rel=1e-4)
    assert linear(Design.of(y[:5], design[:5, 3:], design[:5, 1:3])).pvalue is None


def test_regressions_pvalue_with_clusters_is_cr1():
    w, z, y = normals(3, 60)
    clusters, design = np.arange(60) // 5, np.column_stack([w, z, np.ones(60)])
    bread = np.linalg.inv(design.T @ design)
    slopes = bread @ design.T @ y
    sums = (design * (y - design @ slopes)[:, None]).reshape(12, 5, 3).sum(axis=1)
    variance = (bread @ sums.T @ sums @ bread)[0, 0] * 12 / 11 * 59 / 57
    found = linear(Design.of(y, w, z, clusters)).pvalue
    assert found == pytest.approx(2 * stats.t.sf(abs(slopes[0]) / variance**0.5, 11), rel=1e-4)


@pytest.mark.parametrize("count", [18, 37, 60])
def test_evenly_spread_whole_numbers_have_a_flat_histogram(count):
    column = np.repeat(np.arange(float(count)), 10)
    inner_bars = number_axis(column, False, np.ones(len(column), bool)).counts[1:-1]
    assert len(inner_bars) > 10 and len(set(inner_bars)) == 1

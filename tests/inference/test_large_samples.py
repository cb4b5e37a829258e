"""The shortcuts for thousands of rows, against the long ways that they replace."""

import numpy as np
import pandas as pd
import pytest

from pmit_core import Question, analyse, pmit
from pmit_core.arrays import rows_used, standardise
from pmit_core.inference.design import Design
from pmit_core.inference.fits.method import Method
from pmit_core.inference.score import control_fits
from pmit_core.inference.score.search import Search
from pmit_core.learners import log_link
from pmit_core.learners.auto import Auto
from pmit_core.learners.base import Problem, is_large
from pmit_core.learners.fixed_effects import FixedEffects
from pmit_core.learners.forward import Tier
from pmit_core.learners.terms import select_terms

ROWS = 2400
USED = rows_used(np.arange(ROWS)[None] % 5)


def drawn(rows=ROWS):
    return standardise(np.random.default_rng(0).standard_normal((rows, 6)), rows).T


def test_many_rows_in_few_clusters_are_not_a_large_sample():
    assert is_large(4000, None) and is_large(4000, np.arange(4000) // 2)
    assert not is_large(1999, None) and not is_large(4000, np.arange(4000) // 10)


def test_a_folds_own_responses_have_no_say_in_its_terms_or_their_slopes():
    a, b, c, *_, error = drawn()
    x, y, held = np.column_stack([a, b, c]), (a + b * c + error).astype(float), ~USED[1]
    changed = np.where(held & (np.abs(y) < 2), 2 * (c > 0.4) - 1, y)
    before, after = (select_terms(x, one, USED, None, Tier.PRODUCTS, screen=True)[0] for one in (y, changed))
    assert after[1, held] == pytest.approx(before[1, held], abs=1e-6)
    assert np.abs(after[0] - before[0]).max() > 0.1
    assert np.mean((before[1] - a - b * c)[held] ** 2) < 0.01


def test_one_newton_step_gives_a_folds_own_log_linear_fit():
    design = np.column_stack([np.ones(ROWS), *drawn()[:3]])
    y = 1.0 * np.random.default_rng(1).poisson(np.exp(design @ [1, 0.5, -0.3, 0]))
    stepped = log_link.fit(y, design, USED)
    own = np.vstack([log_link.fit(y, design, rows[None]) for rows in USED])
    assert np.abs(stepped - own).max() < 0.05 * np.abs(own - own[-1]).max()


@pytest.mark.parametrize("rows", [ROWS, 10_000])
def test_trees_find_what_the_terms_miss_and_do_not_fit_the_noise(rows):
    a, b, c, *_, error = drawn(rows)
    x, mean = np.column_stack([a, b, c]), np.abs(a) + np.sign(np.sin(3 * a) * np.sin(3 * b))
    [fit] = Auto().predict([Problem(x, mean + 0.5 * error, x[:0], 0, training_predictions="out_of_fold")])
    [terms], *_ = select_terms(x, mean.astype(float), np.ones((1, rows), bool), None, Tier.PRODUCTS, screen=True)
    assert np.mean((fit.training[0] - mean) ** 2) < 0.7 * np.mean((terms - mean) ** 2)
    assert abs(np.corrcoef(fit.training[0] - mean, error)[0, 1]) < 0.05


def test_a_search_of_some_rows_keeps_each_pair_together():
    a, b, *_, error = drawn(24_000)
    pairs = FixedEffects.of(np.arange(24_000) // 2)
    y, used = pairs.remove((0.15 * a**2 + error).astype(float)), np.ones((1, 24_000), bool)
    _, active, bends = select_terms(np.column_stack([a, b]), y, used, None, Tier.PRODUCTS, True, pairs)
    assert (active.tolist(), bends) == ([0], 1)


def test_a_sum_of_fitted_columns_needs_no_fit_but_a_new_column_does(monkeypatch):
    a, b, *noise = drawn()
    w = np.column_stack([a**2 + noise[0], np.abs(b) + noise[1], a * b + noise[2]])
    search, made, fit = (
        Search(Design.of(noise[3], w, np.column_stack([a, b])), Method(Auto())),
        [],
        control_fits.cross_validated,
    )
    monkeypatch.setattr(control_fits, "cross_validated", lambda *given, **named: made.append(1) or fit(*given, **named))
    first, second, third = search.controls.project(search.w).T
    expected = 2 * search.fits.reproduce(first) - search.fits.reproduce(second)
    assert search.fits.reproduce(2 * first - second) == pytest.approx(expected, abs=1e-4)
    assert len(made) == 2
    search.fits.reproduce(first + 0.1 * third)
    assert len(made) == 3


def test_a_whole_analysis_recovers_a_known_effect_under_curved_confounding():
    a, b, own, error, *_ = drawn(6000)
    w = a**2 + np.sin(2 * b) + own
    frame = pd.DataFrame({"y": 0.5 * w + 2 * np.abs(a) + a * b + error, "w": w, "a": a, "b": b})
    [result] = analyse(frame, Question("y", "w"), n_jobs=1).results
    slope = result.contrasts[0].per_unit
    assert slope.low < 0.5 < slope.high < slope.low + 0.06
    assert result.effect.low < 0.2 < result.effect.high < result.effect.low + 0.06


@pytest.mark.parametrize(("z", "rounds"), [(0, 2), (2.2, 5), (6, 2)])
def test_only_a_borderline_result_gets_further_rounds(z, rounds):
    a, w, error, *_ = drawn()
    error = error - w * (w @ error) / (w @ w)
    assert pmit(a + z * w / np.sqrt(ROWS) + error, w, a, n_jobs=1).pooled.rounds == rounds

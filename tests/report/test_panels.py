from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import chi2
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import PredefinedSplit, cross_val_predict

from pmit_core import Question, Settings, analyse, pgmc
from pmit_core.data.tables import table_from_frame
from pmit_core.inference.fits.method import Method
from pmit_core.inference.fits.rounds import draw_round
from pmit_core.learners.auto import Auto
from pmit_core.report.panels import detail_panels


def test_a_first_candidate_that_passes_shows_its_false_alarms_at_every_level(frame):
    settings = Settings(learner="linear", xi="adaptive", permutations=40, alpha=0.1, seed=1)
    analysis = analyse(table_from_frame(frame), Question("growth", ("noise",)), settings, n_jobs=1)
    [result] = analysis.results
    [trial] = result.test.xi_rows
    panel = detail_panels(analysis, 0)[-1]
    _, line, point = panel.figure.data
    assert line.y[-1] == pytest.approx(sum(pvalue <= line.x[-1] for pvalue in trial.pvalues) / 40)
    assert point.y == (sum(pvalue <= 0.1 for pvalue in trial.pvalues) / 40,)
    assert f"{trial.rejections} of 40 shuffled copies of W, where 4 of 40 are allowed" in panel.caption

    two = replace(result, test=replace(result.test, xi_rows=(trial, replace(trial, xi=2 / 3))))
    assert detail_panels(replace(analysis, results=[two]), 0)[-1].figure.data[0].x == (0.5, 2 / 3)


def panels_of(frame, y, **settings):
    analysis = analyse(frame.assign(growth=y), Question("growth", "dose", "age"), Settings(**settings), n_jobs=1)
    return analysis.results[0], {panel.key: panel for panel in detail_panels(analysis, 0)}


def test_the_plots_draw_pmits_own_numbers(frame):
    result, panels = panels_of(frame, frame["growth"] + 3 * frame["noise"], tau=0.5)
    splits, (enhanced, plain, combined, _, level) = result.test.splits, panels["pvalues"].figure.data
    assert [bar.y for bar in panels["enhancement"].figure.data[:3]] == [
        tuple(splits[part]) for part in ("split_noise", "learned_signal", "enhancement")
    ]

    def pvalues(trace):
        return sorted(chi2.sf(np.expm1(np.array(trace.x)) ** 2, 1))

    assert pvalues(enhanced) == pytest.approx(sorted(splits["pvalue"]))
    assert pvalues(plain) == pytest.approx(sorted(splits["pvalue_without_enhancement"]))
    assert (pvalues(combined)[0], pvalues(level)[0]) == pytest.approx((result.test.pvalue_pmit, 0.05))


def test_a_huge_effect_leaves_the_splits_apart_and_the_level_in_view(frame):
    result, panels = panels_of(frame, frame["dose"] + 0.05 * frame["noise"], tau=200)
    assert set(result.test.splits["pvalue"]) == {1e-300}
    figure = panels["pvalues"].figure
    enhanced, _, combined, _, level = figure.data
    assert len(set(enhanced.x)) == 10
    assert combined.x[0] == max(enhanced.x)
    assert level.x[0] > 0.15 * figure.layout.xaxis.range[1]
    assert panels["enhancement"].figure.layout.yaxis.type == "log"


def test_a_null_says_that_tau_has_nothing_to_weigh_and_shows_no_fit_of_chance(frame):
    _, panels = panels_of(frame, frame["noise"] + frame["age"])
    assert "nothing to add, whatever τ is" in panels["enhancement"].caption
    assert "fit" not in panels


def test_the_predictions_that_are_drawn_are_held_out(sample):
    y, x = sample.y, sample.x[:, :2]
    drawn = pgmc(y, x[:, 1], x[:, 0], learner=LinearRegression(), n_jobs=1).predictions.full_errors
    rounds = [PredefinedSplit(draw_round(sample.dependence, Method(Auto()), number)) for number in (0, 1)]
    held_out = np.mean([cross_val_predict(LinearRegression(), x, y, cv=folds) for folds in rounds], axis=0)
    assert drawn == pytest.approx(y - held_out, abs=1e-5)

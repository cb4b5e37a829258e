from dataclasses import replace

import pytest

from pmit_core import Question, Settings, analyse
from pmit_core.data.tables import table_from_frame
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

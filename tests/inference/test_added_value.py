"""The gain in prediction, against scikit-learn, DeLong's variance and literal references."""

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import r2_score, roc_auc_score

from pmit_core import Question, Settings, analyse
from pmit_core.inference import added_value
from pmit_core.inference.added_value import gain_in_concordance, gain_in_r2
from pmit_core.inference.design import Sample
from pmit_core.report.tables import as_json


def drawn(rows=200):
    z, w, error = np.random.default_rng(0).normal(size=(3, rows))
    return z, w, z + w + error


def test_the_auc_and_the_variance_of_its_gain_are_delongs():
    z, w, latent = drawn()
    y, risks = latent > 0.5, (z.round(1), z + w)
    gain = gain_in_concordance("AUC", Sample.of(1.0 * y, z), -1.0 * y, y, *risks)
    assert [gain.without, gain.with_w] == pytest.approx([roc_auc_score(y, risk) for risk in risks])
    wins = [(np.sign(risk[y][:, None] - risk[~y]) + 1) / 2 for risk in risks]
    delong = sum((wins[1] - wins[0]).mean(axis=side).var() / wins[0].shape[1 - side] for side in (0, 1))
    assert gain.standard_error == pytest.approx(delong**0.5)


def test_the_c_index_is_harrells_and_a_sample_of_pairs_comes_close(monkeypatch):
    z, w, latent = drawn()
    times, happened = np.ceil(5 * np.exp(-latent / 2)), np.arange(200) % 3 > 0
    usable = happened[:, None] & ((times[:, None] < times) | ((times[:, None] == times) & ~happened))
    arguments = "C-index", Sample.of(times, z), times, happened, z, z + w
    gain = gain_in_concordance(*arguments)
    assert [gain.without, gain.with_w] == pytest.approx([(one[:, None] > one)[usable].mean() for one in (z, z + w)])
    monkeypatch.setattr(added_value, "_MOST_PAIRS", 200 * 60)
    sampled = gain_in_concordance(*arguments)
    assert sampled.with_w == pytest.approx(gain.with_w, abs=0.01)
    assert sampled.standard_error == pytest.approx(gain.standard_error, rel=0.15)


def test_r2_is_scikit_learns_and_its_error_is_the_jackknifes():
    z, w, y = drawn()
    weights = np.random.default_rng(1).uniform(0.5, 2, 200)
    gain = gain_in_r2(Sample.of(y, z, weights=weights), (y - z)[None, None], (y - z - w)[None, None])

    def scores(rows):
        return np.array([r2_score(y[rows], fit[rows], sample_weight=weights[rows]) for fit in (z, z + w)])

    assert [gain.without, gain.with_w] == pytest.approx(scores(np.arange(200)))
    without_each = [np.diff(scores(np.arange(200) != row)) for row in range(200)]
    assert gain.standard_error == pytest.approx(np.std(without_each) * 199**0.5, rel=0.05)


@pytest.mark.parametrize("measure", ["R²", "AUC", "C-index"])
def test_each_response_gets_its_measure_and_noise_adds_nothing(measure):
    _, w, latent = drawn(400)
    y = {"R²": latent, "AUC": 1.0 * (latent > 0), "C-index": np.exp(-latent)}[measure]
    frame = pd.DataFrame(
        {"y": y, "w": w, "noise": np.random.default_rng(1).normal(size=400), "died": np.arange(400) % 4 > 0}
    )
    event = {"event": "died"} if measure == "C-index" else {}
    analysis = analyse(frame, Question("y", ("w", "noise"), (), separately=True, **event), Settings(splits=1), n_jobs=1)
    real, noise = (entry["added_value"] for entry in as_json(analysis)["results"])
    assert real["measure"] == measure and real["without"] == pytest.approx(0 if measure == "R²" else 0.5, abs=0.015)
    assert 0.1 < real["low"] < real["with"] - real["without"] < real["high"] < 0.45
    assert noise["low"] <= 1e-9 and noise["high"] < 0.1

import numpy as np
import pandas as pd
import pytest

from pmit_core import InputError, Question, Settings, analyse, pgmc, pmit
from pmit_core.data.images import drawn_faces, face_regions
from pmit_core.data.images.image_set import assemble
from pmit_core.report import answer
from pmit_core.report.effect_tables import effect_tables

AGREEMENT = ["Strongly disagree", "Disagree", "Neutral", "Agree", "Strongly agree"]


@pytest.fixture(scope="module")
def votes():
    """The leaflet moves 30 points from blue to red, and leaves green alone."""
    rng = np.random.default_rng(0)
    leaflet, chance = rng.integers(2, size=3000), rng.random(3000)
    vote = np.select([chance < 0.5 - 0.3 * leaflet, chance < 0.7], ["blue", "red"], "green")
    return pd.DataFrame({"vote": vote, "leaflet": leaflet, "age": rng.standard_normal(3000)})


def test_which_class_moves_and_how_far(votes):
    analysis = analyse(votes, Question("vote", "leaflet"), n_jobs=1)
    contrasts = analysis.results[0].contrasts
    assert [one.label for one in contrasts] == ["blue: 1 vs 0", "green: 1 vs 0", "red: 1 vs 0"]
    assert [one.estimate for one in contrasts] == pytest.approx([-0.3, 0, 0.3], abs=0.04)
    assert sum(one.estimate for one in contrasts) == pytest.approx(0, abs=0.005)
    assert answer.quotable(analysis, 0).startswith("The chance that vote is ")
    assert effect_tables(analysis, 0)[0].frame["Comparison"][2] == "leaflet: 1 vs 0 (red)"


def test_the_pgmc_is_the_share_of_the_indicators_total_variance(votes):
    effect = pgmc(votes["vote"], votes["leaflet"], votes["age"], n_jobs=1)
    assert effect.low < 2 * 0.15**2 / (2 * 0.35 * 0.65 + 0.3 * 0.7) < effect.high < effect.low + 0.05


def test_the_names_of_classes_do_not_matter(frame):
    renamed = frame["site"].map({"north": "c", "south": "a", "west": "b"})
    before, after = (pmit(y, frame["dose"], frame["age"], n_jobs=1).pvalue for y in (frame["site"], renamed))
    assert after == pytest.approx(before, rel=1e-4)


@pytest.mark.parametrize("levels", [AGREEMENT, [f"grade {letter}" for letter in "gfedcba"]])
def test_ordered_levels_keep_their_order(frame, levels):
    y = pd.qcut(frame["growth"], len(levels), levels)
    data = frame.assign(growth=y.astype(str) if levels is AGREEMENT else y)
    analysis = analyse(data, Question("growth", "dose"), n_jobs=1)
    [result] = analysis.results
    assert [measure.label for measure in analysis.about.measures] == levels
    assert result.contrasts[0].high < 0 < result.contrasts[-1].low
    assert result.test.pvalue < 1e-6


def test_a_class_that_the_controls_determine_does_not_disturb_the_others(frame):
    y = frame["site"].mask(frame["site"] != "west", np.where(frame["dose"] > 0, "high", "deep"))
    assert pmit(y, frame["noise"], frame["site"], learner="linear", n_jobs=1).pvalue > 0.05
    assert pmit(y, frame["dose"], frame["site"], learner="linear", n_jobs=1).pvalue < 1e-6


def test_classes_that_a_control_repeats_are_refused(frame):
    with pytest.raises(InputError, match="fully determined"):
        pmit(frame["site"], frame["dose"], frame["site"].str.upper().rename("copy"), n_jobs=1)


def test_the_classes_of_images():
    faces = drawn_faces(240, size=32)
    labels = pd.DataFrame({"stage": pd.qcut(faces.labels.frame["age"], 3, ["young", "grown", "old"]).astype(str)})
    images = assemble("faces", faces.pixels, [str(number) for number in range(240)], labels, faces.options)
    eyes, *_, corner = face_regions(images.original_size)
    analysis = analyse(images, Question("stage", regions=(eyes, corner)), Settings(learner="pixels"), n_jobs=1)
    assert [result.significant for result in analysis.results] == [True, False]
    assert analysis.about.subject == "the class of stage"

import numpy as np
import pytest

from benchmarks.snapshots import as_upload, pasted, plain, scenery
from pages.components.loading import take_upload
from pmit_core.data.images import Region, blazeface, drawn_faces, face_regions


@pytest.fixture
def snapshots(app):
    rng = np.random.default_rng(0)
    images = [pasted(face, scenery(rng, (200, 200)), rng) for face in drawn_faces(30, size=128).pixels]
    take_upload(
        app.workspace, tuple(as_upload([*images, *(plain(rng, (200, 200)) for _ in range(4))], range(34))), True
    )
    app.open("data")
    return app


def test_the_warning_by_the_run_button_aligns_and_the_data_page_shows_the_outcome(snapshots):
    app = snapshots
    assert "look unaligned" in app.says("warning")
    app.enter("question.regions", face_regions((200, 200)))
    app.open("question")
    assert "look unaligned" in app.says("warning")
    app.click("Align the images")
    assert "look unaligned" not in app.says("warning")
    assert "left out differ" in app.says("warning")
    assert app.workspace.work.question.regions == face_regions((128, 128))
    listing = app.open("data").dataframe[0].value
    assert listing["age"].to_dict() == {f"{age}.jpg": age for age in range(30, 34)}
    assert "In age, those differ from the rest: mean 31.5, against mean 14.5" in app.says("warning")
    app.click("Use them unaligned")
    assert app.workspace.data.pixels.shape == (34, 200, 200, 3)


def test_a_failure_says_why_and_keeps_the_images(snapshots, monkeypatch):
    def offline():
        raise blazeface.NoFaceFinder("The face finder could not be downloaded.")

    monkeypatch.setattr(blazeface, "weights", offline)
    before = snapshots.workspace.data
    next(button for button in snapshots.at.button if button.label == "Align the images").click().run()
    assert "could not be downloaded" in snapshots.says("error")
    assert (snapshots.workspace.data, snapshots.workspace.work.image_options.align) == (before, False)


def test_a_region_of_ones_own_must_be_checked_in_a_new_frame(snapshots):
    app, drawn = snapshots, (Region("eyes", box=(50, 100, 50, 150)),)
    app.enter("question.regions", drawn)
    app.click("Align the images")
    assert "check your regions" in app.says("warning")
    assert "Run" not in [button.label for button in app.open("question").button]
    app.click("They are in the right places")
    assert "Run" in [button.label for button in app.at.button]
    app.click("Undo")
    app.click("Undo")
    question = app.workspace.work.question
    assert (app.workspace.data.alignment, question.regions, question.regions_need_check) == (None, drawn, False)

import threading

from pages.components import keeping, running
from pmit_core.data.images import Region, drawn_face_regions


def test_editing_regions(app):
    app.click("Drawn faces")
    app.open("question")
    app.click("Type bounds")
    [top for top in app.at.number_input if top.label == "Top"][4].set_value(30).run()
    app.click("✕")
    regions = app.workspace.work.question.regions
    assert regions[:3] == drawn_face_regions((96, 96))[1:]
    assert regions[3].box == (30, 72, 24, 72)
    app.set("radio", "question.scans_images", True)
    assert "Which of 27 regions" in app.says("subheader")


def test_a_box_beyond_the_image_is_refused_and_a_ready_made_set_spares_ones_own(app):
    app.click("Drawn faces")
    own = Region("eyes", box=(1, 30, 2, 40))
    app.enter("question.regions", (own,))
    app.open("question")
    at = app.set("number_input", "region.0.Bottom", 500)
    assert "500" in app.says("error")
    assert (at.number_input(key="region.0.Bottom").value, app.workspace.work.question.regions) == (30, (own,))
    for _ in range(2):
        app.click("The parts of a face")
        mine, eyes, *rest = app.workspace.work.question.regions
        assert (mine, eyes.name, len(rest)) == (own, "eyes (ready-made)", 5)


def test_the_demo_runs_beside_a_run_that_is_going(loaded, monkeypatch):
    released, first = threading.Event(), loaded.workspace
    monkeypatch.setattr(running, "carry_out", lambda *_: released.wait(60))
    monkeypatch.setattr(keeping, "note_run", lambda *_: [])
    try:
        next(button for button in loaded.ask("growth", ["dose"]).button if button.label == "Run").click().run()
        next(button for button in loaded.open("data").button if button.label == "Run the demo").click().run()
        assert [(one.name, one.is_busy) for one in (first, loaded.workspace)] == [
            ("data.csv", True),
            ("Drawn faces (synthetic)", True),
        ]
    finally:
        released.set()
        for workspace in (first, loaded.workspace):
            workspace.jobs.pop("analysis").wait()


def test_the_wait_shows_the_runs_own_regions_before_any_fit(app, monkeypatch):
    released = threading.Event()
    monkeypatch.setattr(running, "carry_out", lambda *_: released.wait(60))
    monkeypatch.setattr(keeping, "note_run", lambda *_: [])
    next(button for button in app.at.button if button.label == "Run the demo").click().run()
    app.enter("question.regions", ())
    try:
        at = app.open("results")
    finally:
        released.set()
        app.workspace.jobs["analysis"].wait()
    assert "Regions tested: 0 of 4" in app.says("subheader")
    assert [image.captions[0] for image in at.image][:4] == ["eyes", "mouth", "neck", "corner"]
    assert at.get("plotly_chart")[0].proto.spec.count("to come") == 4

import threading

from pages.components import keeping, running
from pmit_core.data.images import drawn_face_regions


def test_editing_regions(app):
    app.click("Drawn faces")
    app.open("question")
    app.click("Type bounds")
    [top for top in app.at.number_input if top.label == "Top"][4].set_value(30).run()
    app.click("✕")
    regions = app.workspace.choices["question.regions"]
    assert regions[:3] == drawn_face_regions((96, 96))[1:]
    assert regions[3].box == (30, 72, 24, 72)
    app.set("radio", "question.scan", True)
    assert "Which of 27 regions" in app.says("subheader")


def test_the_wait_shows_the_runs_own_regions_before_any_fit(app, monkeypatch):
    released = threading.Event()
    monkeypatch.setattr(running, "carry_out", lambda *_: released.wait(60))
    monkeypatch.setattr(keeping, "note_run", lambda *_: [])
    next(button for button in app.at.button if button.label == "Run the demo").click().run()
    app.workspace.choices["question.regions"] = ()
    try:
        at = app.open("results")
    finally:
        released.set()
        app.workspace.jobs["analysis"].wait()
    assert "Regions tested: 0 of 4" in app.says("subheader")
    assert [image.captions[0] for image in at.image][:4] == ["eyes", "mouth", "neck", "corner"]
    assert at.get("plotly_chart")[0].proto.spec.count("to come") == 4

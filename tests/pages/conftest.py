import gc
import re
from pathlib import Path

import pytest
from streamlit.components.v2.component_manager import BidiComponentManager
from streamlit.testing.v1 import AppTest

from pages.components.loading import take_upload
from pages.components.widgets import in_work


class App:
    """The app under AppTest, with the steps that its tests repeat."""

    def __init__(self, token=None):
        self.at = AppTest.from_file(str(Path(__file__).parents[2] / "app.py"), default_timeout=120)
        if token:
            self.at.query_params["w"] = token
        self.page = "data"  # where the home page leads
        assert not self.at.run().exception
        if not token:
            self.enter("settings.splits", 3)

    @property
    def workspace(self):
        return self.at.session_state["workspace"]

    def open(self, page):
        self.page = page
        self.at.switch_page(f"pages/{page}.py").run()
        assert not self.at.exception
        return self.at

    def upload(self, content, name="data.csv"):
        take_upload(self.workspace, ((name, content),))
        return self.open("data")

    def enter(self, path, value):
        in_work(self.workspace, path).store(value)

    def set(self, kind, key, value):
        getattr(self.at, kind)(key=key).set_value(value).run()
        assert not self.at.exception
        return self.at

    def click(self, label):
        next(button for button in self.at.button if button.label.startswith(label)).click().run()
        assert not self.at.exception
        self.workspace.view.pop("last_click", None)  # the next is no double click
        for job in list(self.workspace.jobs.values()):
            job.wait()
        return self.open("results" if label == "Run" else self.page)

    def ask(self, response, tested):
        self.open("question")
        self.set("selectbox", "question.response", response)
        return self.set("multiselect", "question.tested.picked", tested)

    def says(self, kind):
        return " ".join(element.value for element in getattr(self.at, kind)).replace("\\", "").replace("\u2060", "")

    def listed_settings(self):
        return re.findall(r"UTC · (.*?) · smallest", self.says("markdown"))


@pytest.fixture(autouse=True)
def _no_search_for_components(monkeypatch):
    """Each new AppTest would read every installed package's metadata, and the app uses no installed component."""
    monkeypatch.setattr(BidiComponentManager, "discover_and_register_components", lambda *_, **__: None, raising=False)


@pytest.fixture(autouse=True)
def _quick_garbage_collection():
    """The app collects garbage whenever it reads data, and would walk through every library's objects each time."""
    gc.freeze()


@pytest.fixture
def app():
    return App()


@pytest.fixture
def loaded(app, frame):
    app.upload(frame.to_csv(index=False).encode())
    return app


@pytest.fixture
def finished(loaded):
    loaded.ask("growth", ["dose"])
    loaded.click("Run")
    return loaded

import errno
import json
import shutil
from datetime import date
from pathlib import Path

import pytest

from pages.components import workspace as workspaces
from pages.components.loading import read_with, take_saved
from pages.components.steps import set_steps
from pmit_core import Region
from pmit_core.data.tables.steps import Derive, Keep
from pmit_core.storage.saved import pack
from pmit_core.storage.work import Shelf, Work

FIXTURES = Path(__file__).parents[1] / "storage" / "fixtures"


@pytest.fixture(autouse=True)
def shelf(cache_folder, monkeypatch):
    monkeypatch.setattr(workspaces, "_workspaces", {})
    return Shelf.from_environment()


def restarted(app, token=None):
    workspaces._workspaces.clear()
    return type(app)(token)


def names(shelf):
    return [work.state().name for work in shelf.recent()]


def test_data_steps_choices_and_results_come_back_at_the_same_address(loaded):
    read_with(loaded.workspace, {"missing_codes": {"noise": ("999",)}})
    set_steps(loaded.workspace, (Keep("age > -1"), Derive("twice", "2 * dose")))
    loaded.ask("growth", ["twice"])
    before, numbers = loaded.workspace, [metric.value for metric in loaded.click("Run").metric]
    again = restarted(loaded, before.token)
    assert again.workspace is not before
    assert again.workspace.data.frame.equals(before.data.frame)
    assert (again.workspace.steps, again.workspace.data.options) == (before.steps, before.data.options)
    assert again.open("question").multiselect(key="question.w.columns").value == ["twice"]
    assert [metric.value for metric in again.open("results").metric] == numbers
    assert not again.at.warning


def test_recent_work_is_offered_and_other_data_does_not_replace_it(finished, frame, shelf):
    finished.upload(frame[:90].to_csv(index=False).encode())  # the same name, and a result rests on the first
    finished.upload(frame.to_csv(index=False).encode(), "**b**.csv")
    finished.upload(b"\x00\x01", "unreadable.bin")
    finished.click("Wine")
    finished.click("Diabetes")
    assert names(shelf) == ["Diabetes", "**b**.csv", "data.csv", "data.csv"]
    assert [len(work.files(work.state().upload)[0][1].splitlines()) for work in shelf.recent()[2:]] == [91, 151]
    again = restarted(finished)
    assert "**b**.csv" in again.says("markdown")
    again.at.button(key=f"open_all_{shelf.recent()[-1].folder.name}").click().run()
    again.open("results")
    assert "There is evidence that dose" in again.says("success")
    assert not again.at.warning


def test_an_example_comes_back_with_regions_and_a_half_made_step(app):
    app.click("Wine")
    regions = (Region("a", box=(0, 2, 1, 3)), Region("b", polygon=((0, 0), (4, 0.5), (2, 3))))
    chosen = {"question.regions": regions, "prepare.draft.value.date.visit": date(2021, 3, 4)}
    app.workspace.choices |= chosen
    app.open("data")
    again = restarted(app, app.workspace.token).workspace
    assert (again.data.name, {key: again.choices[key] for key in chosen}) == ("Wine", chosen)


@pytest.mark.parametrize("is_kept", [True, False])
def test_an_earlier_run_reopens_with_its_choices_and_steps(app, frame, shelf, is_kept):
    shelf.turn(is_kept)
    app.upload(frame.to_csv(index=False).encode())
    app.ask("growth", ["dose"])
    numbers = [metric.value for metric in app.click("Run").metric]
    set_steps(app.workspace, (Keep("age > -1"),))
    app.ask("growth", ["noise"])
    app.click("Run")
    if is_kept:  # even from a new piece of work on the same data
        app = restarted(app)
        app.upload(frame.to_csv(index=False).encode())
        app.ask("growth", ["age"])
        app.click("Run")
    [button for button in app.at.button if button.label == "Reopen"][-1].click().run()
    assert [metric.value for metric in app.at.metric] == numbers
    assert (app.workspace.steps, app.workspace.choices["question.w.columns"]) == ((), ["dose"])
    assert not app.at.warning
    assert bool(shelf.recent()) == is_kept


def test_deleted_work_stays_deleted_and_keeping_can_be_turned_off(finished, frame, shelf):
    finished.open("data")
    finished.click("Delete it for good")
    finished.ask("growth", ["noise"])
    finished.click("Run")
    assert list(shelf.folder.iterdir()) == []
    finished.upload(frame.to_csv(index=False).encode(), "second.csv")
    finished.click("Stop keeping work")
    again = restarted(finished)
    again.upload(frame.to_csv(index=False).encode(), "third.csv")
    assert names(shelf) == ["second.csv"]
    again.click("Delete all kept work")
    assert [path.name for path in shelf.folder.iterdir()] == ["off"]
    again.click("Keep my work")
    assert names(shelf) == ["third.csv"]


def test_a_server_that_others_can_reach_keeps_and_offers_nothing(loaded, frame, shelf, monkeypatch):
    options = {"server.address": "0.0.0.0", "server.allowedHosts": [], "server.maxUploadSize": 200}
    monkeypatch.setattr("streamlit.get_option", options.get)
    visitor = restarted(loaded)
    assert "data.csv" not in visitor.says("markdown")
    visitor.upload(frame.to_csv(index=False).encode(), "theirs.csv")
    assert names(shelf) == ["data.csv"]


def test_a_full_disk_is_reported_and_the_work_is_kept_once_there_is_room(app, frame, shelf, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr("os.fsync", full)
        app.upload(frame.to_csv(index=False).encode())
        app.open("question")
        assert "No space left" in app.says("warning")
    app.open("data")
    assert len(restarted(app, app.workspace.token).workspace.data.frame) == 150


def test_data_that_a_full_server_let_go_comes_back_from_the_disk(loaded, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(workspaces, "_MOST_BYTES", 1000)
        type(loaded)()
    assert loaded.workspace.data is None
    loaded.open("data")
    assert len(loaded.workspace.data.frame) == 150


@pytest.mark.parametrize(("fault", "message"), [("upload", "damaged"), ("state", "damaged"), ("version", "newer pMIT")])
def test_work_that_cannot_be_read_says_so_and_is_left_alone(loaded, shelf, fault, message):
    [work] = shelf.recent()
    if fault == "version":
        (work.folder / "state.json").write_text(json.dumps({"version": 2}))
    else:
        next(work.folder.glob(f"{fault}*")).write_bytes(b"cut o")
    stored = {path: path.read_bytes() for path in work.folder.iterdir()}
    again = restarted(loaded, loaded.workspace.token)
    assert message in again.says("info") + again.says("markdown")
    assert {path: path.read_bytes() for path in work.folder.iterdir()} == stored


def test_an_analysis_saved_with_its_data_opens_ready_to_run(loaded):
    read_with(loaded.workspace, {"column_types": {"noise": "identifier"}})
    set_steps(loaded.workspace, (Keep("age > -1"),))
    loaded.ask("growth", ["dose"])
    loaded.click("Run")
    first, other = loaded.workspace, type(loaded)()
    take_saved(other.workspace, pack(first.analysis, "Methods.", [], first.files))
    assert not other.open("results").warning
    assert other.workspace.data.frame.equals(first.data.frame)
    other.open("question")
    other.click("Run")
    assert other.workspace.analysis.evidence
    assert other.workspace.analysis.results == first.analysis.results


def test_work_of_the_first_format_opens_whole(app, shelf):
    work = Work(shutil.copytree(FIXTURES / "work-format-1", shelf.folder / "2026-12-24-00000000"))
    again = restarted(app, work.state().token)
    table = again.workspace.data
    assert (len(table.frame), len(table.steps), table.options.missing_codes) == (76, 3, {"age": ("999",)})
    assert again.open("results").metric[2].value == "0.487"
    assert "Out of date" not in again.says("warning")

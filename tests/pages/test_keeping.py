import errno
import json
import shutil
from pathlib import Path

import pytest

from pages.components import workspace as workspaces
from pages.components.current import what_changed
from pages.components.loading import read_with, take_example, take_saved
from pages.components.session import is_on_this_computer
from pages.components.steps import set_steps
from pmit_core import Question, Region, Settings, analyse, load_example
from pmit_core.data.tables.steps import Derive, Keep
from pmit_core.storage import run_list
from pmit_core.storage.saved import pack, unpack
from pmit_core.storage.shelf import VERSION, Shelf, WorkFolder

FIXTURES = Path(__file__).parents[1] / "storage" / "fixtures"


@pytest.fixture(autouse=True)
def shelf(cache_folder, monkeypatch):
    monkeypatch.setattr(workspaces, "_workspaces", {})
    return Shelf.from_environment()


def restarted(app, token=None):
    workspaces._workspaces.clear()
    return type(app)(token)


def names(shelf):
    return [work.summary().name for work in shelf.recent()]


def test_data_steps_choices_and_results_come_back_at_the_same_address(loaded):
    read_with(loaded.workspace, {"missing_codes": {"noise": ("999",)}})
    set_steps(loaded.workspace, (Keep("age > -1"), Derive("twice", "2 * dose")))
    loaded.ask("growth", ["twice"])
    before, numbers = loaded.workspace, [metric.value for metric in loaded.click("Run").metric]
    again = restarted(loaded, before.token)
    assert again.workspace is not before
    assert again.workspace.data.frame.equals(before.data.frame)
    assert (again.workspace.work.steps, again.workspace.data.options) == (before.work.steps, before.data.options)
    assert again.open("question").multiselect(key="question.tested.picked").value == ["twice"]
    assert [metric.value for metric in again.open("results").metric] == numbers
    assert not again.at.warning


def test_recent_work_is_offered_and_other_data_does_not_replace_it(finished, frame, shelf):
    finished.upload(frame.add_prefix("other ").to_csv(index=False).encode())  # the same name, but another study
    finished.upload(frame.to_csv(index=False).encode(), "**b**.csv")
    finished.upload(b"\x00\x01", "unreadable.bin")
    finished.click("Wine")
    finished.click("Diabetes")
    assert names(shelf) == ["Diabetes", "**b**.csv", "data.csv", "data.csv"]
    again = restarted(finished)
    assert "**b**.csv" in again.says("markdown")
    again.at.button(key=f"open_all_{shelf.recent()[-1].path.name}").click().run()
    again.open("results")
    assert "There is evidence that dose" in again.says("success")
    assert not again.at.warning


def test_an_example_comes_back_with_its_regions(app):
    app.click("Drawn faces")
    regions = (Region("a", box=(0, 2, 1, 3)), Region("b", polygon=((0, 0), (4, 0.5), (2, 3))))
    app.enter("question.regions", regions)
    app.open("data")
    assert restarted(app, app.workspace.token).workspace.work.question.regions == regions


def test_a_corrected_file_keeps_what_still_applies_and_names_the_rest(loaded, frame):
    codes = {"age": ("-1",), "noise": ("-1",)}
    read_with(loaded.workspace, {"missing_codes": codes, "column_types": {"site": "identifier"}})
    set_steps(loaded.workspace, (Keep("dose > -9"),))
    loaded.ask("growth", ["dose", "noise"])
    before = loaded.workspace.work
    corrected = frame.drop(columns="noise").assign(age=frame["age"].mask(frame.index < 7, -1))
    loaded.upload(corrected.to_csv(index=False).encode())
    table, work = loaded.workspace.data, loaded.workspace.work
    assert (table.frame["age"].count(), table.kinds["site"], table.steps) == (143, "identifier", before.steps)
    assert (work.question.response, work.question.tested.picked) == ("growth", ("dose",))
    assert 'the missing-value codes of "noise". The question no longer names "noise"' in loaded.says("info")
    again = restarted(loaded, loaded.workspace.token)
    again.click("Undo")
    assert (again.workspace.work, again.workspace.data.frame["noise"].count()) == (before, 150)


def test_a_saved_analysis_of_other_data_opens_as_work_of_its_own(loaded, shelf):
    loaded.ask("growth", ["dose"])
    first, work = loaded.workspace, loaded.workspace.work
    loaded.upload((FIXTURES / "survival-format-4.pmit").read_bytes(), "other.pmit")
    assert (first.work, shelf.find(first.token).read().work) == (work, work)
    assert (loaded.workspace.data, loaded.workspace.work.question.event is None) == (None, False)


def test_an_example_joins_the_analysis_that_was_saved_of_it(app):
    analysis = analyse(load_example("wine"), Question("ash", "alcohol"), Settings("linear", splits=1), n_jobs=1)
    take_saved(app.workspace, pack(analysis, "Methods.", []))
    take_example(app.workspace, "wine")
    assert (app.workspace.data.name, what_changed(app.workspace, app.workspace.analysis)) == ("Wine", None)


def test_runs_are_listed_together_however_the_data_was_read(finished, frame):
    read_with(finished.workspace, {"missing_codes": {"age": (str(frame["age"][0]),)}})
    finished.open("question")
    finished.click("Run")
    assert (len(finished.listed_settings()), finished.workspace.analysis.rows_used) == (2, 149)
    finished.click("Reopen")
    assert (finished.workspace.data.frame["age"].count(), len(finished.at.warning)) == (150, 0)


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
    assert (app.workspace.work.steps, app.workspace.work.question.tested.picked) == ((), ("dose",))
    assert not app.at.warning
    assert bool(shelf.recent()) == is_kept


def files_in(folder):
    return {path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize("button", ["Delete it for good", "Delete all kept work"])
def test_deleting_leaves_nothing_on_the_disk_or_at_the_address(finished, cache_folder, button):
    token, other_window = finished.workspace.token, type(finished)(finished.workspace.token)
    assert {name.partition("/")[0] for name in files_in(cache_folder)} == {"fits", "runs", "work"}
    finished.open("data")
    finished.click(button)
    for window in (finished, other_window, type(finished)(token)):
        window.open("results")
        assert (window.workspace.name, window.workspace.analysis, window.workspace.data) == ("", None, None)
    assert files_in(cache_folder) == set()


def test_deleting_work_of_the_first_format_finds_its_runs_and_spares_those_of_other_data(finished, cache_folder, shelf):
    mine = {name for name in files_in(cache_folder) if not name.startswith("fits")}
    old = WorkFolder(shutil.copytree(FIXTURES / "work-format-1", shelf.folder / "2026-12-24-00000000"))
    [saved] = map(unpack, old.results().values())
    run_list.record(saved, saved.runs)
    assert len(files_in(cache_folder / "runs")) == 2
    finished.open("data").button(key=f"delete_all_{old.path.name}").click().run()
    assert files_in(cache_folder) == mine


def test_with_keeping_off_nothing_is_written_until_it_is_on_again(app, frame, cache_folder, shelf):
    app.click("Stop keeping work")
    app.upload(frame.to_csv(index=False).encode())
    app.ask("growth", ["dose"])
    assert app.click("Run").metric
    assert files_in(cache_folder) == {"work/off"}
    app.open("data")
    app.click("Keep my work")
    assert restarted(app, app.workspace.token).open("results").metric


@pytest.mark.parametrize(
    ("headers", "is_local"),
    [
        ({"Host": "localhost:8501", "Origin": "http://localhost:8501"}, True),
        ({"Host": "[::1]:8501", "Origin": "http://[::1]:8501"}, True),
        ({"Host": "127.0.0.1:8501", "Origin": "https://lab.example"}, False),
        ({"Host": "127.0.0.1:8501", "Origin": "https://localhost.example"}, False),
        ({"Host": "127.0.0.1:8501", "Origin": "http://localhost", "X-Forwarded-For": "192.0.2.1"}, False),
        ({"Host": "127.0.0.1:8501"}, False),
    ],
)
def test_a_proxy_shows_in_the_origin(headers, is_local):
    assert is_on_this_computer(headers) == is_local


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
    loaded.enter("question.response", "growth")  # on the page that stood open
    loaded.open("data")
    assert (len(loaded.workspace.data.frame), loaded.workspace.work.question.response) == (150, "growth")


@pytest.mark.parametrize(("fault", "message"), [("upload", "damaged"), ("state", "damaged"), ("version", "newer pMIT")])
def test_work_that_cannot_be_read_says_so_and_is_left_alone(loaded, shelf, fault, message):
    [work] = shelf.recent()
    if fault == "version":
        (work.path / "state.json").write_text(json.dumps({"version": VERSION + 1}))
    else:
        next(work.path.glob(f"{fault}*")).write_bytes(b"cut o")
    stored = {path: path.read_bytes() for path in work.path.iterdir()}
    again = restarted(loaded, loaded.workspace.token)
    assert message in again.says("info") + again.says("markdown")
    assert {path: path.read_bytes() for path in work.path.iterdir()} == stored


def test_an_analysis_saved_with_its_data_opens_ready_to_run(loaded):
    read_with(loaded.workspace, {"column_types": {"noise": "identifier"}})
    set_steps(loaded.workspace, (Keep("age > -1"),))
    loaded.ask("growth", ["dose"])
    loaded.click("Run")
    first, other = loaded.workspace, type(loaded)()
    other.enter("settings.seed", 7)  # the saved settings come before those that were chosen ahead
    take_saved(other.workspace, pack(first.analysis, "Methods.", [], first.files))
    assert not other.open("results").warning
    assert other.workspace.data.frame.equals(first.data.frame)
    other.open("question")
    other.click("Run")
    assert other.workspace.analysis.evidence
    assert other.workspace.analysis.results == first.analysis.results


def test_work_of_the_first_format_opens_whole(app, shelf):
    work = WorkFolder(shutil.copytree(FIXTURES / "work-format-1", shelf.folder / "2026-12-24-00000000"))
    again = restarted(app, work.summary().token)
    table = again.workspace.data
    assert (len(table.frame), len(table.steps), table.options.missing_codes) == (76, 3, {"age": ("999",)})
    assert again.open("results").metric[2].value == "0.487"
    assert "Out of date" not in again.says("warning")

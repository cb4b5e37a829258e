import itertools
import json
import os
from pathlib import Path

import pytest

from pmit_core import ImageOptions, ReadOptions, Region, Settings
from pmit_core.learners.boosting import XGBoost
from pmit_core.storage.files import write_file
from pmit_core.storage.shelf import Shelf, WorkFolder
from pmit_core.storage.work import Columns, GroupDraft, KeptWork, QuestionDraft, Work


class Crash(BaseException):
    pass


def crash_at(step, patch):
    """From the given change to the disk onwards, nothing more happens: not even the tidying up."""
    steps = itertools.count()
    for owner, name in ((os, "fsync"), (Path, "replace"), (Path, "unlink")):

        def or_crash(*arguments, real=getattr(owner, name), **options):  # noqa: B008
            if next(steps) >= step:
                raise Crash
            return real(*arguments, **options)

        patch.setattr(owner, name, or_crash)


def write(folder, content):
    upload = f"upload-{content.decode()}.zip"
    folder.add_upload(upload, (("a.csv", content), ("a.csv", b"same name")))
    folder.add_result(content.decode(), content)
    folder.write(KeptWork("a.csv", "token", content.decode(), "", Work(upload)))


def test_a_crash_at_any_step_leaves_the_old_work_or_the_new(tmp_path, monkeypatch):
    found = []
    for step in range(12):
        shelf = Shelf(tmp_path / str(step))
        write(work := shelf.new(), b"old")
        with monkeypatch.context() as patch:
            crash_at(step, patch)
            try:
                write(work, b"new")
            except Crash:
                found.append("crash")
        state = shelf.find("token").read()
        assert work.upload(state.work.upload) == (("a.csv", state.result.encode()), ("a.csv", b"same name"))
        assert work.results()[state.result] == state.result.encode()
        assert work.results()["old"] == b"old"
        found.append(state.result)
    assert found[:2] == ["crash", "old"]
    assert found[-2:] == ["new", "new"]


def test_a_crash_while_a_file_is_replaced_keeps_the_file(tmp_path, monkeypatch):
    write_file(path := tmp_path / "a.pmit", b"old")
    with monkeypatch.context() as patch, pytest.raises(Crash):
        crash_at(0, patch)
        write_file(path, b"new")
    assert path.read_bytes() == b"old"


def test_the_cache_variable_moves_or_forbids_the_shelf(monkeypatch, tmp_path):
    assert Shelf.from_environment() is None
    monkeypatch.setenv("PMIT_CACHE", str(tmp_path))
    assert Shelf.from_environment().folder == tmp_path / "work"


def test_emptying_the_shelf_spares_other_files(tmp_path):
    shelf = Shelf(tmp_path)
    write(shelf.new(), b"one")
    shelf.new().add_upload("upload-1.zip", (("cut short.csv", b"no state followed"),))
    (tmp_path / "thesis").mkdir()
    shelf.empty()
    assert [path.name for path in tmp_path.iterdir()] == ["thesis"]


def of_format_1(folder, choices, **fields):
    stored = json.loads((Path(__file__).parent / "fixtures" / "work-format-1" / "state.json").read_text())
    (folder / "state.json").write_text(json.dumps(stored | {"steps": [], "choices": choices} | fields))
    kept = WorkFolder(folder).read()
    WorkFolder(folder).write(kept)
    assert WorkFolder(folder).read() == kept
    return kept.work


def test_the_widgets_of_format_1_become_a_tables_work(tmp_path):
    choices = {
        "read.separator": ";",
        "read.sheets": {"tuple": []},
        "read.column_types": {"dict": {"dict": "category"}},
        "prepare.draft.value.date.seen": {"date": "2021-03-04"},
        **{"question.response": "y", "question.target": "quantile", "question.quantile": 0.9},
        **{"question.clusters": "site", "question.mode": "groups", "question.groups": 3, "question.scan": False},
        **{"question.group.0.columns": ["a"], "question.group.2.name": "genes", "question.group.2.pattern": "g*"},
        **{"question.z.how": "pattern", "question.z.pattern": "z*", "question.bands": ["a:b"]},
        **{"method.xi_rule": "adaptive", "method.xi": 0.7, "method.decides": "pmit", "method.combine": "quantile"},
        **{"method.learner": "xgboost", "method.xgboost.depth": 0, "method.xgboost.rounds": 50},
    }
    work = of_format_1(tmp_path, choices)
    groups = GroupDraft("Group 1", ("a",)), GroupDraft("Group 2"), GroupDraft("genes", pattern="g*")
    assert work.table_options == ReadOptions(";", column_types={"dict": "category"})
    assert work.settings == Settings("xgboost", "adaptive", combine="quantile", xgboost=XGBoost(rounds=50))
    assert work.question == QuestionDraft(
        "y",
        target="quantile",
        quantile=0.9,
        clusters="site",
        mode="groups",
        groups=groups,
        given=Columns("pattern", pattern="z*"),
        bands=("a:b",),
        scans_channels=False,
    )


def test_the_widgets_of_format_1_become_the_work_on_images(tmp_path):
    region = {"region": {"name": "eyes", "box": [1, 2, 3, 4], "polygon": None, "runs": None}}
    choices = {"read.label_names": "age, sex", "read.align": True, "read.sample": None, "method.learner": "linear"}
    choices |= {"question.regions": {"tuple": [region]}, "question.scan": True, "method.combine": "rank"}
    work = of_format_1(tmp_path, choices, are_images=True)
    assert (work.image_options, work.settings) == (ImageOptions(label_names=("age", "sex"), align=True), Settings())
    assert (work.question.regions, work.question.scans_images) == ((Region("eyes", box=(1, 2, 3, 4)),), True)

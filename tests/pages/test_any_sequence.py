"""Any sequence of uploads, edits, undos, restarts and deletions leaves what a simple model of the work says."""

import os
import tempfile
from dataclasses import dataclass, replace
from pathlib import Path
from unittest import mock

from hypothesis import settings
from hypothesis import strategies as some
from hypothesis.stateful import RuleBasedStateMachine, invariant, precondition, rule

from pages.components import changes, keeping, loading, steps
from pages.components import workspace as workspaces
from pages.components.widgets import in_work
from pmit_core.data.tables.steps import Keep
from pmit_core.storage.shelf import Shelf

NAMES = some.sampled_from(["a.csv", "b.csv"])


@dataclass(frozen=True)
class Model:
    """The file has x from -1 up, a y, and perhaps a column z."""

    rows: int
    has_z: bool
    has_code: bool = False
    limits: tuple = ()
    response: str | None = None
    splits: int = 10

    def file(self):
        lines = [("x", "y", "z"), *((x, x % 3 + 0.5, x % 4 + 0.5) for x in range(-1, self.rows - 1))]
        return "\n".join(",".join(map(str, line[: 2 + self.has_z])) for line in lines).encode()

    def values_of_x(self):
        return [x for x in range(0 if self.has_code else -1, self.rows - 1) if all(x != one for one in self.limits)]


class AnySequence(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.folder = tempfile.TemporaryDirectory()
        self.patches = [
            mock.patch.dict(os.environ, PMIT_CACHE=self.folder.name),
            mock.patch.object(workspaces, "_workspaces", {}),
            mock.patch.object(changes, "warm_up"),
            mock.patch.object(changes, "gc"),
            mock.patch("os.fsync"),
        ]
        for patch in self.patches:
            patch.start()
        self.shelf, self.histories, self.open = Shelf.from_environment(), {}, None
        self.workspace = workspaces.visit(None, "", self.shelf)

    def teardown(self):
        for patch in self.patches:
            patch.stop()
        self.folder.cleanup()

    def draw_page(self, shown, token=""):
        self.workspace = workspaces.visit(shown, token, self.shelf)
        if self.workspace.is_on_disk_only:
            keeping.resume(self.workspace)
        keeping.keep(self.workspace)

    def expect(self, **fields):
        history = self.histories[self.open]
        if (new := replace(history[-1], **fields)) != history[-1]:
            history.append(new)
        self.draw_page(self.workspace)

    @rule(name=NAMES, rows=some.sampled_from([9, 12]), has_z=some.booleans())
    def upload(self, name, rows, has_z):
        loading.take_upload(self.workspace, ((name, Model(rows, has_z).file()),))
        if self.open and self.open[1] == name:
            response = self.histories[self.open][-1].response
            self.expect(rows=rows, has_z=has_z, response=None if response == "z" and not has_z else response)
        else:
            self.draw_page(self.workspace)
            self.open = self.workspace.token, name
            self.histories[self.open] = [Model(rows, has_z)]

    @rule(name=NAMES)
    def upload_a_truncated_workbook(self, name):
        loading.take_upload(self.workspace, ((name, b"PK\x03\x04 cut short"),))
        assert self.workspace.refused.error
        self.draw_page(self.workspace)

    @precondition(lambda self: self.open)
    @rule(has_code=some.booleans())
    def declare_a_code(self, has_code):
        self.workspace.refused = None
        loading.read_with(self.workspace, {"missing_codes": {"x": ("-1",)} if has_code else {}})
        self.expect(has_code=has_code)

    @precondition(lambda self: self.open)
    @rule()
    def ask_for_a_header_that_is_not_there(self):
        loading.read_with(self.workspace, {"header_row": 999})
        self.expect()

    @precondition(lambda self: self.open)
    @rule(limit=some.none() | some.integers(0, 4), place=some.integers(0, 2))
    def add_edit_or_remove_a_step(self, limit, place):
        limits = self.histories[self.open][-1].limits
        steps.put_step(self.workspace, None if limit is None else Keep(f"x != {limit}"), place)
        self.expect(limits=(*limits[:place], *([] if limit is None else [limit]), *limits[place + 1 :]))

    @precondition(lambda self: self.open)
    @rule(splits=some.integers(1, 3))
    def ask_about_the_last_column(self, splits):
        response = list(self.workspace.data.kinds)[-1]
        in_work(self.workspace, "question.response").store(response)
        self.expect(response=response)
        in_work(self.workspace, "settings.splits").store(splits)
        self.expect(splits=splits)

    @precondition(lambda self: self.open)
    @rule()
    def undo(self):
        changes.undo(self.workspace)
        self.histories[self.open] = self.histories[self.open][:-1] or self.histories[self.open]
        self.expect()

    @precondition(lambda self: self.histories)
    @rule(data=some.data())
    def restart_at_an_old_address(self, data):
        workspaces._workspaces.clear()
        self.open = list(self.histories)[data.draw(some.integers(0, len(self.histories) - 1))]
        self.draw_page(None, self.open[0])

    @precondition(lambda self: self.histories)
    @rule(data=some.data())
    def delete(self, data):
        deleted = list(self.histories)[data.draw(some.integers(0, len(self.histories) - 1))]
        keeping.delete(self.shelf, self.shelf.find(deleted[0]))
        del self.histories[deleted]
        assert workspaces.visit(None, deleted[0], self.shelf).name == ""
        self.open = None if deleted == self.open else self.open
        self.draw_page(self.workspace)

    @invariant()
    def the_open_work_is_the_models(self):
        workspace = self.workspace
        if not self.open:
            assert (workspace.name, workspace.data) == ("", None)
            return
        *earlier, model = self.histories[self.open]
        assert ((workspace.token, workspace.name), len(workspace.earlier)) == (self.open, len(earlier))
        assert workspace.data.frame["x"].dropna().tolist() == model.values_of_x()
        assert ("z" in workspace.data.kinds, workspace.work.question.response) == (model.has_z, model.response)
        assert workspace.work.settings.splits == model.splits

    @invariant()
    def the_disk_holds_the_work_that_was_not_deleted(self):
        folders = {path.parent for path in Path(self.folder.name).rglob("*") if path.is_file()}
        assert folders == {self.shelf.find(token).path for token, _ in self.histories}


TestAnySequence = AnySequence.TestCase
TestAnySequence.settings = settings(max_examples=25, stateful_step_count=30)

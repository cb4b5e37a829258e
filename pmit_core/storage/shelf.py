"""The app's work on disk, so that it outlasts a restart. This module stays light, because the first page waits for it.

Each piece of work is a folder. Its `state.json` is replaced in one step, after the files that it names are safely
written, so a crash at any moment leaves a whole state. Uploads and results are only ever added.
"""

import os
import secrets
import shutil
import zipfile
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

import msgspec
from platformdirs import user_data_path

from pmit_core.errors import InputError
from pmit_core.runtime.folders import chosen_folder
from pmit_core.storage.atomic import replacing

if TYPE_CHECKING:
    from pmit_core.storage.work import KeptWork

VERSION = 2
Files = tuple[tuple[str, bytes], ...]
"""The name and the content of each uploaded file."""
_STATE, _SWITCH = "state.json", "off"


@dataclass(frozen=True)
class Summary:
    """The fields of `state.json` that every version has."""

    name: str
    token: str
    """The key in the page's address."""
    result: str
    """The key of the run on show."""
    question: str


@dataclass(frozen=True)
class WorkFolder:
    path: Path

    def exists(self) -> bool:
        return (self.path / _STATE).exists()

    def changed(self) -> datetime:
        return datetime.fromtimestamp((self.path / _STATE).stat().st_mtime).astimezone()

    def size(self) -> int:
        return sum(path.stat().st_size for path in self.path.iterdir())

    def summary(self) -> Summary:
        try:
            return msgspec.convert(self._stored(), Summary)
        except msgspec.ValidationError as error:
            raise self._damaged() from error

    def read(self) -> "KeptWork":
        from pmit_core.storage import work, work_version1

        stored = self._stored()
        try:
            return work_version1.read(stored) if stored["version"] == 1 else msgspec.convert(stored, work.KeptWork)
        except (ValueError, KeyError, TypeError, AttributeError, msgspec.ValidationError) as error:
            raise self._damaged() from error

    def write(self, kept: "KeptWork") -> None:
        with replacing(self._place(_STATE)) as file:
            file.write(msgspec.json.encode({"version": VERSION, **vars(kept)}))

    def upload(self, name: str) -> Files:
        try:
            with zipfile.ZipFile(self.path / Path(name).name) as archive:
                return tuple((entry.filename.partition("/")[2], archive.read(entry)) for entry in archive.infolist())
        except (OSError, zipfile.BadZipFile) as error:
            raise self._damaged() from error

    def add_upload(self, name: str, files: Files) -> None:
        if not (path := self._place(name)).exists():
            with replacing(path) as file, zipfile.ZipFile(file, "w") as archive:
                for number, (own_name, content) in enumerate(files, start=1):  # numbered, since two may share a name
                    archive.writestr(f"{number}/{own_name}", content)

    def results(self) -> dict[str, bytes]:
        """Each run's saved analysis, by its key."""
        try:
            return {path.stem: path.read_bytes() for path in self.path.glob("*.pmit")}
        except OSError as error:
            raise self._damaged() from error

    def add_result(self, key: str, content: bytes) -> None:
        if not (path := self._place(f"{key}.pmit")).exists():
            with replacing(path) as file:
                file.write(content)

    def delete(self) -> None:
        try:
            shutil.rmtree(self.path)
        except OSError as error:
            if self.path.exists():
                raise InputError(f"Could not delete {self.path}: {error.strerror}. Delete it by hand.") from error

    def _stored(self) -> dict[str, Any]:
        try:
            stored = msgspec.json.decode((self.path / _STATE).read_bytes(), type=dict[str, Any])
            is_newer = stored["version"] > VERSION
        except (OSError, KeyError, TypeError, UnicodeDecodeError, msgspec.DecodeError) as error:
            raise self._damaged() from error
        if is_newer:
            raise InputError("This work was kept by a newer pMIT. Update pMIT to open it.")
        return stored

    def _place(self, name: str) -> Path:
        self.path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        self.path.mkdir(mode=0o700, exist_ok=True)
        return self.path / name

    def _damaged(self) -> InputError:
        return InputError(f"The work in {self.path} is damaged. Load its data again, and any .pmit file from there.")


@dataclass(frozen=True)
class Shelf:
    """All kept work."""

    folder: Path

    @classmethod
    def from_environment(cls) -> "Shelf | None":
        """PMIT_CACHE moves it, or forbids it. By default it is not with the cache, which a system may empty."""
        folder = chosen_folder(user_data_path("pmit", appauthor=False))
        return cls(folder / "work") if folder else None

    @property
    def is_on(self) -> bool:
        return not os.path.exists(self.folder / _SWITCH)  # noqa: PTH110 (Path.exists raises in a forbidden folder)

    def turn(self, on: bool) -> None:
        try:
            self.folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            if on:
                (self.folder / _SWITCH).unlink(missing_ok=True)
            else:
                (self.folder / _SWITCH).touch()
        except OSError as error:
            raise InputError(f"Could not write in {self.folder}: {error.strerror}. Check its permissions.") from error

    def new(self) -> WorkFolder:
        return WorkFolder(self.folder / f"{datetime.now().astimezone():%Y-%m-%d}-{secrets.token_hex(4)}")

    def recent(self) -> list[WorkFolder]:
        """The latest first."""
        changed = {}
        for path in self.folder.glob(f"*/{_STATE}"):
            try:
                changed[WorkFolder(path.parent)] = path.stat().st_mtime_ns
            except OSError:  # another window has just deleted it
                continue
        return sorted(changed, key=changed.__getitem__, reverse=True)

    def find(self, token: str) -> WorkFolder | None:
        """The work at this address. In format 1 several could share one."""
        for work in self.recent():
            try:
                if work.summary().token == token:
                    return work
            except InputError:
                continue
        return None

    def results(self) -> dict[str, Path]:
        """The saved analysis of every kept run, by its key."""
        return {path.stem: path for path in self.folder.glob("*/*.pmit")}

    def empty(self) -> None:
        """Also of what a crash left before a work's first state."""
        for folder in self.folder.glob("????-??-??-????????"):
            WorkFolder(folder).delete()

"""Reading and writing at a path that the user named, with errors in their words."""

import errno
import os
import stat
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from pmit_core.data.images.sources import UNSUPPORTED_IMAGE_EXTENSIONS, UPLOAD_EXTENSIONS, extension_of
from pmit_core.data.tables.read import EXTENSIONS
from pmit_core.errors import InputError
from pmit_core.storage.atomic import draft_beside, replacing

_DATA_EXTENSIONS = {*EXTENSIONS, *UPLOAD_EXTENSIONS, *UNSUPPORTED_IMAGE_EXTENSIONS}
_OUR_BEGINNINGS = b"pMIT\0", b"<!doctype html>"


def read_file(path: str | Path) -> bytes:
    try:
        return Path(path).expanduser().read_bytes()
    except OSError as error:
        raise InputError(f"Could not read {path}: {error.strerror}. Check the name and the folder.") from error


def write_file(path: str | Path, content: bytes) -> None:
    """All of it or nothing: a failure leaves no new file, and an old one as it was."""
    check_output(path)
    with _writing(path):
        if _is_stream(path):
            Path(path).expanduser().write_bytes(content)
        else:
            with replacing(_place(path)) as file:
                file.write(content)


def check_output(path: str | Path, inputs: Iterable[str | Path] = (), data_name: str = "") -> None:
    """Refuse a place that cannot be written, or where writing would harm data. It changes nothing.

    `inputs` are the files and folders that are read, and `data_name` is the name of one whose place is not known.
    """
    with _writing(path):
        if _is_stream(path):
            return
        place = _place(path)
        if place.is_dir() or str(path).endswith(("/", os.sep)):
            raise InputError(f"Could not write {path}: it names a folder. Give a file's name.")
        if not place.parent.is_dir():
            raise InputError(f"Could not write {path}: there is no folder {place.parent}. Make it, or choose another.")
        is_named_as_data = not _DATA_EXTENSIONS.isdisjoint(map(extension_of, (place.name, Path(path).name)))
        for source in inputs:
            if place.exists() and any(_is_same(place, file) for file in _files_read(_place(source))):
                raise InputError(f"Writing {path} would overwrite the data in {source}. Choose another name.")
            is_inside = any(_is_same(folder, _place(source)) for folder in place.parents)
            if is_inside and (is_named_as_data or (_is_foreign(place) and place.suffix.lower() != ".docx")):
                raise InputError(f"Writing {path} would change the images' folder {source}. Choose another name.")
        if (is_named_as_data or place.name == data_name) and _is_foreign(place):
            raise InputError(f"Writing {path} would overwrite a file of data. Choose another name.")
        # Renaming over a file ignores its own permissions, and so does an administrator's access.
        if place.exists() and not (os.access(place, os.W_OK) and place.stat().st_mode & 0o222):
            raise PermissionError(errno.EACCES, "the file is read-only")
        draft = draft_beside(place)
        draft.touch(exist_ok=False)
        draft.unlink()


def are_one_file(path: str | Path, other: str | Path) -> bool:
    """Also where neither exists yet. Names that differ only in case count, as they do on Windows and macOS."""
    places = _place(path), _place(other)
    return not _is_stream(path) and (_is_same(*places) or str(places[0]).casefold() == str(places[1]).casefold())


@contextmanager
def _writing(path: str | Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"Could not write {path}: {error.strerror or error}. Choose another place.") from error


def _place(path: str | Path) -> Path:
    return Path(os.path.realpath(os.path.expanduser(path)))  # noqa: PTH111 (Path's own raise on ~nobody and on loops)


def _is_stream(path: str | Path) -> bool:
    """A device or a pipe, such as /dev/stdout, cannot be replaced and has nothing to lose."""
    with suppress(FileNotFoundError, NotADirectoryError):
        mode = os.stat(os.path.expanduser(path)).st_mode  # noqa: PTH111, PTH116
        return stat.S_ISCHR(mode) or stat.S_ISFIFO(mode)
    return False


def _is_same(path: Path, other: Path) -> bool:
    with suppress(OSError):
        return path.samefile(other)
    return False


def _files_read(source: Path) -> Iterator[Path]:
    yield source
    for folder, _, names in os.walk(source):
        yield from (Path(folder, name) for name in names if extension_of(name) in _DATA_EXTENSIONS)


def _is_foreign(place: Path) -> bool:
    """Whether it holds anything but a saved analysis or a report."""
    if not place.exists():
        return False
    with place.open("rb") as file:
        beginning = file.read(64).lstrip()
    return bool(place.stat().st_size) and not beginning.startswith(_OUR_BEGINNINGS)

"""A folder, a ZIP or uploads, as one ordered list of files. A name in an archive is never used as a path."""

import io
import os
import re
import unicodedata
import zipfile
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import IO

from pmit_core.data.images import limits
from pmit_core.errors import InputError

IMAGE_EXTENSIONS = ("jpg", "jpeg", "jfif", "png", "tif", "tiff", "webp", "bmp", "gif", "pgm", "ppm")
UNSUPPORTED_IMAGE_EXTENSIONS = ("heic", "heif", "avif", "jp2", "dcm", "nii", "svg", "psd", "dng", "cr2", "nef")
SHEET_EXTENSIONS = ("csv", "tsv", "xlsx", "xls", "ods", "parquet", "txt")
UPLOAD_EXTENSIONS: tuple[str, ...] = ("zip", "npz", *IMAGE_EXTENSIONS, *SHEET_EXTENSIONS)

Source = str | Path | Sequence[tuple[str, bytes]]

_CLUTTER = {"__macosx", "thumbs.db", "desktop.ini", "$recycle.bin", "@eadir"}
_ZIP_ENCRYPTED, _ZIP_UTF8_NAME = 0x1, 0x800


@dataclass(frozen=True)
class SourceFile:
    """A file that is read only on demand."""

    path: str  # with forward slashes
    size: int
    open: Callable[[], IO[bytes]]

    @property
    def extension(self) -> str:
        return extension_of(self.path)

    def read(self) -> bytes:
        if self.size > limits.MAX_FILE_BYTES:
            raise InputError(
                f"It unpacks to {limits.in_bytes(self.size)}; "
                f"the limit for one file is {limits.in_bytes(limits.MAX_FILE_BYTES)}."
            )
        try:
            with self.open() as stream:
                return stream.read(self.size)
        except NotImplementedError as error:
            raise InputError("It is packed by an unsupported method. Unpack the ZIP and give the folder.") from error
        except Exception as error:  # each decompressor has errors of its own
            raise InputError("It could not be read: it is damaged, or access to it is denied.") from error


def is_image_source(path: str | Path) -> bool:
    """Whether the path is one for `read_images`: a folder, an .npz or a .zip."""
    return os.path.isdir(Path(path).expanduser()) or extension_of(str(path)) in ("zip", "npz")  # noqa: PTH112


def extension_of(path: str) -> str:
    _, dot, extension = path.rpartition("/")[2].rpartition(".")
    return extension.lower() if dot else ""


def path_parts(path: str) -> list[str]:
    """Folders and file name, whichever system wrote them; macOS decomposes accents."""
    return [part for part in re.split(r"[/\\]", unicodedata.normalize("NFC", path)) if part not in ("", ".", "..")]


def short_names(paths: Sequence[str]) -> list[str]:
    """The paths without the folders that all share, and numbered where they repeat."""
    parts = [path.split("/") for path in paths]
    shared = len(os.path.commonprefix([each[:-1] for each in parts]))  # noqa: RUF071 (lists of folders, not text)
    names = ["/".join(each[shared:]) for each in parts]
    taken, seen = set(names), Counter[str]()
    for position, name in enumerate(names):
        seen[name] += 1
        if seen[name] > 1:
            while f"{name} ({seen[name]})" in taken:
                seen[name] += 1
            names[position] = f"{name} ({seen[name]})"
    return names


def single_file(source: str | Path | tuple[str, bytes]) -> SourceFile:
    if isinstance(source, str | Path):
        path = Path(source).expanduser()
        if not os.path.isfile(path):  # noqa: PTH113 (Path.is_file raises on an overlong name)
            raise InputError(f"There is no file or folder at {source}. Check the path.")
        return _on_disk(path.name, path)
    name, content = source
    return SourceFile("/".join(path_parts(name)), len(content), partial(io.BytesIO, content))


@contextmanager
def open_source(source: Source) -> Iterator[tuple[str, list[SourceFile]]]:
    """The source's name and its files in natural order, readable until the block ends."""
    with ExitStack() as archives:
        if isinstance(source, str | Path) and os.path.isdir(Path(source).expanduser()):  # noqa: PTH112
            folder = Path(source).expanduser().resolve()
            name, files = folder.name, _folder_files(folder)
        else:
            given = [single_file(source)] if isinstance(source, str | Path) else [single_file(up) for up in source]
            packed = [file for file in given if file.extension in ("zip", "npz")]
            name = packed[0].path if len(packed) == 1 else "uploaded images"
            files = [file for file in given if file.extension != "zip"]
            for archive in (file for file in packed if file.extension == "zip" and not _is_clutter(file.path)):
                # Several archives may use the same names, so each counts as a folder.
                prefix = archive.path.rpartition(".")[0] + "/" if len(packed) > 1 else ""
                files += [replace(file, path=prefix + file.path) for file in _zip_files(archive, archives)]
            limits.check_file_count(len(files))
            files = [file for file in files if not _is_clutter(file.path)]
        yield name, sorted(files, key=lambda file: (_natural_key(file.path), file.path, file.size))


def _on_disk(name: str, path: Path) -> SourceFile:
    return SourceFile(name, path.stat().st_size, lambda: path.open("rb"))


def _natural_key(path: str) -> list[str]:
    """Puts 2.jpg before 10.jpg."""
    return [re.sub(r"[0-9]+", lambda digits: digits[0].zfill(20), part) for part in path.casefold().split("/")]


def _is_clutter(path: str) -> bool:
    return any(part.startswith((".", "~$")) or part.lower() in _CLUTTER for part in path.split("/"))


def _folder_files(root: Path) -> list[SourceFile]:
    def refuse(error: OSError) -> None:
        raise InputError(f"The folder {error.filename} could not be read. Check that you have access to it.")

    files = []
    for folder, subfolders, names in os.walk(root, onerror=refuse):
        subfolders[:] = [name for name in subfolders if not _is_clutter(name)]
        for path in (Path(folder, name) for name in names if not _is_clutter(name)):
            # The root's own name stays, as in a ZIP of it: a sheet may tell val/1.jpg from train/1.jpg.
            readable = os.fsencode(path.relative_to(root)).decode(errors="replace")
            name = "/".join(path_parts(f"{root.name.lstrip('.')}/{readable}"))
            if path.is_file():
                files.append(_on_disk(name, path))
            else:  # a dangling link or a pipe, which opening would wait on
                files.append(SourceFile(name, 0, io.BytesIO))
        limits.check_file_count(len(files))
    return files


def _zip_files(file: SourceFile, archives: ExitStack) -> list[SourceFile]:
    try:
        archive = archives.enter_context(zipfile.ZipFile(archives.enter_context(file.open())))
    except (zipfile.BadZipFile, OSError, ValueError, NotImplementedError) as error:
        raise InputError(
            f"{file.path} cannot be opened as a ZIP. It may be damaged or cut short: make or download it again."
        ) from error
    members = [member for member in archive.infolist() if not member.filename.endswith(("/", "\\"))]
    if any(member.flag_bits & _ZIP_ENCRYPTED for member in members):
        raise InputError(f"{file.path} is protected by a password. Unpack it and give the folder.")
    return [SourceFile(_member_name(member), member.file_size, partial(archive.open, member)) for member in members]


def _member_name(member: zipfile.ZipInfo) -> str:
    name = member.filename
    if not member.flag_bits & _ZIP_UTF8_NAME:
        with suppress(UnicodeError):  # macOS writes UTF-8 without saying so
            name = name.encode("cp437").decode()
    return "/".join(path_parts(name))

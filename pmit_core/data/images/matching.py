"""Pair images with the rows of a label sheet, forgiving case, folder, extension and leading zeros."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from pmit_core.data.images.sources import IMAGE_EXTENSIONS, UNSUPPORTED_IMAGE_EXTENSIONS, extension_of, path_parts


class FileKey(NamedTuple):
    stem: str
    folders: tuple[str, ...]  # innermost first
    extension: str
    spelling: str  # as written, to tell a.jpg from A.jpg and 1.jpg from 01.jpg when both exist


@dataclass(frozen=True)
class Matches:
    rows: dict[int, list[int]]  # image -> the rows that name it and no other
    ambiguous: dict[int, list[int]]  # image -> the rows that fit another image equally well
    across_folders: int  # images matched although the sheet gives another folder


def file_key(path: str) -> FileKey:
    *folders, name = path_parts(path.strip()) or [""]
    extension = extension_of(name)
    if extension in IMAGE_EXTENSIONS or extension in UNSUPPORTED_IMAGE_EXTENSIONS:
        name = name[: -len(extension) - 1]
    else:
        extension = ""
    stem = (name.lstrip("0") or "0") if name.isdigit() else name.casefold()
    return FileKey(stem, tuple(folder.casefold() for folder in reversed(folders)), extension, name)


def match_rows(images: Sequence[FileKey], rows: Sequence[FileKey]) -> Matches:
    """An image and a row of one stem are paired when neither has a closer fit."""
    # Each key is filed under ever looser descriptions, so that 10,000 folders with a 1.jpg each need no search.
    depth = min(max((len(key.folders) for key in keys), default=0) for keys in (images, rows))
    free_images = dict(enumerate(images))
    stems = {key.stem for key in images}
    free_rows = {row: key for row, key in enumerate(rows) if key.stem in stems}
    image_folders, row_folders = ({key.folders[0] for key in keys if key.folders} for keys in (images, rows))

    def misplaced(image: FileKey, row: FileKey) -> bool:
        """A folder that both sides know is meant: val/5.jpg must not take the label of train/5.jpg."""
        return _folders_differ(image, row) and (image.folders[0] in row_folders or row.folders[0] in image_folders)

    paired, ambiguous, across_folders = {}, {}, 0
    for folders in range(depth, -1, -1):
        for use_extension, use_spelling in ((True, True), (False, True), (True, False), (False, False)):
            groups: dict[tuple, tuple[list[int], list[int]]] = defaultdict(lambda: ([], []))
            for side, free in enumerate((free_images, free_rows)):
                for position, key in free.items():
                    if len(key.folders) >= folders:
                        name = key.spelling if use_spelling else key.stem
                        groups[name, key.folders[:folders], use_extension and key.extension][side].append(position)
            for same_images, same_rows in groups.values():
                named = [row for row in same_rows if any(not misplaced(images[i], rows[row]) for i in same_images)]
                if not named:
                    continue
                fitting = [i for i in same_images if any(not misplaced(images[i], rows[row]) for row in named)]
                if len(fitting) == 1:
                    paired[fitting[0]] = named
                    across_folders += _folders_differ(images[fitting[0]], rows[named[0]])
                else:
                    ambiguous.update(dict.fromkeys(fitting, named))
                for image in fitting:
                    del free_images[image]
                for row in named:
                    del free_rows[row]
    return Matches(paired, ambiguous, across_folders)


def _folders_differ(image: FileKey, row: FileKey) -> bool:
    return bool(image.folders and row.folders) and image.folders[0] != row.folders[0]

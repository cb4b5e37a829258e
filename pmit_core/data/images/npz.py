"""Images and labels from the arrays of an .npz. Pickled arrays are never loaded."""

import math
import zipfile
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd
from numpy.lib import format as npy

from pmit_core.data.images import limits
from pmit_core.data.images.decode import Header
from pmit_core.data.images.depth import Range, Samples, check_finite, usual_ranges
from pmit_core.data.images.image_set import LabelSource
from pmit_core.data.images.labels import find_labels
from pmit_core.data.images.sheets import Labels, read_sheet, reading_notes
from pmit_core.data.images.sources import SourceFile, path_parts, short_names
from pmit_core.data.images.stack import Picture
from pmit_core.errors import InputError
from pmit_core.phrases import counted, listed

_IMAGE_KEYS = ("images", "pixels", "x")
_FILE_KEYS = ("files", "file", "filenames", "filename", "names", "paths")
_CHANNEL_COUNTS = (1, 3, 4)
_MAX_LABEL_COLUMNS = 100
_HOW_TO_SAVE = "Save it with numpy.savez(file, images=images, age=ages), the images shaped (N, H, W) or (N, H, W, 3)."


@dataclass(frozen=True)
class _Contents:
    images: np.ndarray  # (N, H, W, C)
    paths: list[str] | None
    columns: dict[str, np.ndarray]
    notes: list[str]


def read_npz(file: SourceFile, source: LabelSource, sheets: Sequence[SourceFile]) -> tuple[list[Picture], Labels]:
    contents = _contents(file)
    images = contents.images
    names = short_names(contents.paths) if contents.paths else [f"image {index}" for index in range(len(images))]
    labels = _labels(contents, names, source, sheets, file.path)
    header, alpha = Header((images.shape[1], images.shape[2])), _alpha_range(images)
    pictures = [
        Picture(name, lambda: header, partial(_samples, image, alpha))
        for name, image in zip(names, images, strict=True)
    ]
    return pictures, replace(labels, notes=labels.notes + contents.notes)


def _labels(
    contents: _Contents, names: list[str], source: LabelSource, sheets: Sequence[SourceFile], file_name: str
) -> Labels:
    if source == "auto" and contents.columns and not sheets:
        note = f"The labels are the arrays {listed(list(contents.columns))}."
        return Labels(pd.DataFrame(contents.columns, index=names), [note])
    if contents.paths:
        return find_labels(source, sheets, contents.paths, names)
    if source in ("folders", "names"):
        raise InputError(f"{file_name} holds no file names to take labels from. Set the label source to auto.")
    if not sheets:
        raise InputError(f"{file_name} holds no array of {len(names):,} labels, one an image. {_HOW_TO_SAVE}")
    table = read_sheet(sheets[0])
    if len(table.frame) != len(names):
        raise InputError(
            f"The label sheet has {counted(len(table.frame), 'row')} and {file_name} has "
            f"{counted(len(names), 'image')}. Give one row an image, in the same order."
        )
    notes = ["The sheet's rows are matched to the images in order.", *reading_notes(table)]
    return Labels(table.frame.set_axis(names), notes, problems=table.problems)


def _contents(file: SourceFile) -> _Contents:
    arrays, pickled = _load(file)
    stacks = [key for key, array in arrays.items() if array.ndim in (3, 4) and array.dtype.kind in "buif"]
    stacks = [key for key in stacks if key.lower() in _IMAGE_KEYS] or stacks
    no_pickles = f"Arrays of Python objects are not read, since loading them can run code: {listed(pickled)}."
    if len(stacks) != 1:
        found = f"several arrays of images ({listed(stacks)})" if stacks else "no array of images"
        raise InputError(" ".join([f"{file.path} holds {found}.", *([no_pickles] if pickled else []), _HOW_TO_SAVE]))
    images = _channels_last(arrays.pop(stacks[0]))
    limits.check_file_count(len(images))

    paths, columns, unused = None, {}, []
    for key, array in arrays.items():
        fits = array.ndim in (1, 2) and len(array) == len(images) and array.dtype.kind in "buifSU"
        if not fits or array[0].size > _MAX_LABEL_COLUMNS:
            unused.append(key)
            continue
        values = np.char.decode(array, errors="replace") if array.dtype.kind == "S" else array
        values = values.astype(values.dtype.newbyteorder("=")).reshape(len(images), -1)
        if values.shape[1] != 1:
            columns.update({f"{key} {number}": column for number, column in enumerate(values.T, start=1)})
        elif key.lower() in _FILE_KEYS and values.dtype.kind == "U":
            paths = ["/".join(path_parts(path)) for path in values[:, 0].tolist()]
        else:
            columns[key] = values[:, 0]
    notes = [f"Arrays without one value an image are not used: {listed(unused)}."] if unused else []
    if pickled and not columns and not paths:
        raise InputError(f"{no_pickles} Convert them with .astype(float) or .astype(str) and save again.")
    return _Contents(images, paths, columns, [*notes, no_pickles] if pickled else notes)


def _load(file: SourceFile) -> tuple[dict[str, np.ndarray], list[str]]:
    """The plain arrays, and the names of the pickled ones."""
    try:
        with file.open() as stream, zipfile.ZipFile(stream) as archive:
            plain: list[str] = []
            pickled: list[str] = []
            size = 0
            for member in (name for name in archive.namelist() if name.endswith(".npy")):
                with archive.open(member) as content:
                    old = npy.read_magic(content) == (1, 0)
                    shape, _, dtype = (npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(content)
                (pickled if dtype.hasobject else plain).append(member.removesuffix(".npy"))
                size += abs(math.prod(shape)) * dtype.itemsize
            limits.check_array_size(size, "Save fewer or smaller images, as uint8.")
            arrays = {}
            for key in plain:
                with archive.open(f"{key}.npy") as content:
                    arrays[key] = npy.read_array(content, allow_pickle=False)
            return arrays, pickled
    except InputError:
        raise
    except Exception as error:  # the ZIP, its decompressor and NumPy each have errors of their own
        raise InputError(f"{file.path} is damaged or is not an .npz file. {_HOW_TO_SAVE}") from error


def _channels_last(images: np.ndarray) -> np.ndarray:
    shape = images.shape
    if images.ndim == 3:
        images = images[..., None]
    elif shape[3] not in _CHANNEL_COUNTS and shape[1] in _CHANNEL_COUNTS:
        images = images.transpose(0, 2, 3, 1)
    # A width of 3 or 4 is one colour image, mistaken for a stack of grey ones.
    if images.size == 0 or images.shape[3] not in _CHANNEL_COUNTS or images.shape[2] <= 4:
        raise InputError(f"An array of shape {shape} is not a set of images. {_HOW_TO_SAVE}")
    return images


def _alpha_range(images: np.ndarray) -> Range | None:
    """An array's type does not say which value is opaque, so its highest one tells."""
    if images.shape[3] < 4:
        return None
    if images.dtype == np.uint8:
        return Range(0, 255)
    highest = float(np.fmax.reduce(images[..., 3], axis=None))
    return next((one for one in usual_ranges(images.dtype) if one.holds(0, highest)), Range(0, highest))


def _samples(image: np.ndarray, alpha: Range | None, _needed_side: int) -> Samples:
    check_finite(image[..., 3:])
    return Samples(image[..., :3], alpha.levels(image[..., 3]) if alpha else None)

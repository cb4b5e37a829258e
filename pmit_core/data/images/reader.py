"""From a source to an ImageSet: list the files, find their labels, draw the sample, decode."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from pmit_core.data.images.aligning import align
from pmit_core.data.images.comparing import compare_labels
from pmit_core.data.images.image_set import Alignment, ImageOptions, ImageSet, LabelSource, assemble, label_table
from pmit_core.data.images.labels import find_labels
from pmit_core.data.images.npz import read_npz
from pmit_core.data.images.sheets import Labels
from pmit_core.data.images.sources import (
    IMAGE_EXTENSIONS,
    SHEET_EXTENSIONS,
    UNSUPPORTED_IMAGE_EXTENSIONS,
    Source,
    SourceFile,
    open_source,
    short_names,
    single_file,
)
from pmit_core.data.images.stack import Picture, stack_pictures
from pmit_core.errors import InputError
from pmit_core.phrases import counted, listed


def read_images(
    source: Source, options: ImageOptions | None = None, *, labels: str | Path | tuple[str, bytes] | None = None
) -> ImageSet:
    """Read labelled images. The same files give the same order and pixels by every route.

    Parameters
    ----------
    source : str, Path or sequence of (name, bytes)
        A ZIP, an .npz or a folder; or uploaded files, which may also be images and a label sheet.
    options : ImageOptions, optional
    labels : str, Path or (name, bytes), optional
        A label sheet to use in place of any in the source.

    Returns
    -------
    ImageSet
        With the attributes:

        pixels : uint8 array, shape (n, height, width, 3)
        labels : Table
        notes, left_out
            What was assumed, and the files that are not used, with the reasons.

    Examples
    --------
    >>> import numpy as np
    >>> from pmit_core import read_images
    >>> rng = np.random.default_rng(0)
    >>> np.savez("leaves.npz", images=rng.random((30, 32, 32)), area=rng.random(30))
    >>> images = read_images("leaves.npz")
    >>> images.pixels.shape, list(images.labels.frame)
    ((30, 32, 32, 3), ['area'])
    """
    options = options or ImageOptions()
    label_source = options.label_source
    with open_source(source) as (name, files):
        sheets = [file for file in files if file.extension in SHEET_EXTENSIONS]
        if labels is not None:
            if label_source in ("folders", "names"):
                raise InputError(
                    f'A label sheet was given, but the label source is "{label_source}". '
                    'Remove the sheet, or set the source to "sheet".'
                )
            sheets, label_source = [single_file(labels)], "sheet"
        pictures, found = _labelled_pictures(files, label_source, sheets)
        labelled = [picture for picture in pictures if picture.name in found.frame.index]
        chosen = [labelled[position] for position in options.chosen(len(labelled))]
        stack, alignment = stack_pictures(chosen), None
        if options.align:
            stack, alignment = align(stack, options.align)
            options = replace(options, align=alignment.by)
            alignment = _with_labels(alignment, stack.files, found, options)

    notes = list(found.notes)
    if len(chosen) < len(labelled):
        notes.append(f"A random sample of {len(chosen):,} of the {len(labelled):,} images (seed {options.seed}).")
    left_out = found.left_out | stack.left_out
    if left_out:
        notes.append(f"Left out {counted(len(left_out), 'file')}: {listed(list(left_out))}.")
    if alignment and alignment.comparisons:
        differing = listed([one.label for one in alignment.comparisons if one.differs])
        how = f"differ from the rest in {differing}" if differing else "do not clearly differ from the rest in a label"
        notes.append(f"Those that could not be aligned {how}.")
    images = assemble(
        name,
        stack.pixels,
        stack.files,
        found.frame.loc[stack.files],
        options,
        original_size=stack.original_size,
        notes=notes + stack.size_notes + stack.depth_notes,
        left_out=left_out,
        problems=found.problems,
    )
    return replace(images, stretched=stack.stretched, alignment=alignment)


def _with_labels(alignment: Alignment, kept: list[str], found: Labels, options: ImageOptions) -> Alignment:
    files = [*kept, *alignment.left_out]
    labels = label_table(found.frame.loc[files], options.label_names, found.problems)
    is_left_out = np.arange(len(files)) >= len(kept)
    own = labels.frame.set_axis(files)[is_left_out]
    return replace(alignment, left_out_labels=own, comparisons=compare_labels(labels, is_left_out))


def _labelled_pictures(
    files: Sequence[SourceFile], source: LabelSource, sheets: Sequence[SourceFile]
) -> tuple[list[Picture], Labels]:
    images = [file for file in files if file.extension in IMAGE_EXTENSIONS + UNSUPPORTED_IMAGE_EXTENSIONS]
    if not any(file.extension in IMAGE_EXTENSIONS for file in images):
        arrays = [file for file in files if file.extension == "npz"]
        if len(arrays) != 1:
            raise InputError(_why_no_images(files))
        return read_npz(arrays[0], source, [file for file in sheets if source == "sheet" or file.extension != "txt"])

    paths = [file.path for file in images]
    names = short_names(paths)
    labels = find_labels(source, sheets, paths, names)
    pictures, unsupported = [], {}
    for name, file in zip(names, images, strict=True):
        if file.extension in IMAGE_EXTENSIONS:
            pictures.append(Picture.from_file(name, file))
        else:
            unsupported[name] = f"The format .{file.extension} is not supported. Convert it to PNG or JPEG."
    if all(name in unsupported for name in labels.frame.index):
        raise InputError(f"Only files such as {labels.frame.index[0]} have labels. Convert them to PNG or JPEG.")
    known = IMAGE_EXTENSIONS + UNSUPPORTED_IMAGE_EXTENSIONS + SHEET_EXTENSIONS
    others = [file.path.rpartition("/")[2] for file in files if file.extension not in known]
    notes = [f"Ignored {counted(len(others), 'file')} of another type: {listed(others)}."] if others else []
    return pictures, replace(labels, notes=labels.notes + notes, left_out=labels.left_out | unsupported)


def _why_no_images(files: Sequence[SourceFile]) -> str:
    extensions = {file.extension for file in files}
    if "npz" in extensions:
        return "There are several .npz files. Give one, holding all the images."
    if "zip" in extensions:
        return "No images were found, only a ZIP inside the ZIP or folder. Give that ZIP itself."
    if unsupported := sorted(extensions.intersection(UNSUPPORTED_IMAGE_EXTENSIONS)):
        return f"Images in the format .{unsupported[0]} are not supported. Convert them to PNG or JPEG."
    only = f", only {listed([file.path for file in files])}" if files else ""
    return f"No images were found{only}. Give JPEG, PNG, TIFF or WebP files, a ZIP or folder of them, or an .npz."

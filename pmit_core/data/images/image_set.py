"""Labelled images of one size, and the options with which they were read."""

import hashlib
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from numbers import Integral
from typing import Literal, get_args

import numpy as np
import pandas as pd

from pmit_core.data.images.comparing import Comparison
from pmit_core.data.tables import Table, table_from_frame
from pmit_core.errors import InputError
from pmit_core.phrases import counted

LabelSource = Literal["auto", "sheet", "folders", "names"]
AlignBy = Literal["faces", "mean"]
NOTICEABLE_SHARE = 0.01
"""Of a frame, beyond its photograph's edge."""


@dataclass(frozen=True)
class ImageOptions:
    """How `read_images` reads.

    Parameters
    ----------
    label_source : {"auto", "sheet", "folders", "names"}
    sample : int, optional
        Read only a random sample of this many images.
    seed : int
        For that sample.
    label_names : sequence of str
        Names for the labels that come from folders or file names, in order, in place of "label", "field 2", ….
    align : bool or {"faces", "mean"}
        Bring every subject to one place, size and tilt. True aligns faces as `face_regions` expects them, and other
        images to their mean; a word chooses between the two. Faces need a download on first use.

    Examples
    --------
    >>> import numpy as np
    >>> from pmit_core import ImageOptions, read_images
    >>> rng = np.random.default_rng(0)
    >>> np.savez("leaves.npz", images=rng.random((30, 32, 32)), area=rng.random(30))
    >>> len(read_images("leaves.npz", ImageOptions(sample=20)).pixels)
    20
    """

    label_source: LabelSource = "auto"
    sample: int | None = None
    seed: int = 0
    label_names: tuple[str, ...] = ()
    align: bool | AlignBy = False

    def __post_init__(self) -> None:
        names = (self.label_names,) if isinstance(self.label_names, str) else self.label_names
        object.__setattr__(self, "label_names", tuple(str(name).strip() for name in names))
        if self.label_source not in get_args(LabelSource):
            choices = ", ".join(get_args(LabelSource))
            raise InputError(f"The label source must be one of {choices}; got {self.label_source!r}.")
        if self.sample is not None and (not isinstance(self.sample, Integral) or self.sample < 1):
            raise InputError(f"The number of images must be a whole number, 1 or more; got {self.sample!r}.")
        if not isinstance(self.seed, Integral) or self.seed < 0:
            raise InputError(f"The seed must be a whole number, 0 or more; got {self.seed!r}.")
        if self.align not in (False, True, *get_args(AlignBy)):
            raise InputError(f"Images are aligned by faces or by their mean: give faces or mean; got {self.align!r}.")
        if not isinstance(self.align, str):
            object.__setattr__(self, "align", bool(self.align))

    def chosen(self, count: int) -> list[int]:
        """The positions to read out of `count`, ascending. With one seed, a larger sample holds a smaller one."""
        return sorted(np.random.default_rng(self.seed).permutation(count)[: self.sample].tolist())


@dataclass(frozen=True, eq=False)
class Alignment:
    """What aligning did to a set."""

    by: AlignBy
    mean_before: np.ndarray
    beyond: np.ndarray
    """For each image that was kept, the share of its frame that lies beyond the photograph's edge."""
    left_out: dict[str, str]
    """The files that could be read but not aligned, with the reasons."""
    left_out_labels: pd.DataFrame | None = None
    comparisons: tuple[Comparison, ...] = ()
    """Of the labels of those files with the labels of the rest."""


@dataclass(frozen=True, eq=False)
class ImageSet:
    """`pixels` is uint8 (N, H, W, 3); `files` and the rows of `labels` follow its order."""

    name: str
    pixels: np.ndarray
    files: tuple[str, ...]
    labels: Table
    original_size: tuple[int, int]  # (H, W) before scaling down; regions are given in these pixels
    notes: tuple[str, ...]
    left_out: dict[str, str]  # file -> reason
    duplicates: tuple[tuple[str, ...], ...]
    options: ImageOptions
    fingerprint: str
    credit: str = ""
    synthetic: bool = False
    stretched: int = 0  # how many images had another shape
    alignment: Alignment | None = None

    def mean_image(self) -> np.ndarray:
        return self.pixels.mean(axis=0, dtype=np.float64).round().astype(np.uint8)

    def duplicate_groups(self) -> np.ndarray | None:
        """A code an image, equal for identical images, to keep them on one side of a split; None if all differ."""
        if not self.duplicates:
            return None
        first_copy = {file: group[0] for group in self.duplicates for file in group}
        codes: dict[str, int] = {}
        return np.array([codes.setdefault(first_copy.get(file, file), len(codes)) for file in self.files])


def is_unnamed(label: str) -> bool:
    return re.fullmatch(r"labels?|field \d+", label) is not None


def label_table(labels: pd.DataFrame, names: tuple[str, ...], problems: Mapping[str, str]) -> Table:
    unnamed = [name for name in labels.columns if is_unnamed(str(name))]
    if len(names) > len(unnamed):
        given, needed = counted(len(names), "name"), counted(len(unnamed), "unnamed label")
        raise InputError(f"{given} for the labels, but the images have {needed}. Give fewer names.")
    table = table_from_frame(labels.rename(columns=dict(zip(unnamed, names, strict=False))), "labels")
    # Folders 1, 2, 3, ... give sorted labels, which look like subject numbers to the rules for tables.
    mistaken = [
        name
        for name, kind in table.kinds.items()
        if kind == "identifier" and table.frame[name].dtype == np.float64 and (is_unnamed(name) or name in names)
    ]
    return replace(
        table,
        kinds=table.kinds | dict.fromkeys(mistaken, "number"),
        notes=tuple(note for note in table.notes if not any(f'"{name}"' in note for name in mistaken)),
        # The sheet's own message gives the row numbers that the user sees.
        problems={name: problems.get(name, problem) for name, problem in table.problems.items()},
    )


def assemble(
    name: str,
    pixels: np.ndarray,
    files: Sequence[str],
    labels: pd.DataFrame,
    options: ImageOptions,
    *,
    original_size: tuple[int, int] | None = None,
    notes: Sequence[str] = (),
    left_out: Mapping[str, str] | None = None,
    problems: Mapping[str, str] | None = None,
    credit: str = "",
    synthetic: bool = False,
) -> ImageSet:
    """Make an ImageSet, finding its duplicates and its fingerprint."""
    table = label_table(labels, options.label_names, problems or {})
    original_size = original_size or (pixels.shape[1], pixels.shape[2])
    fingerprint = hashlib.sha256(f"{pixels.shape} {original_size} {table.fingerprint}".encode())
    copies = defaultdict(list)
    for file, image in zip(files, pixels, strict=True):
        digest = hashlib.sha256(image.tobytes()).digest()
        fingerprint.update(digest)
        copies[digest].append(file)
    duplicates = tuple(tuple(group) for group in copies.values() if len(group) > 1)
    if duplicates:
        notes = [
            *notes,
            f"{sum(map(len, duplicates)):,} images are identical to another, in {counted(len(duplicates), 'group')}. "
            "Copies on both sides of a split make predictions look better than they are.",
        ]
    return ImageSet(
        name=name,
        pixels=pixels,
        files=tuple(files),
        labels=table,
        original_size=original_size,
        notes=(*notes, *table.notes),
        left_out=dict(left_out or {}),
        duplicates=duplicates,
        options=options,
        fingerprint=fingerprint.hexdigest(),
        credit=credit,
        synthetic=synthetic,
    )

"""The demo on real faces: a sample of FairFace's validation set."""

from pathlib import Path

import pandas as pd

from pmit_core.data.hub import NotFetched, hub_file
from pmit_core.data.images.image_set import ImageOptions, ImageSet, assemble
from pmit_core.data.images.sources import single_file
from pmit_core.data.images.stack import Picture, stack_pictures
from pmit_core.errors import InputError

DATA_SET = "HuggingFaceM4/FairFace"
REVISION = "54d573cdb8b5af490ba8da9da2799628f6e5c496"
FILE = "0.25/validation-00000-of-00001-951dbd63c8724ee1.parquet"
SIZE = (128, 128)
# The groups 0-2, 3-9, 10-19, ... 60-69 and 70+.
AGE_OF_GROUP = dict(enumerate((1.0, 6.0, 14.5, 24.5, 34.5, 44.5, 54.5, 64.5, 75.0)))
CREDIT = (
    "FairFace, by Kärkkäinen and Joo (2021), labelled by FairFace's annotators. "
    "Licence: CC BY 4.0 (https://creativecommons.org/licenses/by/4.0/). "
    "Changes: a random sample, resized, with each age group replaced by its midpoint."
)
_OFFER = "use the drawn faces, which need no download."


def fairface_sample(count: int = 1000, seed: int = 0) -> ImageSet:
    """A random sample with the label "age". The first call downloads 63 MB from huggingface.co."""
    options = ImageOptions(sample=count, seed=seed)
    path = _downloaded()
    try:
        pictures, ages, total = _sampled_rows(path, options)
    except InputError:  # deleting the path would not help: it is a link, which the client would only make again
        pictures, ages, total = _sampled_rows(_downloaded(afresh=True), options)
    stack = stack_pictures(pictures, SIZE)
    notes = [
        f"A random sample of {len(pictures):,} of FairFace's {total:,} validation images (seed {seed}).",
        "Age is the midpoint of the age group that annotators judged from the photograph, and 75 for 70 or more.",
    ]
    labels = pd.DataFrame({"age": [ages[file] for file in stack.files]})
    return assemble(
        "FairFace", stack.pixels, stack.files, labels, options, notes=notes, left_out=stack.left_out, credit=CREDIT
    )


def _downloaded(afresh: bool = False) -> Path:
    try:
        return hub_file(DATA_SET, FILE, repo_type="dataset", revision=REVISION, afresh=afresh)
    except NotFetched as error:
        raise InputError(f"FairFace could not be downloaded: {error}, or {_OFFER}") from error


def _sampled_rows(path: Path, options: ImageOptions) -> tuple[list[Picture], dict[str, float], int]:
    import pyarrow
    from pyarrow import parquet

    pictures, ages = [], {}
    try:
        table = parquet.read_table(path, columns=["image", "age"])
        chosen = options.chosen(len(table))
        for position, row in zip(chosen, table.take(chosen).to_pylist(), strict=True):
            name = f"row {position}"  # the stored paths may be missing
            pictures.append(Picture.from_file(name, single_file((name, row["image"]["bytes"] or b""))))
            ages[name] = AGE_OF_GROUP[row["age"]]
    except (OSError, pyarrow.ArrowException, KeyError, TypeError) as error:
        raise InputError(
            f"The FairFace file arrived damaged, or not laid out as expected. Try again later, or {_OFFER}"
        ) from error
    return pictures, ages, len(table)

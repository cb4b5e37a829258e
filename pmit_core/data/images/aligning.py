"""Bringing the subjects of a set to one place, size and tilt: faces by their parts, other images by their outlines.

Every frame is cut from its own photograph, decoded again, and not from the reduced and stretched copy in the stack.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
from PIL import Image

from pmit_core.data.images import registration
from pmit_core.data.images.blazeface import NoFaceFinder
from pmit_core.data.images.decode import Header
from pmit_core.data.images.depth import Samples
from pmit_core.data.images.faces import FRAME, FaceFinder
from pmit_core.data.images.image_set import NOTICEABLE_SHARE, AlignBy, Alignment
from pmit_core.data.images.placement import Placement, Size, middle
from pmit_core.data.images.stack import Picture, Stack, stack_pictures
from pmit_core.errors import InputError, Remedy
from pmit_core.phrases import counted, dimensions, listed

_SEARCHED_SIDE = 256
"""Decoding for this side keeps 512 pixels or more, which the closest search for a face needs."""
_LOOKED_AT = 20
_RIVAL = 0.8
"""A second face this large, against the first, may as well be the one that the label is about."""
_MOST_BEYOND_FACE = 1 / 3
AS_THEY_ARE = Remedy("Use them unaligned", reading={"align": False})
TO_MEAN = Remedy("They are not faces: align them to their mean", reading={"align": "mean"})


@dataclass
class _Framing:
    """Frames that are cut while a stack is made, and what is to be remembered of each."""

    frame: Size
    placed: dict[str, tuple[Placement, Size]] = field(default_factory=dict)
    refused: dict[str, str] = field(default_factory=dict)
    crowded: list[str] = field(default_factory=list)

    def cut(self, name: str, pixels: np.ndarray, placement: Placement) -> Samples:
        self.placed[name] = placement, _size(pixels)
        return Samples(placement.view(Image.fromarray(pixels), self.frame))

    def refusal(self, name: str, reason: str) -> InputError:
        self.refused[name] = reason
        return InputError(reason)

    def covered(self, name: str) -> np.ndarray:
        placement, size = self.placed[name]
        return placement.covered(self.frame, size)


def align(before: Stack, by: bool | AlignBy) -> tuple[Stack, Alignment]:
    """With `by` True, faces are aligned as faces."""
    pictures = before.pictures
    finder = None if by == "mean" else _face_finder(offer_mean=by is True)
    if finder and (by == "faces" or _are_faces(pictures, finder)):
        by, size, framing = "faces", FRAME, _Framing(FRAME)
        cutters = [partial(_cut_face, picture, finder, framing) for picture in pictures]
    else:
        by, size, framing = "mean", before.original_size, _Framing(_size(before.pixels[0]))
        matches = _matches(pictures, framing.frame)
        cutters = [
            partial(_cut_match, picture, match, framing) for picture, match in zip(pictures, matches, strict=True)
        ]
    framed = [
        Picture(picture.name, partial(_header, picture, size), cut)
        for picture, cut in zip(pictures, cutters, strict=True)
    ]
    try:
        after = stack_pictures(framed, size)
    except InputError as error:
        if len(framing.refused) < len(pictures):
            raise
        name, reason = next(iter(framing.refused.items()))
        message = (
            f"No image could be aligned. For example, {name}: {reason} Crop the images by hand, or use them unaligned."
        )
        raise InputError(message).mended_by(AS_THEY_ARE) from error
    beyond = _fill_beyond_edges(after, framing)
    mean_before = before.pixels.mean(axis=0, dtype=np.float64).round().astype(np.uint8)
    notes = [*_notes(by, len(after.files), beyond, framing.crowded), *after.size_notes]
    after = replace(after, size_notes=notes, depth_notes=before.depth_notes, left_out=before.left_out | after.left_out)
    return after, Alignment(by, mean_before, beyond, framing.refused)


def _header(picture: Picture, size: Size) -> Header:
    return picture.header()._replace(size=size)


def _face_finder(offer_mean: bool) -> FaceFinder:
    try:
        return FaceFinder()
    except NoFaceFinder as error:
        if not offer_mean:
            raise error.mended_by(AS_THEY_ARE) from error.__cause__
        message = f"{error} Images that are not faces do without it: align them to their mean."
        raise InputError(message).mended_by(TO_MEAN, AS_THEY_ARE) from error


def _are_faces(pictures: Sequence[Picture], finder: FaceFinder) -> bool:
    some = pictures[:: 1 + (len(pictures) - 1) // _LOOKED_AT]
    found = (finder.faces(Image.fromarray(picture.pixels(_SEARCHED_SIDE))) for picture in some)
    return sum(any(face.is_sure for face in faces) for faces in found) >= len(some) / 2


def _cut_face(picture: Picture, finder: FaceFinder, framing: _Framing, _needed_side: int) -> Samples:
    pixels = picture.pixels(_SEARCHED_SIDE)
    faces = finder.faces(Image.fromarray(pixels))
    if not faces:
        raise framing.refusal(picture.name, "No face was found.")
    face, *others = faces
    if others and others[0].size > _RIVAL * face.size:
        raise framing.refusal(picture.name, "It shows several faces of about one size. Crop it to the labelled one.")
    if 1 - face.frame.covered(FRAME, _size(pixels)).mean() > _MOST_BEYOND_FACE:
        raise framing.refusal(picture.name, "Over a third of the face's frame lies beyond the photograph's edge.")
    if others:
        framing.crowded.append(picture.name)
    placement = face.frame
    if face.size < 2 and _size(pixels) != picture.header().size:  # a small face in a JPEG that was decoded reduced
        finer = picture.pixels(math.ceil(min(_size(pixels)) / face.size))
        pixels, placement = finer, Placement(len(finer) / len(pixels), 0) @ placement
    return framing.cut(picture.name, pixels, placement)


def _matches(pictures: Sequence[Picture], frame: Size) -> list[Placement | None]:
    """The common frame within each picture's `_whole`, or None for one that has little in common with the rest."""
    shrink = max(frame) / registration.SIDE
    small = max(4, round(frame[0] / shrink)), max(4, round(frame[1] / shrink))
    enlarge, sketches = Placement.centred(small, middle(frame), shrink), []
    for picture in pictures:
        pixels = picture.pixels(registration.SIDE)
        view = _whole(frame, _size(pixels)) @ enlarge
        grey = view.view(Image.fromarray(pixels).convert("F"), small)
        sketches.append(registration.sketch(grey, view.covered(small, _size(pixels))))
    matches = registration.register(sketches)
    return [match and enlarge @ match @ enlarge.inverse() for match in matches]


def _cut_match(picture: Picture, match: Placement | None, framing: _Framing, needed_side: int) -> Samples:
    if match is None:
        raise framing.refusal(picture.name, "It has too little in common with the mean image.")
    pixels = picture.pixels(needed_side)
    return framing.cut(picture.name, pixels, _whole(framing.frame, _size(pixels)) @ match)


def _whole(frame: Size, photograph: Size) -> Placement:
    """A frame of the photograph's area, on its middle: no shape is stretched."""
    return Placement.centred(frame, middle(photograph), math.sqrt(math.prod(photograph) / math.prod(frame)))


def _fill_beyond_edges(stack: Stack, framing: _Framing) -> np.ndarray:
    """With the set's mean, in place. Returns the share of each frame that was filled.

    The mean is the same for every image. Mirroring or smearing the edge would copy one region into another.
    """
    total, count = np.zeros(stack.pixels.shape[1:]), np.zeros((*framing.frame, 1))
    for name, image in zip(stack.files, stack.pixels, strict=True):
        covered = framing.covered(name)[..., None]
        total, count = total + image * covered, count + covered
    everywhere = total.sum(axis=(0, 1)) / max(count.sum(), 1)
    mean, shares = np.where(count > 0, total / np.maximum(count, 1), everywhere).round(), []
    for name, image in zip(stack.files, stack.pixels, strict=True):
        beyond = ~framing.covered(name)
        image[beyond] = mean[beyond]
        shares.append(beyond.mean())
    return np.array(shares)


def _notes(by: AlignBy, count: int, beyond: np.ndarray, crowded: list[str]) -> list[str]:
    notes = [
        f"Aligned {counted(count, 'face')} by the eyes, nose and mouth, and cropped them to {dimensions(FRAME)}."
        if by == "faces"
        else f"Aligned {counted(count, 'image')} to their mean. The subjects' own sizes and tilts no longer show."
    ]
    if crowded:
        notes.append(f"Took the largest of several faces in {counted(len(crowded), 'photograph')}: {listed(crowded)}.")
    if filled := beyond[beyond > NOTICEABLE_SHARE].tolist():
        notes.append(
            f"In {counted(len(filled), 'image')}, the frame reaches beyond the photograph's edge, by "
            f"{np.mean(filled):.0%} on average. That part shows the mean image."
        )
    return notes


def _size(pixels: np.ndarray) -> Size:
    return pixels.shape[0], pixels.shape[1]

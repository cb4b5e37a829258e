"""Whether a region shows the same thing in every image, and what aligning them has cost."""

from collections.abc import Iterator

import numpy as np

from pmit_core.analysis.question import Question
from pmit_core.data.images import ImageSet
from pmit_core.data.images.alignment import looks_unaligned
from pmit_core.data.images.comparing import compare_label
from pmit_core.data.images.image_set import NOTICEABLE_SHARE, Alignment
from pmit_core.errors import Remedy
from pmit_core.notices import Notice
from pmit_core.phrases import quoted

ALIGN = Remedy("Align the images", reading={"align": True})


def check_framing(images: ImageSet, question: Question) -> Iterator[Notice]:
    yield from about_positions(images)
    if images.alignment:
        yield from _about_losses(images.alignment, {question.response, *(question.given or ())})
        yield from _about_edges(images, images.alignment, question.response)


def about_positions(images: ImageSet) -> Iterator[Notice]:
    """What can be said before there is a question."""
    remedies = () if images.alignment else (ALIGN,)
    if looks_unaligned(images.pixels):
        yield Notice("unaligned", "after_aligning" if images.alignment else "", remedies=remedies)
        remedies = ()  # one button serves both
    if images.stretched:
        yield Notice("stretched", remedies=remedies, count=images.stretched, total=len(images.files))


def _about_losses(alignment: Alignment, used: set[str]) -> Iterator[Notice]:
    differences = [
        f"{quoted(one.label)} ({one.some}, against {one.rest})"
        for one in alignment.comparisons
        if one.differs and one.label in used
    ]
    if differences:
        yield Notice("left_out_differ", count=len(alignment.left_out), differences=" and ".join(differences))


def _about_edges(images: ImageSet, alignment: Alignment, response: str) -> Iterator[Notice]:
    """What is filled in is the same for every image, but how much of it there is can still tell of the label."""
    is_much = alignment.beyond > max(NOTICEABLE_SHARE, np.median(alignment.beyond))
    for one in compare_label(images.labels, response, is_much):
        if one.differs:
            yield Notice("edge_by_response", count=is_much.sum(), response=response, some=one.some, rest=one.rest)

"""The plan for images: a hypothesis for each region."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import islice

import numpy as np

from pmit_core.analysis.planning.checks.framing import check_framing
from pmit_core.analysis.planning.checks.leaks import Leaks
from pmit_core.analysis.planning.checks.reading import check_reading
from pmit_core.analysis.planning.encoding.encoded import encode
from pmit_core.analysis.planning.features import thumbnails
from pmit_core.analysis.planning.features.tiles import Tiling
from pmit_core.analysis.planning.plan import ResponsePlan
from pmit_core.analysis.planning.roles import check_distinct, check_roles
from pmit_core.analysis.question import Question, RoleNames, Wording
from pmit_core.analysis.settings import Settings
from pmit_core.analysis.stages import Stage
from pmit_core.data.images import ImageSet
from pmit_core.data.images.window_names import region_labels
from pmit_core.errors import InputError
from pmit_core.inference.dependence import Clusters
from pmit_core.inference.design import Design, Sample
from pmit_core.inference.fits.method import Method
from pmit_core.learners.tile_features import FEATURES
from pmit_core.phrases import joined
from pmit_core.runtime.scheduler import Scheduler

_REGIONS_AT_ONCE = 6
"""Regions share the workers, and a map fills in batch by batch."""


class ImagePlan(ResponsePlan):
    def __init__(self, images: ImageSet, question: Question, settings: Settings) -> None:
        if question.tested or question.groups or question.each or question.separately or not question.regions:
            raise InputError(
                "Images are tested by region. Give at least one, such as eyes=29:57,29:100, and no W columns."
            )
        if question.target != "mean" or question.event is not None or question.weights is not None:
            raise InputError(
                "Images are tested for the mean of a label, or for its classes. Quantiles, spread, distributions, "
                "censored times and weights are for tables: leave those out."
            )
        if question.more_responses or question.by is not None:
            raise InputError(
                "Images are tested for one response, over all of them. Several responses and groups are for tables."
            )
        if question.time is not None:
            raise InputError(
                "A time column is for tables. For images that were taken in runs, such as frames of one video, name "
                "each run in a label and choose that as the cluster column."
            )
        learner = settings.chosen_learner(for_images=True)
        check_distinct([region.name for region in question.regions], "regions")
        check_roles(images.labels, question, ())
        self.images, self.masks = images, [region.mask(images) for region in question.regions]
        about_reading = list(check_reading(images.labels, question, question.given or ()))
        encoded = encode(images.labels, question, question.given or (), (), settings.missing, "image")
        if labels := encoded.sample.x.shape[1]:
            Leaks(encoded, question.response).refuse_if_determined(np.arange(labels))
        copies = images.duplicate_groups()
        if copies is not None and question.clusters is None:
            encoded = replace(
                encoded,
                sample=replace(encoded.sample, dependence=Clusters(len(encoded.rows), copies[encoded.rows])),
                notes=(*encoded.notes, "Identical images were kept on the same side of every split."),
            )
        super().__init__(question, settings, encoded, learner.for_region(self.masks[0], labels))
        given = joined(["the rest of the image", *encoded.labels(encoded.variables)])
        self.wordings = [
            Wording(name, f"the region “{name}”", given) for name in region_labels(images, question.regions)
        ]
        self.roles = RoleNames(
            tuple(one.tested for one in self.wordings), ("the rest of the image", *encoded.variables)
        )
        self.notices = [*about_reading, *self.notices, *check_framing(images, question)]
        self.batch_size = 1 if self._reads == "pixels" else _REGIONS_AT_ONCE  # Raw pixels are too large for more.
        self._tiled: Sample | None = None

    def method_for(self, numbers: Sequence[int]) -> Method:
        learner = self.method.learner.for_region(self.masks[numbers[0]], self.encoded.sample.x.shape[1])
        return replace(self.method, learner=learner)

    def designs(self, numbers: Sequence[int], samples: Sequence[Sample], run: Scheduler) -> list[list[Design]]:
        """Labels are never imputed, so `samples` is only the plan's own."""
        makers = {"features": self._from_tiles, "thumbnails": self._from_thumbnails, "pixels": self._from_pixels}
        made = zip(numbers, makers[self._reads]([self.masks[number] for number in numbers], run), strict=True)
        return [[replace(design, name=self.question.regions[number].name, of_features=True)] for number, design in made]

    def _from_tiles(self, masks: list[np.ndarray], run: Scheduler) -> Iterator[Design]:
        """Regions on the grid share one sample. Another's pieces follow the tiles in a sample of its own."""
        if self._tiled is None:
            self._tiled = self._sample(run.run(Stage.FEATURES, self._tiling.tasks()))
        tiled, labels = self._tiled, np.arange(self.encoded.sample.x.shape[1])
        divisions = [self._tiling.divide(mask) for mask in masks]
        tasks = [task for one in divisions for task in (*one.outside_pieces, *one.inside_pieces)]
        pieces = (piece[self.encoded.rows] for piece in run.run(Stage.EDGES, tasks))
        for one in divisions:
            counts = len(one.outside_pieces), len(one.inside_pieces)
            outside, inside = np.split(len(self._tiling.places) + np.arange(sum(counts)), counts[:1])
            z, w = (
                (len(labels) + FEATURES * np.concatenate(blocks)[:, None] + np.arange(FEATURES)).ravel()
                for blocks in ((one.outside, outside), (one.inside, inside))
            )
            own = list(islice(pieces, sum(counts)))
            sample = replace(tiled, x=np.hstack([tiled.x, *own])) if own else tiled
            yield Design(sample, np.concatenate([labels, z]), w)

    def _from_thumbnails(self, masks: list[np.ndarray], run: Scheduler) -> Iterator[Design]:
        tasks = [task for mask in masks for task in thumbnails.thumbnail_tasks(self._chunks, mask)]
        parts = iter(run.run(Stage.FEATURES, tasks))
        for _ in masks:
            yield self._rest_and_region(
                [np.vstack(part) for part in zip(*islice(parts, len(self._chunks)), strict=True)]
            )

    def _from_pixels(self, masks: list[np.ndarray], run: Scheduler) -> Iterator[Design]:
        pixels = self.images.pixels
        for mask in masks:
            yield self._rest_and_region([pixels[:, side].reshape(len(pixels), -1) for side in (~mask, mask)])

    def _rest_and_region(self, blocks: list[np.ndarray]) -> Design:
        sample = self._sample(blocks)
        rest, region = np.split(np.arange(sample.x.shape[1]), [-blocks[-1].shape[1]])
        return Design(sample, rest, region)

    def _sample(self, blocks: list[np.ndarray]) -> Sample:
        """The other labels come first."""
        labels = self.encoded.sample
        centred = [(labels.x - labels.x.mean(axis=0)).astype(np.float32)] if labels.x.size else []
        return replace(labels, x=np.hstack([*centred, *(block[self.encoded.rows] for block in blocks)]))

    @property
    def _reads(self) -> str:
        return self.method.learner.traits.reads

    @cached_property
    def _tiling(self) -> Tiling:
        return Tiling(self.images)

    @cached_property
    def _chunks(self) -> list[thumbnails.Pixels]:
        return thumbnails.chunks(self.images.pixels)

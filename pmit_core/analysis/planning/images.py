"""The plan for images: a hypothesis for each region, each with features of its own."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from pmit_core.analysis.fits import Hypothesis
from pmit_core.analysis.planning import features
from pmit_core.analysis.planning.encoding import encode
from pmit_core.analysis.planning.leaks import Leaks
from pmit_core.analysis.planning.plan import Plan
from pmit_core.analysis.question import Question, RoleNames, Wording, check_distinct, check_roles
from pmit_core.analysis.settings import Settings
from pmit_core.analysis.workload import Stage, Workload
from pmit_core.data.images import ImageSet
from pmit_core.data.phrases import listed
from pmit_core.errors import InputError
from pmit_core.inference.sample import Method, Roles, Sample
from pmit_core.runtime.progress import Step
from pmit_core.runtime.runner import Runner

_USUAL_FEATURES = 4096, 1500
"""Of the rest of an image, and of a region."""


class ImagePlan(Plan):
    def __init__(self, images: ImageSet, question: Question, settings: Settings) -> None:
        if question.tested or question.groups or question.each or not question.regions:
            raise InputError(
                "Images are tested by region. Give at least one, such as eyes=29:57,29:100, and no W columns."
            )
        learner = settings.chosen_learner(for_images=True)
        check_distinct([region.name for region in question.regions], "regions")
        check_roles(images.labels, question, ())
        self.images, self.masks = images, [region.mask(images) for region in question.regions]
        encoded = encode(images.labels, question.response, question.given or (), question.clusters, settings.missing)
        if labels := encoded.sample.x.shape[1]:
            Leaks(encoded, question.response).refuse_if_determined(Roles(np.arange(labels), np.arange(0)))
        copies = images.duplicate_groups()
        if copies is not None and question.clusters is None:
            encoded = replace(
                encoded,
                sample=replace(encoded.sample, clusters=copies[encoded.rows]),
                notes=(*encoded.notes, "Identical images were kept on the same side of every split."),
            )
        super().__init__(question, settings, encoded, learner.for_region(self.masks[0], labels))
        given = listed(["the rest of the image", *encoded.variables])
        self.wordings = [Wording(region.name, f"the region “{region.name}”", given) for region in question.regions]
        self.roles = RoleNames(
            tuple(one.tested for one in self.wordings), ("the rest of the image", *encoded.variables)
        )
        # One at a time, so that a scan holds one region's features.
        self.batches = [range(number, number + 1) for number in range(len(self.masks))]

    def prepare(self, numbers: range, runner: Runner) -> tuple[Method, list[Hypothesis]]:
        [number], labels = numbers, self.encoded.sample
        mask, learner = self.masks[number], self.method.learner
        if self._reads == "pixels":
            pixels = self.images.pixels[self.encoded.rows]
            blocks = [pixels[:, part].reshape(len(pixels), -1) for part in (~mask, mask)]
        else:
            parts = runner.run(Stage.FEATURES, features.feature_tasks(self._chunks, mask, self._reads == "features"))
            rest, region = (np.vstack(part)[self.encoded.rows] for part in zip(*parts, strict=True))
            blocks = [(labels.x - np.nanmean(labels.x, axis=0)).astype(np.float32), rest, region]
        sample = Sample(labels.y, np.hstack(blocks), labels.clusters)
        roles = Roles(*np.split(np.arange(sample.x.shape[1]), [-blocks[-1].shape[1]]))
        method = replace(self.method, learner=learner.for_region(mask, labels.x.shape[1]))
        return method, [Hypothesis(self.wordings[number].name, sample, roles)]

    @property
    def workload(self) -> Workload:
        columns = (self.images.pixels[0].size, 0) if self._reads == "pixels" else _USUAL_FEATURES
        return Workload(self.settings, self.method.learner, len(self.encoded.rows), *columns)

    def _preparation(self) -> list[Step]:
        if self._reads == "pixels":
            return []
        seconds = features.guessed_seconds(self._chunks[0], self._reads == "features")
        return [Step(Stage.FEATURES, len(self._chunks), seconds)]

    @property
    def _reads(self) -> str:
        return self.method.learner.traits.reads

    @cached_property
    def _chunks(self) -> list[features.Pixels]:
        return features.chunks(self.images.pixels)

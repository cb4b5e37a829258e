"""A data set and a question, checked and turned into hypotheses that are ready to fit."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from pmit_core.arrays import Indices, standardise
from pmit_core.data import features
from pmit_core.data.encoding import Encoded, encode
from pmit_core.data.images import ImageSet
from pmit_core.data.leaks import Leaks
from pmit_core.data.phrases import listed
from pmit_core.data.question import Question, assign, check_distinct, check_roles
from pmit_core.data.tables import Table
from pmit_core.errors import InputError
from pmit_core.fits import Hypothesis
from pmit_core.fitting import check_sizes
from pmit_core.inference.diagnostics import Notice
from pmit_core.inference.sample import Method, Roles, Sample
from pmit_core.learners.base import Learner
from pmit_core.learners.choice import table_learner
from pmit_core.learners.image_heads import NetworkHead, RidgeHead, WholeNetwork
from pmit_core.runtime.costs import Costs, typical_xi
from pmit_core.runtime.runner import Runner
from pmit_core.settings import IMAGE_LEARNERS, Settings

MOST_HYPOTHESES = 2000
_PILOT_ROWS = 2000

Batch = tuple[Method, list[Hypothesis]]


@dataclass(frozen=True)
class Wording:
    """A hypothesis's parts, as a sentence would name them. `given` is empty for the overall test."""

    name: str
    tested: str
    given: str


class Plan(ABC):
    """Building a plan raises every error that can be seen before any fit."""

    encoded: Encoded
    method: Method
    wordings: list[Wording]
    notes: list[str]
    notices: list[Notice]

    def __init__(self, question: Question, settings: Settings) -> None:
        self.question, self.settings = question, settings

    @property
    def row_numbers(self) -> Indices:
        return self.encoded.rows + 1

    @abstractmethod
    def batches(self, runner: Runner) -> Iterator[Batch]:
        """The hypotheses, in groups that are fitted together."""

    @abstractmethod
    def hypothesis(self, number: int, runner: Runner) -> tuple[Method, Hypothesis]: ...

    def seconds(self, settings: Settings | None = None) -> float:
        """A rough time for the run on one core, with an empty cache."""
        return self._feature_seconds() + sum(
            replace(costs, slowdown=self._slowdown).run(settings or self.settings) for costs in self._costs()
        )

    def nominal_seconds(self) -> float:
        """The same without a look at the data, in the units in which tasks state their cost."""
        return self._feature_seconds() + sum(costs.run(self.settings) for costs in self._costs())

    def shuffle_seconds(self) -> float:
        """The same for one test with W shuffled."""
        return replace(self._costs()[0], slowdown=self._slowdown).shuffle(
            typical_xi(self.settings), self.settings.splits
        )

    @abstractmethod
    def _costs(self) -> list[Costs]: ...

    def _feature_seconds(self) -> float:
        return 0.0

    @cached_property
    def _slowdown(self) -> float:
        sample = self.encoded.sample
        rows = slice(None, None, 1 + len(sample.y) // _PILOT_ROWS)
        return self.method.learner.slowdown(
            *(standardise(part[rows], len(sample.y[rows])) for part in (sample.x, sample.y))
        )

    def _adopt(self, encoded: Encoded, learner: Learner) -> None:
        self.encoded, self.method = encoded, Method(learner, self.settings.protocol, self.settings.seed)
        self.notes, self.notices = list(encoded.notes), list(encoded.notices)
        check_sizes(encoded.sample.unit_count, encoded.sample.clusters is not None, self.settings)


class TablePlan(Plan):
    def __init__(self, table: Table, question: Question, settings: Settings, learner: Any = None) -> None:
        super().__init__(question, settings)
        if question.regions:
            raise InputError("Regions belong to images, and this file is a table. Choose columns to test instead.")
        assignment = assign(table, question)
        if len(assignment.groups) > MOST_HYPOTHESES:
            raise InputError(
                f"That is {len(assignment.groups):,} hypotheses, and the limit is {MOST_HYPOTHESES:,}. Test the "
                "columns together or in groups."
            )
        tested = list(dict.fromkeys(name for group in assignment.groups for name in group.columns))
        encoded = encode(table, question.response, [*assignment.given, *tested], question.clusters, settings.missing)
        sample, variables = encoded.sample, encoded.variables
        self._adopt(encoded, table_learner(settings, len(sample.y), sample.x.shape[1], learner))

        leaks = Leaks(encoded, question.response)
        self.hypotheses, self.wordings = [], []
        for group in assignment.groups:
            members = {name: variables[name] for name in group.columns if name in variables}
            if not members:
                raise InputError(
                    f'"{listed(group.columns)}" is constant on the rows used. Choose a column that varies.'
                )
            in_group = np.zeros(sample.x.shape[1], dtype=bool)
            in_group[[column for variable in members.values() for column in variable.columns]] = True
            roles = Roles(np.flatnonzero(~in_group), np.flatnonzero(in_group))
            leaks.refuse_if_determined(roles)
            in_order = tuple(sorted(members.values(), key=lambda variable: variable.columns))
            self.hypotheses.append(Hypothesis(group.name, sample, roles, in_order))
            given = listed([name for name in variables if name not in members])
            tested_text = f"the group ({group.name})" if len(group.columns) > 1 and not question.groups else group.name
            self.wordings.append(Wording(group.name, tested_text, given))
        self.notices += leaks.notices()
        if assignment.left_out:
            self.notes.append(f"Left out as identifiers, text, dates or constants: {listed(assignment.left_out, 8)}.")
        repeated = [name for name in table.repeated_identifiers() if name not in variables]
        if repeated and question.clusters is None:
            message = (
                f'"{repeated[0]}" looks like a subject measured more than once, but the rows were treated as '
                "independent, which can make the p-value far too small. If so, choose it as the cluster column."
            )
            self.notices.append(Notice("repeated_measures", message))

    def batches(self, runner: Runner) -> Iterator[Batch]:
        yield self.method, self.hypotheses

    def hypothesis(self, number: int, runner: Runner) -> tuple[Method, Hypothesis]:
        return self.method, self.hypotheses[number]

    def _costs(self) -> list[Costs]:
        widths = [(len(one.roles.controls), len(one.roles.tested)) for one in self.hypotheses]
        return [
            Costs(self.method, len(self.encoded.rows), *pair, shares_full_model=at > 0)
            for at, pair in enumerate(widths)
        ]


class ImagePlan(Plan):
    def __init__(self, images: ImageSet, question: Question, settings: Settings) -> None:
        super().__init__(question, settings)
        if question.tested or question.groups or question.each or not question.regions:
            raise InputError(
                "Images are tested by region. Give at least one, such as eyes=29:57,29:100, and no W columns."
            )
        if settings.learner not in IMAGE_LEARNERS:
            raise InputError(
                f"The {settings.learner} learner is for tables. Choose one of {', '.join(IMAGE_LEARNERS)}."
            )
        check_distinct([region.name for region in question.regions], "regions")
        check_roles(images.labels, question, ())
        self.images, self.masks = images, [region.mask(images) for region in question.regions]
        encoded = encode(images.labels, question.response, question.given or (), question.clusters, settings.missing)
        labels = encoded.sample.x.shape[1]
        if labels and settings.learner == "resnet-full":
            raise InputError(
                "The whole network takes images only. Remove the other controls, or choose another learner."
            )
        if labels:
            Leaks(encoded, question.response).refuse_if_determined(Roles(np.arange(labels), np.arange(0)))
        copies = images.duplicate_groups()
        if copies is not None and question.clusters is None:
            encoded = replace(
                encoded,
                sample=replace(encoded.sample, clusters=copies[encoded.rows]),
                notes=(*encoded.notes, "Identical images were kept on the same side of every split."),
            )
        self._adopt(encoded, self._learner(self.masks[0], labels))
        given = listed(["the rest of the image", *encoded.variables])
        self.wordings = [Wording(region.name, f"the region “{region.name}”", given) for region in question.regions]

    def batches(self, runner: Runner) -> Iterator[Batch]:
        for number in range(len(self.masks)):  # one at a time, so that a scan holds one region's features
            method, hypothesis = self.hypothesis(number, runner)
            yield method, [hypothesis]

    def hypothesis(self, number: int, runner: Runner) -> tuple[Method, Hypothesis]:
        mask, name, labels = self.masks[number], self.wordings[number].name, self.encoded.sample
        if self.settings.learner == "resnet-full":
            pixels = self.images.pixels[self.encoded.rows]
            blocks = [pixels[:, part].reshape(len(pixels), -1) for part in (~mask, mask)]
        else:
            tasks = features.feature_tasks(self._chunks, mask, self.settings.learner != "pixels")
            parts = runner.run("Describing the images", tasks)
            rest, region = (np.vstack(part)[self.encoded.rows] for part in zip(*parts, strict=True))
            blocks = [(labels.x - np.nanmean(labels.x, axis=0)).astype(np.float32), rest, region]
        sample = Sample(labels.y, np.hstack(blocks), labels.clusters)
        roles = Roles(*np.split(np.arange(sample.x.shape[1]), [-blocks[-1].shape[1]]))
        return replace(self.method, learner=self._learner(mask, labels.x.shape[1])), Hypothesis(name, sample, roles)

    def _feature_seconds(self) -> float:
        pretrained = self.settings.learner != "pixels"
        return len(self.images.files) * sum(features.pass_seconds(mask, pretrained) for mask in self.masks)

    def _costs(self) -> list[Costs]:
        return [Costs(self.method, len(self.encoded.rows), 4096, 1500)] * len(self.masks)

    @cached_property
    def _chunks(self) -> list[features.Pixels]:
        return features.chunks(self.images.pixels)

    def _learner(self, mask: np.ndarray, labels: int) -> Learner:
        if self.settings.learner == "resnet-full":
            return WholeNetwork((mask.shape[0], mask.shape[1]), np.packbits(mask).tobytes())
        return NetworkHead() if self.settings.learner == "resnet-mlp" else RidgeHead(labels)


def make_plan(data: Table | ImageSet, question: Question, settings: Settings) -> Plan:
    return ImagePlan(data, question, settings) if isinstance(data, ImageSet) else TablePlan(data, question, settings)

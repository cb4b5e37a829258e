"""A piece of work in the app, as one value: the data, how it is read and prepared, the question and the settings.

These types are also the stored format. A new field needs a default, and any other change a new `shelf.VERSION`.
"""

from dataclasses import dataclass, field
from typing import Literal

from pmit_core.analysis.settings import Settings
from pmit_core.data.images import ImageOptions, Region
from pmit_core.data.tables import ReadOptions
from pmit_core.data.tables.steps import Step
from pmit_core.storage.run_list import Run


@dataclass(frozen=True)
class Columns:
    """How the columns of W or Z are chosen. What was entered for the other ways stays, for a change of mind."""

    how: Literal["pick", "pattern", "others", "none"]
    picked: tuple[str, ...] = ()
    pattern: str = ""


@dataclass(frozen=True)
class GroupDraft:
    name: str
    picked: tuple[str, ...] = ()
    pattern: str = ""


@dataclass(frozen=True)
class QuestionDraft:
    """A question as far as the user has set it. Unlike a `Question`, it may be unfinished or contradict itself."""

    response: str | None = None
    more_responses: tuple[str, ...] = ()
    target: Literal["mean", "quantile", "spread", "distribution"] = "mean"
    quantile: float = 0.5
    event: str | None = None
    event_value: str | None = None
    horizon: float | None = None
    start: str | None = None
    exposure: str | None = None
    weights: str | None = None
    time: str | None = None
    by: str | None = None
    clusters: str | None = None
    within: bool = False
    second_clusters: str | None = None
    second_within: bool = False
    randomised: bool = False
    mode: Literal["together", "separately", "each", "groups", "bands"] = "together"
    tested: Columns = Columns("pick")
    given: Columns = Columns("others")
    without: tuple[str, ...] = ()
    groups: tuple[GroupDraft, ...] = (GroupDraft("Group 1"), GroupDraft("Group 2"))

    channels: str = ""
    """A range of columns, as FIRST:LAST. So is each of the bands."""
    bands: tuple[str, ...] = ()
    scans_channels: bool = True

    regions: tuple[Region, ...] = ()
    regions_need_check: bool = False
    """The images' frame has changed since the user placed them."""
    scans_images: bool = False
    mirror: bool = False
    labels: tuple[str, ...] = ()
    """The images' other labels that are controls."""


@dataclass(frozen=True)
class Work:
    upload: str = ""
    """The name under which the uploaded files are kept."""
    example: str = ""
    table_options: ReadOptions = field(default_factory=ReadOptions)
    image_options: ImageOptions | None = None
    """None where the upload is a table."""
    steps: tuple[Step, ...] = ()
    question: QuestionDraft = QuestionDraft()
    settings: Settings = field(default_factory=Settings)

    def reads_like(self, other: "Work") -> bool:
        parts = "upload", "example", "table_options", "image_options"
        return all(getattr(self, part) == getattr(other, part) for part in parts)


@dataclass(frozen=True)
class KeptWork:
    """The content of `state.json`. It begins with the fields of `shelf.Summary`."""

    name: str
    token: str
    result: str
    question: str
    work: Work
    earlier: tuple[Work, ...] = ()
    """What Undo goes back to, the latest last."""
    runs: tuple[Run, ...] = ()
    fingerprints: tuple[str, ...] = ()
    """Of the data, in each version and each way that it has been read."""

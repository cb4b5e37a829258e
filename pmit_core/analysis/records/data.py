"""What an analysis remembers of its data, and of what was done with the rows on their way to the tests."""

from dataclasses import dataclass, field

import numpy as np

from pmit_core.analysis.question import RoleNames
from pmit_core.analysis.records.characteristics import Characteristics
from pmit_core.data.images.image_set import ImageOptions, ImageSet
from pmit_core.data.tables import Table
from pmit_core.data.tables.captions import Caption
from pmit_core.data.tables.options import ReadOptions
from pmit_core.data.tables.steps import Step
from pmit_core.notices import Notice
from pmit_core.responses.base import About


@dataclass(frozen=True)
class RowLoss:
    reason: str
    """As in "with no response"."""
    dropped: int
    """Zero only for the stage that stacks repeated measures, which leaves more rows than it found."""
    left: int


@dataclass(frozen=True)
class Imputation:
    values: int
    rows: int
    columns: tuple[str, ...]
    copies: int
    is_flexible: bool
    """False for a table so wide that only straight lines were fitted."""


@dataclass(frozen=True)
class TimeHandling:
    controls: tuple[str, ...]
    """What stands for time among them, such as "trend" and "weekday"."""
    blocks: int
    """Of consecutive moments. Zero where the independent units are the rows or the user's clusters."""
    is_series: bool
    """False for a panel whose clusters are the units, and for a few periods."""


@dataclass(frozen=True)
class Spectrum:
    """What an analysis of bands remembers of its channels."""

    mean: np.ndarray
    most_components: int | None
    """How many principal components described them, where the rows could not pay for all."""


@dataclass(frozen=True)
class DataSummary:
    """What an analysis remembers of its data: enough to describe it, to know it again, and to read it the same way."""

    name: str
    fingerprint: str
    rows: int
    columns: int
    """Both as they were read, before any step."""
    rows_used: int
    row_numbers: np.ndarray | None
    """Those rows, counted from 1. One that was stacked is listed for each of its occasions. They are not saved."""
    notes: tuple[str, ...]
    notices: tuple[Notice, ...]
    read_options: ReadOptions | None = None
    image_options: ImageOptions | None = None
    mean_image: np.ndarray | None = None
    image_size: tuple[int, int] | None = None
    label_sheet: str | None = None
    """The file that labels the images, where it came separately."""
    about: About | None = None
    """None in analyses that older versions saved, which are all about a mean."""
    effective_rows: float | None = None
    """Where rows are weighted."""
    losses: tuple[RowLoss, ...] = ()
    """The rows that were dropped, stage by stage."""
    imputation: Imputation | None = None
    time: TimeHandling | None = None
    steps: tuple[Step, ...] = ()
    step_notes: tuple[str, ...] = ()
    """What each step did. They are among the notes."""
    roles: RoleNames | None = None
    characteristics: Characteristics | None = None
    """Both are None in analyses that older versions saved."""
    not_aligned: dict[str, str] = field(default_factory=dict)
    """The images that could not be aligned, with the reasons. It is not saved."""
    spectrum: Spectrum | None = None
    """Where bands were tested."""
    clusters: tuple[str, ...] = ()
    """The columns that made the clusters. Analyses that older versions saved have them only in the question."""
    fixed_effects: tuple[str, ...] = ()
    """The controls whose levels were taken out by their means."""
    captions: dict[str, Caption] = field(default_factory=dict)
    """For the columns that were used and have a label or a unit."""

    @property
    def stacked_rows(self) -> int | None:
        return next((loss.left for loss in self.losses if not loss.dropped), None)

    def is_prepared_like(self, data: Table | ImageSet) -> bool:
        return not isinstance(data, Table) or data.steps == self.steps

    def describes(self, data: Table | ImageSet) -> bool:
        """Whether these are the same data, as read. The fingerprint alone misses the types and the rules for dates."""
        options = self.read_options or ReadOptions()
        is_read_alike = not isinstance(data, Table) or all(
            getattr(data.options, name) == getattr(options, name)
            for name in ("column_types", "date_order", "latest_year")
        )
        return data.fingerprint == self.fingerprint and is_read_alike

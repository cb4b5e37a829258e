"""What an analysis keeps of its participants' characteristics: summaries, and never one row's value."""

from dataclasses import dataclass, field

FEWEST_SUMMARISED = 5
"""A summary of fewer values would give them away."""


@dataclass(frozen=True)
class Summary:
    """One variable in one group of rows."""

    observed: int
    figures: tuple[float, ...] = ()
    """By the variable's form: the mean and SD; the median and both quartiles; or each level's share."""
    counts: tuple[int, ...] = ()
    """Of each level."""


@dataclass(frozen=True)
class Characteristic:
    name: str
    role: str
    """One of "response", "tested" and "control"."""
    form: str
    """One of "mean", "median" and "levels"; or "many levels", whose only figure is their number."""
    missing: int
    """Among the eligible rows."""
    summaries: tuple[Summary, ...]
    """Over the rows that were used, and then in each group of them."""
    levels: tuple[str, ...] = ()


@dataclass(frozen=True)
class Characteristics:
    """Of the rows that were used, for any of the responses."""

    variables: tuple[Characteristic, ...]
    eligible: int
    """The rows that the steps left, before any was dropped for a missing value."""
    rows: tuple[int, ...]
    clusters: tuple[int, ...]
    """Both in all, and then in each group. There may be no clusters."""
    grouped_by: str
    groups: tuple[str, ...]
    is_weighted: bool
    left_out: int
    """The variables that were too many to describe."""
    missing_left_out: int
    """Their missing values, among the eligible rows."""
    dropout: dict[str, tuple[tuple[int, int], ...]] = field(default_factory=dict)
    """For each response that lost rows: in all and in each group, those that were not analysed, and those eligible."""

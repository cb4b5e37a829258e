"""Bands of a spectrum or a signal. Each is a region of a strip one row high, with a column for each channel."""

from collections.abc import Sequence

import pandas as pd

from pmit_core.data.images import Region
from pmit_core.data.tables import Table
from pmit_core.data.tables.channels import FEWEST_CHANNELS
from pmit_core.data.tables.ranges import spelled_out
from pmit_core.errors import InputError

CELLS = 16
"""A curve is cut into so many cells. Bands of them are few enough to survive the correction for their number."""
_WIDTHS = 2, 4, 8
"""In cells. Each band starts in the middle of the one before, so that what one edge cuts lies whole in another band."""
WHOLE = "all channels"


def band_regions(
    data: Table | pd.DataFrame, channels: str | Sequence[str], bands: str | Sequence[str] | None = None
) -> tuple[Region, ...]:
    """Bands along ordered columns, for a `Question` whose `tested` are the same `channels`.

    Parameters
    ----------
    data : DataFrame, or what `read_table` returns
    channels : str or sequence of str
        A range such as "x_001:x_100", or the columns in their order.
    bands : str or sequence of str, optional
        A range for each band. By default, a scan: overlapping bands of an eighth, a quarter and a half of the channels.

    Returns
    -------
    tuple of Region
        The last holds all the channels, and so tells whether there is anything to find.

    Examples
    --------
    >>> import pandas as pd
    >>> from pmit_core import Question, band_regions
    >>> data = pd.DataFrame(columns=["fat", *range(850, 1050, 2)])
    >>> question = Question("fat", "850:1048", regions=band_regions(data, "850:1048"))
    >>> len(question.regions), question.regions[0]
    (26, Region('850 to 872', box=(0, 1, 0, 12)))
    >>> [band.name for band in band_regions(data, "850:1048", "920:940")]
    ['920 to 940', 'all channels']
    """
    columns = list(data.kinds) if isinstance(data, Table) else [str(name) for name in data.columns]
    names = spelled_out([channels] if isinstance(channels, str) else map(str, channels), columns)
    if bands is None:
        return scan_bands(names)
    typed = [bands] if isinstance(bands, str) else bands
    return with_whole(names, [span_of(text, names, columns) for text in typed])


def scan_bands(channels: Sequence[str]) -> tuple[Region, ...]:
    if len(channels) < FEWEST_CHANNELS:
        raise InputError(
            f"A scan needs at least {FEWEST_CHANNELS} ordered columns, and has {len(channels)}. Give a range, such as "
            "x_001:x_100, or test each column."
        )
    edges = cell_edges(len(channels))
    cells = [(start, start + width) for width in _WIDTHS for start in range(0, CELLS - width + 1, width // 2)]
    return with_whole(channels, [(edges[start], edges[stop]) for start, stop in cells])


def with_whole(channels: Sequence[str], spans: Sequence[tuple[int, int]]) -> tuple[Region, ...]:
    """A band for each start and stop, and then one of all the channels."""
    whole = 0, len(channels)
    parts = [span for span in dict.fromkeys(spans) if span != whole]
    names = [*(band_name(channels, *span) for span in parts), WHOLE]
    return tuple(Region(name, box=(0, 1, *span)) for name, span in zip(names, [*parts, whole], strict=True))


def band_name(channels: Sequence[str], start: int, stop: int) -> str:
    return " to ".join(dict.fromkeys([channels[start], channels[stop - 1]]))


def span_of(text: str, channels: Sequence[str], columns: Sequence[str]) -> tuple[int, int]:
    """The start and the stop, among the channels, of a range of the table's columns."""
    names = spelled_out([text], columns)
    if names[0] not in channels or names[-1] not in channels:
        raise InputError(
            f'The band "{text}" is not within the channels ({band_name(channels, 0, len(channels))}). Write it as '
            "FIRST:LAST, with two of those."
        )
    first, last = sorted([channels.index(names[0]), channels.index(names[-1])])
    return first, last + 1


def as_range(channels: Sequence[str], start: int, stop: int) -> str:
    return f"{channels[start]}:{channels[stop - 1]}"


def span(band: Region) -> tuple[int, int]:
    """Its start and its stop, among the channels."""
    return band.bounds()[2:]


def cell_edges(channels: int) -> list[int]:
    return [cell * channels // CELLS for cell in range(CELLS + 1)]

"""Other ways to read a file, which the reader offers where it could not settle something."""

from pmit_core.errors import Remedy
from pmit_core.notices import Notice

from .options import ReadOptions


def as_type(label: str, kind: str, *names: str) -> Remedy:
    return Remedy(label, reading={"column_types": dict.fromkeys(names, kind)})


def as_missing(options: ReadOptions, codes: dict[str, list[str]]) -> Remedy:
    added = {name: (*options.missing_codes.get(name, ()), *some) for name, some in codes.items()}
    return Remedy("Mark those cells as missing", reading={"missing_codes": added})


def for_source(notice: Notice, is_file: bool) -> Notice:
    """A data frame cannot be read again in another way, so its owner is told to make the change by hand."""
    if is_file or not notice.remedies:
        return notice
    return notice.with_facts(in_data_frame=notice.remedies[0].action).with_remedies()

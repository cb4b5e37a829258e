"""Pieces of notes and messages about data."""

from collections.abc import Sequence

_SHOWN = 5
_LONGEST = 40


def quoted(text: str) -> str:
    printable = "".join(char if char.isprintable() else " " for char in text[:_LONGEST])
    return f'"{printable}…"' if len(text) > _LONGEST else f'"{printable}"'


def listing(items: Sequence[str], total: int | None = None, count: int = _SHOWN) -> str:
    """The first few items and how many more there are; `total` counts items that the caller left out too."""
    shown = items[:count]
    more = (len(items) if total is None else total) - len(shown)
    return ", ".join(shown) + (f" and {more:,} more" if more else "")


def some_of(names: Sequence[str], shown: int = 3) -> str:
    return listing(names, count=shown)


def listed(names: Sequence[str], most: int = 4) -> str:
    """A list of at most this many parts, of which "and so many more" is one."""
    return listing(names, count=most if len(names) <= most else most - 1)


def quoted_listing(names: Sequence[str]) -> str:
    return listing([quoted(name) for name in names[:_SHOWN]], len(names))


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" + ("" if count == 1 else "s")


def dimensions(size: tuple[int, int]) -> str:
    return f"{size[0]} rows by {size[1]} columns"

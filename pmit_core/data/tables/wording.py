"""Pieces of the reader's messages."""

from collections.abc import Sequence

_SHOWN = 5
_LONGEST = 40


def quoted(text: str) -> str:
    printable = "".join(char if char.isprintable() else " " for char in text[:_LONGEST])
    return f'"{printable}…"' if len(text) > _LONGEST else f'"{printable}"'


def listing(items: Sequence[str], total: int | None = None) -> str:
    """The first few items and how many more there are; `total` counts items that the caller left out too."""
    shown = items[:_SHOWN]
    more = (len(items) if total is None else total) - len(shown)
    return ", ".join(shown) + (f" and {more:,} more" if more else "")


def quoted_listing(names: Sequence[str]) -> str:
    return listing([quoted(name) for name in names[:_SHOWN]], len(names))


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" + ("" if count == 1 else "s")

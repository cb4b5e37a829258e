"""Pieces of notes and messages."""

from collections.abc import Sequence

_LONGEST = 40


def quoted(text: str) -> str:
    printable = "".join(char if char.isprintable() else " " for char in text[:_LONGEST])
    return f'"{printable}…"' if len(text) > _LONGEST else f'"{printable}"'


def listed(items: Sequence[str], most: int = 4, total: int | None = None) -> str:
    """At most this many parts, of which "and so many more" is one. `total` counts those that the caller left out."""
    total = len(items) if total is None else total
    shown = items[: most if total <= most else most - 1]
    separator = "; " if any(", " in item for item in shown) else ", "
    return separator.join(shown) + (f" and {total - len(shown):,} more" if total > len(shown) else "")


def listed_in_quotes(names: Sequence[str]) -> str:
    return listed([quoted(name) for name in names], most=6)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" + ("" if count == 1 else "s")


def dimensions(size: tuple[int, int]) -> str:
    return f"{counted(size[0], 'row')} by {counted(size[1], 'column')}"

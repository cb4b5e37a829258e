"""Pieces of notes and messages."""

import re
import sys
from collections.abc import Sequence
from importlib.util import find_spec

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


def joined(items: Sequence[str], most: int = 4) -> str:
    """As in a sentence, with "and" before the last."""
    if len(items) > most or len(items) < 2:
        return listed(items, most)
    return f"{listed(items[:-1], most)}{';' * any(', ' in item for item in items)} and {items[-1]}"


def capitalised(text: str) -> str:
    """A word with a capital inside, such as pH, keeps its case."""
    first = text.partition(" ")[0]
    return text[:1].upper() + text[1:] if first == first.lower() else text


def listed_in_quotes(names: Sequence[str]) -> str:
    return listed([quoted(name) for name in names], most=6)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" + ("" if count == 1 else "s")


def file_stem(data_name: str) -> str:
    """For the names of exported files: the data's name without its endings, in letters that any system takes."""
    stem = re.sub(r"(\.[A-Za-z][A-Za-z0-9]{0,7})?(\.(gz|bz2|xz))?$", "", data_name, count=1)
    return re.sub(r"[^\w]+", "-", stem).strip("-")[:60] or "pmit"


def dimensions(size: tuple[int, int]) -> str:
    return f"{counted(size[0], 'row')} by {counted(size[1], 'column')}"


def install_command(package: str) -> str:
    """For the Python that is running, which need not be the one on the path, nor have pip."""
    python = f'"{sys.executable}"' if " " in sys.executable else sys.executable
    return f"{python} -m pip install {package}" if find_spec("pip") else f"uv pip install --python {python} {package}"

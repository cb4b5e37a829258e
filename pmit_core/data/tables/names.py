"""Column names that are tidy, never blank and all different."""

import unicodedata

from pmit_core.phrases import listed, quoted


def tidy_name(name: str) -> str:
    return " ".join(unicodedata.normalize("NFC", name).replace("\ufeff", "").replace("\u200b", "").split())


def distinct_names(written: list[str], notes: list[str]) -> list[str]:
    """A blank name becomes "column 3", and a repeat of "age" becomes "age (2)". No other name changes."""
    taken = set(written)
    copies: dict[str, int] = {}
    names, renamed = [], []
    for position, name in enumerate(written, 1):
        if name and name not in copies:
            copies[name] = 1
            names.append(name)
            continue
        new = base = name or f"column {position}"
        while new in taken:
            copies[base] = copies.get(base, 1) + 1
            new = f"{base} ({copies[base]})"
        taken.add(new)
        names.append(new)
        renamed.append(quoted(new))
    if renamed and any(written):
        notes.append(f"Columns with a blank or repeated name were renamed: {listed(renamed, 6)}.")
    return names

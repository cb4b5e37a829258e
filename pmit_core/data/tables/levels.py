"""Text cells as levels: trimmed, with missing values marked and spellings of one level merged."""

import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from pmit_core.phrases import listed, quoted

from .numerals import DASHES, LOOKALIKES, MISSING

_MANY_LEVELS = 1000


@dataclass(frozen=True)
class Levels:
    labels: pa.Array
    codes: np.ndarray  # -1 where missing
    counts: np.ndarray

    def text(self) -> pa.Array:
        return self.labels.take(pa.array(self.codes, mask=self.codes < 0))

    def categorical(self) -> pd.Categorical:
        return pd.Categorical.from_codes(self.codes, self.labels.to_pylist())


def levels_of(cells: pa.Array, literally: bool = False) -> Levels:
    """Sorted levels. Only the distinct spellings pass through Python, and only if they are few or not ASCII.

    Taken `literally`, only an empty cell is missing.
    """
    encoded = cells.dictionary_encode(null_encoding="encode")
    if (
        not literally
        and len(encoded.dictionary) > _MANY_LEVELS
        and pc.all(pc.string_is_ascii(encoded.dictionary)).as_py()
    ):
        return _many_levels(cells)
    labels = [unicodedata.normalize("NFC", (label or "").strip()) for label in encoded.dictionary.to_pylist()]
    has_signs = any(label.startswith("+") for label in labels)  # beside "+", a dash is a negative result
    missing = {""} if literally else MISSING if has_signs else MISSING | DASHES
    present = [None if label.lower() in missing and label not in LOOKALIKES else label for label in labels]
    return _relabelled(encoded.indices.to_numpy(), present)


def _many_levels(cells: pa.Array) -> Levels:
    cells = pc.utf8_trim_whitespace(cells)
    missing = MISSING if pc.any(pc.starts_with(cells, "+")).as_py() else MISSING | DASHES
    labels = cells.unique().drop_null()
    is_missing = pc.is_in(pc.utf8_lower(labels), pa.array(sorted(missing)))
    labels = labels.filter(pc.or_(pc.invert(is_missing), pc.is_in(labels, pa.array(LOOKALIKES)))).sort()
    codes = pc.index_in(cells, labels).fill_null(-1).to_numpy()
    return Levels(labels, codes, np.bincount(codes[codes >= 0], minlength=len(labels)))


def merged(name: str, levels: Levels, notes: list[str]) -> Levels:
    """Levels that differ only in case, spaces or a final period take the commonest spelling."""
    labels = levels.labels.to_pylist()
    keys = [_key(label) for label in labels]
    if set(keys) <= {"true", "false"}:
        return _relabelled(levels.codes, keys)
    if len(set(keys)) == len(keys):
        return levels
    if _are_genotypes(labels):
        notes.append(f"The levels of {quoted(name)} look like genotypes, so their letter case was kept.")
        return levels
    commonest: dict[str, str] = {}
    for _, label, key in sorted(zip(-levels.counts, labels, keys, strict=True)):
        commonest.setdefault(key, label)
    spellings = [commonest[key] for key in keys]
    changes = [f"{quoted(old)} as {quoted(new)}" for old, new in zip(labels, spellings, strict=True) if old != new]
    notes.append(f"In {quoted(name)}, spellings of the same level were merged: {listed(changes, 6)}.")
    return _relabelled(levels.codes, spellings)


def respelled(labels: Iterable[str], usual: Sequence[str]) -> list[str]:
    """The labels as `usual` spells them, where it has them at all."""
    labels = list(labels)
    if _are_genotypes([*labels, *usual]):
        return labels
    spellings = {_key(label): label for label in usual}
    exact = set(usual)
    return [label if label in exact else spellings.get(_key(label), label) for label in labels]


def _key(label: str) -> str:
    return "".join(unicodedata.normalize("NFKC", label).casefold().split()).removesuffix(".")


def _are_genotypes(labels: Sequence[str]) -> bool:
    """AA, Aa and aa differ only in case, and mean different things."""
    alleles = [label.replace("/", "") for label in labels]
    paired = all(text[::2].lower() == text[1::2].lower() for text in alleles)
    return paired and any(text[::2] != text[1::2] for text in alleles)


def _relabelled(codes: np.ndarray, labels: Sequence[str | None]) -> Levels:
    """Sorted levels from a new label for each code. Labels may repeat, and None is missing."""
    distinct = sorted({label for label in labels if label is not None})
    code_of: dict[str | None, int] = {label: code for code, label in enumerate(distinct)}
    codes = np.array([*(code_of.get(label, -1) for label in labels), -1], dtype=np.int32)[codes]
    return Levels(pa.array(distinct, pa.string()), codes, np.bincount(codes[codes >= 0], minlength=len(distinct)))

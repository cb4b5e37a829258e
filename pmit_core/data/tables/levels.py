"""Text cells as levels: trimmed, with missing values marked and spellings of one level merged."""

import unicodedata
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from .numerals import DASHES, LOOKALIKES, MISSING
from .raw import mask
from .wording import listing, quoted


@dataclass(frozen=True)
class Levels:
    labels: pa.Array
    codes: np.ndarray  # -1 where missing
    counts: np.ndarray

    def text(self) -> pa.Array:
        return self.labels.take(pa.array(self.codes, mask=self.codes < 0))

    def categorical(self) -> pd.Categorical:
        return pd.Categorical.from_codes(self.codes, self.labels.to_pylist())


def missing_cells(cells: pa.Array) -> np.ndarray:
    cells = pc.utf8_trim_whitespace(cells).fill_null("")
    lowered = pc.utf8_lower(cells)
    has_signs = pc.any(pc.starts_with(lowered, "+")).as_py()  # beside "+", a dash is a negative result
    spellings = pa.array(sorted(MISSING if has_signs else MISSING | DASHES))
    return mask(pc.and_not(pc.is_in(lowered, spellings), pc.is_in(cells, pa.array(LOOKALIKES))))


def levels_of(cells: pa.Array) -> Levels:
    cells = pc.utf8_trim_whitespace(cells)
    encoded = pc.if_else(missing_cells(cells), None, cells).dictionary_encode()
    labels, codes = encoded.dictionary, encoded.indices.fill_null(-1).to_numpy()
    levels = Levels(labels, codes, np.bincount(codes[codes >= 0], minlength=len(labels)))
    if pc.all(pc.string_is_ascii(labels), min_count=0).as_py():
        return levels
    return _relabelled(levels, [unicodedata.normalize("NFC", label) for label in labels.to_pylist()])


def merged(name: str, levels: Levels, notes: list[str]) -> Levels:
    """Sorted levels, in which those that differ only in case, spaces or a final period take the commonest spelling."""
    labels = levels.labels.to_pylist()
    keys = [_key(label) for label in labels]
    if set(keys) <= {"true", "false"}:
        return _relabelled(levels, keys)
    if len(set(keys)) < len(keys) and _are_genotypes(labels):
        notes.append(f"The levels of {quoted(name)} look like genotypes, so their letter case was kept.")
        return _relabelled(levels, labels)
    commonest: dict[str, str] = {}
    for _, label, key in sorted(zip(-levels.counts, labels, keys, strict=True)):
        commonest.setdefault(key, label)
    spellings = [commonest[key] for key in keys]
    if changes := [f"{quoted(old)} as {quoted(new)}" for old, new in zip(labels, spellings, strict=True) if old != new]:
        notes.append(f"In {quoted(name)}, spellings of the same level were merged: {listing(changes)}.")
    return _relabelled(levels, spellings)


def _key(label: str) -> str:
    return "".join(unicodedata.normalize("NFKC", label).casefold().split()).removesuffix(".")


def _are_genotypes(labels: list[str]) -> bool:
    """AA, Aa and aa differ only in case, and mean different things."""
    alleles = [label.replace("/", "") for label in labels]
    paired = all(text[::2].lower() == text[1::2].lower() for text in alleles)
    return paired and any(text[::2] != text[1::2] for text in alleles)


def _relabelled(levels: Levels, labels: list[str]) -> Levels:
    distinct = sorted(set(labels))
    code_of = {label: code for code, label in enumerate(distinct)}
    codes = np.array([*(code_of[label] for label in labels), -1], dtype=np.int32)[levels.codes]
    return Levels(pa.array(distinct, pa.string()), codes, np.bincount(codes[codes >= 0], minlength=len(distinct)))

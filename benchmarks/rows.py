"""What a table is made of."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from numpy.random import Generator

ALPHA = 0.05
SIZE, POWER = 400, 200
"""The usual numbers of replications. The first tells a size of 0.05 from one of 0.08."""

Outcomes = dict[str, float]
"""One replication's, by the column of the table. A rejection is 1 or 0, and what does not apply is left out."""
Replicate = Callable[[Generator, int], Outcomes]
"""It takes a random stream of its own and its number, by which it can take designs in turn."""


@dataclass(frozen=True)
class Row:
    name: str
    replicate: Replicate
    replications: int
    quoted: dict[str, str] = field(default_factory=dict)
    """Cells that are not measured here."""


@dataclass(frozen=True)
class Sources:
    """The names of the real tables, and the folder with the files that no package has."""

    tables: list[str]
    large_tables: list[str]
    folder: Path


def rejections(pvalues: Mapping[str, float | None]) -> Outcomes:
    return {name: float(pvalue <= ALPHA) for name, pvalue in pvalues.items() if pvalue is not None}


def in_turn(replicates: Sequence[Replicate]) -> Replicate:
    """Several designs, pooled into one row."""
    return lambda rng, number: replicates[number % len(replicates)](rng, number // len(replicates))


def size_and_power(name: str, null: Replicate, effect: Replicate) -> Row:
    return Row(name, partial(_size_and_power, null, effect), SIZE)


def _size_and_power(null: Replicate, effect: Replicate, rng: Generator, number: int) -> Outcomes:
    parts = {"Size": null(rng, number), "Power": effect(rng, number) if number % SIZE < POWER else {}}
    return {f"{part}: {name}": value for part, found in parts.items() for name, value in found.items()}

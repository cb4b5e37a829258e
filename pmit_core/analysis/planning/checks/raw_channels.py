"""A warning for channels of a curve that are tested as plain columns, with their neighbours as controls."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from pmit_core.analysis.planning.encoding.encoded import Encoded
from pmit_core.analysis.question import Group
from pmit_core.data.tables import Table
from pmit_core.data.tables.channels import ordered_runs
from pmit_core.notices import Notice

_NEAR_COPY = 0.99
"""Repeated measures are ordered too, but seldom correlate so closely."""


def about_raw_channels(table: Table, groups: Sequence[Group], encoded: Encoded) -> Iterator[Notice]:
    group_of = {name: group.name for group in groups for name in group.columns}
    for run in ordered_runs(table):
        used = [name for name in run if name in encoded.variables]
        parted = (pair for pair in pairwise(used) if group_of.get(pair[0]) != group_of.get(pair[1]))
        if pair := next((pair for pair in parted if _are_near_copies(encoded, pair)), None):
            yield Notice("raw_channels", one=pair[0], other=pair[1], channels=f"{run[0]}:{run[-1]}")
            return


def _are_near_copies(encoded: Encoded, pair: tuple[str, str]) -> bool:
    values = encoded.sample.x[:, [encoded.variables[name].columns[0] for name in pair]]
    return bool(np.ma.corrcoef(np.ma.masked_invalid(values), rowvar=False)[0, 1] > _NEAR_COPY)

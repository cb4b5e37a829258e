"""Cells that list the numbers of the boxes that were ticked."""

import re
from collections.abc import Sequence

import numpy as np

_LIST = re.compile(r"[1-9]?\d(?:\s*[,;|]\s*[1-9]?\d)*[,;|]?|\d\d?(?: \d\d?)+")
_FEWEST_PAIRS = 3


def are_lists_of_choices(labels: Sequence[str]) -> bool:
    """Whether cells such as "1;4" and "1,2,4" are lists beyond doubt."""
    if not all(map(_LIST.fullmatch, labels)):
        return False
    lists = [re.findall(r"\d+", label) for label in labels]
    if any(len(set(choices)) < len(choices) for choices in lists):
        return False
    if not all(re.fullmatch(r"\d+(?:,\d+)?", label) for label in labels):
        return True
    return are_pairs_of_choices(np.array([float(label.replace(",", ".")) for label in labels]))


def are_pairs_of_choices(values: np.ndarray) -> bool:
    """Whether numbers such as 1.4 use the same few digits on both sides of the mark, and never one digit twice."""
    tenths = 10 * np.unique(values[~np.isnan(values)])
    if (np.abs(tenths - tenths.round()) > 1e-9).any():
        return False
    first, second = np.divmod(tenths.round(), 10)
    choices = np.union1d(first, second[second > 0])
    if (second > 0).sum() < _FEWEST_PAIRS or (first == second).any() or len(np.unique(second[second > 0])) < 2:
        return False
    are_consecutive = choices[0] == 1 and len(choices) >= 0.8 * choices[-1]
    return bool(are_consecutive and len(np.unique(first)) >= max(2, len(choices) - 2))

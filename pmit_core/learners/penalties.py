"""What a term must gain to enter `auto`'s forward selection, in units of n·log(RSS before / RSS after).

The best of m irrelevant terms gains about 2 log m, so that is the penalty (Foster and George 1994), plus a margin. Each
2 of margin makes a false term about e times rarer. The margins were chosen on seeds that are not reported.
"""

from math import log
from typing import Literal

TermKind = Literal["line", "curve", "step", "product", "product with a term"]

# How many terms of the kind each candidate column or pair stands for, and the margin. A false term costs more, and so
# has a wider margin, the further it can stray on new rows.
_PENALTIES: dict[TermKind, tuple[int, float]] = {
    "line": (1, 2),
    "curve": (8, 3),  # the dictionary's shapes overlap, so that they are like 8 unrelated ones
    "step": (8, 6),  # at any threshold
    "product": (1, 3),
    "product with a term": (1, 4),
}
KEPT_AT = 0.5
"""A chosen term leaves only when it is worth less than this share of its penalty, so that none comes and goes."""


def penalty(kind: TermKind, candidates: float) -> float:
    each, margin = _PENALTIES[kind]
    return 2 * log(each * max(candidates, 1)) + margin


def index_penalty(columns: int) -> float:
    """A squared index fits a slope for every column, and chance alone gains it up to about 3 for each."""
    return 3.0 * columns + 10

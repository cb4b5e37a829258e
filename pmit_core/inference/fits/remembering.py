"""What one stage derived from a sample, kept for the next stage if that runs in the same process."""

from collections.abc import Callable, Hashable
from typing import Any, TypeVar
from weakref import WeakKeyDictionary

from pmit_core.inference.design import Sample

Derived = TypeVar("Derived")

_MOST_KEPT = 2
"""The stages of one hypothesis alternate between the columns that the learner sees and those that the search does."""
_kept: WeakKeyDictionary[Sample, dict[Hashable, Any]] = WeakKeyDictionary()


def remembered(sample: Sample, key: Hashable, derive: Callable[[], Derived]) -> Derived:
    """Values are kept only for the latest sample, while it lives. Callers must not alter what they get."""
    known = _kept.get(sample, {})
    _kept.clear()
    _kept[sample] = known
    if key not in known:
        if len(known) == _MOST_KEPT:
            del known[next(iter(known))]
        known[key] = derive()
    return known[key]

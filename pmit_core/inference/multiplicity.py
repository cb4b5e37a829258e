"""Many hypotheses at once: adjusted p-values, and the places that the tests of overlapping windows support."""

from collections.abc import Sequence

import numpy as np

from pmit_core.arrays import Floats


def holm(pvalues: Sequence[float]) -> Floats:
    order = np.argsort(pvalues)
    steps = np.maximum.accumulate(np.asarray(pvalues)[order] * np.arange(len(order), 0, -1))
    return np.minimum(steps, 1)[np.argsort(order)]


def benjamini_hochberg(pvalues: Sequence[float]) -> Floats:
    if len(pvalues) == 1:  # the usual case, which need not wait for `scipy.stats` to load
        return np.array(pvalues)
    from scipy.stats import false_discovery_control

    return false_discovery_control(pvalues)


def supported_windows(masks: np.ndarray, found: Sequence[bool], pgmcs: Sequence[float]) -> list[int]:
    """The numbers of the windows that a map highlights. None of them overlaps another.

    `masks` has a boolean array of any shape for each window, and `found` says which have evidence. A test speaks for
    its window as a whole, so a map must highlight whole windows. Two that overlap may both owe their evidence to what
    they share, so they count once: a window gives way to a smaller one inside it, or else to one that adds more for its
    size. Every window with evidence thus overlaps one that is highlighted.
    """
    sizes = {at: int(mask.sum()) for at, mask in enumerate(masks) if found[at] and mask.any()}
    smallest = [
        at for at in sizes if not any(sizes[other] < sizes[at] and masks[at][masks[other]].all() for other in sizes)
    ]
    lit: list[int] = []
    for at in sorted(smallest, key=lambda at: -pgmcs[at] / sizes[at]):
        if not any(masks[at][masks[other]].any() for other in lit):
            lit.append(at)
    return lit

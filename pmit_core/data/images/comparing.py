"""Whether something that aligning did to some images, and not to others, goes with their labels."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pmit_core.data.tables import Table
from pmit_core.phrases import quoted

_LEVEL = 0.05
_DRAWS = 1999
_BANDS = 5


@dataclass(frozen=True)
class Comparison:
    """One label, among some images and among the rest."""

    label: str
    some: str
    rest: str
    pvalue: float

    @property
    def differs(self) -> bool:
        return self.pvalue <= _LEVEL


def compare_labels(labels: Table, is_one: np.ndarray) -> tuple[Comparison, ...]:
    """The images that are marked against the others, on each label that both have."""
    return tuple(one for name in labels.kinds for one in compare_label(labels, name, is_one))


def compare_label(labels: Table, name: str, is_one: np.ndarray) -> Iterator[Comparison]:
    known = labels.frame[name].notna().to_numpy()
    values, is_one, kind = labels.frame[name][known], is_one[known], labels.kinds[name]
    if is_one.all() or not is_one.any() or values.nunique() < 2 or kind not in ("number", "category"):
        return
    if kind == "number":
        from scipy.stats import mannwhitneyu  # Loading it at the top would slow every start by half a second.

        # Ranks notice a shift. Bands notice a loss at both ends, as of babies and the very old.
        bands = (_BANDS * (values.rank() - 0.5) // len(values)).astype(int)
        shift = mannwhitneyu(values[is_one], values[~is_one]).pvalue
        pvalue = min(1.0, 2 * min(shift, _independence(bands, is_one)))
        some, rest = (f"mean {values[side].mean():.3g}" for side in (is_one, ~is_one))
    else:
        shares = pd.crosstab(values, is_one, normalize="columns")
        level = (shares[True] - shares[False]).idxmax()
        some, rest = (f"{shares[side][level]:.0%} {quoted(str(level))}" for side in (True, False))
        pvalue = _independence(values, is_one)
    yield Comparison(name, some, rest, float(pvalue))


def _independence(groups: pd.Series, is_one: np.ndarray) -> float:
    """Pearson's χ² against random tables with the same margins, since the marked images are often a handful."""
    codes = pd.factorize(groups)[0]
    sizes = np.bincount(codes)
    drawn = np.random.default_rng(0).multivariate_hypergeometric(sizes, int(is_one.sum()), _DRAWS)
    counts = np.vstack([np.bincount(codes[is_one], minlength=len(sizes)), drawn])
    statistics = ((counts - sizes * is_one.mean()) ** 2 / sizes).sum(axis=1)
    return float(np.mean(statistics >= statistics[0] * (1 - 1e-9)))

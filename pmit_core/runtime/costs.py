"""Rough running times on one core of a current laptop, for estimates and progress bars."""

from dataclasses import dataclass, replace
from math import log

from pmit_core.inference.effect import FOLDS
from pmit_core.inference.split_ratio import subsample_plan
from pmit_core.inference.splits import Method
from pmit_core.learners.base import INNER_FOLDS, PlainLearner
from pmit_core.settings import Settings

_COMPARATOR_FITS = {"PCM": 22, "vim": 4, "DSP": 16}


@dataclass(frozen=True)
class Costs:
    method: Method
    rows: int
    controls: int
    tested: int
    shares_full_model: bool = False
    slowdown: float = 1.0

    def fit_on(self, columns: int, share: float = 0.8) -> float:
        return self.slowdown * self.method.learner.seconds(int(share * self.rows), columns) if columns else 1e-4

    @property
    def fit(self) -> float:
        return self.fit_on(self.controls + self.tested)

    @property
    def null_split(self) -> float:
        """A split on which W shows nothing."""
        learner, both = self.method.learner, self.fit_on(self.controls) + self.fit
        if self.method.protocol == "paper":
            return both
        if learner.follows_scan:
            return self.fit_on(self.controls) + 0.3 * self.fit + self._scan
        return both * (INNER_FOLDS if isinstance(learner, PlainLearner) else 1) + self._scan

    @property
    def split(self) -> float:
        """Half way between a split that finds a signal and one that does not."""
        return self.null_split + 0.5 * self.method.learner.follows_scan * (self.fit + self.fit_on(self.controls))

    @property
    def subsample_split(self) -> float:
        return replace(self, rows=int(self.rows / log(self.rows)), slowdown=1.0).null_split

    @property
    def proxy(self) -> float:
        return 3 * self.null_split

    def test(self, settings: Settings) -> float:
        seconds = settings.splits * self.split + 0.5 * self.proxy
        if settings.xi == "adaptive":
            seconds += 3 * settings.permutations * self.null_split
        if settings.combine == "rank":
            seconds += subsample_plan(self.rows)[1] * settings.splits * self.subsample_split
        return seconds

    def effect(self) -> float:
        folds, widths = (
            FOLDS[self.method.protocol],
            [self.controls, (self.controls + self.tested) * (not self.shares_full_model)],
        )
        return sum(folds * self.fit_on(width, 1 - 1 / folds) + self.fit_on(width, 0.5) for width in widths)

    def run(self, settings: Settings) -> float:
        return self.test(settings) + self.effect() + sum(map(self.comparator, settings.comparators))

    def comparator(self, name: str) -> float:
        return _COMPARATOR_FITS[name] * self.fit

    @property
    def _scan(self) -> float:
        kernels = 1 + 2 * (self.tested > 2) + (self.controls > 10)
        return (
            0.001
            + 8e-6 * kernels * min(self.rows, 250)
            + self.rows * (3e-6 * kernels + 1.5e-7 * self.tested + 5e-8 * self.controls)
        )

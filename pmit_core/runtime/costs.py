"""Rough running times on one core of a current laptop, for estimates and progress bars."""

from dataclasses import dataclass, replace
from math import log

from pmit_core.inference.reruns import subsample_plan
from pmit_core.inference.rounds import round_count, splits_per_round
from pmit_core.inference.sample import Method
from pmit_core.learners.base import PlainLearner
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

    def round_on(self, columns: int, xi: float) -> float:
        """A learner that cross-fits by itself takes about one fit's time for a round."""
        if isinstance(self.method.learner, PlainLearner):
            return splits_per_round(xi) * self.fit_on(columns, xi)
        return self.fit_on(columns, 1.0)

    @property
    def search(self) -> float:
        """With one pattern to confirm."""
        kernels = 1 + 2 * (self.tested > 2)
        patterns = self.rows * (3e-6 * kernels + 4e-7 * self.tested + 5e-8 * self.controls)
        return 0.003 + 8e-6 * kernels * min(self.rows, 250) + patterns + self.fit_on(self.controls, 1.0)

    def shuffle(self, xi: float, splits: int) -> float:
        if self.method.protocol == "paper":
            return splits * (self.fit_on(self.controls) + self.fit)
        return self.search + (not self.method.learner.within_search) * self._full_rounds(xi, splits)

    def whole(self, xi: float, splits: int) -> float:
        control_rounds = (self.method.protocol != "paper") * round_count(self.method.learner, xi, splits)
        return self.shuffle(xi, splits) + control_rounds * self.round_on(self.controls, xi)

    def subsample(self, xi: float, splits: int) -> float:
        return replace(self, rows=int(self.rows / log(self.rows)), slowdown=1.0).whole(xi, splits)

    def test(self, settings: Settings) -> float:
        seconds = self.whole(typical_xi(settings), settings.splits)
        if settings.xi == "adaptive":
            seconds += 2 * settings.permutations * self.shuffle(typical_xi(settings), 1)
        if settings.combine == "rank":
            seconds += subsample_plan(self.rows)[1] * self.subsample(typical_xi(settings), settings.splits)
        return seconds

    def effect(self, settings: Settings) -> float:
        if self.method.protocol == "paper":
            return 2 * self.fit_on(self.controls, 0.5) + self.fit * (not self.shares_full_model)
        return self._full_rounds(typical_xi(settings), settings.splits) * (not self.shares_full_model)

    def run(self, settings: Settings) -> float:
        return self.test(settings) + self.effect(settings) + sum(map(self.comparator, settings.comparators))

    def comparator(self, name: str) -> float:
        return _COMPARATOR_FITS[name] * self.fit

    def _full_rounds(self, xi: float, splits: int) -> float:
        return round_count(self.method.learner, xi, splits) * self.round_on(self.controls + self.tested, xi)


def typical_xi(settings: Settings) -> float:
    return {"adaptive": 0.5, "formula": 0.9}[settings.xi] if isinstance(settings.xi, str) else settings.xi

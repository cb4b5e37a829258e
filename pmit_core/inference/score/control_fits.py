"""What Z predicts of a column beyond straight lines. Taking that out makes a test or an estimate doubly robust."""

from dataclasses import dataclass, field
from typing import Self

import numpy as np

from pmit_core.arrays import Floats
from pmit_core.inference.fits.method import Method
from pmit_core.inference.fits.rounds import ROUNDS, cross_validated
from pmit_core.inference.score.t_statistic import ScoreTests

_ALIKE = 0.02
"""A column is taken for a sum of fitted ones if it differs from that by this share of what Z leaves of it."""


@dataclass(frozen=True, eq=False)
class ControlFits:
    """Flexible out-of-fold fits on Z. Each column is fitted only once, and in a large sample no sum of them is."""

    z: Floats
    method: Method
    """The user's method gives the seed, but the default learner makes these fits."""
    tests: ScoreTests
    weights: Floats | None
    """The sample's. Any others that the tests have are functions of Z, and so change no mean given Z."""
    rounds: int = ROUNDS
    _known: dict[bytes, tuple[Floats, Floats]] = field(default_factory=dict)

    def knowing(self, pairs: Floats | None) -> Self:
        """Itself, once it has been given these pairs of an unweighted column and its fit."""
        for column, fit in () if pairs is None else pairs:
            own = self.tests.project(column)
            self._known[own.tobytes()] = own, self.tests.project(fit)
        return self

    def reproduce(self, values: Floats) -> Floats:
        """What Z predicts of the values, beyond the projected controls. Both are weighted."""
        if (key := values.tobytes()) in self._known:
            return self._known[key][1]
        if self.tests.dependence.is_large and self._known:
            # The mean of a sum is the sum of the means.
            columns, fits = (np.array(part, dtype=np.float64).T for part in zip(*self._known.values(), strict=True))
            mix = np.linalg.lstsq(columns, values, rcond=_ALIKE)[0]
            if np.linalg.norm(values - columns @ mix) < _ALIKE * np.linalg.norm(values - fits @ mix):
                return fits @ mix
        tests, target = self.tests, self.tests.unweighted(values.astype(np.float64))
        flexible = self.method.with_default_learner
        fit = cross_validated(flexible, self.z, target, tests.dependence, self.weights, self.rounds, is_residual=True)
        self._known[key] = values, tests.project(fit)
        return self._known[key][1]

"""What Z predicts of a column beyond straight lines. Taking that out makes a test or an estimate doubly robust."""

from dataclasses import dataclass, field

import numpy as np

from pmit_core.arrays import Floats
from pmit_core.inference.fits.method import Method
from pmit_core.inference.fits.rounds import ROUNDS, cross_validated
from pmit_core.inference.score.t_statistic import ScoreTests


@dataclass(frozen=True, eq=False)
class ControlFits:
    """Flexible out-of-fold fits on Z. Each column is fitted only once."""

    z: Floats
    method: Method
    """The user's method gives the seed, but the default learner makes these fits."""
    tests: ScoreTests
    weights: Floats | None
    """The sample's. Any others that the tests have are functions of Z, and so change no mean given Z."""
    rounds: int = ROUNDS
    _known: dict[bytes, Floats] = field(default_factory=dict)

    def reproduce(self, values: Floats) -> Floats:
        """What Z predicts of the values, beyond the projected controls. Both are weighted."""
        if (key := values.tobytes()) not in self._known:
            tests, target = self.tests, self.tests.unweighted(values.astype(np.float64))
            flexible = self.method.with_default_learner
            fit = cross_validated(
                flexible, self.z, target, tests.dependence, self.weights, self.rounds, is_residual=True
            )
            self._known[key] = tests.project(fit)
        return self._known[key]

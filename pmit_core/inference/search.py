"""The search of W for a pattern that predicts given residuals, with p-values that allow for the search.

A pattern that looks promising is tested again without whatever a flexible fit on Z reproduces of it, and the weaker
result stands. An error in ĥ then matters only through its product with that fit's error, as in Shah and Peters' (2020)
generalised covariance measure.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pmit_core.arrays import Floats, standardise
from pmit_core.inference.calibration import SHARES, NullLaw
from pmit_core.inference.patterns import Pattern, best_patterns, is_group
from pmit_core.inference.proxy import ControlFits
from pmit_core.inference.sample import Roles, Sample
from pmit_core.inference.scores import ScoreTests, linked_controls
from pmit_core.learners.base import Learner


@dataclass(frozen=True)
class Score:
    """Of the best pattern of one kind."""

    kind: str
    t: float
    law: NullLaw

    @property
    def pvalue(self) -> float:
        return self.law.pvalue(self.t)


@dataclass(frozen=True)
class Candidate:
    score: Score
    pattern: Pattern

    @property
    def pvalue(self) -> float:
        return self.score.pvalue


class Search:
    """What does not depend on Y, and so serves the pooled test and each of pMIT's splits alike."""

    def __init__(self, sample: Sample, roles: Roles, learner: Learner) -> None:
        rows = len(sample.y)
        self.z, self.w = (standardise(sample.x[:, columns], rows) for columns in (roles.controls, roles.tested))
        linked = linked_controls(self.z, self.w)
        self.projects_all_controls = linked is self.z
        self.controls = ScoreTests.of(np.zeros(rows), linked, sample.clusters, sample.weights)
        self.fits = ControlFits(self.z, learner, self.controls)
        self._group, self._lines_only = is_group(self.w), learner.traits.lines_only

    def best_patterns(self, searches: Sequence[Sequence[ScoreTests]]) -> list[list[Pattern]]:
        """For each search, the best of every kind."""
        return [list(found) for found in zip(*best_patterns(searches, self.z, self.w, self._lines_only), strict=True)]

    def scored(self, patterns: Sequence[Pattern], aspects: Sequence[ScoreTests]) -> list[Candidate]:
        """The kinds share the level between them."""
        shares = [SHARES[pattern.kind][self._group] for pattern in patterns]
        candidates = []
        for pattern, share in zip(patterns, shares, strict=True):
            law = NullLaw(self.controls.freedom, share / sum(shares), pattern.searched, pattern.dimensions)
            candidates.append(
                Candidate(Score(pattern.kind, pattern.t_statistic(aspects, pattern.values), law), pattern)
            )
        return candidates

    def confirmed(self, candidate: Candidate, aspects: Sequence[ScoreTests]) -> Candidate:
        """The weaker of the candidate, and of what is left of it after a flexible fit on Z."""
        score, pattern = candidate.score, candidate.pattern
        free = pattern.values.astype(np.float64) - self.fits.reproduce(pattern.values)
        t = pattern.t_statistic(aspects, free)
        if t / score.t >= 1:
            return candidate
        return Candidate(replace(score, t=t if t / score.t > 0 else 0.0), replace(pattern, values=free))


def slope(pattern: Floats, residuals: Floats) -> float:
    return float(pattern @ residuals) / max(float(pattern @ pattern), 1e-300)

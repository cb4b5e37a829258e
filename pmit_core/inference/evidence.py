"""The calibrated test: which pattern in W best predicts ĥ's held-out errors, and how surprising that is.

A pattern that looks promising is tested again without whatever a flexible fit on Z reproduces of it, and the weaker
result stands. An error in ĥ then matters only through its product with that fit's error.
"""

from dataclasses import dataclass, replace

import numpy as np

from pmit_core.arrays import Floats, standardise
from pmit_core.inference.calibration import SHARES, NullLaw
from pmit_core.inference.patterns import Pattern, best_patterns, is_group
from pmit_core.inference.proxy import ControlFits, Overlap, measure_overlap
from pmit_core.inference.rounds import held_out_rows
from pmit_core.inference.sample import Method, Roles, Sample
from pmit_core.inference.scores import ScoreTests, linked_controls
from pmit_core.inference.statistic import Outcome, SplitFit, decompose

WORTH_FOLLOWING = 0.2
"""The largest α that the app offers. Fits that could only matter to a rejection are skipped above this p-value."""


@dataclass(frozen=True)
class Lead:
    """The best pattern of one kind."""

    kind: str
    t: float
    law: NullLaw

    @property
    def pvalue(self) -> float:
        return self.law.pvalue(self.t)


@dataclass(frozen=True)
class Evidence:
    leads: tuple[Lead, ...]
    residuals: np.ndarray
    """r = Y − ĥ(Z), averaged over the rounds, with the controls projected out."""
    pattern: np.ndarray
    """The winning pattern, free of Z. ĝ is a multiple of it."""
    noise: float
    """The split noise of all test rows together, in which the splits' own cancels."""
    splits: tuple[SplitFit, ...]
    overlap: Overlap

    @property
    def winner(self) -> Lead:
        return min(self.leads, key=lambda lead: lead.pvalue)

    @property
    def signal(self) -> Floats:
        """ĝ(X)."""
        return self.pattern * _slope(self.pattern, self.residuals)

    @property
    def outcome(self) -> Outcome:
        return Outcome(tuple(map(decompose, self.splits)), self.winner.pvalue)


def weigh_evidence(
    sample: Sample, roles: Roles, method: Method, xi: float, splits: int, errors: np.ndarray, learned: np.ndarray | None
) -> Evidence:
    """`errors` are ĥ's, a row for each round. `learned` is the learner's own held-out ĝ, where it offers one."""
    rows, residuals = len(sample.y), errors.mean(axis=0)
    z, w = (standardise(sample.x[:, columns], rows) for columns in (roles.controls, roles.tested))
    linked = linked_controls(z, w)
    tests = ScoreTests.of(standardise(residuals, rows).astype(np.float64), linked, sample.clusters)
    patterns = list(best_patterns(tests, z, w, method.learner.traits.lines_only))
    if learned is not None:
        patterns.append(Pattern("learner", tests.beyond_controls(standardise(learned, rows)), dimensions=rows))

    fits, group = ControlFits(z, method.learner, tests), is_group(w)
    shares = [SHARES[one.kind][group] for one in patterns]
    laws = [
        NullLaw(tests.freedom, share / sum(shares), one.searched, one.dimensions)
        for one, share in zip(patterns, shares, strict=True)
    ]
    leads = [
        (Lead(one.kind, tests.t_statistic(one.values), law), one.values)
        for one, law in zip(patterns, laws, strict=True)
    ]
    checked = [_confirm(*lead, tests, fits) for lead in leads]
    (_, strongest), (winner, values) = (min(some, key=lambda lead: lead[0].pvalue) for some in (leads, checked))

    def split_fit(test: np.ndarray) -> SplitFit:
        training = values.copy()
        training[test] = 0
        signal = values[test] * _slope(training, tests.residuals) * residuals.std()
        pvalue = winner.law.pvalue(tests.t_statistic(training))
        return SplitFit(rows - len(test), test, sample.y[test], residuals[test], signal, variance, pvalue)

    variance = float(np.mean(residuals**2))
    promising = strongest if winner.pvalue < WORTH_FOLLOWING else None
    return Evidence(
        tuple(lead for lead, _ in checked),
        tests.residuals * residuals.std(),
        values,
        rows * float(residuals.mean()) ** 2 / max(variance, 1e-300),
        tuple(map(split_fit, held_out_rows(sample, xi, method.seed, splits))),
        measure_overlap(fits, w, promising, sample.y, residuals, projected_all=linked is z),
    )


def _confirm(lead: Lead, pattern: Floats, tests: ScoreTests, fits: ControlFits) -> tuple[Lead, Floats]:
    values = pattern.astype(np.float64)
    if lead.pvalue >= WORTH_FOLLOWING:
        return lead, values
    free = values - fits.reproduce(pattern)
    t = tests.t_statistic(free)
    if t / lead.t >= 1:
        return lead, values
    return replace(lead, t=t if t / lead.t > 0 else 0.0), free


def _slope(pattern: Floats, residuals: Floats) -> float:
    return float(pattern @ residuals) / max(float(pattern @ pattern), 1e-300)

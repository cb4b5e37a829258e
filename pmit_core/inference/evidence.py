"""The calibrated test: which pattern in W best predicts ĥ's held-out errors, and how surprising that is.

A pattern that looks promising is tested again without whatever a flexible fit on Z reproduces of it, and the weaker
result stands. An error in ĥ then matters only through its product with that fit's error.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pmit_core.arrays import Floats, standardise
from pmit_core.inference.calibration import SHARES, NullLaw
from pmit_core.inference.patterns import Pattern, best_patterns, fitted_pattern, is_group
from pmit_core.inference.proxy import ControlFits, Overlap, measure_overlap
from pmit_core.inference.rounds import held_out_rows
from pmit_core.inference.sample import Method, Roles, Sample
from pmit_core.inference.scores import ScoreTests, linked_controls
from pmit_core.inference.statistic import Outcome, SplitFit, decompose

WORTH_FOLLOWING = 0.2
"""The largest α that the app offers. Fits that could only matter to a rejection are skipped above this p-value."""
_ROUNDING = 1e-4
"""Errors this small, as a share of an aspect's own spread, mean that the controls determine it."""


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
    """r = Y − ĥ(Z), averaged over the rounds, weighted, and with the controls projected out. A row for each aspect."""
    signal: np.ndarray
    """ĝ(X), likewise: a multiple of the pattern."""
    pattern: np.ndarray
    """The winning pattern, free of Z."""
    aspect: int
    """The one that it predicts most clearly, which the splits and the checks are about."""
    noise: float
    """The split noise of all test rows together, in which the splits' own cancels."""
    splits: tuple[SplitFit, ...]
    overlap: Overlap

    @property
    def winner(self) -> Lead:
        return min(self.leads, key=lambda lead: lead.pvalue)

    @property
    def outcome(self) -> Outcome:
        return Outcome(tuple(map(decompose, self.splits)), self.winner.pvalue)


def weigh_evidence(
    sample: Sample, roles: Roles, method: Method, xi: float, splits: int, errors: np.ndarray, learned: np.ndarray | None
) -> Evidence:
    """`errors` are ĥ's, by aspect and round. `learned` is the learner's held-out ĝ by aspect, where it offers one."""
    rows, by_aspect = len(sample.y), errors.mean(axis=1)
    if len(by_aspect) > 1:
        by_aspect[by_aspect.std(axis=1) < _ROUNDING * sample.targets.std(axis=1)] = 0
    z, w = (standardise(sample.x[:, columns], rows) for columns in (roles.controls, roles.tested))
    linked, standard = linked_controls(z, w), np.array([standardise(one, rows) for one in by_aspect], dtype=np.float64)
    aspects = ScoreTests.each(standard, linked, sample.clusters, sample.weights)
    patterns = list(best_patterns(aspects, z, w, method.learner.traits.lines_only))
    if learned is not None:
        own = [aspects[0].project(standardise(one, rows)) for one in learned]
        patterns.append(fitted_pattern("learner", aspects, own, rows))

    fits, group = ControlFits(z, method.learner, aspects[0]), is_group(w)
    shares = [SHARES[one.kind][group] for one in patterns]
    laws = [
        NullLaw(aspects[0].freedom, share / sum(shares), one.searched, one.dimensions)
        for one, share in zip(patterns, shares, strict=True)
    ]
    leads = [
        (Lead(one.kind, one.t_statistic(aspects, one.values), law), one)
        for one, law in zip(patterns, laws, strict=True)
    ]
    checked = [_confirm(*lead, aspects, fits) for lead in leads]
    (_, strongest), (winner, pattern) = (min(some, key=lambda lead: lead[0].pvalue) for some in (leads, checked))
    leading = pattern.aspect
    if leading is None:
        leading = int(np.argmax([abs(tests.t_statistic(pattern.values)) for tests in aspects]))
    tests, y, residuals = aspects[leading], sample.targets[leading], by_aspect[leading]

    def split_fit(test: np.ndarray) -> SplitFit:
        training = pattern.values.copy()
        training[test] = 0
        signal = tests.unweighted(pattern.values)[test] * _slope(training, tests.residuals) * residuals.std()
        pvalue = winner.law.pvalue(pattern.t_statistic(aspects, training))
        return SplitFit(rows - len(test), test, y[test], residuals[test], signal, variance, pvalue)

    variance = float(np.mean(residuals**2))
    promising = strongest.values if winner.pvalue < WORTH_FOLLOWING else None
    projected = np.array([one.residuals * errors.std() for one, errors in zip(aspects, by_aspect, strict=True)])
    shapes = list(pattern.by_aspect or [pattern.values] * len(aspects))
    shapes[leading] = pattern.values
    whole = y if sample.taken is None else y + sample.taken[leading]
    return Evidence(
        tuple(lead for lead, _ in checked),
        projected,
        np.array([shape * _slope(shape, one) for shape, one in zip(shapes, projected, strict=True)]),
        pattern.values,
        leading,
        rows * float(np.average(residuals, weights=sample.weights)) ** 2 / max(variance, 1e-300),
        tuple(map(split_fit, held_out_rows(sample, xi, method.seed, splits))),
        measure_overlap(replace(fits, tests=tests), w, promising, whole, residuals, projected_all=linked is z),
    )


def _confirm(lead: Lead, pattern: Pattern, aspects: Sequence[ScoreTests], fits: ControlFits) -> tuple[Lead, Pattern]:
    whole = replace(pattern, values=pattern.values.astype(np.float64))
    if lead.pvalue >= WORTH_FOLLOWING:
        return lead, whole
    free = whole.values - fits.reproduce(pattern.values)
    t = pattern.t_statistic(aspects, free)
    if t / lead.t >= 1:
        return lead, whole
    return replace(lead, t=t if t / lead.t > 0 else 0.0), replace(pattern, values=free)


def _slope(pattern: Floats, residuals: Floats) -> float:
    return float(pattern @ residuals) / max(float(pattern @ pattern), 1e-300)

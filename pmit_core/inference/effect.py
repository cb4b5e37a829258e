"""The pGMC: the share of the variance left by Z that W explains."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri, stdtrit

from pmit_core.arrays import Floats, Indices, unit_sums, units
from pmit_core.inference.pooled import PooledTest
from pmit_core.inference.rounds import model_noise
from pmit_core.inference.sample import Sample
from pmit_core.inference.scores import weighted

USUAL_LEVEL = 0.95
_LEAST_ERROR = 0.8
"""As a share of Fisher's 1/√N. A robust error far below that comes from a few rows that happen to fit well."""
_MOST_MODEL_NOISE = 0.5
"""The jackknife overstates the noise of a model that selects its terms, and could otherwise exceed the whole error."""
# Set by simulation, on seeds that are not reported.
_PATTERN_SHARE = 0.8
_MOST_EXTRA_REACH = 0.7


@dataclass(frozen=True)
class Interval:
    """The estimate and its limits as computed: they may stray outside [0, 1]."""

    estimate: float
    low: float
    high: float
    standard_error: float


@dataclass(frozen=True)
class EffectFits:
    """Errors have a row for each round. Several aspects of the response lie end to end, so their variances add up."""

    response: np.ndarray
    control_errors: np.ndarray
    """η = Y − ĥ(Z)."""
    full_errors: np.ndarray | None
    """ε = Y − m̂(X). Under `calibrated`, m̂ is fitted only where the pooled test may reject."""
    clusters: np.ndarray | None
    xi: float = 0.5
    pooled: PooledTest | None = None
    default_estimate: float | None = None
    """The pGMC by the default learner on the same splits, where the models are another's."""
    weights: np.ndarray | None = None
    """With a mean of 1."""
    plain_number: bool = True
    """False for a yes or no, and for aspects."""

    @classmethod
    def of(
        cls,
        sample: Sample,
        xi: float,
        pooled: PooledTest,
        control: Floats,
        full: Floats | None,
        default: float | None = None,
    ) -> "EffectFits":
        """From the calibrated protocol's errors, by aspect and round."""
        response, clusters, count = sample.targets, sample.clusters, len(sample.targets)
        if count > 1:
            response = response - np.average(response, axis=1, weights=sample.weights)[:, None]
            clusters = np.tile(units(len(sample.y), clusters)[0], count)
        weights = None if sample.weights is None else np.tile(sample.weights / sample.weights.mean(), count)
        full = None if full is None else np.hstack(list(full))
        plain = sample.aspects is None and len(np.unique(sample.y)) > 2
        return cls(response.ravel(), np.hstack(list(control)), full, clusters, xi, pooled, default, weights, plain)

    def weighted(self, errors: Floats) -> Floats:
        return weighted(errors.T, self.weights).T

    def explained(self, errors: Floats) -> float:
        """The R² of a model with these weighted errors."""
        centred = self.response - np.average(self.response, weights=self.weights)
        return 1 - float(np.mean(errors**2) / np.average(centred**2, weights=self.weights))


class Measured(NamedTuple):
    interval: Interval
    cross_fitted: bool
    """Whether it compares the held-out errors of ĥ and m̂. If not, it comes from the pooled test's pattern."""


def measure(fits: EffectFits, level: float) -> Measured:
    """The pGMC.

    Under `calibrated` it is the pattern's, unless m̂ proves a larger effect, as it does where W acts in several ways.
    The lower limit is above zero exactly where the pooled test rejects at 1 − level.
    """
    pooled, by_round = fits.pooled, fits.weighted(fits.control_errors)
    control_errors = by_round.mean(axis=0)
    if pooled is None:
        assert fits.full_errors is not None
        return Measured(from_errors(control_errors, fits.full_errors[0], fits.clusters, level), True)

    found, cross_fitted = from_pattern(pooled, fits.clusters, level), False
    errors = control_errors - pooled.fitted.ravel()
    least_high = -np.inf if fits.plain_number else _with_what_a_pattern_misses(found)
    if fits.full_errors is not None:
        full_errors = fits.weighted(fits.full_errors)
        pair = control_errors, full_errors.mean(axis=0), fits.clusters
        if from_errors(*pair, USUAL_LEVEL).low > max(from_pattern(pooled, fits.clusters, USUAL_LEVEL).low, 0):
            whole = from_errors(*pair, level)
            # m̂ also gains where W merely makes Z's part easier to learn. The pattern's limit does not.
            trusted = found.low > 0 and not pooled.overlap.suspicious
            low = max(whole.low, found.low) if trusted else found.low
            found, errors, by_round = replace(whole, low=min(low, whole.estimate)), pair[1], full_errors
            cross_fitted = True
    # A model's own noise passes for noise in Y and hides some of the effect, which the upper limit allows for.
    kept = 1 - min(model_noise(by_round, fits.xi) / max(float(np.mean(errors**2)), 1e-300), _MOST_MODEL_NOISE)
    high = found.high + (_whole_of(found.estimate, kept) - found.estimate)
    return Measured(replace(found, high=max(high, least_high)), cross_fitted)


def _with_what_a_pattern_misses(found: Interval) -> float:
    """The upper limit for a chance or a distance, which a shift moves further in some rows than in others.

    The allowance shrinks with the interval, since m̂ takes over once the rows are enough to show the rest.
    """
    return min(_whole_of(found.high, _PATTERN_SHARE), found.high + _MOST_EXTRA_REACH * (found.high - found.estimate))


def _whole_of(seen: float, share: float) -> float:
    """The pGMC, if the ratio of signal to noise that was seen is only this share of the true one."""
    return seen / (seen + share * (1 - seen))


def from_pattern(pooled: PooledTest, clusters: Indices | None, level: float) -> Interval:
    """The squared correlation of r and the winning pattern, with limits on Fisher's scale.

    The best of many patterns correlates by chance, so the correlation is shrunk to the one that a single pattern, named
    in advance, would need for the same p-value. The upper limit is not shrunk for the search within the kind, since a
    true effect may be any one of its patterns.
    """
    score, rows = pooled.winner, pooled.residuals.size
    r, g = (values.ravel() / max(float(values.std()), 1e-300) for values in (pooled.residuals, pooled.fitted))
    correlation = min(float(np.mean(r * g)), 1 - 1e-12)
    sums = unit_sums(r * g - correlation * (r**2 + g**2) / 2, clusters)
    error = max(float(np.sqrt(sums @ sums)) / (1 - correlation**2), _LEAST_ERROR * rows**0.5) / rows
    reach = error * _quantile(level, clusters, len(sums))

    pvalues = score.law.unadjusted(score.t), replace(score.law, searched=1).pvalue(score.t), score.pvalue, 1 - level
    alone, as_kind, as_winner, needed = (abs(float(ndtri(pvalue / 2))) for pvalue in pvalues)
    unit = float(np.arctanh(correlation)) / alone if alone else 0.0
    by_test, by_error = unit * (as_winner - needed), unit * as_winner - reach
    limits = unit * as_winner, (max if by_test > 0 else min)(by_test, by_error), unit * as_kind + reach
    estimate, low, high = (float(np.tanh(value) * abs(np.tanh(value))) for value in limits)
    return Interval(estimate, low, high, (high - low) / (2 * needed))


def influences(control_errors: Floats, full_errors: Floats) -> tuple[float, Floats]:
    """r² = 1 − mean ε²/mean η², and each row's Φ = ((1 − r²)η² − ε²)/mean η²."""
    unexplained = max(float(np.mean(control_errors**2)), 1e-300)
    kept = float(np.mean(full_errors**2)) / unexplained
    return 1 - kept, (kept * control_errors**2 - full_errors**2) / unexplained


def from_errors(control_errors: Floats, full_errors: Floats, clusters: Indices | None, level: float) -> Interval:
    """The paper's r² ± z·√(ΣΦ²)/N. With clusters, Φ is summed within each and z is a t."""
    estimate, influence = influences(control_errors, full_errors)
    sums = unit_sums(influence, clusters)
    error = float(np.sqrt(sums @ sums)) / len(influence)
    reach = error * _quantile(level, clusters, len(sums))
    return Interval(estimate, estimate - reach, estimate + reach, error)


def _quantile(level: float, clusters: Indices | None, count: int) -> float:
    return float(ndtri((1 + level) / 2) if clusters is None else stdtrit(count - 1, (1 + level) / 2))

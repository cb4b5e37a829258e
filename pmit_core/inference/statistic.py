"""The cheap half of pMIT: a split's statistic from its held-out predictions."""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc, ndtri

from pmit_core.arrays import unit_sums
from pmit_core.inference import combine
from pmit_core.inference.splits import SplitFit

EVIDENCE_SHARE = 0.3
"""κ: the learned part of the statistic may claim a p-value no smaller than the evidence divided by this."""
NOISE_SHARE = 0.8
"""Split noise at full weight would use up the whole level, leaving none for the learned part's false alarms."""
SMALLEST_PVALUE = 1e-300


@dataclass(frozen=True)
class Parts:
    """V = noise + learned, and V* = V + τ·enhancement."""

    noise: float
    learned: float
    enhancement: float

    def statistic(self, tau: float) -> float:
        return self.noise + self.learned + tau * self.enhancement

    def pvalue(self, tau: float) -> float:
        return max(float(chdtrc(1, self.statistic(tau))), SMALLEST_PVALUE)


def critical_value(alpha: float) -> float:
    """The upper α quantile of χ²₁."""
    return float(ndtri(alpha / 2) ** 2)


def decompose(fit: SplitFit) -> Parts:
    """The three parts of a split's statistic, with r the test residuals and σ̂² their mean square.

    paper:       noise = n(ḡ − r̄)²/σ̂²,                learned = Σ(ĝ − ḡ)²/σ̂²,  enhancement = Σĝ²
    calibrated:  noise = 0.8n(ḡ − r̄)²/(σ̂²(1 + n/n₁)),  learned = Σ(ĝ − ḡ)²/σ̂²,  enhancement = Σĝ²/σ̂²

    Under `calibrated`, ĝ is first shrunk until learned + enhancement is at most the χ²₁ quantile of
    evidence/κ. With clusters, the noise is scaled by the cluster sums of r instead of σ̂².
    """
    residuals, signal, rows = fit.residuals, fit.signal, len(fit.residuals)
    variance = fit.variance or float(residuals @ residuals) / rows
    if variance == 0:
        return Parts(0.0, 0.0, 0.0)
    noise_variance = variance if fit.clusters is None else float(np.sum(unit_sums(residuals, fit.clusters) ** 2)) / rows
    mean = float(signal.mean())
    learned, enhancement = float(np.sum((signal - mean) ** 2)) / variance, float(signal @ signal)
    if fit.evidence is not None:
        enhancement /= variance
        noise_variance *= (1 + rows / fit.training_rows) / NOISE_SHARE
        allowance = critical_value(min(fit.evidence / EVIDENCE_SHARE, 1.0))
        if learned + enhancement > allowance:
            kept = allowance / (learned + enhancement)
            mean, learned, enhancement = mean * kept**0.5, learned * kept, enhancement * kept
    return Parts(rows * (mean - float(residuals.mean())) ** 2 / max(noise_variance, 1e-300), learned, enhancement)


def combined_pvalue(parts: list[Parts], tau: float, rule: str, subsamples: tuple[tuple[Parts, ...], ...] = ()) -> float:
    if rule == "rank":
        table = np.array([[part.statistic(tau) for part in subsample] for subsample in subsamples])
        return combine.rank_transformed([part.statistic(tau) for part in parts], table)
    return (combine.cauchy if rule == "cauchy" else combine.quantile)([part.pvalue(tau) for part in parts])

"""The cheap half of pMIT: a split's statistic from its held-out predictions, and the p-value of many splits."""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc, ndtri

from pmit_core.arrays import unit_sums
from pmit_core.inference import combine
from pmit_core.inference.calibration import SMALLEST_PVALUE


@dataclass(frozen=True)
class SplitFit:
    """One split's held-out predictions. Every array has an entry for each test row."""

    training_rows: int
    rows: np.ndarray
    response: np.ndarray
    residuals: np.ndarray
    """r = Y − ĥ(Z)."""
    signal: np.ndarray
    """ĝ(X)."""
    variance: float
    """σ̂²."""
    calibrated: float | None = None
    """The p-value of this split's ĝ by its own null law; None under `paper`."""
    clusters: np.ndarray | None = None


@dataclass(frozen=True)
class Parts:
    """V = noise + learned, and V* = V + τ·enhancement."""

    noise: float
    learned: float
    enhancement: float
    calibrated: float | None = None

    def statistic(self, tau: float) -> float:
        return self.noise + self.learned + tau * self.enhancement

    def pvalue(self, tau: float) -> float:
        if self.calibrated is not None:
            return self.calibrated
        return max(float(chdtrc(1, self.statistic(tau))), SMALLEST_PVALUE)


@dataclass(frozen=True)
class Outcome:
    """A whole test, before τ and the combination rule are chosen."""

    splits: tuple[Parts, ...]
    pooled: float | None = None
    """The p-value of all test rows together; None under `paper`."""

    def pvalue(self, tau: float, rule: str = "pooled", subsamples: tuple["Outcome", ...] = ()) -> float:
        if rule == "pooled" and self.pooled is not None:
            return self.pooled
        if rule == "rank":
            return combine.rank_transformed(self._chi2(tau), np.array([one._chi2(tau) for one in subsamples]))
        return (combine.quantile if rule == "quantile" else combine.cauchy)([one.pvalue(tau) for one in self.splits])

    def _chi2(self, tau: float) -> list[float]:
        """Each split's statistic on the scale of χ²₁."""
        return [one.statistic(tau) if one.calibrated is None else critical_value(one.calibrated) for one in self.splits]


def critical_value(alpha: float) -> float:
    """The upper α quantile of χ²₁."""
    return float(ndtri(alpha / 2) ** 2)


def decompose(fit: SplitFit) -> Parts:
    """noise = n(ḡ − r̄)²/σ̂², learned = Σ(ĝ − ḡ)²/σ̂² and enhancement = Σĝ², over σ̂² too under `calibrated`.

    With clusters, the noise is scaled by the cluster sums of r instead of σ̂².
    """
    residuals, signal, rows, variance = fit.residuals, fit.signal, len(fit.residuals), fit.variance
    if variance == 0:
        return Parts(0.0, 0.0, 0.0, fit.calibrated)
    noise_variance = variance if fit.clusters is None else float(np.sum(unit_sums(residuals, fit.clusters) ** 2)) / rows
    return Parts(
        rows * float(signal.mean() - residuals.mean()) ** 2 / max(noise_variance, 1e-300),
        rows * float(signal.var()) / variance,
        float(signal @ signal) / (1.0 if fit.calibrated is None else variance),
        fit.calibrated,
    )

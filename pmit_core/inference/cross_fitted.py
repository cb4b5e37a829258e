"""The paper's estimate of the pGMC, from the held-out errors η = Y − ĥ(Z) and ε = Y − m̂(X).

Its interval is valid only where the pGMC is above zero, and both models have learned nearly all there is.
"""

import numpy as np
from scipy.special import ndtri, stdtrit

from pmit_core.arrays import Floats, Indices, unit_sums
from pmit_core.inference.effect import Interval


def influences(control_errors: Floats, full_errors: Floats) -> tuple[float, Floats]:
    """r² = 1 − mean ε²/mean η², and each row's Φ = ((1 − r²)η² − ε²)/mean η²."""
    unexplained = max(float(np.mean(control_errors**2)), 1e-300)
    kept = float(np.mean(full_errors**2)) / unexplained
    return 1 - kept, (kept * control_errors**2 - full_errors**2) / unexplained


def from_errors(control_errors: Floats, full_errors: Floats, clusters: Indices | None, level: float) -> Interval:
    """r² ± z·√(ΣΦ²)/N. With clusters, Φ is summed within each and z is a t."""
    estimate, influence = influences(control_errors, full_errors)
    sums, upper = unit_sums(influence, clusters), (1 + level) / 2
    error = float(np.sqrt(sums @ sums)) / len(influence)
    margin = error * float(ndtri(upper) if clusters is None else stdtrit(len(sums) - 1, upper))
    return Interval(estimate, estimate - margin, estimate + margin, error)

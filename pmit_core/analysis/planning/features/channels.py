"""What stands for the channels of a spectrum in the fits. Neither step looks at the response.

Neighbouring channels are nearly copies, so on the raw channels the model on Z underfits, and a distant band can stand
in for what it missed. `described` helps that model, and `own_part` takes from the band what could stand in.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pmit_core.arrays import Floats, Indices, standardise
from pmit_core.inference.design import Sample
from pmit_core.inference.least_squares import orthonormal, residualise
from pmit_core.inference.score.proxy import LEAST_OWN_SHARE

_ROUNDING = 1e-7
"""A component with less than this share of its piece's spread is rounding."""


def described(
    samples: Sequence[Sample], pieces: Sequence[Indices], controls: Indices, room: int
) -> tuple[list[Sample], Indices]:
    """The samples with principal components in the place of each piece, and each new column's piece, or -1.

    A piece's slope and curvature, too faint among its channels for a learner to see, so become columns of their own.
    Every piece keeps its first component, and the rest of the room goes to those with the most variance. Imputed copies
    share the first one's axes, so that their columns can be compared.
    """
    spreads, axes = zip(*(_principal_axes(samples[0].x[:, piece]) for piece in pieces), strict=True)
    further, spare = np.sort(np.concatenate([own[1:] for own in spreads]))[::-1], max(room - len(pieces), 0)
    floor = further[spare] if spare < len(further) else 0.0
    kept = [own[:, : 1 + np.sum(spread[1:] > floor)] for spread, own in zip(spreads, axes, strict=True)]
    owners = np.repeat(np.arange(-1, len(pieces)), [len(controls), *(own.shape[1] for own in kept)])

    def of(sample: Sample) -> Sample:
        scores = np.hstack([sample.x[:, piece] @ own for piece, own in zip(pieces, kept, strict=True)])
        x = standardise(np.hstack([sample.x[:, controls], scores]), len(scores))
        if (imputed := sample.imputed) is None:
            return replace(sample, x=x)
        in_piece = np.column_stack([imputed[:, piece].any(axis=1) for piece in pieces])
        return replace(sample, x=x, imputed=np.hstack([imputed[:, controls], in_piece[:, owners[len(controls) :]]]))

    return [of(sample) for sample in samples], owners


def own_part(samples: Sequence[Sample], band: Indices, others: Indices) -> list[Sample]:
    """The band's components that the others nearly determine, less their least-squares fit on those.

    Z and W together still hold the same. But a curve in such a component would be a curve in Z, under W's name.
    Any other component is left whole, so that a curve in a peak's height shows.
    """
    if not len(others):
        return list(samples)
    bases = [orthonormal(sample.x[:, others]) for sample in samples]
    rests = [residualise(basis, sample.x[:, band]) for sample, basis in zip(samples, bases, strict=True)]
    df = len(bases[0]) - bases[0].shape[1] - 1
    is_determined = np.sum(rests[0] ** 2, axis=0) < LEAST_OWN_SHARE * df
    if not is_determined.any():
        return list(samples)
    copies = [replace(sample, x=sample.x.copy()) for sample in samples]
    for copy, rest in zip(copies, rests, strict=True):
        copy.x[:, band[is_determined]] = rest[:, is_determined]
    return copies


def _principal_axes(x: Floats) -> tuple[Floats, Floats]:
    """Their singular values, largest first, and the axes as columns. An empty piece gets a column of zeros."""
    if not x.size:
        return np.zeros(1), np.zeros((0, 1))
    _, spreads, axes = np.linalg.svd(x - x.mean(axis=0), full_matrices=False)
    real = spreads >= _ROUNDING * spreads[0]
    return spreads[real], axes[real].T

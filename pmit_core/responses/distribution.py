"""The whole distribution of a number, through the centre, the spread and the skew of its ranks given Z."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from pmit_core.arrays import midranks
from pmit_core.inference.design import Design
from pmit_core.inference.fits.method import Method
from pmit_core.responses import quantile_fits
from pmit_core.responses.base import About, Kind, Measure, Outcomes, predictors
from pmit_core.responses.quantile import quantile_name

_REPORTED = 0.1, 0.5, 0.9


@dataclass(frozen=True)
class Distribution(Kind):
    def about(self, name: str) -> About:
        return About(
            f"the distribution of {name}",
            f"the variance in the centre, spread and skew of {name}",
            tuple(Measure(f"the {label} of {name}", label) for label in map(quantile_name, _REPORTED)),
            "distribution",
            f"Percentiles of {name}",
            method="three means were tested jointly, for the centre, the spread and the skew of the normal scores of "
            "the residuals from the controls",
        )

    def tested(self, design: Design, method: Method) -> Outcomes:
        sample = design.sample
        z = predictors(sample, design.controls)
        median = quantile_fits.fit_quantile(sample.y, 0.5, z, quantile_fits.centre(method, sample, z))
        scores = ndtri(midranks(sample.y - median).astype(np.float64))
        skew = scores * (np.abs(scores) - np.sqrt(8 / np.pi))  # uncorrelated with the scores themselves
        values = np.array([scores, np.abs(scores), skew])
        offsets = np.outer([1, 0, 0], median / max(float(np.std(sample.y - median)), 1e-150))
        return Outcomes(values / np.maximum(values.std(axis=1, keepdims=True), 1e-150), offsets)

    def described(self, design: Design, method: Method) -> Outcomes:
        return Outcomes(
            quantile_fits.pseudo_outcomes(
                method, design.sample, predictors(design.sample, design.predictors), _REPORTED
            )
        )

"""The evidence about a hypothesis: everything that is fitted, before τ, α and the confidence level are chosen."""

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from pmit_core.analysis.evidence.contrasts import Contrasts
from pmit_core.analysis.records.pgmc import Predictions
from pmit_core.arrays import Floats
from pmit_core.inference.added_value import Gain
from pmit_core.inference.dependence import Clusters
from pmit_core.inference.design import Design, Sample
from pmit_core.inference.least_squares import weighted
from pmit_core.inference.pgmc.cross_fitted import CrossFitted
from pmit_core.inference.pgmc.interval import Interval, pgmc_interval
from pmit_core.inference.pgmc.spaces import Space
from pmit_core.inference.pmit.split_ratio import XiTrial
from pmit_core.inference.pmit.statistic import Pmit
from pmit_core.inference.score.pooled import LARGEST_ALPHA, PooledTest


@dataclass(frozen=True)
class Wanted:
    """What to fit besides the pooled score test."""

    pmit: bool = True
    pgmc: bool = True
    contrasts: bool = True
    cross_fit_below: float = LARGEST_ALPHA
    """The paper's estimate of the pGMC is not valid at zero, so it is fitted only below this pooled p-value.

    At zero, no model with W is fitted, and so the gain in prediction is left out too.
    """


TESTS_ONLY = Wanted(pgmc=False, contrasts=False)


@dataclass(frozen=True)
class Pgmc:
    spaces: tuple[Space, ...] | None
    """None under the paper's protocol."""
    cross_fitted: CrossFitted | None
    """The paper's estimate, where m̂ was fitted."""
    predictions: Predictions
    unexplained: float
    """The share of the variance in Y that Z leaves."""
    residuals: np.ndarray
    """Those of ĥ, by outcome column, round and row."""

    @classmethod
    def of(cls, sample: Sample, spaces: tuple[Space, ...] | None, control: Floats, full: Floats | None = None) -> Self:
        """From the residuals of ĥ and of m̂, by outcome column, round and row."""
        response, dependence, count = sample.targets, sample.dependence, len(sample.targets)
        weights = None if sample.weights is None else np.tile(sample.weights / sample.weights.mean(), count)
        centred = response - np.average(response, axis=1, weights=sample.weights)[:, None]
        # Fixed effects are fitted to the rows themselves, which makes their errors too small by this factor.
        shrinkage = (dependence.rows_left(0) / dependence.rows) ** 0.5
        if count > 1:  # The outcome columns lie end to end, so a row's several values belong to one unit.
            response, dependence = centred, Clusters(centred.size, np.tile(dependence.units, count))
        if full is not None:  # The extra rounds of a borderline ĥ would give it an advantage over m̂.
            control = control[:, : full.shape[1]]

        def averaged(residuals: Floats) -> Floats:
            return weighted(residuals.mean(axis=1).ravel(), weights) / shrinkage

        control_errors, full_errors = averaged(control), None if full is None else averaged(full)
        return cls(
            spaces,
            None if full_errors is None else CrossFitted.of(control_errors, full_errors, dependence),
            Predictions(response.ravel(), control_errors, full_errors),
            float(np.mean(control_errors**2)) / float(np.average(centred.ravel() ** 2, weights=weights)),
            control,
        )

    def interval(self, pooled_pvalue: float, level: float) -> Interval:
        if self.spaces is not None:
            return pgmc_interval(self.spaces, pooled_pvalue, level)
        assert self.cross_fitted is not None
        return self.cross_fitted.interval(level)


@dataclass(frozen=True)
class Evidence:
    xi: float
    residuals: np.ndarray
    """Those of ĥ that the pooled test used, by outcome column, round and row."""
    pooled: PooledTest
    pmit: Pmit | None = None
    pgmc: Pgmc | None = None
    contrasts: Contrasts = field(default_factory=Contrasts)

    # `examine` adds the rest.
    imputation_variance: float | None = None
    """Where imputed copies were pooled: the variance of a z statistic between them."""
    gain: Gain | None = None
    without_outliers: "Evidence | None" = None
    xi_trials: tuple[XiTrial, ...] = ()
    subsamples: tuple[Pmit, ...] = ()
    second_opinions: dict[str, float] = field(default_factory=dict)
    name: str = ""
    interaction: tuple[str, ...] = ()
    """The names of the two variables in the best product."""
    culprits: tuple[str, ...] = ()
    """The names of the controls that nearly determine W, if they do."""
    rows_used: int | None = None
    """Where W's own gaps left it fewer rows than the analysis has."""

    # `screen` gives these.
    is_screened: bool = False
    correlation: float | None = None

    def named_after(self, design: Design) -> Self:
        best_product = [column for score in self.pooled.scores for column in score.columns]
        return replace(
            self,
            name=design.name,
            interaction=design.names_of(np.concatenate([design.tested, design.controls])[best_product]),
            culprits=design.names_of(design.controls[list(self.pooled.overlap.culprits)]),
        )

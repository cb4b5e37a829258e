"""A hypothesis, and everything that is fitted for it."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from pmit_core.analysis.reruns import Retest
from pmit_core.arrays import Floats, units
from pmit_core.inference.pooled import PooledTest
from pmit_core.inference.sample import Method, Roles, Sample, Variable
from pmit_core.inference.scores import weighted
from pmit_core.inference.shapes import Shape, trace_shapes
from pmit_core.inference.spaces import Space
from pmit_core.inference.split_ratio import XiTrial
from pmit_core.inference.statistic import Pmit
from pmit_core.responses.base import Kind, Outcomes
from pmit_core.responses.mean import Mean


@dataclass(frozen=True, eq=False)
class Hypothesis:
    name: str
    sample: Sample
    roles: Roles
    variables: tuple[Variable, ...] = ()
    """W's columns by name, where it has names, less any that is a function of another."""
    controls: tuple[Variable, ...] = ()
    kind: Kind = field(default_factory=Mean)
    imputations: tuple[Sample, ...] = ()
    """Where gaps were imputed: every completed sample, of which `sample` is the first."""

    @cached_property
    def copies(self) -> list["Hypothesis"]:
        """Itself, or one for each imputation."""
        return [replace(self, sample=one, imputations=()) for one in self.imputations] or [self]

    @property
    def dimensions(self) -> int:
        """W's degrees of freedom: its columns, less one for each category that has a column for every level."""
        return len(self.roles.tested) - sum(len(variable.columns) > 1 for variable in self.variables)

    def on(self, samples: Sequence[Sample]) -> "Hypothesis":
        return replace(self, sample=samples[0], imputations=tuple(samples) if len(samples) > 1 else ())


@dataclass(frozen=True)
class TestFits:
    __test__ = False  # not a pytest class

    xi: float
    xi_trials: tuple[XiTrial, ...]
    errors: np.ndarray
    """Those of the pooled test's ĥ, by outcome column and round."""
    pooled: PooledTest
    pmit: Pmit | None
    """None where it does not apply."""
    subsamples: tuple[Pmit, ...] = ()
    without_outliers: Retest | None = None
    imputations: tuple["TestFits", ...] = ()
    """Each one's own fits, which the tests above pool."""

    @property
    def copies(self) -> tuple["TestFits", ...]:
        return self.imputations or (self,)


@dataclass(frozen=True)
class EffectFits:
    """The errors are weighted. Several outcome columns lie end to end, so that their variances add up."""

    response: np.ndarray
    variance: float
    control_errors: np.ndarray
    """η = Y − ĥ(Z)."""
    full_errors: np.ndarray | None
    """ε = Y − m̂(X), where m̂ was fitted."""
    clusters: np.ndarray | None
    spaces: tuple[Space, ...] | None = None
    """None under the paper's protocol."""
    pooled_pvalue: float = 1.0
    imputations: tuple["EffectFits", ...] = ()
    """Each one's own fits. The errors above are then the first's, and the spaces are pooled."""

    @classmethod
    def of(cls, sample: Sample, control: Floats, full: Floats | None) -> "EffectFits":
        """From errors by outcome column and round."""
        response, clusters, count = sample.targets, sample.clusters, len(sample.targets)
        weights = None if sample.weights is None else np.tile(sample.weights / sample.weights.mean(), count)
        centred = response - np.average(response, axis=1, weights=sample.weights)[:, None]
        if count > 1:
            response, clusters = centred, np.tile(units(len(sample.y), clusters)[0], count)

        if full is not None:  # a borderline ĥ has more rounds, which would flatter it
            control = control[:, : full.shape[1]]

        def flat(errors: Floats) -> Floats:
            return weighted(errors.mean(axis=1).ravel(), weights)

        variance = float(np.average(centred.ravel() ** 2, weights=weights))
        return cls(response.ravel(), variance, flat(control), None if full is None else flat(full), clusters)


@dataclass(frozen=True)
class Description:
    """What a table's hypothesis has beside its test."""

    shapes: tuple[Shape, ...] = ()
    regression_pvalue: float | None = None


def tested_outcomes(sample: Sample, roles: Roles, method: Method, kind: Kind) -> Outcomes:
    return kind.tested(sample, roles, method.with_default_learner)


def describe(
    sample: Sample,
    roles: Roles,
    method: Method,
    kind: Kind,
    tested: tuple[Variable, ...],
    controls: tuple[Variable, ...],
) -> Description:
    measures = kind.described(sample, roles, method.with_default_learner).put_in(sample)
    shapes = trace_shapes(measures, roles, method, tested, controls)
    return Description(tuple(shapes), kind.classical_pvalue(sample, roles))


@dataclass(frozen=True)
class Fits:
    """Everything fitted for one hypothesis. All statistics and plots derive from it."""

    name: str
    test: TestFits
    effect: EffectFits
    description: Description = field(default_factory=Description)
    second_opinions: dict[str, float] = field(default_factory=dict)

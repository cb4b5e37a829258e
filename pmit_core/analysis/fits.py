"""A hypothesis, and everything that is fitted for it."""

from dataclasses import dataclass, field

import numpy as np

from pmit_core.analysis.reruns import Retest
from pmit_core.inference.effect import EffectFits
from pmit_core.inference.pooled import PooledTest
from pmit_core.inference.sample import Method, Roles, Sample, Variable
from pmit_core.inference.shapes import Shape, trace_shapes
from pmit_core.inference.split_ratio import XiTrial
from pmit_core.inference.statistic import Pmit
from pmit_core.learners.base import Learner
from pmit_core.learners.catalogue import default_beside
from pmit_core.responses.base import Aspects, Kind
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


@dataclass(frozen=True)
class TestFits:
    __test__ = False  # not a pytest class

    xi: float
    xi_trials: tuple[XiTrial, ...]
    errors: np.ndarray
    """Those of the pooled test's ĥ, by aspect and round."""
    pooled: PooledTest
    pmit: Pmit | None
    """None where it does not apply."""
    subsamples: tuple[Pmit, ...] = ()
    without_outliers: Retest | None = None


@dataclass(frozen=True)
class Description:
    """What a table's hypothesis has beside its test."""

    shapes: tuple[Shape, ...] = ()
    regression_pvalue: float | None = None


def tested_aspects(sample: Sample, roles: Roles, learner: Learner, kind: Kind) -> Aspects:
    return kind.tested(sample, roles, default_beside(learner))


def describe(
    sample: Sample,
    roles: Roles,
    method: Method,
    kind: Kind,
    tested: tuple[Variable, ...],
    controls: tuple[Variable, ...],
) -> Description:
    measures = kind.described(sample, roles, default_beside(method.learner)).put_in(sample)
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

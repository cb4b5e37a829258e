"""W's effect in the response's own units, as it is reported: differences, ratios and curves, with their intervals."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Estimate:
    estimate: float
    low: float
    high: float


@dataclass(frozen=True)
class Contrast:
    """The mean of Y, or another measure, where `variable` is `upper`, less that where it is `lower`."""

    label: str
    estimate: float
    low: float
    high: float
    variable: str
    upper: str
    lower: str
    quartiles: bool
    within_group: bool
    """Whether the rest of W was held fixed, as well as Z."""
    measure: int = 0
    """Its place among the analysis's measures, such as the chances of classes."""
    determined: bool = True
    """False where its interval is longer than the response's whole range, or lies beyond it."""
    unadjusted: Estimate | None = None
    """The same difference with no controls, where there are some."""
    per_unit: Estimate | None = None
    """The slope, where the effect of a number is straight."""
    risk_ratio: Estimate | None = None
    """Of the two chances, each averaged over the controls."""
    unadjusted_risk_ratio: Estimate | None = None
    sparse: bool = False
    """In a subgroup: whether hardly any of its rows reach one of the two values that are compared."""


@dataclass(frozen=True)
class Profile:
    """The mean of Y along one variable. Analyses saved by older versions have only the first four fields."""

    variable: str
    levels: tuple[str, ...]
    """Empty for a number, whose grid is `values`."""
    values: np.ndarray
    means: np.ndarray
    margins: np.ndarray | None = None
    """Half of each mean's interval."""
    counts: np.ndarray | None = None
    bends: bool = False
    depends_on: str = ""
    measure: int = 0


@dataclass(frozen=True)
class ModelRatio:
    """An odds, rate or hazard ratio from the usual model, or one of its coefficients."""

    variable: str
    upper: str
    lower: str
    """Both are empty for one more unit of a number."""
    estimate: float
    low: float
    high: float


@dataclass(frozen=True)
class UsualModel:
    """The classical model for the design. It has a spline in any variable in which a curve was found."""

    name: str
    pvalue: float
    terms: tuple[ModelRatio, ...]
    """W's coefficients. Where the model reports ratios, these are their logarithms."""
    splines: tuple[str, ...] = ()


@dataclass(frozen=True)
class Sensitivity:
    """Each strength is a share of the variance that is left, in W and in Y."""

    to_zero: float
    """The strength of a confounder that could account for the whole difference."""
    to_doubt: float
    """That of one which could bring its interval to zero."""
    control: str = ""
    """The measured one that confounds most, where they can be compared."""
    control_with_w: float = 0.0
    control_with_y: float = 0.0
    share_removed: float | None = None
    """Of the difference, at most, by a confounder as strong as that control. None if none could be."""


@dataclass(frozen=True)
class GroupResult:
    label: str
    rows: int
    contrasts: tuple[Contrast, ...]
    reason: str = ""
    """Why a variable has no estimate in this group. Analyses saved by older versions do not say."""


@dataclass(frozen=True)
class ByGroups:
    pvalue: float | None
    """Of the test that the differences are the same in all groups. None where fewer than two have one."""
    groups: tuple[GroupResult, ...]
    pvalue_holm: float | None = None
    """Adjusted for the same test of the analysis's other hypotheses."""

"""What named variables have beside their test: differences in Y's own units, subgroups, and the usual model."""

from dataclasses import dataclass, field, replace

from pmit_core.inference.contrasts.shapes import SMALL_GROUP, Shape, trace_shapes
from pmit_core.inference.contrasts.subgroups import Subgroups, compare_groups
from pmit_core.inference.design import Design
from pmit_core.inference.fits.method import Method
from pmit_core.inference.score.curves import bendable_columns
from pmit_core.responses.base import Kind
from pmit_core.responses.coefficients import Classical, with_splines
from pmit_core.responses.curves import SurvivalCurve, survival_curves


@dataclass(frozen=True)
class Contrasts:
    shapes: tuple[Shape, ...] = ()
    classical: Classical = field(default_factory=Classical)
    survival_curves: tuple[SurvivalCurve, ...] = ()
    subgroups: Subgroups | None = None
    with_splines: Classical = field(default_factory=Classical)
    splines: tuple[str, ...] = ()
    """The usual model again, with a spline in each of these variables, where a curve was found."""


def describe(design: Design, kind: Kind, method: Method, found_curve: bool) -> Contrasts:
    """`found_curve` says whether the pooled test did, which can see a curve that a shape does not."""
    measures = kind.described(design, method.with_default_learner).put_in(design)
    shapes, tested = trace_shapes(measures, method), design.tested_variables
    leading = next((one for one in tested if shapes and one.name == shapes[0].variable), tested[0])
    splines = tuple(dict.fromkeys(shape.variable for shape in shapes if shape.curved))
    if found_curve and not splines and len(tested) <= SMALL_GROUP:
        splines = tuple(one.name for one in tested if bendable_columns(design.sample.x[:, one.columns]).any())
    return Contrasts(
        tuple(shapes),
        _usual_model(design, kind, splines=()),
        () if design.sample.events is None else survival_curves(design.sample, leading),
        compare_groups(measures, method, shapes, design.by, kind.lack) if design.by else None,
        _usual_model(design, kind, splines) if splines else Classical(),
        splines,
    )


def _usual_model(design: Design, kind: Kind, splines: tuple[str, ...]) -> Classical:
    """The coefficients of a large group would not be read."""
    found = kind.classical(with_splines(design, splines) if splines else design)
    return found if len(design.tested_variables) <= SMALL_GROUP else replace(found, coefficients=())

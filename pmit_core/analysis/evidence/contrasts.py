"""What named variables have beside their test: differences in Y's own units, subgroups, and the usual model."""

from dataclasses import dataclass, field

from pmit_core.inference.contrasts.shapes import Shape, trace_shapes
from pmit_core.inference.contrasts.subgroups import Subgroups, compare_groups
from pmit_core.inference.design import Design
from pmit_core.inference.fits.method import Method
from pmit_core.responses.base import Kind
from pmit_core.responses.classical import Classical
from pmit_core.responses.curves import SurvivalCurve, survival_curves


@dataclass(frozen=True)
class Contrasts:
    shapes: tuple[Shape, ...] = ()
    classical: Classical = field(default_factory=Classical)
    survival_curves: tuple[SurvivalCurve, ...] = ()
    subgroups: Subgroups | None = None


def describe(design: Design, kind: Kind, method: Method) -> Contrasts:
    measures = kind.described(design, method.with_default_learner).put_in(design)
    shapes, tested = trace_shapes(measures, method), design.tested_variables
    leading = next((one for one in tested if shapes and one.name == shapes[0].variable), tested[0])
    return Contrasts(
        tuple(shapes),
        kind.classical(design),
        () if design.sample.events is None else survival_curves(design.sample, leading),
        compare_groups(measures, method, shapes, design.by, kind.lack) if design.by else None,
    )

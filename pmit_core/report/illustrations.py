"""The Guide's pictures. Its plots are those of a real run, on a small made-up trial."""

from functools import cache

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from pmit_core.analysis.planning import make_plan
from pmit_core.analysis.question import Question
from pmit_core.analysis.running import carry_out
from pmit_core.analysis.settings import Settings
from pmit_core.data.images import blank, drawn_faces, face_regions
from pmit_core.data.tables import table_from_frame
from pmit_core.report.figures import BLUE, GREY, Panel, finish
from pmit_core.report.panels import detail_panels
from pmit_core.runtime.runner import NestedRunner


@cache
def example_panels() -> dict[str, Panel]:
    """Growth rises with age, and with the dose up to a point."""
    rng = np.random.default_rng(0)
    age, dose = rng.uniform(20, 60, 200), rng.gamma(4, 1, 200)
    growth = 5 + 0.1 * age + 0.9 * np.minimum(dose, 4) + rng.normal(0, 1.2, 200)
    table = table_from_frame(pd.DataFrame({"growth": growth, "age": age, "dose": dose}).round(1))
    analysis = carry_out(table, make_plan(table, Question("growth", ("dose",)), Settings()), NestedRunner())
    return {panel.key: panel for panel in detail_panels(analysis, 0)}


def splits_picture() -> go.Figure:
    """One round at ξ = 0.8."""
    names, starts = [f"Split {number}" for number in range(1, 6)], np.arange(5) * 20
    bars = {"y": names, "orientation": "h", "hoverinfo": "skip"}
    figure = go.Figure(go.Bar(x=[100] * 5, name="Trains the model: ξ = 0.8", marker_color=GREY, opacity=0.4, **bars))
    figure.add_bar(x=[20] * 5, base=starts, name="Held out, and predicted", marker_color=BLUE, **bars)
    figure.update_layout(barmode="overlay").update_yaxes(autorange="reversed").update_xaxes(ticksuffix="%")
    return finish(figure, "Your rows, in a random order", height=260)


@cache
def region_pictures() -> dict[str, np.ndarray]:
    faces = drawn_faces(1, size=192)
    face, mask = faces.pixels[0], face_regions(faces.original_size)[0].mask(faces)
    return {"An image": face, "Z: all but the region": blank(face, mask), "W: the region alone": blank(face, ~mask)}

"""The plot of how the mean, or each other measure, changes with W."""

from collections.abc import Sequence

import numpy as np
import plotly.graph_objects as go
from plotly.colors import hex_to_rgb
from plotly.subplots import make_subplots

from pmit_core.analysis.records.contrasts import Profile
from pmit_core.arrays import Floats
from pmit_core.report.figures import SERIES, as_label, finish
from pmit_core.responses.base import About

_DASHES = "solid", "dash", "dot"


def profiles(shapes: Sequence[Profile], about: About) -> go.Figure:
    """A plot for each variable: every measure's curve or levels with intervals, above a count of the rows."""
    variables, several = list(dict.fromkeys(shape.variable for shape in shapes)), len(about.measures) > 1
    counted = shapes[0].counts is not None
    heights = [0.84, 0.16] if counted else [1.0]
    figure = make_subplots(len(heights), len(variables), True, "rows", vertical_spacing=0.05, row_heights=heights)
    finish(figure.update_layout(showlegend=several, bargap=0.08), height=360)
    for column, variable in enumerate(variables, start=1):
        own = [shape for shape in shapes if shape.variable == variable]
        _add_axis(figure, own[0], len(heights), column)
        for shape in own:
            figure.add_traces(_traces(shape, about, in_legend=several and column == 1), rows=1, cols=column)
    figure.update_yaxes(zeroline=False, row=1)
    return figure.update_yaxes(title_text=as_label(about.axis, 60), row=1, col=1)


def _add_axis(figure: go.Figure, shape: Profile, row: int, column: int) -> None:
    x, at = _places(shape), {"row": row, "col": column}
    if shape.counts is not None:
        bars = {"marker_color": "rgba(140,147,157,0.5)", "hovertemplate": "Rows: %{y}<extra></extra>"}
        figure.add_bar(x=x, y=shape.counts, width=0.4 if shape.levels else None, showlegend=False, **bars, **at)
        figure.update_yaxes(title_text="Rows" if column == 1 else None, nticks=2, showgrid=False, **at)
    figure.update_xaxes(title_text=as_label(shape.variable, 60), exponentformat="power", **at)
    if shape.levels:
        labels = [as_label(level, 20) for level in shape.levels]
        figure.update_xaxes(tickvals=x, ticktext=labels, range=[-0.6, len(x) - 0.4], zeroline=False, col=column)


def _traces(shape: Profile, about: About, in_legend: bool) -> list[go.Scatter]:
    turn, place = divmod(shape.measure, len(SERIES))
    x, colour, (low, means, high) = _places(shape), SERIES[place], (_shifted(shape, by, about) for by in (-1, 0, 1))
    if shape.levels:  # side by side
        x = x + 0.5 * ((shape.measure + 0.5) / len(about.measures) - 0.5)
    curve = go.Scatter(
        x=x,
        y=means,
        mode="markers" if shape.levels else "lines",
        name=as_label(about.measures[shape.measure].label, 24),
        hoverinfo="y+name" if len(about.measures) > 1 else "y",
        marker={"color": colour, "size": 11, "symbol": shape.measure},
        line={"color": colour, "width": 3, "dash": _DASHES[turn]},
        legendgroup=str(shape.measure),
        showlegend=in_legend,
    )
    if shape.margins is None:
        return [curve]
    if shape.levels:
        bars = {"array": high - means, "arrayminus": means - low, "color": colour, "thickness": 2.5, "width": 5}
        return [curve.update(error_y=bars)]
    band = {"fill": "toself", "fillcolor": f"rgba{(*hex_to_rgb(colour), 0.2)}", "mode": "none", "hoverinfo": "skip"}
    edges = {"x": [*x, *x[::-1]], "y": [*low, *high[::-1]]}
    return [go.Scatter(**edges, **band, legendgroup=curve.legendgroup, showlegend=False), curve]


def _places(shape: Profile) -> Floats:
    return np.arange(len(shape.levels), dtype=float) if shape.levels else shape.values


def _shifted(shape: Profile, margins: int, about: About) -> Floats:
    """A line through chances can leave their range, and is drawn within it."""
    values = shape.means + margins * (0 if shape.margins is None else shape.margins)
    return np.clip(values, 0, 1) if about.chances else values

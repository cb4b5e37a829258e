"""Plots along a mean curve. Channel c spans c to c + 1, whatever its name."""

import base64
from collections.abc import Sequence

import numpy as np
import plotly.graph_objects as go
from plotly.subplots import make_subplots

from pmit_core.analysis.bands import span
from pmit_core.analysis.records.analysis import Analysis
from pmit_core.arrays import Indices
from pmit_core.report import bands
from pmit_core.report.cautions import STANDINGS, standing
from pmit_core.report.figures import BLUE, MARKS, Panel, as_label, finish
from pmit_core.report.wording import pvalue_text

_TICKS = 7
_TARGETS = 9
"""Invisible points along a band's bar, since a line reports no click."""
_ROW_PIXELS, _CURVE_PIXELS = 20, 260


def bands_panel(analysis: Analysis, chosen: int | None = None) -> Panel:
    """Of several responses, it shows the chosen band's. A page that chooses one has the meaning beside the plot."""
    analysis = analysis.focused(analysis.leading if chosen is None else chosen)
    caption = (
        f"Each bar is a band that was tested for {analysis.caption(analysis.question.response).label}; one of "
        f"full width is all the channels "
        "together. Bands that overlap may share one finding, so of those only the sharpest is shaded. Its figure is "
        f"the pGMC: of {analysis.about.variance} that the rest leaves, the share that the band explains."
    )
    if chosen is None:
        caption += f" {bands.MEANING}"
    return Panel("regions", "Where the information is", band_results(analysis, chosen), caption)


def band_results(analysis: Analysis, chosen: int | None = None) -> go.Figure:
    """The mean curve over a bar for each band. Each point's custom data is the number of its band."""
    assert analysis.data.spectrum and analysis.question.tested
    mean, names = analysis.data.spectrum.mean, [as_label(name) for name in analysis.question.tested]
    rows = _rows([span(analysis.region(at)) for at in analysis.numbers])
    heights = [_CURVE_PIXELS, _ROW_PIXELS * (max(rows) + 1.5)]
    figure = make_subplots(2, 1, shared_xaxes=True, row_heights=heights, vertical_spacing=0.03)
    figure.add_scatter(
        x=np.arange(len(mean)) + 0.5,
        y=mean,
        text=names,
        mode="lines",
        line_color=BLUE,
        hoverinfo="text+y",
        showlegend=False,
    )
    for at in bands.supported(analysis):
        (start, stop), result = span(analysis.region(at)), analysis.results[at]
        shade = {"fillcolor": MARKS[standing(result)][0], "opacity": 0.15 + 0.45 * result.effect.estimate}
        figure.add_vrect(start, stop, row=1, col=1, line={"color": "white", "width": 2}, layer="below", **shade)
        place = {"x": (start + stop) / 2, "y": 1, "yref": "y domain", "yanchor": "top"}
        figure.add_annotation(text=f"<b>{result.effect.estimate:.0%}</b>", showarrow=False, font_size=16, **place)
    for at, row in zip(analysis.numbers, rows, strict=True):
        is_first = not any(trace.name == STANDINGS[standing(analysis.results[at])] for trace in figure.data)
        figure.add_traces(_bar(analysis, at, row, at == chosen, is_first), 2, 1)

    named = ticks(len(mean))
    finish(figure, height=round(sum(heights)) + 80)
    figure.update_xaxes(
        range=[0, len(mean)], tickvals=named + 0.5, ticktext=[names[at] for at in named], fixedrange=True
    )
    figure.update_yaxes(title_text="Mean", fixedrange=True, row=1)
    bare = {"showticklabels": False, "showgrid": False, "zeroline": False, "fixedrange": True}
    figure.update_yaxes(title_text="Bands", range=[max(rows) + 0.7, -0.7], row=2, **bare)
    legend = {"itemclick": False, "itemdoubleclick": False}
    return figure.update_layout(hovermode="closest", legend=legend, margin_r=30)


def ticks(channels: int) -> Indices:
    """The channels to name along an axis."""
    return np.unique(np.linspace(0, channels - 1, _TICKS).round().astype(int))


def _bar(analysis: Analysis, number: int, row: int, is_chosen: bool, in_legend: bool) -> list[go.Scatter]:
    result, (start, stop) = analysis.results[number], span(analysis.region(number))
    gap, kind = min(0.003 * len(analysis.question.tested or ()), (stop - start) / 4), standing(result)
    x, y = np.linspace(start + gap, stop - gap, _TARGETS), [row] * _TARGETS
    hint = (
        f"{as_label(result.name)}<br>pGMC {result.effect.estimate:.2f}, {pvalue_text(result.pvalue_holm)} after Holm's"
    )
    line = {"color": MARKS[kind][0], "width": 15 if is_chosen else 9 if result.significant else 4}
    return [
        go.Scatter(x=x, y=y, mode="lines", line=line, name=STANDINGS[kind], showlegend=in_legend, hoverinfo="skip"),
        go.Scatter(
            x=x,
            y=y,
            customdata=[number] * _TARGETS,
            text=hint,
            mode="markers",
            opacity=0,
            hoverinfo="text",
            showlegend=False,
        ),
    ]


def _rows(spans: Sequence[tuple[int, int]]) -> list[int]:
    """For each band, the first row in which it overlaps no earlier one."""
    rows: list[int] = []
    for start, stop in spans:
        taken = {row for row, (first, end) in zip(rows, spans, strict=False) if first < stop and start < end}
        rows.append(min(set(range(len(taken) + 1)) - taken))
    return rows


def curve_picture(mean: np.ndarray) -> str:
    """The mean curve as a data URL, to be stretched behind the bands that are drawn on it."""
    known = np.flatnonzero(np.isfinite(mean))
    values = mean[known]
    depths = (values.max() - values) / (np.ptp(values) or 1) if known.size else values
    points = " ".join(f"{at + 0.5},{0.15 + 0.8 * depth:.4f}" for at, depth in zip(known, depths, strict=True))
    svg = (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {len(mean)} 1" preserveAspectRatio="none">'
        f'<rect width="{len(mean)}" height="1" fill="#8c939d" opacity="0.1"/>'
        f'<polyline points="{points}" fill="none" stroke="{BLUE}" stroke-width="2.5" '
        'vector-effect="non-scaling-stroke"/></svg>'
    )
    return f"data:image/svg+xml;base64,{base64.b64encode(svg.encode()).decode()}"

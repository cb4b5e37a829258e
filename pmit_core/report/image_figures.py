"""Plots over an image. Axes are in the pixels of the original images, with pixel (r, c) spanning c to c + 1."""

import base64
import io
from collections.abc import Sequence

import numpy as np
import plotly.graph_objects as go
from PIL import Image

from pmit_core.analysis.finished import Analysis
from pmit_core.data.images import Region
from pmit_core.report.cautions import standing
from pmit_core.report.figures import MARKS, SERIES, as_label

_HEIGHT = 460


def canvas(pixels: np.ndarray, size: tuple[int, int]) -> go.Figure:
    content = io.BytesIO()
    enlarged = Image.fromarray(pixels).resize((4 * pixels.shape[1], 4 * pixels.shape[0]), Image.Resampling.BICUBIC)
    enlarged.save(content, "JPEG", quality=90)
    source = f"data:image/jpeg;base64,{base64.b64encode(content.getvalue()).decode()}"
    figure = go.Figure()
    figure.add_layout_image(
        source=source, xref="x", yref="y", x=0, y=0, sizex=size[1], sizey=size[0], sizing="stretch", layer="below"
    )
    axis = {"showgrid": False, "zeroline": False, "constrain": "domain"}
    figure.update_xaxes(range=[0, size[1]], **axis).update_yaxes(range=[size[0], 0], scaleanchor="x", **axis)
    margin = {"l": 30, "r": 10, "t": 30, "b": 30}
    return figure.update_layout(height=_HEIGHT, margin=margin, showlegend=False, template="plotly_white")


def outline(figure: go.Figure, region: Region, colour: str, label: str, dash: str = "solid") -> None:
    top, bottom, left, right = region.bounds()
    style = {"line": {"color": colour, "width": 3, "dash": dash}, "fillcolor": _faint(colour, 0.2)}
    if region.runs:  # a mask of any shape is filled in, a strip a row
        path = "".join(f"M{start},{row}H{stop}V{row + 1}H{start}Z" for row, start, stop in region.runs)
        style = {"line": {"width": 0}, "fillcolor": _faint(colour, 0.55)}
    else:
        corners = region.polygon or ((left, top), (right, top), (right, bottom), (left, bottom))
        path = "M" + "L".join(f"{x},{y}" for x, y in corners) + "Z"
    figure.add_shape(type="path", path=path, **style)
    if label:
        place = {"x": max(left, 0), "y": max(top, 0), "xanchor": "left", "yanchor": "top"}
        figure.add_annotation(text=label, showarrow=False, bgcolor="rgba(0,0,0,0.6)", font_color="white", **place)


def drawing_board(pixels: np.ndarray, size: tuple[int, int], regions: Sequence[Region], lasso: bool) -> go.Figure:
    figure = canvas(pixels, size)
    # An image reports no selection by itself; invisible points over it do.
    x, y = np.meshgrid(np.linspace(0, size[1], 40), np.linspace(0, size[0], 40))
    figure.add_scatter(x=x.ravel(), y=y.ravel(), mode="markers", opacity=0, hoverinfo="none")
    for number, region in enumerate(regions):
        outline(figure, region, SERIES[number % len(SERIES)], as_label(region.name) if len(regions) <= 8 else "")
    return figure.update_layout(dragmode="lasso" if lasso else "select", selectdirection="d")


def region_results(analysis: Analysis) -> go.Figure:
    """A heat map of the pGMC where the regions tile the image, and otherwise each region outlined."""
    assert analysis.data.mean_image is not None and analysis.data.image_size is not None
    size, regions = analysis.data.image_size, analysis.question.regions
    figure = canvas(analysis.data.mean_image, size)
    rows = sorted({edge for region in regions for edge in region.bounds()[:2]})
    columns = sorted({edge for region in regions for edge in region.bounds()[2:]})
    tiled = len(regions) == (len(rows) - 1) * (len(columns) - 1) > 1 and (
        rows[0],
        columns[0],
        rows[-1],
        columns[-1],
    ) == (0, 0, *size)
    if not tiled:
        for region, result in zip(regions, analysis.results, strict=True):
            colour, dash = MARKS[standing(result)][0], "solid" if result.significant else "dot"
            outline(
                figure,
                region,
                colour,
                f"{as_label(region.name)}: {result.effect.estimate:.2f}{' *' * result.significant}",
                dash,
            )
        return figure
    values, texts = (
        np.zeros((len(rows) - 1, len(columns) - 1)),
        np.full((len(rows) - 1, len(columns) - 1), "", dtype=object),
    )
    for region, result in zip(regions, analysis.results, strict=True):
        cell = rows.index(region.bounds()[0]), columns.index(region.bounds()[2])
        values[cell], texts[cell] = result.effect.estimate, f"{result.effect.estimate:.2f}{' *' * result.significant}"
    scale = {"colorscale": "Viridis", "zmin": 0, "zmax": max(values.max(), 0.05), "colorbar": {"title": "pGMC"}}
    return figure.add_heatmap(
        x=columns, y=rows, z=values, text=texts, texttemplate="%{text}", opacity=0.6, hoverinfo="z", **scale
    )


def _faint(colour: str, opacity: float) -> str:
    return f"rgba({','.join(str(channel) for channel in bytes.fromhex(colour[1:]))},{opacity})"

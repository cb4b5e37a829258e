"""Plots over an image. Axes are in the pixels of the original images, with pixel (r, c) spanning c to c + 1."""

import base64
import io
from collections.abc import Sequence

import numpy as np
import plotly.graph_objects as go
from PIL import Image

from pmit_core.analysis.finished import Analysis
from pmit_core.analysis.results import Result
from pmit_core.data.images import Region
from pmit_core.report.cautions import standing
from pmit_core.report.figures import MARKS, SERIES, as_label
from pmit_core.report.wording import pvalue_text

_MOST_LABELLED = 8
_HEIGHT, _RESULT_HEIGHT = 460, 600
_LATTICE = 48
_HILL_SOFTNESS = 0.075
_MOST_OUTLINED_BOXES = 4
_BRIGHT, _MOST_OPAQUE = "#2bff9a", 0.55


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


def outline(figure: go.Figure, region: Region, colour: str, label: str, fill: float = 0.2, dash: str = "solid") -> None:
    boxes = [
        ((left, top), (right, top), (right, bottom), (left, bottom)) for top, bottom, left, right in region.boxes()
    ]
    shapes: Sequence[Sequence[tuple[float, float]]] = [region.polygon] if region.polygon else boxes
    path = "".join("M" + "L".join(f"{x},{y}" for x, y in corners) + "Z" for corners in shapes)
    ragged = len(boxes) > _MOST_OUTLINED_BOXES  # a mask of any shape is filled in instead
    line = {"color": colour, "width": 0 if ragged else 3, "dash": dash}
    figure.add_shape(type="path", path=path, line=line, fillcolor=_faint(colour, 0.5 if ragged else fill))
    if label:
        top, _, left, _ = region.bounds()
        place = {"x": max(left, 0), "y": max(top, 0), "xanchor": "left", "yanchor": "top", "xshift": 2, "yshift": -2}
        figure.add_annotation(text=label, showarrow=False, bgcolor="rgba(0,0,0,0.6)", font_color="white", **place)


def drawing_board(pixels: np.ndarray, size: tuple[int, int], regions: Sequence[Region], lasso: bool) -> go.Figure:
    figure = canvas(pixels, size)
    figure.add_scatter(**_lattice(size), mode="markers", opacity=0, hoverinfo="none")
    for number, region in enumerate(regions):
        few = len(regions) <= _MOST_LABELLED
        colour = SERIES[number % len(SERIES) * few]
        outline(figure, region, colour, as_label(region.name) * few, 0.15 if few else 0.02)
    return figure.update_layout(dragmode="lasso" if lasso else "select", selectdirection="d")


def region_results(analysis: Analysis, pixels: np.ndarray | None = None, chosen: int | None = None) -> go.Figure:
    """A few regions outlined, or many as a map, over the mean image or the given one. The results may be the first few.

    Each point's custom data is the number of the region that a click on it means.
    """
    assert analysis.data.mean_image is not None and analysis.data.image_size is not None
    size, results, regions = analysis.data.image_size, analysis.results, analysis.question.regions
    figure = canvas(analysis.data.mean_image if pixels is None else pixels, size)
    masks = np.array([region.raster((_LATTICE, _LATTICE), size) for region in regions[: len(results)]])
    if analysis.is_map:
        figure.add_trace(_heat(evidence_map(masks, results), size))
        if chosen is not None:
            outline(figure, regions[chosen], "#ffffff", "", 0, "dot")
    else:
        for number, (region, result) in enumerate(zip(regions, results, strict=False)):
            label = (
                f"{as_label(region.name)}: {f'{result.effect.estimate:.0%}' if result.significant else 'no evidence'}"
            )
            fill = _MOST_OPAQUE / 2 * result.significant * result.effect.estimate / max(_largest(results), 1e-9)
            colour, dash = MARKS[standing(result)][0], "solid" if result.significant else "dot"
            outline(figure, region, colour, f"<b>{label}</b>" if number == chosen else label, fill, dash)
    figure.add_trace(_targets(masks, results, size))
    margin = dict.fromkeys("lrtb", 0)
    figure.update_xaxes(visible=False, fixedrange=True).update_yaxes(visible=False, fixedrange=True)
    return figure.update_layout(height=_RESULT_HEIGHT, margin=margin, hovermode="closest")


def evidence_map(masks: np.ndarray, results: Sequence[Result]) -> np.ndarray:
    """Each smallest region with evidence as a hill, as high as its pGMC per unit of area. The highest is 1."""
    from scipy.ndimage import gaussian_filter

    found = [(mask, result) for mask, result in zip(masks, results, strict=True) if result.significant and mask.any()]
    heights = np.zeros(masks.shape[1:])
    for mask, result in found:
        if not any(other.sum() < mask.sum() and mask[other].all() for other, _ in found):
            hill = gaussian_filter(1.0 * mask, _HILL_SOFTNESS * len(mask), mode="constant") ** 2
            heights = np.maximum(heights, hill / hill.max() * result.effect.estimate / mask.sum())
    return heights / max(heights.max(), 1e-300)


def _largest(results: Sequence[Result]) -> float:
    return max(result.effect.estimate * result.significant for result in results)


def _heat(heights: np.ndarray, size: tuple[int, int]) -> go.Heatmap:
    scale = [[0, _faint(_BRIGHT, 0)], [0.1, _faint(_BRIGHT, 0)], [1, _faint(_BRIGHT, _MOST_OPAQUE)]]
    x, y = (np.unique(_lattice(size)[axis]) for axis in "xy")
    style = {"colorscale": scale, "zmin": 0, "zmax": 1, "zsmooth": "best", "showscale": False}
    return go.Heatmap(x=x, y=y, z=heights.round(3), hoverinfo="skip", **style)


def _targets(masks: np.ndarray, results: Sequence[Result], size: tuple[int, int]) -> go.Scatter:
    """A point stands for a region with evidence if one holds it, and of those for the smallest and clearest."""
    areas, owners = masks.sum(axis=(1, 2)), np.full(masks.shape[1:], -1)
    for number in sorted(
        range(len(results)), key=lambda at: (results[at].significant, -areas[at], -results[at].test.pvalue)
    ):
        owners[masks[number]] = number
    held = owners.ravel() >= 0
    numbers, points = owners.ravel()[held].tolist(), {axis: values[held] for axis, values in _lattice(size).items()}
    hints = [
        f"{as_label(one.name)}<br>pGMC {one.effect.estimate:.2f}, {pvalue_text(one.pvalue_holm)}" for one in results
    ]
    texts = [hints[number] for number in numbers]
    return go.Scatter(**points, customdata=numbers, text=texts, mode="markers", opacity=0, hoverinfo="text")


def _lattice(size: tuple[int, int]) -> dict[str, np.ndarray]:
    """An image reports no click or selection by itself; invisible points over it do."""
    x, y = np.meshgrid(*((np.arange(_LATTICE) + 0.5) * extent / _LATTICE for extent in size[::-1]))
    return {"x": x.ravel(), "y": y.ravel()}


def _faint(colour: str, opacity: float) -> str:
    return f"rgba({','.join(str(channel) for channel in bytes.fromhex(colour[1:]))},{opacity:.2f})"

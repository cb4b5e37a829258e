"""Laying out images, outlines and labels in one plot. Its units are about a screen's pixels, from the top left."""

import base64
import io
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import plotly.graph_objects as go
from PIL import Image

from pmit_core.data.images import Region

SLATE = "#4a5361"
_MOST_OUTLINED_BOXES = 4
_SHOWN_SIDE = 480


@dataclass(frozen=True)
class Frame:
    """Where on a sheet an image lies. `size` is that of the original images, in whose pixels regions are given."""

    left: float
    top: float
    scale: float
    size: tuple[int, int]

    @classmethod
    def within(cls, left: float, top: float, side: float, size: tuple[int, int]) -> "Frame":
        """At the top of a square, and in its middle from left to right."""
        scale = side / max(size)
        return cls(left + (side - scale * size[1]) / 2, top, scale, size)

    @property
    def width(self) -> float:
        return self.scale * self.size[1]

    @property
    def height(self) -> float:
        return self.scale * self.size[0]

    def place(self, x: Any, y: Any) -> tuple[Any, Any]:
        return self.left + self.scale * x, self.top + self.scale * y


class Sheet:
    """Collects plain dictionaries, since a Plotly figure checks all of its shapes again for each that is added."""

    def __init__(self) -> None:
        self.images: list[dict[str, Any]] = []
        self.shapes: list[dict[str, Any]] = []
        self.texts: list[dict[str, Any]] = []
        self.traces: list[go.Scatter] = []

    def image(self, source: str, left: float, top: float, width: float, height: float) -> None:
        place = {"xref": "x", "yref": "y", "x": left, "y": top, "sizex": width, "sizey": height}
        self.images.append({"source": source, "sizing": "stretch", "layer": "below", **place})

    def framed(self, source: str, frame: Frame) -> None:
        self.image(source, frame.left, frame.top, frame.width, frame.height)

    def outline(self, region: Region, frame: Frame, colour: str, fill: float, width: float, dash: str) -> None:
        if is_ragged(region):
            fill, width = max(fill, 0.35), 0
        line = {"color": colour, "width": width, "dash": dash}
        faint = f"rgba({','.join(map(str, bytes.fromhex(colour[1:])))},{fill})"
        self.shapes.append({"type": "path", "path": svg_path(region, frame), "line": line, "fillcolor": faint})

    def text(self, text: str, x: float, y: float, size: float, anchor: str = "center", **style: Any) -> None:
        place = {"x": x, "y": y, "xanchor": anchor, "yanchor": "middle", "align": anchor}
        self.texts.append({"text": text, "showarrow": False, "font_size": round(size), **place, **style})

    def plate(self, text: str, bounds: tuple[float, float, float, float], size: float, colour: str) -> None:
        """Text on a ground of its own, which reads the same on a light page and a dark one."""
        top, bottom, left, right = bounds
        corners = {"x0": left, "y0": top, "x1": right, "y1": bottom}
        self.shapes.append({"type": "rect", "fillcolor": colour, "line": {"width": 0}, **corners})
        is_light = np.dot(list(bytes.fromhex(colour[1:])), [0.3, 0.59, 0.11]) > 140
        self.text(text, (left + right) / 2, (top + bottom) / 2, size, font_color="#11161d" if is_light else "#ffffff")

    def figure(self, width: float, height: float) -> go.Figure:
        axis = {"visible": False, "fixedrange": True, "constrain": "domain"}
        layout = {
            "xaxis": {"range": [0, width], **axis},
            "yaxis": {"range": [height, 0], "scaleanchor": "x", "constraintoward": "top", **axis},
            "images": self.images,
            "shapes": self.shapes,
            "annotations": self.texts,
            "height": round(height),
            "margin": dict.fromkeys("lrtb", 0),
            "showlegend": False,
            "hovermode": "closest",
        }
        return go.Figure(self.traces, layout)


def data_url(pixels: np.ndarray, side: int = _SHOWN_SIDE) -> str:
    scale, content = side / max(pixels.shape[:2]), io.BytesIO()
    height, width = (max(1, round(scale * extent)) for extent in pixels.shape[:2])
    Image.fromarray(pixels).resize((width, height), Image.Resampling.BICUBIC).save(content, "JPEG", quality=88)
    return f"data:image/jpeg;base64,{base64.b64encode(content.getvalue()).decode()}"


def is_ragged(region: Region) -> bool:
    """A mask of many rectangles is filled in, since their outlines would hide the image."""
    return len(region.boxes()) > _MOST_OUTLINED_BOXES


def svg_path(region: Region, frame: Frame | None = None) -> str:
    """On a sheet, or without a frame in the original images' pixels."""
    outlines: Sequence[Sequence[tuple[float, float]]] = [
        ((left, top), (right, top), (right, bottom), (left, bottom)) for top, bottom, left, right in region.boxes()
    ] or [region.polygon or ()]
    if frame:
        outlines = [[frame.place(x, y) for x, y in corners] for corners in outlines]
    return "".join("M" + "L".join(f"{x:g},{y:g}" for x, y in corners) + "Z" for corners in outlines)

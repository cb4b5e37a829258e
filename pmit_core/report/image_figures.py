"""The picture of an image's regions: each lit as a whole, in the colour of its pGMC, and labelled for a large room."""

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from math import ceil, floor, log10

import numpy as np
import plotly.graph_objects as go

from pmit_core.analysis.records.analysis import Analysis, Result
from pmit_core.data.images import Region
from pmit_core.inference.multiplicity import supported_windows
from pmit_core.report.cautions import standing
from pmit_core.report.covered import origin
from pmit_core.report.figures import GREY, as_label
from pmit_core.report.image_sheet import SLATE, Frame, Sheet, data_url
from pmit_core.report.wording import pvalue_text, share_text

MOST_LABELLED = 8
_WIDTH, _SIDE, _GAP = 620, 420, 12
_FONTS = 24, 22, 20, 18, 16, 14, 12, 11
_FONT_TO_CUT = 16
"""At this size, a name that is still too long is cut short."""
_LINE, _LETTER = 1.3, 0.54
"""The height of a line and the width of a letter, in units of the font's size."""
_SCALE = np.array([[88, 62, 214], [200, 62, 160], [246, 116, 58], [255, 214, 48]])
"""Violet to yellow. It grows steadily lighter, so it also reads without colour vision."""
_WHITE = "#ffffff"
_MASK_SIDE, _TARGETS = 192, 32
_MOST_GAIN = 2.5
"""Of contrast. More would turn the noise in a featureless mean into a pattern."""


@dataclass(frozen=True)
class _Part:
    """A region as it is shown."""

    region: Region
    name: str
    result: Result | None
    is_final: bool
    """While results are still to come, Holm's correction may yet pass one that it does not pass now."""

    @property
    def pgmc(self) -> float | None:
        """None without evidence."""
        return self.result.effect.estimate if self.result and self.result.significant else None

    @property
    def finding(self) -> str:
        if self.result is None:
            return "to come"
        if self.pgmc is None:
            return "no evidence" if self.is_final else "none so far"
        return share_text(self.pgmc) + (", in doubt" if standing(self.result) == "doubtful" else "")


def region_results(analysis: Analysis, pixels: np.ndarray | None = None, chosen: int | None = None) -> go.Figure:
    """Over the mean image, or the given one."""
    data, names = analysis.data, [wording.name for wording in analysis.wordings]
    assert data.mean_image is not None and data.image_size is not None
    pixels = data.mean_image if pixels is None else pixels
    regions, results = analysis.question.regions, analysis.results
    return region_figure(pixels, data.image_size, regions, names, results, origin(data.name), chosen)


def region_figure(
    pixels: np.ndarray,
    size: tuple[int, int],
    regions: Sequence[Region],
    names: Sequence[str],
    results: Sequence[Result],
    note: str = "",
    chosen: int | None = None,
) -> go.Figure:
    """Many regions make a map. A few share one image, unless they overlap. The results may be the first few, or none.

    Each point of the last trace has as its custom data the number of the region that a click on it means.
    """
    parts = [
        _Part(region, name, results[at] if at < len(results) else None, len(results) == len(regions))
        for at, (region, name) in enumerate(zip(regions, names, strict=True))
    ]
    masks = np.array([region.raster([min(extent, _MASK_SIDE) for extent in size], size) for region in regions])
    shown = list(range(len(parts)))
    if len(parts) > MOST_LABELLED:
        shown = supported_windows(masks, [one.pgmc is not None for one in parts], [one.pgmc or 0 for one in parts])
    sheet, top = Sheet(), _scale_top(max((parts[at].pgmc or 0 for at in shown), default=0))
    if masks[shown].sum(axis=0).max() > 1:
        frames = _one_each(sheet, _backdrop(pixels), size, parts, top)
        height = frames[-1].top + frames[-1].height
    else:
        frames = [_together(sheet, _backdrop(pixels), size, [parts[at] for at in shown], top)] * len(parts)
        height = _SIDE + 2
    if chosen is not None and chosen not in shown:
        _dotted(sheet, regions[chosen], frames[chosen])
    if top:
        _colour_scale(sheet, height + 1.5 * _GAP, top)
    if note:
        sheet.text("<br>".join(textwrap.wrap(note, 20)), _WIDTH, height + 34, 16, "right")
    sheet.traces.append(_targets(parts, frames, shown))
    return sheet.figure(_WIDTH, height + (62 if top or note else 4))


def _backdrop(pixels: np.ndarray) -> str:
    """Nearly grey, so that the lit regions stand out; and with the contrast that a mean of many images lacks."""
    grey = pixels.mean(axis=2, keepdims=True)
    relief = min(_MOST_GAIN, 190 / max(np.ptp(grey), 1)) * (grey - (grey.min() + grey.max()) / 2)
    return data_url((135 + relief + 0.25 * (pixels - grey)).clip(0, 255).astype(np.uint8))


def _together(sheet: Sheet, backdrop: str, size: tuple[int, int], parts: list[_Part], top: float) -> Frame:
    """The labels stand beside the image, each with a line to its region."""
    frame, left = Frame.within(2, 2, _SIDE, size), _SIDE + 2.5 * _GAP
    sheet.framed(backdrop, frame)
    for part in sorted(parts, key=lambda one: one.pgmc or -1):
        _light(sheet, part, frame, top)
    labelled = sorted(parts[:MOST_LABELLED], key=lambda one: _middle(one.region))
    font, labels = _fitted(labelled, _WIDTH - left, _SIDE)
    heights = [_height(lines, font) for lines in labels]
    wanted = [frame.place(0, _middle(one.region))[1] for one in labelled]
    middles = _spread(wanted, [height + _GAP / 2 for height in heights], _SIDE + _GAP / 2)
    for part, lines, y, height in zip(labelled, labels, middles, heights, strict=True):
        _leader(sheet, part.region, frame, left, y)
        sheet.plate("<br>".join(lines), (y - height / 2, y + height / 2, left, _WIDTH), font, _colour(part, top))
    return frame


def _one_each(sheet: Sheet, backdrop: str, size: tuple[int, int], parts: list[_Part], top: float) -> list[Frame]:
    """Regions that overlap would hide one another, so each has a copy of the image."""
    columns = max(ceil(len(parts) / 2), min(len(parts), 3))
    side, frames = (_WIDTH + _GAP) / columns - _GAP, []
    font, labels = _fitted(parts, side, 80 * len(parts))
    heading = max(_height(lines, font) for lines in labels)
    for at, (part, lines) in enumerate(zip(parts, labels, strict=True)):
        row, column = divmod(at, columns)
        x, y = column * (side + _GAP), row * (heading + side * size[0] / max(size) + _GAP)
        frames.append(Frame.within(x, y + heading + 2, side, size))
        sheet.framed(backdrop, frames[-1])
        _light(sheet, part, frames[-1], top)
        sheet.plate("<br>".join(lines), (y, y + heading, x, x + side), font, _colour(part, top))
    return frames


def _fitted(parts: list[_Part], width: float, room: float) -> tuple[int, list[list[str]]]:
    """The largest font at which labels of this width fit whole, one above the other; and each label's lines."""
    for font in _FONTS:
        letters = int((width - _GAP) / (_LETTER * font))
        names = [textwrap.wrap(part.name, letters, max_lines=2, placeholder="…") or [""] for part in parts]
        labels = [[*map(as_label, name), f"<b>{part.finding}</b>"] for name, part in zip(names, parts, strict=True)]
        is_cut = font > _FONT_TO_CUT and any(lines[-2].endswith("…") for lines in labels)
        is_cut = is_cut or any(len(part.finding) > letters for part in parts)
        if not is_cut and sum(_height(lines, font) + _GAP / 2 for lines in labels) <= room:
            break
    return font, labels


def _height(lines: list[str], font: int) -> float:
    return len(lines) * _LINE * font + _GAP / 2


def _middle(region: Region) -> float:
    top, bottom, _, _ = region.bounds()
    return (top + bottom) / 2


def _light(sheet: Sheet, part: _Part, frame: Frame, top: float) -> None:
    if part.pgmc is None:
        _dotted(sheet, part.region, frame)
    else:
        sheet.outline(part.region, frame, _colour(part, top), 0.42, 4, "solid")


def _dotted(sheet: Sheet, region: Region, frame: Frame) -> None:
    """Light on dark, to show on any image."""
    sheet.outline(region, frame, SLATE, 0, 2, "solid")
    sheet.outline(region, frame, _WHITE, 0, 2, "dot")


def _leader(sheet: Sheet, region: Region, frame: Frame, x: float, y: float) -> None:
    """To the region's nearest point."""
    xs, ys = (values[region.raster((_TARGETS, _TARGETS), frame.size)] for values in _lattice(frame))
    if not xs.size:  # smaller than the lattice
        top, bottom, left, right = region.bounds()
        xs, ys = frame.place(np.array([left + right]) / 2, np.array([top + bottom]) / 2)
    at = np.hypot(xs - x, ys - y).argmin()
    end_x, end_y = xs[at], y if abs(ys[at] - y) < frame.height / _TARGETS else ys[at]  # level where it can be
    ends = {"x0": end_x, "y0": end_y, "x1": x, "y1": y}
    dot = {"x0": end_x - 5, "y0": end_y - 5, "x1": end_x + 5, "y1": end_y + 5}
    sheet.shapes.append({"type": "line", "line": {"color": GREY, "width": 3}, **ends})
    sheet.shapes.append({"type": "circle", "line": {"color": SLATE, "width": 1}, "fillcolor": _WHITE, **dot})


def _spread(wanted: Sequence[float], heights: Sequence[float], room: float) -> list[float]:
    """The middles of labels in this order: pushed down until they lie apart, then up until they fit."""
    middles, edge = list(wanted), 0.0
    for at, height in enumerate(heights):
        middles[at] = max(middles[at], edge + height / 2)
        edge = middles[at] + height / 2
    for at, height in reversed(list(enumerate(heights))):
        middles[at] = min(middles[at], room - height / 2)
        room = middles[at] - height / 2
    return middles


def _scale_top(largest: float) -> float:
    """A round number at or above the largest pGMC. Zero if there is none, and so no scale."""
    if not largest:
        return 0
    step = 10.0 ** floor(log10(largest / 3))
    return min(1.0, 2 * step * ceil(largest / step / 2))


def _shades(shares: np.ndarray) -> np.ndarray:
    stops = np.linspace(0, 1, len(_SCALE))
    return np.stack([np.interp(shares, stops, channel) for channel in _SCALE.T], axis=-1).round().astype(np.uint8)


def _colour(part: _Part, top: float) -> str:
    return SLATE if part.pgmc is None else f"#{_shades(np.array(part.pgmc / (top or 1))).tobytes().hex()}"


def _colour_scale(sheet: Sheet, y: float, top: float) -> None:
    left, width = 70, _SIDE - 68
    sheet.image(data_url(_shades(np.tile(np.linspace(0, 1, 256), (8, 1))), 256), left, y, width, 16)
    sheet.text("<b>pGMC</b>", 0, y + 8, 18, "left")
    for share, anchor in ((0, "left"), (0.5, "center"), (1, "right")):
        sheet.text(f"{100 * share * top:.3g}%", left + share * width, y + 30, 18, anchor)


def _targets(parts: list[_Part], frames: list[Frame], shown: list[int]) -> go.Scatter:
    """An image reports no click by itself; invisible points over it do.

    A point stands for a region that is shown if one holds it. Else it goes by evidence, then smallness, then clarity.
    """
    results = {at: part.result for at, part in enumerate(parts) if part.result}

    def precedence(at: int) -> tuple[bool, bool, int, float]:
        return at in shown, results[at].significant, -parts[at].region.area(), -results[at].test.pvalue

    owners: dict[tuple[float, float], int] = {}
    for at in sorted(results, key=precedence):
        mask = parts[at].region.raster((_TARGETS, _TARGETS), frames[at].size)
        xs, ys = (values[mask].round(1).tolist() for values in _lattice(frames[at]))
        owners |= dict.fromkeys(zip(xs, ys, strict=True), at)
    hints = {
        at: f"{as_label(parts[at].name)}<br>pGMC {share_text(one.effect.estimate)}, {pvalue_text(one.pvalue_holm)}"
        for at, one in results.items()
    }
    points = {"x": [x for x, _ in owners], "y": [y for _, y in owners], "customdata": list(owners.values())}
    return go.Scatter(**points, text=[hints[at] for at in owners.values()], mode="markers", opacity=0, hoverinfo="text")


def _lattice(frame: Frame) -> tuple[np.ndarray, np.ndarray]:
    return frame.place(*np.meshgrid(*((np.arange(_TARGETS) + 0.5) * extent / _TARGETS for extent in frame.size[::-1])))

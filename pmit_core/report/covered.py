"""The paper's story of an image's region: how far off the predictions are with it in view, and with it covered."""

from math import ceil, floor, log10, sqrt
from typing import Any

import numpy as np
import plotly.graph_objects as go

from pmit_core.analysis.records.analysis import Analysis
from pmit_core.data.images import Region, blank
from pmit_core.data.tables.captions import Caption
from pmit_core.report.figures import as_label
from pmit_core.report.image_sheet import SLATE, Frame, Sheet, data_url
from pmit_core.simulation.examples import example_titled

_SIDE, _GAP, _HEADING, _FOOT = 192, 18, 26, 38
_LONGEST_NAME = 14
_ORIGINS = {"drawn faces": "Drawn faces, not photographs", "real faces": "FairFace (Kärkkäinen and Joo), CC BY 4.0"}


def origin(data_name: str) -> str:
    """What stands under a demo's faces. Empty for a user's own images."""
    return _ORIGINS.get(example_titled(data_name) or "", "")


def spread_out(pixels: np.ndarray, count: int) -> np.ndarray:
    """Images from all over a set, which may be sorted by its label. How well they are predicted plays no part."""
    return pixels[((np.arange(count) + 0.5) * len(pixels) / count).astype(int)]


def with_region_covered(pixels: np.ndarray, region: Region, size: tuple[int, int]) -> np.ndarray:
    return blank(pixels, region.raster(pixels.shape[-3:-1], size))


def covered_sentence(analysis: Analysis, number: int) -> str | None:
    if not (figures := _figures(analysis, number)) or figures[0] is None:
        return None
    (full, controls), response = figures, analysis.caption(analysis.question.response).label
    region = f"with {analysis.wordings[number].tested} covered"
    text = f"the predicted {response} is off by {full} on average; {region}, by {controls}."
    if analysis.about.chances:
        text = f"the predicted {response} is wrong for {full} of the images; {region}, for {controls}."
    return f"T{text[1:]}" if analysis.results[number].significant else f"As an estimate, not a finding: {text}"


def error_entry(analysis: Analysis, number: int) -> dict[str, Any]:
    """For JSON."""
    if not (errors := analysis.results[number].prediction_errors):
        return {}
    measure = "misclassified" if analysis.about.chances else "mean_absolute_error"
    return {measure: {"with_region": errors.full, "without_region": errors.controls}}


def covered_figure(analysis: Analysis, number: int, photographs: np.ndarray | None) -> go.Figure:
    """The same images twice, whole and covered, each time above the error that goes with it."""
    data, figures = analysis.data, _figures(analysis, number)
    assert data.mean_image is not None and data.image_size is not None and figures
    whole = data.mean_image[None] if photographs is None else photographs
    covered = with_region_covered(whole, analysis.question.regions[number], data.image_size)
    sheet, columns = Sheet(), ceil(sqrt(len(whole)))
    step, tallness = _SIDE / columns, data.image_size[0] / max(data.image_size)
    bottom = _HEADING + tallness * step * ceil(len(whole) / columns)
    lead = "wrong for" if analysis.about.chances else "off by"
    name = analysis.wordings[number].name
    headings = "in view", f"{as_label(name)} covered" if len(name) <= _LONGEST_NAME else "covered"
    for left, heading, images, figure in zip((0, _SIDE + _GAP), headings, (whole, covered), figures, strict=True):
        for at, image in enumerate(images):
            row, column = divmod(at, columns)
            frame = Frame.within(left + column * step, _HEADING + row * step * tallness, step - 2, data.image_size)
            sheet.framed(data_url(image, round(2 * step)), frame)
        sheet.text(heading, left + _SIDE / 2, _HEADING / 2 - 2, 17)
        text = f"{lead} <b>{figure}</b>" if figure else "not fitted"
        font = min(22, 1.9 * _SIDE / len(f"{lead} {figures[1]}"))
        sheet.plate(text, (bottom, bottom + _FOOT, left, left + _SIDE - 2), font, SLATE)
    return sheet.figure(2 * _SIDE + _GAP, bottom + _FOOT)


def _figures(analysis: Analysis, number: int) -> tuple[str | None, str] | None:
    """The errors with the region and without it. The demos' label is an age."""
    if not (errors := analysis.results[number].prediction_errors):
        return None

    def written(error: float) -> str:
        if analysis.about.chances:
            return f"{error:.1%}"
        decimals = max(0, 1 - floor(log10(errors.controls / 3)))
        unit = analysis.about.unit or "years" * bool(origin(analysis.data.name))
        return Caption("", unit).amount(f"{error:,.{decimals}f}")

    return None if errors.full is None else written(errors.full), written(errors.controls)

"""Plots of a table's results. Colours are Okabe and Ito's, which stay apart under colour blindness."""

from collections.abc import Sequence
from dataclasses import dataclass
from html import escape

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from plotly.subplots import make_subplots

from pmit_core.analysis.records.analysis import Result
from pmit_core.analysis.records.pgmc import EffectResult, GroupedFit, Predictions
from pmit_core.analysis.records.tests import XiRow
from pmit_core.report.cautions import STANDINGS, Standing, standing
from pmit_core.report.wording import PATTERNS, pvalue_text

BLUE, ORANGE, GREEN, VERMILION, SKY, PINK, GREY = (
    "#1f83bd",
    "#e69f00",
    "#009e73",
    "#d55e00",
    "#56b4e9",
    "#cc79a7",
    "#8c939d",
)
SERIES = (BLUE, ORANGE, GREEN, VERMILION, SKY, PINK, GREY)
MARKS = {"evidence": (GREEN, "circle"), "doubtful": (ORANGE, "diamond"), "none": (GREY, "circle-open")}
_MOST_POINTS = 1500


@dataclass(frozen=True)
class Panel:
    key: str
    title: str
    figure: go.Figure
    caption: str


def as_label(text: str, most: int = 40) -> str:
    """Users' text for a Plotly label, which would otherwise read tags and entities in it."""
    return escape(text if len(text) <= most else f"{text[: most - 1]}…", quote=False)


def finish(figure: go.Figure, x: str | None = None, y: str | None = None, height: int = 320) -> go.Figure:
    legend = {"orientation": "h", "x": 0, "y": 1.02, "yanchor": "bottom", "traceorder": "normal"}
    figure.update_layout(height=height, margin={"l": 10, "r": 10, "t": 40, "b": 10}, legend=legend)
    return figure.update_xaxes(title_text=x, automargin=True).update_yaxes(title_text=y, automargin=True)


def reference_line(
    x: Sequence[float], y: Sequence[float], name: str, colour: str = VERMILION, dash: str = "dash"
) -> go.Scatter:
    return go.Scatter(
        x=x, y=y, name=name, mode="lines", line={"color": colour, "dash": dash, "width": 2}, hoverinfo="name"
    )


def patterns(
    rows: pd.DataFrame,
    alpha: float,
    parts: Sequence[tuple[str, str, str]] = (("statistic", "Score, t²", BLUE),),
    interaction: Sequence[str] = (),
) -> go.Figure:
    """The pooled test's statistic for each kind of pattern, against that kind's own critical value."""
    pair = " × ".join(as_label(name, 14) for name in interaction)
    names = rows["pattern"].map(PATTERNS | ({"product": f"Interaction: {pair}"} if pair else {}))
    figure = go.Figure(
        [go.Bar(x=rows[column], y=names, orientation="h", name=name, marker_color=hue) for column, name, hue in parts]
    )
    marker = {"symbol": "line-ns", "size": 24, "line": {"color": VERMILION, "width": 3}}
    figure.add_scatter(
        x=rows["critical_value"], y=names, mode="markers", marker=marker, name=f"Needed at α = {alpha:g}"
    )
    ends = rows[["statistic", "critical_value"]].max(axis=1)
    texts = [f"  {pvalue_text(pvalue)}" for pvalue in rows["pvalue"]]
    figure.add_scatter(
        x=ends, y=names, mode="text", text=texts, textposition="middle right", showlegend=False, hoverinfo="skip"
    )
    figure.update_xaxes(range=[0, 1.35 * ends.max()]).update_yaxes(autorange="reversed")
    return finish(figure.update_layout(barmode="stack"), "Statistic")


def forest(results: Sequence[Result]) -> go.Figure:
    """The pGMCs with their intervals, largest first. An open marker means that the test found no evidence."""
    ordered = sorted(results, key=lambda result: result.effect.estimate)
    figure = go.Figure()
    found = [standing(result) for result in ordered]
    kinds: list[Standing] = [*dict.fromkeys(kind for kind in found if kind != "none")] or ["evidence"]
    for kind in (*kinds, "none"):
        rows = [row for row, one in enumerate(found) if one == kind]
        name, (colour, symbol) = STANDINGS[kind], MARKS[kind]
        estimate, low, high = (
            np.array([getattr(ordered[row].effect, part) for row in rows]) for part in ("estimate", "low", "high")
        )
        bars = {"array": high - estimate, "arrayminus": estimate - low, "color": colour, "thickness": 2.5, "width": 5}
        marker = {"color": colour, "size": 11, "symbol": symbol}
        figure.add_scatter(x=estimate, y=rows, error_x=bars, mode="markers", marker=marker, name=name, hoverinfo="x")
    end = min(1.0, max(0.01, 1.15 * max(result.effect.high for result in results)))
    figure.update_xaxes(range=[-0.02 * end, 1.01 * end], showgrid=True).update_layout(showlegend=len(results) > 1)
    labels = [as_label(result.name) for result in ordered]
    figure.update_yaxes(
        tickvals=list(range(len(ordered))), ticktext=labels, range=[-0.7, len(ordered) - 0.3], zeroline=False
    )
    return finish(figure, "pGMC: share of the remaining variance explained", height=120 + 26 * len(results))


def error_by_xi(trials: Sequence[XiRow], alpha: float) -> go.Figure:
    ratios, counts = [trial.xi for trial in trials], np.array([trial.shuffles for trial in trials])
    rates = np.array([trial.rejections for trial in trials]) / counts
    errors = {"array": 1.96 * np.sqrt(rates * (1 - rates) / counts), "color": BLUE}
    hints = [f"{count} shuffles" for count in counts]
    figure = go.Figure(
        go.Scatter(
            x=ratios, y=rates, error_y=errors, text=hints, name="On shuffled W", marker={"color": BLUE, "size": 9}
        )
    )
    figure.add_scatter(
        x=ratios[-1:],
        y=rates[-1:],
        mode="markers",
        name="Chosen",
        marker={"color": BLUE, "size": 16, "symbol": "diamond"},
    )
    figure.add_trace(reference_line([0.45, 0.95], [alpha] * 2, f"α = {alpha:g}"))
    return finish(figure.update_yaxes(rangemode="tozero"), "Training share ξ", "Type I error")


def error_by_level(trial: XiRow, alpha: float) -> go.Figure:
    """One candidate's false alarms at every level, among the rates that an exact test gives 95 times in 100."""
    from scipy.stats import binom  # slow to load

    levels, count = np.linspace(0, min(max(4 * alpha, 0.2), 1.0), 201), len(trial.pvalues)
    rates = np.searchsorted(np.sort(trial.pvalues), levels, side="right") / count
    low, high = (np.maximum(binom.ppf(share, count, levels), 0) / count for share in (0.025, 0.975))
    band = {"fill": "toself", "fillcolor": "rgba(140,147,157,0.25)", "mode": "none", "hoverinfo": "skip"}
    figure = go.Figure(go.Scatter(x=[*levels, *levels[::-1]], y=[*low, *high[::-1]], name="An exact test", **band))
    figure.add_scatter(x=levels, y=rates, name=f"Shuffled W, ξ = {trial.xi:.2f}", line={"color": BLUE, "shape": "hv"})
    marker = {"color": BLUE, "size": 14, "symbol": "diamond"}
    figure.add_scatter(x=[alpha], y=[trial.rejections / count], mode="markers", name=f"At α = {alpha:g}", marker=marker)
    return finish(figure, "Level", "Share of shuffles rejected")


def held_out_fit(effect: EffectResult, response: str) -> go.Figure:
    r2_full = 1 - (1 - effect.r2_controls) * (1 - effect.paper.estimate) if effect.paper else effect.r2_full
    titles = [f"Without: R² = {effect.r2_controls:z.3f}", f"With the tested: R² = {r2_full:z.3f}"]
    figure = make_subplots(cols=2, shared_yaxes=True, subplot_titles=titles)
    models, span = _fits_by_group(effect.grouped_fits) if effect.grouped_fits else _fits_by_row(effect.predictions)
    for column, (points, name, colour) in enumerate(zip(models, ("Without", "With"), (GREY, BLUE), strict=True), 1):
        points.update(mode="markers", name=name, marker_color=colour)
        figure.add_traces([points, reference_line(span, span, "Perfect prediction")], rows=1, cols=column)
    finish(figure.update_layout(showlegend=False), "Predicted")
    return figure.update_yaxes(title_text=f"Observed {as_label(response)}", col=1)


def _fits_by_group(fits: Sequence[GroupedFit]) -> tuple[list[go.Scatter], list[float]]:
    bars = {"type": "data", "width": 0, "thickness": 1.2}
    points = [go.Scatter(x=fit.predicted, y=fit.observed, error_y={"array": fit.error, **bars}) for fit in fits]
    means = np.concatenate([values for fit in fits for values in (fit.predicted, fit.observed)])
    return points, [means.min(), means.max()]


def _fits_by_row(fits: Predictions | None) -> tuple[list[go.Scatter], list[float]]:
    """As older versions drew and saved them."""
    assert fits and fits.full_errors is not None
    rows, marker = slice(None, None, 1 + len(fits.response) // _MOST_POINTS), {"size": 5, "opacity": 0.6}
    points = [
        go.Scatter(x=(fits.response - errors)[rows], y=fits.response[rows], marker=marker)
        for errors in (fits.control_errors, fits.full_errors)
    ]
    return points, [fits.response.min(), fits.response.max()]


def pvalue_qq(pvalues: Sequence[float]) -> go.Figure:
    expected = (np.arange(len(pvalues)) + 0.5) / len(pvalues)
    points = go.Scatter(x=expected, y=np.sort(pvalues), mode="markers", name="Shuffled copies", marker_color=BLUE)
    figure = go.Figure([points, reference_line([0, 1], [0, 1], "An exact test")])
    return finish(figure, "Expected p-value", "Observed p-value")


def rate_curves(
    x: Sequence[float], rates: dict[str, list[tuple[float, float]]], titles: tuple[str, str], level: float
) -> go.Figure:
    """Simulated rates, each given with its Monte Carlo error, and a line at the level that they aim for."""
    figure = go.Figure()
    for number, (name, points) in enumerate(rates.items()):
        values, errors = np.array(points).T
        marker = {"color": SERIES[number % len(SERIES)], "symbol": number, "size": 9}
        figure.add_scatter(
            x=x,
            y=values,
            error_y={"array": 1.96 * errors, "thickness": 1},
            name=name,
            marker=marker,
            mode="lines+markers",
        )
    figure.add_hline(level, line={"color": GREY, "dash": "dash"}, annotation_text=f"{level:g}")
    return finish(figure.update_yaxes(range=[-0.03, 1.05]).update_layout(showlegend=True), *titles, height=380)

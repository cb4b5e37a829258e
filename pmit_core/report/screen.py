"""A screen of very many columns: the words and the plot that suit thousands of results."""

import numpy as np
import plotly.graph_objects as go

from pmit_core.analysis.records.analysis import Analysis
from pmit_core.report.figures import BLUE, GREEN, GREY, Panel, as_label, finish
from pmit_core.report.wording import POOLED, pvalue_text

_CELLS = 150
"""Of the points without evidence, one is drawn in each cell of a grid this fine. More would only hide one another."""


def method_sentence(analysis: Analysis) -> str:
    if not analysis.is_screen:
        return ""
    in_full = sum(not result.is_screened for result in analysis.results)
    return (
        f"The response was fitted to the controls once for all variables. The {in_full} with the smallest p-values "
        f"were then analysed in full. The others have only the {POOLED}, and an effect size for a straight line or the "
        "best pattern; they were adjusted for the controls by straight lines, and flexibly too where p was below 0.05."
    )


def volcano_panel(analysis: Analysis) -> Panel:
    results, alpha = analysis.results, analysis.settings.alpha
    is_signed = all(result.correlation is not None for result in results)
    x = np.array([result.correlation if is_signed else result.effect.estimate for result in results])
    y = -np.log10([result.test.pvalue for result in results])
    by_holm = np.array([result.significant for result in results])
    by_bh = np.array([result.pvalue_bh <= alpha for result in results]) & ~by_holm
    cells = np.round(np.column_stack([x / (np.ptp(x) or 1), y / (y.max() or 1)]) * _CELLS)
    rest = np.flatnonzero(~by_holm & ~by_bh)
    sets = [
        ("No evidence", GREY, "circle-open", rest[np.unique(cells[rest], axis=0, return_index=True)[1]]),
        (f"False discovery rate of {100 * alpha:g}%", BLUE, "diamond", np.flatnonzero(by_bh)),
        ("Evidence after Holm's correction", GREEN, "circle", np.flatnonzero(by_holm)),
    ]
    figure = go.Figure()
    for name, colour, symbol, numbers in sets:
        if len(numbers):
            hints = [f"{as_label(analysis.label(at))}: {pvalue_text(results[at].test.pvalue)}" for at in numbers]
            marker = {"color": colour, "symbol": symbol, "size": 5}
            figure.add_scatter(
                x=x[numbers], y=y[numbers], mode="markers", marker=marker, name=name, text=hints, hoverinfo="text"
            )
    axis = "Partial correlation" if analysis.wordings[0].given else "Correlation"
    finish(figure.update_layout(showlegend=True), axis if is_signed else "pGMC", "−log10 of the p-value", height=420)
    caption = "Each point is one column, and a higher one has clearer evidence. "
    if is_signed:
        caption += (
            "A column that rises with the response lies to the right. One that is high near the middle acts in "
            "another shape than a line. "
        )
    return Panel(
        "volcano", f"All {len(results):,} columns", figure, f"{caption}Grey points that coincide are drawn once."
    )

"""The plot of Kaplan and Meier's curves."""

from collections.abc import Sequence

import plotly.graph_objects as go

from pmit_core.data.tables.captions import Caption
from pmit_core.report.figures import SERIES, as_label, finish
from pmit_core.responses.curves import SurvivalCurve

_DASHES = "solid", "dash", "dot", "dashdot"
_ROW = 0.1
"""The height of a row of numbers at risk, on the scale of survival."""


def kaplan_meier(curves: Sequence[SurvivalCurve], variable: Caption, time: Caption) -> go.Figure:
    """The numbers at risk stand beneath the curves, in rows that share their axis of time."""
    figure = go.Figure(
        [
            go.Scatter(
                x=curve.times,
                y=curve.survival,
                mode="lines+markers" if curve.is_thinned else "lines",
                name=f"{as_label(curve.label, 30)} ({curve.events:,} events in {curve.rows:,})",
                line={"color": SERIES[at], "width": 2.5, "dash": _DASHES[at % len(_DASHES)]},
                line_shape="linear" if curve.is_thinned else "hv",
            )
            for at, curve in enumerate(curves)
        ]
    )
    ticks = {share: f"{share:.0%}" for share in (0, 0.25, 0.5, 0.75, 1)}
    longest = max(float(curve.times[-1]) for curve in curves)
    for at, curve in enumerate(curve for curve in curves if curve.at_risk):
        place, (times, counts) = -_ROW * (at + 1.3), zip(*curve.at_risk, strict=True)
        ticks[place] = f"At risk: {as_label(curve.label, 24)}"
        texts, font = [f"{count:,}" for count in counts], {"color": SERIES[at]}
        figure.add_scatter(
            x=times,
            y=[place] * len(times),
            mode="text",
            text=texts,
            textfont=font,
            showlegend=False,
            hoverinfo="skip",
            cliponaxis=False,
        )
        figure.update_xaxes(tickvals=times)
    figure.update_yaxes(
        range=[min(ticks) - _ROW / 2, 1.02], tickvals=list(ticks), ticktext=list(ticks.values()), showgrid=False
    )
    figure.update_xaxes(range=[-0.04 * longest, 1.04 * longest], zeroline=False)
    figure.update_layout(legend_title_text=as_label(variable.heading))
    return finish(figure, as_label(time.heading, 60), "Still without the event", height=300 + 22 * (len(ticks) - 5))

"""pMIT's two plots: its p-values across the splits, and what the power enhancement adds to each."""

from collections.abc import Sequence

import numpy as np
import plotly.graph_objects as go
from scipy.special import ndtri_exp

from pmit_core.analysis.records.tests import PmitResult, SplitRow
from pmit_core.arrays import Floats
from pmit_core.inference.distributions import SMALLEST_PVALUE, critical_value
from pmit_core.report.figures import BLUE, GREY, SKY, finish, reference_line
from pmit_core.report.wording import pvalue_figure, pvalue_text

PARTS = (
    ("split_noise", "Chance", GREY),
    ("learned_signal", "Learned effect", BLUE),
    ("enhancement", "Enhancement", SKY),
)
_LINEAR_UP_TO = 12
"""Times the critical value. Under taller bars its line would merge with the axis."""
_LOG_TICKS = [step * 10**power for power in range(7) for step in (1, 3)]
_TICK_POWERS = 2, 3, 5, 10, 30, 100, 300, 1000, 10_000, 100_000


def split_pvalues(pmit: PmitResult, alpha: float) -> go.Figure:
    """A row for each split, from its p-value without the enhancement to that with it."""
    rows = sorted(pmit.rows, key=lambda row: row.statistic)
    enhanced = np.array([row.statistic for row in rows])
    plain = np.array([row.split_noise + row.learned_signal for row in rows])
    places, span, size = np.arange(1, len(rows) + 1), [0.3, len(rows) + 0.7], 10 if len(rows) <= 25 else 6
    gains = _position(enhanced) - _position(plain)
    links = {"array": 0 * gains, "arrayminus": gains, "color": SKY, "thickness": 2, "width": 0}
    figure = go.Figure()
    forms = (
        ("With enhancement", enhanced, [row.pvalue for row in rows], BLUE, "circle", size),
        ("Without", plain, [row.pvalue_without_enhancement for row in rows], GREY, "circle-open", size + 3),
    )
    for name, statistics, pvalues, colour, symbol, diameter in forms:
        hints = [f"Split {row.split}: {pvalue_text(pvalue)}" for row, pvalue in zip(rows, pvalues, strict=True)]
        marker = {"color": colour, "size": diameter, "symbol": symbol}
        figure.add_scatter(
            x=_position(statistics), y=places, mode="markers", name=name, marker=marker, text=hints, hoverinfo="text"
        )
    figure.data[0].error_x = links
    combined = (
        (f"Combined: {pvalue_text(pmit.pvalue)}", pmit.pvalue, enhanced, BLUE, "solid"),
        (
            f"Without: {pvalue_figure(pmit.pvalue_without_enhancement)}",
            pmit.pvalue_without_enhancement,
            plain,
            GREY,
            "dot",
        ),
    )
    for name, pvalue, statistics, colour, dash in combined:
        # Where p-values underflow, every rule gives that of the strongest split, as far as an eye can tell.
        underflows = statistics.max() > critical_value(SMALLEST_PVALUE) and pvalue < 1e-290
        at = float(_position(statistics.max() if underflows else critical_value(pvalue)))
        figure.add_trace(reference_line([at, at], span, name, colour, dash))
    level = float(_position(critical_value(alpha)))
    figure.add_trace(reference_line([level, level], span, f"α = {alpha:g}"))
    end = 1.08 * max(float(_position(enhanced.max())), 1.25 * level)
    ticks = _ticks(end, alpha)
    figure.update_xaxes(range=[-0.04 * end, end], tickvals=list(ticks.values()), ticktext=list(ticks), zeroline=False)
    figure.update_yaxes(range=span, showticklabels=False, showgrid=False, zeroline=False)
    return finish(figure, "p-value (stronger evidence to the right)", "Splits, in order of p", height=360)


def enhancement(rows: Sequence[SplitRow], alpha: float) -> go.Figure:
    numbers, critical = [row.split for row in rows], critical_value(alpha)
    figure = go.Figure(
        [
            go.Bar(x=numbers, y=[getattr(row, part) for row in rows], name=name, marker_color=colour)
            for part, name, colour in PARTS
        ]
    )
    figure.add_trace(reference_line([0.4, len(rows) + 0.6], [critical] * 2, f"Needed at α = {alpha:g}"))
    figure.update_layout(barmode="stack").update_xaxes(dtick=1 + len(rows) // 16)
    if needs_log_scale(rows, alpha):
        tallest = max(row.statistic for row in rows)
        figure.update_yaxes(type="log", range=[np.log10(critical / 4), np.log10(1.5 * tallest)], tickvals=_LOG_TICKS)
        return finish(figure, "Split", "Statistic V* (log scale)", height=360)
    return finish(figure, "Split", "Statistic V*", height=360)


def needs_log_scale(rows: Sequence[SplitRow], alpha: float) -> bool:
    return max(row.statistic for row in rows) > _LINEAR_UP_TO * critical_value(alpha)


def _position(statistics: Floats | float) -> Floats:
    """Of a χ²₁ on an axis that has room both for p-values near 1 and for those too small for a float."""
    return np.log1p(np.sqrt(statistics))


def _ticks(end: float, alpha: float) -> dict[str, float]:
    """Round p-values that fit on the axis without crowding, α first."""
    logs = {f"{alpha:g}": np.log(alpha), "1": 0.0, "0.5": np.log(0.5), "0.2": np.log(0.2)}
    logs |= {f"{0.1**n:g}" if n < 4 else f"10<sup>−{n}</sup>": -n * np.log(10) for n in _TICK_POWERS}
    ticks: dict[str, float] = {}
    for label, logarithm in logs.items():
        at = float(_position(ndtri_exp(logarithm - np.log(2)) ** 2))
        if at <= end and all(abs(at - other) > end / 10 for other in ticks.values()):
            ticks[label] = at
    return ticks

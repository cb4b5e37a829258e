"""The plots of the one test in analyses that were saved before version 0.3. What they draw must not change."""

import numpy as np
import plotly.graph_objects as go

from pmit_core.analysis.records.tests import EarlierResult, TestResult
from pmit_core.analysis.settings import Settings
from pmit_core.report import figures, pmit_figures
from pmit_core.report.figures import BLUE, Panel, finish, reference_line
from pmit_core.report.wording import pvalue_text


def earlier_panels(test: TestResult, earlier: EarlierResult, settings: Settings) -> list[Panel]:
    title, by_split = "p-values across the splits", _split_pvalues(test, settings.alpha)
    if not earlier.pattern_rows:
        enhancement = (
            "Each bar is one split, which rejects if the bar passes the dashed line. With the enhancement "
            f"{pvalue_text(test.pvalue)}; without it {pvalue_text(earlier.pvalue_without_enhancement)}."
        )
        figure = pmit_figures.enhancement(earlier.split_rows, settings.alpha)
        return [
            Panel("pvalues", title, by_split, "Each split gives its own p-value; the combined one is the result."),
            Panel("enhancement", "What the power enhancement contributes", figure, enhancement),
        ]
    caption = "The score test of the clearest shape in W, on each split's training rows. These are not pMIT's p-values."
    if settings.combine != "pooled" or settings.splits == 1:
        return [Panel("pvalues", title, by_split, f"{caption} The combined one is the result.")]
    decides = (
        "The pooled score test, which that version drew in three parts named after pMIT's. Only the dark blue part "
        "decides: one bar past its red mark is evidence."
    )
    figure = figures.patterns(test.patterns, settings.alpha, pmit_figures.PARTS)
    return [Panel("patterns", "What decides the p-value", figure, decides), Panel("pvalues", title, by_split, caption)]


def _split_pvalues(test: TestResult, alpha: float) -> go.Figure:
    pvalues, count = np.sort(test.splits["pvalue"].to_numpy()), len(test.splits)
    span = [0.5, count + 0.5]
    points = go.Scatter(
        x=pvalues, y=np.arange(1, count + 1), mode="markers", name="One split", marker={"color": BLUE, "size": 10}
    )
    combined = reference_line([test.pvalue] * 2, span, f"Result: {pvalue_text(test.pvalue)}", BLUE, "solid")
    figure = go.Figure([points, combined, reference_line([alpha] * 2, span, f"α = {alpha:g}")])
    lowest = np.log10(min(pvalues[0], test.pvalue, alpha / 3))
    figure.update_xaxes(
        type="log", range=[1.06 * lowest, -0.03 * lowest], exponentformat="power", dtick=max(1, round(-lowest / 6))
    )
    return finish(figure, "p-value (log scale)", "Splits, in order of p")

"""Which plots a result has, with their titles and captions: one list for the app and for the report."""

from dataclasses import dataclass

import plotly.graph_objects as go

from pmit_core.analysis import Analysis
from pmit_core.report import figures, image_figures
from pmit_core.report.wording import effect_meaning, pvalue_text


@dataclass(frozen=True)
class Panel:
    key: str
    title: str
    figure: go.Figure
    caption: str


def overview_panels(analysis: Analysis) -> list[Panel]:
    panels = []
    if analysis.question.regions:
        caption = "Each region's pGMC, over the mean image. A star marks evidence after Holm's correction."
        panels.append(Panel("regions", "Where the information is", image_figures.region_results(analysis), caption))
    if len(analysis.results) > 1:
        caption = "An interval is valid only where there is evidence of an effect. The intervals are not adjusted."
        panels.append(Panel("forest", "Effect sizes", figures.forest(analysis.results), caption))
    return panels


def detail_panels(analysis: Analysis, number: int) -> list[Panel]:
    result, fits, settings = analysis.results[number], analysis.fits[number], analysis.settings
    test, response = result.test, analysis.question.response
    panels = [
        Panel("effect", "How much it adds", figures.forest([result]), effect_meaning(analysis, number)),
        Panel(
            "pvalues",
            "p-values across the splits",
            figures.split_pvalues(test, settings.alpha),
            "Each random split of the rows gives its own p-value; the combined one is the result. Dots that agree "
            "show that the answer does not hang on one split.",
        ),
        Panel(
            "enhancement",
            "What the power enhancement contributes",
            figures.enhancement(test, settings.alpha),
            f"With the enhancement {pvalue_text(test.pvalue)}; without it "
            f"{pvalue_text(test.pvalue_without_enhancement)}. "
            "A split rejects when its bar passes the line. Split noise is chance; only the other two "
            "parts come from W.",
        ),
        Panel(
            "fit",
            "How well the models predict",
            figures.held_out_fit(fits.effect, result, response),
            "Every row is predicted by models that did not see it. The pGMC is the share of the left-hand error that "
            "is gone on the right.",
        ),
    ]
    if fits.profiles and test.pvalue <= settings.alpha:
        caption = (
            "The average prediction as one column changes and the others stay as observed. It shows "
            "association, not cause."
        )
        panels.append(Panel("profiles", "How the mean changes", figures.profiles(fits.profiles, response), caption))
    if trials := fits.test.xi_trials:
        caption = f"The smallest ξ that kept false alarms within α on shuffled data was sought; {test.xi:.2f} was used."
        panels.append(
            Panel("xi", "Type I error by ξ", figures.error_by_xi(trials, settings.tau, settings.alpha), caption)
        )
    return panels

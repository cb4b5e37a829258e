"""Which plots a result has, with their titles and captions: one list for the app and for the report."""

from dataclasses import dataclass

import numpy as np
import plotly.graph_objects as go

from pmit_core.analysis.finished import Analysis
from pmit_core.analysis.results import Result, TestResult, XiRow
from pmit_core.analysis.settings import Settings
from pmit_core.report import figures, image_figures
from pmit_core.report.profile_figure import profiles
from pmit_core.report.wording import effect_meaning, pvalue_text

_MOST_CURVES = 3


@dataclass(frozen=True)
class Panel:
    key: str
    title: str
    figure: go.Figure
    caption: str


def picture_panel(analysis: Analysis, pixels: np.ndarray | None = None, chosen: int | None = None) -> Panel:
    caption = (
        f"Each figure is a pGMC: of {analysis.about.variance} that the rest of the image leaves, "
        "the share that the region explains."
    )
    if analysis.is_map:
        caption = (
            "Green marks the smallest windows with evidence after Holm's correction: the brighter, the more they add "
            "for their size. A window is tested as a whole, so the map is no sharper than they are."
        )
    return Panel("regions", "Where the information is", image_figures.region_results(analysis, pixels, chosen), caption)


def overview_panels(analysis: Analysis) -> list[Panel]:
    panels = []
    if len(analysis.results) > 1:
        caption = "The intervals do not allow for the number of tests, so one can clear zero without evidence."
        if not analysis.results[0].test.pattern_rows:
            caption = "An interval is valid only where there is evidence of an effect. The intervals are not adjusted."
        panels.append(Panel("forest", "Effect sizes", figures.forest(analysis.results), caption))
    return panels


def detail_panels(analysis: Analysis, number: int) -> list[Panel]:
    result, settings = analysis.results[number], analysis.settings
    test = result.test
    return [
        Panel("effect", "How much it adds", figures.forest([result]), effect_meaning(analysis, number)),
        *_curve_panels(analysis, result),
        *_test_panels(test, settings),
        *([] if analysis.about.extends_paper else [_fit_panel(result, analysis.question.response)]),
        *([_xi_panel(test.xi_rows, settings)] if test.xi_rows else []),
    ]


def enhancement_panel(test: TestResult, alpha: float) -> Panel:
    caption = (
        "Each bar is one random split of the rows, which rejects if the bar passes the dashed line. Grey is chance, "
        "and is there even if W is useless. Dark blue is what the learner found in W. Light blue, the enhancement, "
        "adds τ times the size of that finding, to push real effects over the line sooner. With it "
        f"{pvalue_text(test.pvalue)}; without it {pvalue_text(test.pvalue_without_enhancement)}."
    )
    return Panel("enhancement", "What the power enhancement contributes", figures.enhancement(test, alpha), caption)


def _fit_panel(result: Result, response: str) -> Panel:
    caption = (
        "Every row is predicted by models that were fitted without it. The pGMC measures the share of the left-hand "
        "error that is gone on the right."
    )
    return Panel("fit", "How well the models predict", figures.held_out_fit(result.effect, response), caption)


def _curve_panels(analysis: Analysis, result: Result) -> list[Panel]:
    if not result.profiles:
        return []
    about, variables = analysis.about, list(dict.fromkeys(one.variable for one in result.profiles))[:_MOST_CURVES]
    shown = [one for one in result.profiles if one.variable in variables]
    caption = (
        f"The {about.noun} with the controls held fixed, and its {100 * analysis.settings.confidence_level:g}% "
        "interval. The grey bars show where the rows lie."
    )
    if shown[0].margins is None:  # an older version's, which drew it only for a finding
        if result.test.pvalue > analysis.settings.alpha:
            return []
        caption = "The average prediction as one column changes and the others stay as observed."
    elif not all(profile.levels for profile in shown):
        caption += " A line is drawn straight unless the data show a bend."
    if about.chances and any(np.nanmax(np.abs(profile.means - 0.5)) > 0.52 for profile in shown):
        caption += " It is cut off where the fit passes 0 or 1: the effect is then that large for only some rows."
    figure = profiles(shown, about)
    return [Panel("profiles", f"How the {about.noun} changes", figure, f"{caption} It shows association, not cause.")]


def _xi_panel(trials: tuple[XiRow, ...], settings: Settings) -> Panel:
    last, allowed = trials[-1], int(settings.alpha * settings.permutations + 1e-9)
    outcome = (
        f"ξ = {last.xi:.2f} gave false alarms on {last.rejections} of {last.shuffles} shuffled copies of W, where "
        f"{allowed} of {settings.permutations} are allowed"
    )
    if len(trials) == 1 and last.pvalues:
        caption = (
            f"The first candidate was used: {outcome}. The line shows the same shuffles at other levels. Inside or "
            "below the grey band, the test keeps that level too."
        )
        return Panel("xi", "False alarms at the chosen ξ", figures.error_by_level(last, settings.alpha), caption)
    caption = f"Training shares were tried from the smallest up, and the last was used: {outcome}."
    return Panel("xi", "Type I error by ξ", figures.error_by_xi(trials, settings.alpha), caption)


def _test_panels(test: TestResult, settings: Settings) -> list[Panel]:
    """The plot that decides the p-value comes first."""
    by_split = "p-values across the splits", figures.split_pvalues(test, settings.alpha)
    if settings.rule == "pooled":
        decides = (
            "Each bar is how clearly W shows, in that shape, in what the controls leave unexplained. One bar past its "
            "red mark is evidence; shapes with more variants to try need more. Dark blue is the signal. Light blue, "
            "the paper's enhancement, adds it again and moves the mark as far, so it cannot change the verdict."
        )
        checks = (
            "A check, which does not decide the result: the winning pattern, tested on each split's training rows "
            "alone. With fewer rows these p-values tend to be larger. One far from the rest points to a few rows."
        )
        figure = figures.patterns(test, settings.alpha)
        return [Panel("patterns", "What decides the p-value", figure, decides), Panel("pvalues", *by_split, checks)]
    combined = (
        "Each random split of the rows gives its own p-value; the combined one is the result. Dots that agree show "
        "that the answer does not hang on one split."
    )
    enhancement = [] if test.pattern_rows else [enhancement_panel(test, settings.alpha)]
    return [Panel("pvalues", *by_split, combined), *enhancement]

"""Which plots a result has, with their titles and captions: one list for the app and for the report."""

from dataclasses import replace

import numpy as np

from pmit_core.analysis.records.analysis import Analysis, Result
from pmit_core.analysis.records.tests import PmitResult, XiRow
from pmit_core.analysis.settings import Settings
from pmit_core.data.tables.captions import Caption
from pmit_core.inference.pmit.statistic import PAPERS_TAU
from pmit_core.learners.catalogue import learners_for
from pmit_core.phrases import counted
from pmit_core.report import covered, figures, image_figures, pmit_figures
from pmit_core.report.band_figures import bands_panel
from pmit_core.report.earlier_panels import earlier_panels
from pmit_core.report.figures import Panel
from pmit_core.report.profile_figure import profiles
from pmit_core.report.screen import volcano_panel
from pmit_core.report.survival_figure import kaplan_meier
from pmit_core.report.wording import (
    POOLED,
    RULES,
    effect_meaning,
    has_calibrated_interval,
    interaction_labels,
    pvalue_text,
)

_MOST_CURVES = 3


def picture_panel(analysis: Analysis, pixels: np.ndarray | None = None, chosen: int | None = None) -> Panel:
    if analysis.question.is_of_bands:
        return bands_panel(analysis, chosen)
    figure = image_figures.region_results(analysis, pixels, chosen)
    caption = (
        f"Colour and figure give the pGMC: of {analysis.about.variance} that the rest of the image leaves, the share "
        "that the region explains."
    )
    if not any(result.significant for result in analysis.results):
        caption = "No region has evidence, so none is lit."
    elif analysis.is_map:
        caption = (
            "Each patch is one whole window with evidence after Holm's correction. Windows that overlap may share one "
            "finding, so only the smallest and most telling of them is lit, and an unlit place may still matter. "
            f"{caption}"
        )
    return Panel("regions", "Where the information is", figure, caption)


def covered_panels(analysis: Analysis, number: int, photographs: np.ndarray | None = None) -> list[Panel]:
    """The errors with and without a region, where they are known. Without photographs, the mean image stands in."""
    if not (analysis.question.is_of_images and (errors := analysis.results[number].prediction_errors)):
        return []
    measure = f"The mean absolute error in {analysis.caption(analysis.question.response).heading}"
    if analysis.about.chances:
        measure = f"The share of images whose {analysis.question.response} is predicted wrongly"
    caption = f"{measure}, over all {analysis.rows_used:,} images. {_held_out(analysis, 'image')} "
    if errors.full is None:
        caption += "The test was so far from evidence that no model was fitted with this region."
    elif len(analysis.results) > 1:
        caption += "Each region has its own pair of models, so both figures vary by region."
    if photographs is None:
        caption = f"{caption.rstrip()} The picture is the mean image."
    figure = covered.covered_figure(analysis, number, photographs)
    return [Panel("covered", "With the region covered", figure, caption.rstrip())]


def overview_panels(analysis: Analysis) -> list[Panel]:
    if analysis.is_screen:
        return [volcano_panel(analysis)]
    panels = []
    if len(analysis.results) > 1:
        caption = "The intervals do not allow for the number of tests, so one can clear zero without evidence."
        if not has_calibrated_interval(analysis):
            caption = "An interval is valid only where there is evidence of an effect. The intervals are not adjusted."
        panels.append(
            Panel(
                "forest",
                "Effect sizes",
                figures.forest([replace(one, name=analysis.label(at)) for at, one in enumerate(analysis.results)]),
                caption,
            )
        )
    return panels


def detail_panels(analysis: Analysis, number: int) -> list[Panel]:
    result, settings = analysis.results[number], analysis.settings
    test = result.test
    panels = [*covered_panels(analysis, number), *_curve_panels(analysis, number), *_survival_panels(analysis, result)]
    panels += [_pvalues_panel(test.pmit, settings), _enhancement_panel(test.pmit, settings)] if test.pmit else []
    named = replace(result, name=analysis.wordings[number].name)
    panels.append(Panel("effect", "How much it adds", figures.forest([named]), effect_meaning(analysis, number)))
    panels += earlier_panels(test, test.earlier, settings) if test.earlier else [_patterns_panel(analysis, result)]
    if result.effect.has_both_fits and not (analysis.about.extends_paper or analysis.question.exposure):
        panels.append(_fit_panel(analysis, result))
    if test.xi_rows:
        panels.append(_xi_panel(test.xi_rows, settings, _tried_on_shuffles(result)))
    return panels


def _pvalues_panel(pmit: PmitResult, settings: Settings) -> Panel:
    caption = "pMIT's p-value on each split's test rows, with the power enhancement (filled) and without it (open)."
    if settings.splits > 1 or settings.pmit_rule == "rank":
        caption += f" The blue and grey lines combine them by {RULES[settings.pmit_rule]}."
    caption += " A split finds evidence on its own if it lies to the right of the dashed line."
    return Panel("pvalues", "p-values across splits", pmit_figures.split_pvalues(pmit, settings.alpha), caption)


def _enhancement_panel(pmit: PmitResult, settings: Settings) -> Panel:
    count = counted(len(pmit.rows), "split")
    with_it = sum(row.pvalue <= settings.alpha for row in pmit.rows)
    without = sum(row.pvalue_without_enhancement <= settings.alpha for row in pmit.rows)
    caption = (
        "Each bar is the evidence in one split of the rows. Grey is chance, dark blue is the effect that was learned, "
        f"and light blue is the power enhancement, which counts that effect again with the weight τ = "
        f"{settings.tau:g}. "
        f"With it, {with_it} of {count} find evidence alone and pMIT has {pvalue_text(pmit.pvalue)}; without it, "
        f"{without} do and pMIT has {pvalue_text(pmit.pvalue_without_enhancement)}."
    )
    zero, shrunk = sum(row.g_kept == 0 for row in pmit.rows), sum(0 < row.g_kept < 1 for row in pmit.rows)
    if zero == len(pmit.rows):
        caption = (
            "Each bar is the evidence in one split of the rows, and here all of it is chance. No split learned an "
            "effect, so the enhancement has nothing to add, whatever τ is."
        )
    elif zero or shrunk:
        done = [f"{verb} in {number}" for verb, number in (("set to zero", zero), ("reduced", shrunk)) if number]
        caption += f" Where it might be chance, the learned effect was {' and '.join(done)} of the {count}."
    if settings.tau > PAPERS_TAU and zero < len(pmit.rows):
        caption += " Above τ = 1, false alarms can exceed α."
    if pmit_figures.needs_log_scale(pmit.rows, settings.alpha):
        caption += " The scale is logarithmic, which makes the upper parts look small."
    return Panel("enhancement", "Power enhancement", pmit_figures.enhancement(pmit.rows, settings.alpha), caption)


def _patterns_panel(analysis: Analysis, result: Result) -> Panel:
    caption = (
        "Each bar shows how clearly an effect of that shape appears. A bar that passes its red mark is evidence"
        f"{', before the correction for several tests' * (len(analysis.results) > 1)}. Shapes that have more variants "
        "to try need longer bars."
    )
    interaction = interaction_labels(analysis, result)
    figure = figures.patterns(result.test.patterns, analysis.settings.alpha, interaction=interaction)
    return Panel("patterns", f"The {POOLED}", figure, caption)


def _survival_panels(analysis: Analysis, result: Result) -> list[Panel]:
    if not (curves := result.survival_curves):
        return []
    variable = analysis.caption(curves[0].variable)
    caption = f"Survival by {variable.label}, as it was observed, with no adjustment."
    caption += " The numbers beneath are those still at risk." * bool(curves[0].at_risk)
    if curves[0].is_thinned:
        caption += " The analysis was saved without its data, so only the marked points are known."
    return [
        Panel(
            "survival",
            "Kaplan–Meier curves",
            kaplan_meier(
                curves, variable, Caption(analysis.caption(analysis.question.response).label, analysis.about.unit)
            ),
            caption,
        )
    ]


def _held_out(analysis: Analysis, unit: str) -> str:
    learner = learners_for(analysis.question.is_of_images)[analysis.settings.learner].learner
    text = f"Every {unit} is predicted by models that were fitted to other {unit}s"
    if analysis.settings.protocol == "paper":
        text += ", though early stopping watched it" if learner.traits.stops_early else ""
    elif learner.traits.shares_rounds and has_calibrated_interval(analysis):
        text += ", though tuned on all"
    return f"{text}."


def _fit_panel(analysis: Analysis, result: Result) -> Panel:
    caption = f"{_held_out(analysis, 'row')} "
    if result.effect.cross_fitted or not has_calibrated_interval(analysis):
        caption += "The pGMC is the share of the left-hand squared error that is gone on the right."
    elif result.effect.cross_fitted is None:
        caption = (
            "The left-hand predictions are held out. Those on the right may add a pattern that was chosen and fitted "
            "on all rows, which flatters them."
        )
    else:
        caption += "Shorter bars on the right mean that the tested variables help."
    if levels := analysis.data.fixed_effects:
        caption += f" Each {' and '.join(levels)} has a level fitted to its own rows, so its errors are scaled up."
    if analysis.data.imputation:
        caption += " The plot is of the first imputation, and the numbers pool all of them."
    if result.effect.grouped_fits:
        caption += " Each point is the mean of rows with like predictions; its bar is their root mean squared error."
    figure = figures.held_out_fit(result.effect, analysis.caption(analysis.question.response).heading)
    return Panel("fit", "How well the models predict", figure, caption)


def _curve_panels(analysis: Analysis, number: int) -> list[Panel]:
    result = analysis.results[number]
    unknown = {one.variable for one in result.contrasts} - {one.variable for one in result.contrasts if one.determined}
    variables = list(dict.fromkeys(one.variable for one in result.profiles if one.variable not in unknown))
    if not variables:
        return []
    about, variables = analysis.about, variables[:_MOST_CURVES]
    shown = [one for one in result.profiles if one.variable in variables]
    caption = (
        f"The {about.noun}{' with the controls held fixed,' * bool(analysis.wordings[number].given)} and its "
        f"{100 * analysis.settings.confidence_level:g}% "
        "interval. The grey bars beneath count the rows."
    )
    if shown[0].margins is None:  # an older version's, which drew it only for a finding
        if result.test.pvalue > analysis.settings.alpha:
            return []
        caption = "The average prediction as one column changes and the others stay as observed."
    elif not all(profile.levels for profile in shown):
        caption += " A line is drawn straight unless the data show a bend."
    if about.chances and any(np.nanmax(np.abs(profile.means - 0.5)) > 0.52 for profile in shown):
        caption += " It is cut off where the fit passes 0 or 1: the effect is then that large for only some rows."
    figure = profiles([replace(one, variable=analysis.caption(one.variable).heading) for one in shown], about)
    caption += " It shows association, not cause." * (not analysis.question.randomised)
    return [Panel("profiles", f"How the {about.noun} changes", figure, caption)]


def _tried_on_shuffles(result: Result) -> str:
    if result.test.earlier:
        return "the test"
    return "pMIT on one split, at τ = 1," if result.test.pmit else f"the {POOLED}"


def _xi_panel(trials: tuple[XiRow, ...], settings: Settings, test: str) -> Panel:
    last, allowed = trials[-1], int(settings.alpha * settings.permutations + 1e-9)
    outcome = (
        f"at ξ = {last.xi:.2f}, {test} gave false alarms on {last.rejections} of {last.shuffles} shuffled copies of W, "
        f"where {allowed} of {settings.permutations} are allowed"
    )
    if len(trials) == 1 and last.pvalues:
        caption = (
            f"The first candidate was used: {outcome}. The line shows the same shuffles at other levels. Inside or "
            "below the grey band, the test keeps that level too."
        )
        return Panel("xi", "False alarms at the chosen ξ", figures.error_by_level(last, settings.alpha), caption)
    caption = f"Training shares were tried from the smallest up, and the last was used: {outcome}."
    return Panel("xi", "Type I error by ξ", figures.error_by_xi(trials, settings.alpha), caption)

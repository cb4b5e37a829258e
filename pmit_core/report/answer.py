"""What stands under a verdict: direction and size in the user's units, the shape, and regression's opinion."""

from pmit_core.analysis.records.analysis import Analysis, Result
from pmit_core.analysis.records.contrasts import Contrast
from pmit_core.phrases import listed
from pmit_core.report.cautions import undermining
from pmit_core.report.covered import covered_sentence
from pmit_core.report.effect_tables import level_text, ratio_text, rounded
from pmit_core.report.wording import pattern_phrase, pvalue_text
from pmit_core.responses.base import About
from pmit_core.responses.mean import CONDITIONAL


def quotable(analysis: Analysis, number: int) -> str | None:
    """The clearest difference as a sentence. The tables have the rest."""
    if analysis.question.is_of_images:
        return covered_sentence(analysis, number)
    result, about = analysis.results[number], analysis.about
    if about.is_matched:
        return _odds_ratio(analysis, result)
    if not (contrast := max(_determined(result), key=_clarity, default=None)):
        return None
    (estimate, low, high), direction = rounded(contrast, about), _direction(contrast.estimate, about)
    unit = " percentage points" if about.chances else f" {about.unit}".rstrip()
    subject = f"within {about.span}, survival" if about.span else about.measures[contrast.measure].phrase
    size = f"{'on average ' if about.span else ''}about {estimate}{unit} {direction}"
    places = f"where {contrast.variable} is {contrast.upper} than where it is {contrast.lower}"
    if contrast.quartiles:
        places = f"at the upper quartile of {contrast.variable}, {contrast.upper}, than at the lower, {contrast.lower}"
    several = len({profile.variable for profile in result.profiles}) > 1
    given = ", given the controls" if analysis.wordings[number].given else ""
    given = ", given the rest" if contrast.within_group and (given or several) else given
    if contrast.low < 0 < contrast.high:
        limits = f"{low} {_direction(-1, about)} to {high} {_direction(1, about)}"
    else:
        limits = f"{low} to {high}" if contrast.estimate > 0 else f"{high} to {low}"
    subject = subject[0].upper() + subject[1:] if result.significant else f"As an estimate, not a finding: {subject}"
    return f"{subject} is {size} {places}{given} ({100 * analysis.settings.confidence_level:g}% interval {limits})."


def _odds_ratio(analysis: Analysis, result: Result) -> str | None:
    """For matched sets, which give no difference."""
    if len(result.model_ratios) != 1:
        return None
    [ratio], opening = result.model_ratios, "Within" if result.significant else "As an estimate, not a finding: within"
    change = f"where {ratio.variable} is {ratio.upper} rather than {ratio.lower}"
    return (
        f"{opening} matched sets, the odds ratio is {ratio_text(ratio)} "
        f"{change if ratio.upper else f'for each unit of {ratio.variable}'}, with its {level_text(analysis)} interval "
        "in brackets."
    )


def paragraphs(analysis: Analysis, number: int) -> list[str]:
    """What follows the tables."""
    remarked, opinion = " ".join(remarks(analysis, number)), second_opinion(analysis, number)
    return list(filter(None, [_differs(analysis, number), remarked, opinion, robustness(analysis, number)]))


def _differs(analysis: Analysis, number: int) -> str | None:
    by, found = analysis.question.by, analysis.results[number].by
    if not found:
        return None
    if found.pvalue is None or found.pvalue_holm is None:
        return f"Fewer than two groups of {by} have an estimate, so they cannot be compared."
    figures = pvalue_text(found.pvalue)
    if len(analysis.results) > 1:
        figures += f"; {pvalue_text(found.pvalue_holm)} after allowing for the other comparisons by {by}"
    if found.pvalue_holm <= analysis.settings.alpha:
        return f"There is evidence that the effect differs by {by} ({figures})."
    is_mixed = len({one.low <= 0 <= one.high for group in found.groups for one in group.contrasts}) > 1
    but = " That only some of the intervals clear zero is no such evidence." if is_mixed else ""
    return f"There is no evidence that the effect differs by {by} ({figures}).{but}"


def robustness(analysis: Analysis, number: int) -> str | None:
    result = analysis.results[number]
    if not (found := result.sensitivity):
        return None
    zero, doubt = (_percent(share) for share in (found.to_zero, found.to_doubt))
    text = (
        f"To explain this difference away, an unmeasured confounder would have to account for {zero} of what the "
        f"controls leave unexplained in both {result.contrasts[0].variable} and the response"
    )
    text += f"; with {doubt}, the interval would reach zero." if found.to_doubt else "."
    if not found.control:
        return text
    text += (
        f" The control that confounds most, {found.control}, accounts for {_percent(found.control_with_w)} and "
        f"{_percent(found.control_with_y)}."
    )
    if found.share_removed is None:
        return text
    share = "all" if found.share_removed >= 1 else f"up to {_percent(found.share_removed)}"
    return f"{text} Another as strong could take away {share} of the difference."


def _percent(share: float) -> str:
    return "under 0.1%" if share < 0.001 else f"{share:.{0 if share >= 0.1 else 1}%}"


def _determined(result: Result) -> list[Contrast]:
    return [one for one in result.contrasts if one.determined]


def _clarity(contrast: Contrast) -> float:
    return abs(contrast.estimate) / max(contrast.high - contrast.low, 1e-300)


def remarks(analysis: Analysis, number: int) -> list[str]:
    """What a reader of the contrasts must also know."""
    result, found = analysis.results[number], []
    contrasts = _determined(result)
    if analysis.about.is_matched:
        found.append("The matching fixed how many are cases, so these data can give no risk and no risk ratio.")
    if result.rows_used:
        found.append(f"This column has a value in {result.rows_used:,} of the rows, and was tested on those.")
    if result.is_screened:
        found.append("Only the clearest columns of a screen are analysed in full. For this one's curve, test it alone.")
    if unknown := list(dict.fromkeys(one.variable for one in result.contrasts if not one.determined)):
        which = "some differences" if any(one.variable in unknown for one in contrasts) else "a difference"
        found.append(
            f"These data cannot give {which} for {listed(unknown)}: the interval does not fit within the response's "
            "whole range. Too few rows differ in that way alone, with all else held fixed."
        )
    if result.significant:
        for variable in dict.fromkeys(one.variable for one in contrasts):
            own = [profile for profile in result.profiles if profile.variable == variable]
            if any(profile.bends for profile in own):
                found.append(f"The effect of {variable} bends, so one difference does not tell it all: see the curve.")
            if partners := list(dict.fromkeys(profile.depends_on for profile in own if profile.depends_on)):
                found.append(f"The effect of {variable} depends on {listed(partners)}; the difference is an average.")
    excludes_zero = any(not one.low <= 0 <= one.high for one in contrasts)
    if len(contrasts) > 1:
        found.insert(0, f"The sentence above quotes the clearest of {len(contrasts)} differences.")
    if contrasts and not contrasts[0].within_group:
        found.append("These are the strongest of many columns, each on its own, so their sizes are flattered.")
    elif excludes_zero and not result.significant:
        found.append(
            "An interval is about one comparison. The verdict allows for all that was searched, so it needs more."
        )
    elif contrasts and result.significant and not excludes_zero and _is_weighted(result):
        found.append(
            "The test gives more weight to the rows where the response varies less. The difference counts all rows "
            "alike, so it is less precise, and its interval can include zero."
        )
    return found


def _is_weighted(result: Result) -> bool:
    return bool(result.test.pooled and result.test.pooled.variance_power)


def second_opinion(analysis: Analysis, number: int) -> str | None:
    result, alpha = analysis.results[number], analysis.settings.alpha
    if result.regression_pvalue is None:
        return None
    name, pvalue, straight = analysis.about.classical, result.regression_pvalue, ""
    if (model := result.usual_model) and model.splines:
        name, pvalue, straight = model.name, model.pvalue, f" With straight lines alone it gives {pvalue_text(pvalue)}."
    robust = _robust_errors(analysis)
    errors = f"{', using' if ' with ' in name else ' with'} {robust}" + "," * (" with " in name) if robust else ""
    opinion = f"{name}{errors} gives {pvalue_text(pvalue)}"
    if (pvalue <= alpha) == (result.test.pvalue <= alpha):
        return f"{opinion}, which agrees.{straight}"
    if straight and not undermining(result):
        return f"{opinion}, which disagrees. The two look for different curves, and ours pays for its search.{straight}"
    assumption = " and proportional hazards" if analysis.question.event else " and equal variances"
    if robust or analysis.data.effective_rows or analysis.about.ratio in ("Odds ratio", "Rate ratio"):
        assumption = ""
    return f"{opinion}, which disagrees. {_why_they_differ(result, analysis, assumption)}{straight}"


def _robust_errors(analysis: Analysis) -> str:
    time, clusters = analysis.data.time, analysis.data.clusters or analysis.question.cluster_columns
    if analysis.about.classical == CONDITIONAL:
        return ""
    if time and time.blocks:
        return "errors that are robust by block of time"
    if clusters and not (time and time.is_series):
        return "two-way cluster-robust errors" if len(clusters) == 2 else "cluster-robust errors"
    return "robust errors" if analysis.question.exposure else ""


def _why_they_differ(result: Result, analysis: Analysis, assumption: str) -> str:
    alpha = analysis.settings.alpha
    inseparable = [one for one in result.warnings if one.code == "inseparable"]
    if doubts := undermining(result) or inseparable:
        return f"Our own result is in doubt (see “{doubts[0].topic.title}”), so regression may well be right."
    if result.test.pvalue > alpha:
        return (
            f"Regression assumes straight lines{assumption}. Where those hold it is the more sensitive, and our test "
            "may have missed a real effect; where a control's effect bends, it can credit that to W."
        )
    patterns = result.test.patterns
    winner = patterns["pattern"][patterns["pvalue"].idxmin()] if len(patterns) else "line"
    pair = result.test.pooled.interaction if result.test.pooled else ()
    if winner not in ("line", "many lines") and patterns["pvalue"].min() <= alpha:
        return f"Regression sees only straight lines, and the clearest pattern here is {pattern_phrase(winner, pair)}."
    if _is_weighted(result) and not analysis.about.ratio:  # A model of ratios has such weights too.
        return "Regression counts all rows alike. Our test gives more weight to those where the response varies less."
    return (
        "Regression fits only straight lines, so curves in the controls can hide an effect from it. But ours may also "
        "be the false alarm: treat the finding as tentative."
    )


def _direction(difference: float, about: About) -> str:
    more, less = ("longer", "shorter") if about.span else ("higher", "lower")
    return more if difference > 0 else less

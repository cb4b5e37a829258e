"""What stands under a verdict: direction and size in the user's units, the shape, and regression's opinion."""

from math import floor, log10

from pmit_core.analysis.finished import Analysis
from pmit_core.analysis.results import Contrast, Result
from pmit_core.data.phrases import listed
from pmit_core.report.cautions import title, undermining
from pmit_core.report.wording import pattern_phrase, pvalue_text
from pmit_core.responses.base import About

MOST_SENTENCES = 4
"""Further contrasts are left to a table."""


def contrast_sentences(analysis: Analysis, number: int) -> list[str]:
    result, about, sentences = analysis.results[number], analysis.about, []
    several = len({profile.variable for profile in result.profiles}) > 1
    for contrast in _quoted(_determined(result), about):
        (estimate, low, high), subject = _rounded(contrast, about), about.measures[contrast.measure].phrase
        size = f"about {estimate}{' percentage points' if about.chances else ''} {_direction(contrast.estimate)}"
        places = f"where {contrast.variable} is {contrast.upper} than where it is {contrast.lower}"
        if contrast.quartiles:
            places = (
                f"at the upper quartile of {contrast.variable}, {contrast.upper}, than at the lower, {contrast.lower}"
            )
        given = ", given the controls" if analysis.wordings[number].given else ""
        given = ", given the rest" if contrast.within_group and (given or several) else given
        if contrast.low < 0 < contrast.high:
            limits = f"{low} lower to {high} higher"
        else:
            limits = f"{low} to {high}" if contrast.estimate > 0 else f"{high} to {low}"
        level = f"{100 * analysis.settings.confidence_level:g}%"
        subject = (
            subject[0].upper() + subject[1:] if result.significant else f"As an estimate, not a finding: {subject}"
        )
        sentences.append(f"{subject} is {size} {places}{given} ({level} interval {limits}).")
    return sentences


def _determined(result: Result) -> list[Contrast]:
    return [one for one in result.contrasts if one.determined]


def _quoted(contrasts: list[Contrast], about: About) -> list[Contrast]:
    """The first few; or among several measures, the clearest few."""
    ranked = sorted(contrasts, key=_clarity, reverse=True) if len(about.measures) > 1 else contrasts
    return [one for one in contrasts if one in ranked[:MOST_SENTENCES]]


def _clarity(contrast: Contrast) -> float:
    return abs(contrast.estimate) / max(contrast.high - contrast.low, 1e-300)


def in_brief(contrast: Contrast, about: About) -> str:
    if not contrast.determined:
        return "not determined"
    signs = ["−" if value < 0 else "+" for value in (contrast.estimate, contrast.low, contrast.high)]
    estimate, low, high = map("".join, zip(signs, _rounded(contrast, about), strict=True))
    return f"{estimate}{' points' if about.chances else ''} ({low} to {high})"


def remarks(analysis: Analysis, number: int) -> list[str]:
    """What a reader of the contrasts must also know."""
    result, found = analysis.results[number], []
    contrasts = _determined(result)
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
    if excludes_zero and result.significant and len(measures := analysis.about.measures) > 1:
        found.insert(0, f"The clearest difference is in {measures[max(contrasts, key=_clarity).measure].phrase}.")
    if contrasts and not contrasts[0].within_group:
        found.append("These are the strongest of many columns, each on its own, so their sizes are flattered.")
    elif excludes_zero and not result.significant:
        found.append(
            "An interval is about one comparison. The verdict allows for all that was searched, so it needs more."
        )
    return found


def second_opinion(analysis: Analysis, number: int) -> str | None:
    result, alpha = analysis.results[number], analysis.settings.alpha
    if result.regression_pvalue is None:
        return None
    robust, time = " with cluster-robust errors" if analysis.question.clusters else "", analysis.data.time
    if time and time.is_series:
        robust = " with errors that are robust by block of time" if time.blocks else ""
    opinion = f"{analysis.about.classical}{robust} gives {pvalue_text(result.regression_pvalue)}"
    if (result.regression_pvalue <= alpha) == (result.test.pvalue <= alpha):
        return f"{opinion}, which agrees."
    assumption = " and proportional hazards" if analysis.question.event else " and equal variances"
    if robust or analysis.data.effective_rows:
        assumption = ""
    return f"{opinion}, which disagrees. {_why_they_differ(result, alpha, assumption)}"


def _why_they_differ(result: Result, alpha: float, assumption: str) -> str:
    inseparable = [one for one in result.warnings if one.code == "inseparable"]
    if doubts := undermining(result) or inseparable:
        return f"Our own result is in doubt (see “{title(doubts[0])}”), so regression may well be right."
    if result.test.pvalue > alpha:
        return (
            f"Regression assumes straight lines{assumption}. Where those hold it is the more sensitive, and our test "
            "may have missed a real effect; where a control's effect bends, it can credit that to W."
        )
    patterns = result.test.patterns
    winner = patterns["pattern"][patterns["pvalue"].idxmin()] if len(patterns) else "line"
    if winner not in ("line", "many lines") and patterns["pvalue"].min() <= alpha:
        return f"Regression sees only straight lines, and the clearest pattern here is {pattern_phrase(winner)}."
    return (
        "Regression fits only straight lines, so curves in the controls can hide an effect from it. But ours may also "
        "be the false alarm: treat the finding as tentative."
    )


def _direction(difference: float) -> str:
    return "higher" if difference > 0 else "lower"


def _rounded(contrast: Contrast, about: About) -> list[str]:
    """Unsigned, to the digits that give half of the interval two."""
    scale = 100 if about.chances else 1
    margin = max(scale * (contrast.high - contrast.low) / 2, 1e-9 * scale * abs(contrast.estimate), 1e-300)
    decimals, values = 1 - floor(log10(margin)), (contrast.estimate, contrast.low, contrast.high)
    sizes = [round(scale * abs(value), decimals) for value in values]
    return [f"{size:,.{max(decimals, 0)}f}" if abs(decimals) < 9 else f"{size:.6g}" for size in sizes]

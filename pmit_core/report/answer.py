"""What stands under a verdict: direction and size in the user's units, the shape, and regression's opinion."""

from math import floor, log10

from pmit_core.analysis.finished import Analysis
from pmit_core.analysis.results import Contrast, Result
from pmit_core.report.wording import PATTERNS, pvalue_text

MOST_SENTENCES = 4
"""Further contrasts are left to a table."""


def contrast_sentences(analysis: Analysis, number: int) -> list[str]:
    result, response, event = analysis.results[number], analysis.question.response, analysis.data.event
    subject = f"The chance that {response} is {event}" if event else f"The mean of {response}"
    sentences = []
    for contrast in result.contrasts[:MOST_SENTENCES]:
        estimate, low, high = _rounded(contrast, event)
        size = f"about {estimate}{' percentage points' * bool(event)} {_direction(contrast.estimate)}"
        places = f"where {contrast.variable} is {contrast.upper} than where it is {contrast.lower}"
        if contrast.quartiles:
            places = (
                f"at the upper quartile of {contrast.variable}, {contrast.upper}, than at the lower, {contrast.lower}"
            )
        given = ", given the controls" if analysis.wordings[number].given else ""
        given = ", given the rest" if contrast.within_group and (given or len(result.profiles) > 1) else given
        if contrast.low < 0 < contrast.high:
            limits = f"{low} lower to {high} higher"
        else:
            limits = f"{low} to {high}" if contrast.estimate > 0 else f"{high} to {low}"
        level = f"{100 * analysis.settings.confidence_level:g}%"
        sentences.append(f"{subject} is {size} {places}{given} ({level} interval {limits}).")
    return sentences


def in_brief(contrast: Contrast, event: str) -> str:
    signs = ["−" if value < 0 else "+" for value in (contrast.estimate, contrast.low, contrast.high)]
    estimate, low, high = map("".join, zip(signs, _rounded(contrast, event), strict=True))
    return f"{estimate}{' points' * bool(event)} ({low} to {high})"


def remarks(analysis: Analysis, number: int) -> list[str]:
    """What a reader of the contrasts must also know."""
    result, found = analysis.results[number], []
    if result.test.pvalue <= analysis.settings.alpha:
        for profile in result.profiles:
            if profile.bends:
                found.append(
                    f"The effect of {profile.variable} bends, so one difference does not tell it all: see the curve."
                )
            if profile.depends_on:
                found.append(
                    f"The effect of {profile.variable} depends on {profile.depends_on}; the difference is an average."
                )
    excludes_zero = any(not one.low <= 0 <= one.high for one in result.contrasts)
    if result.contrasts and not result.contrasts[0].within_group:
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
    robust = " with cluster-robust errors" * bool(analysis.question.clusters)
    opinion = f"Ordinary linear regression{robust} gives {pvalue_text(result.regression_pvalue)}"
    if (result.regression_pvalue <= alpha) == (result.test.pvalue <= alpha):
        return f"{opinion}, which agrees."
    return f"{opinion}, which disagrees. {_why_they_differ(result, alpha)}"


def _why_they_differ(result: Result, alpha: float) -> str:
    if result.test.pvalue > alpha:
        return (
            "Regression assumes straight lines and equal variances. Where a control's effect bends it can credit that "
            "to W, and where the assumptions hold it is the more sensitive. So the finding depends on them."
        )
    winner = min(result.test.pattern_rows, key=lambda row: row.pvalue, default=None)
    if winner and winner.pattern not in ("line", "many lines"):
        return (
            f"Regression sees only straight lines, and the clearest pattern here is {PATTERNS[winner.pattern].lower()}."
        )
    return "Regression fits only straight lines, so curves in the controls or in W can hide an effect from it."


def _direction(difference: float) -> str:
    return "higher" if difference > 0 else "lower"


def _rounded(contrast: Contrast, event: str) -> list[str]:
    """Unsigned, to the digits that give half of the interval two."""
    scale = 100 if event else 1
    margin = max(scale * (contrast.high - contrast.low) / 2, 1e-9 * scale * abs(contrast.estimate), 1e-300)
    decimals, values = 1 - floor(log10(margin)), (contrast.estimate, contrast.low, contrast.high)
    sizes = [round(scale * abs(value), decimals) for value in values]
    return [f"{size:,.{max(decimals, 0)}f}" if abs(decimals) < 9 else f"{size:.6g}" for size in sizes]

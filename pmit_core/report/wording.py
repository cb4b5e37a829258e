"""Results in plain words. Everything returned is plain text, to be escaped by whatever shows it."""

from pmit_core.analysis.question import Wording, hypotheses_noun
from pmit_core.analysis.records.analysis import Analysis, Result
from pmit_core.phrases import joined, listed
from pmit_core.report import bands
from pmit_core.report.cautions import STANDINGS, standing, undermining

MOST_NAMED = 25
POOLED = "pooled score test"
PATTERNS = {
    "line": "One line or level",
    "ranks": "A line in the ranks",
    "many lines": "All lines or levels",
    "curve": "A curve",
    "many bends": "A bend in every column",
    "product": "An interaction",
    "index": "A bend in a weighted sum",
    "learner": "The learner's own fit",
    # Only analyses that earlier versions saved have the rest.
    "bend": "A U-shaped bend",
    "step": "A step",
    "many products": "Many interactions",
    "smooth": "Any smooth shape",
}
RULES = {"cauchy": "Cauchy's rule", "quantile": "the quantile rule", "rank": "rank-transformed subsampling"}


def pattern_phrase(kind: str, interaction: tuple[str, ...] = ()) -> str:
    """For the middle of a sentence."""
    if kind == "product" and interaction:
        return f"an interaction of {' with '.join(interaction)}"
    return PATTERNS[kind][0].lower() + PATTERNS[kind][1:]


def interaction_labels(analysis: Analysis, result: Result) -> tuple[str, ...]:
    return tuple(analysis.caption(name).label for name in result.test.pooled.interaction) if result.test.pooled else ()


def pvalue_figure(pvalue: float) -> str:
    """Far in the tail the null law cannot vouch for the digits."""
    return "< 0.0001" if pvalue < 1e-4 else f"{pvalue:#.{3 if 0.01 <= pvalue < 0.1 else 2}g}"


def pvalue_text(pvalue: float) -> str:
    figure = pvalue_figure(pvalue)
    return f"p {figure}" if figure.startswith("<") else f"p = {figure}"


def has_calibrated_interval(analysis: Analysis) -> bool:
    """Whether the pGMC's interval is valid at zero, which the paper's, and that of version 0.1, is not."""
    return analysis.settings.protocol == "calibrated" and analysis.results[0].test.pvalue_pooled is not None


def claim(subject: str, wording: Wording) -> str:
    beyond = f" beyond {wording.given}" if wording.given else ""
    return f"{wording.tested} tells us something about {subject}{beyond}"


def verdict(analysis: Analysis, number: int) -> str:
    result, said = analysis.results[number], claim(analysis.about.subject, analysis.wordings[number])
    figures = pvalue_text(result.pvalue_holm)
    if len(analysis.results) > 1:
        figures += f" after allowing for {len(analysis.results):,} tests"
    codes = {warning.code for warning in result.warnings}
    if not result.significant:
        limit = "That does not rule out an effect too small for these data to show."
        if "inseparable" in codes:
            limit = "But these data cannot separate it from the controls, which nearly determine it."
        elif result.effect.high > 0.9995 and result.effect.cross_fitted is False:
            limit = "With so few rows for its columns, that does not rule out even a large effect."
        elif has_calibrated_interval(analysis) and result.test.pvalue > analysis.settings.alpha:
            effect = "A straight-line effect" if result.is_screened else "An effect of the kinds that were looked for"
            most = share_text(result.effect.high)
            limit = f"{effect} explains {'at most ' * most[0].isdigit()}{most} of {_whole(analysis, number)}."
        return f"There is no evidence that {said} ({figures}). {limit}"
    if "split_noise" in codes:
        return (
            f"The test rejects ({figures}), but only through the luck of the splits. It is not sound evidence "
            f"that {said}."
        )
    caveat = " It may only be standing in for the controls: see the warning." if "proxy" in codes else ""
    if "serial_dependence" in codes:
        caveat = " But the rows depend on one another, which can give such a result by chance: see the warning."
    if not caveat and (doubts := undermining(result)):
        caveat = f" But it is in doubt: see the warning “{doubts[0].topic.title}”."
    return f"There is evidence that {said} ({figures}).{caveat}"


def overall_verdict(analysis: Analysis) -> str:
    if analysis.by_response:
        return _verdict_on_responses(analysis)
    if analysis.question.is_of_bands:
        parts = bands.parts(analysis)
        return verdict(analysis, parts[0]) if len(parts) == 1 else bands.verdict(analysis)
    results, kind = analysis.results, f" {hypotheses_noun(analysis.question)}"
    order = sorted(range(len(results)), key=lambda at: results[at].test.pvalue)
    found = [analysis.label(at) for at in order if results[at].significant]
    beyond, alpha, further = (
        f" beyond the rest{' of the image' * analysis.question.is_of_images}",
        analysis.settings.alpha,
        "",
    )
    if analysis.question.separately:
        beyond = f" beyond {given}" if (given := analysis.wordings[0].given) else ""
        if (count := sum(result.pvalue_bh <= alpha for result in results)) > len(found):
            further = (
                f" If {100 * alpha:g}% of the findings may be false (Benjamini and Hochberg), there are {count:,}."
            )
    ending = f"{analysis.about.subject}{beyond}, after Holm's correction at α = {alpha:g}"
    if not found:
        return (
            f"There is no evidence that any of the {len(results):,}{kind} tells us something about {ending}.{further}"
        )
    names = f": {joined(found, MOST_NAMED)}"
    if analysis.is_map:
        names = f". For its size, the most telling is “{analysis.label(analysis.leading)}”"
    return (
        f"There is evidence that {len(found):,} of the {len(results):,}{kind} {'tell' if found[1:] else 'tells'} us "
        f"something about {ending}{names}.{further}"
    )


def _verdict_on_responses(analysis: Analysis) -> str:
    count, wording = len(analysis.results), analysis.wordings[0]
    found = [analysis.label(at) for at, result in enumerate(analysis.results) if result.significant]
    correction = f"after Holm's correction at α = {analysis.settings.alpha:g}"
    if count == len(analysis.by_response):
        said = claim(f"{len(found) or 'any'} of the {count} responses", wording)
        said = f"that {said}, {correction}"
    else:
        said = f"in {len(found) or 'any'} of the {count} tests, {correction}"
    return f"There is evidence {said}: {listed(found, MOST_NAMED)}." if found else f"There is no evidence {said}."


def in_short(analysis: Analysis, number: int) -> str:
    """One of several hypotheses."""
    result = analysis.results[number]
    estimate, low, high = map(share_text, (result.effect.estimate, result.effect.low, result.effect.high))
    return (
        f"{analysis.label(number)}: {STANDINGS[standing(result)].lower()} ({pvalue_text(result.pvalue_holm)} after "
        f"the correction). pGMC {estimate} ({low} to {high})."
    )


def effect_meaning(analysis: Analysis, number: int) -> str:
    effect, tested = analysis.results[number].effect, analysis.wordings[number].tested
    estimate, low, high = map(share_text, (effect.estimate, effect.low, effect.high))
    interval = f"{100 * analysis.settings.confidence_level:g}% interval {low} to {high}"
    return f"Of {_whole(analysis, number)}, {tested} explains {estimate} ({interval})."


def effect_definition(analysis: Analysis, number: int) -> str:
    """For under the figure itself, which it ties to the percentage that the sentences give."""
    share = share_text(analysis.results[number].effect.estimate)
    return f"That is, {analysis.wordings[number].tested} explains {share} of {_whole(analysis, number)}."


def papers_estimate(analysis: Analysis, result: Result) -> str:
    assert result.effect.paper
    paper, level = result.effect.paper, analysis.settings.confidence_level
    estimate, low, high = (f"{value:z.3f}".replace("-", "−") for value in (paper.estimate, paper.low, paper.high))
    return (
        f"The paper's own estimate of the pGMC, from the errors of the models without and with the tested "
        f"variables, is "
        f"{estimate} ({100 * level:g}% interval {low} to {high}). It depends on how well both were learned, so it can "
        "differ from the one that is reported."
    )


def effect_size(analysis: Analysis, number: int) -> tuple[str, str, str]:
    """Its name, the estimate and the interval, for where they stand out."""
    effect, name = analysis.results[number].effect, "pGMC" if analysis.wordings[number].given else "GMC"
    estimate, low, high = map(share_figure, (effect.estimate, effect.low, effect.high))
    return name, estimate, f"{100 * analysis.settings.confidence_level:g}% interval {low} to {high}"


def share_figure(share: float) -> str:
    """A share above zero never reads as zero."""
    return "< 0.001" if 0 < share < 0.0005 else f"{share:.3f}"


def share_text(share: float) -> str:
    """The same digits as a percentage."""
    figure = share_figure(share)
    return (
        "under 0.1%"
        if figure.startswith("<")
        else f"{100 * float(figure):.1f}%".replace(".0%", "%" if share in (0, 1) else ".0%")
    )


def _whole(analysis: Analysis, number: int) -> str:
    rest = "the rest leaves" if analysis.question.regions else "the controls leave"
    left = f" that {rest} unexplained" if analysis.wordings[number].given else ""
    return f"{analysis.about.variance}{left}"

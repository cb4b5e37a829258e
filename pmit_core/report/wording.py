"""Results in plain words. Everything returned is plain text, to be escaped by whatever shows it."""

from math import ceil, log10

from pmit_core.analysis.finished import Analysis
from pmit_core.analysis.question import Wording
from pmit_core.data.phrases import counted, listed
from pmit_core.report.cautions import STANDINGS, standing
from pmit_core.storage.saved import SavedAnalysis

_MOST_NAMED = 25
_GUESS_SPREAD = 5
_START_SECONDS = 3
"""Starting the workers and loading their libraries."""
CITATION = (
    "Cai, L., Guo, X. and Zhong, W. (2025). Test and measure for partial mean dependence based on machine learning "
    "methods. Journal of the American Statistical Association, 120(550), 833–845. arXiv:2212.12874."
)
PATTERNS = {
    "line": "One line or level",
    "many lines": "All lines or levels",
    "bend": "A U-shaped bend",
    "step": "A step",
    "product": "An interaction",
    "many products": "Many interactions",
    "smooth": "Any smooth shape",
    "learner": "The learner's own fit",
}
RULES = {"cauchy": "Cauchy combination", "quantile": "quantile rule", "rank": "rank-transformed subsampling"}


def pvalue_figure(pvalue: float) -> str:
    """Far in the tail the null law cannot vouch for the digits."""
    return "< 0.0001" if pvalue < 1e-4 else f"{pvalue:#.{3 if 0.01 <= pvalue < 0.1 else 2}g}"


def pvalue_text(pvalue: float) -> str:
    figure = pvalue_figure(pvalue)
    return f"p {figure}" if figure.startswith("<") else f"p = {figure}"


def duration(seconds: float, timed: bool) -> str:
    """A time that rests on no timing is given as a range."""
    if timed:
        return f"about {_in_units(seconds, 2)}"
    low, high = guessed_range(seconds)
    return "a few seconds" if high < 10 else f"roughly {_in_units(low, 1)} to {_in_units(high, 1)}"


def guessed_range(seconds: float) -> tuple[float, float]:
    return seconds / _GUESS_SPREAD, seconds * _GUESS_SPREAD + _START_SECONDS


def _in_units(seconds: float, digits: int) -> str:
    size, unit = (1, "s") if seconds < 90 else (60, "min") if seconds < 5400 else (3600, "hours")
    return f"{max(round(float(f'{seconds / size:.{digits}g}')), 1):,} {unit}"


def claim(subject: str, wording: Wording) -> str:
    beyond = f" beyond {wording.given}" if wording.given else ""
    return f"{wording.tested} tells us something about {subject}{beyond}"


def verdict(analysis: Analysis, number: int) -> str:
    result, said = analysis.results[number], claim(analysis.about.subject, analysis.wordings[number])
    figures = pvalue_text(result.test.pvalue)
    if len(analysis.results) > 1:
        figures += f"; {pvalue_text(result.pvalue_holm)} after allowing for {len(analysis.results)} tests"
    codes = {warning.code for warning in result.warnings}
    if not result.significant:
        limit = "That does not rule out an effect too small for these data to show."
        if "inseparable" in codes:
            limit = "But these data cannot separate it from the controls, which nearly determine it."
        elif result.test.pattern_rows and result.test.pvalue > analysis.settings.alpha:
            most = f"{ceil(1000 * result.effect.high) / 10:g}%"
            limit = f"In the shapes searched, it explains at most {most} of {_whole(analysis, number)}."
        return f"There is no evidence that {said} ({figures}). {limit}"
    if "split_noise" in codes:
        return (
            f"The test rejects ({figures}), but only through the luck of the splits. It is not sound evidence "
            f"that {said}."
        )
    caveat = " It may only be standing in for the controls: see the warning." if "proxy" in codes else ""
    return f"There is evidence that {said} ({figures}).{caveat}"


def overall_verdict(analysis: Analysis) -> str:
    results = sorted(analysis.results, key=lambda result: result.test.pvalue)
    found, kind = (
        [result.name for result in results if result.significant],
        " regions" * bool(analysis.question.regions),
    )
    ending = (
        f"{analysis.about.subject} beyond the rest{' of the image' * bool(kind)}, after Holm's "
        f"correction at α = {analysis.settings.alpha:g}"
    )
    if not found:
        return f"There is no evidence that any of the {len(results)}{kind} tells us something about {ending}."
    names = f": {listed(found, _MOST_NAMED)}"
    if analysis.is_map:
        names = f". For its size, the most telling is {analysis.results[analysis.leading].name}"
    return (
        f"There is evidence that {len(found)} of the {len(results)}{kind} {'tell' if found[1:] else 'tells'} us "
        f"something about {ending}{names}."
    )


def in_short(analysis: Analysis, number: int) -> str:
    """One of several hypotheses."""
    result = analysis.results[number]
    estimate, low, high = map(share_text, (result.effect.estimate, result.effect.low, result.effect.high))
    return (
        f"{result.name}: {STANDINGS[standing(result)].lower()} ({pvalue_text(result.pvalue_holm)} after the "
        f"correction). pGMC {estimate} ({low} to {high})."
    )


def effect_meaning(analysis: Analysis, number: int) -> str:
    effect, tested = analysis.results[number].effect, analysis.wordings[number].tested
    estimate, low, high = map(share_text, (effect.estimate, effect.low, effect.high))
    interval = f"{100 * analysis.settings.confidence_level:g}% interval {low} to {high}"
    return f"An estimated {estimate} of {_whole(analysis, number)} is explained by {tested} ({interval})."


def share_text(share: float) -> str:
    """A share above zero never reads as zero."""
    decimals = max(1, ceil(-log10(100 * share))) if share > 0 else 1
    return f"{share:.{min(decimals, 8)}%}"


def _whole(analysis: Analysis, number: int) -> str:
    left = " that the controls leave unexplained" if analysis.wordings[number].given else ""
    return f"{analysis.about.variance}{left}"


def _asked(analysis: Analysis) -> str:
    tested, given = (listed(names, _MOST_NAMED) for names in (analysis.roles.tested, analysis.roles.given))
    if len(analysis.results) == 1:
        together = " (tested together)" * (len(analysis.roles.tested) > 1)
        return f"{tested}{together}, " + (f"controlling for {given}" if given else "with no controls")
    if analysis.question.regions:
        tested = f"{len(analysis.results)} regions" if analysis.is_map else tested
        return f"each of {tested}, controlling for {given}"
    if groups := analysis.question.groups:
        tested = "; ".join(f"{group.name} ({listed(group.columns, _MOST_NAMED)})" for group in groups)
    else:
        tested = listed([wording.tested for wording in analysis.wordings], _MOST_NAMED)
    return f"each of {tested}, controlling for the others{f' and for {given}' * bool(given)}"


def methods_paragraph(analysis: Analysis) -> str:
    if isinstance(analysis, SavedAnalysis):
        return analysis.methods
    settings, question, count = analysis.settings, analysis.question, len(analysis.results)
    ratios = sorted({result.test.xi for result in analysis.results})
    chosen = {"adaptive": ", chosen adaptively on shuffled data", "formula": ", from Dai, Shen and Pan's formula"}
    share = f"training share {' or '.join(f'{xi:.3g}' for xi in ratios)}{chosen.get(str(settings.xi), '')}"
    if settings.rule == "pooled":
        rounds = " or ".join(map(str, sorted({len(fits.effect.control_errors) for fits in analysis.fits})))
        splits = (
            f"Every row was held out once in each of {rounds} rounds of random splits ({share}; seed {settings.seed}), "
        )
        splits += "and the statistic was pooled over the splits."
    else:
        splits = f"The data were split at random {counted(settings.splits, 'time')} ({share}; seed {settings.seed}), "
        splits += f"and the splits were combined by the {RULES[settings.rule]}."
    kinds = dict.fromkeys(row.pattern for result in analysis.results for row in result.test.pattern_rows)
    sentences = [
        f"We tested whether {analysis.about.subject} depends on {_asked(analysis)}, in "
        f"{analysis.rows_used:,} observations, with the partial mean independence test (pMIT) of Cai, Guo and Zhong "
        f"(2025), using the pMIT software, version {analysis.versions['pMIT']}.",
        *[f"As an extension of that paper, which treats a single unweighted mean, {analysis.about.method}."]
        * analysis.about.extends_paper,
        f"Conditional means were estimated by {analysis.learner_description}.",
        splits,
        "We used the software's calibrated protocol, which departs from the paper: the signal is the pattern that best "
        f"predicts the held-out residuals ({'; '.join(PATTERNS[kind].lower() for kind in kinds)}), adjusted for the "
        "controls, and its size is judged as a robust score statistic, with a weighted Šidák correction for the search."
        if settings.protocol == "calibrated"
        else f"We followed the published procedure, with power enhancement (τ = {settings.tau:g}), in which early "
        "stopping monitors the test rows.",
        "Effect sizes are cross-fitted partial generalized measures of correlation (pGMC) with "
        f"{100 * settings.confidence_level:g}% confidence intervals.",
    ]
    if any(result.contrasts for result in analysis.results):
        sentences.append(
            f"Differences in the {analysis.about.noun} are doubly robust estimates from a partially linear model, with "
            "robust intervals."
        )
    if question.clusters:
        sentences.append(
            f"Rows sharing a value of {question.clusters} were kept together, and variances are cluster-robust."
        )
    if count > 1:
        sentences.append(f"P-values were adjusted for {count} tests by Holm's method, at level {settings.alpha:g}.")
    return " ".join(sentences)

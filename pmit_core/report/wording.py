"""Results in plain words. Everything returned is plain text, to be escaped by whatever shows it."""

from dataclasses import fields

from pmit_core.analysis import Analysis
from pmit_core.planning import Wording
from pmit_core.settings import Settings

CITATION = (
    "Cai, L., Guo, X. and Zhong, W. Test and Measure for Partial Mean Dependence Based on Machine Learning Methods."
)
RULES = {"cauchy": "Cauchy combination", "quantile": "quantile rule", "rank": "rank-transformed subsampling"}
_LEARNERS = {
    "auto": (
        "a cross-validated blend of forward selection, ridge and kernel regression and, for nonlinear data, trees"
    ),
    "linear": "a cross-validated blend of linear forward selection and ridge regression",
    "xgboost": "XGBoost",
    "dnn": "a fully connected neural network",
    "ridge head": "ridge regression on the features of a frozen, pretrained ResNet-18",
    "two-layer head": "two fully connected layers on the features of a frozen, pretrained ResNet-18",
    "whole network": "a pretrained ResNet-18 with two fully connected layers, all trained",
    "pixels": "ridge regression on pixel values",
}


def pvalue_text(pvalue: float, label: str = "p") -> str:
    """Far in the tail the χ² approximation cannot vouch for the digits."""
    return f"{label} < 0.0001" if pvalue < 1e-4 else f"{label} = {pvalue:#.{3 if 0.01 <= pvalue < 0.1 else 2}g}"


def duration(seconds: float) -> str:
    if seconds < 90:
        return f"{max(round(seconds), 1)} s"
    return f"{round(seconds / 60)} min" if seconds < 5400 else f"{seconds / 3600:.1f} hours"


def claim(response: str, wording: Wording) -> str:
    beyond = f" beyond {wording.given}" if wording.given else ""
    return f"{wording.tested} tells us something about the mean of {response}{beyond}"


def question_sentence(response: str, wordings: tuple[Wording, ...] | list[Wording]) -> str:
    if len(wordings) > 1:
        names = ", ".join(wording.name for wording in wordings[:3]) + (", …" if len(wordings) > 3 else "")
        return (
            f"Does each of these {len(wordings)} ({names}) tell us anything about the mean of {response} "
            "beyond the rest?"
        )
    beyond = f" beyond {wordings[0].given}" if wordings[0].given else ""
    return f"Does {wordings[0].tested} tell us anything about the mean of {response}{beyond}?"


def verdict(analysis: Analysis, number: int) -> str:
    result, said = analysis.results[number], claim(analysis.question.response, analysis.wordings[number])
    figures = pvalue_text(result.test.pvalue)
    if len(analysis.results) > 1:
        figures += f"; {pvalue_text(result.pvalue_holm)} after allowing for {len(analysis.results)} tests"
    codes = {warning.code for warning in result.warnings}
    if not result.significant:
        return (
            f"There is no evidence that {said} ({figures}). That does not rule out an effect too small for "
            "these data to show."
        )
    if "split_noise" in codes:
        return (
            f"The test rejects ({figures}), but only through the luck of the splits. It is not sound evidence "
            f"that {said}."
        )
    caveat = " It may only be standing in for the controls: see the warning." if "proxy" in codes else ""
    return f"There is evidence that {said} ({figures}).{caveat}"


def overall_verdict(analysis: Analysis) -> str:
    found = [result.name for result in analysis.results if result.significant]
    ending = (
        f"the mean of {analysis.question.response} beyond the rest, after Holm's correction at α = "
        f"{analysis.settings.alpha:g}"
    )
    if not found:
        return f"There is no evidence that any of the {len(analysis.results)} tells us something about {ending}."
    return (
        f"There is evidence that {len(found)} of the {len(analysis.results)} "
        f"{'tell' if found[1:] else 'tells'} us something about "
        f"{ending}: {', '.join(found)}."
    )


def effect_meaning(analysis: Analysis, number: int) -> str:
    effect, wording, response = analysis.results[number].effect, analysis.wordings[number], analysis.question.response
    whole = f"the variance in {response}" + (" that the controls leave unexplained" if wording.given else "")
    interval = f"{100 * analysis.settings.confidence_level:g}% interval {effect.low:.1%} to {effect.high:.1%}"
    return f"An estimated {effect.estimate:.1%} of {whole} is explained by {wording.tested} ({interval})."


def methods_paragraph(analysis: Analysis) -> str:
    settings, question, count = analysis.settings, analysis.question, len(analysis.results)
    ratios = sorted({round(fits.test.xi, 3) for fits in analysis.fits})
    chosen = {"adaptive": ", chosen adaptively on shuffled data", "formula": ", from Dai, Shen and Pan's formula"}
    learner = _LEARNERS["pixels" if settings.learner == "pixels" else analysis.learner.removeprefix("screened ")]
    screened = " after distance-correlation screening" if analysis.learner.startswith("screened") else ""
    sentences = [
        f"We tested for partial mean dependence of {question.response} in {analysis.rows_used:,} observations with the "
        f"partial mean independence test (pMIT) of Cai, Guo and Zhong, with power enhancement (τ = {settings.tau:g}), "
        f"using the pMIT software, version {analysis.versions['pMIT']}.",
        f"Conditional means were estimated by {learner}{screened}.",
        f"The data were split at random {settings.splits} times (training share {' or '.join(map(str, ratios))}"
        f"{chosen.get(str(settings.xi), '')}; seed {settings.seed}), and the splits were combined by the "
        f"{RULES[settings.combine]}.",
        "We used the software's calibrated protocol, which departs from the paper in fitting nothing on test rows, "
        "rescaling the statistic for finite samples, and limiting the fitted signal to what score tests on the "
        "training rows support."
        if settings.protocol == "calibrated"
        else "We followed the published procedure, in which early stopping monitors the test rows.",
        "Effect sizes are cross-fitted partial generalized measures of correlation (pGMC) with "
        f"{100 * settings.confidence_level:g}% confidence intervals.",
    ]
    if question.clusters:
        sentences.append(
            f"Rows sharing a value of {question.clusters} were kept together, and variances are cluster-robust."
        )
    if count > 1:
        sentences.append(f"P-values were adjusted for {count} tests by Holm's method, at level {settings.alpha:g}.")
    return " ".join(sentences)


def changed_settings(settings: Settings) -> dict[str, object]:
    defaults = Settings()
    values = {field.name: getattr(settings, field.name) for field in fields(settings)}
    return {name: value for name, value in values.items() if value != getattr(defaults, name)}

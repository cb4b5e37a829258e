"""A simulation study in words."""

import pandas as pd

from pmit_core.analysis.summary.warnings import is_within_level
from pmit_core.simulation.studies import Curves

PROCEDURES = {
    "tests": "The pooled score test and pMIT",
    "pGMC": "The effect size's interval (pGMC)",
    "PCM": "Projected covariance (PCM)",
    "vim": "Variable importance (vim)",
    "DSP": "Split and perturb (DSP)",
}
_TESTS = {
    "pooled": "The pooled score test",
    "pMITe_M": "pMIT",
    "pMIT_M": "pMIT without enhancement",
    "pMITe": "pMIT on one split",
    "PCM_M": "Projected covariance",
    "PCM": "Projected covariance on one split",
    "vim": "Variable importance",
    "DSP_M": "Split and perturb",
    "DSP": "Split and perturb on one split",
}
_LEADING = "pooled", "pMITe_M", "PCM_M", "vim", "DSP_M"
_INTERVAL = {"coverage": "Interval covers", "length": "Interval's length", "estimate": "Estimated pGMC"}


def rejection_curves(curves: Curves) -> dict[str, list[tuple[float, float]]]:
    return {words: curves.curve(name) for name, words in _tests(curves).items()}


def study_table(curves: Curves) -> pd.DataFrame:
    names = {name: f"{words} rejects" for name, words in _tests(curves).items()} | _INTERVAL
    return pd.DataFrame(
        {"True pGMC": f"{pgmc:.3f}"} | {words: str(means[name]) for name, words in names.items() if name in means}
        for pgmc, means in zip(curves.study.pgmcs, curves.outcomes, strict=True)
    )


def conclusions(curves: Curves) -> list[str]:
    study, sentences = curves.study, []
    alpha, count = study.settings.alpha, study.replications
    for name in (name for name in _LEADING if name in curves.outcomes[0]):
        words, points = _TESTS[name], curves.curve(name)
        size = points[0][0]
        judgement = "in keeping with" if is_within_level(round(size * count), count, alpha) else "too many for"
        sentence = f"{words} raised false alarms in {size:.0%} of data sets with no effect, {judgement} α = {alpha:g}."
        if len(points) > 1:
            sentence += f" It found a pGMC of {study.pgmcs[-1]:.2g} in {points[-1][0]:.0%}."
        sentences.append(sentence)
    if coverage := [rate for rate, _ in curves.curve("coverage")]:
        level, least = study.settings.confidence_level, min(coverage)
        holds = is_within_level(round((1 - least) * count), count, 1 - level)
        sentences.append(
            f"The {100 * level:g}% interval held the true pGMC in {'at least ' if len(coverage) > 1 else ''}"
            f"{least:.0%} of data sets, which is {'as it should be, up to chance' if holds else 'too seldom'}."
        )
    return sentences


def _tests(curves: Curves) -> dict[str, str]:
    return {name: words for name, words in _TESTS.items() if name in curves.outcomes[0]}

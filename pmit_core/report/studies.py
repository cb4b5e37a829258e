"""A simulation study in words."""

import pandas as pd

from pmit_core.analysis.summary.warnings import is_within_level
from pmit_core.phrases import capitalised
from pmit_core.simulation.designs import DESIGNS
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
_DESIGN_TITLES = {
    "one variable": "One variable, along a line",
    "A1 sparse": "Two of 25 variables, along lines",
    "A1 dense": "All of 25 variables, along lines",
    "A2 sparse": "A curve in the sum of 5 variables",
    "A2 dense": "A curve in the sum of 12 variables",
    "B1": "Three of 50 variables, along lines",
    "B2": "One of 50 variables, along a curve",
    "B1 wide": "Three of 100 variables, along lines",
    "B2 wide": "One of 100 variables, along a curve",
    "W × W": "An interaction of two tested variables",
    "W × Z": "An interaction with a control",
    "W × W, no Z": "An interaction, with no controls",
    "log-normal": "A skewed response and a skewed variable",
    "A1 null": "25 variables and 25 controls",
    "heteroscedastic": "unequal variances",
    "t₃ noise": "noise with long tails",
    "A2 dense, W shuffled": "loud, skewed noise",
    "one variable, null": "one variable that resembles a control",
    "untidy null": "counts and skewed columns",
    "rare W": "a rare exposure",
    "rare W, 10% events": "a rare exposure and 10% events",
    "crowded, 0.75 N": "three controls for every four rows",
    "crowded, N": "as many controls as rows",
    "crowded, N, weak": "as many weak controls as rows",
    "crowded, 1.5 N": "more controls than rows",
    "dense proxy": "a stand-in for the sum of 40 controls",
    "site proxy": "a stand-in for the site",
    "linear proxy": "a stand-in for two controls",
    "nonlinear proxy": "a stand-in for a curve in the controls",
    "ridge proxy": "a stand-in for a wave in the controls",
    "checker proxy": "a stand-in for a jump in the controls",
}
"""For the designs whose own names need the paper, or a statistician."""
_LEADING = "pooled", "pMITe_M", "PCM_M", "vim", "DSP_M"
_INTERVAL = {"coverage": "Interval covers", "length": "Interval's length", "estimate": "Estimated pGMC"}


def design_title(name: str) -> str:
    title = _DESIGN_TITLES.get(name, name)
    return f"No effect: {title}" if DESIGNS[name].kind == "null" else capitalised(title)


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
            f"The {100 * level:g}% interval held the true pGMC in "
            f"{'at least ' if len(coverage) > 1 and least < 0.995 else ''}"
            f"{least:.0%} of data sets, which is {'as it should be, up to chance' if holds else 'too seldom'}."
        )
    return sentences


def _tests(curves: Curves) -> dict[str, str]:
    return {name: words for name, words in _TESTS.items() if name in curves.outcomes[0]}

"""Warnings in plain words: what may be wrong with a result, and what to do about it."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import bdtrc

from pmit_core.arrays import Floats, Indices, unit_sums
from pmit_core.data.phrases import listed_in_quotes
from pmit_core.errors import Remedy
from pmit_core.inference.cross_fitted import influences
from pmit_core.inference.effect import Interval
from pmit_core.inference.proxy import Overlap
from pmit_core.inference.statistic import PAPERS_TAU, Pmit, Split, critical_value


@dataclass(frozen=True)
class Notice:
    """A warning. `code` is stable; `message` is plain text that may be reworded."""

    code: str
    message: str


@dataclass(frozen=True)
class Concern:
    """A warning that is known before the run, with the changes that would settle it."""

    notice: Notice
    remedies: tuple[Remedy, ...] = ()


def about_fallbacks(sentences: Iterable[str]) -> tuple[Notice, ...]:
    return tuple(Notice("fallback", sentence) for sentence in sorted(sentences))


def about_pmit(pmit: Pmit | None, rejected: bool, tau: float, alpha: float) -> Iterator[Notice]:
    """Where pMIT was asked to decide."""
    if pmit is None:
        yield Notice(
            "pmit_not_applicable",
            "pMIT is a test of one unweighted mean, so it was not computed here. The pooled score test decided.",
        )
        return
    if rejected and tau > PAPERS_TAU and pmit.pvalue(PAPERS_TAU) > alpha:
        yield Notice(
            "large_tau",
            f"pMIT rejects at τ = {tau:g}, but not at the paper's τ = 1 by Cauchy's rule. False alarms rise with τ, "
            "and above 1 they can exceed α. Report the result at τ = 1.",
        )
    yield from about_splits(pmit.splits, rejected, tau, alpha)


def is_split_noise(noises: Sequence[float], statistics: Sequence[float], alpha: float) -> bool:
    """Whether a rejection by pMIT would owe next to nothing to ĝ."""
    strongest = int(np.argmax(statistics))
    from_g = np.mean(statistics) - np.mean(noises)
    return bool(from_g < 0.25 * critical_value(alpha) and noises[strongest] > 0.7 * statistics[strongest])


def about_splits(parts: Sequence[Split], rejected: bool, tau: float, alpha: float) -> Iterator[Notice]:
    if rejected and is_split_noise([one.noise for one in parts], [one.statistic(tau) for one in parts], alpha):
        yield Notice(
            "split_noise",
            "This rejection rests on the luck of the splits: ĝ found next to nothing in W. That happens now and then "
            "when W is irrelevant. Do not report it as evidence; more rows are the cure.",
        )
        return
    below = sum(part.pvalue(tau) <= alpha for part in parts)
    if len(parts) >= 5 and ((rejected and below <= 0.3 * len(parts)) or (not rejected and below >= 0.5 * len(parts))):
        yield Notice(
            "splits_disagree",
            f"The splits disagree: {below} of {len(parts)} reject on their own, so another seed could change the "
            "verdict. Use 50 splits, and report the result as borderline.",
        )


def about_overlap(overlap: Overlap, rejected: bool, controls: Sequence[str]) -> Iterator[Notice]:
    """`controls` names each column of Z, where they have names."""
    if overlap.inseparable and (not rejected or overlap.suspicious):
        culprits = list(dict.fromkeys(controls[at] for at in overlap.culprits)) if controls else []
        which = listed_in_quotes(culprits) if culprits else "the controls that resemble it"
        yield Notice(
            "inseparable",
            f"The controls nearly determine W: they predict {min(1 - overlap.own_share, 0.99):.0%} or more of its "
            "variance, so these data cannot separate its effect from theirs. The result is about the sliver of W that "
            f"is left. Most to blame: {which}. Test W together with those, or leave them out.",
        )
    if rejected and overlap.suspicious and overlap.likeness is not None:
        yield Notice(
            "proxy",
            "This region and the rest of the image give nearly the same predictions, so it may only show more clearly "
            "what also shows elsewhere. Enlarge the region to take in its counterpart, such as the other eye, or add "
            "images, and see whether the effect stays.",
        )
    elif rejected and overlap.suspicious:
        yield Notice(
            "proxy",
            "W may only be standing in for Z. The part of W behind this result is partly predictable from Z, and the "
            "model of Y on Z may not have learned all that Z holds; W can then look informative when it only fills "
            "that gap. Add the transformations or products of Z that you expect to matter, or more rows, and see "
            "whether the effect stays.",
        )


def about_models(
    response: Floats, control_errors: Floats, full_errors: Floats, clusters: Indices | None
) -> Iterator[Notice]:
    estimate, influence = influences(control_errors, full_errors)
    if np.mean(full_errors**2) >= response.var():
        yield Notice(
            "no_fit",
            "On held-out rows the model predicts Y no better than its mean does. Either there is little to find or "
            "the learner cannot find it from these rows. Try fewer columns, more rows or another learner.",
        )
    elif estimate < min(-0.02, -2 * np.linalg.norm(unit_sums(influence, clusters)) / len(influence)):
        yield Notice(
            "worse_with_w",
            "The model with W predicts held-out rows worse than the model on Z alone, so W's columns confuse the "
            "learner and a small effect could be missed. Test fewer columns at a time, or try another learner.",
        )


def about_rows(row_numbers: Indices, unit: str, pvalue: float, pvalue_without: float, alpha: float) -> Iterator[Notice]:
    if (pvalue <= alpha) != (pvalue_without <= alpha):
        named, several = ", ".join(map(str, row_numbers)), len(row_numbers) > 1
        yield Notice(
            "few_rows",
            f"The verdict hangs on {unit}{'s' if several else ''} {named}, which "
            f"{'lie' if several else 'lies'} far from the rest: without {'them' if several else 'it'}, "
            f"p = {max(pvalue_without, 1e-4):.2g}{' or less' if pvalue_without < 1e-4 else ''}. Check for errors "
            f"there. If there are none, report both results{'' if unit == 'image' else ', or transform the column'}.",
        )


def about_papers_interval(interval: Interval, rejected: bool | None) -> Iterator[Notice]:
    """`rejected` is None where no test was run."""
    if rejected is False or interval.low <= 0:
        reason = "the test did not reject" if rejected is False else "it reaches zero"
        yield Notice(
            "interval_invalid",
            f"The paper's interval for the pGMC is valid only if W has some effect, and {reason}. Read the estimate "
            "as a rough size, and do not quote the interval as exact.",
        )
    if rejected or (rejected is None and interval.low > 0):
        yield Notice(
            "interval_undercovers",
            "The paper's interval assumes that both models have learned nearly all there is. Where they have not, as "
            "among many columns without screening, it lies below the true pGMC. For an effect size to report, use the "
            "calibrated protocol.",
        )


def about_settings(protocol: str, xi_failed: bool) -> Iterator[Notice]:
    if protocol == "paper":
        yield Notice(
            "paper_protocol",
            "Under the paper's protocol pMIT can reject a true null more often than α: with its default ξ, up to "
            "about twice as often, and far more with a smaller ξ. Use it to compare with the paper, and the "
            "calibrated protocol for a p-value to report.",
        )
    if xi_failed:
        yield Notice(
            "xi_search_failed",
            "At the ξ that the search ended on, the false-alarm rate on shuffled data exceeds α, so the p-value may "
            "be too small. Check the test on your data before you report it.",
        )


def is_within_level(alarms: int, count: int, alpha: float) -> bool:
    """Whether they are few enough to be chance, by a binomial test."""
    return alarms == 0 or bool(bdtrc(alarms - 1, count, alpha) > 0.025)


def judge_shuffles(pvalues: Sequence[float], alpha: float) -> tuple[bool, str]:
    """Whether the rejections on shuffled data are within the level, and that in words."""
    alarms, count = sum(pvalue <= alpha for pvalue in pvalues), len(pvalues)
    rate = f"False alarms: {alarms} of {count} shuffled copies ({alarms / count:.1%})"
    if is_within_level(alarms, count, alpha):
        return True, f"{rate}, which is in keeping with α = {alpha:g}."
    return False, f"{rate}, more than α = {alpha:g} allows. Use the default settings or a larger ξ, and check again."

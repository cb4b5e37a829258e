"""The warnings and the methods paragraph that pMIT 0.1 gave, for the migration from version 1. They must not change."""

from collections.abc import Iterator, Sequence
from math import ceil

import numpy as np

from pmit_core.analysis.records.tests import SplitRow, XiRow
from pmit_core.analysis.settings import Settings
from pmit_core.inference.distributions import critical_value
from pmit_core.inference.pgmc.interval import Interval
from pmit_core.notices import Notice
from pmit_core.storage import version1_layout as old

_MESSAGES = {
    "split_noise": "This rejection rests on the luck of the splits: the model found next to nothing in W. About one "
    "test in twenty does this when W is irrelevant. Do not report it as evidence; more rows are the cure.",
    "splits_disagree": "The splits disagree: {} of {} reject on their own, so another seed could change the verdict. "
    "Use 50 splits, and report the result as borderline.",
    "proxy": "W may only be standing in for Z. The part of W behind this result is partly predictable from Z, and the "
    "model of Y on Z may not have learned all that Z holds; W can then look informative when it only fills that gap. "
    "Add the transformations or products of Z that you expect to matter, or more rows, and see whether the effect "
    "stays.",
    "paper_protocol": "The paper protocol can reject a true null far more often than α, and its p-value depends on "
    "the units of Y. Use it to compare with the paper, and the calibrated protocol for a p-value to report.",
    "large_tau": "The test's level is calibrated for τ up to 1. Report the result at τ = 1.",
    "xi_search_failed": "At the ξ that the search ended on, the false-alarm rate on shuffled data exceeds α, so the "
    "p-value may be too small. Check the test on your data before you report it.",
    "no_fit": "On held-out rows the model predicts Y no better than its mean does. Either there is little to find or "
    "the learner cannot find it from these rows. Try fewer columns, more rows or another learner.",
    "worse_with_w": "The model with W predicts held-out rows worse than the model on Z alone, so W's columns confuse "
    "the learner and a small effect could be missed. Test fewer columns at a time, or try another learner.",
    "few_rows": "A few rows drive the result: data {} {}. Check for errors there, and see whether the answer holds "
    "without them or with a transformed response.",
    "interval_invalid": "The pGMC's interval is valid only if W has some effect, and {}. Read the estimate as a rough "
    "size, and do not quote the interval as exact.",
    "interval_undercovers": "With these settings ({} learner, {} protocol) the interval can miss the true pGMC far "
    "more often than it should, because it ignores what the learner fails to learn. For an interval to report, use "
    "the auto learner and the calibrated protocol.",
    "interval_unsettled": "The pGMC is still moving with the sample size ({:.2f} with half of the rows, {:.2f} with "
    "all), so the true value may lie outside the interval. Report it as what these models achieve; more rows or fewer "
    "columns would settle it.",
}
_LEARNERS = {
    "auto": "a cross-validated blend of forward selection, ridge and kernel regression and, for nonlinear data, trees",
    "linear": "a cross-validated blend of linear forward selection and ridge regression",
    "xgboost": "XGBoost",
    "dnn": "a fully connected neural network",
    "ridge head": "ridge regression on the features of a frozen, pretrained ResNet-18",
    "two-layer head": "two fully connected layers on the features of a frozen, pretrained ResNet-18",
    "whole network": "a pretrained ResNet-18 with two fully connected layers, all trained",
    "pixels": "ridge regression on pixel values",
}
_RULES = {"cauchy": "Cauchy combination", "quantile": "quantile rule", "rank": "rank-transformed subsampling"}
_XI_RULES = {"adaptive": ", chosen adaptively on shuffled data", "formula": ", from Dai, Shen and Pan's formula"}


def about_test(
    splits: Sequence[SplitRow], trials: Sequence[XiRow], proxy: old.Proxy | None, rejected: bool, settings: Settings
) -> Iterator[Notice]:
    strongest, alpha = max(splits, key=lambda split: split.statistic), settings.alpha
    learned = np.mean([split.statistic - split.split_noise for split in splits])
    below, count = sum(split.pvalue <= alpha for split in splits), len(splits)
    if rejected and learned < 0.25 * critical_value(alpha) and strongest.split_noise > 0.7 * strongest.statistic:
        yield _notice("split_noise")
    elif count >= 5 and (below <= 0.3 * count if rejected else below >= 0.5 * count):
        yield _notice("splits_disagree", below, count)
    if rejected and proxy and _suspicious(proxy):
        yield _notice("proxy")
    if settings.protocol == "paper":
        yield _notice("paper_protocol")
    elif settings.tau > 1:
        yield _notice("large_tau")
    if trials and trials[-1].rejections > alpha * trials[-1].shuffles:
        yield _notice("xi_search_failed")


def about_effect(fits: old.Effect, raw: Interval, analysis: old.Analysis, rejected: bool) -> Iterator[Notice]:
    if np.mean(fits.full_errors**2) >= fits.response.var():
        yield _notice("no_fit")
    elif raw.estimate < min(-0.02, -2 * raw.standard_error):
        yield _notice("worse_with_w")

    squares, numbers = fits.control_errors**2, analysis.data.row_numbers
    assert numbers is not None
    gains = squares - fits.full_errors**2
    few = np.argsort(-gains)[: min(ceil(0.005 * len(gains)) + 1, 10)]
    if rejected and gains.sum() > 0 and gains[few].sum() > 0.7 * gains.sum() and len(gains) >= 50:
        named = ", ".join(map(str, sorted(numbers[few])))
        yield _notice("few_rows", f"rows {named} hold", "most of what W adds to the predictions")
    elif squares.max() > max(0.25, 20 / len(squares)) * squares.sum():
        share = f"{squares.max() / squares.sum():.0%} of the variation that Z leaves"
        yield _notice("few_rows", f"row {numbers[np.argmax(squares)]} holds", share)

    if not rejected or raw.low <= 0:
        yield _notice("interval_invalid", "it reaches zero" if rejected else "the test did not reject")
    protocol, from_half = analysis.settings.protocol, fits.estimate_from_half
    if rejected and (analysis.learner not in ("auto", "ridge head") or protocol == "paper"):
        yield _notice("interval_undercovers", analysis.learner, protocol)
    elif rejected and from_half is not None and abs(raw.estimate - from_half) > 3 * raw.standard_error:
        yield _notice("interval_unsettled", from_half, raw.estimate)


def methods(analysis: old.Analysis) -> str:
    settings, question, count = analysis.settings, analysis.question, len(analysis.fits)
    ratios = " or ".join(map(str, sorted({round(fits.test.xi, 3) for fits in analysis.fits})))
    learner = _LEARNERS["pixels" if settings.learner == "pixels" else analysis.learner.removeprefix("screened ")]
    screened = " after distance-correlation screening" if analysis.learner.startswith("screened") else ""
    protocol = (
        "We used the software's calibrated protocol, which departs from the paper in fitting nothing on test rows, "
        "rescaling the statistic for finite samples, and limiting the fitted signal to what score tests on the "
        "training rows support."
        if settings.protocol == "calibrated"
        else "We followed the published procedure, in which early stopping monitors the test rows."
    )
    clusters = f" Rows sharing a value of {question.clusters} were kept together, and variances are cluster-robust."
    adjusted = f" P-values were adjusted for {count} tests by Holm's method, at level {settings.alpha:g}."
    return (
        f"We tested for partial mean dependence of {question.response} in {analysis.data.rows_used:,} "
        "observations with the partial mean independence test (pMIT) of Cai, Guo and Zhong, with power enhancement "
        f"(τ = {settings.tau:g}), using the pMIT software, version {analysis.versions['pMIT']}. Conditional means were "
        f"estimated by {learner}{screened}. The data were split at random {settings.splits} times (training share "
        f"{ratios}{_XI_RULES.get(str(settings.xi), '')}; seed {settings.seed}), and the splits were combined by the "
        f"{_RULES[settings.combine]}. {protocol} Effect sizes are cross-fitted partial generalized measures of "
        f"correlation (pGMC) with {100 * settings.confidence_level:g}% confidence intervals."
        f"{clusters * bool(question.clusters)}{adjusted * (count > 1)}"
    )


def _suspicious(proxy: old.Proxy) -> bool:
    if proxy.curvature_pvalue < 0.002 and proxy.curved > 0.03:
        return True
    if proxy.projected == "too many":
        return proxy.predictable > 0.08
    return proxy.projected == "some" and proxy.predictable > 0.25 and proxy.unlearned > 0.5 * proxy.signal


def _notice(code: str, *details: object) -> Notice:
    return Notice.verbatim(code, _MESSAGES[code].format(*details))

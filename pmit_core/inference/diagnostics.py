"""Warnings in plain words: what may be wrong with a result, and what to do about it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from math import ceil

import numpy as np
from scipy.special import bdtrc

from pmit_core.arrays import Floats, Indices, unit_sums
from pmit_core.inference.effect import Interval, influences
from pmit_core.inference.proxy import ProxyCheck
from pmit_core.inference.statistic import Parts, critical_value


@dataclass(frozen=True)
class Notice:
    """A warning. `code` is stable; `message` is plain text that may be reworded."""

    code: str
    message: str


def about_splits(parts: Sequence[Parts], rejected: bool, tau: float, alpha: float) -> Iterator[Notice]:
    strongest = max(parts, key=lambda part: part.statistic(tau))
    learned = [part.statistic(tau) - part.noise for part in parts]
    critical = critical_value(alpha)
    if rejected and np.mean(learned) < 0.25 * critical and strongest.noise > 0.7 * strongest.statistic(tau):
        yield Notice(
            "split_noise",
            "This rejection rests on the luck of the splits: the model found next to nothing in W. About one test in "
            "twenty does this when W is irrelevant. Do not report it as evidence; more rows are the cure.",
        )
        return
    below = sum(part.pvalue(tau) <= alpha for part in parts)
    if len(parts) >= 5 and ((rejected and below <= 0.3 * len(parts)) or (not rejected and below >= 0.5 * len(parts))):
        yield Notice(
            "splits_disagree",
            f"The splits disagree: {below} of {len(parts)} reject on their own, so another seed could change the "
            "verdict. Use 50 splits, and report the result as borderline.",
        )


def about_proxy(check: ProxyCheck | None, rejected: bool) -> Iterator[Notice]:
    if rejected and check and check.suspicious:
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


def about_rows(control_errors: Floats, full_errors: Floats, row_numbers: Indices, rejected: bool) -> Iterator[Notice]:
    squares, gains = control_errors**2, control_errors**2 - full_errors**2
    few = np.argsort(-gains)[: min(ceil(0.005 * len(gains)) + 1, 10)]
    if rejected and gains.sum() > 0 and gains[few].sum() > 0.7 * gains.sum() and len(gains) >= 50:
        rows, what = few, "most of what W adds to the predictions"
    elif squares.max() > max(0.25, 20 / len(squares)) * squares.sum():
        rows, what = np.argsort(-squares)[:1], f"{squares.max() / squares.sum():.0%} of the variation that Z leaves"
    else:
        return
    named = ", ".join(str(number) for number in sorted(row_numbers[rows]))
    yield Notice(
        "few_rows",
        f"A few rows drive the result: data {'rows' if len(rows) > 1 else 'row'} {named} "
        f"{'hold' if len(rows) > 1 else 'holds'} {what}. Check for errors there, and see whether the answer holds "
        "without them or with a transformed response.",
    )


def about_interval(
    interval: Interval, rejected: bool | None, from_half: float | None, learner: str, protocol: str
) -> Iterator[Notice]:
    """`rejected` is None where no test was run."""
    if rejected is False or interval.low <= 0:
        reason = "the test did not reject" if rejected is False else "it reaches zero"
        yield Notice(
            "interval_invalid",
            f"The pGMC's interval is valid only if W has some effect, and {reason}. Read the estimate as a rough "
            "size, and do not quote the interval as exact.",
        )
    if rejected is False or (rejected is None and interval.low <= 0):
        return
    if learner not in ("auto", "ridge head") or protocol == "paper":
        yield Notice(
            "interval_undercovers",
            f"With these settings ({learner} learner, {protocol} protocol) the interval can miss the true pGMC far "
            "more often than it should, because it ignores what the learner fails to learn. For an interval to "
            "report, use the auto learner and the calibrated protocol.",
        )
    elif from_half is not None and abs(interval.estimate - from_half) > 3 * interval.standard_error:
        yield Notice(
            "interval_unsettled",
            f"The pGMC is still moving with the sample size ({from_half:.2f} with half of the rows, "
            f"{interval.estimate:.2f} with all), so the true value may lie outside the interval. Report it as what "
            "these models achieve; more rows or fewer columns would settle it.",
        )


def about_settings(protocol: str, tau: float, xi_failed: bool) -> Iterator[Notice]:
    if protocol == "paper":
        yield Notice(
            "paper_protocol",
            "The paper protocol can reject a true null far more often than α, and its p-value depends on the units "
            "of Y. Use it to compare with the paper, and the calibrated protocol for a p-value to report.",
        )
    elif tau > 1:
        yield Notice("large_tau", "The test's level is calibrated for τ up to 1. Report the result at τ = 1.")
    if xi_failed:
        yield Notice(
            "xi_search_failed",
            "At the ξ that the search ended on, the false-alarm rate on shuffled data exceeds α, so the p-value may "
            "be too small. Check the test on your data before you report it.",
        )


def judge_shuffles(pvalues: Sequence[float], alpha: float) -> tuple[bool, str]:
    """Whether the rejections on shuffled data are few enough to be chance, by a binomial test, and that in words."""
    alarms, count = sum(pvalue <= alpha for pvalue in pvalues), len(pvalues)
    rate = f"False alarms: {alarms} of {count} shuffled copies ({alarms / count:.1%})"
    if alarms == 0 or bdtrc(alarms - 1, count, alpha) > 0.025:
        return True, f"{rate}, which is in keeping with α = {alpha:g}."
    return False, f"{rate}, more than α = {alpha:g} allows. Use the default settings or a larger ξ, and check again."
